"""Synthetic readings. Most lie above 2 GHz under ICNIRP 1998, where the limit is 61 V/m throughout."""

import math

import numpy as np
import pandas as pd
import pytest

from fieldfit.errors import InputError
from fieldfit.exposure import ExposureSettings, assess_readings
from fieldfit.exposure.measured.assessment import assess
from fieldfit.exposure.measured.sums import reduce_readings

NOON = pd.Timestamp("2025-01-01 12:00")


def table(field_v_m, **columns):
    field = np.atleast_1d(field_v_m).astype(float)
    defaults = {"line": np.arange(len(field)) + 2, "point_id": "A", "freq_mhz": 2600.0}
    return pd.DataFrame(
        {k: v for k, v in (defaults | columns).items() if v is not None} | {"field_v_m": field}
    )


def band(field_v_m, low, high, **columns):
    return table(field_v_m, freq_mhz=None, fmin_mhz=low, fmax_mhz=high, **columns)


def spectrum(field_v_m, low, high, step, **columns):
    centres = np.arange(low + step / 2, high, step)
    return table(
        np.full(len(centres), field_v_m), freq_mhz=centres, step_mhz=step, **{"rbw_mhz": step} | columns
    )


def lost(line=99, point_id=None, overdriven=False, reason="not a number"):
    return pd.DataFrame({"line": [line], "reason": reason, "point_id": point_id, "overdriven": overdriven})


def survey(*files, rejected=None, names=None, **settings):
    """Each table is a file."""
    settings, parts = ExposureSettings(**settings), []
    for number, readings in enumerate(files):
        dropped = rejected if rejected is not None and number == 0 else pd.DataFrame()
        sums = reduce_readings(readings, dropped, names[number] if names else f"f{number}.csv", settings)
        parts.append(sums)
    return assess(pd.concat(parts), settings, settings.built_in())


def power(*files, **settings):
    """The counted E² at the only point."""
    (point,) = survey(*files, **settings).points
    return point.exposure_ratio * 61**2


def verdicts(*files, **settings):
    return {point.point_id: point.verdict for point in survey(*files, **settings).points}


def powers(*cases, **settings):
    """The counted E² of each case, which is a list of files. They are the points of one survey, for speed."""
    files = {}
    for number, case in enumerate(cases):
        for index, rows in enumerate(case):
            files.setdefault(index, []).append(rows.assign(point_id=f"case {number}"))
    found = survey(*map(pd.concat, files.values()), **settings).points
    ratios = {point.point_id: point.exposure_ratio for point in found}
    return [ratios[f"case {number}"] * 61**2 for number in range(len(cases))]


def test_services_carriers_and_cells_add():
    assert powers(
        [table([3, 4], freq_mhz=[2600, 2650], service="LTE")],
        [table([3, 4], cell_id=["a", "b"], distance_m=[100, 700])],
        [table(3, cell_id="a"), table(4, cell_id="b")],
        [band([3, 4], 2110, 2170, service=["North", "South"])],
        [band(3, 2110, 2170, service="UMTS"), band(4, 2110, 2170, service="LTE")],
    ) == pytest.approx([25] * 5)


def test_repeats_and_heights_are_averaged_as_power():
    heights = table([1, 1, 2, 4], rx_height_m=[1.1, 1.1, 1.5, 1.7])
    files = [table(field, time=NOON + pd.Timedelta(minutes=n)) for n, field in enumerate([1, 2, 4])]
    cases = [table([3, 4])], [heights], [table([1, 4], rx_height_m=[1.5, 9])], files
    assert powers(*cases) == pytest.approx([12.5, 7, 16, 7])
    assert survey(heights, standard="icnirp2020-local").points[0].field_v_m == pytest.approx(4)


def test_the_worst_window_of_a_long_log_counts():
    minutes = np.arange(600)
    log = table(
        np.where((minutes >= 100) & (minutes < 106), 70, 1), time=NOON + pd.to_timedelta(minutes, "min")
    )
    assert power(log) == pytest.approx(4900)
    assert survey(log, standard="icnirp2020").points[0].field_v_m == pytest.approx(
        math.sqrt((6 * 4900 + 24) / 30)
    )


def test_one_trace_counts():
    traces = table([1, 2, 3, 0.5], trace=["AVG", "ACT", "MAX", "MIN"])
    assert (power(traces), power(traces, trace="max")) == pytest.approx((1, 9))
    assert verdicts(table(1, trace="MIN")) == {"A": "incomplete"}
    with pytest.raises(InputError, match="no reading has the trace RMS"):
        survey(traces, trace="RMS")


def test_each_bin_has_its_own_limit():
    bins = table([10, 10], freq_mhz=[905, 1805], step_mhz=10.0, rbw_mhz=10.0)
    assert survey(bins).points[0].exposure_ratio == pytest.approx(100 / 376.73 * (1 / 4.5 + 1 / 9))


def test_the_same_frequencies_count_once():
    cases = [
        ([spectrum(1, 2100, 2300, 10, rbw_mhz=20)], 10),
        ([band(3, 2110, 2170, service="UMTS"), band(4, 2110, 2170, service="UMTS")], 16),
        ([band(3, 2110, 2170, service="Mobile"), band(4, 2111, 2171, service="Band 1")], 16),
        ([band([5, 3, 2], [2100, 2110, 2150], [2200, 2130, 2170], service=["all", "a", "b"])], 25),
        ([spectrum(1, 2100, 2200, 10), band(2, 2110, 2170)], 10),
        ([spectrum(1, 2100, 2200, 10), band(3, 2110, 2170)], 13),
        ([spectrum(1, 2100, 2200, 10), band([2, 2], 2110, 2170, service=["a", "b"])], 12),
        ([spectrum(1, 2100, 2200, 10), spectrum(0.5**0.5, 2150, 2250, 5)], 15),
        ([spectrum(1, 2100, 2200, 10), spectrum(1, 2105, 2205, 10)], 10.5),
        ([band(3, 2110, 2170), band(4, 2500, 2690)], 25),
        ([table(3, service="LTE2600"), table(4)], 16),
    ]
    assert powers(*(files for files, _ in cases)) == [
        pytest.approx(expected, rel=0.05 if expected == 10.5 else 1e-6) for _, expected in cases
    ]


def test_summary_rows_are_not_added_but_reach_the_verdict():
    names = ["a", "b", "Others", "Total"]
    rows = band([3, 4, 12, 13], [2110, 2500, np.nan, np.nan], [2170, 2690, np.nan, np.nan], service=names)
    (point,) = survey(rows).points
    assert (point.exposure_ratio, point.upper_ratio) == pytest.approx((25 / 61**2, 169 / 61**2))
    assert verdicts(rows.assign(field_v_m=[3, 4, 70, 70.2])) == {"A": "inconclusive"}
    assert power(band(5, 2100, 3000, service="Total")) == pytest.approx(25)


def test_a_name_gives_the_band_and_no_frequency_the_strictest_limit():
    assert survey(table(1, freq_mhz=None, service="LTE800")).points[0].services[0].fmin_mhz == 791
    unknown = survey(table(1, freq_mhz=None))
    assert unknown.points[0].exposure_ratio == pytest.approx(1 / 376.73 / 2)
    assert "No frequency is known" in " ".join(unknown.warnings)


def test_full_load():
    def factors(*columns, **settings):
        return [100 * found for found in powers(*([table(0.1, **own)] for own in columns), **settings)]

    lte, nr = ({"quantity": "rsrp", "technology": name} for name in ("LTE", "NR"))
    assert factors({"quantity": "rscp"}, lte) == pytest.approx([10, 1200])
    load = {"gsm_carriers": 4, "umts_pilot_share": 0.05, "lte_bandwidth_mhz": 10, "lte_ports": 4}
    load |= {
        "lte_boost_db": 3.0103,
        "nr_bandwidth_mhz": 100,
        "nr_beam_gain_db": 10,
        "nr_downlink_share": 0.75,
    }
    named = [{"service": name} for name in ("GSM", "UMTS", "UMTS CPICH", "LTE RS")]
    assert factors(*named, {"service": "GSM", "carriers": 2}, nr, **load) == pytest.approx(
        [4, 1, 20, 1200, 2, 3276 * 7.5], rel=1e-5
    )
    bands = [
        {"name": "LTE", "fmin_mhz": 2500, "fmax_mhz": 2690, "signal": "control", "lte_bandwidth_mhz": 5},
        {"name": "Radar", "fmin_mhz": 2700, "fmax_mhz": 2900, "power_factor": 7},
    ]
    assert factors({}, {"freq_mhz": 2800.0}, bands=bands) == pytest.approx([300, 7])


def test_a_control_signal_with_no_stated_factor_blocks_only_where_it_can_reach_the_limit():
    services = ["control channel", "GSM BCCH"] * 2
    rows = table([0.01, 0.01, 1, 30], service=services, point_id=list("abcd"))
    points = survey(rows, required_services=()).points
    assert [point.verdict for point in points] == ["compliant"] * 2 + ["inconclusive"] * 2
    assert "gsm_carriers" in points[3].answer


def test_uncertainty_and_the_decision_level():
    points = survey(table([5, 7, 50, 62], point_id=list("abcd")), uncertainty_db=3).points
    assert [point.verdict for point in points] == ["compliant", "compliant", "inconclusive", "exceeds"]
    assert [point.detailed_survey for point in points] == [False, True, True, True]
    assert points[0].margin_db == pytest.approx(20 * math.log10(61 / 5) - 3)


def test_the_peak_rule():
    rows = table([1, 31 * 61, 1, 32 * 61], trace=["RMS", "PEAK"] * 2, point_id=list("aabb"))
    assert verdicts(rows) == {"a": "compliant", "b": "exceeds"}


def test_below_30_mhz_both_fields_are_needed_unless_in_the_far_field():
    # At 27 MHz ICNIRP 2020 allows 29.9 V/m and 0.0815 A/m, so each of the pair is 64 %.
    rows = pd.concat(
        [
            table(1, point_id="E alone", freq_mhz=7),
            table(24, point_id="pair", freq_mhz=27, magnetic_a_m=0.065),
            table(1, point_id="weak pair", freq_mhz=7, magnetic_a_m=0.01),
            band([1, 8], 0.1, 6000, point_id=["weak probe", "probe"]),
            table([1, 500], point_id="burst", trace=["AVG", "MAX"]),
        ]
    )
    near = survey(rows, standard="icnirp2020", required_services=())
    failed = {point.point_id: point.verdict for point in near.points if not point.compliant}
    assert failed == {"E alone": "incomplete", "pair": "inconclusive", "probe": "inconclusive"}
    assert ["shorter than 6 min" in " ".join(point.notes) for point in near.points] == [False] * 5 + [True]
    assert survey(rows, standard="icnirp2020", required_services=(), far_field=True).compliant


def test_low_frequency_fields_add_linearly():
    (point,) = survey(table([50, 50], freq_mhz=[0.2, 0.4])).points
    assert (point.summed_ratio, point.exposure_ratio) == pytest.approx((2500 * 0.6 / 87**2, (100 / 87) ** 2))


def test_turkeys_limit_per_device():
    (point,) = survey(table(11, freq_mhz=900), standard="turkey2014").points
    assert (point.verdict, point.summed_ratio) == ("exceeds", pytest.approx((11 / 41.25) ** 2))


@pytest.mark.parametrize(("seconds", "short"), [(60, True), (360, False)])
def test_short_averaging_is_said(seconds, short):
    found = survey(table(1, averaging_s=seconds))
    assert found.points[0].short_averaging == short
    assert any("shorter than the standard's 6 min" in warning for warning in found.warnings) == short


def test_a_point_that_lacks_a_service_is_incomplete():
    rows = table([1, 1, 1], point_id=["a", "a", "b"], service=["x", "y", "x"], freq_mhz=[900, 1800, 900])
    assert verdicts(rows) == {"a": "compliant", "b": "incomplete"}
    assert verdicts(rows.drop(columns="service")) == {"a": "compliant", "b": "incomplete"}
    assert verdicts(rows[:2], rows[2:]) == {"a": "compliant", "b": "incomplete"}
    assert verdicts(rows, required_services=["x"]) == {"a": "compliant", "b": "compliant"}
    assert verdicts(rows, rejected=lost(point_id="b", reason="at the noise floor"))["b"] == "compliant"
    assert verdicts(rows.assign(field_v_m=99))["b"] == "exceeds"


@pytest.mark.parametrize(
    ("rejected", "expected"),
    [
        (lost(point_id="b"), {"a": "compliant", "b": "incomplete"}),
        (lost(line=2), {"a": "incomplete", "b": "compliant"}),
        (lost(point_id="b", overdriven=True), {"a": "compliant", "b": "overdriven"}),
        (lost(overdriven=True), {"a": "overdriven", "b": "overdriven"}),
        (lost(point_id="c", overdriven=True), {"a": "compliant", "b": "compliant", "c": "overdriven"}),
    ],
)
def test_lost_readings_taint_their_point(rejected, expected):
    assert verdicts(table([1, 1], point_id=["a", "b"]), rejected=rejected) == expected


def test_a_file_that_is_overdriven_throughout_is_a_point_without_a_ratio():
    (point,) = survey(table([]), rejected=lost(overdriven=True)).points
    assert (point.point_id, point.verdict, math.isnan(point.exposure_ratio)) == ("f0", "overdriven", True)


def test_a_reading_without_a_field_makes_its_point_incomplete():
    assert verdicts(table([1, np.nan], freq_mhz=[900, 5000])) == {"A": "incomplete"}


def test_places_that_share_a_name_stay_apart():
    rows = [table([1, 70], distance_m=[1, 5]), table([1, 70], route=["x", "y"], point_id="B")]
    assert list(verdicts(pd.concat(rows))) == ["A at 1 m", "A at 5 m", "x B", "y B"]
    assert list(verdicts(table(1, lat=1, lon=1), table(70, lat=2, lon=1))) == ["A (f0.csv)", "A (f1.csv)"]
    unnamed = table(1, point_id=None)
    assert list(verdicts(unnamed, unnamed, names=["x/1.csv", "y/1.csv"])) == ["1 (x/1.csv)", "1 (y/1.csv)"]
    assert verdicts(table([1, 70], lat=[1, 2], lon=1)) == {"A": "compliant", "A #2": "exceeds"}


def test_a_drive_test_stays_small_and_keeps_its_hot_spot():
    random = np.random.default_rng(1)
    lat, lon = 41 + random.random(100_000) / 5, 19 + random.random(100_000) / 5
    field = np.where((abs(lat - 41.1) < 5e-4) & (abs(lon - 19.1) < 5e-4), 70, 0.1)
    drive = table(field, point_id=None, lat=lat, lon=lon)
    assert len(reduce_readings(drive, pd.DataFrame(), "drive.csv", ExposureSettings())) <= 500
    worst = survey(drive[:60_000], drive[60_000:]).worst
    assert (worst.verdict, worst.lat, worst.lon) == (
        "exceeds",
        pytest.approx(41.1, abs=1e-3),
        pytest.approx(19.1, abs=1e-3),
    )


def test_a_short_drive_is_not_diluted_by_a_long_one_over_the_same_ground():
    lat = 41 + np.arange(3000) / 4000
    long = table(np.full(3000, 0.1), point_id=None, lat=lat, lon=19.0)
    short = table([70, 0.1], point_id=None, lat=lat[[5, 900]], lon=19.0)
    assert survey(long, short).worst.field_v_m == pytest.approx(70)


def test_outside_the_standard_is_refused_unless_a_range_is_chosen():
    rows = table([1, 1], freq_mhz=[0.05, 2600])
    with pytest.raises(InputError, match=r"f0\.csv: 0\.05 MHz is outside ICNIRP 1998"):
        survey(rows)
    assert power(rows, range_mhz=(100, 6000)) == pytest.approx(1)


def test_a_plain_table_from_python():
    assert assess_readings(table(30.5)).worst.exposure_ratio == pytest.approx(0.25)
    with pytest.raises(InputError, match="field_v_m"):
        assess_readings(table(-1))

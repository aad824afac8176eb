"""What must hold for any survey. The surveys are synthetic and seeded; each has many points near the limit."""

import numpy as np
import pandas as pd
import pytest

from fieldfit.exposure import ExposureSettings, assess_readings
from fieldfit.exposure.measured.assessment import assess
from fieldfit.exposure.measured.sums import reduce_readings

NOON = pd.Timestamp("2025-01-01 12:00")
STANDARDS = ["icnirp1998", "icnirp2020", "fcc", "turkey2014"]
LABELS = {"operator": "ABC", "axis": "XYZ", "port": "01", "beam": "012", "cell_id": "ab", "mast": "mn"}
LOAD = {"lte_ports": 4, "lte_bandwidth_mhz": 10, "nr_beam_gain_db": 9, "nr_bandwidth_mhz": 20}
LOAD |= {"gsm_carriers": 4, "umts_pilot_share": 0.05, "uncertainty_db": 1, "nr_subcarrier_khz": 15}
# A service, its frequency, and a field near the limit at full load.
SERVICES = [("", 806, 40), ("GSM", 935, 20), ("CPICH", 2140, 14), ("LTE RS", 1815, 1.2), ("SSB", 2600, 0.6)]


def survey(seed, standard="icnirp1998", points=40):
    """Each point has a few signals that one label tells apart, all read at the same few instants or at none."""
    random, rows = np.random.default_rng(seed), []
    for point in range(points):
        label = random.choice(list(LABELS))
        minutes = random.choice(40, random.integers(1, 5), replace=False) if point % 4 else [np.nan]
        for index in random.choice(len(SERVICES), 2, replace=False):
            service, freq_mhz, field = SERVICES[index]
            if not service and standard != "turkey2014" and point % 3 == 0:
                freq_mhz = 2
            scale = field * random.uniform(0.2, 0.7) / (2.5 if standard == "turkey2014" else 1)
            rows += [
                {"point_id": f"P{point}", "service": service, "freq_mhz": freq_mhz, label: name}
                | {
                    "time": NOON + pd.to_timedelta(minute, "min"),
                    "field_v_m": scale * random.uniform(0.3, 1.3),
                }
                for name in LABELS[label]
                for minute in minutes
            ]
    return pd.DataFrame(rows)


def judged(readings, **settings):
    points = assess_readings(
        readings, ExposureSettings(required_services=(), far_field=True, **settings)
    ).points
    table = pd.DataFrame(points).set_index("point_id").sort_index()
    return table[["verdict", "exposure_ratio", "peak_ratio", "worst_case_ratio"]]


def side_by_side(tables, **settings):
    """Several surveys judged in one go, which is much quicker."""
    rows = pd.concat(own.assign(point_id=f"v{n}" + own["point_id"]) for n, own in enumerate(tables))
    found = judged(rows, **settings)
    return [
        found.filter(regex=f"^v{n}", axis=0).rename(index=lambda name: name[2:]) for n in range(len(tables))
    ]


@pytest.mark.parametrize(("seed", "standard"), list(enumerate(STANDARDS[1::2])))
def test_a_simultaneous_signal_never_lowers_a_ratio_and_order_does_not_matter(seed, standard):
    readings = survey(seed, standard)
    shuffled = readings.sample(frac=1, random_state=seed)
    weak = shuffled.dropna(subset="time").drop_duplicates("point_id").assign(field_v_m=1e-3)
    new = shuffled.drop_duplicates("point_id").assign(operator="new", field_v_m=1e-3)
    added = [pd.concat([readings, rows]) for rows in (weak, new)]
    before, reordered, *afters = side_by_side([readings, shuffled, *added], standard=standard, **LOAD)
    pd.testing.assert_frame_equal(reordered, before)
    for after in afters:
        assert (after["exposure_ratio"] >= before["exposure_ratio"] * (1 - 1e-9)).all()


@pytest.mark.parametrize(("seed", "standard"), list(enumerate(STANDARDS, 10)))
def test_knowing_less_never_turns_an_excess_into_compliance(seed, standard):
    readings = survey(seed, standard)
    known, *lesser = side_by_side([readings, readings.drop(columns=list(LABELS))], standard=standard, **LOAD)
    verdict = known["verdict"]
    assert min((verdict == "exceeds").sum(), (verdict == "compliant").sum()) >= 3
    lesser.append(judged(readings.drop(columns=[*LABELS, "time"]), standard=standard))
    kept = {name: value for n, (name, value) in enumerate(LOAD.items()) if n % 4 != seed % 4}
    lesser.append(judged(readings, standard=standard, **kept))
    for less in lesser:
        assert "compliant" not in set(less.loc[verdict == "exceeds", "verdict"])


def test_files_and_batches_do_not_change_a_ratio():
    readings = survey(20, "icnirp2020").dropna(subset="time").drop(columns="mast")
    readings["file"] = np.random.default_rng(0).choice(["a.csv", "b.csv", "c.csv"], len(readings))
    settings = ExposureSettings(standard="icnirp2020", **LOAD)

    def ratios(*sums):
        points = assess(pd.concat(sums), settings, settings.built_in()).points
        return {point.point_id: point.exposure_ratio for point in points}

    whole = ratios(reduce_readings(readings, pd.DataFrame(), "all.csv", settings))
    apart = [reduce_readings(own, pd.DataFrame(), name, settings) for name, own in readings.groupby("file")]
    assert ratios(*apart) == pytest.approx(whole)
    assert ratios(reduce_readings(readings, pd.DataFrame(), None, settings)) == pytest.approx(whole)


def test_a_burst_across_two_long_batches_is_not_diluted():
    seconds = np.arange(120_000)
    field = np.where(abs(seconds - 59_999.5) < 180, 70, 1)
    log = pd.DataFrame({"time": NOON + pd.to_timedelta(seconds, "s"), "freq_mhz": 2600, "field_v_m": field})
    settings = ExposureSettings()
    sums = [
        reduce_readings(part, pd.DataFrame(), "log.csv", settings) for part in (log[:60_000], log[60_000:])
    ]
    assert max(map(len, sums)) < 100
    assert assess(pd.concat(sums), settings, settings.built_in()).worst.field_v_m == pytest.approx(70)

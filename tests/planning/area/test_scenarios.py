import math

import numpy as np
import pytest
from scipy import stats

from fieldfit.planning.area import erlang
from fieldfit.planning.hexagons import cluster_sizes
from fieldfit.studies.planning import run_plan


def simple(scenario=None, **tables):
    area = {
        "propagation": {"model": "hata", "environment": "open", "freq_mhz": 900},
        "zones": [{"population": 69938, "area_km2": 997.44}],
        "capacity": {"channels_per_site": 440},
        "scenarios": [{"name": "A", **(scenario or {"edge_dbm": -88})}],
    }
    return run_plan(area, changes=tables).headline.zones[0]


def test_the_famagusta_case(root):
    plan = run_plan(root / "examples/planning/famagusta.toml")
    quiet_handset, quiet_base, both, full = (scenario.zones[0] for scenario in plan.scenarios)
    assert (plan.today.sites, round(plan.today.served_share, 2), plan.today.unmet) == (
        82,
        0.52,
        ("capacity",),
    )
    assert (quiet_handset.sites, plan.scenarios[0].extra_sites) == (159, 77)
    assert quiet_handset.radius_km == pytest.approx(1.554, abs=5e-4)
    assert (quiet_base.eirp_dbm, quiet_handset.eirp_dbm) == pytest.approx((2.06, 16.06), abs=5e-3)
    assert quiet_handset.sir_db == pytest.approx(17.27, abs=5e-3)
    assert (quiet_handset.handset_edge_dbm, quiet_handset.handset_edge_w_m2) == pytest.approx(
        (12, 1.41), abs=5e-3
    )
    # The thesis rounds this radius to 0.62 km, and so gets 998 sites.
    assert both.radius_km == pytest.approx(0.62, abs=5e-3)
    assert both.sites == both.coverage_sites == pytest.approx(998, rel=0.01)
    assert (full.sites, full.range_km) == (159, pytest.approx(27.5, abs=0.05))
    assert any("27.5" in warning and "valid range of hata" in warning for warning in full.warnings)


def test_the_thesis_forty_watts_are_forty_dbm():
    # Its open-area term is 0.45 dB too small, which the margin makes up for here.
    zone = simple({"eirp": "40 dBm", "edge_dbm": -102}, margins={"shadow_db": -0.6 + 0.45})
    assert zone.range_km == pytest.approx(18, abs=0.1)


@pytest.mark.parametrize(("channels", "traffic", "digits"), [(7, 2.94, 2), (30, 21.93, 2), (440, 426.1, 1)])
def test_erlang_b_tables(channels, traffic, digits):
    assert round(erlang.traffic_erl(channels, 0.02), digits) == traffic


@pytest.mark.parametrize(("channels", "traffic"), [(1, 0.5), (30, 40), (5000, 4900)])
def test_erlang_b_is_a_truncated_poisson(channels, traffic):
    expected = stats.poisson.pmf(channels, traffic) / stats.poisson.cdf(channels, traffic)
    assert erlang.blocking(channels, traffic) == pytest.approx(expected)


def test_erlang_b_sets_the_capacity():
    zone = simple(capacity={"erlang_per_person": 0.025})
    assert zone.sites == math.ceil(69938 * 0.025 / 426.1) == 5
    assert zone.blocking < 0.02


def test_cluster_sizes():
    assert cluster_sizes(21) == [1, 3, 4, 7, 9, 12, 13, 16, 19, 21]


def test_sir_follows_the_models_slope_unless_an_exponent_is_given():
    q, n = math.sqrt(21), 3.5225
    assert simple().sir_db == pytest.approx(
        -10 * math.log10(2 * ((q - 1) ** -n + q**-n + (q + 1) ** -n)), abs=1e-3
    )


@pytest.mark.parametrize("limits", [{"max_eirp_dbm": 10}, {"max_loss_db": 98}])
def test_a_cap_on_power_or_uplink_loss_adds_sites(limits):
    radius_km = 10 ** ((98 - 126.403 + 28.506) / 35.225)
    zone = simple(limits=limits)
    assert zone.sites == math.ceil(997.44 / (2.598 * radius_km**2))
    assert (zone.unmet, zone.eirp_dbm <= 10) == ((), True)


def test_too_few_sites_for_the_power_break_coverage():
    assert simple({"sites": 200, "eirp_dbm": 5, "edge_dbm": -88}).unmet == ("coverage",)


@pytest.mark.parametrize(("edge_dbm", "sent_dbm"), [(-61, -15), (-76, 0), (-103, 27), (-120, 33), (-40, -15)])
def test_handset_power_control(edge_dbm, sent_dbm):
    assert simple({"edge_dbm": edge_dbm}).handset_edge_dbm == pytest.approx(sent_dbm)


@pytest.mark.parametrize("eirp_dbm", [20, 40])
def test_uplink_power_control_ignores_the_base(eirp_dbm):
    zone = simple({"eirp_dbm": eirp_dbm}, handset={"target_dbm": -95})
    assert zone.handset_edge_dbm == pytest.approx(104.64 - 95, abs=0.01)


def test_cell_means_equal_their_closed_forms():
    zone = simple(handset={"min_power_dbm": -100})
    assert zone.handset_mean_w_m2 == pytest.approx(zone.handset_edge_w_m2 * 2 / (3.5225 + 2), rel=1e-4)
    total_w, radius_m = 55 * zone.eirp_w, 1000 * zone.radius_km
    assert zone.ground_peak_w_m2 == pytest.approx(total_w / (4 * math.pi * 28.5**2))
    assert zone.ground_ratio == pytest.approx(zone.ground_peak_w_m2 / 4.5)
    mean = total_w / (4 * math.pi * radius_m**2) * math.log(1 + (radius_m / 28.5) ** 2)
    assert zone.ground_mean_w_m2 == pytest.approx(mean, rel=1e-4)


def test_a_tilted_beam_peaks_where_it_lands():
    antenna = {"carriers": 2, "v_beamwidth_deg": 6, "tilt_deg": 12, "reflection_factor": 2.56}
    zone = simple({"eirp": "500 W"}, antenna=antenna)
    distance_m = np.arange(0, 1000, 0.05)
    off_deg = np.degrees(np.arctan2(28.5, distance_m)) - 12
    density = (
        2560 * 10 ** (-np.minimum(1.2 * (off_deg / 6) ** 2, 2)) / (4 * np.pi * (distance_m**2 + 28.5**2))
    )
    assert zone.ground_peak_w_m2 == pytest.approx(density.max(), rel=1e-4)
    assert zone.ground_peak_at_m == pytest.approx(distance_m[density.argmax()], abs=0.2)


def test_a_limit_for_each_installation_is_the_one_that_holds():
    zone = simple({"eirp": "100 W"}, limits={"standard": "turkey2014"})
    assert zone.ground_ratio == pytest.approx(zone.ground_peak_w_m2 / (10.23**2 / 376.73), rel=1e-3)
    assert zone.unmet == ("ground exposure",)


def test_limits_that_go_beyond_their_source_are_flagged(root):
    changes = {"propagation": {"freq_mhz": 2600}, "limits": {"standard": "turkey2014"}}
    assert (
        "Above 2000 MHz" in run_plan(root / "examples/planning/famagusta.toml", changes=changes).warnings[-1]
    )


def test_a_flag_on_the_frequency_is_given_once(root):
    plan = run_plan(root / "examples/planning/famagusta.toml", changes={"propagation": {"freq_mhz": 1800}})
    assert sum("freq_mhz is outside" in warning for warning in plan.warnings) == 1

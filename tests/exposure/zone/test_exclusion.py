import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fieldfit.antenna import Pattern
from fieldfit.errors import InputError
from fieldfit.exposure import Site, System, exclusion_zone
from fieldfit.exposure.zone.fields import beam_of
from fieldfit.exposure.zone.radiator import outermost_m

GSM900 = {"freq_mhz": 935, "gain_dbi": 17.5, "antenna_length_m": 1.977, "polarisation": "vertical"}
GSM1800 = {"freq_mhz": 1805, "gain_dbi": 17.6, "antenna_length_m": 1.309}
UMTS = {"freq_mhz": 2110, "gain_dbi": 18.3, "antenna_length_m": 1.309}
LTE2600 = {"freq_mhz": 2620, "gain_dbi": 18, "antenna_length_m": 1.415, "mimo": 2}
UMTS_BESIDE_LTE = {"freq_mhz": 2110, "gain_dbi": 17.4, "antenna_length_m": 1.415}
# An isotropic source whose far-field zone under ICNIRP 1998 is exactly 11.51 m.
ELEVEN_M = {"freq_mhz": 2110, "gain_dbi": 0, "power_w": 40 * math.pi * 11.51**2}

systems = st.builds(
    dict,
    freq_mhz=st.floats(100, 30_000),
    power_w=st.floats(0.1, 500),
    gain_dbi=st.floats(0, 25),
    antenna_length_m=st.floats(0.05, 4),
    elements=st.integers(1, 16),
    polarisation=st.sampled_from(["slant", "vertical"]),
)


def zone(*members, patterns=None, **site):
    return exclusion_zone(
        Site(systems=[{"power_w": 25.24} | each for each in members], **site), None, patterns
    )


def times(system, carriers):
    return system | {"carriers": carriers}


@pytest.mark.parametrize(
    ("members", "array_m", "far_field_m"),
    [
        ([GSM900], 1.43, 4.92),
        ([times(GSM900, 2)], 6.12, 6.95),
        ([times(GSM900, 4)], 9.31, 9.83),
        ([GSM1800], 1.12, 3.58),
        ([times(GSM1800, 4)], 6.70, 7.16),
        ([UMTS], 2.74, 3.68),
        ([times(UMTS, 2)], 4.73, 5.21),
        ([LTE2600], 4.73, 5.03),
        ([GSM900, UMTS], 5.39, 6.14),
        ([times(GSM900, 2), UMTS], 7.27, 7.87),
        ([times(GSM900, 4), times(UMTS, 2)], 10.73, 11.13),
        ([GSM900, UMTS_BESIDE_LTE, LTE2600], 7.39, 7.78),
        ([times(GSM900, 2), UMTS_BESIDE_LTE, LTE2600], 8.81, 9.20),
        ([times(GSM900, 4), times(UMTS_BESIDE_LTE, 2), LTE2600], 11.68, 12.00),
    ],
)
def test_worked_distances(members, array_m, far_field_m):
    assert zone(*members, method="array").front_m == pytest.approx(array_m, abs=0.007)
    assert zone(*members, method="far-field").front_m == pytest.approx(far_field_m, abs=0.007)
    assert array_m < zone(*members).front_m < far_field_m


@pytest.mark.parametrize(("method", "power_w", "front_m"), [("monopole", 2.399, 0.63), ("patch", 5.01, 0.46)])
def test_indoor_distances(method, power_w, front_m):
    found = zone({"freq_mhz": 935, "power_w": power_w, "carriers": 4}, method=method)
    assert found.front_m == pytest.approx(front_m, abs=0.005)
    assert any("gain of -2.1 dBi" in warning for warning in found.warnings) == (method == "patch")


@pytest.mark.parametrize(("carriers", "front_m"), [(1, 2.67), (2, 4.97), (4, 8.76)])
def test_the_solver_on_the_thesis_coefficients(carriers, front_m):
    def ratio(d):
        near = (1.012 * (-18.03 / d**2 + 72.04 / d + 17.07)) ** 2 / 376.73
        return carriers * np.where(d < 2.44, near, 0.22 / d**2 + 13.37 / d - 0.36) / 4.675

    assert outermost_m(ratio, 0.64, 20) == pytest.approx(front_m, abs=0.005)


def test_a_lobe_that_passes_the_limit_between_two_samples_is_found():
    def ratio(d):
        return np.maximum(1 / d**2, 1.000001 * np.exp(-(((d - 7.0031) / 0.05) ** 2)))

    assert outermost_m(ratio, 0.5, 20) == pytest.approx(7.0031 + 0.05 * 1e-3, abs=1e-6)


@settings(max_examples=15)
@given(systems)
def test_the_solver_agrees_with_a_dense_search(system):
    found = zone(system, method="array")
    distance_m = np.geomspace(found.front_m * (1 + 1e-9), found.front_m * 30, 20_000)
    density = beam_of(System(**system), "array", system["gain_dbi"]).power_density_w_m2(distance_m)
    assert density.max() <= found.systems[0].limit_w_m2


@settings(max_examples=15)
@given(systems)
def test_the_envelope_lies_between_the_sum_and_the_far_field(system):
    beams = [beam_of(System(**system), method, 10) for method in ("array", "envelope", "far-field")]
    distance_m = np.geomspace(2.001 * 299.8 / system["freq_mhz"], 5000, 9001)
    array, envelope, far = (beam.power_density_w_m2(distance_m) for beam in beams)
    assert np.all(array <= envelope)
    assert np.all(envelope <= far * (1 + 1e-12))
    assert envelope[-1] == pytest.approx(far[-1])
    steps = envelope[1:] / envelope[:-1]
    assert steps.min() > 0.97, "continuous"
    assert steps.max() < 1.001, "never rising"
    fronts = [zone(system, method=method).front_m for method in ("array", "envelope", "far-field")]
    assert np.all(np.diff(fronts) >= -1e-9)


@settings(max_examples=15)
@given(systems, systems, st.floats(1, 10), st.sampled_from(["array", "envelope", "far-field", "patch"]))
def test_more_power_never_shrinks_a_zone(one, other, factor, method):
    other |= {"side_db": 6, "back_db": 25}
    small = zone(one, other, method=method, tilt_deg=6)
    large = zone(one | {"power_w": one["power_w"] * factor}, other, method=method, tilt_deg=6)
    for name in ("front_m", "side_m", "back_m", "top_m", "bottom_m", "min_height_m"):
        assert getattr(large, name) >= getattr(small, name) - 1e-9


def test_turkeys_safe_distance_is_set_by_the_limit_per_device():
    found = zone({"freq_mhz": 1800, "power_w": 15, "gain_dbi": 17.5}, standard="turkey2014")
    assert found.front_m == pytest.approx(11.00, abs=0.01)


@pytest.mark.parametrize(("freq_mhz", "doubted"), [(2000, False), (2600, True)])
def test_limits_that_go_beyond_their_source_are_flagged(freq_mhz, doubted):
    found = zone({"freq_mhz": freq_mhz, "power_w": 15, "gain_dbi": 17.5}, standard="turkey2014")
    assert any("Above 2000 MHz" in warning for warning in found.warnings) == doubted


def test_ground_reflection_and_duty():
    found = zone({"freq_mhz": 450, "power_w": 200, "gain_dbi": 0, "duty": 1 / 3}, ground_reflection=True)
    assert found.front_m == pytest.approx(2.457, abs=0.001)


def test_shares_are_each_systems_term():
    found = zone(times(GSM900, 2), UMTS, method="far-field")
    assert [part.share for part in found.systems] == pytest.approx(
        [6.95**2 / 7.87**2, 3.68**2 / 7.87**2], abs=0.002
    )
    assert [part.alone_m for part in found.systems] == pytest.approx([6.95, 3.68], abs=0.007)


def test_the_two_rules_for_the_side():
    assert zone(ELEVEN_M | {"side_db": 4.5}, rule="cylindrical").side_m == pytest.approx(4.08, abs=0.005)
    assert zone(ELEVEN_M | {"side_db": 4.5}).side_m == pytest.approx(11.51 * 0.5957, abs=0.005)


def test_downtilt():
    found = zone(ELEVEN_M | {"bottom_db": 25}, tilt_deg=12, height_m=4.1)
    assert (found.reach_m, found.drop_m, found.min_height_m) == pytest.approx((11.26, 2.39, 4.19), abs=0.005)
    assert found.clears_people is False


def test_without_a_pattern_no_direction_is_spared():
    found = zone(ELEVEN_M)
    assert (found.side_m, found.back_m, found.top_m, found.bottom_m) == pytest.approx((11.51,) * 4)
    assert (found.beam_height_m, found.min_height_m) == pytest.approx((4.19, 13.31), abs=0.005)


def test_under_the_least_distance_only_a_bound_is_given():
    found = zone(GSM900 | {"power_w": 0.01})
    assert found.front_m == pytest.approx(2 * 0.32063, abs=1e-4)
    assert "front" in found.less_than


def test_an_omni_beside_a_sector_keeps_its_own_zone_behind():
    omni = ELEVEN_M | {"power_w": 40 * math.pi * 9, "h_beamwidth_deg": 360}
    assert zone(ELEVEN_M | {"back_db": 20}, omni).back_m == pytest.approx(math.hypot(3, 1.151))


def test_a_side_lobe_of_a_pattern_sets_the_depth_and_electrical_tilt_counts_once():
    vertical = np.full(360, 40.0)
    vertical[6], vertical[60] = 0, 10
    horizontal = np.full(360, 30.0)
    horizontal[0], horizontal[-100] = 0, 12
    patterns = {"p": Pattern("p", tuple(horizontal), tuple(vertical), gain_dbi=0)}
    system = ELEVEN_M | {"gain_dbi": None, "pattern": "p"}
    found = zone(system, patterns=patterns)
    assert (found.tilt_deg, found.side_m) == pytest.approx((6, 11.51 * 10**-0.6))
    assert found.bottom_m == pytest.approx(11.51 * 10**-0.5 * math.sin(math.radians(66))), "up to 12° of tilt"
    tilted = zone(system, patterns=patterns, tilt_deg=10)
    assert tilted.drop_m == pytest.approx(11.51 * math.sin(math.radians(10)))
    assert tilted.bottom_m == pytest.approx(11.51 * 10**-0.5 * math.sin(math.radians(64)))


def test_stimulation_binds_at_low_frequencies():
    found = zone({"freq_mhz": 1, "power_w": 1e6, "gain_dbi": 0}, standard="icnirp2020")
    assert found.front_m == pytest.approx(math.sqrt(30e6) / 83, rel=1e-3)


def test_the_array_sum_needs_a_length():
    with pytest.raises(InputError, match="antenna_length_m"):
        zone(ELEVEN_M, method="array")


PANEL = {"freq_mhz": 935, "power_w": 200, "gain_dbi": 15, "antenna_length_m": 1.3}
SIZES = ("front_m", "side_m", "back_m", "top_m", "bottom_m", "min_height_m")


def test_an_attenuation_straight_down_does_not_hide_the_main_lobe():
    stated, implied = zone(PANEL | {"bottom_db": 30}, tilt_deg=10), zone(PANEL, tilt_deg=10)
    assert stated.bottom_m < stated.drop_m
    assert stated.beam_height_m + 0.3 < stated.min_height_m <= implied.min_height_m


def test_another_bands_pattern_is_flagged_and_does_not_narrow_the_zone():
    cut = np.minimum(np.minimum(np.arange(360), 360 - np.arange(360)) * 2.0, 40)
    patterns = {"p": Pattern("p", tuple(cut), tuple(cut), 18, 2600)}
    found, plain = zone(PANEL | {"pattern": "p"}, patterns=patterns, tilt_deg=4), zone(PANEL, tilt_deg=4)
    assert any("another band, 2600 MHz" in warning for warning in found.warnings)
    assert [getattr(found, name) for name in SIZES] == pytest.approx([getattr(plain, name) for name in SIZES])


@pytest.mark.parametrize(
    ("members", "standard", "eirp_w", "limit_w_m2"),
    [
        # Three minutes on air in thirty are half of six: the local 40 W/m² binds before 10 W/m².
        ([{"freq_mhz": 3500, "duty": 0.1}], "icnirp2020", 500, 40),
        ([{"freq_mhz": 1, "duty": 0.01, "power_w": 1e6}], "icnirp2020", 1e6, 83**2 / 376.73),
        ([{"freq_mhz": 2600}, {"freq_mhz": 2650}], "turkey2014", 2000, 15**2 / 376.73),
    ],
)
def test_every_rule_of_a_standard_holds_for_a_zone(members, standard, eirp_w, limit_w_m2):
    found = zone(*({"power_w": 1000, "gain_dbi": 0} | each for each in members), standard=standard)
    assert found.front_m == pytest.approx(math.sqrt(eirp_w / (4 * math.pi * limit_w_m2)))
    assert any("superseded" in warning for warning in found.warnings) == (standard == "turkey2014")

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldfit.errors import InputError
from fieldfit.propagation import Profile, diffract, knife_edge_db
from fieldfit.propagation.profile import METHODS

FLAT_EARTH = {"earth_radius_km": 1e15}
# λ = 1 m, and both antennas 10 m up
METRE_WAVE = {"freq_mhz": 299.792458, "tx_height_m": 10, "rx_height_m": 10, **FLAT_EARTH}


def spikes(heights_at_km, points=101):
    distance = np.linspace(0, 10, points)
    return Profile.of(distance, [heights_at_km.get(round(d, 3), 0) for d in distance])


def test_knife_edge_equals_outside_values(shared):
    nu, itu, exact, _ = np.loadtxt(shared / "vectors/knife_edge.csv", delimiter=",", skiprows=1).T
    np.testing.assert_allclose(knife_edge_db(nu), itu, atol=0.001)
    np.testing.assert_allclose(knife_edge_db(nu, "exact"), exact, atol=0.001)


@pytest.mark.parametrize(("nu", "field"), [(-2, 1), (-0.5, 0.81), (0.5, 0.31094), (2, 0.10674), (5, 0.045)])
def test_each_of_lees_pieces(nu, field):
    assert knife_edge_db(nu, "lee") == pytest.approx(-20 * math.log10(field), abs=0.001)


def test_exact_knife_edge_meets_its_asymptote():
    assert knife_edge_db([9999, 1e8, -1e8], "exact") == pytest.approx([92.952, 172.953, 0], abs=0.001)


@pytest.mark.parametrize("profile", [spikes({3: 210, 7: 150}), Profile.of([0, 3, 7, 10], [0, 210, 150, 0])])
def test_epstein_peterson_on_two_edges_worked_by_hand(profile):
    # h1 = 200 − 140·3/7 = 140 m and h2 = 140 − 200·3/7 = 54.29 m; ν = h √(2·7000/(3000·4000)) = 0.034157 h
    found = diffract("epstein-peterson", profile, **METRE_WAVE)
    assert [edge.nu for edge in found.edges] == pytest.approx([4.7819, 1.8542], abs=0.001)
    assert found.diffraction_db == pytest.approx(26.42 + 18.44, abs=0.02)
    corrected = diffract("epstein-peterson-itu", profile, **METRE_WAVE)
    assert corrected.diffraction_db - found.diffraction_db == pytest.approx(10 * math.log10(49 / 40))


def test_the_spacing_correction_needs_two_deep_edges():
    plain, corrected = (diffract(name, spikes({3: 210, 7: 110}), **METRE_WAVE) for name in METHODS[:2])
    assert len(plain.edges) == 2
    assert corrected.diffraction_db == plain.diffraction_db


def test_an_edge_under_the_string_is_not_counted():
    found = diffract("epstein-peterson", spikes({3: 210, 7: 90}), **METRE_WAVE)
    assert [edge.distance_km for edge in found.edges] == pytest.approx([3])


@pytest.mark.parametrize("points", [101, 401, 3001])
def test_a_rounded_hill_is_one_edge_at_any_sampling(points):
    distance = np.linspace(0, 10, points)
    hill = Profile.of(distance, 10 + np.maximum(100 - 10 * (distance - 5) ** 2, 0))
    (edge,) = diffract(
        "epstein-peterson", hill, **METRE_WAVE | {"tx_height_m": 1e-6, "rx_height_m": 1e-6}
    ).edges
    # The tangents to the parabola have a slope of 20 (5 − √15) m/km, and meet over its middle.
    assert (edge.distance_km, edge.height_m) == pytest.approx((5, 112.70), abs=0.05)


def test_the_earths_bulge_is_one_edge():
    sea = Profile.of(np.linspace(0, 80, 801), 0)
    found = diffract(
        "epstein-peterson", sea, freq_mhz=900, tx_height_m=20, rx_height_m=20, earth_radius_km=8500
    )
    horizon_km = math.sqrt(2 * 8500 * 0.020)
    assert [edge.height_m for edge in found.edges] == pytest.approx(
        [40_000 * (40 - horizon_km) / 8500], abs=0.1
    )


@pytest.mark.parametrize("method", METHODS)
def test_loss_is_continuous_as_an_edge_rises_through_the_ray(method):
    high = METRE_WAVE | {"tx_height_m": 200, "rx_height_m": 200}
    losses = [diffract(method, spikes({5: h}, 21), **high).diffraction_db for h in np.arange(160, 240, 0.25)]
    assert losses[0] == 0
    assert 0 <= np.diff(losses).min() < np.diff(losses).max() < 0.25


@pytest.mark.parametrize("method", ["epstein-peterson", "deygout", "bullington", "knife-edge"])
def test_exact_grazing_costs_six_decibels(method):
    high = METRE_WAVE | {"tx_height_m": 200, "rx_height_m": 200, "earth_radius_km": 1e30}
    assert diffract(method, spikes({5: 200}), **high).diffraction_db == pytest.approx(6.033, abs=0.001)


@pytest.mark.parametrize("at_km", [0.1, 9.9])
def test_deygout_with_the_main_edge_next_to_an_antenna(at_km):
    found = diffract("deygout", spikes({at_km: 210}), **METRE_WAVE | {"tx_height_m": 110, "rx_height_m": 110})
    assert found.diffraction_db == pytest.approx(knife_edge_db(100 * math.sqrt(2 * 10_000 / (100 * 9900))))


def test_clearance_and_line_of_sight():
    # The first Fresnel zone is 50 m in radius at mid-path.
    found = diffract("knife-edge", spikes({5: 70}), **METRE_WAVE | {"tx_height_m": 100, "rx_height_m": 100})
    assert (found.line_of_sight, found.fresnel_clearance) == (True, pytest.approx(0.6))


@pytest.mark.parametrize(
    ("length_km", "slope_m_km", "expected_m"), [(10, 0, 30), (10, -10, 90), (40, -10, 120), (10, 10, 10)]
)
def test_effective_height(length_km, slope_m_km, expected_m):
    distance = length_km * np.array([0, 0.01, 0.02, 0.33, 0.9, 1])
    found = diffract(
        "deygout", Profile.of(distance, 500 + slope_m_km * distance), freq_mhz=900, tx_height_m=30
    )
    assert found.effective_height_m == pytest.approx(expected_m)


@given(st.integers(0, 10**6), st.integers(3, 60))
def test_reversing_a_path_changes_nothing_and_the_main_edge_is_the_worst_point(seed, points):
    random = np.random.default_rng(seed)
    distance, ground = np.linspace(0, 8, points), 400 + np.cumsum(random.normal(0, 12, points))
    there, back = Profile.of(distance, ground), Profile.of(distance, ground[::-1])
    for method in METHODS:
        out = diffract(method, there, **METRE_WAVE).diffraction_db
        assert out == pytest.approx(diffract(method, back, **METRE_WAVE).diffraction_db, abs=1e-6)
    x = 1000 * distance[1:-1]
    heights = ground[1:-1] - 10 - np.interp(x, [0, 8000], ground[[0, -1]])
    (edge,) = diffract("knife-edge", there, **METRE_WAVE).edges
    assert edge.nu == pytest.approx((heights * np.sqrt(2 / x + 2 / (8000 - x))).max())


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        (([0, 1], [5, 5]), "at least three points"),
        (([0, 2, 1], [5, 5, 5]), "point 3 .* must rise"),
        (([0, 1, 2], [5, -32768, 5]), "point 2 .* void"),
        (([0, 1, 2], [5, math.nan, 5]), "ground_m must be a finite"),
        (([0, 1, 2], [5, 5, 5], [0, -1, 0]), "point 2 .* clutter"),
    ],
)
def test_impossible_profiles_are_refused(columns, cause):
    with pytest.raises(InputError, match=cause):
        Profile.of(*columns)

"""Streets found from positions alone, and shadowing that follows them. All of it is synthetic."""

import numpy as np
import pytest

from fieldfit.calibration.field import covariance, fitting
from fieldfit.calibration.field.places import STREET, on_ground, places_of
from fieldfit.calibration.field.streets import Streets, with_streets
from known_truth import paths_to, rms


def line(angle_deg, along_m, through=(500, 300)):
    angle = np.radians(angle_deg)
    return np.outer(along_m, [np.cos(angle), np.sin(angle)]) + through


def measured(xy_m):
    return with_streets(places_of(paths_to(xy_m)))


@pytest.mark.parametrize("angle_deg", [0, 30, 90, 135])
def test_a_street_is_carried_across_a_gap_and_not_to_its_side(angle_deg):
    along = np.r_[np.arange(-400, -75, 8), np.arange(75, 400, 8)]
    places = measured(line(angle_deg, along) + np.random.default_rng(0).normal(0, 2, (len(along), 2)))
    streets = Streets(on_ground(places), places[:, STREET])
    twice = np.radians(2 * angle_deg)
    assert streets.at(line(angle_deg, [-200, 0])) == pytest.approx(
        np.tile([np.cos(twice), np.sin(twice)], (2, 1)), abs=0.2
    )
    assert np.abs(streets.at(line(angle_deg + 90, [60, 5000]))).max() < 0.01


def test_an_area_measured_all_over_has_hardly_any_street():
    places = measured(np.random.default_rng(0).uniform(0, 500, (1500, 2)))
    assert np.quantile(np.hypot(*places[:, STREET].T), 0.9) < 0.1


@pytest.mark.parametrize("exact", [True, False])
def test_a_gap_takes_after_its_own_street_and_not_the_nearer_one_beside_it(exact, monkeypatch):
    """Streets 70 m apart, each with a level of its own, and a 200 m gap in every other one."""
    monkeypatch.setattr(fitting, "MOST_EXACT", 5000 * exact)
    along, random = np.arange(-500, 500, 12), np.random.default_rng(0)
    paths = paths_to(np.concatenate([line(20, along, (900, 75 * street)) for street in range(12)]))
    street = np.repeat(np.arange(12), len(along))
    level_db = random.normal(0, 6, 12)[street]
    hidden = (street % 2 == 1) & (np.abs(np.tile(along, 12) + 250 * (street % 3 - 1)) < 100)
    values_db = level_db + random.normal(0, 2, len(paths))

    def error_db():
        field = fitting.fit_local(paths[~hidden], values_db[~hidden])
        return rms(level_db[hidden] - field.correction(paths[hidden])[0])

    along_streets = error_db()
    monkeypatch.setattr(fitting, "with_streets", lambda places: places)
    assert along_streets < 0.8 * error_db()


def test_on_a_straight_street_the_correlation_falls_to_1_over_e_at_500_m_along_and_20_m_across():
    places = places_of(paths_to(np.r_[line(30, [0, 500]), line(120, [20])]))
    places[:, STREET] = 0.5, 0.75**0.5
    variances = 1.0 * (np.array(covariance.PARTS) == "all cells, street")
    assert covariance.covariances(places[None], variances)[0, 0] == pytest.approx(
        [1, 1 / np.e, 1 / np.e], 0.01
    )


def test_sigma_allows_for_the_unknown_angle_of_a_street_that_was_not_driven():
    """The loss depends on nothing but the angle between path and street."""
    random = np.random.default_rng(0)
    angles_deg, middles = random.uniform(0, 180, 40), 600.0 * np.c_[np.divmod(np.arange(40), 6)] + 300
    streets = zip(angles_deg, middles, strict=True)
    paths = paths_to(np.concatenate([line(angle, np.arange(-100, 100, 10), at) for angle, at in streets]))
    between = np.radians(np.repeat(angles_deg, 20) - (90 - paths.bearing_deg.to_numpy()))
    values_db = 8 * np.cos(2 * between) + random.normal(0, 1, len(paths))
    field = fitting.fit_local(paths, values_db)
    _, variance = field.correction(paths_to(middles + 300))
    assert np.sqrt(variance.mean()) == pytest.approx(rms(values_db), rel=0.15)

"""The local tuning against a dense Gaussian process that is told the true covariance of synthetic shadowing."""

import numpy as np
import pytest

from fieldfit.calibration.field import fitting, variances
from fieldfit.calibration.field.places import places_of
from known_truth import dense_process, draws, matern, paths_to, rms

MASTS_M = [(-700, -500), (800, -300), (0, 900), (100, -100)]


@pytest.fixture(params=["exact", "by neighbours"])
def fit_local(request, monkeypatch):
    if request.param != "exact":
        monkeypatch.setattr(fitting, "MOST_EXACT", 0)
    return fitting.fit_local


def scattered(cells, count=1400):
    random = np.random.default_rng(0)
    return paths_to(random.uniform(-1000, 1000, (count, 2)), random.integers(0, cells, count), MASTS_M)


def same_cell(paths):
    return paths.cell.to_numpy()[:, None] == paths.cell.to_numpy()


def against_the_oracle(fit_local, paths, covariance, known):
    """Our error and our stated σ on the unknown points, each over the oracle's."""
    values = draws(covariance, 1)[0]
    shift, variance = fit_local(paths[known], values[known]).correction(paths[~known])
    best, least = dense_process(covariance, values, known)
    return rms(values[~known] - shift) / rms(values[~known] - best), np.sqrt(variance.mean() / least.mean())


# Each is far from the shares that are assumed before a campaign is seen, so the variances must be estimated.
@pytest.mark.parametrize(
    ("range_m", "shadowing_db", "noise_db", "shared"),
    [(300, 7, 1.5, True), (150, 3, 6, True), (150, 7, 2, False)],
)
def test_prediction_and_sigma_are_close_to_the_best_possible(
    fit_local, range_m, shadowing_db, noise_db, shared
):
    paths = scattered(2)
    covariance = shadowing_db**2 * matern(paths, range_m) * (shared | same_cell(paths))
    covariance += noise_db**2 * np.eye(len(paths))
    error, sigma = against_the_oracle(fit_local, paths, covariance, paths.index < 1000)
    assert error < 1.08
    assert sigma == pytest.approx(1, abs=0.2)


def test_a_mean_of_many_readings_counts_for_more_than_one_reading(fit_local):
    paths = scattered(1)
    known = paths.index < 1000
    paths["count"] = np.where(known & (paths.index % 2 == 0), 30, 1)
    shadowing, noise = 25 * matern(paths, 150), 25 / paths["count"]
    values = draws(shadowing + np.diag(noise), 1)[0]
    shift, _ = fit_local(paths[known], values[known]).correction(paths[~known])
    best, _ = dense_process(shadowing + np.diag(noise), values, known)
    unweighted, _ = dense_process(shadowing + noise[known].mean() * np.eye(len(paths)), values, known)
    assert rms(shift - best) < 0.7 * rms(unweighted - best)


def test_a_cell_s_pattern_carries_into_ground_that_was_not_measured(fit_local):
    paths = scattered(4)
    pattern = 8 * np.cos(np.radians(2 * paths.bearing_deg + 90 * paths.cell)).to_numpy()
    known = paths.x_m.to_numpy() < 600
    values = pattern + np.random.default_rng(1).normal(0, 3, len(paths))
    shift, _ = fit_local(paths[known], values[known]).correction(paths[~known])
    assert rms(pattern[~known] - shift) < 0.25 * rms(pattern[~known])


@pytest.mark.parametrize("shared", [True, False])
def test_distant_masts_are_passed_over_only_where_their_shadowing_is_unrelated(shared, monkeypatch):
    """Two groups of six sites, 6 km apart, are heard on the same ground."""
    # As many trials as in a city, for which alone the choice is made.
    monkeypatch.setattr(variances, "_TARGETS_PER_GAP", variances._MOST_TARGETS_PER_GAP)
    random = np.random.default_rng(0)
    masts = random.normal(0, 20, (12, 2)) + np.repeat([[-3000, 0], [3000, 0]], 6, axis=0)
    paths = paths_to(random.uniform(-700, 700, (1500, 2)), random.integers(0, 12, 1500), masts)
    west = paths.cell.to_numpy() < 6
    covariance = 49 * matern(paths, 100) * (shared | (west[:, None] == west)) + np.eye(len(paths))
    assert (variances.best_mast_share(places_of(paths), draws(covariance, 1)[0]) == 0) == shared

import numpy as np
import pytest
from scipy import stats

from fieldfit.calibration.areas import independent_areas
from fieldfit.calibration.linear import fit_line
from known_truth import apart_m, draws, full_fit, paths_to

TRUTH = {"k_db": -6.0, "slope_db": 4.0}


def line_intervals(*data):
    return {name: (low, high) for name, low, high in fit_line(*data).conf_int().itertuples()}


def streets(half_width_m):
    """A grid of streets round a mast. As in the example, few areas hold the short distances."""
    along, across = np.meshgrid(np.linspace(-1, 1, 50), np.linspace(-0.9, 0.95, 6))
    xy = np.r_[np.c_[along.ravel(), across.ravel()], np.c_[across.ravel(), along.ravel()]]
    return paths_to(xy * half_width_m * [1, 0.8] + 400, masts_m=[(500, 450)])


def campaigns(paths, shadowing_db, count):
    covariance = shadowing_db**2 * np.exp(-apart_m(paths) / 120) + 9 * np.eye(len(paths))
    return TRUTH["k_db"] + TRUTH["slope_db"] * paths.lg_km.to_numpy() + draws(covariance, count)


def coverage_and_width(intervals, name):
    """The share that hold the truth, and their median width over that of an interval with σ known."""
    low, high = np.transpose([interval[name] for interval in intervals])
    ideal = 2 * 1.96 * np.std((low + high) / 2)
    return np.mean((low < TRUTH[name]) & (TRUTH[name] < high)), np.median(high - low) / ideal


def test_the_interval_equals_refitting_without_each_cluster():
    random = np.random.default_rng(0)
    clusters = np.repeat(np.arange(7), [2, 3, 5, 8, 13, 40, 90])
    lg_km, loss = random.normal(clusters / 5, 0.2), random.normal(0, 6, len(clusters))
    design = np.c_[np.ones(len(loss)), lg_km]
    whole = np.linalg.pinv(design)
    shifts = np.array([np.linalg.pinv(design * (clusters != g)[:, None]) - whole for g in range(7)])
    found = line_intervals(loss, lg_km, clusters)
    shares = np.array([np.sum(whole[:, clusters == g] ** 2, axis=1) for g in range(7)])
    freedom = np.min(7 / (1 + stats.variation(shares) ** 2)) - 1
    for index, name in enumerate(TRUTH):
        expected = stats.t.interval(
            0.95, freedom, whole[index] @ loss, np.linalg.norm(shifts[:, index] @ loss)
        )
        assert found[name] == pytest.approx(expected)


@pytest.mark.parametrize(("half_width_m", "shadowing_db"), [(1500, 0), (1500, 6), (900, 6)])
def test_a_line_s_intervals_hold_95_draws_in_100(half_width_m, shadowing_db):
    paths = streets(half_width_m)
    clusters, lg_km = independent_areas(paths), paths.lg_km.to_numpy()
    found = [line_intervals(excess, lg_km, clusters) for excess in campaigns(paths, shadowing_db, 500)]
    for name in TRUTH:
        held, width = coverage_and_width(found, name)
        assert held >= 0.91 and width < 1.7


def test_the_full_tuning_s_intervals_hold_95_draws_in_100():
    paths = streets(1500)
    found = [full_fit(paths, excess).intervals for excess in campaigns(paths, 6, 100)]
    for name in TRUTH:
        held, width = coverage_and_width(found, name)
        assert held >= 0.9 and width < 1.7


def test_exact_readings_give_an_interval_of_no_width():
    found = line_intervals(np.full(6, 3.0), np.linspace(-1, 0, 6), np.arange(6))
    assert found == {"k_db": pytest.approx((3, 3)), "slope_db": pytest.approx((0, 0), abs=1e-9)}


def test_a_slope_that_one_cluster_alone_gives_still_has_an_interval():
    lg_km, loss = np.array([-1.0, 0, 0, 0, 0, 0]), np.array([2.0, 11, 9, 10, 12, 8])
    low, high = line_intervals(loss, lg_km, np.arange(6))["slope_db"]
    assert low < 8 - 4 and high > 8 + 4

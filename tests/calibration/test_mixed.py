"""The full tuning against statsmodels' mixed model, on synthetic cells with random offsets."""

import numpy as np
import pytest
from statsmodels.regression.mixed_linear_model import MixedLM

from known_truth import full_fit, paths_to

NAMES = ("k_db", "slope_db", "height_db")


@pytest.fixture(scope="module")
def fits():
    """Half the cells have so few points that their offsets must shrink."""
    random = np.random.default_rng(0)
    cell = np.repeat(np.arange(60), [3, 40] * 30)
    masts, heights = random.uniform(0, 30_000, (60, 2)), random.uniform(10, 90, 60)
    paths = paths_to(masts[cell] + random.normal(0, 1500, (len(cell), 2)), cell, masts, heights[cell])
    design = np.c_[np.ones(len(cell)), paths.lg_km, np.log10(paths.tx_height_m / 30)]
    excess = design @ [-5, 6, -3] + random.normal(0, 7, 60)[cell] + random.normal(0, 6, len(cell))
    return full_fit(paths, excess), MixedLM(excess, design, cell).fit()


def test_coefficients_are_the_mixed_model_s(fits):
    ours, oracle = fits
    found = np.array([ours.formula.coefficients[name] for name in NAMES])
    assert np.abs((found - oracle.fe_params) / oracle.bse_fe).max() < 0.3


def test_variances_are_the_mixed_model_s(fits):
    ours, oracle = fits
    assert ours.sigma_db == pytest.approx(oracle.scale**0.5, rel=0.05)
    assert ours.cell_spread_db == pytest.approx(oracle.cov_re[0, 0] ** 0.5, rel=0.08)


def test_cell_offsets_shrink_as_the_mixed_model_s_do(fits):
    ours, oracle = fits
    expected = [oracle.random_effects[cell].iloc[0] for cell in range(60)]
    assert ours.formula.cell_offset_db == pytest.approx(expected, abs=0.6)


def test_intervals_are_the_mixed_model_s_where_points_are_independent(fits):
    ours, oracle = fits
    widths = np.array([np.ptp(ours.intervals[name]) for name in NAMES])
    assert widths == pytest.approx(2 * 1.96 * oracle.bse_fe, rel=0.15)


def test_repeating_every_point_adds_no_certainty():
    random = np.random.default_rng(1)
    cell = np.repeat(np.arange(20), 4)
    paths = paths_to(random.uniform(-4000, 4000, (80, 2)), cell, np.zeros((20, 2)))
    excess, again = random.normal(0, 3, 20)[cell] + random.normal(0, 6, 80), np.repeat(np.arange(80), 10)
    once, repeated = full_fit(paths, excess), full_fit(paths.iloc[again], excess[again])
    assert repeated.formula.cell_offset_db == pytest.approx(once.formula.cell_offset_db, abs=0.3)
    assert repeated.intervals["slope_db"] == pytest.approx(once.intervals["slope_db"], abs=0.5)

"""What a new site takes from other sites' measurements, on synthetic shadowing whose covariance is known."""

from dataclasses import replace

import numpy as np
import pytest

from fieldfit.calibration.field.fitting import residuals_alone
from fieldfit.calibration.field.new_sites import fit_new_sites
from fieldfit.calibration.formula import Formula
from fieldfit.propagation import ModelOptions
from known_truth import dense_process, draws, matern, paths_to, rms

MASTS_M = [(-700, -500), (800, -300), (0, 900), (100, -100)]
FORMULA = Formula(
    "cost231-hata", "local", ModelOptions(), {"k_db": 0.0, "horizontal_weight": 1.0}, cell_offset_db=(0, 0, 0)
)


@pytest.fixture(scope="module")
def paths():
    random = np.random.default_rng(0)
    paths = paths_to(random.uniform(-1000, 1000, (1400, 2)), random.integers(0, 4, 1400), MASTS_M)
    return paths.assign(horizontal_db=random.uniform(0, 25, 1400))


@pytest.mark.parametrize("shared", [True, False])
def test_a_new_site_gets_the_shadowing_that_sites_share_and_no_other(paths, shared):
    cell = paths.cell.to_numpy()
    covariance = 49 * matern(paths, 150) * (shared | (cell[:, None] == cell)) + 4 * np.eye(len(paths))
    values, known = draws(covariance, 1)[0], cell < 3
    field = residuals_alone(paths[known], values[known])
    terms, _ = fit_new_sites(paths[known], values[known], FORMULA)
    shift, _ = replace(field, terms=replace(field.terms, new_sites=terms)).correction(paths[~known])
    best, _ = dense_process(covariance, values, known)
    assert rms(shift - best) < (0.33 if shared else 0.2) * rms(values[~known])


def test_the_luck_of_three_sites_does_not_set_the_weight_of_their_residuals(paths):
    known = paths[paths.cell < 3]
    cell = known.cell.to_numpy()
    covariance = 49 * matern(known, 150) * (cell[:, None] == cell) + 4 * np.eye(len(known))
    weights = [sum(fit_new_sites(known, own, FORMULA)[0].residual_weights) for own in draws(covariance, 12)]
    assert np.std(weights) < 0.05 and max(weights) < 0.5


def test_few_noisy_sites_lower_the_antenna_s_weight_and_clean_ones_do_not(paths):
    known = paths[paths.cell < 3]
    noise = np.random.default_rng(1).normal(0, 1, len(known))
    clean, noisy = (fit_new_sites(known, size * noise, FORMULA)[1].coefficients for size in (0.5, 12))
    assert clean["horizontal_weight"] > 0.99 and 0.5 < noisy["horizontal_weight"] < 0.85
    # The mean loss stays where it was.
    assert noisy["k_db"] == pytest.approx((1 - noisy["horizontal_weight"]) * known.horizontal_db.mean())


def test_what_the_user_locked_is_not_added_to(paths):
    known = paths[paths.cell < 3]
    residual = (5 + 10 * known.lg_km).to_numpy() + np.random.default_rng(1).normal(0, 3, len(known))
    assert fit_new_sites(known, residual, FORMULA)[0].slope_db > 5
    terms, formula = fit_new_sites(known, residual, FORMULA, frozenset({"k_db", "slope_db"}))
    assert (terms.offset_db, terms.slope_db, formula.coefficients) == (0, 0, FORMULA.coefficients)


def test_one_site_gives_no_terms(paths):
    known = paths[paths.cell == 0]
    assert fit_new_sites(known, np.ones(len(known)), FORMULA) == (None, FORMULA.for_new_cells)

"""σ against synthetic errors of known size. It is for one reading, which scatters about its square's mean."""

import numpy as np
import pytest

from fieldfit.calibration.model.uncertainty import estimate_uncertainty
from known_truth import paths_to
from synthetic import HATA_ONLY, Calibrated, drive, network

COUNT = 4000
PATHS = paths_to(np.random.default_rng(0).uniform(-1000, 1000, (COUNT, 2))).assign(count=10, spread_db=4.0)
UNIT = np.random.default_rng(1).normal(size=COUNT)
MEASURED = np.ones(COUNT, bool)


def test_sigma_adds_the_scatter_within_a_square_to_the_held_out_error():
    found = estimate_uncertainty(PATHS, 3 * UNIT, 7.5 * UNIT)
    assert found.sigma_db(PATHS, MEASURED, None) == pytest.approx(np.hypot(3, 4), rel=0.04)
    assert found.sigma_db(PATHS, ~MEASURED, None) == pytest.approx(np.hypot(7.5, 4), rel=0.04)


def test_with_one_site_a_new_one_is_4_db_less_certain():
    found = estimate_uncertainty(PATHS, 3 * UNIT, None)
    assert found.new_site_db == pytest.approx(np.sqrt(9 + 16 + 16), rel=0.03)


@pytest.mark.parametrize("already_held", [0.0, 10.0])
def test_sigma_is_right_both_where_kriging_is_sure_and_where_it_is_not(already_held):
    variance = np.resize([1.0, 64.0], COUNT)
    stated = variance + already_held
    found = estimate_uncertainty(PATHS, np.sqrt(variance) * UNIT, None, stated, already_held)
    assert found.sigma_db(PATHS, MEASURED, stated) == pytest.approx(np.sqrt(variance + 16), rel=0.04)


def test_a_kriging_variance_that_is_too_small_is_scaled_to_the_held_out_errors():
    paths, stated = PATHS.assign(spread_db=0.0), np.full(COUNT, 4.0)
    found = estimate_uncertainty(paths, 6 * UNIT, None, stated)
    assert found.sigma_db(paths, MEASURED, stated) == pytest.approx(6, rel=0.04)


def test_fading_within_a_square_reaches_the_summary_and_the_predicted_sigma(tmp_path):
    cells = network()
    stops = drive(cells, 300, 400, 3000, noise_db=3)
    readings = stops.loc[stops.index.repeat(30)]
    fading = np.random.default_rng(2).normal(0, 5, len(readings))
    readings = readings.assign(path_loss_db=readings.path_loss_db + fading)
    done = Calibrated(tmp_path, cells, HATA_ONLY + 'calibration.tunings = ["offset"]', drive=readings)
    assert done.record["shadowing"]["within_square_db"] == pytest.approx(5, rel=0.05)
    assert done.model.predict(stops).sigma_db.median() == pytest.approx(np.hypot(3, 5), rel=0.06)

import json

import numpy as np
import pandas as pd
import pytest

from fieldfit import load_model
from fieldfit.calibration.campaign import Campaign
from fieldfit.calibration.candidates import fit_split
from fieldfit.calibration.field import covariance
from fieldfit.calibration.settings import CalibrationSettings
from fieldfit.calibration.validation import Split
from fieldfit.points.paths import Network
from fieldfit.propagation import ModelOptions
from synthetic import GEOD, HATA_ONLY, Calibrated, drive, network


@pytest.fixture(scope="module")
def world():
    """Two sites whose sectors the cell table does not mention, under one field of shadowing."""
    truth = network(2, (40,))
    return truth.assign(azimuth_deg=None), drive(truth, 1500, 100, 1500, noise_db=2, shadow_db=6)


@pytest.fixture(scope="module")
def done(world, tmp_path_factory):
    cells, readings = world
    return Calibrated(tmp_path_factory.mktemp("local"), cells, HATA_ONLY, drive=readings[::2])


def test_local_learns_the_pattern_and_the_shadowing(done, world):
    unseen = world[1][1::2]
    error = unseen.path_loss_db - done.model.predict(unseen).predicted_path_loss_db
    assert done.best["tuning"] == "local" and done.row("full")["held_out_rmse_db"] > 9
    assert error.std() < 5 and abs(error.mean()) < 0.5


def test_sigma_holds_nine_readings_in_ten(done, world):
    unseen = world[1][1::2]
    predicted = done.model.predict(unseen)
    held = (unseen.path_loss_db - predicted.predicted_path_loss_db).abs() < 1.645 * predicted.sigma_db
    assert 0.85 < held.mean() < 0.95


def test_far_from_the_data_local_is_the_planning_model_and_sigma_has_grown(done):
    distance = np.array([500, 2200, 20_000.0])
    lon, lat, _ = GEOD.fwd([11] * 3, [48] * 3, [220] * 3, distance)
    predicted = done.model.predict(pd.DataFrame({"cell_id": "S0A", "lat": lat, "lon": lon}))
    planned = done.model.planning.loss_db(20.0) + done.model.survey.cell_offset_db[0]
    assert predicted.predicted_path_loss_db[2] == pytest.approx(planned, abs=0.01)
    assert predicted.sigma_db.is_monotonic_increasing and predicted.sigma_db[2] > 2 * predicted.sigma_db[0]
    assert predicted.extrapolated.tolist() == [False, True, True]


def test_the_saved_model_predicts_what_was_fitted(done):
    points = pd.read_parquet(done.file.parent / "predictions.parquet")
    again = done.model.predict(points[["cell_id", "lat", "lon", "distance_m"]])
    np.testing.assert_allclose(again.predicted_path_loss_db, points.predicted_path_loss_db, atol=0.01)


def test_a_new_or_moved_cell_gets_what_won_on_held_out_sites(done, world, tmp_path):
    cells = world[0].assign(cell_id=["S0A", "NEW"], height_m=[30, 30])
    cells.to_csv(tmp_path / "cells.csv", index=False)
    points = world[1][::50]
    predicted = load_model(done.file, cells=tmp_path / "cells.csv").predict(points.replace({"S1A": "NEW"}))
    assert predicted.new_cell.tolist() == (points.cell_id == "S1A").tolist()
    assert predicted.sigma_db[predicted.new_cell].min() > predicted.sigma_db[~predicted.new_cell].max()
    winner = min(done.record["models"], key=lambda row: row["held_out_sites_rmse_db"])
    assert json.loads(done.file.read_text())["new_site"]["tuning"] == winner["tuning"]

    cells.assign(lat=cells.lat + 0.02).to_csv(tmp_path / "cells.csv", index=False)
    assert load_model(done.file, cells=tmp_path / "cells.csv").predict(points[:5]).new_cell.all()


@pytest.mark.parametrize("scheme", ["areas", "sites"])
def test_no_fit_sees_its_test_fold(done, scheme):
    paths = pd.read_parquet(done.file.parent / "predictions.parquet")[::4].reset_index(drop=True)

    def predictions(paths):
        campaign = Campaign.of(paths, ["cost231-hata"], CalibrationSettings(), ModelOptions())
        hidden = campaign.folds[scheme] == 0
        fitted = fit_split(campaign, Split(scheme, ~hidden, hidden))
        found = {key: fitted.predicted_db(campaign, key) for key in fitted.formulas}
        return hidden, pd.DataFrame(found)

    hidden, before = predictions(paths)
    spoilt = paths.assign(
        path_loss_db=paths.path_loss_db + 50 * hidden, weakest_db=paths.weakest_db + 50 * hidden
    )
    assert before.shape[1] == 5
    pd.testing.assert_frame_equal(before, predictions(spoilt)[1])


def test_the_covariance_is_positive_definite_and_the_sum_of_its_parts(done):
    sets = done.model.field.places[np.random.default_rng(0).integers(0, 1000, (20, 30))]
    variances = np.arange(1.0, len(covariance.PARTS) + 1)
    matrices = covariance.covariances(sets, variances)
    left, right = np.random.default_rng(1).normal(size=(2, 20, 30))
    by_parts = variances @ covariance.SetPairs(sets).by_part(left, right)
    np.testing.assert_allclose(np.einsum("si,sij,sj->s", left, matrices, right), by_parts, atol=1)
    assert by_parts.std() > 1000
    assert np.linalg.eigvalsh(matrices).min() > 0


def test_exact_weights_krige_what_the_patterns_leave(done):
    field = done.model.field
    matrix = covariance.covariances(field.places[None], field.terms.variances)[0]
    assert matrix @ field.weights == pytest.approx(field.shadowing_db, abs=0.25)
    assert np.abs(field.terms.patterns).max() > 3


def test_shadowing_sigma_and_decorrelation_distance(tmp_path):
    cells = network()
    settings = HATA_ONLY + 'calibration.tunings = ["offset"]'
    found = Calibrated(tmp_path, cells, settings, drive=drive(cells, 6000, 300, 3000, shadow_db=6)).record[
        "shadowing"
    ]
    assert found["sigma_db"] == pytest.approx(6, rel=0.12)
    assert found["decorrelation_m"] == pytest.approx(120, rel=0.3)


def test_cells_on_one_mast_or_with_one_site_id_are_one_site(done):
    cells = pd.DataFrame(
        {"lat": [48, 48.00005, 48.1, 48.2, 48.3], "lon": 11.0, "site_id": [None, None, "X", "X", None]}
    )
    assert Network(cells, done.model.plane).sites().tolist() == [0, 0, 1, 1, 2]

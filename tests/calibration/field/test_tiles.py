"""A synthetic campaign that is made to take a city's way: fitted in tiles, and saved in two files."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

from fieldfit import InputError, load_model
from fieldfit.calibration.field import fitting, pattern_tiles, tiles
from fieldfit.calibration.field.field import LocalField
from fieldfit.calibration.formula import Formula
from fieldfit.calibration.full import fit_full, sample_rows
from fieldfit.calibration.settings import CalibrationSettings
from fieldfit.propagation import ModelOptions
from known_truth import paths_to, rms
from synthetic import HATA_ONLY, Calibrated, drive, network

CELLS = network(4, (0, 180))


@pytest.fixture(scope="module")
def readings():
    offsets = dict(zip(CELLS.cell_id, [4, -4, 0, 2, -2, 5, -5, 0], strict=True))
    found = drive(CELLS, 400, 100, 1500, noise_db=2, shadow_db=6)
    return found.assign(path_loss_db=found.path_loss_db + found.cell_id.map(offsets))


@pytest.fixture(scope="module")
def city(readings, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fitting, "MOST_IN_ONE_PIECE", 1500)
        patch.setattr(pattern_tiles, "_OWN_POINTS", 750)
        settings = HATA_ONLY + "calibration.folds = 2"
        return Calibrated(
            tmp_path_factory.mktemp("city"), CELLS, settings, drive=readings[readings.index % 4 > 0]
        )


@pytest.fixture(scope="module")
def points(city):
    return pd.read_parquet(city.file.parent / "predictions.parquet")


def test_tiles_predict_as_well_as_one_piece(city, readings, points):
    unseen = readings[::4]
    paths = city.model.network.paths(unseen[["lat", "lon"]].assign(cell=city.model.rows_of(unseen)))
    whole = fitting.fit_local(points, points.path_loss_db.to_numpy() - city.model.formula.loss_db(points))
    best = rms(unseen.path_loss_db - city.model.formula.loss_db(paths) - whole.correction(paths)[0])
    assert isinstance(city.model.field, tiles.TiledField) and isinstance(whole, LocalField)
    assert rms(unseen.path_loss_db - city.model.predict(unseen).predicted_path_loss_db) < best + 0.1 < 5


def test_the_saved_tiles_predict_what_was_fitted(city, points):
    again = city.model.predict(points[["cell_id", "lat", "lon", "distance_m"]][::5])
    # Rounding a stored position can change which point stands for a square.
    assert np.quantile(np.abs(again.predicted_path_loss_db - points.predicted_path_loss_db[::5]), 0.98) < 0.01


@pytest.mark.parametrize("cell", [0, 99])
def test_a_map_has_no_seams(city, points, cell):
    """Across borders and out into empty land, tiles give what all the points together give."""
    field = city.model.field
    table = np.concatenate([field.read(number) for number in range(len(field.tiles))])
    whole = LocalField(field.terms, table[:, :-1], table[:, -1], reach_m=tiles.REACH_M)
    along = np.linspace(-9000, 9000, 400)
    mast = points[points.cell == 0][["x_m", "y_m"]].mean().to_numpy()
    line = paths_to(mast + np.c_[along, 0.3 * along + 50], np.zeros(400, int), [tuple(mast)])
    line = line.assign(cell=cell, site=cell)
    found = field.correction(line)
    # A flat field would pass whatever the tiles did, so it must vary by a thousand times the tolerance.
    assert len(field.tiles) > 3 and np.ptp(found[0]) > 1
    np.testing.assert_allclose(found, whole.correction(line), atol=1e-3)


def test_a_prediction_reads_only_the_tiles_that_it_needs(city, readings):
    model = load_model(city.file)
    assert model.field.read.cache_info().misses == 0
    model.predict(readings[readings.cell_id == CELLS.cell_id[0]].nsmallest(1, "true_m"))
    assert 0 < model.field.read.cache_info().misses < len(model.field.tiles)


def test_a_missing_damaged_or_foreign_file_of_points_is_named(city, readings, tmp_path):
    model, beside = tmp_path / "model.json", tmp_path / "model-points.parquet"
    shutil.copy(city.file, model)
    with pytest.raises(InputError, match=r"model-points\.parquet.*missing"):
        load_model(model).predict(readings[:5])
    beside.write_bytes(city.file.with_name(beside.name).read_bytes()[:-200])
    with pytest.raises(InputError, match=r"model-points\.parquet.*damaged"):
        load_model(model).predict(readings[:5])
    shutil.copy(city.file.with_name(beside.name), beside)
    assert load_model(model).predict(readings[:5]).sigma_db.notna().all()
    document = json.loads(model.read_text())
    for tile in document["local"]["tiles"]:
        tile["crc32"] += 1
    model.write_text(json.dumps(document))
    with pytest.raises(InputError, match="another model's"):
        load_model(model).predict(readings[:5])


def test_offsets_come_from_all_the_points_when_the_rest_comes_from_a_sample(points):
    start, settings = Formula("cost231-hata", "none", ModelOptions()), CalibrationSettings()
    sample = sample_rows(points.cell.to_numpy(), 120)
    whole, alone, completed = (
        np.array(fit.formula.cell_offset_db) - np.mean(fit.formula.cell_offset_db)
        for fit in (
            fit_full(points, start, settings),
            fit_full(points.iloc[sample], start, settings),
            fit_full(points, start, settings, sample),
        )
    )
    assert rms(completed - whole) < 0.4 * rms(alone - whole)

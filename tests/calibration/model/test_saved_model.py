import json

import numpy as np
import pandas as pd
import pytest

from fieldfit import InputError, load_model, path_loss_db
from fieldfit.propagation import MODELS
from synthetic import LINES, NO_LOCAL, Calibrated, cost231, drive, network

CELLS = network(1, (90,), eirp_dbm=58.0)


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    readings = drive(CELLS, 150).eval("path_loss_db = path_loss_db + 7.5 + 3 * log10(true_m / 1000)")
    return Calibrated(tmp_path_factory.mktemp("saved"), CELLS, LINES, drive=readings)


@pytest.mark.parametrize("name", [name for name, model in MODELS.items() if not model.needs_terrain])
def test_every_model_recovers_known_coefficients_and_survives_saving(tmp_path, name):
    cells = network()
    readings = drive(cells, 40)
    km = readings.true_m / 1000
    readings["path_loss_db"] = path_loss_db(name, freq_mhz=1800, distance_km=km) - 4.25 + 6 * np.log10(km)
    done = Calibrated(
        tmp_path, cells, LINES + f'calibration.models = ["{name}"]\nprepare.square_m = 0', drive=readings
    )
    assert done.best["coefficients"] == pytest.approx({"k_db": -4.25, "slope_db": 6}, abs=1e-5)
    np.testing.assert_allclose(
        done.model.predict(readings).predicted_path_loss_db, readings.path_loss_db, atol=1e-5
    )


def test_predict_keeps_every_row_in_order_and_as_typed(done, cli, tmp_path):
    (tmp_path / "in.csv").write_text(
        "name;cell_id;lat;lon;distance_m\n007;S0A;;;1000\n=1+1;S0A;48.0089936;11;\nx;ELSE;48;11.01;\ny;S0A;bad;11;\n"
    )
    outcome = cli("predict", done.file, tmp_path / "in.csv", "-o", tmp_path / "out.csv")
    table = pd.read_csv(tmp_path / "out.csv", dtype={"name": str})
    assert outcome.status == 0 and "line 4" in outcome.err and "--cells" in outcome.err
    assert table.name.tolist() == ["007", "'=1+1", "x", "y"]
    # The second row is 1 km north, 90° off the beam, where the pattern takes 12 (90/65)² dB.
    expected = [cost231(1000) + 7.5, cost231(1000) + 7.5 + 23.006, np.nan, np.nan]
    np.testing.assert_allclose(table.predicted_path_loss_db, expected, atol=0.02)
    np.testing.assert_allclose(table.predicted_level_dbm, 58 - np.array(expected), atol=0.02)
    assert table.prediction_note.notna().tolist() == [False, False, True, True]


def test_a_change_of_power_moves_levels_and_not_losses(done, tmp_path):
    CELLS.assign(eirp_dbm=61.0).to_csv(tmp_path / "cells.csv", index=False)
    point = pd.DataFrame({"cell_id": ["S0A"], "distance_m": 1000})
    predicted = load_model(done.file, cells=tmp_path / "cells.csv").predict(point).iloc[0]
    assert predicted.predicted_level_dbm == pytest.approx(61 - cost231(1000) - 7.5, abs=0.01)
    assert not predicted.new_cell


def test_unknown_power_is_absorbed_and_said(tmp_path):
    cells = network()
    readings = drive(cells, 60).eval("level_dbm = 47 - path_loss_db").drop(columns="path_loss_db")
    done = Calibrated(tmp_path, cells, LINES, drive=readings)
    assert (
        any("k absorbs" in warning for warning in done.result.warnings) and not done.model.planning.absolute
    )
    np.testing.assert_allclose(
        done.model.predict(readings).predicted_level_dbm, readings.level_dbm, atol=0.01
    )


def test_the_planning_curve_is_the_main_beam(done):
    curve = done.model.planning
    np.testing.assert_allclose(curve.loss_db([1, 0.1]), [cost231(1000) + 7.5, cost231(100) + 4.5], atol=0.02)
    assert curve.warnings(1) == [] and len(curve.warnings(9, freq_mhz=900)) == 2


def test_the_spm_export_gives_the_tuned_loss(tmp_path):
    cells = network(4).assign(height_m=[15, 25, 40, 60.0])
    readings = drive(cells, 80).eval("path_loss_db = path_loss_db - 5 + 4 * log10(true_m / 1000)")
    (band,) = Calibrated(tmp_path, cells, NO_LOCAL, drive=readings).record["spm"]
    k, lg_d, lg_h = band["coefficients"], np.log10(2000), np.log10(40)
    typed = (
        k["k1"]
        + k["k2"] * lg_d
        + k["k3"] * lg_h
        + k["k5"] * lg_d * lg_h
        + k["k6"] * 1.5
        + k["k7"] * np.log10(1.5)
    )
    assert typed == pytest.approx(cost231(2000, 40) - 5 + 4 * np.log10(2), abs=0.02)
    assert k["k2"] == pytest.approx(48.9, abs=0.01) and band["difference_db"] < 0.02


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 4}, "format_version 4 is newer"),
        ({"model": "nonsense"}, "damaged"),
        ({"uncertainty": {}}, "measured_db is missing"),
        ({"cells": []}, "damaged"),
    ],
)
def test_a_newer_or_damaged_model_is_refused(done, tmp_path, change, message):
    (tmp_path / "model.json").write_text(json.dumps(json.loads(done.file.read_text()) | change))
    with pytest.raises(InputError, match=message):
        load_model(tmp_path / "model.json")

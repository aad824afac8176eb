"""What release 39b7b99 documented still imports and runs, and what it stored still opens."""

import inspect
import json
import shutil
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer.main

import fieldfit
from fieldfit.cli.app import app

STORED = Path(__file__).parent / "stored/1"
INTERFACE = json.loads((STORED / "interface.json").read_text())
PREDICTED = ["predicted_path_loss_db", "sigma_db", "predicted_level_dbm"]


@pytest.mark.parametrize(("path", "arguments"), INTERFACE["names"].items(), ids=list(INTERFACE["names"]))
def test_every_documented_name_imports_and_keeps_its_arguments(path, arguments):
    module, _, name = path.rpartition(".")
    found = getattr(import_module(module), name)
    if hasattr(found, "model_fields"):
        assert set(arguments) <= {field.alias or key for key, field in found.model_fields.items()}
    elif arguments:
        assert list(inspect.signature(found).parameters)[: len(arguments)] == arguments


@pytest.mark.parametrize(("command", "flags"), INTERFACE["commands"].items(), ids=list(INTERFACE["commands"]))
def test_every_command_keeps_its_flags(command, flags):
    parameters = typer.main.get_command(app).commands[command].params
    assert set(flags) <= {flag for given in parameters for flag in (*given.opts, *given.secondary_opts)}


@pytest.mark.parametrize(
    ("folder", "file"), [(".", "model.json"), ("project", "reports/model.json"), ("../2", "model.json")]
)
def test_a_stored_model_predicts_as_when_it_was_stored(folder, file):
    stored = pd.read_csv(STORED / folder / "predicted.csv")
    predicted = fieldfit.load_model(STORED / folder / file).predict(stored)
    pd.testing.assert_frame_equal(predicted[PREDICTED], stored[PREDICTED], atol=0.002, rtol=0)
    assert fieldfit.compare_runs(STORED / folder, STORED / folder).files == ()


def test_a_stored_planning_model_predicts_as_when_it_was_stored():
    stored = pd.read_csv(STORED / "../2/predicted.csv")
    predicted = fieldfit.load_model(STORED / "../2/model.json").predict(stored, planning=True)
    np.testing.assert_allclose(predicted["predicted_path_loss_db"], stored["planning_db"], atol=0.002)


def test_a_stored_local_model_keeps_its_planning_curve():
    model = fieldfit.load_model(STORED / "project/reports/model.json")
    assert model.tuning == "local" and model.planning.sigma_db == pytest.approx(6.7613, abs=1e-4)
    np.testing.assert_allclose(model.planning.loss_db([0.2, 0.5]), [111.5758, 125.5932], atol=1e-3)


def test_a_stored_project_runs_again_on_its_settings(tmp_path):
    folder = shutil.copytree(STORED / "project", tmp_path / "project")
    before = json.loads((folder / "reports/summary.json").read_text())
    tables = {name: pd.read_parquet(folder / "processed" / name) for name in ("readings", "points.parquet")}
    after = fieldfit.run(folder).summary
    assert after.keys() >= before.keys() and after["best"].keys() >= before["best"].keys()
    assert [after[key] for key in ("title", "rows", "points")] == [
        before[key] for key in ("title", "rows", "points")
    ]
    assert {row["model"] for row in after["models"]} == {"cost231-hata"}
    for name, table in tables.items():
        again = pd.read_parquet(folder / "processed" / name)
        pd.testing.assert_frame_equal(again[table.columns], table, check_categorical=False, check_dtype=False)
    assert fieldfit.compare_runs(STORED / "project", folder).files == ()

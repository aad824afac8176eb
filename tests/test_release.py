"""What releases 39b7b99 and 7ddac64 documented still imports and runs, and what they stored still opens."""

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
from fieldfit.config import flattened
from fieldfit.project.settings import Settings

STORED = Path(__file__).parent / "stored/1"
INTERFACES = [json.loads((STORED / folder / "interface.json").read_text()) for folder in (".", "../2")]
PREDICTED = ["predicted_path_loss_db", "sigma_db", "predicted_level_dbm"]
SECOND = [("../2", "model.json"), ("../2/project", "reports/model.json")]


def released(part):
    return [pytest.param(*entry, id=entry[0]) for own in INTERFACES for entry in own[part].items()]


@pytest.mark.parametrize(("path", "arguments"), released("names"))
def test_every_documented_name_imports_and_keeps_its_arguments(path, arguments):
    module, _, name = path.rpartition(".")
    found = getattr(import_module(module), name)
    if hasattr(found, "model_fields"):
        assert set(arguments) <= {field.alias or key for key, field in found.model_fields.items()}
    elif arguments:
        assert list(inspect.signature(found).parameters)[: len(arguments)] == arguments


@pytest.mark.parametrize(("command", "flags"), released("commands"))
def test_every_command_keeps_its_flags(command, flags):
    parameters = typer.main.get_command(app).commands[command].params
    assert set(flags) <= {flag for given in parameters for flag in (*given.opts, *given.secondary_opts)}


def test_every_setting_keeps_its_name():
    assert set(INTERFACES[1]["settings"]) <= flattened(Settings().model_dump(by_alias=True)).keys()


@pytest.mark.parametrize(
    ("folder", "file"), [(".", "model.json"), ("project", "reports/model.json"), *SECOND]
)
def test_a_stored_model_predicts_as_when_it_was_stored(folder, file):
    stored = pd.read_csv(STORED / folder / "predicted.csv")
    predicted = fieldfit.load_model(STORED / folder / file).predict(stored)
    pd.testing.assert_frame_equal(predicted[PREDICTED], stored[PREDICTED], atol=0.002, rtol=0)
    assert fieldfit.compare_runs(STORED / folder, STORED / folder).files == ()


@pytest.mark.parametrize(("folder", "file"), SECOND)
def test_a_stored_planning_model_predicts_as_when_it_was_stored(folder, file):
    stored = pd.read_csv(STORED / folder / "predicted.csv")
    predicted = fieldfit.load_model(STORED / folder / file).predict(stored, planning=True)
    np.testing.assert_allclose(predicted["predicted_path_loss_db"], stored["planning_db"], atol=0.002)


def test_a_stored_local_model_keeps_its_planning_curve():
    model = fieldfit.load_model(STORED / "project/reports/model.json")
    assert model.tuning == "local" and model.planning.sigma_db == pytest.approx(6.7613, abs=1e-4)
    np.testing.assert_allclose(model.planning.loss_db([0.2, 0.5]), [111.5758, 125.5932], atol=1e-3)


def test_a_stored_planning_model_keeps_its_curve_over_typical_ground():
    curve = fieldfit.load_model(STORED / "../2/project/reports/model.json").planning
    assert curve.sigma_db == pytest.approx(8.4458, abs=1e-4)
    np.testing.assert_allclose(
        curve.loss_db([0.01, 0.2, 0.5, 30]), [59.9435, 99.8960, 114.6504, 187.4454], atol=1e-3
    )


def keys_of(document, prefix=""):
    """Every dotted key, looking into a list's first entry. Fitted terms differ from fit to fit."""
    if isinstance(document, list):
        return keys_of(document[0], prefix) if document else set()
    if not isinstance(document, dict) or prefix.endswith(("coefficients.", "intervals.")):
        return set()
    return {
        name for key, own in document.items() for name in (prefix + key, *keys_of(own, f"{prefix}{key}."))
    }


@pytest.mark.parametrize("project", ["project", "../2/project"])
def test_a_stored_project_runs_again_on_its_settings(tmp_path, project):
    folder = shutil.copytree(STORED / project, tmp_path / "project")
    before = json.loads((folder / "reports/summary.json").read_text())
    tables = {name: pd.read_parquet(folder / "processed" / name) for name in ("readings", "points.parquet")}
    after = fieldfit.run(folder).summary
    assert keys_of(before) - keys_of(after) == set()
    assert [after[key] for key in ("title", "rows", "points")] == [
        before[key] for key in ("title", "rows", "points")
    ]
    assert {row["model"] for row in after["models"]} == {"cost231-hata"}
    for name, table in tables.items():
        again = pd.read_parquet(folder / "processed" / name)
        pd.testing.assert_frame_equal(again[table.columns], table, check_categorical=False, check_dtype=False)
    assert fieldfit.compare_runs(STORED / project, folder).files == ()

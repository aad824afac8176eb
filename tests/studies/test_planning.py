"""Planning on a saved model, tuned on a synthetic campaign whose true loss is known."""

import math
import shutil

import numpy as np
import pandas as pd
import pytest

from fieldfit import InputError, load_model, run
from fieldfit.studies.planning import run_budget, run_plan

AT_1_KM_DB, SLOPE_DB, SIGMA_DB = 120, 30, 5


def calibrated(folder, **cell):
    random = np.random.default_rng(7)
    distance_m = np.geomspace(200, 4000, 400)
    loss_db = AT_1_KM_DB + SLOPE_DB * np.log10(distance_m / 1000) + random.normal(0, SIGMA_DB, 400)
    (folder / "raw").mkdir()
    cells = {"cell_id": ["A"], "lat": 35.1, "lon": 33.9, "height_m": 30, "freq_mhz": 900, **cell}
    pd.DataFrame(cells).to_csv(folder / "raw/cells.csv", index=False)
    readings = {"cell_id": "A", "distance_m": distance_m, "level_dbm": 50 - loss_db}
    pd.DataFrame(readings).to_csv(folder / "raw/drive.csv", index=False)
    run(folder)
    return folder / "reports/model.json"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    return calibrated(tmp_path_factory.mktemp("tuned"), eirp_dbm=50)


def test_range_uses_the_tuned_loss_and_the_measured_sigma(cli, saved):
    result = cli("range", "--max-loss-db", 130, "--model", saved, "--edge-probability", 0.9, "--json").json
    assert result["model"]["sigma_db"] == load_model(saved).planning.sigma_db > 0.9 * SIGMA_DB
    assert result["margin_db"] == pytest.approx(1.2816 * result["model"]["sigma_db"], rel=1e-3)
    true_loss_db = AT_1_KM_DB + SLOPE_DB * math.log10(result["range_km"])
    assert true_loss_db == pytest.approx(130 - result["margin_db"], abs=1)
    assert load_model(saved).planning.loss_db(result["range_km"]) == pytest.approx(
        130 - result["margin_db"], abs=0.01
    )
    assert result["warnings"] == []


@pytest.mark.parametrize(
    ("options", "flag"),
    [
        (["--max-loss-db", 145], "outside the measured distances"),
        (["--freq-mhz", 1800], "outside the measured frequencies"),
        (["--rx-height-m", 5], "tuned with receivers at 1.5 m"),
        (["--sigma-db", 9], "replaces the measured"),
    ],
)
def test_leaving_what_was_measured_is_flagged(cli, saved, options, flag):
    result = cli("range", "--max-loss-db", 125, "--model", saved, *options, "--json").json
    assert any(flag in warning for warning in result["warnings"])


def test_a_saved_model_keeps_its_own_options(cli, saved):
    outcome = cli("range", "--max-loss-db", 125, "--model", saved, "--environment", "open")
    assert (outcome.status, "environment cannot be set" in outcome.err) == (2, True)


def test_a_saved_model_displaces_a_files_model_and_sigma(root, saved):
    changes = {"propagation": {"model": saved}}
    budget = run_budget(root / "examples/planning/mawjoud-link.toml", changes=changes)
    assert budget.model.sigma_db == load_model(saved).planning.sigma_db
    assert budget.range_km == pytest.approx(10 ** (10 / SLOPE_DB), rel=0.08)
    plan = run_plan(
        root / "examples/planning/three-zones.toml", changes=changes | {"limits": {"min_sir_db": 9}}
    )
    assert {zone.model.sigma_db for zone in plan.optimum.zones} == {budget.model.sigma_db}


@pytest.mark.parametrize("where", ["propagation", "zone"])
def test_paths_in_a_file_start_from_its_folder(saved, tmp_path, monkeypatch, where):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plans").mkdir()
    shutil.copy(saved, "plans/tuned.json")
    (tmp_path / "plans/limits.csv").write_text("fmin_mhz,fmax_mhz,power_density_w_m2\n100,3000,0.1\n")
    top, own = ("tuned.json", "") if where == "propagation" else ("hata", 'model = "tuned.json", ')
    (tmp_path / "plans/area.toml").write_text(
        f'propagation = {{ model = "{top}" }}\n'
        f"zones = [{{ {own}population = 100, area_km2 = 2.598 }}]\n"
        "capacity.channels_per_site = 100\n"
        'limits.limit_table = "limits.csv"\n'
    )
    plan = run_plan("plans/area.toml")
    assert plan.headline.zones[0].eirp_dbm == pytest.approx(AT_1_KM_DB - 102, abs=1)
    assert plan.limit_w_m2 == {"Area": 0.1}


def test_a_model_tuned_without_a_known_power_is_refused(root, tmp_path):
    changes = {"propagation": {"model": calibrated(tmp_path)}}
    with pytest.raises(InputError, match=r"model\.json: this model was tuned without a known transmit power"):
        run_budget(root / "examples/planning/mawjoud-link.toml", changes=changes)

"""The synthetic projects that release 7ddac64 got wrong, through the commands."""

import io
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fieldfit
from synthetic import drive, network


@pytest.fixture
def case(shared, tmp_path, monkeypatch):
    """Calibrate a case, and work in its folder. Returns the run."""

    def run(name, until="calibrate"):
        monkeypatch.chdir(
            shutil.copytree(shared / "cases/models" / name, tmp_path / name, copy_function=shutil.copyfile)
        )
        (tmp_path / name).chmod(0o755)
        return fieldfit.run(".", until=until)

    return run


MODEL = "processed/tuned_model.json"


@pytest.fixture
def predict(cli):
    def run(*arguments):
        done = cli("predict", MODEL, *arguments)
        assert done.status == 0, done.err
        return pd.read_csv(io.StringIO(done.out), dtype={"prediction_note": "str"}).fillna(
            {"prediction_note": ""}
        ), done.err

    return run


def test_lost_packets_do_not_stretch_the_coverage(case, cli, predict):
    case("lost-packets-map")
    options = "--cells new.csv --level-dbm -125 --radius-km 10 --resolution-m 300 --json"
    summary = cli("coverage", MODEL, *options.split()).json
    assert 65 <= summary["change"]["covered_before_km2"] <= 125
    assert any("map model does not pass" in text for text in summary["warnings"])
    np.testing.assert_allclose(
        predict("distances.csv")[0].predicted_path_loss_db, [122.2, 139.9, 148.2, 157.6], atol=3.5
    )


def test_a_link_loses_the_same_both_ways(case, predict):
    case("link-height")
    found, _ = predict("links.csv", "--planning")
    low, there, back = found.predicted_path_loss_db
    # Free space over 6 km at 868 MHz.
    assert there == pytest.approx(back, abs=0.01) and 106.8 < there < low
    assert ["height was not measured" in note for note in found.prediction_note] == [False, True, True]


def test_a_high_receiver_gains_no_more_than_at_the_end_of_hata_s_range():
    cells = network(eirp_dbm=55)
    result = fieldfit.tune(
        drive(cells, 40).filter(regex="^(?!true)"), cells, models=["cost231-hata"], tunings=["offset"]
    )
    places = pd.DataFrame({"distance_m": 3000, "rx_height_m": [1.5, 10, 25]})
    for planning in (False, True):
        loss_db = result.predict(places, planning).predicted_path_loss_db
        np.testing.assert_allclose(loss_db[0] - loss_db[1:], (1.1 * np.log10(1800) - 0.7) * 8.5, atol=0.01)


def test_a_drone_s_campaign_is_not_tuned_on_hata(shared):
    folder = shared / "campaigns/uav-4900"
    readings, cells = fieldfit.read(folder / "before/readings.csv")[::12], fieldfit.read(folder / "cells.csv")
    result = fieldfit.tune(readings, cells, tunings=["offset", "full"], folds=2)
    assert result.outcome.planning.model == "free-space" and result.outcome.planning.rmse_db < 10
    assert result.comparison.rmse_db.max() < 100


def test_a_cell_turned_up_to_its_twin_s_tilt_gets_its_twin_s_level(case, predict):
    case("uptilt")
    turned = predict("places.csv", "--cells", "tilt.csv")[0].iloc[0]
    assert turned.predicted_level_low_dbm < -71.6 < turned.predicted_level_high_dbm
    assert turned.predicted_level_dbm == pytest.approx(-71.6, abs=2)


def test_every_row_and_column_of_a_change_is_applied_or_named(case, cli, predict):
    case("whatif-slips")
    for name, cause in {"ghz.csv": "looks like GHz", "high.csv": "above the sea"}.items():
        refused = cli("predict", MODEL, "places.csv", "--cells", name)
        assert refused.status == 2 and f"{name}, line 2" in refused.err and cause in refused.err
    before = predict("places.csv")[0].predicted_level_dbm
    for planning in ((), ("--planning",)):
        said = predict("places.csv", "--cells", "misspelt.csv", *planning)[1]
        assert "not read; check their spelling: tilt_dge" in said and "rows change nothing: A" in said
    said = predict("places.csv", "--cells", "power.csv")[1]
    assert all(f"{name} was not stated before" in said for name in ("power_dbm", "feeder_loss_db"))
    off = predict("places.csv", "--cells", "off.csv")[0]
    assert np.isnan(off.predicted_level_dbm[0]) and off.prediction_note[0] == "its cell is switched off"
    assert off.predicted_level_dbm[1] == pytest.approx(before[1] + 3, abs=0.001)


def test_a_cell_that_is_switched_off_loses_its_area(case, cli, tmp_path):
    case("whatif-slips")
    (tmp_path / "off.csv").write_text("cell_id,active\nA,no\n")
    options = ["coverage", MODEL, "--level-dbm", -80, "--resolution-m", 100, "--json"]
    whole, change = cli(*options).json, cli(*options, "--cells", tmp_path / "off.csv").json["change"]
    assert change["covered_before_km2"] == pytest.approx(whole["covered_km2"]) and change["cells"] == {
        "A": "switched off"
    }
    assert change["gained_km2"] == 0 < change["lost_km2"]
    (tmp_path / "off.csv").write_text("cell_id,active\nA,no\nB,no\nC,no\n")
    assert "switches off every cell" in cli(*options, "--cells", tmp_path / "off.csv").err


def test_new_sites_get_a_model_near_the_best(case):
    summary = case("wins-there", until="report").summary
    errors = {(row["model"], row["tuning"]): row["held_out_sites_rmse_db"] for row in summary["models"]}
    assert errors[tuple(summary["new_site"].values())] == min(errors.values()) < 8.4


@pytest.mark.parametrize(
    ("name", "cause"), [("planning-passes-one-spot", "under 5 places"), ("constant-level", "does not vary")]
)
def test_nothing_passes_without_evidence(case, name, cause):
    case(name)
    model = fieldfit.load_model(MODEL)
    assert all(
        not verdict.passed and cause in verdict.reasons[0] for verdict in (model.verdict, model.map_verdict)
    )


def test_a_stray_fix_is_named_and_stretches_nothing(case, predict):
    result = case("gps-jump")
    assert any("drive.csv line 72 (55.1 km)" in text for text in result.warnings)
    assert predict("places.csv")[0].prediction_note[0] == "outside the measured distances"
    record = json.loads(Path("processed/prepare.json").read_text(encoding="utf-8"))
    assert record["used"] + sum(record["set_aside"].values()) == 180 == record["used"] + 1


def test_a_far_reading_whose_level_shows_its_distance_is_kept():
    cells = network(eirp_dbm=55)
    readings = pd.concat([drive(cells, 60, 100, 1000, noise_db=3), drive(cells, 1, 9000, 9001)]).iloc[:, :4]
    assert len(fieldfit.tune(readings, cells, models=["cost231-hata"], tunings=["offset"]).points) == 61

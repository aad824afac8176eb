"""The public campaigns, from their files as published."""

import ast
import json
import shutil

import pandas as pd
import pytest

from fieldfit import InputError, run
from synthetic import HATA_ONLY, LINES, NO_LOCAL, Calibrated, project

OTA = "cell_id,lat,lon,height_m,freq_mhz\nota,6.675086,3.162853,30,1800\n"


def with_files(folder, *files):
    (folder / "raw").mkdir()
    for file in files:
        shutil.copyfile(file, folder / "raw" / file.name)
    return folder


@pytest.mark.parametrize("name", ["dataset.csv", "mmc2.xlsx"])
def test_ota_gives_its_published_figures(tmp_path, shared, name):
    settings = LINES + 'input.distance_unit = "m"\nprepare.square_m = 0\nfilters.min_distance_m = 0'
    done = Calibrated(with_files(tmp_path, shared / "campaigns/ota-1800" / name), OTA, settings)
    assert done.result.points == 3616
    assert [done.row(t)["rmse_db"] for t in ("none", "offset", "slope")] == pytest.approx(
        [26.48, 12.01, 8.11], abs=0.1
    )
    assert done.row("offset")["coefficients"]["k_db"] == pytest.approx(23.6, abs=0.1)


def test_recife_stops_until_its_longitudes_are_mended_and_then_shows_the_turned_sector(tmp_path, shared):
    folder = with_files(tmp_path, *(shared / "campaigns/recife-centre-1800").iterdir())
    settings = NO_LOCAL + 'input.columns.path_loss_db = "PLreal"'
    with pytest.raises(InputError, match=r"BTS_01.*BTS_02.*BTS_03") as stop:
        Calibrated(folder, settings=settings)
    assert "BTS_04" not in str(stop.value)
    table = folder / "raw/BTSs_Data.csv"
    table.write_text(table.read_text().replace("-3.489", "-34.89"))
    found = Calibrated(folder, settings=settings).findings
    assert found["azimuth", "BTS_03"]["value"] == pytest.approx(280, abs=20)
    assert not {cell for _, cell in found} & {"BTS_01", "BTS_02"}


def test_hills_runs_with_its_terrain(tmp_path, shared):
    source = shared / "campaigns/hills-2600"
    files = sorted((source / "cells").iterdir())[:6]
    names = {
        "Cell Index": "cell_id",
        "Cell X": "x",
        "Cell Y": "y",
        "Height": "height_m",
        "Azimuth": "azimuth_deg",
    }
    names |= {"Frequency Band": "freq_mhz", "RS Power": "rs_power_dbm"}
    cells = pd.concat(pd.read_csv(file, nrows=1) for file in files)[list(names)].rename(columns=names)
    shutil.copytree(
        source / "terrain", with_files(tmp_path, *files) / "raw/terrain", copy_function=shutil.copyfile
    )
    done = Calibrated(tmp_path, cells, NO_LOCAL + "input.epsg = 32648")
    assert done.result.rows_read == sum(len(pd.read_csv(file)) for file in files)
    assert done.record["terrain"]["used"] and done.row("slope", "epstein-peterson")
    assert done.row("full")["held_out_rmse_db"] < done.row("slope")["held_out_rmse_db"]
    first = pd.read_parquet(tmp_path / "processed/points.parquet").iloc[0]
    assert first.reference_dbm == 9.2 and first.assumed_power


def test_powder_runs_with_a_column_for_each_receiver(tmp_path, shared):
    source = shared / "campaigns/powder-462"
    places = ast.literal_eval((source / "location_coordinates.json").read_text())
    cells = pd.DataFrame(
        [(name, *at) for name, at in places.items() if at], columns=["cell_id", "lat", "lon"]
    )
    settings = NO_LOCAL + HATA_ONLY.replace("cost231-", "")
    settings += '[input]\nmissing = -101\n[[input.files]]\nmatch = "single_tx.csv"\n'
    settings += 'columns = {lat = "tx_x_coord", lon = "tx_y_coord"}'
    done = Calibrated(
        with_files(tmp_path, source / "single_tx.csv"), cells.assign(height_m=10, freq_mhz=462.7), settings
    )
    assert (
        done.best["tuning"] == "full"
        and done.best["held_out_rmse_db"] < done.row("slope", "hata")["held_out_rmse_db"]
    )
    assert not done.model.cells.set_index("cell_id").measured["cellsdr1-smt-comp"]
    assert any(kind == "noise-floor" for kind, _ in done.findings)


def test_a_project_with_no_cell_table_gets_the_exposure_report_alone(tmp_path, root, check_page):
    project(with_files(tmp_path, root / "examples/exposure/campus-survey.csv"))
    result = run(tmp_path)
    assert result.best is None and not (tmp_path / "reports/model.json").exists()
    points = json.loads((tmp_path / "reports/exposure.json").read_text())["points"]
    worst = max(points, key=lambda point: point["exposure_ratio"])
    assert worst["point_id"] == "5" and worst["exposure_ratio"] == pytest.approx(7.7e-5, rel=0.02)
    assert "campus-survey.csv" in check_page(result.report)

"""`read` and `tune`, on synthetic tables and on the example's files."""

import shutil

import numpy as np
import pandas as pd
import pytest

import fieldfit
from fieldfit import InputError
from synthetic import cost231, drive, network, project

QUICK = {"models": ["cost231-hata"], "tunings": ["offset", "slope"]}


@pytest.fixture(scope="module")
def tables():
    """Three sites, whose loss is COST-231 Hata + 5 dB."""
    cells = network(3, (0, 180), eirp_dbm=55.0)
    readings = drive(cells, 60, noise_db=2, shadow_db=3).eval("level_dbm = 50 - path_loss_db")
    return readings[["cell_id", "lat", "lon", "level_dbm"]], cells


@pytest.fixture(scope="module")
def result(tables):
    return fieldfit.tune(*tables, folds=3)


def test_tune_gives_the_comparison_and_the_model_of_run(tmp_path, tables, result):
    readings, cells = tables
    folder = project(tmp_path, cells, "calibration.folds = 3", drive=readings)
    ran = fieldfit.run(folder)
    written = pd.read_csv(folder / "reports/comparison.csv")
    from_files = [fieldfit.read(folder / "raw" / name) for name in ("drive.csv", "cells.csv")]
    stored = [pd.read_parquet(folder / "processed" / name) for name in ("readings", "cells.parquet")]
    for own in (result, fieldfit.tune(*from_files, folds=3), fieldfit.tune(*stored, folds=3)):
        pd.testing.assert_frame_equal(own.comparison, written, atol=1e-4, rtol=0)
    assert [n.kind for n in result.notices] == [n.kind for n in ran.notices]
    pd.testing.assert_frame_equal(
        result.predict(readings),
        fieldfit.load_model(folder / "reports/model.json").predict(readings),
        atol=1e-3,
    )


@pytest.mark.parametrize("tuning", ["none", "offset", "slope", "full", "local"])
def test_every_fit_has_one_shape_and_agrees_with_its_row(result, tuning):
    fit = result.fit("cost231-hata", tuning)
    row = result.comparison.set_index(["model", "tuning"]).loc["cost231-hata", tuning]
    assert list(fit.conf_int().index) == list(fit.params.index) and fit.summary().as_text()
    if tuning == "none":
        assert fit.params.empty
    else:
        low, high = fit.conf_int().loc["k_db"]
        assert [low, fit.params["k_db"], high] == pytest.approx(list(row[["k_db_low", "k_db", "k_db_high"]]))
        assert low < 5 < high < low + 6 and "k_db" in str(fit.summary())


@pytest.mark.parametrize("planning", [False, True])
def test_a_saved_result_predicts_as_it_did(tmp_path, tables, result, planning):
    result.save(tmp_path / "model.json")
    again = fieldfit.load_model(tmp_path / "model.json").predict(tables[0], planning)
    pd.testing.assert_frame_equal(again, result.predict(tables[0], planning), atol=1e-3)


def test_the_order_of_the_cells_changes_nothing(tables, result):
    again = fieldfit.tune(tables[0], tables[1][::-1], folds=3)
    pd.testing.assert_frame_equal(again.comparison, result.comparison, rtol=1e-12, atol=1e-12)
    assert again.outcome.planning == result.outcome.planning


def test_a_table_is_read_as_its_file_would_be():
    """Its headings give the units, its index may hold the ids, and a bad row is named."""
    km = np.geomspace(0.1, 3, 12)
    readings = pd.DataFrame({"Cell": 7.0, "Distance (km)": km, "RxLev [dBm]": 50 - cost231(1000 * km) - 4})
    readings.loc[3, "RxLev [dBm]"] = -999
    cells = pd.DataFrame({"cell_id": [7], "height_m": 30, "freq_ghz": 1.8, "eirp_dbm": 50}).set_index(
        "cell_id"
    )
    before = readings.copy()
    result = fieldfit.tune(readings, cells, **QUICK)
    assert result.fit("cost231-hata").params["k_db"] == pytest.approx(4) and len(result.points) == 11
    assert [n.split(":")[0] for n in result.notices if n.kind == "rejected"] == ["the readings table, line 5"]
    pd.testing.assert_frame_equal(readings, before)


def test_the_receiving_antenna_and_the_floor_are_settings_of_read_or_tune(tmp_path, tables):
    tables[0].to_csv(tmp_path / "drive.csv", index=False)
    readings = fieldfit.read(tmp_path / "drive.csv")
    plain, with_gain = (
        fieldfit.tune(readings, tables[1], **QUICK, **own) for own in ({}, {"antenna_gain_dbi": 6})
    )
    assert with_gain.fit("cost231-hata").params["k_db"] - plain.fit("cost231-hata").params[
        "k_db"
    ] == pytest.approx(6)
    assert fieldfit.tune(readings, tables[1], **QUICK, noise_floor_dbm=-100).points.level_dbm.min() > -100
    in_parts = pd.concat(
        [
            fieldfit.read(tmp_path / "drive.csv", antenna_gain_dbi=6)[own]
            for own in (slice(99), slice(99, None))
        ]
    )
    pd.testing.assert_frame_equal(
        fieldfit.tune(in_parts, tables[1], **QUICK).comparison, with_gain.comparison
    )
    with pytest.raises(InputError, match=r"level_offset_db to read"):
        fieldfit.tune(readings, tables[1], level_offset_db=3)
    with pytest.raises(InputError, match=r"drive.csv, line 3: .*level_dbm is outside"):
        fieldfit.tune(readings.assign(level_dbm=readings.level_dbm.mask(readings.index == 1, 99)), tables[1])


def test_read_gives_cells_the_positions_of_their_sites(tmp_path):
    (tmp_path / "cells.csv").write_text("cell_id,site_id,height_m,freq_mhz\nA,S,30,900\n")
    (tmp_path / "sites.csv").write_text("site_id,lat,lon\nS,48.5,11.25\n")
    assert fieldfit.read(tmp_path)[["cell_id", "lat", "lon"]].to_numpy().tolist() == [["A", 48.5, 11.25]]


def test_read_warns_of_rejected_rows(tmp_path):
    (tmp_path / "log.csv").write_text("distance_m,level_dbm\n100,-60\n200,oops\n300,-80\n")
    with pytest.warns(UserWarning, match=r"log.csv, line 3: unreadable number.*1 row rejected"):
        assert list(fieldfit.read(tmp_path.glob("*.csv")).line) == [2, 4]


def test_the_example_s_files_and_terrain_give_the_comparison_of_its_run(root, tmp_path):
    shutil.copytree(root / "raw", tmp_path / "raw")
    (tmp_path / "fieldfit.toml").write_text('calibration.tunings = ["offset"]')
    best = fieldfit.run(tmp_path, until="calibrate").best
    readings, cells = fieldfit.read(tmp_path / "raw"), fieldfit.read(tmp_path / "raw/cells.csv")
    result = fieldfit.tune(readings, cells, terrain=tmp_path / "raw/terrain", tunings=["offset"])
    first = result.comparison.iloc[0]
    assert (first.model, first.points) == (best["model"], best["points"])
    assert (first.k_db, first.held_out_rmse_db) == pytest.approx(
        (best["coefficients"]["k_db"], best["held_out_rmse_db"])
    )
    assert not result.predict(result.points).terrain_missing.any()


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda r, c: fieldfit.tune(r, c, fold=4), "did you mean 'folds'"),
        (lambda r, c: fieldfit.tune(r, c, folds=1), "folds: should be greater"),
        (lambda r, c: fieldfit.tune("drive.csv", c), "readings must be a DataFrame"),
        (lambda r, c: fieldfit.tune(r[:3], c), "too few points"),
        (lambda r, c: fieldfit.tune(r[:0], c), "no usable readings"),
        (lambda r, c: fieldfit.tune(r, c.assign(height_m=-4)), "line 2: .*height_m"),
        (lambda r, c: fieldfit.tune(r, c, models=["deygout"]), "need terrain"),
        (lambda r, c: fieldfit.tune(r, c, **QUICK).fit("cost231-hata", "full"), "choose from"),
        (lambda r, c: fieldfit.tune(r, c, **QUICK).fit("cost-hata"), "did you mean 'cost231-hata'"),
    ],
)
def test_bad_input_is_named(tables, change, said):
    with pytest.raises(InputError, match=said):
        change(*tables)


def test_the_result_prints_its_verdicts_and_keeps_names_as_text(tables):
    readings, cells = (own.assign(cell_id="<b>" + own.cell_id) for own in tables)
    result = fieldfit.tune(readings, cells.assign(freq_mhz=1.8), **QUICK)
    assert repr(result).count("does not pass") == 2 and "fail (map model): The frequency of <b>" in repr(
        result
    )
    assert "<table" in result._repr_html_() and "<b>" not in result._repr_html_()

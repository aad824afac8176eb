import gzip

import pandas as pd
import pytest

from fieldfit import InputError, run
from synthetic import drive, network, project

CELLS = network()


def test_bad_rows_and_files_are_named_and_nothing_is_lost(tmp_path):
    log = "lat,lon,level_dbm,note\n48.01,11,-70,a\n48.01,11,oops,=cmd()\n99,11,-70,b\n"
    project(tmp_path, CELLS, log=log, spectrum="distance_m,field_v_m\n100,0.5\n")
    (tmp_path / "raw/broken.xlsx").write_bytes(b"PK\x03\x04 not a workbook")
    before = {file: file.read_bytes() for file in (tmp_path / "raw").iterdir()}
    result = run(tmp_path, until="ingest")
    assert (result.rows_read, result.rows_accepted, result.rows_rejected) == (4, 2, 2)
    assert len(result.warnings) == 1 and result.warnings[0].startswith("broken.xlsx could not be read")
    rejected = pd.read_csv(tmp_path / "processed/rejected.csv")
    assert rejected[["file", "line"]].to_numpy().tolist() == [["log.csv", 3], ["log.csv", 4]]
    stored = pd.read_parquet(tmp_path / "processed/readings").set_index("file")
    assert stored.level_dbm["log.csv"] == -70 and stored.field_v_m["spectrum.csv"] == 0.5
    assert before == {file: file.read_bytes() for file in (tmp_path / "raw").iterdir()}


def test_the_same_file_twice_is_left_out_and_the_same_readings_are_flagged(tmp_path):
    readings = drive(CELLS, 30)
    project(tmp_path, CELLS, **{"log": readings, "log - Copy": readings})
    assert run(tmp_path, until="ingest").rows_accepted == 30
    (tmp_path / "raw/packed.csv.gz").write_bytes(gzip.compress((tmp_path / "raw/log.csv").read_bytes()))
    left_out, flagged = run(tmp_path, until="ingest").warnings
    assert "log - Copy.csv is the same file as log.csv" in left_out and "packed.csv.gz" in flagged


def test_the_cell_table_is_found_by_content_and_names_a_wide_table_s_columns(tmp_path):
    project(tmp_path, sites=network(2, eirp_dbm=60), log="lat,lon,S0A,S1A\n48.01,11,-70,-80\n")
    assert run(tmp_path, until="prepare").points == 2


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({}, "no usable readings"),
        ({"log": "a,b\n1,2\n"}, r"no usable readings\s+log\.csv"),
        ({"log": "distance_m,level_dbm\n480,-70\n"}, "no cell table"),
        ({"cells": "cell_id,height_m,freq_mhz\nA,tall,900\nB,30,\n"}, r"(?s)cells\.csv.*line 2.*line 3"),
        ({"settings": "[filters]\nmin_distanse_m = 5"}, "did you mean 'min_distance_m'"),
    ],
)
def test_a_project_that_cannot_run_says_why(tmp_path, files, message):
    with pytest.raises(InputError, match=message):
        run(project(tmp_path, **files))


def test_too_few_points_to_calibrate_still_get_their_exposure_report(tmp_path):
    result = run(project(tmp_path, CELLS, log="point_id,lat,lon,field_v_m\nP1,48.01,11,5.83\n"))
    assert result.best is None and "too few points" in result.report.read_text(encoding="utf-8")
    # At the cell's 1800 MHz the limit is 58.3 V/m.
    assert result.summary["exposure"]["worst_exposure_ratio"] == pytest.approx(0.01, rel=0.01)


def test_threads_for_a_large_file_and_processes_for_many_change_nothing(tmp_path, monkeypatch):
    readings = drive(CELLS, 3000, noise_db=4).astype({"path_loss_db": object})
    readings.loc[1234, "path_loss_db"] = "oops"

    def stored(name):
        run(project(tmp_path / name, CELLS, a=readings[:2000], b=readings[2000:]), until="prepare")
        processed = tmp_path / name / "processed"
        return pd.read_parquet(processed / "points.parquet"), (processed / "rejected.csv").read_text()

    points, rejected = stored("plain")
    assert "a.csv,1236," in rejected
    for name, changes in {
        "threads": {"readers.files.ahead._LARGE_BYTES": 0, "readers.files.source.BLOCK_BYTES": 2**15},
        "processes": {"project.workers._MANY_ITEMS": 2},
    }.items():
        for target, value in changes.items():
            monkeypatch.setattr(f"fieldfit.{target}", value)
        other_points, other_rejected = stored(name)
        pd.testing.assert_frame_equal(points, other_points, atol=1e-5)
        assert rejected == other_rejected

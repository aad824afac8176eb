"""Synthetic projects whose losses hang on what a row means. The mast is at 11.2, 23.4."""

import shutil

import numpy as np
import pandas as pd
import pytest

import fieldfit
from fieldfit.schemas.common import NO_SERVICE
from synthetic import network, prepared, project


@pytest.fixture
def case(shared, tmp_path):
    def prepare(name):
        shutil.copytree(shared / "cases/files" / name, tmp_path, dirs_exist_ok=True)
        result, file = fieldfit.run(tmp_path, until="prepare"), tmp_path / "processed/points.parquet"
        return pd.read_parquet(file) if result.points else " ".join(result.warnings)

    return prepare


@pytest.mark.parametrize(("name", "loss_db"), [("lte-signal-is-rsrp", 128), ("nbiot-bandwidth", 130)])
def test_the_loss_at_a_kilometre(case, name, loss_db):
    points = case(name)
    assert np.polyfit(np.log10(points.distance_m / 1000), points.path_loss_db, 1)[1] == pytest.approx(
        loss_db, abs=1
    )


def test_another_senders_packet_is_no_point(case):
    assert len(case("meshtastic-senders")) == 3


def test_a_track_of_the_wrong_epoch_is_named(case):
    said = case("gps-rollover")
    assert "1,024 weeks" in said and f"clock_offset_s = -{1024 * 7 * 24 * 3600}" in said


def test_the_cell_table_says_what_a_bare_signal_is(tmp_path):
    cells = network(2, eirp_dbm=60, bandwidth_mhz=20, technology=["LTE", "GSM"])
    points, _ = prepared(tmp_path, cells, drive="cell_id,distance_m,signal\nS0A,500,-80\nS1A,500,-80\n")
    assert points.path_loss_db.tolist() == pytest.approx([140 - 10 * np.log10(1200), 140])


def test_files_of_two_networks_and_a_row_without_service(tmp_path):
    log = "mcc,mnc,cell_id,lat,lon,rsrp\n1,{},70001,48,11,-80\n,,,48.1,11,\n"
    result = fieldfit.run(project(tmp_path, a=log.format(1), b=log.format(2)), until="ingest")
    assert "2 networks" in result.warnings[0] and "70001" in result.warnings[0]
    assert pd.read_csv(tmp_path / "processed/rejected.csv").reason.tolist() == [NO_SERVICE] * 2

"""Small synthetic projects with one slip each, and cells that are described outside a cell table."""

import json

import numpy as np
import pandas as pd
import pytest

import fieldfit
from fieldfit.errors import InputError
from fieldfit.project.tables import read_table

CELL = {"cell_id": "A", "lat": 40.0, "lon": -3.0, "height_m": 30, "freq_mhz": 1842.6, "eirp_dbm": 58}


@pytest.fixture
def drive():
    metres = np.linspace(200, 3000, 40)
    level_dbm = 58 - (137 + 35 * np.log10(metres / 1000)) + np.random.default_rng(1).normal(0, 4, 40)
    position = {"lat": 40 + metres / 111_035, "lon": -3.0}
    return pd.DataFrame({"cell_id": "A", **position, "distance_m": metres, "level_dbm": level_dbm})


@pytest.fixture
def run(tmp_path):
    def prepared(until="prepare", settings="", **tables):
        (tmp_path / "raw").mkdir(exist_ok=True)
        (tmp_path / "fieldfit.toml").write_text(settings)
        for name, table in tables.items():
            pd.DataFrame(table).to_csv(tmp_path / f"raw/{name}.csv", index=False)
        return " ".join(fieldfit.run(tmp_path, until=until).warnings)

    return prepared


@pytest.mark.parametrize(
    ("slip", "named"), [({"freq_mhz": 1.8426}, "like GHz"), ({"height_m": 930}, "above the sea")]
)
def test_a_slip_in_the_cell_table_is_named_and_handed_on(run, drive, tmp_path, slip, named):
    assert named in run(drive=drive, cells=[CELL | slip])
    notices = json.loads((tmp_path / "processed/prepare.json").read_text())["notices"]
    assert [own["kind"] for own in notices if named in own["message"] + own["remedy"]] == ["unit-slip"]


def test_a_confirmed_height_is_believed(run, drive):
    assert (
        run(settings="[input]\nheights_above_ground = true", drive=drive, cells=[CELL | {"height_m": 330}])
        == ""
    )


@pytest.mark.parametrize("dropped", [[], ["lat", "lon"]])
def test_kilometres_under_metres(run, drive, dropped):
    drive = drive.assign(distance_m=drive.distance_m / 1000).drop(columns=dropped)
    try:
        said = run(drive=drive, cells=[CELL])
    except InputError as error:
        said = str(error)
    assert "kilometres" in said


def test_a_longitude_that_lost_its_sign(run, drive):
    with pytest.raises(InputError, match="minus sign is missing from the longitudes"):
        run(drive=drive, cells=[CELL | {"lon": 3.0}])


def test_one_drive_exported_twice_with_other_rounding(run, drive):
    again = drive.round({"lat": 5, "distance_m": 0, "level_dbm": 0})[::-1]
    other = drive.assign(level_dbm=drive.level_dbm + np.resize([3, -2.8], 40))
    said = run("ingest", drive=drive, export=again, other=other)
    assert said.startswith("export.csv seems to hold the same readings as drive.csv") and "other" not in said


def test_a_cause_that_files_share_is_reported_once(run):
    said = run("ingest", **{f"day{n}": {"distance": [n], "loss": [120]} for n in range(5)})
    assert said.count("metres or kilometres") == 1 and "and 2 more" in said


@pytest.mark.parametrize("more", [{}, {"Max uplink CEs": 256}])
def test_positions_from_a_table_of_sites(run, drive, tmp_path, more):
    cell = {"Site": "S1", "Transmitter": "A", "Height (m)": 30, "Azimuth (°)": 0, "Frequency (MHz)": 900}
    run(
        "ingest",
        drive=drive,
        transmitters=[cell],
        sites=[{"Name": "S1", "Longitude": -3, "Latitude": 40} | more],
    )
    assert read_table(tmp_path / "processed/cells.parquet")[["lat", "lon"]].to_numpy().tolist() == [[40, -3]]


def test_cells_described_on_every_row(run, drive, tmp_path):
    rows = drive.assign(**{"Cell Lat": 40, "Cell Lon": -3, "Height": 32, "Azimuth": 10, "Frequency": 2585})
    run(one=rows[:20], two=rows[20:].assign(cell_id=np.resize(["A", "B"], 20)))
    cells = read_table(tmp_path / "processed/cells.parquet")
    assert cells[["cell_id", "lat", "height_m", "azimuth_deg", "freq_mhz"]].to_numpy().tolist() == [
        [name, 40, 32, 10, 2585] for name in "AB"
    ]

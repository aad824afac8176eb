"""What is said of a table's columns, and whether following it works."""

import re
import tomllib

import pytest

from fieldfit.errors import InputError
from fieldfit.readers import ReadOptions, read_cells


def test_every_column_is_accounted_for(read):
    about = read("Latitude,lon,Level (dBm),speed,Second (dBm)\n1,2,-80,5,-90\n").batches[0].metadata
    assert about["columns"] == {"Latitude": "lat", "lon": "lon", "Level (dBm)": "level_dbm"}
    assert about["unused_columns"] == ["speed", "Second (dBm)"]
    assert len(about["warnings"]) == 1 and "'Second (dBm)' looks like a level" in about["warnings"][0]


@pytest.mark.parametrize(
    ("heading", "what"),
    [
        ("Planned azimuth", "an azimuth"),
        ("Kipp tilt", "a tilt"),
        ("Tower hgt", "a height"),
        ("PA pwr", "a power"),
    ],
)
def test_an_unused_column_of_cells_that_looks_important(write, heading, what):
    (warning,) = read_cells(write(f"cell_id,height_m,freq_mhz,LAC,{heading}\nA,30,900,1,5\n")).attrs[
        "warnings"
    ]
    assert f"'{heading}' looks like {what}" in warning


def test_only_a_setting_that_works_is_proposed(read):
    text = "time,lat,lon,Zaehler,Empfang,PLreal\n2026-05-22,1,2,1001,-80,120\n2026-05-22,1,3,1002,-82,122\n"
    with pytest.raises(InputError) as refusal:
        read(text)
    proposed = [tomllib.loads(line) for line in re.findall(r'columns\] (\w+ = "\w+")', str(refusal.value))]
    assert proposed == [{"level_dbm": "Empfang"}, {"path_loss_db": "PLreal"}]
    assert all(len(read(text, columns=columns).table) == 2 for columns in proposed)


def test_settings_of_an_instrument_are_not_proposed_as_levels(read):
    with pytest.raises(InputError) as refusal:
        read("Name,Setting\nREF,-20\nSPAN,400\nRBW,30000\nPOINTS,551\n")
    assert '"Setting"' not in str(refusal.value)


@pytest.mark.parametrize("above", ["", "A title\n", "a;b;c;d\n"])
def test_columns_by_position(read, above):
    table = read(above + "7;48,1;11,5;-85\n7;48,2;11,5;-86\n", columns={"lat": 2, "lon": 3, "rsrp": 4}).table
    assert table[["lat", "level_dbm", "quantity"]].to_numpy().tolist() == [
        [48.1, -85, "rsrp"],
        [48.2, -86, "rsrp"],
    ]


def test_positions_leave_a_table_with_other_headings_alone(write):
    path = write("cell_id,lat,lon,height_m,freq_mhz\nA,48,11,30,900\n")
    assert read_cells(path, ReadOptions(columns={"lat": 1, "lon": 2, "level_dbm": 3})).lat[0] == 48


@pytest.mark.parametrize(
    ("heading", "values", "named", "coding"),
    [
        ("RxLev", (50, 30, 10), "RxLev steps", "rxlev"),
        ("RxLev (dBm)", (50, 30, 10), "RxLev steps", "rxlev"),
        ("RSRP", (80, 60, 40), "RSRP steps", "rsrp"),
        ("level_dbm", (60, 80, 100), "minus sign", "unsigned"),
        ("RSSI", (60, 80, 100), "minus sign", "unsigned"),
    ],
)
def test_positive_levels_are_named_with_the_setting_that_mends_them(read, heading, values, named, coding):
    text = f"lat,lon,{heading}\n" + "".join(f"1,2,{value}\n" for value in values)
    with pytest.raises(InputError) as refusal:
        read(text)
    assert named in str(refusal.value) and f'level_coding = "{coding}"' in str(refusal.value)
    assert read(text, level_coding=coding).table.level_dbm.tolist() == [-60, -80, -100]


def test_a_setting_overrules_the_unit_in_our_own_heading(read):
    assert (
        read("distance_m,loss\n1.5,120\n", columns={"distance_km": "distance_m"}).table.distance_m[0] == 1500
    )


def test_a_mobile_network_at_gigahertz_written_as_megahertz(read):
    result = read("point_id,service,freq_mhz,field_v_m\nA,LTE1800,1.84,2\nA,AM,1.2,2\n")
    assert "GHz" in result.reasons[2] and result.table.service.tolist() == ["AM"]


def test_an_analysers_file_with_its_columns_reversed_gives_no_readings(read):
    lines = [
        "#500400Machine Module,N9343C,XX0",
        "Y Axis Unit,dBm",
        "Ref Level,-20",
        "Trace Data",
        "9.35e8,-81,",
    ]
    with pytest.raises(InputError):
        read("".join(",".join(reversed(line.split(","))) + "\n" for line in lines))

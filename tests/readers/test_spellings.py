"""The same table, as people save it."""

import gzip

import numpy as np
import pandas as pd
import pytest

from fieldfit.errors import InputError
from fieldfit.readers.files import source

CLEAN = (
    "point_id,time,Latitude (°),lon,distance_m,route,Field [dBµV/m]\n"
    "007,2026-05-22 10:00:00,39.9138,-32.855,1234.5,Beşevler,71.5\n"
    "1.10,2026-05-03 14:30:05,39.9141,-32.8562,987.25,Beşevler,68.125\n"
)
COMMAS = CLEAN.replace(",", ";").replace(".", ",").replace("1,10", "1.10")
SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "turkish code page": CLEAN.encode("cp1254"),
    "gzip": gzip.compress(CLEAN.encode()),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "nul": CLEAN.replace("Beşevler", "Beşevler\0\0"),
    "decimal commas": COMMAS,
    "thousands points": COMMAS.replace("1234,5", "1.234,5"),
    "thousands spaces": COMMAS.replace("1234,5", "1\xa0234,5"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "titles": "Survey, May\nDate,2026-05-22\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n  \n,,,,,,\n"),
    "trailing separators": CLEAN.replace("5\n", "5,,\n"),
    "padding": CLEAN.replace(",", " , "),
    "heading case": CLEAN.replace("point_id,time", " POINT ID ,Time").replace("distance_m", "Distance (M)"),
    "units row": CLEAN.replace("distance_m,route,Field [dBµV/m]", "distance,route,Field\n,,,,m,,dBuV/m"),
    "minus sign": CLEAN.replace("-32", "−32"),
    "units typed": CLEAN.replace("1234.5", "1.2345 km"),
    "day first": CLEAN.replace("2026-05-22", "22.05.26").replace("2026-05-03", "3.5.26"),
    "month first": CLEAN.replace("2026-05-22", "5/22/2026").replace(
        "2026-05-03 14:30:05", "5/3/2026 2:30:05 PM"
    ),
    "month names": CLEAN.replace("2026-05-22", "22-May-2026").replace(
        "2026-05-03 14:30:05", '"May 3, 2026 14:30:05"'
    ),
    "date apart": CLEAN.replace("time", "date,time").replace("22 10", "22,10").replace("03 14", "03,14"),
    "degrees and minutes": CLEAN.replace("39.9138", "39°54'49.68\"N").replace("-32.855,", "W 32 51.3,"),
}


@pytest.mark.parametrize("name", SAVED)
def test_every_way_of_saving_gives_the_same_values(read, name):
    result = read(SAVED[name])
    table = result.table
    assert result.rejected.empty
    assert table.point_id.tolist() == ["007", "1.10"]
    assert table.route.tolist() == ["Beşevler"] * 2
    assert table.time.tolist() == [pd.Timestamp("2026-05-22 10:00"), pd.Timestamp("2026-05-03 14:30:05")]
    np.testing.assert_allclose(
        table[["lat", "lon", "distance_m", "field_dbuv_m"]],
        [[39.9138, -32.855, 1234.5, 71.5], [39.9141, -32.8562, 987.25, 68.125]],
        rtol=1e-12,
    )


@pytest.mark.parametrize("number", ["1,234", "1.234"])
def test_a_number_that_could_be_either_stops_until_the_mark_is_named(read, number):
    text = f"distance_m;path_loss_db\n900;100\n{number};120\n"
    with pytest.raises(InputError, match=r"line 3.*1\.234 or 1234.*decimal"):
        read(text)
    assert read(text, decimal=number[1]).table.distance_m[1] == 1.234
    assert read(text, decimal=",."[number[1] == ","]).table.distance_m[1] == 1234


def test_an_ambiguous_date_is_said_to_be_and_the_setting_settles_it(read):
    text = "time,level_dbm\n05/02/2026 10:00,-80\n"
    assert "date_order" in read(text).notes
    settled = read(text, date_order="mdy")
    assert (settled.table.time[0], settled.notes) == (pd.Timestamp("2026-05-02 10:00"), "")


def test_times_with_a_zone_become_utc(read):
    text = "time,level_dbm\n2026-07-01T12:00:00+03:00,-80\n2026-07-01 12:00:00,-80\n2026-01-01 12:00:00,-80\n"
    assert read(text, time_zone="Europe/Berlin").table.time.dt.hour.tolist() == [9, 10, 11]
    assert read("time,level_dbm\n1779444000,-80\n").table.time[0] == pd.Timestamp("2026-05-22 10:00")


def test_a_counter_under_time_costs_no_readings(read):
    result = read("time,level_dbm\n0.5,-80\n1.0,-81\n")
    assert result.table.level_dbm.tolist() == [-80, -81]
    assert "time" not in result.table and "left out" in result.notes


def test_line_numbers_are_physical_lines(read):
    result = read(
        'Title\n\nroute,distance_m,level_dbm\n"two\nlines",10,-80\n\nA,20,oops\n# comment\nA,30\n'
        'A,40,-80,5\n"stray,50,-81\nA,60,-82\nTotal,210,-400\n'
    )
    assert result.table.line.tolist() == [4, 12]
    assert list(result.reasons) == [7, 9, 10, 11, 13]
    assert result.rejected.text[0] == "A,20,oops"
    assert "more fields" in result.reasons[10] and "totals" in result.reasons[13]


@pytest.mark.parametrize("block_bytes", [700, 5000, 2**24])
def test_what_only_the_last_row_tells_holds_for_the_first_at_any_block_size(read, monkeypatch, block_bytes):
    monkeypatch.setattr(source, "BLOCK_BYTES", block_bytes)
    rows = ['05/02/2026 10:00;1.250;"a\r\nb";120'] * 400 + ["05/13/2026 10:00;12,5;c;120"]
    table = read("time;distance_m;route;path_loss_db\r\n" + "\r\n".join(rows)).table
    assert table.line.tolist() == list(range(2, 803, 2))
    assert table.distance_m.tolist() == [1250] * 400 + [12.5]
    assert table.time.dt.month.unique().tolist() == [5]

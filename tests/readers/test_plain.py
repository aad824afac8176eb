import io
import zipfile

import numpy as np
import openpyxl
import pytest

from fieldfit.errors import InputError
from fieldfit.readers import ReadOptions, identify, read_columns, read_locations


def workbook(sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(data)
    return data.getvalue()


@pytest.mark.parametrize(
    ("heading", "value", "column", "expected"),
    [
        ("E (mV/m)", 100, "field_dbuv_m", 100),
        ("field_dbuv_m", 120, "field_v_m", 1),
        ("Power density [W/m²]", 1, "field_v_m", 376.73**0.5),
        ("H field [A/m]", 0.01, "field_v_m", 3.7673),
        ("Level (dBµV)", 47, "level_dbm", -59.99),
        ("Rx power, dBW", -110, "level_dbm", -80),
        ("Measured by us (dBm)", -80, "level_dbm", -80),
        ("Path Loss (dB)", 120, "path_loss_db", 120),
    ],
)
def test_units_in_headings(read, heading, value, column, expected):
    table = read(f"dist_km;Frequency [GHz];{heading}\n1.5;1.8;{value}\n").table
    assert table[column][0] == pytest.approx(expected, abs=1e-3)
    assert (table.distance_m[0], table.freq_mhz[0]) == (1500, 1800)


@pytest.mark.parametrize(
    ("text", "message", "setting", "column", "expected"),
    [
        ("distance,loss\n2,120", "distance_unit", {"distance_unit": "km"}, "distance_m", 2000),
        (
            "distance,loss\n2,120",
            "distance_unit",
            {"columns": {"distance_km": "distance"}},
            "distance_m",
            2000,
        ),
        ("point,field\nA,200", "unit", {"unit": "mV/m"}, "field_v_m", 0.2),
        ("freq,level_dbm\n1.8,-80", "freq_unit", {"freq_unit": "GHz"}, "freq_mhz", 1800),
        ("RSRP,RxLev\n-90,-60", "could each be", {"columns": {"level_dbm": "RxLev"}}, "level_dbm", -60),
        ("cell,Level [bars]\nA,-3", "unit", {"columns": {"level_dbm": "Level [bars]"}}, "level_dbm", -3),
        (
            "time,lat,lon,Mine\n2026-05-22,1,2,99",
            "'Mine'",
            {"columns": {"path_loss_db": "mine"}},
            "path_loss_db",
            99,
        ),
        ("x,y,rsrp\n500000,0,-80", "epsg", {"epsg": 32636}, "lon", 33),
    ],
)
def test_what_cannot_be_known_stops_and_names_its_setting(read, text, message, setting, column, expected):
    with pytest.raises(InputError, match=message):
        read(text)
    assert read(text, **setting).table[column][0] == pytest.approx(expected)


def test_a_distance_without_a_unit_gives_way_to_positions(read):
    result = read("lat,lon,distance,loss\n1,2,61,120\n")
    assert "distance_m" not in result.table and "distance_unit" in result.notes


def test_a_unit_for_each_row(read):
    result = read("point_id,value,unit\nA,2,V/m\nB,500,mV/m\nC,3,%\n")
    assert result.table.field_v_m.tolist() == pytest.approx([2, 0.5])
    assert result.rejected.point_id.tolist() == ["C"]


def test_a_row_has_all_its_faults_named(read):
    result = read("lat,lon,level_dbm\n95,200,-999\n0,0,-80\n120,30,-80\n30,,-80\n30,40,\n30,40,-80\n")
    assert all(name in result.reasons[2] for name in ("lat", "lon", "level_dbm"))
    words = ["0, 0", "swapped", "coordinate", "no reading"]
    assert all(word in result.reasons[line] for line, word in enumerate(words, 3))
    assert result.table.line.tolist() == [7]


def test_a_column_for_each_cell(read):
    text = "lat,lon,007,B (dBm),speed\n1,2,-80,-101,5\n1,3,,-70,5\n"
    expected = [[2, "007", -80], [3, "B", -70]]
    for table in (
        read(text, ["007", "B"], missing=-101).table,
        read(text, cell_columns=["0*", "B*"], missing=-101).table,
    ):
        assert table[["line", "cell_id", "level_dbm"]].to_numpy().tolist() == expected


def test_a_column_for_each_band(read):
    result = read("point,GSM900 (V/m),470-694 MHz (V/m),Total (V/m)\nA,0.3,0.4,0.5\nB,,0.1,0.1\n")
    assert result.table.service.tolist()[:3] == ["GSM900", "470-694 MHz", "Total"]
    np.testing.assert_array_equal(result.table.fmax_mhz[:3], [960, 694, np.nan])
    assert result.rejected.point_id.tolist() == ["B"]


def test_points_numbered_afresh_at_each_station_stay_apart(read):
    text = "station,point_id,field_v_m\nS1,1.1,1\nS2,1.1,2\n"
    assert read(text).table.point_id.tolist() == ["S1/1.1", "S2/1.1"]
    assert read(text, columns={"point_id": ["point_id", "station"]}).table.point_id.tolist() == [
        "1.1/S1",
        "1.1/S2",
    ]
    assert read(text, columns={"point_id": "point_id"}).table.point_id.tolist() == ["1.1", "1.1"]


def test_evenly_rising_frequencies_are_a_spectrum(read):
    rows = "".join(f"{900 + 0.5 * (i % 25)},-80\n" for i in range(50))
    table = read("freq_mhz,level_dbm\n" + rows, rbw_mhz=1).table
    assert table.sweep.tolist() == [1] * 25 + [2] * 25
    assert set(table.step_mhz) == {0.5} and set(table.rbw_mhz) == {1}


def test_sheets_are_routes_only_when_there_are_several(read):
    rows, notes = [[], ["distance_m", "path_loss_db"], [1.234, 100]], [["Measured in the rain"]]
    one = read(workbook({"Notes": notes, "North": rows}))
    assert "route" not in one.table and "Notes" in one.notes
    assert (one.table.line[0], one.table.distance_m[0]) == (3, 1.234)
    assert read(workbook({"North": rows, "South": rows})).table.route.tolist() == ["North", "South"]


def test_a_broken_member_does_not_stop_the_rest_of_an_archive(read):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr("a.csv", "distance,loss\n1,100\n")
        archive.writestr("day/b.csv", "distance_m,loss\n2,110\n")
    result = read(data.getvalue())
    assert [batch.part for batch in result.batches] == ["day/b.csv", "a.csv"]
    assert result.table.path_loss_db.tolist() == [110]
    assert "distance_unit" in result.rejected.reason[0]


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("cell_id,lat,lon,height_m,freq_mhz,power_dbm,gain_dbi\nA,1,2,30,900,43,17", "cells"),
        ("cell_id,lat,lon,height_m,freq_mhz,Power (dBm)\nA,1,2,1.5,900,-80", "readings"),
        ("cell_id,lat,lon,height_m,freq_mhz\nA,1,2,30,900", "cells"),
        ("point_id,lat,lon,cell_id,street_width_m\nP1,1,2,A,20", "points"),
        ("file,distance_m\na.csv,20", "points"),
        ("time,lat,lon,speed\n2026-05-22 10:00,1,2,5", "track"),
        ("freq_mhz,gain_dbi\n900,3", "antenna-table"),
        ("%PDF-1.4", "other"),
        ("", "readings"),
    ],
)
def test_kinds_are_told_from_content(write, text, kind):
    assert identify(write(text)) == kind


def test_columns_of_an_auxiliary_table(write):
    table = read_columns(
        write("Profile\nDist Km;Ground m\n0;754,4\n0,2;760\n"), ["dist_km", "ground_m", "clutter_m"]
    )
    assert table.to_dict("list") == {"dist_km": [0, 0.2], "ground_m": [754.4, 760]}
    with pytest.raises(InputError, match=r"line 3.*ground_m"):
        read_columns(write("dist_km,ground_m\n0,1\n1,high\n"), ["dist_km", "ground_m"])


def test_locations_keep_every_row_as_typed(write):
    text = "Name;IMEI;lat;lon\n007;490154203237518;39,50;32\nb;;95;32\nc;;;\n"
    places = read_locations(write(text), ReadOptions(cell_id="A"))
    assert places.text.to_dict("list") == {
        "Name": ["007", "b", "c"],
        "lat": ["39,50", "95", ""],
        "lon": ["32", "32", ""],
    }
    np.testing.assert_array_equal(places.table.lat, [39.5, np.nan, np.nan])
    assert [bool(problem) for problem in places.problems] == [False, True, True]
    assert places.table.cell_id.tolist() == ["A"] * 3

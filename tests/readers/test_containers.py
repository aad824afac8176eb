"""Workbooks, Parquet and zip files, and files that cannot be opened."""

import io
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from fieldfit.errors import InputError
from fieldfit.readers import read_cells
from fieldfit.stages.pipeline import run

BOOKS = Path(__file__).parent / "workbooks"
ROWS = [["cell_id", "distance_m", "level_dbm"], ["A", 100, -70], ["B", 200, -80]]


def book_of(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


def saved(book):
    book.save(data := io.BytesIO())
    return data.getvalue()


def test_merged_values_fill_their_range():
    cells = read_cells(BOOKS / "merged_cells.xlsx")
    assert (cells.eirp_dbm.tolist(), cells.tilt_deg.tolist()) == ([57] * 3, [6] * 3)


@pytest.mark.parametrize("stray", [None, "XFD900000"])
def test_merging_makes_no_second_reading_and_no_second_heading(read, stray):
    book = book_of([["Level"], [], ROWS[0], ROWS[1], [], [None, 200, -80]])
    for merged in ("A1:C1", "A4:A6", "B4:B5", "C4:C5"):
        book.active.merge_cells(merged)
    if stray:
        book.active[stray] = "x"
    table = read(saved(book)).table
    assert table[["line", *ROWS[0]]].to_numpy().tolist() == [[4, "A", 100, -70], [6, "A", 200, -80]]


def test_error_values_and_uncalculated_formulas_are_errors(read):
    with pytest.raises(InputError, match=r"(?s)line 3.*azimuth_deg.*#REF!.*line 4.*UNCALCULATED"):
        read_cells(BOOKS / "error_cells.xlsx")
    assert list(read(saved(book_of([*ROWS, ["#N/A", 300, -90], ["C", "#N/A", -90]]))).reasons) == [4, 5]


def test_hidden_sheets_are_named_and_read_only_on_request(read):
    book = book_of(ROWS)
    old = book.copy_worksheet(book.active)
    old.title, old.sheet_state, old["C2"] = "old", "hidden", -99
    result = read(saved(book))
    assert result.table.level_dbm.tolist() == [-70, -80] and "not read: old" in result.notes
    assert read(saved(book), sheets="old").table.level_dbm[0] == -99


def test_odd_workbooks(read):
    assert read(BOOKS / "xlsx_zip_time_mismatch.xlsx").table.level_dbm.tolist() == [-70, -71, -72, -73, -74]
    result = read(BOOKS / "stray_cell.xlsx")
    assert (result.table.level_dbm.tolist(), list(result.reasons)) == ([-70], [1_000_000])


def test_parquet_is_read_as_any_table(read):
    frame = pd.DataFrame(
        {
            "Time": pd.to_datetime(["2026-05-22 12:00"] * 3).tz_localize("Europe/Berlin"),
            "cell_id": pd.Categorical(["007", 'Ş,"b"\nc', "C"]),
            "Distance (km)": [1.234, 2.0, 3.0],
            "RSRP": pd.array([-80.1, -90, None], "Float32"),
            "shape": [b"\xff", b"", b""],
        }
    )
    result = read(data := frame.to_parquet())
    assert result.table[["cell_id", "distance_m", "level_dbm"]].to_numpy().tolist() == [
        ["007", 1234, -80.1],
        ['Ş,"b" c', 2000, -90],
    ]
    assert result.table.time[0] == pd.Timestamp("2026-05-22 10:00")
    assert list(result.reasons) == [4] and "shape" in result.notes
    for damaged in (data[:-20], data[:20] + bytes(100) + data[120:]):
        with pytest.raises(InputError, match="damaged"):
            read(damaged)


def test_deflate64_is_named(read):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr("a.csv", "x")
        archive.filelist[0].compress_type = 9
    with pytest.raises(InputError, match="Deflate64"):
        read(data.getvalue())


@pytest.mark.parametrize("good_opens", [0, 1])
def test_a_failure_to_open_a_file_is_not_remembered(tmp_path, monkeypatch, good_opens):
    (tmp_path / "raw").mkdir()
    (tmp_path / "raw/drive.csv").write_text("distance_m,level_dbm\n100,-70\n")
    allowed, really_open = iter(range(good_opens)), Path.open

    def locked(path, *arguments, **options):
        if path.name == "drive.csv" and next(allowed, None) is None:
            raise PermissionError(13, "Permission denied")
        return really_open(path, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", locked)
        assert "Permission denied" in run(tmp_path, until="ingest").warnings[0]
    assert run(tmp_path, until="ingest").rows_accepted == 1
    assert run(tmp_path, until="ingest").stages_run == ()

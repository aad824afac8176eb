"""Limits, privacy, and the properties that hold for any input."""

import contextlib
import gzip
import io
import re
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from fieldfit.errors import InputError
from fieldfit.readers import identify, limits
from fieldfit.schemas import READINGS

IMEI = "490154203237518"
SAMPLES = sorted(path for path in (Path(__file__).parent / "samples").iterdir() if path.suffix != ".md")
PIECES = [
    "",
    "\n",
    "\r",
    ",",
    ";",
    "\t",
    '"',
    "\0",
    "-",
    "0",
    "1e999",
    "9" * 30,
    "nan",
    "1,234",
    "é",
    "[%]",
    "#",
    "{",
]
reusing_files = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.name)
def test_a_damaged_file_is_read_or_refused_and_nothing_else(read, write, sample):
    accepted = {}

    @settings(max_examples=25)
    @given(st.lists(st.tuples(st.integers(0, 999), st.sampled_from(PIECES)), min_size=1, max_size=5))
    def damage(edits):
        parts = re.split(r"([,;\n])", sample.read_text(encoding="utf-8"))
        for place, piece in edits:
            parts[place % len(parts)] = piece
        path = write("".join(parts))
        identify(path)
        with contextlib.suppress(InputError):
            result = read(path)
            assert (result.rejected.reason != "").all()
            if result.batches[0].kind == "readings":
                accepted.setdefault(tuple(result.table), []).append(result.table)

    damage()
    # The schema judges each row by itself, and one call costs as much as reading a file.
    for table in map(pd.concat, accepted.values()):
        assert READINGS.failures({name: own.to_numpy() for name, own in table.items()}) == {}


@reusing_files
@given(
    start=st.sampled_from([b"", b"PK\x03\x04", b"\x1f\x8b\x08", b"\xd0\xcf\x11\xe0", b"\xff\xfe", b"<gpx>"]),
    rest=st.binary(),
)
def test_random_bytes_give_no_readings(read, start, rest):
    with contextlib.suppress(InputError):
        assert read(start + rest).table.empty


@reusing_files
@given(
    st.lists(
        st.lists(st.sampled_from(["-80", "40.5", "x", "", "1e999", "-999", '"7"']), max_size=5), max_size=30
    )
)
def test_every_row_is_accepted_or_rejected_once(read, rows):
    result = read("lat,lon,level_dbm\n" + "".join(",".join(row) + "\n" for row in rows))
    assert sorted([*result.table.line, *result.rejected.line]) == [
        n for n, row in enumerate(rows, 2) if any(row)
    ]


def zipped(content):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", content)
    return data.getvalue()


def far_cells():
    book, data = openpyxl.Workbook(), io.BytesIO()
    for step in range(1, 8000):
        book.active.cell(step, step, 1)
    book.save(data)
    return data.getvalue()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: "lat,lon,level_dbm\n" + "9" * (limits.LINE_BYTES + 1), "line is longer"),
        (lambda: "lat,lon,level_dbm" + ",x" * limits.COLUMNS, "columns"),
        (lambda: zipped(b"\0" * 2**22), "unpacks to more"),
        (lambda: gzip.compress(b"lat,lon,level_dbm\n" + b"\0" * 2**22), "more than the limit"),
        (lambda: zipped(zipped(zipped(zipped(zipped("x"))))), "nested"),
        (lambda: gzip.compress(b"lat,lon,level_dbm\n1,2,-80\n")[:-10], "damaged"),
        (far_cells, "cells"),
        (lambda: '<!DOCTYPE gpx [<!ENTITY a "1">]><gpx><trkpt lat="&a;" lon="1"/></gpx>', "entities"),
    ],
)
def test_past_a_limit_a_file_is_refused(read, monkeypatch, make, message):
    monkeypatch.setattr(limits, "ALWAYS_UNPACKED_BYTES", 2**20)
    with pytest.raises(InputError, match=message):
        read(make())


@pytest.mark.parametrize(
    "text",
    [
        f"IMEI,cell_id,level_dbm\n{IMEI},A,-80\n{IMEI},A,bad\n,{IMEI},A,-80\n",
        f"phone,cell_id,level_dbm\nid {IMEI},A,-80\nid {IMEI},A,bad\n",
        f'#FF,,,"2.27"\n#EI,,,"{IMEI}"\n#DN,,,"{IMEI}"\n#START,10:00:00.000,,"1.2.2026"\nCELLMEAS,10:00:01.000,,7,{IMEI}\n',
        f"IMEI,{IMEI}\nNote,{IMEI}\nRBW [Hz],1000\nFrequency [Hz],ACT [V/m]\n9e8,1\n",
        f"lat,lon,{IMEI}\n1,2,3\n",
    ],
)
def test_identities_reach_no_output(read, text):
    try:
        result = read(text)
    except InputError as error:
        shown = str(error)
    else:
        shown = (
            result.table.to_csv()
            + result.rejected.to_csv()
            + result.notes
            + str([b.metadata for b in result.batches])
        )
        shown += str(
            [
                b.table[name].cat.categories
                for b in result.batches
                for name in b.table.select_dtypes("category")
            ]
        )
    assert shown and IMEI not in shown

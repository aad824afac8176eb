import gzip

import pandas as pd
import pytest

from fieldfit import InputError
from fieldfit.readers import ReadOptions, read_batches
from fieldfit.readers.together import read_together
from fieldfit.schemas import TableSchema

HEADINGS = "lat,lon,cell_id,level_dbm\n"


def test_files_read_together_give_what_each_gives_alone(write, samples):
    paths = [
        write(HEADINGS + "39.9,32.7,A,-70\n39.9,32.7,A,-999\n", "a.csv"),
        write(HEADINGS + "39.9,432.7,B,-71\n39.9,32.7,C,oops\n39.9,32.7,,-72\n39.9,32.7,C,-130\n", "b.csv"),
        write(gzip.compress((HEADINGS + "0,0,A,-70\n").encode()), "c.csv.gz"),
        *sorted(samples.glob("*.csv")),
    ]
    options = ReadOptions(noise_floor_dbm=-120)
    for path, batches in zip(paths, read_together([(path, options) for path in paths]), strict=True):
        for together, alone in zip(batches, read_batches(path, options), strict=True):
            pd.testing.assert_frame_equal(together.table, alone.table)
            pd.testing.assert_frame_equal(together.rejected, alone.rejected)
            assert (together.kind, together.notes) == (alone.kind, alone.notes)


def test_small_files_take_one_call_and_an_unreadable_one_fails_alone(write, monkeypatch):
    calls, failures = [], TableSchema.failures
    monkeypatch.setattr(TableSchema, "failures", lambda *args: calls.append(1) or failures(*args))
    paths = [write(HEADINGS + f"39.9,32.7,A,{level}\n", f"{level}.csv") for level in (-70, -999, -80)]
    bad, *good = read_together([(path, ReadOptions()) for path in (write("no table here"), *paths)])
    assert [batch.rejected.line.tolist() for batches in good for batch in batches] == [[], [2], []]
    assert len(calls) == 1
    with pytest.raises(InputError):
        list(bad)

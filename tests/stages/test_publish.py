"""Files that another program has open, as Windows refuses them, and CSV files as Excel needs them."""

import csv
import errno
import os
from pathlib import Path

import pandas as pd
import pytest

from fieldfit import output
from fieldfit.errors import InputError
from fieldfit.project.store import Store, Stored
from fieldfit.stages.report.publish import publish

OUTPUTS = ("a.csv", "b.csv", "gone.csv", "new.csv", "figures/*.svg", "index.html")
OLD = dict.fromkeys(
    ("a.csv", "b.csv", "gone.csv", "figures/old.svg", "figures/mine.png", "index.html"), "old"
)
NEW = dict.fromkeys(("a.csv", "b.csv", "new.csv", "figures/new.svg", "index.html"), "new")


def content(folder):
    return {file.relative_to(folder).as_posix(): file.read_text() for file in folder.rglob("*.*")}


@pytest.fixture
def folders(tmp_path):
    for folder, files in (("staging", NEW), ("reports", OLD)):
        for name, text in files.items():
            output.write_text(tmp_path / folder / name, text)
    return tmp_path / "staging", tmp_path / "reports"


@pytest.fixture
def hold(monkeypatch):
    """Keep a file from being replaced or removed, for some attempts."""
    monkeypatch.setattr(output, "RETRY_AFTER_S", (0, 0))

    def lock(path, attempts=99):
        refusals = iter(range(attempts))

        def guarded(change):
            def attempt(*paths, **options):
                if paths[-1] == path and next(refusals, None) is not None:
                    raise PermissionError(13, "Access is denied")
                return change(*paths, **options)

            return attempt

        monkeypatch.setattr(os, "replace", guarded(os.replace))
        monkeypatch.setattr(Path, "unlink", guarded(Path.unlink))

    return lock


def test_a_file_that_is_let_go_of_is_replaced_and_stale_ones_go(folders, hold):
    hold(folders[1] / "b.csv", attempts=2)
    assert sorted(publish(*folders, OUTPUTS)) == sorted(NEW)
    assert content(folders[1]) == NEW | {"figures/mine.png": "old"}


@pytest.mark.parametrize("name", ["b.csv", "gone.csv", "figures/old.svg", "index.html"])
def test_a_file_that_stays_open_is_named_and_nothing_changes(folders, hold, name):
    hold(folders[1] / name)
    with pytest.raises(InputError, match=f"{Path(name).name}: .*close it"):
        publish(*folders, OUTPUTS)
    assert content(folders[1]) == OLD


def write_new(staging):
    for name, text in NEW.items():
        output.write_text(staging / name, text)


def test_a_stale_staging_folder_is_cleared_and_a_live_one_is_not(folders):
    reports = folders[1]
    output.write_text(reports / ".staging/.previous/tables.xlsx", "stale")
    with output.all_or_none(reports, OUTPUTS) as staging:
        write_new(staging)
        with output.all_or_none(reports) as other:
            output.write_text(other / "other [1].txt", "other")
    assert content(reports) == NEW | {"figures/mine.png": "old", "other [1].txt": "other"}


@pytest.mark.parametrize("renames", range(len(NEW)))
def test_ctrl_c_just_after_any_rename_leaves_all_old(folders, monkeypatch, renames):
    rename, count = os.replace, iter(range(99))

    def interrupted(source, target):
        rename(source, target)
        if next(count) == renames:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), output.all_or_none(folders[1], OUTPUTS) as staging:
        write_new(staging)
        monkeypatch.setattr(os, "replace", interrupted)
    assert content(folders[1]) == OLD


def test_a_full_disk_is_named_whatever_a_library_wraps_it_in(folders):
    with pytest.raises(OSError, match=r"No space.*reports'"), output.all_or_none(folders[1]) as staging:
        write_new(staging)
        raise RuntimeError("cannot close") from OSError(errno.ENOSPC, "No space left on device")
    assert content(folders[1]) == OLD


def test_an_open_list_of_rejected_rows_leaves_its_stage_whole(tmp_path, hold):
    store, record = Store(tmp_path), Stored(outputs=("processed/cells.parquet", "processed/rejected.csv"))
    for name in record.outputs:
        output.write_text(tmp_path / name, "old")
    store.remember("ingest", "key", record)
    hold(tmp_path / "processed/rejected.csv")
    with pytest.raises(InputError, match=r"rejected\.csv: .*close it"):
        store.forget("ingest")
    assert store.recall("ingest", "key", Stored) == record


def test_only_a_csv_file_beyond_ascii_is_marked_for_excel(tmp_path):
    for name, text in {"a.csv": "point\nP1\n", "b.csv": "point\nBeşevler\n", "b.json": '"ş"'}.items():
        output.write_text(tmp_path / name, text)
    assert list(csv.DictReader((tmp_path / "a.csv").read_text("utf-8").splitlines())) == [{"point": "P1"}]
    assert (tmp_path / "b.csv").read_bytes() == "point\nBeşevler\n".encode("utf-8-sig")
    assert pd.read_csv(tmp_path / "b.csv").point[0] == "Beşevler"
    assert (tmp_path / "b.json").read_bytes() == '"ş"'.encode()
    assert len(list(tmp_path.iterdir())) == 3

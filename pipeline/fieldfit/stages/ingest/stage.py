"""The ingest stage: every file under raw/ to validated readings, and every bad row to rejected.csv."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePosixPath

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from fieldfit.errors import InputError, some_of
from fieldfit.output import replacing, to_csv
from fieldfit.project.folder import Project
from fieldfit.project.keys import key_of
from fieldfit.project.store import Record
from fieldfit.project.tables import TEXT, read_table
from fieldfit.readers import read_cells
from fieldfit.stages.ingest.one_file import CACHE, IngestContext, identify_file, ingest_file, unreadable

_COLUMNS_FILE = "processed/readings/0.columns.parquet"
_REJECTED_FILE = "processed/rejected.csv"
_REJECTED_COLUMNS = ["file", "line", "reason", "part", "text"]
_LEAST_FOR_TWINS = 10


def ingest(project: Project) -> Record:
    originals, copies = _without_copies(project)
    reading = IngestContext(project.folder, project.settings.input)
    cell_files = _cell_files(project, reading, originals)
    if cell_files:
        reading = replace(reading, cell_ids=frozenset(cells_in(project, cell_files)["cell_id"]))
    keys = {name: _file_key(project, name, sorted(reading.cell_ids)) for name in originals}
    items = [(key, (key, name)) for name, key in keys.items()]
    files = project.each("Reading files", CACHE, ingest_file, reading, items)
    files += [unreadable(name, entry["error"]) for name, entry in project.raw.items() if "error" in entry]
    project.store.sweep("readings", [*keys.values(), "0"])

    with_cells = [file["name"] for file in files if any(part["kind"] == "cells" for part in file["parts"])]
    cell_files = cell_files or with_cells
    _write_rejected(project, files)
    _write_columns(project, files)
    accepted, rejected = (sum(file[count] for file in files) for count in ("accepted", "rejected"))
    unused = [name for name in with_cells if name not in cell_files]
    return {
        "rows": {"read": accepted + rejected, "accepted": accepted, "rejected": rejected},
        "files": [{name: value for name, value in file.items() if name != "outputs"} for file in files],
        "copies": copies,
        "cell_files": cell_files,
        "warnings": [
            *_warnings(files, copies),
            *(f"{name} is a second cell table and is not used; {some_of(cell_files)} is." for name in unused),
        ],
        "outputs": [_REJECTED_FILE, _COLUMNS_FILE, *(output for file in files for output in file["outputs"])],
    }


def _file_key(project: Project, name: str, *more: object) -> str:
    return key_of(name, project.raw[name]["sha256"], project.settings.input.for_file(name), *more)


def _without_copies(project: Project) -> tuple[list[str], dict[str, str]]:
    """The readable files, and those left out because another has the same bytes and settings."""
    first: dict[str, str] = {}
    copies = {}
    # The shortest name is the likeliest original: "drive.csv" before "drive - Copy.csv".
    for name in sorted(project.raw, key=lambda name: (not _is_named_cells(name), len(name))):
        if "error" not in project.raw[name]:
            content = key_of(project.raw[name]["sha256"], project.settings.input.for_file(name))
            if first.setdefault(content, name) != name:
                copies[name] = first[content]
    return sorted(first.values()), copies


def _is_named_cells(name: str) -> bool:
    return name.casefold().split(".")[0] == "cells" and PurePosixPath(name).suffix not in (".bak", ".old")


def _cell_files(project: Project, reading: IngestContext, names: list[str]) -> list[str]:
    """raw/cells.csv or its like; failing that, whichever files hold cell tables."""
    if named := [name for name in names if _is_named_cells(name)]:
        return [min(named, key=lambda name: name.casefold() != "cells.csv")]
    items = [(_file_key(project, name), name) for name in names]
    kinds = project.each("Looking for the cell table", "cache/kinds", identify_file, reading, items)
    return [name for name, found in zip(names, kinds, strict=True) if found["kind"] == "cells"]


def cells_in(project: Project, names: list[str]) -> pd.DataFrame:
    """The cell tables as one, with each row's `file`, and their notes in `attrs`."""
    tables = [
        read_cells(project.folder / "raw" / name, project.settings.input.for_file(name)) for name in names
    ]
    cells = pd.concat([t.assign(file=n) for t, n in zip(tables, names, strict=True)], ignore_index=True)
    if (repeated := cells["cell_id"].duplicated()).any():
        cause = f"the cell tables {some_of(names)} both list {some_of(cells['cell_id'][repeated])}; keep one"
        raise InputError(cause, project.folder / "raw")
    cells.attrs["notes"] = [note for table in tables for note in table.attrs.get("notes", ())]
    return cells


def _write_rejected(project: Project, files: list[Record]) -> None:
    with (
        replacing(project.folder / _REJECTED_FILE) as scratch,
        scratch.open("w", encoding="utf-8", newline="") as out,
    ):
        out.write(",".join(_REJECTED_COLUMNS) + "\n")
        for part in (part for file in files for part in file["parts"] if "rejected" in part):
            out.write(
                to_csv(
                    read_table(project.folder / part["rejected"]).reindex(columns=_REJECTED_COLUMNS),
                    header=False,
                )
            )


def _write_columns(project: Project, files: list[Record]) -> None:
    """An empty first file with every column, because a folder of Parquet takes its columns from the first."""
    types = {"file": TEXT, "part": TEXT, "line": pa.int64()}
    for file in files:
        types |= {
            n: TEXT if kind == "text" else pa.type_for_alias(kind) for n, kind in file["columns"].items()
        }
    with replacing(project.folder / _COLUMNS_FILE) as scratch:
        pq.write_table(pa.schema(types).empty_table(), scratch)


def _warnings(files: list[Record], copies: dict[str, str]) -> Iterator[str]:
    for file in files:
        if file["error"]:
            yield f"{file['name']} could not be read: {file['error'].rstrip('.')}."
        yield from (
            f"{file['name']}: '{p['part']}' could not be read." for p in file["parts"] if p["unreadable"]
        )
    yield from (
        f"{copy} is the same file as {name}, a duplicate, and is left out." for copy, name in copies.items()
    )
    first: dict[tuple[int, str], str] = {}
    for file in (file for file in files if file["accepted"] >= _LEAST_FOR_TWINS):
        twin = first.setdefault((file["accepted"], file["fingerprint"]), file["name"])
        if twin != file["name"]:
            yield f"{file['name']} seems to hold the same readings as {twin}. Both are used; remove a duplicate."

"""The ingest stage: every file under raw/ to validated readings, and every bad row to rejected.csv."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePosixPath

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from fieldfit.errors import some_of
from fieldfit.notices import Notice, warning
from fieldfit.ogr import SHAPEFILE_PARTS
from fieldfit.output import replacing, to_csv
from fieldfit.project.folder import Project
from fieldfit.project.keys import key_of
from fieldfit.project.tables import TEXT, read_table, with_plain_text
from fieldfit.project.workers import one_by_one
from fieldfit.readers.checks.identities import several_networks
from fieldfit.stages.ingest.equipment import (
    antenna_among,
    cells_in,
    cells_on_rows,
    stated_antennas,
    store_cells,
)
from fieldfit.stages.ingest.one_file import CACHE, IdentifiedFile, IngestContext, identify_file, ingest_files
from fieldfit.stages.ingest.twins import twins
from fieldfit.stages.records import CELLS_FILE, Ingested, IngestedFile, by_cause

_COLUMNS_FILE = "processed/readings/0.columns.parquet"
_REJECTED_FILE = "processed/rejected.csv"
_REJECTED_COLUMNS = ["file", "line", "reason", "part", "text"]


def ingest(project: Project) -> Ingested:
    originals, copies = _without_copies(project)
    reading = IngestContext(project.folder, project.settings.input)
    cell_files = _cell_files(project, reading, originals)
    cells = cells_in(project, cell_files) if cell_files else None
    if cells is not None:
        reading = replace(reading, cell_ids=frozenset(cells["cell_id"]))
    cell_ids = key_of(sorted(reading.cell_ids))
    keys = {name: _file_key(project, name, cell_ids) for name in originals}
    items = [(key, (key, name)) for name, key in keys.items()]
    files = project.each("Reading files", CACHE, IngestedFile, ingest_files, reading, items)
    files += [IngestedFile(name, error=digest.error) for name, digest in project.raw.items() if digest.error]
    project.store.sweep("readings", [*keys.values(), "0"])
    _write_rejected(project, files)
    _write_columns(project, files)

    with_cells = [file.name for file in files if file.holds("cells")]
    if cells is None and with_cells:
        # It is a later sheet or member of a file that begins with something else.
        cell_files, cells = with_cells, cells_in(project, with_cells)
    if cells is None:
        cells = cells_on_rows(project, files)
    unused = [name for name in with_cells if name not in cell_files]
    outputs = [_REJECTED_FILE, _COLUMNS_FILE, *(output for file in files for output in file.outputs)]
    return Ingested(
        files=tuple(files),
        copies=copies,
        provisional=any(file.provisional for file in files),
        cells=None if cells is None else store_cells(project, cells, files, copies),
        antenna=antenna_among(project, files),
        stated_antennas=stated_antennas(project, files),
        notices=(
            *_warnings(project, files, copies),
            *(
                warning(
                    "cell-table", f"{name} is a second cell table and is not used; {some_of(cell_files)} is."
                )
                for name in unused
            ),
        ),
        outputs=tuple(outputs if cells is None else [*outputs, CELLS_FILE]),
    )


def _content(project: Project, name: str) -> list[str]:
    """A Shapefile's readings are in the files beside it."""
    is_shapes = name.casefold().endswith(".shp")
    parts = (name[:-4] + own for ending in SHAPEFILE_PARTS * is_shapes for own in (ending, ending.upper()))
    return [project.raw[own].sha256 for own in (name, *parts) if own in project.raw]


def _file_key(project: Project, name: str, *more: object) -> str:
    return key_of(name, _content(project, name), project.settings.input.for_file(name), *more)


def _without_copies(project: Project) -> tuple[list[str], dict[str, str]]:
    """The readable files, and those left out because another has the same bytes and settings."""
    first: dict[str, str] = {}
    copies = {}
    # The shortest name is the likeliest original: "drive.csv" before "drive - Copy.csv".
    for name in sorted(project.raw, key=lambda name: (not _is_named_cells(name), len(name))):
        if not project.raw[name].error:
            content = key_of(_content(project, name), project.settings.input.for_file(name))
            content = name if name.casefold().endswith(SHAPEFILE_PARTS) else content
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
    kinds = project.each(
        "Looking for the cell table", "cache/kinds", IdentifiedFile, one_by_one(identify_file), reading, items
    )
    return [name for name, found in zip(names, kinds, strict=True) if found.kind == "cells"]


def _write_rejected(project: Project, files: list[IngestedFile]) -> None:
    with (
        replacing(project.folder / _REJECTED_FILE) as scratch,
        scratch.open("w", encoding="utf-8", newline="") as out,
    ):
        out.write(",".join(_REJECTED_COLUMNS) + "\n")
        for name in (part.rejected for file in files for part in file.parts if part.rejected):
            rows = read_table(project.folder / name).reindex(columns=_REJECTED_COLUMNS)
            out.write(to_csv(rows, header=False))


def _write_columns(project: Project, files: list[IngestedFile]) -> None:
    """An empty first file with every column, because a folder of Parquet takes its columns from the first."""
    types = {"file": TEXT, "part": TEXT, "line": pa.int64()}
    for file in files:
        types |= {
            n: TEXT if kind == "text" else pa.type_for_alias(kind) for n, kind in file.column_types.items()
        }
    with replacing(project.folder / _COLUMNS_FILE) as scratch:
        pq.write_table(pa.schema(types).empty_table(), scratch)


def _warnings(project: Project, files: list[IngestedFile], copies: dict[str, str]) -> Iterator[Notice]:
    for cause, names in by_cause(files, lambda file: [file.error] if file.error else []).items():
        yield warning("unreadable", f"{names} could not be read: {cause.rstrip('.')}.")
    for file in files:
        if parts := [f"'{part.part}'" for part in file.parts if part.unreadable]:
            yield warning("unreadable", f"{file.name}: {some_of(parts, 3)} could not be read.")
    yield from (
        warning("file", doubt).about(names)
        for doubt, names in by_cause(files, lambda file: file.warnings).items()
    )
    yield from (
        warning(
            "duplicate", f"{copy} is the same file as {name}, a duplicate, and is left out.", subject=copy
        )
        for copy, name in copies.items()
    )
    networks = sorted({network for file in files for network in file.networks})
    if len(networks) > max([1, *(len(file.networks) for file in files)]):
        yield warning("networks", several_networks(networks), _shared_ids(project, files))
    for name, twin in twins(project.folder, files):
        yield warning(
            "duplicate",
            f"{name} seems to hold the same readings as {twin}.",
            "Both are used; remove a duplicate.",
        )


def _shared_ids(project: Project, files: list[IngestedFile]) -> str:
    """Within a file, an id that two networks use is given its network. Each file is read by itself."""
    names = (part.table for file in files if file.networks for part in file.parts if part.table)
    tables = (read_table(project.folder / name).reindex(columns=["cell_id", "network"]) for name in names)
    pairs = pd.concat([pd.DataFrame(), *(with_plain_text(own.dropna().drop_duplicates()) for own in tables)])
    ids = pairs.drop_duplicates().get("cell_id", pd.Series())
    shared = some_of(ids[ids.duplicated()].unique())
    return (
        shared
        and f"Until then, the cells of two networks are taken for one under each of these ids: {shared}."
    )

"""Files, or a table in memory, as a validated DataFrame of readings or of cells."""

import io
import warnings
from collections.abc import Iterable
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import pandas as pd

from fieldfit.config import validated
from fieldfit.errors import InputError, some_of
from fieldfit.notices import Notice, note, of_severity, warning
from fieldfit.project.tables import with_plain_text
from fieldfit.readers import Batch, ReadOptions, identify, read_batches, read_cells
from fieldfit.readers.companions import is_analyser
from fieldfit.readers.equipment import with_sites
from fieldfit.readers.files.source import Source
from fieldfit.readers.registry import calibrated
from fieldfit.schemas.common import NO_SERVICE
from fieldfit.studies.survey import File, companions_among, expanded

# These settings of `[input]` act only once a reading has its cell, so they go with the readings as columns.
OF_RECEIVER = ("antenna_gain_dbi", "antenna_table", "cable_loss_db", "noise_floor_dbm")
_WARNINGS_SHOWN = 12


class _Shared(tuple[tuple[float, float], ...]):
    """pandas copies `attrs` deeply at every step, which for many places would take longer than the step."""

    def __deepcopy__(self, _: object) -> "_Shared":
        return self


def read(*paths: File | Iterable[File], **settings: Any) -> pd.DataFrame:
    """Read measurement files as one table of readings; or, if there are none among them, the cell table.

    A points table or a GPS track among the files gives the readings their positions, and an antenna table is
    taken for the analysers'. Rejected rows and other doubts raise a warning; `attrs["notices"]` has them all.
    `attrs["no_service"]` has the latitude and longitude of each row that says that there was no service.

    Parameters
    ----------
    paths : files in any supported format, or folders or lists of them
    settings : those of the `[input]` table, such as `columns` or `unit`

    Returns
    -------
    DataFrame : a row for each accepted reading or cell, with its `file` and `line`
    """
    options = validated(ReadOptions, settings)
    files = [own for given in paths for own in ([given] if isinstance(given, str | PathLike) else given)]
    named = {path: own for path in expanded(files) if not (own := options.for_file(path.as_posix())).ignore}
    kinds = {path: identify(path, own) for path, own in named.items()}
    tables = [_cells_in(path, named[path]) for path, kind in kinds.items() if kind == "cells"]
    if tables and "readings" not in kinds.values():
        sites = [(path, named[path]) for path, kind in kinds.items() if kind in ("sites", "points")]
        return with_sites(_joined(tables), sites)
    ids = frozenset(name for table in tables for name in table["cell_id"])
    companions = companions_among(kinds, named)
    antenna = next((path.as_posix() for path, kind in kinds.items() if kind == "antenna-table"), None)
    tables = []
    for path, own in ((path, named[path]) for path, kind in kinds.items() if kind == "readings"):
        for table in _readings_in(path, own, ids, antenna):
            tables.append(companions.placed(table, path.as_posix(), own))
            tables[-1].attrs = table.attrs
    if not tables:
        raise InputError("there are no readings and no cells", some_of(map(fspath, files)) or None)
    return _joined(tables)


def as_readings(frame: pd.DataFrame, options: ReadOptions, cell_ids: frozenset[str]) -> pd.DataFrame:
    """Any table of readings as `read` would give it, had it been a file."""
    return _joined(_readings_in(*_as_file(frame, "the readings table", options), cell_ids), warn=False)


def as_cells(frame: pd.DataFrame, options: ReadOptions) -> pd.DataFrame:
    return _cells_in(*_as_file(frame, "the cell table", options))


def _as_file(frame: pd.DataFrame, name: str, options: ReadOptions) -> tuple[Source, ReadOptions]:
    """Row n is line n + 1. Whole numbers are written as such, because they may be ids."""
    data = frame.convert_dtypes().to_csv(index=any(frame.index.names)).encode("utf-8", "replace")
    own = options.for_file(name).model_copy(update={"separator": ",", "decimal": options.decimal or "."})
    return Source(name, lambda: io.BytesIO(data), len(data), encoding="utf-8"), own


def _cells_in(path: PathLike[str], options: ReadOptions) -> pd.DataFrame:
    cells, name = read_cells(path, options), Path(path).as_posix()
    doubts = cells.attrs["warnings"]
    said = [
        (warning if text in doubts else note)("cell-table", text)
        for text in dict.fromkeys((*doubts, *cells.attrs["notes"]))
    ]
    cells.attrs = {"notices": tuple(said)}
    return cells.assign(file=name)


def _readings_in(
    path: PathLike[str], options: ReadOptions, cell_ids: frozenset[str], antenna_table: str | None = None
) -> list[pd.DataFrame]:
    """`antenna_table` is one that lies among the files, and so is an analyser's."""
    name, tables = Path(path).as_posix(), []
    for batch in calibrated(read_batches(path, options, cell_ids), path):
        rows = batch.table if batch.kind == "readings" else pd.DataFrame({"line": pd.Series(dtype="int64")})
        receiver = options.model_dump(include=set(OF_RECEIVER), exclude_none=True)
        if antenna_table and is_analyser(batch.format, rows) and "antenna_gain_dbi" not in receiver:
            receiver.setdefault("antenna_table", antenna_table)
        tables.append(rows.assign(file=name, part=batch.part, format=batch.format, **receiver))
        tables[-1].attrs = {"notices": tuple(_about(batch, name)), "no_service": _without_service(batch)}
    return tables


def _without_service(batch: Batch) -> tuple[tuple[float, float], ...]:
    lost = batch.rejected[batch.rejected["reason"] == NO_SERVICE]
    return tuple(zip(lost["lat"], lost["lon"], strict=True)) if len(lost) else ()


def _about(batch: Batch, name: str) -> Iterable[Notice]:
    for reason, lines in batch.rejected.groupby("reason", sort=False, observed=True)["line"]:
        found = f"{reason!s} ({len(lines):,} row{'s' * (len(lines) > 1)} rejected)."
        yield warning("rejected", f"{name}, line {lines.iloc[0]}: {found}", subject=name)
    yield from (warning("file", text).about(name) for text in batch.metadata.get("warnings", ()))
    yield from (note("file", text).about(name) for text in batch.notes)


def _joined(tables: list[pd.DataFrame], warn: bool = True) -> pd.DataFrame:
    notices = tuple(dict.fromkeys(own for table in tables for own in table.attrs["notices"]))
    lost = tuple(place for table in tables for place in table.attrs.get("no_service", ()))
    joined = pd.concat(map(with_plain_text, tables), ignore_index=True)
    joined.attrs = {"notices": notices, "no_service": _Shared(lost)}
    if warn and (doubts := of_severity("warning", notices)):
        warnings.warn("\n".join(doubts[:_WARNINGS_SHOWN]), stacklevel=3)
    return joined

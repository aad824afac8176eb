"""Ingesting one file: the unit of work that is cached, and that may run on another machine."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fieldfit import schemas
from fieldfit.errors import InputError
from fieldfit.project.store import Stored
from fieldfit.project.tables import TEXT, write_table
from fieldfit.readers import Batch, ReadOptions, identify, read_cells
from fieldfit.readers.files.ahead import ahead
from fieldfit.readers.files.source import CannotOpenError
from fieldfit.readers.registry import calibrated
from fieldfit.readers.together import read_together
from fieldfit.stages.ingest.twins import ROUNDING
from fieldfit.stages.records import IngestedFile, IngestedPart

CACHE = "cache/ingest"
_STORED = {"readings": schemas.READINGS, "points": schemas.POINTS_TABLE, "track": schemas.TRACK}
_MOST_REASONS = 50


@dataclass(frozen=True)
class IngestContext:
    """What all files are read with."""

    folder: Path
    options: ReadOptions
    cell_ids: frozenset[str] = frozenset()


@dataclass(frozen=True)
class IdentifiedFile(Stored):
    kind: str | None


def identify_file(reading: IngestContext, name: str) -> IdentifiedFile:
    return IdentifiedFile(identify(reading.folder / "raw" / name, reading.options.for_file(name)))


def ingest_files(reading: IngestContext, keyed: Sequence[tuple[str, str]]) -> list[IngestedFile]:
    """Store each file's accepted and rejected rows batch by batch, and describe what it held."""
    files = [(reading.folder / "raw" / name, reading.options.for_file(name)) for _, name in keyed]
    return [
        _stored(reading, key, name, batches)
        for (key, name), batches in zip(keyed, read_together(files, reading.cell_ids), strict=True)
    ]


def _stored(reading: IngestContext, key: str, name: str, batches: Iterator[Batch]) -> IngestedFile:
    tally = _Tally(reading.folder, key, name)
    try:
        for batch in ahead(calibrated(batches, name), (reading.folder / "raw" / name).stat().st_size):
            tally.add(batch)
    except InputError as error:
        # Half a file would bias the fit without anyone knowing which half.
        for output in tally.outputs:
            (reading.folder / output).unlink()
        return IngestedFile(
            name,
            key,
            error=f"line {error.line}: {error.cause}" if error.line else error.cause,
            provisional=isinstance(error, CannotOpenError),
        )
    return _with_cells(reading, tally.record()) if tally.has_cells else tally.record()


def _with_cells(reading: IngestContext, file: IngestedFile) -> IngestedFile:
    """Store the cells that a file of readings describes on its rows."""
    try:
        cells = read_cells(reading.folder / "raw" / file.name, reading.options.for_file(file.name))
    except InputError as error:
        cause = " ".join(error.cause.split("\n")[:2])
        return replace(file, warnings=(*file.warnings, f"Its rows describe their cells, but {cause}."))
    name = f"processed/{CACHE}/{file.key}.cells.arrow"
    write_table(reading.folder / name, cells, schemas.CELLS, file=file.name)
    notes = tuple(
        dict.fromkeys((*file.notes, "The cell table was made from its rows.", *cells.attrs["notes"]))
    )
    return replace(file, cells=name, notes=notes, outputs=(*file.outputs, name))


class _Tally:
    def __init__(self, folder: Path, key: str, name: str) -> None:
        self.folder, self.key, self.name = folder, key, name
        self.parts: list[IngestedPart] = []
        self.notes: list[str] = []
        self.column_types: dict[str, str] = {}
        self.columns: dict[str, str] = {}
        self.unused: list[str] = []
        self.warnings: list[str] = []
        self.has_cells = False
        self.networks: set[str] = set()
        self.reasons: Counter[str] = Counter()
        self.sums = np.zeros(len(ROUNDING))
        self.lowest, self.highest = np.full((2, len(ROUNDING)), np.nan)

    @property
    def outputs(self) -> tuple[str, ...]:
        return tuple(name for part in self.parts for name in (part.table, part.rejected) if name)

    def add(self, batch: Batch) -> None:
        rows, unreadable = len(batch.columns["line"]), bool(batch.metadata.get("unreadable"))
        part = IngestedPart(batch.kind, batch.format, batch.part, rows, unreadable)
        stem = f"{self.key}.{len(self.parts):05d}"
        if rows and batch.kind in _STORED:
            part = replace(part, table=self._store_accepted(batch, stem))
        if len(batch.rejected) and batch.kind != "cells":
            part = replace(part, rejected=self._store_rejected(batch, stem))
        self.parts.append(part)
        self.notes += batch.notes
        self.columns |= batch.metadata.get("columns", {})
        self.unused += batch.metadata.get("unused_columns", ())
        self.warnings += batch.metadata.get("warnings", ())
        self.networks.update(batch.metadata.get("networks", ()))
        self.has_cells |= bool(batch.metadata.get("has_cells"))

    def _store_accepted(self, batch: Batch, stem: str) -> str:
        is_readings = batch.kind == "readings"
        name = f"processed/readings/{stem}.parquet" if is_readings else f"processed/{CACHE}/{stem}.arrow"
        table = write_table(
            self.folder / name, batch.columns, _STORED[batch.kind], file=self.name, part=batch.part
        )
        if is_readings:
            self.column_types |= {f.name: "text" if f.type == TEXT else str(f.type) for f in table.schema}
            columns = [batch.columns.get(column, [np.nan]) for column in ROUNDING]
            self.sums += [np.nansum(values) for values in columns]
            self.lowest = np.fmin(self.lowest, [np.fmin.reduce(values) for values in columns])
            self.highest = np.fmax(self.highest, [np.fmax.reduce(values) for values in columns])
        return name

    def _store_rejected(self, batch: Batch, stem: str) -> str:
        name = f"processed/{CACHE}/{stem}.rejected.arrow"
        write_table(self.folder / name, batch.rejected, schemas.REJECTED, file=self.name, part=batch.part)
        for reason, count in batch.rejected["reason"].value_counts().items():
            known = reason in self.reasons or len(self.reasons) < _MOST_REASONS
            self.reasons[str(reason) if known else "other reasons"] += int(count)
        return name

    def record(self) -> IngestedFile:
        return IngestedFile(
            name=self.name,
            key=self.key,
            parts=tuple(self.parts),
            reasons=dict(self.reasons),
            notes=tuple(dict.fromkeys(self.notes)),
            column_types=self.column_types,
            fingerprint=" ".join(f"{value:.9g}" for value in self.sums),
            extremes=tuple(zip(self.lowest.tolist(), self.highest.tolist(), strict=True)),
            columns=self.columns,
            unused_columns=tuple(dict.fromkeys(self.unused)),
            warnings=tuple(dict.fromkeys(self.warnings)),
            networks=tuple(sorted(self.networks)),
            outputs=self.outputs,
        )

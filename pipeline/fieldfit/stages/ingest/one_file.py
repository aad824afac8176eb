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
from fieldfit.readers import Batch, ReadOptions, identify
from fieldfit.readers.files.ahead import ahead
from fieldfit.readers.files.source import CannotOpenError
from fieldfit.readers.registry import calibrated
from fieldfit.readers.together import read_together
from fieldfit.stages.records import IngestedFile, IngestedPart

CACHE = "cache/ingest"
_STORED = {"readings": schemas.READINGS, "points": schemas.POINTS_TABLE, "track": schemas.TRACK}
_MOST_REASONS = 50
_FINGERPRINTED = ("lat", "lon", "distance_m", "level_dbm", "field_dbuv_m", "path_loss_db")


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
    return tally.record()


class _Tally:
    def __init__(self, folder: Path, key: str, name: str) -> None:
        self.folder, self.key, self.name = folder, key, name
        self.parts: list[IngestedPart] = []
        self.notes: list[str] = []
        self.column_types: dict[str, str] = {}
        self.reasons: Counter[str] = Counter()
        self.sums = np.zeros(len(_FINGERPRINTED))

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

    def _store_accepted(self, batch: Batch, stem: str) -> str:
        is_readings = batch.kind == "readings"
        name = f"processed/readings/{stem}.parquet" if is_readings else f"processed/{CACHE}/{stem}.arrow"
        table = write_table(
            self.folder / name, batch.columns, _STORED[batch.kind], file=self.name, part=batch.part
        )
        if is_readings:
            self.column_types |= {f.name: "text" if f.type == TEXT else str(f.type) for f in table.schema}
            self.sums += [np.nansum(batch.columns.get(column, 0)) for column in _FINGERPRINTED]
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
            outputs=self.outputs,
        )

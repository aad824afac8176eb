"""Ingesting one file: the unit of work that is cached, and that may run on another machine."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fieldfit.errors import InputError
from fieldfit.project.store import Record
from fieldfit.project.tables import TEXT, write_table
from fieldfit.readers import Batch, ReadOptions, identify, read_batches
from fieldfit.readers.files.ahead import ahead

CACHE = "cache/ingest"
_MOST_REASONS = 50
_FINGERPRINTED = ("lat", "lon", "distance_m", "level_dbm", "field_dbuv_m", "path_loss_db")


@dataclass(frozen=True)
class IngestContext:
    """What all files are read with."""

    folder: Path
    options: ReadOptions
    cell_ids: frozenset[str] = frozenset()


def identify_file(reading: IngestContext, name: str) -> Record:
    return {"kind": identify(reading.folder / "raw" / name, reading.options.for_file(name)), "outputs": []}


def ingest_file(reading: IngestContext, keyed: tuple[str, str]) -> Record:
    """Store a file's accepted and rejected rows batch by batch, and describe what it held."""
    key, name = keyed
    tally = _Tally(reading.folder, key, name)
    try:
        path = reading.folder / "raw" / name
        batches = read_batches(path, reading.options.for_file(name), reading.cell_ids)
        for batch in ahead(batches, path.stat().st_size):
            tally.add(batch)
    except InputError as error:
        # Half a file would bias the fit without anyone knowing which half.
        for output in tally.outputs:
            (reading.folder / output).unlink()
        return unreadable(name, f"line {error.line}: {error.cause}" if error.line else error.cause)
    return tally.record()


def unreadable(name: str, cause: str) -> Record:
    return _Tally(Path(), "", name).record() | {"error": cause}


class _Tally:
    def __init__(self, folder: Path, key: str, name: str) -> None:
        self.folder, self.key, self.name = folder, key, name
        self.parts: list[Record] = []
        self.outputs: list[str] = []
        self.notes: list[str] = []
        self.columns: dict[str, str] = {}
        self.reasons: Counter[str] = Counter()
        self.sums = np.zeros(len(_FINGERPRINTED))

    def add(self, batch: Batch) -> None:
        part: Record = {"kind": batch.kind, "format": batch.format, "part": batch.part}
        part |= {"rows": len(batch.columns["line"]), "unreadable": bool(batch.metadata.get("unreadable"))}
        stem, source = f"{self.key}.{len(self.parts):05d}", {"file": self.name, "part": batch.part}
        if part["rows"] and batch.kind in ("readings", "points", "track"):
            is_readings = batch.kind == "readings"
            part["table"] = (
                f"processed/readings/{stem}.parquet" if is_readings else f"processed/{CACHE}/{stem}.arrow"
            )
            table = write_table(self.folder / part["table"], batch.columns, **source)
            if is_readings:
                self.columns |= {f.name: "text" if f.type == TEXT else str(f.type) for f in table.schema}
                self.sums += [np.nansum(batch.columns.get(name, 0)) for name in _FINGERPRINTED]
        if len(batch.rejected) and batch.kind != "cells":
            part["rejected"] = f"processed/{CACHE}/{stem}.rejected.arrow"
            write_table(self.folder / part["rejected"], batch.rejected, **source)
            for reason, count in batch.rejected["reason"].value_counts().items():
                known = reason in self.reasons or len(self.reasons) < _MOST_REASONS
                self.reasons[str(reason) if known else "other reasons"] += int(count)
        self.parts.append(part)
        self.outputs += [part[name] for name in ("table", "rejected") if name in part]
        self.notes += batch.notes

    def record(self) -> Record:
        return {
            "name": self.name,
            "parts": self.parts,
            "accepted": sum(part["rows"] for part in self.parts if part["kind"] == "readings"),
            "rejected": self.reasons.total(),
            "reasons": dict(self.reasons),
            "notes": list(dict.fromkeys(self.notes)),
            "columns": self.columns,
            # The same readings in another order, encoding or format have the same sums.
            "fingerprint": " ".join(f"{value:.9g}" for value in self.sums),
            "error": None,
            "outputs": self.outputs,
        }

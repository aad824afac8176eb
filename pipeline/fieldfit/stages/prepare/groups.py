"""Which batches of readings are prepared together. A table costs the same few dozen pandas calls however
small it is, so small files of one kind are joined."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd

from fieldfit.arrays import Ints
from fieldfit.project.keys import key_of
from fieldfit.project.tables import read_tables
from fieldfit.readers import ReadOptions
from fieldfit.stages.records import Ingested, IngestedFile, IngestedPart

# A larger batch is prepared alone, so that a new file beside it does not make it stale.
_SMALL_ROWS = 5000
# From here on the fixed cost no longer matters.
_GROUP_ROWS = 60_000


@dataclass(frozen=True)
class FileBatch:
    """Batch number `index` of a file."""

    file: str
    file_key: str
    index: int
    batch: IngestedPart


@dataclass(frozen=True)
class BatchGroup:
    """Batches with one format, one set of columns and the same settings."""

    key: str
    members: tuple[FileBatch, ...]

    @property
    def files(self) -> list[str]:
        return [member.file for member in self.members]

    def readings(self, folder: Path) -> tuple[pd.DataFrame, Ints]:
        """The members' readings as one table, and each row's member."""
        stored = [folder / member.batch.table for member in self.members if member.batch.table]
        table = read_tables(stored) if stored else pd.DataFrame({"line": np.empty(0, int)})
        member = np.repeat(np.arange(len(self.members)), [member.batch.rows for member in self.members])
        return table.drop(columns=["file", "part"], errors="ignore"), member


def batch_groups(ingested: Ingested, options: ReadOptions, shared_key: str) -> Iterator[BatchGroup]:
    """The batches of readings, in the order of their files. `shared_key` stands for all else that bears on them."""

    def likeness(entry: tuple[IngestedFile, FileBatch]) -> object:
        file, member = entry
        # The parts of one file can differ in their columns, and one with no rows has none.
        if len(file.parts) > 1 or not 0 < member.batch.rows <= _SMALL_ROWS:
            return member
        return member.batch.format, dict(file.column_types), options.for_file(file.name)

    def group(members: list[FileBatch]) -> BatchGroup:
        return BatchGroup(key_of(shared_key, [(m.file_key, m.index) for m in members]), tuple(members))

    entries = (
        (file, FileBatch(file.name, file.key, index, part))
        for file in ingested.files
        for index, part in enumerate(file.parts)
        if part.kind == "readings"
    )
    for _, alike in groupby(entries, likeness):
        members: list[FileBatch] = []
        rows = 0
        for _, member in alike:
            if members and rows + member.batch.rows > _GROUP_ROWS:
                yield group(members)
                members, rows = [], 0
            members.append(member)
            rows += member.batch.rows
        yield group(members)

"""Reading many small files with one call to pandera, which costs as much as parsing ten thousand rows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from fieldfit import schemas
from fieldfit.errors import InputError
from fieldfit.readers.batch import Batch, Draft
from fieldfit.readers.catalogue import Format
from fieldfit.readers.files.containers import file_source, is_packed
from fieldfit.readers.job import Job
from fieldfit.readers.options import ReadOptions
from fieldfit.readers.registry import batches_of, drafts_of, format_of, read_batches

# Some twenty thousand rows. All the small files of one call are in memory at once.
_SMALL_BYTES = 2**20


@dataclass(frozen=True)
class _Parsed:
    job: Job
    form: Format
    drafts: list[Draft]


def read_together(
    files: Sequence[tuple[Path, ReadOptions]], cell_ids: frozenset[str] = frozenset()
) -> list[Iterator[Batch]]:
    """What `read_batches` gives for each file. An unreadable one raises InputError when its turn comes."""
    parsed = [_parse_if_small(path, options, cell_ids) for path, options in files]
    alike: dict[frozenset[tuple[str, Any]], list[Draft]] = {}
    for draft in (draft for file in parsed if file for draft in file.drafts):
        types = frozenset((name, values.dtype.name) for name, values in draft.columns.items())
        alike.setdefault(types, []).append(draft)
    for drafts in alike.values():
        _check_as_one(drafts)
    return [
        batches_of(own.job, own.form, "readings", own.drafts)
        if own
        else read_batches(path, options, cell_ids)
        for own, (path, options) in zip(parsed, files, strict=True)
    ]


def _parse_if_small(path: Path, options: ReadOptions, cell_ids: frozenset[str]) -> _Parsed | None:
    """None for all but a small, unpacked and readable file of readings."""
    try:
        source = file_source(path, options)
        if source.size_bytes > _SMALL_BYTES or is_packed(source):
            return None
        job = Job(source, options, cell_ids)
        form, kind = format_of(job)
        return _Parsed(job, form, list(drafts_of(job, form, kind))) if kind == "readings" else None
    except InputError:
        return None


def _check_as_one(drafts: list[Draft]) -> None:
    """The drafts have the same columns, and the schema of readings judges each row by itself."""
    columns = {name: _joined([draft.columns[name] for draft in drafts]) for name in drafts[0].columns}
    columns["line"] = _joined([draft.line for draft in drafts])
    faulty = _joined([draft.faulty() for draft in drafts])
    ends = np.cumsum([len(draft) for draft in drafts])[:-1]
    for reason, rows in schemas.READINGS.failures(columns, faulty).items():
        for draft, own in zip(drafts, np.split(rows, ends), strict=True):
            draft.reject(own, reason)


def _joined(parts: list[Any]) -> Any:
    return union_categoricals(parts) if isinstance(parts[0], pd.Categorical) else np.concatenate(parts)

"""Tables in the store: Parquet for what users open, and Arrow files for the cache."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from fieldfit.errors import InputError
from fieldfit.output import replacing
from fieldfit.schemas import TableSchema

TEXT = pa.dictionary(pa.int32(), pa.string())

# A call to pandera costs some milliseconds however few the rows. From this many on, that no longer matters.
_SMALL_ROWS = 50_000
_Alike = tuple[TableSchema, tuple[tuple[str, pa.DataType], ...]]
_waiting: ContextVar[dict[_Alike, dict[Path, pa.Table]] | None] = ContextVar("waiting", default=None)


@contextmanager
def validating_together() -> Iterator[None]:
    """Validate the small tables that are written inside this block at its end, with one call for each kind.

    Nothing may rely on them before that. One that fails is removed, and raises InputError.
    """
    waiting: dict[_Alike, dict[Path, pa.Table]] = {}
    token = _waiting.set(waiting)
    try:
        yield
    finally:
        _waiting.reset(token)
    for (schema, _), tables in waiting.items():
        try:
            schema.validate(_frame(pa.concat_tables(tables.values())))
        except InputError:
            for path, table in tables.items():
                _validate(path, table, schema)


def _validate(path: Path, table: pa.Table, schema: TableSchema) -> None:
    try:
        schema.validate(_frame(table), path)
    except InputError:
        path.unlink(missing_ok=True)
        raise


def _frame(table: pa.Table) -> pd.DataFrame:
    frame: pd.DataFrame = table.to_pandas(use_threads=False, split_blocks=True)
    return frame


def write_table(
    path: Path, frame: pd.DataFrame | Mapping[str, Any], schema: TableSchema, **constants: str
) -> pa.Table:
    """Write columns atomically, after one for each constant that is not empty. All text gets one type.

    A table that fails its schema raises InputError, and is not kept.
    """
    given = {str(name): _array(column) for name, column in frame.items()}
    zeros = pa.array(np.zeros(max(map(len, given.values()), default=0), np.int32))
    columns = {
        name: pa.DictionaryArray.from_arrays(zeros, pa.array([printable(value)], pa.string()), safe=False)
        for name, value in constants.items()
        if value
    } | given
    table = pa.table(columns)
    waiting = _waiting.get()
    if waiting is not None and len(table) < _SMALL_ROWS:
        waiting.setdefault((schema, tuple((field.name, field.type) for field in table.schema)), {})[path] = (
            table
        )
    else:
        _validate(path, table, schema)
    with replacing(path) as scratch, pa.BufferedOutputStream(pa.OSFile(str(scratch), "wb"), 2**19) as file:
        if path.suffix == ".parquet":
            # Compression, and dictionaries or statistics of floats, each cost about as much as the writing.
            text = [field.name for field in table.schema if field.type == TEXT]
            rising = {name: "DELTA_BINARY_PACKED" for name in ("line", "time") if name in columns}
            options = {"use_dictionary": text, "column_encoding": rising, "write_statistics": False}
            pq.write_table(table, file, compression="none", **options)
        else:
            with pa.ipc.new_file(file, table.schema) as writer:
                writer.write_table(table)
    return table


def _array(column: pd.Series | pd.Categorical | np.ndarray) -> pa.Array:
    if column.dtype.kind not in "OU":
        return pa.array(np.asarray(column), from_pandas=True)
    labels = column if isinstance(column, pd.Categorical) else pd.Categorical(column)
    names = pa.array(labels.categories.astype("str").array).cast(pa.string())
    missing = labels.codes < 0
    codes = pa.array(labels.codes.astype(np.int32), mask=missing if missing.any() else None)
    return pa.DictionaryArray.from_arrays(codes, names, safe=False)


def read_table(path: Path) -> pd.DataFrame:
    return read_tables([path])


def read_tables(paths: Iterable[Path]) -> pd.DataFrame:
    """Stored tables, one below the other."""
    table = pa.concat_tables(map(_stored, paths), promote_options="default")
    frame: pd.DataFrame = table.to_pandas(use_threads=False)
    return frame


def _stored(path: Path) -> pa.Table:
    with pa.OSFile(str(path)) as file:
        is_parquet = path.suffix == ".parquet"
        return (
            pq.ParquetFile(file).read(use_threads=False) if is_parquet else pa.ipc.open_file(file).read_all()
        )


def with_plain_text(table: pd.DataFrame) -> pd.DataFrame:
    """A stored table's text comes back as categories, which do not join with those of another."""
    return table.astype(dict.fromkeys(table.select_dtypes("category"), "str"))


def printable(name: str) -> str:
    """A file name whose bytes are not UTF-8, as text that can be stored and shown."""
    return name.encode("utf-8", "replace").decode()

"""Tables in the store: Parquet for what users open, and Arrow files for the cache."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from fieldfit.output import replacing

TEXT = pa.dictionary(pa.int32(), pa.string())


def write_table(path: Path, frame: pd.DataFrame | Mapping[str, Any], **constants: str) -> pa.Table:
    """Write columns atomically, after one for each constant that is not empty. All text gets one type."""
    given = {str(name): _array(column) for name, column in frame.items()}
    zeros = pa.array(np.zeros(max(map(len, given.values()), default=0), np.int32))
    columns = {
        name: pa.DictionaryArray.from_arrays(zeros, pa.array([printable(value)], pa.string()), safe=False)
        for name, value in constants.items()
        if value
    } | given
    # Null marks, compression, and dictionaries or statistics of floats each cost about as much as the writing.
    schema = pa.schema(pa.field(name, values.type, values.null_count > 0) for name, values in columns.items())
    table = pa.table(columns, schema)
    with replacing(path) as scratch, pa.BufferedOutputStream(pa.OSFile(str(scratch), "wb"), 2**19) as file:
        if path.suffix == ".parquet":
            text = [field.name for field in schema if field.type == TEXT]
            rising = {name: "DELTA_BINARY_PACKED" for name in ("line", "time") if name in columns}
            options = {"use_dictionary": text, "column_encoding": rising, "write_statistics": False}
            pq.write_table(table, file, compression="none", **options)
        else:
            with pa.ipc.new_file(file, table.schema) as writer:
                writer.write_table(table)
    return table


def _array(column: pd.Series | pd.Categorical | np.ndarray) -> pa.Array:
    if column.dtype.kind not in "OU":
        values = np.asarray(column)
        # Without gaps, Arrow can use NumPy's memory as it is.
        return pa.array(
            values, from_pandas=values.dtype.kind == "f" and bool(np.isnan(values.min(initial=0)))
        )
    labels = column if isinstance(column, pd.Categorical) else pd.Categorical(column)
    names = pa.array(labels.categories.astype("str").array).cast(pa.string())
    missing = labels.codes < 0
    codes = pa.array(labels.codes.astype(np.int32), mask=missing if missing.any() else None)
    return pa.DictionaryArray.from_arrays(codes, names, safe=False)


def read_table(path: Path) -> pd.DataFrame:
    with pa.OSFile(str(path)) as file:
        is_parquet = path.suffix == ".parquet"
        table = (
            pq.ParquetFile(file).read(use_threads=False) if is_parquet else pa.ipc.open_file(file).read_all()
        )
    return table.to_pandas(use_threads=False)


def with_plain_text(table: pd.DataFrame) -> pd.DataFrame:
    """A stored table's text comes back as categories, which do not join with those of another."""
    return table.astype(dict.fromkeys(table.select_dtypes("category"), "str"))


def printable(name: str) -> str:
    """A file name whose bytes are not UTF-8, as text that can be stored and shown."""
    return name.encode("utf-8", "replace").decode()

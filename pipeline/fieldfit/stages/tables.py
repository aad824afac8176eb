"""Tables in the store: Parquet for what users open, and Arrow files for the cache."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from fieldfit.output import replacing

TEXT = pa.dictionary(pa.int32(), pa.string())


def write_table(path: Path, frame: pd.DataFrame, **constants: str) -> pa.Schema:
    """Write a frame atomically, with a leading column for each constant. All text gets one type."""
    columns = {
        name: pa.DictionaryArray.from_arrays(np.zeros(len(frame), np.int32), [printable(value)])
        for name, value in constants.items()
    }
    table = pa.table(columns | {str(name): _array(column) for name, column in frame.items()})
    with replacing(path) as scratch:
        if path.suffix == ".parquet":
            # Dictionaries and statistics of floats cost more time than reading the CSV did.
            text = [field.name for field in table.schema if field.type == TEXT]
            pq.write_table(table, scratch, use_dictionary=text, write_statistics=False, compression="lz4")
        else:
            with pa.OSFile(str(scratch), "wb") as file, pa.ipc.new_file(file, table.schema) as writer:
                writer.write_table(table)
    return table.schema


def _array(column: pd.Series) -> pa.Array:
    if column.dtype.kind != "O":
        return pa.array(column.to_numpy(), from_pandas=True)
    labels = column.astype("category").array
    codes = pa.array(labels.codes.astype(np.int32), mask=labels.codes < 0)
    return pa.DictionaryArray.from_arrays(codes, pa.array(labels.categories.tolist(), pa.string()))


def read_table(path: Path) -> pd.DataFrame:
    with pa.OSFile(str(path)) as file:
        is_parquet = path.suffix == ".parquet"
        table = (
            pq.ParquetFile(file).read(use_threads=False) if is_parquet else pa.ipc.open_file(file).read_all()
        )
    return table.to_pandas(use_threads=False)


def printable(name: str) -> str:
    """A file name whose bytes are not UTF-8, as text that can be stored and shown."""
    return name.encode("utf-8", "replace").decode()

"""A Parquet file as CSV text, so that its headings and values are understood as any table's are."""

import io
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import IO, cast

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv
import pyarrow.parquet as pq

from fieldfit.errors import some_of
from fieldfit.readers import limits
from fieldfit.readers.files.source import Source

_BATCH_ROWS = 20_000


def as_text(source: Source, is_member: bool) -> Source:
    """The headings are line 1, and row n is line n + 1. An archive's member cannot be sought in cheaply."""
    data = source.data() if is_member else None

    @contextmanager
    def opened() -> Iterator[pq.ParquetFile]:
        with source.opened() if data is None else io.BytesIO(data) as stream:
            try:
                yield pq.ParquetFile(stream)
            except (pa.ArrowException, ValueError) as error:
                raise source.error(f"the Parquet file is damaged ({error})") from None

    with opened() as file:
        names = [field.name for field in file.schema_arrow if _is_plain(field.type)]
        others = [name for name in file.schema_arrow.names if name not in names]

    @contextmanager
    def text() -> Iterator["_Joined"]:
        with opened() as file:
            yield _Joined(_csv_blocks(file, names))

    note = f"Columns that hold lists, shapes or bytes were not read: {some_of(others)}."
    return replace(
        source,
        opener=lambda: cast(IO[bytes], text()),
        encoding="utf-8",
        max_bytes=limits.unpacked_bytes(source.size_bytes),
        notes=(note,) if others else (),
    )


def _is_plain(kind: pa.DataType) -> bool:
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    is_bytes = "binary" in str(kind) or isinstance(kind, pa.BaseExtensionType)
    return not pa.types.is_nested(kind) and not is_bytes


def _csv_blocks(file: pq.ParquetFile, names: list[str]) -> Iterator[bytes]:
    yield _csv([pa.array([name]) for name in names])
    for batch in file.iter_batches(_BATCH_ROWS, columns=names) if names else ():
        yield _csv([_printable(column) for column in batch.columns])


def _printable(column: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_timestamp(column.type):
        # Printing a zoned time would need a database of zones, which Windows lacks. They are stored in UTC.
        text = (
            column.view(pa.timestamp(column.type.unit)).cast(pa.timestamp("us"), safe=False).cast(pa.string())
        )
        return pc.binary_join_element_wise(text, "Z" if column.type.tz else "", "")
    if pa.types.is_float64(column.type):
        # Ids with gaps are stored as floats, and would be printed with an exponent.
        with suppress(pa.ArrowInvalid):
            return column.cast(pa.int64())
    if "string" in str(column.type):
        return pc.replace_substring_regex(column.cast(pa.string()), r"[\r\n]+", " ")
    return column


def _csv(columns: list[pa.Array]) -> bytes:
    text = io.BytesIO()
    table = pa.table(columns, names=[str(index) for index in range(len(columns))])
    arrow_csv.write_csv(table, text, arrow_csv.WriteOptions(include_header=False))
    return text.getvalue()


class _Joined:
    """Blocks of bytes, to be read as one stream."""

    def __init__(self, blocks: Iterator[bytes]) -> None:
        self._blocks, self._held = blocks, bytearray()

    def read(self, size: int) -> bytes:
        while len(self._held) < size and (block := next(self._blocks, None)) is not None:
            self._held += block
        data = bytes(self._held[:size])
        del self._held[:size]
        return data

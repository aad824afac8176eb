"""Delimited text as blocks of string columns, each row with its physical line number."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from fieldfit.arrays import Ints
from fieldfit.readers.files.ahead import ahead
from fieldfit.readers.files.source import Source

Strings: TypeAlias = pa.ChunkedArray
_CHUNK_BYTES = 2**20
_LINES_IN_A_FIELD = 20


@dataclass(frozen=True)
class Block:
    """Rows of a table. An empty field is null. `faults` holds the rows of the wrong length, by position."""

    line: Ints
    columns: dict[int, Strings]
    text: Callable[[int], str]
    faults: dict[int, str]

    def __len__(self) -> int:
        return len(self.line)

    def take(self, rows: Ints) -> "Block":
        """These rows, given in rising order."""
        columns = {index: column.take(rows) for index, column in self.columns.items()}
        faults = {place: self.faults[row] for place, row in enumerate(rows.tolist()) if row in self.faults}
        return Block(self.line[rows], columns, lambda row: self.text(rows[row]), faults)


@dataclass(frozen=True)
class Shape:
    """How many fields a row usually has, and the fewest and the most (None: any) that it may have."""

    usual: int
    fewest: int
    most: int | None

    def fault(self, fields: list[str]) -> str | None:
        if self.most is not None and any(field.strip() for field in fields[self.most :]):
            return "the row has more fields than there are headings"
        return "the row has too few fields" if len(fields) < self.fewest else None


def split(line: str, separator: str) -> list[str]:
    """The fields of one line. A space as the separator stands for any run of blanks."""
    if '"' not in line:
        return line.split(None if separator == " " else separator)
    try:
        text = line.strip().replace("\t", " ") if separator == " " else line
        return next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    except (csv.Error, ValueError):
        return line.split(separator)


def is_blank(line: str) -> bool:
    """Whether a line is no row at all: only separators, or a comment, a rule or a code fence."""
    return not line.strip(' \t,;|"\xa0\x1a=-`') or bool(re.match(r"#(?![A-Z/0]+[!?,;\t]|\d)|```", line))


def rows_block(rows: Sequence[tuple[int, list[str]]], wanted: Sequence[int], shape: Shape) -> Block:
    """A block from rows that are already split."""
    columns = {
        index: pa.chunked_array(
            [[(row[index] or None) if index < len(row) else None for _, row in rows]], pa.string()
        )
        for index in wanted
    }
    faults = {position: fault for position, (_, row) in enumerate(rows) if (fault := shape.fault(row))}
    line = np.array([number for number, _ in rows], dtype=np.int64)
    return Block(line, columns, lambda position: ",".join(rows[position][1]), faults)


def text_blocks(
    source: Source,
    separator: str,
    first_line: int,
    wanted: Sequence[int],
    shape: Shape,
    size_bytes: int | None,
) -> Iterator[Block]:
    """The rows from `first_line` on, without the blank ones."""
    return ahead(
        _text_blocks(source, separator, first_line, list(wanted), shape, size_bytes), source.size_bytes
    )


def _text_blocks(
    source: Source, separator: str, first_line: int, wanted: list[int], shape: Shape, size_bytes: int | None
) -> Iterator[Block]:
    line, skip = first_line, first_line - 1
    for data in _one_line_a_row(source.blocks(size_bytes), separator):
        start = 0
        while skip and start < len(data):
            start, skip = data.index(b"\n", start) + 1, skip - 1
        if start < len(data):
            block, count = _Parser(data, start, separator, wanted, shape).parse(line)
            line += count
            if len(block):
                yield block


class _Parser:
    """One block of text. Arrow takes the rows of the usual length and Python the few others."""

    def __init__(self, data: bytes, start: int, separator: str, wanted: list[int], shape: Shape) -> None:
        self.data, self.start = data, start
        self.separator, self.wanted, self.shape = separator, wanted, shape

    @cached_property
    def ends(self) -> Ints:
        found = np.flatnonzero(np.frombuffer(self.data, np.uint8, offset=self.start) == 10) + self.start
        return np.concatenate([[self.start - 1], found])

    def text(self, index: int) -> str:
        return self.data[self.ends[index] + 1 : self.ends[index + 1]].decode()

    def parse(self, first_line: int) -> tuple[Block, int]:
        """The block, and how many lines it took."""
        columns, odd = self._usual_rows()
        count = len(columns[0]) + len(odd)
        index = np.delete(np.arange(count), odd) if odd else np.arange(count)
        rows = [(i, split(text, self.separator)) for i in odd if not is_blank(text := self.text(i))]
        order = self._not_blank(columns, index)
        faults: dict[int, str] = {}
        if rows:
            extra = rows_block(rows, self.wanted, self.shape)
            columns = [
                pa.chunked_array(column.chunks + extra.columns[key].chunks, pa.string())
                for key, column in zip(self.wanted, columns, strict=True)
            ]
            order = np.concatenate(
                [np.arange(len(index)) if order is None else order, len(index) + np.arange(len(rows))]
            )
            index = np.concatenate([index, extra.line])
            order = order[np.argsort(index[order], kind="stable")]
            places = np.searchsorted(index[order], extra.line)
            faults = {int(places[row]): fault for row, fault in extra.faults.items()}
        if order is not None:
            columns, index = [_in_chunks(column.take(order)) for column in columns], index[order]
        line = index + first_line
        by_key = dict(zip(self.wanted, columns, strict=True))
        return Block(line, by_key, lambda row: self.text(line[row] - first_line), faults), count

    def _usual_rows(self) -> tuple[list[Strings], list[int]]:
        odd: list[int] = []

        def set_aside(row: arrow_csv.InvalidRow) -> str:
            odd.append(row.number - 1)
            return "skip"

        names = [str(index) for index in range(self.shape.usual)]
        wanted = [str(index) for index in self.wanted]
        quoted = self.data.find(b'"', self.start) >= 0
        data, separator = pa.py_buffer(self.data)[self.start :], self.separator
        if separator == " ":
            data, separator = pa.py_buffer(re.sub(rb"(?m)^ | $", b"", re.sub(rb"[ \t]+", b" ", data))), " "
        try:
            table = arrow_csv.read_csv(
                data,
                arrow_csv.ReadOptions(
                    use_threads=False, block_size=max(_CHUNK_BYTES, 2000 * len(names)), column_names=names
                ),
                arrow_csv.ParseOptions(
                    delimiter=separator,
                    quote_char='"' if quoted else False,
                    ignore_empty_lines=False,
                    invalid_row_handler=set_aside,
                ),
                arrow_csv.ConvertOptions(
                    check_utf8=False,
                    column_types=dict.fromkeys(wanted, pa.string()),
                    include_columns=wanted,
                    include_missing_columns=True,
                ),
            )
            # A stray quote can swallow the next lines, and then the count is short.
            if not quoted or table.num_rows + len(odd) == len(self.ends) - 1:
                return [_empty_as_null(column) for column in table.columns], odd
        except pa.ArrowInvalid:
            pass  # A line longer than Arrow's chunk.
        return [pa.chunked_array([], pa.string())] * len(wanted), list(range(len(self.ends) - 1))

    def _not_blank(self, columns: list[Strings], index: Ints) -> Ints | None:
        """The rows to keep, or None for all."""
        doubtful, blank = np.zeros((2, len(index)), bool)
        if all(column.null_count for column in columns):
            doubtful |= np.logical_and.reduce([column.is_null().to_numpy() for column in columns])
            blank |= doubtful & (np.diff(self.ends)[index] <= self.shape.usual)
        if self.data.find(b"#", self.start) >= 0:
            doubtful |= np.frombuffer(self.data, np.uint8)[self.ends[index] + 1] == ord("#")
        for row in np.flatnonzero(doubtful & ~blank):
            blank[row] = is_blank(self.text(index[row]))
        return np.flatnonzero(~blank) if blank.any() else None


def _empty_as_null(column: Strings) -> Strings:
    """Arrow could do this while parsing, but would take a third longer."""
    length = pc.binary_length(column)
    return column if pc.min(length).as_py() else pc.if_else(pc.equal(length, 0), None, column)


def _in_chunks(column: Strings) -> Strings:
    """Small chunks keep the slow, tolerant parsing to the neighbourhood of a bad value."""
    whole = column.combine_chunks()
    return pa.chunked_array(
        [whole[start : start + 10_000] for start in range(0, len(whole), 10_000)], pa.string()
    )


def _one_line_a_row(blocks: Iterator[bytes], separator: str) -> Iterator[bytes]:
    """Join a quoted field that spans lines, leaving empty lines so that the numbering holds."""
    mark = re.escape(separator).encode()
    closed = re.compile(rb'(?:(?:"(?:[^"]|"")*+"[^%b]*+|(?!")[^%b]*+)(?:%b|$))*+' % (mark, mark, mark))
    carried = b""
    for block in blocks:
        data, carried = carried + block if carried else block, b""
        if b'"' in data and (odd := _odd_quotes(data)):
            data, carried = _joined(data.split(b"\n")[:-1], odd, closed, more=True)
        yield data
    if carried:
        yield _joined(carried.split(b"\n")[:-1], _odd_quotes(carried), closed, more=False)[0]


def _odd_quotes(data: bytes) -> list[int]:
    codes = np.frombuffer(data, np.uint8)
    before = np.searchsorted(np.flatnonzero(codes == 34), np.flatnonzero(codes == 10))
    return np.flatnonzero(np.diff(before, prepend=0) & 1).tolist()


def _joined(lines: list[bytes], odd: list[int], closed: re.Pattern[bytes], more: bool) -> tuple[bytes, bytes]:
    """The mended lines, and those that must wait for the next block."""
    cut = len(lines)
    for first, last in zip(odd, [*odd[1:], None], strict=True):
        if closed.fullmatch(lines[first]):
            continue
        if last is None and more and len(lines) - first <= _LINES_IN_A_FIELD:
            cut = first
        elif last is not None and last - first <= _LINES_IN_A_FIELD and _closes(lines[last], closed):
            lines[first : last + 1] = [b" ".join(lines[first : last + 1])] + [b""] * (last - first)
        else:
            lines[first] += b'"'
    return b"\n".join([*lines[:cut], b""]), b"\n".join([*lines[cut:], b""])


def _closes(line: bytes, closed: re.Pattern[bytes]) -> bool:
    return bool(re.match(rb'(?:[^"]|"")*+"(?:[,;\t| ]|$)', line) and closed.fullmatch(b'"' + line))

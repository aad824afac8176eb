"""A table: headings over rows of text, and the reading of its columns in the file's own conventions.

Whatever is decided for a whole file (the decimal mark, day or month first) is decided from its first rows
or from all of it, never from the block in hand, so the result does not depend on the size of blocks.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from statistics import median

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fieldfit.readers.batch import Draft, distinct_labels, labels, texts_of
from fieldfit.readers.job import Job
from fieldfit.readers.privacy import is_private
from fieldfit.readers.tables import times
from fieldfit.readers.tables.coordinates import parse_angle
from fieldfit.readers.tables.delimited import Block, Shape, Strings, rows_block
from fieldfit.readers.tables.headings import clean, in_brackets, squashed
from fieldfit.readers.tables.numbers import (
    AMBIGUOUS,
    Beside,
    Parsed,
    marks_in,
    marks_shown,
    parse_number,
    parse_numbers,
)

Row = tuple[int, list[str]]
Blocks = Callable[[Sequence[int], Shape, int | None], Iterator[Block]]
SAMPLE_ROWS = 100
_UNTIDY = r'^$|^ | $|"|[^ -~]'


class Table:
    """`sample` holds the first rows. `usual_decimal` and `usual_order` are the format's own habits."""

    def __init__(
        self, job: Job, line: int, headings: list[str], sample: list[Row], blocks: Blocks, separator: str
    ) -> None:
        self.job, self.line, self.sample, self.separator = job, line, sample, separator
        self.headings = [clean(heading) for heading in headings]
        self.keys = [squashed(heading) for heading in self.headings]
        self.usual_decimal: str | None = None
        self.usual_order: str | None = None
        self.short_rows = self.long_rows = False
        self._blocks = blocks
        self._values: dict[tuple[int, str], list[float]] = {}
        self._marks: dict[tuple[int, bool], str | None] = {}
        self._texts: dict[int, list[str]] = {}
        self._orders: dict[int, str] = {}

    @classmethod
    def of_rows(cls, job: Job, line: int, headings: list[str], rows: list[Row], separator: str) -> "Table":
        """A table that is already in memory. It comes as one block."""

        def blocks(wanted: Sequence[int], shape: Shape, _: int | None) -> Iterator[Block]:
            yield rows_block(rows, wanted, shape)

        return cls(job, line, headings, rows[:SAMPLE_ROWS], blocks, separator)

    def index(self, *keys: str) -> int | None:
        """The first of these squashed headings that is there, with or without a unit in brackets."""
        return next((self._places[key] for key in keys if key in self._places), None)

    @cached_property
    def _places(self) -> dict[str, int]:
        stems = [
            squashed(in_brackets(heading)[0]) if heading[-1:] in ")]" else "" for heading in self.headings
        ]
        return {key: index for keys in (stems, self.keys) for index, key in reversed(list(enumerate(keys)))}

    def texts(self, index: int) -> list[str]:
        """A column's first values that are not empty."""
        if index not in self._texts:
            self._texts[index] = [
                text for _, row in self.sample if index < len(row) and (text := row[index].strip())
            ]
        return self._texts[index]

    def values(self, index: int) -> list[float]:
        """A column's first numbers, roughly: good for telling sign and size."""
        mark = self._decimal(index) or "."
        if (index, mark) not in self._values:
            read = (parse_number(text, lambda _: mark, lambda value, _: value) for text in self.texts(index))
            self._values[index, mark] = [value for value in read if value is not None and value == value]
        return [value for value in self._values[index, mark] if value not in self._missing[0]]

    def typical(self, index: int) -> float | None:
        """The median of a column's first numbers, looking further down where its first rows are empty."""
        values = self.values(index)
        for block in self.blocks([index]) if not values and len(self.sample) >= SAMPLE_ROWS // 2 else ():
            read = self.numbers(block, index, small=True).values
            if values := read[~np.isnan(read)][:SAMPLE_ROWS].tolist():
                break
        return median(values) if values else None

    def blocks(self, wanted: Sequence[int], size_bytes: int | None = None) -> Iterator[Block]:
        return self._blocks(sorted(set(wanted)), self._shape, size_bytes)

    def whole(self, wanted: Sequence[int]) -> Block:
        """All the rows in one block."""
        self.job.source.must_be_small()
        wanted = sorted(set(wanted))
        blocks = list(self.blocks(wanted)) or [rows_block([], wanted, self._shape)]
        starts = np.cumsum([0, *map(len, blocks)])
        return Block(
            np.concatenate([block.line for block in blocks]),
            {
                i: pa.chunked_array([c for block in blocks for c in block.columns[i].chunks], pa.string())
                for i in wanted
            },
            texts_of(blocks),
            {
                start + row: why
                for start, block in zip(starts, blocks, strict=False)
                for row, why in block.faults.items()
            },
        )

    @cached_property
    def _shape(self) -> Shape:
        """A short row has lost a field, or been cut off, unless other rows leave those columns empty too."""
        rows = [row for _, row in self.sample]
        usual = Counter(map(len, rows)).most_common(1)[0][0] if rows else len(self.headings)
        named = max((index + 1 for index, heading in enumerate(self.headings) if heading), default=0)

        filled = (
            index
            for index in reversed(range(min(named, usual)))
            if len(self.texts(index)) >= 0.75 * len(rows)
        )
        fewest = next(filled, -1) + 1
        most = None if self.long_rows else len(self.headings)
        # Rows of the usual length are not looked at one by one, so what lies past the headings must be seen.
        if most is not None and any(self.texts(index) for index in range(most, usual)):
            usual = most
        return Shape(max(usual, 1), 0 if self.short_rows else fewest, most)

    def draft(self, block: Block) -> Draft:
        """An empty draft for a block, with its misshapen rows rejected."""
        draft = Draft(block.line, (lambda _: "(withheld)") if self.is_private else block.text)
        for reason in sorted(set(block.faults.values())):
            mask = np.zeros(len(block), bool)
            mask[[row for row, why in block.faults.items() if why == reason]] = True
            draft.reject(mask, reason)
        return draft

    @cached_property
    def is_private(self) -> bool:
        return any(map(is_private, self.keys[:500]))

    @cached_property
    def _missing(self) -> tuple[list[float], list[str]]:
        given = self.job.options.missing
        texts = [value for value in given if isinstance(value, str)]
        numbers = [value for value in given if not isinstance(value, str)]
        return numbers + [value for value in map(parse_number, texts) if value is not None], texts

    def strings(self, block: Block, index: int) -> Strings:
        column = block.columns[index]
        if texts := self._missing[1]:
            return pc.if_else(pc.is_in(pc.utf8_trim_whitespace(column), pa.array(texts)), None, column)
        return column

    def labels(self, block: Block, index: int) -> pd.Categorical:
        """A text column, as typed but for padding."""
        coded = self.strings(block, index).combine_chunks().dictionary_encode()
        codes = coded.indices.fill_null(-1) if coded.null_count else coded.indices
        # A column of a million names is not worth going through one by one if none needs cleaning.
        if (
            len(coded.dictionary) > 1000
            and not pc.any(pc.match_substring_regex(coded.dictionary, _UNTIDY)).as_py()
        ):
            return distinct_labels(coded.dictionary, codes.to_numpy())
        return labels(map(clean, coded.dictionary.to_pylist()), codes.to_numpy())

    def numbers(
        self, block: Block, index: int, small: bool = False, beside: Beside | None = None, whole: bool = False
    ) -> Parsed:
        """A numeric column. A `small` one never reaches a thousand, and a `whole` one has no decimals."""

        def decimal(text: str) -> str:
            own = "," if "," in text else "."
            if whole:
                return "." if own == "," else ","
            if small and own == "," and not self._decimal(index):
                heading = self.headings[index]
                self.job.note(
                    f"Commas under '{heading}' were read as decimal marks; the setting decimal changes that."
                )
            return self._decimal(index) or (own if small else self._decimal_from_all(index, own, text))

        mark = self._decimal(index)
        cast = mark == "." or (mark is None and (small or self.separator == ","))
        return self._without_missing(
            parse_numbers(self.strings(block, index), cast, lambda text: parse_number(text, decimal, beside))
        )

    def angles(self, block: Block, index: int, axis: str) -> Parsed:
        """A column of latitudes or longitudes."""
        return self._without_missing(
            parse_numbers(self.strings(block, index), True, lambda text: parse_angle(text, axis))
        )

    def _without_missing(self, parsed: Parsed) -> Parsed:
        if self._missing[0]:
            parsed.values[np.isin(parsed.values, self._missing[0])] = np.nan
        return parsed

    def _decimal(self, index: int) -> str | None:
        """The decimal mark: by the column's first rows, else the table's, the setting or the format."""
        if (index, False) not in self._marks:
            shown = marks_in(self.texts(index))
            # Numbers that a workbook stores have a point, whatever was typed as text beside them.
            if not shown and not self.job.source.is_sheet:
                shown = self._table_marks
            given = self.job.options.decimal or self.usual_decimal
            self._marks[index, False] = next(iter(shown)) if len(shown) == 1 else given
        return self._marks[index, False]

    @cached_property
    def _table_marks(self) -> set[str]:
        """Text columns are left out: 1.10 as a point's name says nothing about numbers."""
        numeric = [
            i
            for i, key in enumerate(self.keys[:200])
            if not re.search(r"id$|point|name|date|time|version", key)
        ]
        return set().union(*(marks_in(self.texts(index)) for index in numeric))

    def _decimal_from_all(self, index: int, own: str, text: str) -> str:
        if own == "." and (self.separator == "," or self.job.source.is_sheet):
            return "."
        if (index, True) not in self._marks:
            self._marks[index, True] = self._scan_marks(index, own, text)
        return self._marks[index, True] or own

    def _scan_marks(self, index: int, own: str, text: str) -> str | None:
        shown: set[str] = set()
        line, whole_numbers = None, False
        for block in self.blocks([index]):
            column = block.columns[index]
            unsure = pc.match_substring_regex(column, AMBIGUOUS).fill_null(False)
            others = column.filter(pc.invert(unsure)).drop_null().unique().to_pylist()
            shown |= marks_shown(others)
            whole_numbers |= bool(others)
            line = line or next(iter(block.line[unsure.to_numpy()].tolist()), None)
        if len(shown) == 1:
            return shown.pop()
        if own == "." and self.separator != ";" and not whole_numbers:
            return None
        low, high = text.replace(",", "."), re.sub("[.,]", "", text)
        raise self.job.error(
            f"'{text}' under '{self.headings[index]}' could be {low} or {high}; "
            'name the decimal mark with the setting decimal = "," or "."',
            line,
        )

    def times(
        self, block: Block, index: int, date_index: int | None = None, time_zone: str | None = None
    ) -> Parsed:
        """A column of times, or a column of clock times with one of dates."""
        strings = self.strings(block, index)
        if date_index is not None:
            # A workbook stores a date as its midnight.
            days = pc.replace_substring_regex(self.strings(block, date_index), r"[ T]00:00(:00)?\s*$", "")
            strings = pc.binary_join_element_wise(days, strings, " ")
        dated = index if date_index is None else date_index
        parsed, utc = times.parse_times(strings, lambda: self._order(dated), time_zone)
        if utc:
            self.job.metadata["utc"] = True
        return parsed

    def _order(self, index: int) -> str:
        if index not in self._orders:
            pairs = times.day_month_pairs(times.as_strings(self.texts(index)))
            if not times.settles(pairs):
                pairs = sum(
                    (times.day_month_pairs(block.columns[index]) for block in self.blocks([index])), Counter()
                )
            twelve_hour = any(text[-2:].upper() in ("AM", "PM") for text in self.texts(index))
            usual = self.usual_order or ("mdy" if twelve_hour else None)
            self._orders[index] = times.date_order(self.job, pairs, usual)
        return self._orders[index]

"""Finding a table in text: its separator, and its headings under whatever title rows come first."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from fieldfit.bands import band_edges_mhz
from fieldfit.readers import limits
from fieldfit.readers.job import Job, NoReadingsError
from fieldfit.readers.tables.delimited import Block, Shape, is_blank, split, text_blocks
from fieldfit.readers.tables.headings import clean, meaning, squashed, with_level_unit
from fieldfit.readers.tables.table import SAMPLE_ROWS, Row, Table
from fieldfit.readers.tables.vocabulary import UNIT_SIZES, VOCABULARIES
from fieldfit.units import find_unit

SEPARATORS = "\t;,|"
_TITLE_LINES, _PREAMBLE_LINES = 100, 5000
_UNITS = {unit for sizes in UNIT_SIZES.values() for unit in sizes}
_STARTS_AS_NUMBER = re.compile(r"[\s\"]*[-+(−]?[.,]?\d")
_IS_NUMBER = re.compile(r'[\s"]*[-+−]?\d*[.,]?\d+[\s"]*')
_DECIMAL = re.compile(r"\d\.\d{3}|\d,\d+(?:[;\t]|$)")
# OpenCelliD's files for one country come without their headings.
_OPENCELLID = re.compile(r"(GSM|UMTS|LTE|NR|CDMA)(,-?[\d.]*){13}")
_OPENCELLID_HEADINGS = (
    "radio,mcc,net,area,cell,unit,lon,lat,range,samples,changeable,created,updated,averageSignal"
)
# Headings that start as numbers do: 4G RSRP, 1. best RSRP.
_NUMBERED_HEADING = re.compile(r'[\s"]*(?:[2-5][Gg]|\d\d?\. ?[A-Za-z]{3,} [A-Za-z])')


@dataclass(frozen=True, order=True)
class _Candidate:
    known: int
    named: int
    line: int
    separator: str


def table_of(job: Job) -> Table | None:
    """The table in a job's text, looked for once however many formats ask."""
    if "table" not in job.found:
        job.found["table"] = find_table(job, _knows(job))
    table: Table | None = job.found["table"]
    return table


def required_table(job: Job, knows: Callable[[str], bool] | None = None) -> Table:
    table = find_table(job, knows) if knows else table_of(job)
    if table is None:
        first = next((line.strip()[:60] for line in job.source.head if line.strip()), None)
        cause = "the file is empty"
        if first is not None:
            is_data = len(_DECIMAL.findall(first)) > 1
            cause = (
                "it has no headings; add them, or"
                if is_data
                else "no known format, and no row of known headings;"
            )
            cause += " name the columns under [input.columns], by their headings or by their positions from 1"
            if is_data and not re.search(
                r"-(?:[3-9]\d|1[0-4]\d)(?:\.\d\d?)?(?![\d.])", "\n".join(job.source.head[:5])
            ):
                cause += ". None of them looks like a level in dBm"
        raise job.source.error(cause, kind=NoReadingsError)
    return table


def separator_of(job: Job, line: str) -> str:
    """The separator in a line of a format whose fields do not depend on it."""
    bare = re.sub(r'"[^"]*"', "", line)
    found = next((mark for mark in SEPARATORS if mark in bare), ",")
    return "\t" if job.source.is_sheet else job.options.separator or found


def find_table(job: Job, knows: Callable[[str], bool]) -> Table | None:
    lines = job.source.head
    for number, line in enumerate(lines[:_TITLE_LINES], 1):
        if len(line) > limits.COLUMNS and max(map(line.count, _separators(job))) >= limits.COLUMNS:
            raise job.error(f"the line has more than the limit of {limits.COLUMNS:,} columns", number)
    if _OPENCELLID.fullmatch(lines[0]) and not job.options.positions():
        return headless_table(job, 1, ",", _OPENCELLID_HEADINGS.split(","))
    best = _heading_line(lines, _separators(job), knows) or _heading_line(lines, " ", knows)
    if len(lines) > _TITLE_LINES and not (best and _heads_rows(lines, best)):
        longer = [line for _, line in islice(job.source.lines(), _PREAMBLE_LINES + SAMPLE_ROWS)]
        if later := _after_preamble(longer, _separators(job), knows):
            return _headed(job, later, longer)
    if job.options.positions() and (best is None or best.known < 2):
        return _by_position(job, best)
    return None if best is None else _headed(job, best)


def _heads_rows(lines: list[str], best: _Candidate) -> bool:
    """Whether the rows at the end of the first lines hold numbers, and fit under these headings."""
    width = len(split(lines[best.line - 1], best.separator))
    rows = [[text for text in split(line, best.separator) if text.strip()] for line in lines[-10:]]
    fitting = (
        len(row) <= width + 1 and sum(map(bool, map(_STARTS_AS_NUMBER.match, row))) > 1 for row in rows
    )
    return best.known > 2 or any(fitting)


def _after_preamble(lines: list[str], separators: str, knows: Callable[[str], bool]) -> _Candidate | None:
    """Below an instrument's settings: the first line of three or more known headings with numbers under it."""
    for number in range(_TITLE_LINES, min(len(lines), _PREAMBLE_LINES)):
        line, below = lines[number - 1], lines[number : number + 2]
        if len(re.findall("[A-Za-z]{2,}", line[:500])) > 2 and any(
            len(re.findall(r"\d+", own[:500])) > 2 for own in below
        ):
            found = (_candidate(line, number, mark, knows) for mark in separators if mark in line)
            if (top := max(filter(None, found), default=None)) and top.known > 2:
                return top
    return None


def _headed(job: Job, best: _Candidate, lines: list[str] | None = None) -> Table:
    lines = lines or job.source.head
    separator = best.separator
    headings = split(lines[best.line - 1].lstrip("#"), separator)
    sample = _sample(lines, best.line, separator, max(10, min(SAMPLE_ROWS, 200_000 // len(headings))))
    first_line = best.line + 1
    if sample and _is_units(sample[0][1]):
        number, units = sample.pop(0)
        first_line = number + 1
        for index, unit in enumerate(units[: len(headings)]):
            if (
                (unit := unit.strip(" ()[]"))
                and squashed(unit)
                and not squashed(headings[index]).endswith(squashed(unit))
            ):
                headings[index] += f" [{unit}]"
    return _table(job, best.line, first_line, headings, sample, separator)


def headless_table(job: Job, first_line: int, separator: str, headings: list[str]) -> Table:
    """The rows from `first_line` on, under headings that the file does not have."""
    sample = _sample(job.source.head, first_line - 1, separator, SAMPLE_ROWS)
    return _table(job, first_line, first_line, headings, sample, separator)


def _by_position(job: Job, headed: _Candidate | None) -> Table | None:
    """The table whose columns the settings give by number: from the first row with a number in one of them."""
    lines, positions = job.source.head, [position for _, position in job.options.positions()]
    for number, line in enumerate(lines[:_TITLE_LINES], 1):
        for separator in _separators(job) + " ":
            fields = split(line, separator)
            if len(fields) >= max(*positions, 2) and any(
                _IS_NUMBER.fullmatch(fields[p - 1]) for p in positions
            ):
                above = split(lines[number - 2], separator) if number > 1 else []
                if len(above) == len(fields) and not any(map(_IS_NUMBER.fullmatch, above)):
                    return _headed(job, _Candidate(0, len(above), number - 1, separator))
                return headless_table(job, number, separator, [f"column {n + 1}" for n in range(len(fields))])
    return None if headed is None else _headed(job, headed)


def _table(
    job: Job, line: int, first_line: int, headings: list[str], sample: list[Row], separator: str
) -> Table:
    def blocks(wanted: Sequence[int], shape: Shape, size_bytes: int | None) -> Iterator[Block]:
        return text_blocks(job.source, separator, first_line, wanted, shape, size_bytes)

    return Table(job, line, headings, sample, blocks, separator)


def _sample(lines: list[str], after: int, separator: str, rows: int) -> list[Row]:
    numbered = enumerate(lines[after : after + rows], after + 1)
    return [
        (number, split(line, separator))
        for number, line in numbered
        if line[:1].isalnum() or not is_blank(line)
    ]


def _separators(job: Job) -> str:
    if job.source.is_sheet:
        return "\t"
    hint = re.fullmatch(r'"?sep=([^\w\s"]|\t)"?[,;\s]*', job.source.head[0], re.IGNORECASE | re.ASCII)
    return hint[1] if hint and hint[1].isascii() else (job.options.separator or "") + SEPARATORS


def _knows(job: Job) -> Callable[[str], bool]:
    mapped = (names if isinstance(names, tuple) else (names,) for names in job.options.columns.values())
    named = {squashed(str(name)) for names in (*mapped, job.options.cell_columns) for name in names} - {""}

    def knows(heading: str) -> bool:
        return (
            any(meaning(heading, vocabulary) for vocabulary in VOCABULARIES if vocabulary != "qualifiers")
            or squashed(heading) in named
            or band_edges_mhz(with_level_unit(heading)[0]) is not None
        )

    return knows


def _heading_line(lines: list[str], separators: str, knows: Callable[[str], bool]) -> _Candidate | None:
    """The line with the most known headings, among those above the first run of data."""
    best, data_rows = None, 0
    for number, line in enumerate(lines[:_TITLE_LINES], 1):
        if best and not is_blank(line):
            fields = split(line, best.separator)
            numeric = sum(bool(_STARTS_AS_NUMBER.match(field)) for field in fields[:50])
            is_data = numeric >= min(2, best.named - 1, len(fields)) and not knows(clean(fields[0][:200]))
            data_rows = data_rows + 1 if is_data else 0
            if data_rows >= 3:
                break
        found = [_candidate(line, number, mark, knows) for mark in separators if mark in line]
        if separators != " " and not found:
            found = [_candidate(line, number, separators[0] if len(separators) == 1 else ",", knows)]
        top = max(filter(None, found), default=None)
        if top and _is_a_value(
            [line, *lines[max(number - 2, 0) : number - 1], *lines[number : number + 2]], top, knows
        ):
            continue
        # Of two lines with the same headings, the second is a repeat within the data.
        if top and (best is None or (top.known, top.named) > (best.known, best.named)):
            best, data_rows = top, 0
    return best


def _is_a_value(lines: list[str], top: _Candidate, knows: Callable[[str], bool]) -> bool:
    """Whether a line's one known word is no heading but a value, such as `cell`, in a column of data."""
    own, *beside = (split(line, top.separator) for line in lines)
    numbers = sum(bool(_IS_NUMBER.fullmatch(field)) for field in own[:50])
    if top.known > 1 or numbers < 2:
        return False
    if len(_DECIMAL.findall(lines[0])) > 1 and 2 * numbers > len(own):
        return True
    place = next((index for index, field in enumerate(own[:500]) if knows(clean(field[:200]))), 0)
    return any(len(row) == len(own) and knows(clean(row[place][:200])) for row in beside)


def _candidate(line: str, number: int, separator: str, knows: Callable[[str], bool]) -> _Candidate | None:
    fields = [field for field in split(line.lstrip("#"), separator) if field.strip()]
    words = [clean(f[:200]) for f in fields if not _STARTS_AS_NUMBER.match(f) or _NUMBERED_HEADING.match(f)]
    known = sum(map(knows, set(words[:500])))
    # Prose has spaces and the odd known word. A table set out with spaces has little else.
    if not known or (separator == " " and (known < 2 or 2 * known < len(fields))):
        return None
    return _Candidate(known, len(fields), number, separator)


def _is_units(fields: list[str]) -> bool:
    given = [field.strip(" ()[]") for field in fields if field.strip(" -")]
    if any(_STARTS_AS_NUMBER.match(field) for field in given):
        return False
    return any(find_unit(field) or squashed(field) in _UNITS for field in given)

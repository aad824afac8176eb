"""The sheets of fieldfit's own survey workbook that hold no readings. Its readings are a plain table."""

from collections.abc import Iterator
from os import PathLike

from fieldfit.readers.batch import Draft
from fieldfit.readers.files.containers import file_source, parts
from fieldfit.readers.job import Job
from fieldfit.readers.options import Kind, ReadOptions
from fieldfit.readers.tables.dialect import find_table
from fieldfit.readers.tables.headings import squashed

# A sheet is known by one of its headings, so that it may be renamed.
SIGNS = {
    "job": "Job item",
    "instrument": "Instrument item",
    "points": "Photograph file",
    "uncertainty": "Budget item",
}
SheetRows = list[tuple[int, dict[str, str]]]


def _sheet(job: Job) -> str | None:
    first = job.source.head[0] if job.source.is_sheet else ""
    return next((name for name, sign in SIGNS.items() if sign in first), None)


def identify(job: Job) -> Kind | None:
    return "other" if _sheet(job) else None


def read(job: Job) -> Iterator[Draft]:
    yield from ()


def read_sheets(path: str | PathLike[str]) -> dict[str, SheetRows]:
    """For each of those sheets that the file has, every row's line and its filled cells by heading."""
    options, found = ReadOptions(), {}
    for source in parts(file_source(path, options), options):
        job = Job(source, options)
        if name := _sheet(job):
            found[name] = _rows(job, [SIGNS[name]])
    return found


def read_texts(path: str | PathLike[str], headings: list[str]) -> SheetRows:
    """The same of the first table in a small file that has one of these headings."""
    options = ReadOptions()
    tables = (_rows(Job(source, options), headings) for source in parts(file_source(path, options), options))
    return next(filter(None, tables), [])


def _rows(job: Job, headings: list[str]) -> SheetRows:
    table = find_table(job, lambda heading: squashed(heading) in map(squashed, headings))
    if table is None:
        return []
    table.short_rows = table.long_rows = True
    block = table.whole(range(len(table.headings)))
    cells = zip(*(block.columns[index].to_pylist() for index in range(len(table.headings))), strict=True)
    return [
        (int(line), {key: text.strip() for key, text in zip(table.headings, row, strict=True) if text})
        for line, row in zip(block.line, cells, strict=True)
    ]

"""Files that we know to be no measurement, or to be one that must be exported first."""

import re
from collections.abc import Iterator
from pathlib import PurePath

from fieldfit.ogr import SHAPEFILE_PARTS
from fieldfit.readers.batch import Draft
from fieldfit.readers.files.encoding import marked_encoding
from fieldfit.readers.formats import cells, plain
from fieldfit.readers.job import Job
from fieldfit.readers.options import Kind

_SIGNATURES = {
    b"%PDF": "a PDF document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"GIF8": "a picture",
    b"II*\0": "a raster or picture",
    b"MM\0*": "a raster or picture",
    b"II+\0": "a raster or picture",
    b"PK\x03\x04": "a document or map",
    b"\xd0\xcf\x11\xe0": "a document",
    b"{\\rtf": "a document",
}
_SUFFIXES = {
    ".hgt": "a terrain tile",
    **dict.fromkeys((".md", ".rst", ".html", ".htm"), "a document"),
    **dict.fromkeys((".toml", ".ini", ".yaml", ".yml"), "a settings file"),
    **dict.fromkeys((".geojson", ".tfw", *SHAPEFILE_PARTS), "map data"),
    **dict.fromkeys((".py", ".r", ".m", ".ipynb", ".sh"), "a program"),
}
_CONTROL = bytes([*range(1, 9), *range(14, 26), *range(28, 32)])


def _name(job: Job) -> PurePath:
    return PurePath((job.source.part or job.source.file).casefold().removesuffix(".gz"))


def _what(job: Job) -> str | None:
    if job.source.is_sheet:
        return None
    if job.source.is_layer or job.source.origin:
        what = "map data" if job.source.is_layer else "JSON of no known format"
        return None if plain.has_numbers(job) or cells.identify(job) else what
    signed = (what for signature, what in _SIGNATURES.items() if job.source.start.startswith(signature))
    name = _name(job)
    prose = name.suffix in ("", ".txt") and re.fullmatch(r"readme|licen[cs]e|copying|notes?", name.stem)
    return next(signed, None) or _SUFFIXES.get(name.suffix) or ("a document" if prose else None)


def is_binary(job: Job) -> bool:
    return job.source.start.startswith(tuple(_SIGNATURES))


def identify(job: Job) -> Kind | None:
    start, opening = job.source.start[:4096], job.source.opening[:2000]
    if _what(job):
        return "other"
    if _name(job).suffix in (".mdr", ".rtsa") or (
        opening[:1] == "<" and re.search(r"(?i)aaronia|spectran|<mdr\b", opening)
    ):
        raise job.error(
            "this is an Aaronia recording; open it in MCS, convert or export it to CSV, and use that file"
        )
    if not marked_encoding(start) and 20 * (len(start) - len(start.translate(None, _CONTROL))) > len(start):
        raise job.error("this is a binary file of no known format; export it from its program as CSV")
    return None


def read(job: Job) -> Iterator[Draft]:
    job.note(f"This is {_what(job)}, not a measurement.")
    yield from ()

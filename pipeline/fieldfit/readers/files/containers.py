"""Opening a path into its parts: the members of gzip and zip files, and the sheets of workbooks."""

import gzip
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import IO, cast

from fieldfit.errors import InputError
from fieldfit.readers import limits
from fieldfit.readers.files.source import CannotOpenError, Source
from fieldfit.readers.files.workbooks import sheets
from fieldfit.readers.options import ReadOptions

_GZIP = b"\x1f\x8b"
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_OLE = b"\xd0\xcf\x11\xe0"
_PARQUET = b"PAR1\x15"
_DEFLATE64 = 9
_WORKBOOK_MEMBERS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_CLUTTER = re.compile(r"(^|/)(__MACOSX/|\.[^./]|Thumbs\.db$|desktop\.ini$|~\$)")


def file_source(path: str | PathLike[str], options: ReadOptions) -> Source:
    if isinstance(path, Source):
        return path
    file = Path(path)
    try:
        size_bytes = file.stat().st_size
    except OSError as error:
        raise CannotOpenError(error.strerror or str(error), path) from None
    if not file.is_file():
        raise InputError("this is a folder or a device, not a file", path)
    if size_bytes > limits.FILE_BYTES:
        raise InputError(
            f"it is larger than the limit of {limits.in_words(limits.FILE_BYTES)}; split it", path
        )

    def beside(ending: str) -> bytes | None:
        named = (file.with_suffix(own) for own in (ending, ending.upper()))
        return next((file_source(own, options).data() for own in named if own.is_file()), None)

    return Source(str(path), lambda: file.open("rb"), size_bytes, encoding=options.encoding, beside=beside)


def is_packed(source: Source) -> bool:
    return source.start.startswith((_GZIP, *_ZIP, _OLE, _PARQUET))


def parts(source: Source, options: ReadOptions, depth: int = 0) -> Iterator[Source]:
    """The source itself, or what it holds. A member can be read only while this iterator rests on it."""
    if depth > limits.ARCHIVE_DEPTH:
        raise source.error(f"archives are nested deeper than the limit of {limits.ARCHIVE_DEPTH}")
    if source.start.startswith(_GZIP):
        limit = min(source.max_bytes, limits.unpacked_bytes(source.size_bytes))
        yield from parts(
            replace(source, opener=partial(_gunzip, source), max_bytes=limit), options, depth + 1
        )
    elif source.start.startswith(_ZIP):
        yield from _zip_parts(source, options, depth)
    elif source.start.startswith(_OLE) and not source.file.lower().endswith((".doc", ".ppt", ".db")):
        yield from sheets(source, options)
    elif source.start.startswith(_PARQUET):
        from fieldfit.readers.files.parquet import as_text

        yield as_text(source, is_member=depth > 0)
    else:
        yield source


def _gunzip(source: Source) -> IO[bytes]:
    @contextmanager
    def both() -> Iterator[gzip.GzipFile]:
        with source.opener() as packed, gzip.GzipFile(fileobj=packed) as stream:
            yield stream

    return cast(IO[bytes], both())


def _zip_parts(source: Source, options: ReadOptions, depth: int) -> Iterator[Source]:
    with source.opened() if depth == 0 else io.BytesIO(source.data()) as stream:
        try:
            archive = zipfile.ZipFile(stream)
        except (zipfile.BadZipFile, ValueError, NotImplementedError) as error:
            raise source.error(f"the archive or workbook is damaged ({error})") from None
        members = _members(source, archive)
        names = {member.filename for member in members}
        if names & {"word/document.xml", "ppt/presentation.xml"}:
            yield source
        elif names & _WORKBOOK_MEMBERS:
            yield from sheets(source, options, _workbook_members(source, archive, members))
        else:
            for member in members:
                opener = partial(_open_member, archive, member)
                inner = Source(source.file, opener, member.file_size, source.inner(member.filename))
                inner.encoding, inner.beside = source.encoding, partial(_member_beside, archive, member)
                inner.max_bytes = max(member.file_size, limits.unpacked_bytes(member.compress_size))
                yield from parts(inner, options, depth + 1)


def _open_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> IO[bytes]:
    try:
        return archive.open(member)
    except (ValueError, RuntimeError) as error:
        raise zipfile.BadZipFile(error) from None


def _member_beside(archive: zipfile.ZipFile, member: zipfile.ZipInfo, ending: str) -> bytes | None:
    name = member.filename.casefold().rpartition(".")[0] + ending
    named = (own for own in archive.infolist() if own.filename.casefold() == name)
    return next(
        (Source(own.filename, partial(_open_member, archive, own), own.file_size).data() for own in named),
        None,
    )


def _members(source: Source, archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    members = [
        m for m in archive.infolist() if m.filename[-1:] not in "/" and not _CLUTTER.search(m.filename)
    ]
    if len(members) > limits.ARCHIVE_MEMBERS:
        raise source.error(f"it holds more than the limit of {limits.ARCHIVE_MEMBERS:,} files")
    if any(member.flag_bits & 1 for member in members):
        raise source.error("it is encrypted; unpack it first")
    if any(member.compress_type == _DEFLATE64 for member in members):
        raise source.error("it is packed with Deflate64, as Windows packs large files; unpack it first")
    limit = min(source.max_bytes, limits.unpacked_bytes(source.size_bytes))
    if sum(member.file_size for member in archive.infolist()) > limit:
        raise source.error(f"it unpacks to more than the limit of {limits.in_words(limit)}; unpack it first")
    return sorted(members, key=lambda member: member.filename)


def _workbook_members(
    source: Source, archive: zipfile.ZipFile, members: list[zipfile.ZipInfo]
) -> dict[str, bytes] | None:
    """The XML of an .xlsx workbook, or None for another kind."""
    if sum(member.file_size for member in members) > limits.WHOLE_FILE_BYTES:
        limit = limits.in_words(limits.WHOLE_FILE_BYTES)
        raise source.error(f"the workbook unpacks to more than the limit of {limit}; save it as CSV")
    found = {}
    for member in archive.infolist() if "xl/workbook.xml" in archive.namelist() else ():
        if member.filename.lower().endswith((".xml", ".rels")):
            with Source(
                source.file, partial(_open_member, archive, member), 0, source.part
            ).opened() as stream:
                found[member.filename] = stream.read()
    return found or None

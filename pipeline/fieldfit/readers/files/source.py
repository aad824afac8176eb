"""A file, an archive member or a sheet, as clean text: UTF-8 with LF line ends and no NUL."""

import codecs
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import IO, Any

from fieldfit.errors import InputError
from fieldfit.readers import limits
from fieldfit.readers.files.encoding import code_page, marked_encoding, mixed_text
from fieldfit.readers.privacy import scrubbed

BLOCK_BYTES = 16 * 2**20
HEAD_LINES = 300
_HEAD_BYTES = 2**15
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, NotImplementedError)


class CannotOpenError(InputError):
    """The system would not give us the file. That says nothing of its content, and may pass."""


@dataclass
class Source:
    """Bytes that can be read from the start any number of times. `notes` tell what unpacking them left out.

    `beside` gives the bytes of the file with the same name and another ending. Of a table that was made from
    records, `origin` gives each line's own line in the file, and `damaged` those that held no record.
    """

    file: str
    opener: Callable[[], IO[bytes]]
    size_bytes: int
    part: str = ""
    is_sheet: bool = False
    encoding: str | None = None
    max_bytes: int = limits.FILE_BYTES
    notes: tuple[str, ...] = ()
    beside: Callable[[str], bytes | None] = field(default=lambda _: None)
    is_layer: bool = False
    origin: tuple[int, ...] = ()
    damaged: tuple[int, ...] = ()
    guessed_encoding: str | None = field(default=None, init=False)

    @classmethod
    def of_sheet(cls, book: "Source", name: str, text: str) -> "Source":
        data = text.encode("utf-8", "replace")
        return cls(book.file, lambda: io.BytesIO(data), len(data), book.inner(name), True, "utf-8")

    def as_table(self, text: str, **about: Any) -> "Source":
        """This file's content, as CSV text that was made from it."""
        data = text.encode("utf-8", "replace")
        return Source(self.file, lambda: io.BytesIO(data), len(data), self.part, encoding="utf-8", **about)

    def __fspath__(self) -> str:
        """A source can stand for a path, as a table in memory does."""
        return self.file

    def inner(self, name: str) -> str:
        return f"{self.part}/{name}" if self.part else name

    def error(self, cause: str, line: int | None = None, kind: type[InputError] = InputError) -> InputError:
        return kind(scrubbed(cause), f"{self.file} ({self.part})" if self.part else self.file, line)

    @contextmanager
    def opened(self) -> Iterator[IO[bytes]]:
        try:
            with self.opener() as stream:
                yield stream
        except _DAMAGE as error:
            if cause := getattr(error, "strerror", None):
                advice = "; if it is open in another program, close it" * isinstance(error, PermissionError)
                raise self.error(cause + advice, kind=CannotOpenError) from None
            raise self.error(f"the file is damaged ({error})") from None

    @cached_property
    def start(self) -> bytes:
        """The first bytes, as stored."""
        with self.opened() as stream:
            return stream.read(_HEAD_BYTES)

    @cached_property
    def opening(self) -> str:
        """The first text, for formats in which a line can be the whole file."""
        return next(self._decoded(iter([self.start])), b"").decode("utf-8", "ignore").lstrip()

    @cached_property
    def signs(self) -> str:
        """The very first text in lower case: most formats are ruled out by a word that it lacks."""
        return self.opening[:4000].lower()

    @cached_property
    def head(self) -> list[str]:
        """The first lines, from which the format and its dialect are told."""
        lines: list[str] = []
        size = 0
        for block in self.blocks(_HEAD_BYTES):
            lines += block.decode().split("\n", HEAD_LINES)[:-1]
            size += len(block)
            if len(lines) >= HEAD_LINES or size > 2 * limits.LINE_BYTES:
                break
        return lines[:HEAD_LINES] or [""]

    def blocks(self, size_bytes: int | None = None) -> Iterator[bytes]:
        """Clean text in blocks of whole lines, each ending in a line feed."""
        for block in self._whole_lines(self._decoded(self._chunks(size_bytes or BLOCK_BYTES))):
            yield self._as_utf8(block)

    def lines(self) -> Iterator[tuple[int, str]]:
        """Every line with its number."""
        lines = (line for block in self.blocks(2**20) for line in block.decode().split("\n")[:-1])
        return enumerate(lines, 1)

    def data(self) -> bytes:
        """All the bytes, as stored."""
        return b"".join(self._chunks(2**20, limits.WHOLE_FILE_BYTES))

    def text(self) -> str:
        """All the text, however long its lines."""
        data = b"".join(self._decoded(self._chunks(2**20, limits.WHOLE_FILE_BYTES)))
        return self._as_utf8(_line_feeds(data)).decode()

    def must_be_small(self) -> None:
        """Refuse a file too large for a format that is held in memory whole."""
        self.max_bytes = min(self.max_bytes, limits.WHOLE_FILE_BYTES)

    def _chunks(self, size_bytes: int, max_bytes: int = limits.FILE_BYTES) -> Iterator[bytes]:
        limit, total = min(max_bytes, self.max_bytes), 0
        with self.opened() as stream:
            # Asking for far more than a small file holds costs more than reading it.
            while max(total, self.size_bytes) <= limit:
                left = 0 if total == self.size_bytes else max(self.size_bytes, total)
                chunk = stream.read(_to_line_end(stream, min(size_bytes, max(left, _HEAD_BYTES))))
                if not chunk:
                    return
                total += len(chunk)
                yield chunk
        raise self.error(f"it holds more than the limit of {limits.in_words(limit)}; split or unpack it")

    def _decoded(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        name = marked_encoding(self.start) or self.encoding or "utf-8"
        decoder = None if name == "utf-8" else codecs.getincrementaldecoder(name)("replace")
        for count, chunk in enumerate(chunks):
            try:
                text = decoder.decode(chunk).encode("utf-8", "replace") if decoder else chunk
            except UnicodeError:
                raise self.error(f"it is not {name} text; check the setting encoding") from None
            text = text.replace(b"\0", b"") if b"\0" in text else text
            yield text if count else text.removeprefix(codecs.BOM_UTF8)

    def _whole_lines(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        rest = b""
        for chunk in chunks:
            chunk = rest + chunk if rest else chunk
            # A closing CR may be half of a CRLF.
            last = len(chunk.rstrip(b"\r")) if chunk.endswith(b"\r") else len(chunk)
            end = chunk.rfind(b"\n") + 1
            end = max(end, chunk.rfind(b"\r", end, last) + 1)
            block, rest = _line_feeds(chunk[:end]), chunk[end:]
            if len(rest) > limits.LINE_BYTES or _has_long_line(block):
                raise self.error(f"a line is longer than the limit of {limits.in_words(limits.LINE_BYTES)}")
            if block:
                yield block
        if rest := rest.rstrip(b"\r\x1a"):
            yield rest + b"\n"

    def _as_utf8(self, block: bytes) -> bytes:
        if block.isascii():
            return block
        try:
            block.decode()
        except UnicodeDecodeError:
            if (text := mixed_text(block)) is not None:
                return text.encode()
            self.guessed_encoding = self.guessed_encoding or code_page(self._legacy_sample())
            return block.decode(self.guessed_encoding, "replace").encode()
        return block

    def _legacy_sample(self) -> bytes:
        """The first stretches that are not ASCII, so that the guess does not depend on who asks first."""
        sample = b""
        for chunk in self._chunks(2**20):
            sample += b"" if chunk.isascii() else chunk
            if len(sample) >= 2**21:
                break
        return _line_feeds(sample)


def _to_line_end(stream: IO[bytes], size_bytes: int) -> int:
    """A size near this one that ends at a line end, which saves copying a large block to cut it there."""
    if size_bytes < 2**21 or not isinstance(stream, io.BufferedReader):
        return size_bytes
    start = stream.tell()
    stream.seek(start + size_bytes)
    rest = stream.readline(4096)
    stream.seek(start)
    return size_bytes + len(rest)


def _line_feeds(text: bytes) -> bytes:
    if b"\r" not in text:
        return text
    text = text.replace(b"\r\n", b"\n")
    # CR CR LF comes from writing CRLF through a text-mode file on Windows.
    return re.sub(rb"\r\n?", b"\n", text) if b"\r" in text else text


def _has_long_line(block: bytes) -> bool:
    start = 0
    while len(block) - start > limits.LINE_BYTES:
        start, before = block.rfind(b"\n", start, start + limits.LINE_BYTES + 1) + 1, start
        if start <= before:
            return True
    return False

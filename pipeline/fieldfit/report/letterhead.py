"""A project's title, client, author and logo, which head every page that is made for it."""

import base64
import io
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

from fieldfit.errors import InputError

# Sharp in print at the size of the page's corner.
_LOGO_PIXELS = (900, 300)


@dataclass(frozen=True)
class Letterhead:
    title: str | None = None
    client: str | None = None
    author: str | None = None
    logo_uri: str | None = None

    @contextmanager
    def on_pages(self) -> Iterator[None]:
        """Head the pages that are rendered within this block."""
        token = _CURRENT.set(self)
        try:
            yield
        finally:
            _CURRENT.reset(token)


_CURRENT: ContextVar[Letterhead] = ContextVar("letterhead")


def current_letterhead() -> Letterhead:
    return _CURRENT.get(Letterhead())


def logo_uri(file: Path) -> str:
    """A picture as a page can hold it. Shown as an image, an SVG runs no script and fetches nothing."""
    from PIL import Image, ImageOps

    if not file.is_file():
        raise InputError("the logo that the settings name is not there", file)
    if file.suffix.lower() == ".svg" and b"<svg" in (drawing := file.read_bytes()):
        return "data:image/svg+xml;base64," + base64.b64encode(drawing).decode()
    try:
        with Image.open(file) as opened:
            picture = ImageOps.exif_transpose(opened).convert("RGBA")
    except (OSError, Image.DecompressionBombError):
        raise InputError("the logo is no picture that can be read; use a PNG, JPEG or SVG", file) from None
    picture.thumbnail(_LOGO_PIXELS)
    picture.save(buffer := io.BytesIO(), "png")
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()

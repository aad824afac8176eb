"""Writing KML and KMZ files for Google Earth. Everything they show is inside them."""

import html
import io
import re
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import to_hex
from matplotlib.image import imsave

from fieldfit.output import replacing

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def text(value: Any) -> str:
    """Users' text as the content of an element."""
    return html.escape(_NOT_XML.sub("\ufffd", str(value)))


def description(value: str) -> str:
    """A description, which viewers read as HTML once the XML is undone: hence the second escape."""
    return f"<description>{text(text(value))}</description>"


def _colour(colour: Any, opacity: float = 1) -> str:
    red, green, blue = re.findall("..", to_hex(colour)[1:])
    return f"<color>{round(255 * opacity):02x}{blue}{green}{red}</color>"


def area_style(name: str, colour: Any, opacity: float) -> str:
    return (
        f'<Style id="{name}"><LineStyle>{_colour(colour)}<width>2</width></LineStyle>'
        f"<PolyStyle>{_colour(colour, opacity)}</PolyStyle></Style>"
    )


def point(lon: Any, lat: Any) -> str:
    return f"<Point><coordinates>{lon:.7f},{lat:.7f}</coordinates></Point>"


def polygons(shapes: Iterable[Sequence[Iterable[Sequence[float]]]]) -> str:
    """Each shape is its outer ring and then its holes, as longitudes and latitudes."""

    def ring(side: str, corners: Iterable[Sequence[float]]) -> str:
        listed = " ".join(f"{lon:.8f},{lat:.8f}" for lon, lat in corners)
        return f"<{side}BoundaryIs><LinearRing><coordinates>{listed}</coordinates></LinearRing></{side}BoundaryIs>"

    each = (ring("outer", outer) + "".join(ring("inner", hole) for hole in holes) for outer, *holes in shapes)
    return "<MultiGeometry>" + "".join(f"<Polygon>{rings}</Polygon>" for rings in each) + "</MultiGeometry>"


def dot_style(name: str, colour: Any, scale: float) -> str:
    return (
        f'<Style id="{name}"><IconStyle>{_colour(colour)}<scale>{scale}</scale>'
        "<Icon><href>dot.png</href></Icon></IconStyle></Style>"
    )


def sites(cells: pd.DataFrame) -> str:
    """A folder with a mark for each mast."""
    marks = [
        f"<Placemark><name>{text(', '.join(map(str, here['cell_id'])))}</name><styleUrl>#site</styleUrl>"
        f"{point(lon, lat)}</Placemark>"
        for (lat, lon), here in cells.groupby(["lat", "lon"])
    ]
    return f"<Folder><name>Cells</name>{''.join(marks)}</Folder>"


def image(rgba: Any) -> bytes:
    buffer = io.BytesIO()
    imsave(buffer, rgba, format="png")
    return buffer.getvalue()


def document(title: str, about: str, styles: str, body: str) -> str:
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2"><Document>'
        f"<name>{text(title)}</name><open>1</open>{description(about)}{styles}\n{body}\n</Document></kml>\n"
    )


def write_kmz(
    path: Path, title: str, about: str, styles: str, body: str, images: Mapping[str, bytes]
) -> None:
    whole = document(title, about, dot_style("site", "yellow", 0.9) + styles, body)
    with replacing(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        for name, content in {"doc.kml": whole.encode(), "dot.png": _dot(), **images}.items():
            # A ZipInfo carries a fixed date, so the same input gives the same bytes.
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, compresslevel=3)


def _dot() -> bytes:
    """A white disc with a dark rim, for styles to tint."""
    radius = np.hypot(*np.mgrid[-15.5:16, -15.5:16])
    shade = np.clip(13.5 - radius, 0.2, 1)
    return image(np.dstack([shade, shade, shade, np.clip(15.5 - radius, 0, 1)]))

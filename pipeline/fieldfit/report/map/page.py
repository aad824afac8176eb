"""The map's page, with Leaflet, the scripts and the data inside it."""

import base64
import hashlib
import json
from collections.abc import Sequence
from importlib.resources import files

from markupsafe import Markup

from fieldfit.report.map.content import MapPart
from fieldfit.report.map.document import MapLimits, Outline, map_document
from fieldfit.report.map.settings import MapSettings
from fieldfit.report.page import render

# Under 15 MB, with room to spare.
MOST_BYTES = 14_000_000
# Each may use those before it.
_SCRIPTS = ("tables", "view", "dots", "ground", "sectors", "details", "legend", "streets", "panel", "main")
_LEAFLET_LICENCE = (
    "/* Leaflet is under the BSD 2-Clause licence: https://github.com/Leaflet/Leaflet/blob/main/LICENSE */"
)


def map_page(
    title: str,
    parts: Sequence[MapPart],
    settings: MapSettings,
    buildings: Sequence[Outline] = (),
    warnings: int = 0,
    most_bytes: int = MOST_BYTES,
    own_files: Sequence[str] = (),
) -> str:
    """The whole of map.html. Something in `parts` must have a position. `warnings` counts the report's.

    The page may run only its own two scripts, and ask only the tile server of `settings` for anything.
    """
    leaflet, own = files("xstatic.pkg.leaflet") / "data", files("fieldfit.report") / "templates" / "map"
    library = (leaflet / "leaflet.js").read_text("utf-8").partition("//# sourceMappingURL")[0]
    scripts = [
        f"{_LEAFLET_LICENCE}\n{library}",
        "\n".join(['"use strict";', *((own / f"{name}.js").read_text("utf-8") for name in _SCRIPTS)]),
    ]
    streets = {"url": settings.tiles_url, "credits": settings.credits, "osm": settings.is_openstreetmap}
    limits = MapLimits()
    while True:
        document = map_document(parts, buildings, limits) | {"streets": streets}
        # With no "<" in it, no text of a user's can end the element that holds the data.
        data = json.dumps(document, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
        page = render(
            "map.html",
            title=title,
            warnings=warnings,
            own_files=own_files,
            data=Markup(data),
            leaflet_css=Markup((leaflet / "leaflet.css").read_text("utf-8")),
            scripts=list(map(Markup, scripts)),
            digests=[base64.b64encode(hashlib.sha256(text.encode()).digest()).decode() for text in scripts],
            tile_origin=settings.origin,
        )
        if len(page.encode()) <= most_bytes or not limits.spots:
            return page
        limits = limits.lowered()

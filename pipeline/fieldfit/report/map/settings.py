"""The `[map]` table of the settings."""

import re

from pydantic import field_validator, model_validator

from fieldfit.config import Section

_OPENSTREETMAP = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
_TILES = re.compile(r"(https?://(?:\{s\}\.)?[A-Za-z0-9.-]+(?::\d+)?)/(?:[^\s{}]|\{(?:[zxyrs]|-y)\})+")


class MapSettings(Section):
    """The street background, which is fetched only when the map's reader turns it on.

    Parameters
    ----------
    tiles_url : the address of the tiles, with {z}, {x} and {y}; empty for no background
    attribution : the credit that their provider asks for, as plain text
    attribution_url : the provider's page of copyright and terms
    """

    tiles_url: str = _OPENSTREETMAP
    attribution: str | None = None
    attribution_url: str | None = None

    @field_validator("tiles_url")
    @classmethod
    def _names_a_tile(cls, url: str) -> str:
        if url and not (_TILES.fullmatch(url) and all(part in url for part in ("{z}", "{x}", "y}"))):
            raise ValueError("give an address like https://tiles.example.org/{z}/{x}/{y}.png")
        return url

    @field_validator("attribution_url")
    @classmethod
    def _is_a_page(cls, url: str | None) -> str | None:
        if url and not url.startswith(("https://", "http://")):
            raise ValueError("give an address that starts with https://")
        return url

    @model_validator(mode="after")
    def _credited(self) -> "MapSettings":
        if self.tiles_url and not (self.attribution or self.is_openstreetmap):
            raise ValueError("tiles_url needs attribution, the credit that the tiles' provider asks for")
        return self

    @property
    def origin(self) -> str:
        """The one server that the page may ask for anything, as a content security policy names it."""
        found = _TILES.fullmatch(self.tiles_url)
        return found[1].replace("{s}", "*") if found else ""

    @property
    def is_openstreetmap(self) -> bool:
        return self.origin.endswith(("/tile.openstreetmap.org", ".tile.openstreetmap.org"))

    @property
    def credits(self) -> list[tuple[str, str | None]]:
        """Each line of credit, with the page that it links to."""
        credits = [(self.attribution, self.attribution_url)] if self.attribution else []
        if self.is_openstreetmap:
            credits += [
                ("© OpenStreetMap contributors", "https://www.openstreetmap.org/copyright"),
                ("Terms", "https://operations.osmfoundation.org/policies/tiles/"),
            ]
        return credits

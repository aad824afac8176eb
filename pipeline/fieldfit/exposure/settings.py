"""The `[exposure]` table of fieldfit.toml."""

from typing import Literal

from fieldfit.config import Section


class ExposureSettings(Section):
    """How measured field strength is judged."""

    enabled: bool = True
    standard: str = "icnirp1998"
    population: Literal["public", "occupational"] = "public"

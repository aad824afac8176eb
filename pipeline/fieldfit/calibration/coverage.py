"""Coverage maps from a tuned model."""

from pydantic import Field

from fieldfit.config import Section


class CoverageSettings(Section):
    """The `[coverage]` table. Without a radius or a resolution, they follow from the model."""

    level_dbm: float = Field(-104.0, ge=-200, le=50)
    resolution_m: float | None = Field(None, ge=1, le=10_000)
    radius_km: float | None = Field(None, ge=0.01, le=200)

"""The `[prepare]` and `[filters]` tables."""

from typing import Literal

from pydantic import Field, model_validator

from fieldfit.config import Section


class PrepareSettings(Section):
    """How readings become points. Squares are 10 m in a small campaign and 20 m otherwise; `square_m = 0`
    turns averaging off."""

    rx_height_m: float = Field(1.5, gt=0, le=10_000)
    trace: str | None = None
    square_m: float | None = Field(None, ge=0, le=10_000)
    average: Literal["db", "power"] = "db"
    max_points: int | None = Field(None, ge=100)

    @model_validator(mode="after")
    def _real_square(self) -> "PrepareSettings":
        if self.square_m and self.square_m < 0.1:
            raise ValueError("square_m must be 0, for no averaging, or at least 0.1")
        return self

    @property
    def least_square_m(self) -> float:
        return 10.0 if self.square_m is None else self.square_m


class Filters(Section):
    """Which readings take no part in the fit. Levels are those at an isotropic antenna."""

    min_distance_m: float = Field(20.0, ge=0)
    max_distance_m: float | None = Field(None, gt=0)
    near_field: bool = True
    stray_fixes: bool = True
    min_level_dbm: float | None = None
    max_level_dbm: float | None = None

    @model_validator(mode="after")
    def _in_order(self) -> "Filters":
        for name in ("distance_m", "level_dbm"):
            low, high = getattr(self, f"min_{name}"), getattr(self, f"max_{name}")
            if low is not None and high is not None and low >= high:
                raise ValueError(f"min_{name} must be below max_{name}")
        return self

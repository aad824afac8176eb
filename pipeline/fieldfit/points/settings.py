"""The `[prepare]` and `[filters]` tables."""

from datetime import UTC, date, datetime, time
from os import PathLike, fspath
from typing import Any, Literal

from pydantic import Field, ValidationInfo, field_validator, model_validator

from fieldfit.config import Names, Section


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
    exclude_cells: Names = ()
    exclude_routes: Names = ()
    area: str | None = None
    exclude_area: str | None = None
    start: datetime | None = None
    end: datetime | None = None
    max_off_axis_deg: float | None = Field(None, gt=0, le=180)

    @field_validator("start", "end", mode="before")
    @classmethod
    def _whole_days(cls, value: Any, info: ValidationInfo) -> Any:
        """A date alone includes its day, at either end."""
        day = (
            date.fromisoformat(value) if isinstance(value, str) and len(value) == len("2026-12-31") else value
        )
        return (
            datetime.combine(day, time.max if info.field_name == "end" else time.min)
            if type(day) is date
            else value
        )

    @field_validator("start", "end")
    @classmethod
    def _as_readings_have_it(cls, value: datetime | None) -> datetime | None:
        return value.astimezone(UTC).replace(tzinfo=None) if value and value.tzinfo else value

    @field_validator("area", "exclude_area", mode="before")
    @classmethod
    def _path_as_text(cls, value: Any) -> Any:
        return fspath(value) if isinstance(value, PathLike) else value

    @model_validator(mode="after")
    def _in_order(self) -> "Filters":
        for name in ("distance_m", "level_dbm"):
            low, high = getattr(self, f"min_{name}"), getattr(self, f"max_{name}")
            if low is not None and high is not None and low >= high:
                raise ValueError(f"min_{name} must be below max_{name}")
        if self.start and self.end and self.start >= self.end:
            raise ValueError("start must be before end")
        return self

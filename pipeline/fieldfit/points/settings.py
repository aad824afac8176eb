"""The `[prepare]` and `[filters]` tables."""

from datetime import UTC, date, datetime, time
from os import PathLike, fspath
from typing import Any, Literal

from pydantic import Field, ValidationInfo, field_validator, model_validator

from fieldfit.config import Names, Section


class PrepareSettings(Section):
    """How readings are averaged into the points that the models are tuned on.

    Parameters
    ----------
    rx_height_m : the receiver's height, where a reading does not state it
    trace : an analyser's trace; by default the first of AVG, RMS, ACT, MAX_AVG, MAX, PEAK, MIN_AVG and MIN
    square_m : the side of the squares; by default 10, or 20 if that leaves over 5,000 points; 0 for no averaging
    average : "power" averages in watts, for fast-sampled CW data
    max_points : squares double, up to 5 km, to keep within this; by default 1,000 a cell, from 150,000 to 3 million
    """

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
    """Which readings take no part in the fit.

    Parameters
    ----------
    min_distance_m, max_distance_m : a reading over 100 km away is a wrong position, unless the second is larger
    near_field : leave out readings within 2D²/λ of a cell whose `antenna_length_m` gives D
    stray_fixes : leave out stray GPS fixes
    min_level_dbm, max_level_dbm : the levels to keep, at an isotropic antenna
    exclude_cells, exclude_routes : lists of names
    area, exclude_area : files of polygons, in the project or its raw/; `area` drops readings without a position too
    start, end : a date, which includes its day, or a time, UTC if it has no zone; readings without a time stay
    max_off_axis_deg : how far from a sector's azimuth a reading may lie
    """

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

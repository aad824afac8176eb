"""A measurement's uncertainty budget, combined as in the GUM (JCGM 100): the items are independent."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

from pydantic import Field, model_validator

from fieldfit.config import Section

# A distribution's half-width over its standard deviation.
_DIVISORS = {"rectangular": math.sqrt(3), "triangular": math.sqrt(6), "u-shaped": math.sqrt(2)}


class UncertaintyItem(Section):
    """One `[[exposure.uncertainty]]` entry."""

    name: str = Field(min_length=1, description="What is uncertain, such as the probe's calibration.")
    value_db: float | None = Field(
        None, ge=0, le=30, description="The ± figure in dB; give this or value_percent."
    )
    value_percent: float | None = Field(
        None, ge=0, le=1000, description="The ± figure in per cent of the field."
    )
    distribution: Literal["normal", "rectangular", "triangular", "u-shaped"] = Field(
        "normal", description="normal, rectangular, triangular or u-shaped."
    )
    k: float = Field(
        1.0, ge=1, le=3, description="The coverage factor that a normal item's figure is quoted at."
    )
    sensitivity: float = Field(
        1.0, ge=0, le=10, description="The change in the result for each dB of the item."
    )

    @model_validator(mode="after")
    def _one_figure(self) -> Self:
        if (self.value_db is None) == (self.value_percent is None):
            raise ValueError("give either value_db or value_percent")
        if self.k != 1 and self.distribution != "normal":
            raise ValueError("k goes with a normal distribution")
        return self


@dataclass(frozen=True)
class UncertaintyLine:
    """`standard_db` is the value times the sensitivity over the divisor, and `share` its part of the variance."""

    name: str
    value_db: float
    distribution: str
    divisor: float
    sensitivity: float
    standard_db: float
    share: float


@dataclass(frozen=True)
class UncertaintyBudget:
    items: tuple[UncertaintyLine, ...]
    combined_db: float
    coverage_factor: float
    expanded_db: float


def budget_of(items: Sequence[UncertaintyItem], coverage_factor: float) -> UncertaintyBudget:
    """The root sum of squares of the items' standard uncertainties in dB, and that times the coverage factor."""
    values = [item.value_db or 20 * math.log10(1 + (item.value_percent or 0) / 100) for item in items]
    divisors = [_DIVISORS.get(item.distribution, item.k) for item in items]
    parts = [item.sensitivity * v / d for item, v, d in zip(items, values, divisors, strict=True)]
    combined_db = math.hypot(*parts)
    lines = (
        UncertaintyLine(
            item.name, v, item.distribution, d, item.sensitivity, u, (u / (combined_db or 1)) ** 2
        )
        for item, v, d, u in zip(items, values, divisors, parts, strict=True)
    )
    return UncertaintyBudget(tuple(lines), combined_db, coverage_factor, coverage_factor * combined_db)

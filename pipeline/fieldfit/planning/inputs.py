"""What the planning inputs share: powers with their unit, the model, and the shadow margin."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from fieldfit.config import Section
from fieldfit.propagation import ModelOptions
from fieldfit.units import convert, find_unit

FORMAT_VERSION = 1

# Strict, so that `true` is not read as 1. The bounds are far outside real use, and catch a lost sign or unit.
Number = Annotated[float, Field(strict=True)]
Count = Annotated[int, Field(strict=True, ge=1, le=10_000_000)]
Power = Annotated[Number, Field(ge=-100, le=100)]
Level = Annotated[Number, Field(ge=-200, le=0)]
Loss = Annotated[Number, Field(ge=0, le=100)]
Gain = Annotated[Number, Field(ge=-50, le=70)]
PathLoss = Annotated[Number, Field(gt=0, le=300)]
Height = Annotated[Number, Field(ge=0.1, le=3000)]
Probability = Annotated[Number, Field(ge=1e-6, lt=1)]
Name = Annotated[str, Field(min_length=1, max_length=200)]

_POWER_UNITS = ("dBm", "dBW", "kW", "W", "mW", "µW")
_NUMBER_AND_UNIT = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(\D+)")


class PowerSection(Section):
    """A table in which each `x_dbm` may also be written `x_w = 40` or `x = "40 W"`, but never `x = 40`."""

    @model_validator(mode="before")
    @classmethod
    def _powers_in_dbm(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        table = dict(data)
        for name in (field.removesuffix("_dbm") for field in cls.model_fields if field.endswith("_dbm")):
            keys = [key for key in table if key == name or _unit_of_key(str(key), name)]
            if len(keys) > 1:
                raise ValueError(f"give only one of {' and '.join(keys)}")
            if keys and keys[0] != f"{name}_dbm":
                table[f"{name}_dbm"] = _dbm(name, keys[0], table.pop(keys[0]))
        return table

    def at_most_one(self, *names: str) -> None:
        given = [name for name in names if getattr(self, name) is not None]
        if len(given) > 1:
            raise ValueError(f"give only one of {' and '.join(given)}")


def _power_unit(text: str) -> str | None:
    unit = find_unit(text)
    # Units are found in any case, but a megawatt is not a milliwatt.
    return unit.name if unit and unit.name in _POWER_UNITS and text != "MW" else None


def _unit_of_key(key: str, name: str) -> str | None:
    return _power_unit(key.removeprefix(f"{name}_")) if key.startswith(f"{name}_") else None


def _dbm(name: str, key: str, value: Any) -> float:
    if key == name:
        match = _NUMBER_AND_UNIT.fullmatch(str(value)[:100].strip().replace("−", "-"))
        unit = _power_unit(match[2]) if match else None
        if not match or not unit:
            raise ValueError(
                f"{name} = {str(value)[:40]} is not a number with a unit of power; write {name}_dbm or "
                f'{name}_w, or the unit in the value, as in "43 dBm" or "0.8 W"'
            )
        value = float(match[1])
    else:
        unit = str(_unit_of_key(key, name))
    if isinstance(value, bool) or not isinstance(value, int | float) or abs(value) > 1e100:
        raise ValueError(f"{key} should be a finite number, not {str(value)[:40]!r}")
    try:
        return float(convert(value, unit, "dBm"))
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from None


class Propagation(ModelOptions):
    """A standard model with its options, or the path of a saved one.

    A saved model brings its campaign's frequency, heights and σ, which these keys may replace. If it has several
    groups, `group` names one.
    """

    model: Annotated[str, Field(min_length=1)]
    freq_mhz: Annotated[Number, Field(ge=1, le=300_000)] | None = None
    tx_height_m: Height | None = None
    rx_height_m: Height | None = None
    sigma_db: Annotated[Number, Field(ge=0, le=30)] | None = None
    group: Annotated[str, Field(coerce_numbers_to_str=True)] | None = None

    @staticmethod
    def names_a_file(model: object) -> bool:
        return any(sign in str(model) for sign in "./\\")

    @property
    def options(self) -> dict[str, Any]:
        """The model options that were stated."""
        return self.model_dump(include=set(ModelOptions.model_fields), exclude_unset=True)


class Shadowing(PowerSection):
    """The shadow margin, stated in one of three ways. With none it is 0 dB.

    Parameters
    ----------
    shadow_db : the margin itself, dB
    edge_probability : the share of the cell's edge to cover, 0 to 1
    area_probability : the share of the cell's area to cover, 0 to 1
    """

    shadow_db: Annotated[Number, Field(ge=-30, le=60)] | None = None
    edge_probability: Probability | None = None
    area_probability: Probability | None = None

    @field_validator("edge_probability", "area_probability", mode="before")
    @classmethod
    def _not_per_cent(cls, value: Any) -> Any:
        if isinstance(value, int | float) and not 0 < value < 1:
            raise ValueError(f"should lie between 0 and 1 (0.9 for 90 %), not {value}")
        return value

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        self.at_most_one(*Shadowing.model_fields)
        return self


class Study(PowerSection):
    """The top of a planning file."""

    format_version: Count = FORMAT_VERSION
    name: Name | None = None
    propagation: Propagation

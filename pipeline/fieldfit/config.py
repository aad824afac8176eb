"""Strict settings: a misspelt or impossible key is refused by name, with the nearest valid one."""

import difflib
from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from fieldfit.errors import InputError


class Section(BaseModel):
    """A table of settings. Frozen, with no unknown keys and no NaN."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, Mapping):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in data:
                if key not in known:
                    raise ValueError(unknown_name("setting", str(key), known))
        return data


# A list of names, for which one name alone will do. Ids are often written as numbers.
Names = Annotated[
    tuple[str, ...],
    BeforeValidator(lambda own: tuple(map(str, own if isinstance(own, list | tuple | set) else [own]))),
]
S = TypeVar("S", bound=BaseModel)


def unknown_name(what: str, name: str, known: Iterable[str]) -> str:
    """A message for a name that is not among the known ones, with the nearest."""
    names = list(known)
    spelt = {known_name.lower(): known_name for known_name in names}
    nearest = difflib.get_close_matches(name.lower(), spelt, n=1, cutoff=0.5)
    hint = f"did you mean '{spelt[nearest[0]]}'?" if nearest else f"choose from {', '.join(names)}"
    return f"unknown {what} '{name}'; {hint}"


def validated(kind: type[S], data: Any, file: str | PathLike[str] | None = None) -> S:
    """Build settings from a mapping, turning every failure into one InputError."""
    try:
        return kind.model_validate(data)
    except ValidationError as error:
        raise InputError("; ".join(_describe(failure) for failure in error.errors()[:5]), file) from None


def _describe(failure: Mapping[str, Any]) -> str:
    key = ".".join(str(part + 1) if isinstance(part, int) else part for part in failure["loc"])
    if failure["type"] == "missing":
        return f"{key} is missing"
    message = failure["msg"].removeprefix("Value error, ").replace("Input should", "should")
    if failure["type"] != "value_error":
        message += f", not {str(failure['input'])[:60]!r}"
    return f"{key}: {message}" if key else message


def check_format_version(found: Any, supported: int, file: str | PathLike[str]) -> None:
    """Refuse a stored format that is newer than this program, by name."""
    if type(found) is not int or found < 1:
        raise InputError(f"format_version must be a whole number from 1, not {found!r}", file)
    if found > supported:
        cause = (
            f"format_version {found} is newer than this fieldfit, which reads up to {supported}; upgrade it"
        )
        raise InputError(cause, file)


def flattened(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested settings under dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        flat |= flattened(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat

"""Rendering a template into one self-contained HTML page."""

import math
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from fieldfit._version import __version__


def number(value: float | None, digits: int = 1, signed: bool = False) -> str:
    """A number for people: fixed decimals, a true minus sign, no "−0.0", and a dash for no value."""
    if value is None or not math.isfinite(value):
        return "–"
    return f"{value:{'+' if signed else ''}z,.{digits}f}".replace("-", "−")


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("fieldfit.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["n"] = number
    return environment


def render(template: str, **context: Any) -> str:
    return _environment().get_template(template).render(version=__version__, **context)

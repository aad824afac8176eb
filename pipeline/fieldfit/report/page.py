"""Rendering a template into one self-contained HTML page."""

import math
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from fieldfit._version import __version__
from fieldfit.report.picture import Picture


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


class HtmlPage(str):
    """A page's text, with the pictures in it by name, such as calibration-distance."""

    pictures: Mapping[str, Picture]


def render(template: str, **context: Any) -> HtmlPage:
    page = HtmlPage(_environment().get_template(template).render(version=__version__, **context))
    page.pictures = dict(_pictures(template.removesuffix(".html"), context))
    return page


def _pictures(name: str, value: Any) -> Iterator[tuple[str, Picture]]:
    if isinstance(value, Picture):
        yield name.replace("_", "-"), value
    elif isinstance(value, dict):
        for key, item in value.items():
            yield from _pictures(f"{name}-{key}", item)
    elif isinstance(value, list | tuple) and any(isinstance(item, Picture) for item in value):
        yield from _pictures(name, dict(enumerate(value, 1)))

"""Rendering a template into one self-contained HTML page."""

import math
from collections.abc import Iterable, Iterator
from functools import cache
from typing import TYPE_CHECKING, Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from fieldfit._version import __version__
from fieldfit.report.letterhead import current_letterhead

if TYPE_CHECKING:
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


class Page:
    """A template and what fills it. `pictures` are by name, such as calibration-distance."""

    def __init__(self, template: str, /, **context: Any) -> None:
        self._template, self._context = template, context
        self.pictures = dict(_pictures(template.removesuffix(".html"), context))

    def linking(self, files: Iterable[str]) -> "Page":
        """The page with links to these files, whose paths are from its folder."""
        self._context["own_files"] = list(files)
        return self

    def html(self) -> str:
        return render(self._template, **self._context)


def render(template: str, /, **context: Any) -> str:
    return (
        _environment()
        .get_template(template)
        .render(version=__version__, letterhead=current_letterhead(), **context)
    )


def _pictures(name: str, value: Any) -> Iterator[tuple[str, "Picture"]]:
    # A page without figures need not wait for matplotlib.
    from fieldfit.report.picture import Picture

    if isinstance(value, Picture):
        yield name.replace("_", "-"), value
    elif isinstance(value, dict):
        for key, item in value.items():
            yield from _pictures(f"{name}-{key}", item)
    elif isinstance(value, list | tuple) and any(isinstance(item, Picture) for item in value):
        yield from _pictures(name, dict(enumerate(value, 1)))

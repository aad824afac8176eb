"""Options that `exposure`, `zone` and `background` share. An option and its setting have the same name."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from fieldfit.cli.console import option, say
from fieldfit.errors import InputError
from fieldfit.output import write_text

LIMIT_KEYS = ("standard", "population", "limit_table", "limit_averaging_s")
_PATH_KEYS = ("limit_table", "antenna_table", "pattern", "measured")


Standard = Annotated[
    str | None, option("icnirp1998 (default), icnirp2020, icnirp2020-local, fcc or turkey2014.", "Limits")
]
Population = Annotated[str | None, option("public (default) or occupational.", "Limits")]
LimitTable = Annotated[Path | None, option("A table of your own limits, in place of a standard.", "Limits")]
Report = Annotated[Path | None, option("Also write an HTML report to this file.", None, "--report", "-o")]


def typed(context: typer.Context, names: Iterable[str]) -> dict[str, Any]:
    """The options that were given, as settings. Paths are relative to where the command was typed."""
    values = {name: context.params.get(name) for name in names}
    return {
        name: str(Path(value).absolute()) if name in _PATH_KEYS else value
        for name, value in values.items()
        if value is not None and value not in ((), [])
    }


def require_new(
    target: Path | None, suffixes: tuple[str, ...], inputs: Iterable[str | Path | None] = ()
) -> None:
    """Refuse, before any work, an output that would replace an input or is named like one."""
    if target is None:
        return
    if target.suffix.lower() not in suffixes:
        raise InputError(f"the name of this output must end in {suffixes[0]}", target)
    if target.exists() and any(path and Path(path).exists() and target.samefile(path) for path in inputs):
        raise InputError("the output would replace an input", target)


def publish(target: Path, text: str) -> None:
    write_text(target, text)
    say(f"wrote {target}")

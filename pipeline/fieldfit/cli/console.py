"""What the commands share: options, and where output goes."""

import os
import re
import shlex
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from fieldfit.notices import Notice
from fieldfit.output import to_json

AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]


def option(text: str, panel: str | None = None, *names: str, metavar: str | None = None) -> Any:
    """An option whose default is told in its help text, if at all."""
    return typer.Option(*names, help=text, rich_help_panel=panel, metavar=metavar, show_default=False)


def show(result: Any, text: str, as_json: bool, warnings: Iterable[Notice] = ()) -> None:
    """Print a result to standard output, as JSON or as text, and its warnings to standard error."""
    for notice in warnings:
        say(f"{notice.severity}: {notice}")
    sys.stdout.write(to_json(result) if as_json else text + "\n")


def say(message: str) -> None:
    """Progress and warnings go to standard error, so that standard output holds data only."""
    print(message, file=sys.stderr)


def shell_word(path: Path) -> str:
    """A path as it can be pasted into this system's shell. Both of Windows' take double quotes."""
    text = f".{os.sep}{path}" if str(path).startswith("-") else str(path)
    if os.name != "nt":
        return shlex.quote(text)
    return text if re.fullmatch(r"[\w.:\\/-]+", text) else f'"{text}"'


@contextmanager
def progress() -> Iterator[Callable[[str, int, int], None]]:
    """Yield `report(task, done, total)`: bars on a terminal, and one line for each task elsewhere."""
    tasks: dict[str, Any] = {}
    if not sys.stderr.isatty():

        def announce(task: str, done: int, total: int) -> None:
            if task not in tasks:
                tasks[task] = None
                say(f"{task} ...")

        yield announce
        return

    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bars:

        def report(task: str, done: int, total: int) -> None:
            if task not in tasks:
                tasks[task] = bars.add_task(task)
            bars.update(tasks[task], completed=done, total=total)

        yield report

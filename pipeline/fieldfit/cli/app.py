"""The `fieldfit` program."""

import atexit
import gc
import io
import os
import sys
from typing import Annotated

import typer

from fieldfit._version import __version__
from fieldfit.cli import coverage, drives, exposure, loss, planning, project, read, validate
from fieldfit.cli.console import say
from fieldfit.errors import InputError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for module in (project, validate, read, loss, coverage, drives, exposure, planning):
    app.add_typer(module.app)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"fieldfit {__version__}")
        raise typer.Exit


@app.callback(epilog="Example: fieldfit init demo --example && fieldfit run demo")
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Tune radio propagation models on field measurements, and answer exposure and planning questions."""


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input ends with one message and status 2."""
    for stream in (sys.stdout, sys.stderr):
        # A redirected stream on Windows would otherwise be in a code page that lacks our units.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    # The libraries make a million objects that live to the end; collecting among them is wasted time.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    try:
        app(arguments, prog_name="fieldfit")
    except InputError as error:
        say(f"error: {error}")
        sys.exit(2)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        say(f"error: {error.filename}: {cause}" if error.filename else f"error: {cause}")
        sys.exit(2)

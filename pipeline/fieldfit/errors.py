"""The one exception that means "your input is wrong"."""

from collections.abc import Iterable
from os import PathLike, fspath


class InputError(ValueError):
    """Bad input. The message names the file and line, where there is one, and the cause."""

    def __init__(self, cause: str, file: str | PathLike[str] | None = None, line: int | None = None) -> None:
        super().__init__(cause, file, line)
        self.cause = cause
        self.file = None if file is None else fspath(file)
        self.line = line

    def __str__(self) -> str:
        place = ", ".join(part for part in (self.file, self.line and f"line {self.line}") if part)
        return f"{place}: {self.cause}" if place else self.cause


def some_of(names: Iterable[object], most: int = 8) -> str:
    """A list for a message, cut short if it is long."""
    listed = [str(name) for name in names]
    return ", ".join(listed[:most]) + (f" and {len(listed) - most:,} more" if len(listed) > most else "")

"""TOML files as editors save them."""

import re
import tomllib
from os import PathLike
from pathlib import Path
from typing import Any

from fieldfit.errors import InputError
from fieldfit.readers.files.encoding import decode

MAX_SETTINGS_BYTES = 10_000_000
_PLACE = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)$")
_HINTS = (
    (r"=\s*[-+]?\d+,\d", "write numbers with a decimal point"),
    (r"[“”‘’„]", "use straight quotes"),
    (r'"[^"]*\\', "write paths with / or in single quotes"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true and false in lower case"),
    (r"=\s*[^\W\d]", "put text in quotes"),
)


def read_toml(path: str | PathLike[str]) -> dict[str, Any]:
    """Read a TOML file in any usual encoding and line end. A fault is an InputError with its line."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_SETTINGS_BYTES + 1)
    except OSError as error:
        raise InputError(error.strerror or str(error), path) from None
    if len(data) > MAX_SETTINGS_BYTES:
        raise InputError(f"a settings file may hold at most {MAX_SETTINGS_BYTES // 10**6} MB", path)
    text = decode(data).rstrip("\x1a")
    # Text pasted from a web page has no-break spaces around its keys.
    text = re.sub(r"(?m)^[^=\"'\n]*=?\xa0*", lambda start: start[0].replace("\xa0", " "), text)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise _explained(str(error), text.split("\n"), path) from None
    except (RecursionError, ValueError):
        raise InputError("not valid TOML: a value is too long or too deeply nested", path) from None


def _explained(message: str, lines: list[str], path: str | PathLike[str]) -> InputError:
    place = _PLACE.search(message)
    line = int(place[1]) if place and place[1] else len(lines)
    cause = _PLACE.sub("", message)
    hint = next((f"; {hint}" for sign, hint in _HINTS if re.search(sign, lines[line - 1][:1000])), "")
    return InputError(f"not valid TOML: {cause[:1].lower()}{cause[1:]}{hint}", path, line)

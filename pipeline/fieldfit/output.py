"""Writing files: atomically, and with users' text kept as text."""

import json
import math
import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

PARTIAL_SUFFIX = ".partial"
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"\s*[+-](\d+[.,]?\d*|[.,]\d+)?([eE][+-]?\d+)?\s*")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` when the block ends well, and vanishes otherwise."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}{PARTIAL_SUFFIX}")
    try:
        yield scratch
        os.replace(scratch, path)  # noqa: PTH105
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def to_json(data: Any, indent: int | None = 2) -> str:
    """Strict JSON: dataclasses and arrays are unpacked, and NaN and infinity become null."""
    return json.dumps(plain(data), indent=indent, allow_nan=False) + "\n"


def plain(value: Any) -> Any:
    """A value as JSON can hold it."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if is_dataclass(value) and not isinstance(value, type):
        return plain(asdict(value))
    return plain(value.tolist()) if hasattr(value, "tolist") else value


def inert(text: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe; numbers do not."""
    if isinstance(text, str) and _FORMULA.match(text) and not _NUMBER.fullmatch(text):
        return f"'{text}"
    return text


def to_csv(table: "pd.DataFrame", header: bool = True) -> str:
    """CSV text in which no cell or heading is a formula."""
    safe = table.copy(deep=False)
    for position, kind in enumerate(table.dtypes):
        if kind.kind == "O":
            safe.isetitem(position, table.iloc[:, position].map(inert, na_action="ignore").array)
    safe.columns = [inert(name) for name in table.columns]
    return safe.to_csv(index=False, header=header, lineterminator="\n", float_format="%.12g")

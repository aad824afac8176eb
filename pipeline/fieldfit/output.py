"""Writing files: atomically, and with users' text kept as text."""

import codecs
import errno
import json
import math
import os
import re
import shutil
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fieldfit.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

PARTIAL_SUFFIX = ".partial"
# A virus scanner or a sync client lets go of a file within a second or two. Excel does not.
RETRY_AFTER_S = (0.05, 0.2, 0.5, 1.25)
_STAGING = ".staging"
# The files that a spreadsheet holds locked go first, so that a refusal comes before anything has changed.
_OFTEN_LOCKED = (".csv", ".xlsx")
_NO_ROOM = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"\s*[+-](\d+[.,]?\d*|[.,]\d+)?([eE][+-]?\d+)?\s*")


def once_closed(path: Path, change: Callable[..., object], *arguments: Path) -> None:
    """Change a file that another program may have open, which Windows forbids: retry, then name the file."""
    for wait_s in (*RETRY_AFTER_S, None):
        try:
            change(*arguments)
            return
        except PermissionError:
            if wait_s is not None:
                time.sleep(wait_s)
    raise InputError(
        "it is open in another program, such as Excel, or is write-protected; close it and run again", path
    )


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` when the block ends well, and vanishes otherwise.

    A CSV file must be written in UTF-8, and is marked as such where Excel needs that.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch, marked = (path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}{PARTIAL_SUFFIX}") for _ in "12")
    try:
        yield scratch
        needs_mark = path.suffix.lower() == ".csv" and not _is_ascii(scratch)
        if needs_mark:
            _copy_with_mark(scratch, marked)
        once_closed(path, os.replace, marked if needs_mark else scratch, path)
    finally:
        scratch.unlink(missing_ok=True)
        marked.unlink(missing_ok=True)


@contextmanager
def all_or_none(folder: Path, outputs: Iterable[str] = ()) -> Iterator[Path]:
    """Yield a staging folder. When the block ends well, all its files move into `folder`, and otherwise none.

    `outputs` are files, folders or patterns such as `figures/*.svg` that an earlier run may have written.
    Whatever of them is not written again is removed.
    """
    from filelock import FileLock

    folder.mkdir(parents=True, exist_ok=True)
    # A killed run leaves its staging folder behind, and lets go of the lock in it.
    for stale in folder.glob(f"{_STAGING}*"):
        with suppress(OSError):
            FileLock(stale / ".lock", timeout=0).acquire().lock.release()
            shutil.rmtree(stale)
    staging = folder / f"{_STAGING}-{uuid.uuid4().hex[:8]}"
    try:
        staging.mkdir()
        with FileLock(staging / ".lock"):
            yield staging
            publish(staging, folder, outputs)
    except Exception as error:
        # Libraries wrap a full disk in errors of their own, and name a scratch file or none.
        cause: BaseException | None = error
        while cause and getattr(cause, "errno", None) not in _NO_ROOM:
            cause = cause.__cause__ or cause.__context__
        if isinstance(cause, OSError):
            raise OSError(cause.errno, cause.strerror, os.fspath(folder)) from error
        raise
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def staged(staging: Path) -> list[str]:
    """The names of the files that are to be published from a staging folder."""
    return [name for name in _files(staging, ["*"]) if not name.startswith(".")]


def publish(staging: Path, folder: Path, outputs: Iterable[str] = ()) -> list[str]:
    """Move the files of `staging` into `folder`, remove other `outputs`, and give the names of those written.

    If one step fails, those before it are undone. Each is a rename, so a kill leaves every file whole.
    """
    written = staged(staging)
    names = sorted({*written, *_files(folder, outputs)}, key=lambda n: (not n.endswith(_OFTEN_LOCKED), n))
    old, kept = {name for name in names if (folder / name).is_file()}, staging / ".previous"
    for name in old:
        once_closed(folder / name, _keep, folder / name, _in_folder(kept / name))
    begun: list[str] = []
    try:
        for name in names:
            begun.append(name)
            if name in written:
                once_closed(folder / name, os.replace, staging / name, _in_folder(folder / name))
            else:
                once_closed(folder / name, Path.unlink, folder / name)
    except BaseException:
        for name in begun:
            with suppress(OSError):
                (kept / name).replace(folder / name) if name in old else (folder / name).unlink()
        raise
    return written


def _files(folder: Path, patterns: Iterable[str]) -> list[str]:
    found = (path for pattern in patterns for path in sorted(folder.glob(pattern)))
    inside = (file for path in found for file in (sorted(path.rglob("*")) if path.is_dir() else [path]))
    names = (file.relative_to(folder).as_posix() for file in inside if file.is_file())
    return [name for name in names if not name.startswith(_STAGING)]


def _in_folder(path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def _keep(file: Path, copy: Path) -> None:
    try:
        copy.hardlink_to(file)
    except OSError:  # Memory sticks and some network drives have no links.
        shutil.copy2(file, copy)


def _is_ascii(file: Path) -> bool:
    with file.open("rb") as stream:
        return all(block.isascii() for block in iter(lambda: stream.read(2**20), b""))


def _copy_with_mark(file: Path, copy: Path) -> None:
    """Excel takes unmarked text for its own code page. A plain CSV reader takes the byte-order mark for part
    of the first heading, so text that is ASCII, and the same either way, gets none.
    """
    with file.open("rb") as source, copy.open("wb") as target:
        target.write(codecs.BOM_UTF8 + source.read(3).removeprefix(codecs.BOM_UTF8))
        shutil.copyfileobj(source, target)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def to_json(data: Any, indent: int | None = 2) -> str:
    """Strict JSON: dataclasses and arrays are unpacked, and NaN and infinity become null."""
    return json.dumps(plain(data), indent=indent, allow_nan=False) + "\n"


def plain(value: Any) -> Any:
    """A value as JSON can hold it."""
    if getattr(value, "ndim", 0) and value.dtype.kind == "f" and (abs(value) < math.inf).all():
        return value.tolist()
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

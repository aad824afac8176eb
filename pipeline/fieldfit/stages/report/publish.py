"""Moving a finished set of reports into place: all of them, or none."""

import os
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from fieldfit.output import once_closed

# The files that a spreadsheet holds locked go first, so that a refusal comes before anything has changed.
_OFTEN_LOCKED = (".csv", ".xlsx")


def publish(staging: Path, reports: Path, outputs: Iterable[str]) -> list[str]:
    """Replace the last run's reports with those in `staging`, and give the names of the files written.

    `outputs` names all that a run may write: files, folders, or patterns such as `figures/*.svg`. Whatever of
    it is not in `staging` is from an earlier run, and is removed. If one file cannot be replaced, those before
    it are put back. Each step is a rename, so a full disk or a kill leaves every file whole.
    """
    outputs = tuple(outputs)
    written, old = _files(staging, outputs), _files(reports, outputs)
    names = sorted(dict.fromkeys(written + old), key=lambda name: not name.endswith(_OFTEN_LOCKED))
    kept = staging / ".previous"
    for name in old:
        once_closed(reports / name, _keep, reports / name, _in_folder(kept / name))
    changed: list[str] = []
    try:
        for name in names:
            if name in written:
                once_closed(reports / name, os.replace, staging / name, _in_folder(reports / name))
            else:
                once_closed(reports / name, Path.unlink, reports / name)
            changed.append(name)
    except BaseException:
        for name in changed:
            with suppress(OSError):
                (kept / name).replace(reports / name) if name in old else (reports / name).unlink()
        raise
    return written


def _files(folder: Path, outputs: tuple[str, ...]) -> list[str]:
    found = (path for output in outputs for path in sorted(folder.glob(output)))
    inside = (file for path in found for file in (sorted(path.rglob("*")) if path.is_dir() else [path]))
    return [file.relative_to(folder).as_posix() for file in inside if file.is_file()]


def _in_folder(path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def _keep(file: Path, copy: Path) -> None:
    try:
        copy.hardlink_to(file)
    except OSError:  # Memory sticks and some network drives have no links.
        shutil.copy2(file, copy)

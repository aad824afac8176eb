"""The store under processed/: what each stage made, from what, and whether it is still there."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from filelock import FileLock, Timeout
from pydantic import TypeAdapter, ValidationError

from fieldfit.config import check_format_version
from fieldfit.errors import InputError
from fieldfit.output import PARTIAL_SUFFIX, once_closed, write_text

FORMAT_VERSION = 1


@dataclass(frozen=True, kw_only=True)
class Stored:
    """A result that the store can keep. `outputs` are the files that it wrote, relative to the project.

    A `provisional` one was made while a file could not be opened. It serves this run, and no later one.
    """

    outputs: tuple[str, ...] = ()
    provisional: bool = False


Result = TypeVar("Result", bound=Stored)


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def _unpacked(value: Any) -> Any:
    """What `json` cannot write by itself: a dataclass, a set, or one of NumPy's numbers."""
    if isinstance(value, frozenset):
        return sorted(value)
    return value.tolist() if hasattr(value, "tolist") else vars(value)


class Store:
    """A result is kept as JSON, with the key of its inputs and the size and time of each of its outputs.

    A record is written after its outputs, and counts only while they are as it left them. So a run that is
    stopped at any moment leaves nothing that a later one would trust wrongly.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.processed = folder / "processed"

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the project for one run. The lock is the operating system's, so a killed run lets go of it."""
        self.processed.mkdir(exist_ok=True)
        try:
            lock = FileLock(self.processed / ".lock", timeout=0).acquire()
        except Timeout:
            raise InputError(
                "another fieldfit run is working in this folder; wait for it", self.folder
            ) from None
        with lock:
            self._read("manifest")
            for place in (self.processed, self.folder / "reports"):
                for leftover in place.rglob(f".*{PARTIAL_SUFFIX}"):
                    leftover.unlink(missing_ok=True)
            yield

    def _read(self, name: str) -> dict[str, Any]:
        """A record as it is stored, or an empty one if it is absent or damaged."""
        path = self.processed / f"{name}.json"
        try:
            record = json.loads(path.read_bytes())
        except (FileNotFoundError, ValueError):
            return {}
        if not isinstance(record, dict):
            return {}
        check_format_version(record.get("format_version", FORMAT_VERSION), FORMAT_VERSION, path)
        return record

    def _untouched(self, name: str, key: str) -> dict[str, Any]:
        stored = self._read(name)
        is_current = stored.get("key") == key and not stored.get("provisional")
        return (
            stored if is_current and self._stamps(stored.get("outputs", ())) == stored.get("outputs") else {}
        )

    def holds(self, name: str, key: str) -> bool:
        """Whether `recall` has a record to look at, which takes none of the libraries that its type needs."""
        return bool(self._untouched(name, key))

    def recall(self, name: str, key: str, kind: type[Result]) -> Result | None:
        """The record that was made under this key, unless it or one of its outputs has been touched since."""
        if not (stored := self._untouched(name, key)):
            return None
        try:
            return _adapter(cast(type, kind)).validate_python(stored | {"outputs": list(stored["outputs"])})
        except ValidationError:
            return None

    def remember(self, name: str, key: str, record: Result) -> Result:
        about = {"format_version": FORMAT_VERSION, "key": key, "outputs": self._stamps(record.outputs)}
        about["notices"] = [vars(notice) for notice in getattr(record, "notices", ())]
        write_text(self.processed / f"{name}.json", json.dumps(vars(record) | about, default=_unpacked))
        return record

    def forget(self, name: str) -> None:
        """Remove a record and what it wrote at the top of processed/. Its parts in folders may be reused."""
        outputs = [self.folder / output for output in self._read(name).get("outputs", ())]
        # A CSV file may be open in Excel. It goes first, so that a refusal leaves all as it was.
        for path in sorted(outputs, key=lambda path: path.suffix != ".csv"):
            if path.parent == self.processed and path.exists():
                once_closed(path, Path.unlink, path)
        (self.processed / f"{name}.json").unlink(missing_ok=True)

    def sweep(self, subfolder: str, keys: Iterable[str]) -> None:
        """Remove the files in a folder of the store whose names begin with none of these keys."""
        wanted = set(keys)
        for path in (self.processed / subfolder).glob("*.*"):
            if path.name.split(".")[0] not in wanted:
                once_closed(path, Path.unlink, path)

    def _stamps(self, outputs: Iterable[str]) -> dict[str, list[int] | None]:
        def stamp(path: Path) -> list[int] | None:
            try:
                status = path.stat()
            except FileNotFoundError:
                return None
            return [status.st_size, status.st_mtime_ns]

        return {name: stamp(self.folder / name) for name in outputs}

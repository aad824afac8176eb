"""The store under processed/: what each stage made, from what, and whether it is still there."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from fieldfit.config import check_format_version
from fieldfit.errors import InputError
from fieldfit.output import PARTIAL_SUFFIX, write_text

FORMAT_VERSION = 1
Record = dict[str, Any]


class Store:
    """A result is a JSON record with its `key` and the `outputs` that it wrote, relative to the project.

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
            self.read("manifest")
            for place in (self.processed, self.folder / "reports"):
                for leftover in place.rglob(f".*{PARTIAL_SUFFIX}"):
                    leftover.unlink(missing_ok=True)
            yield

    def read(self, name: str) -> Record:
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

    def write(self, name: str, record: Record) -> None:
        write_text(self.processed / f"{name}.json", json.dumps({"format_version": FORMAT_VERSION, **record}))

    def recall(self, name: str, key: str) -> Record | None:
        record = self.read(name)
        fresh = record.get("key") == key and self._stamps(record["outputs"]) == record["outputs"]
        return record if fresh else None

    def remember(self, name: str, key: str, record: Record) -> Record:
        record = {**record, "key": key, "outputs": self._stamps(record["outputs"])}
        self.write(name, record)
        return record

    def forget(self, name: str) -> None:
        """Remove a record and what it wrote at the top of processed/. Its parts in folders may be reused."""
        outputs = self.read(name).get("outputs", ())
        (self.processed / f"{name}.json").unlink(missing_ok=True)
        for path in (self.folder / output for output in outputs):
            if path.parent == self.processed:
                path.unlink(missing_ok=True)

    def sweep(self, subfolder: str, keys: Iterable[str]) -> None:
        """Remove the files in a folder of the store whose names begin with none of these keys."""
        wanted = set(keys)
        for path in (self.processed / subfolder).glob("*.*"):
            if path.name.split(".")[0] not in wanted:
                path.unlink()

    def _stamps(self, outputs: Iterable[str]) -> dict[str, list[int] | None]:
        def stamp(path: Path) -> list[int] | None:
            try:
                status = path.stat()
            except FileNotFoundError:
                return None
            return [status.st_size, status.st_mtime_ns]

        return {name: stamp(self.folder / name) for name in outputs}

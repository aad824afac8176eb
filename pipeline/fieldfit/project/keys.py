"""Keys by content: a result is reused only if its inputs, its settings and the program are all the same."""

import hashlib
import json
import time
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from fieldfit.cores import cores

# Some file systems keep times to 2 s, so a file this fresh could change again without its time changing.
_SETTLED_NS = 2 * 10**9


def key_of(*parts: Any) -> str:
    def plain(value: Any) -> Any:
        return value.model_dump() if isinstance(value, BaseModel) else str(value)

    return hashlib.sha256(json.dumps([program_key(), parts], default=plain).encode()).hexdigest()[:20]


@cache
def program_key() -> str:
    """A digest of fieldfit's own source, which changes with every version and with every edit between two."""
    package, digest = Path(__file__).parents[1], hashlib.sha256()
    for file in sorted(package.rglob("*"), key=Path.as_posix):
        if file.suffix in (".py", ".html", ".css", ".js"):
            digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


@dataclass(frozen=True)
class FileDigest:
    """`stamp` is the size, times and inode that go with the digest. A file with an `error` has no digest."""

    sha256: str
    stamp: tuple[int, ...] | None = None
    error: str | None = None


def digest_files(files: Mapping[str, Path], known: Mapping[str, FileDigest]) -> dict[str, FileDigest]:
    """Each file's SHA-256, read again only if its size, times or inode differ from those `known`."""
    stale = [name for name, file in files.items() if name not in known or known[name].stamp != _stamp(file)]
    with ThreadPoolExecutor(min(cores(), 8)) as pool:
        fresh = dict(zip(stale, pool.map(_digest, (files[name] for name in stale)), strict=True))
    return {name: fresh.get(name) or known[name] for name in files}


def _stamp(file: Path) -> tuple[int, ...]:
    try:
        status = file.stat()
    except OSError:
        return ()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino


def _digest(file: Path) -> FileDigest:
    stamp = _stamp(file)
    settled = bool(stamp) and abs(time.time_ns() - stamp[1]) > _SETTLED_NS
    try:
        with file.open("rb") as stream:
            digest = hashlib.file_digest(stream, "sha256")
    except OSError as error:
        return FileDigest("", error=error.strerror)
    return FileDigest(digest.hexdigest(), stamp if settled else None)

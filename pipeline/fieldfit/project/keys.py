"""Keys by content: a result is reused only if its inputs, its settings and the program are all the same."""

import hashlib
import json
import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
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
        if file.suffix in (".py", ".html", ".css"):
            digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def digest_files(
    files: dict[str, Path], known: dict[str, Any], meanwhile: Callable[[], object]
) -> dict[str, dict[str, Any]]:
    """Each file's SHA-256, read again only if its size, times or inode differ from those `known`.

    A file that cannot be read gets the cause as `error`, and no digest. If any file is new, `meanwhile` is
    called while they are read.
    """
    stale = [name for name, file in files.items() if known.get(name, {}).get("stamp", 0) != _stamp(file)]
    with ThreadPoolExecutor(min(cores(), 8)) as pool:
        digests = pool.map(_digest, (files[name] for name in stale))
        if files.keys() - known.keys():
            meanwhile()
        fresh = dict(zip(stale, digests, strict=True))
    return {name: fresh.get(name) or known[name] for name in files}


def _stamp(file: Path) -> list[int]:
    try:
        status = file.stat()
    except OSError:
        return []
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]


def _digest(file: Path) -> dict[str, Any]:
    stamp, digest = _stamp(file), hashlib.sha256()
    settled = bool(stamp) and abs(time.time_ns() - stamp[1]) > _SETTLED_NS
    try:
        with file.open("rb", buffering=0) as stream:
            # Large pieces, because after each one this thread must wait its turn for the GIL.
            piece = memoryview(bytearray(min(os.fstat(stream.fileno()).st_size + 1, 2**25)))
            while size := stream.readinto(piece):
                digest.update(piece[:size])
    except OSError as error:
        return {"sha256": "", "error": error.strerror}
    return {"sha256": digest.hexdigest(), "stamp": stamp if settled else None}

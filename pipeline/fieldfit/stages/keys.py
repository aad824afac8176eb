"""Keys by content: a result is reused only if its inputs, its settings and the program are all the same."""

import hashlib
import json
import time
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import BaseModel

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


def digest_files(files: dict[str, Path], known: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Each file's SHA-256, read again only if its size, times or inode differ from those `known`.

    A file that cannot be read gets the cause as `error`, and no digest.
    """

    def digest(name: str) -> dict[str, Any]:
        try:
            status = files[name].stat()
            stamp = [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]
            if known.get(name, {}).get("stamp") == stamp:
                return known[name]
            settled = abs(time.time_ns() - status.st_mtime_ns) > _SETTLED_NS
            with files[name].open("rb") as file:
                sha256 = hashlib.file_digest(file, "sha256").hexdigest()
        except OSError as error:
            return {"sha256": "", "error": error.strerror}
        return {"sha256": sha256, "stamp": stamp if settled else None}

    with ThreadPoolExecutor() as pool:
        return dict(zip(files, pool.map(digest, files), strict=True))

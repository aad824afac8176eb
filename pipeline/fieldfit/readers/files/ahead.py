"""Making the next block while the last is being used, so that one large file keeps several cores busy."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
_DEPTH = 3
_LARGE_BYTES = 2**24


def ahead(items: Iterator[T], file_bytes: int) -> Iterator[T]:
    """The same items, with a few made in advance on another thread if their file is large enough to repay it."""
    if file_bytes < _LARGE_BYTES:
        yield from items
        return
    with ThreadPoolExecutor(1) as pool:
        coming = deque(pool.submit(next, items, None) for _ in range(_DEPTH))
        while (item := coming.popleft().result()) is not None:
            coming.append(pool.submit(next, items, None))
            yield item

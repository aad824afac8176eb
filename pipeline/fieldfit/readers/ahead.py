"""Making the next block while the last is being used, so that one large file keeps several cores busy."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import TypeVar

T = TypeVar("T")
_DEPTH = 3


def ahead(items: Iterator[T]) -> Iterator[T]:
    """The same items, with a few made in advance on another thread. A file of one block needs no thread."""
    first = deque(islice(items, 2))
    if len(first) < 2:
        yield from first
        return
    with ThreadPoolExecutor(1) as pool:
        coming = deque(pool.submit(next, items, None) for _ in range(_DEPTH))
        while first:
            yield first.popleft()
        while (item := coming.popleft().result()) is not None:
            coming.append(pool.submit(next, items, None))
            yield item

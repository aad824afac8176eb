"""Independent pieces of work, which the caller may run on other threads or machines."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, overload

# Gives `function(shared, item)` for each item, in order.
Runner = Callable[[Callable[[Any, Any], Any], Any, Sequence[Any]], Iterable[Any]]


def in_turn(function: Callable[[Any, Any], Any], shared: Any, items: Sequence[Any]) -> Iterable[Any]:
    """The runner that does each task here, one after the other."""
    return (function(shared, item) for item in items)


@dataclass(frozen=True)
class OnDemand(Sequence[Any]):
    """`make(key)` for each key, made only when it is asked for, so that few are in memory at once."""

    make: Callable[[Any], Any]
    keys: Sequence[Any]

    def __len__(self) -> int:
        return len(self.keys)

    @overload
    def __getitem__(self, index: int) -> Any: ...
    @overload
    def __getitem__(self, index: slice) -> list[Any]: ...
    def __getitem__(self, index: int | slice) -> Any:
        if isinstance(index, slice):
            return [self.make(key) for key in self.keys[index]]
        return self.make(self.keys[index])

"""Where per-file work and validation folds run: on this machine's cores, or on a Dask cluster."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from threading import Lock
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from fieldfit.cores import cores
from fieldfit.errors import InputError
from fieldfit.project.keys import program_key
from fieldfit.project.memory import release_memory
from fieldfit.project.processes import may_start_processes, process_pool

Progress = Callable[[str, int, int], None]
Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")
_PATIENCE_S = 30
_MANY_ITEMS = 300
# Items go in chunks, whose small tables are validated together, but in enough of them to keep every core busy.
_LARGEST_CHUNK = 25
_CHUNKS_PER_CORE = 8
# Chunks are handed out this far ahead of the results, so that large items need not all be in memory at once.
_AHEAD_PER_CORE = 3
_LESS_MEMORY = (
    "Finished work is kept. Run again with more memory free, or set prepare.max_points to fit fewer points"
)


@dataclass(frozen=True)
class Workers:
    """`client` is a Dask client, or None for this machine.

    A few large items run on threads, since Arrow and NumPy work outside the GIL. Many small ones spend their
    time in Python, and repay the second that processes take to start.
    """

    progress: Progress
    client: Any = None

    def map(
        self, task: str, function: Callable[[Shared, Item], Result], shared: Shared, items: Sequence[Item]
    ) -> Iterator[Result]:
        """`function(shared, item)` for each item, in order. The function must be safe to run twice.

        The items may be large, so each is a task of its own.
        """
        return self.map_chunks(task, one_by_one(function), shared, items, largest_chunk=1)

    def map_chunks(
        self,
        task: str,
        function: Callable[[Shared, Sequence[Item]], list[Result]],
        shared: Shared,
        items: Sequence[Item],
        largest_chunk: int = _LARGEST_CHUNK,
    ) -> Iterator[Result]:
        """Like `map`, for a function that takes several items at once and gives a result for each."""
        if not items:
            return
        self.progress(task, 0, len(items))
        release_memory()
        local = _on_processes if len(items) >= _MANY_ITEMS and may_start_processes() else _on_threads
        run = partial(local, count=len(items)) if self.client is None else partial(_on_cluster, self.client)
        threads = cores() if self.client is None else sum(self.client.nthreads().values())
        size = min(max(len(items) // (_CHUNKS_PER_CORE * max(threads, 1)), 1), largest_chunk)
        chunks = (items[start : start + size] for start in range(0, len(items), size))
        results = chain.from_iterable(run(partial(_on_chunk, function), shared, chunks))
        try:
            for done, result in enumerate(results, 1):
                self.progress(task, done, len(items))
                yield result
            release_memory()
        except MemoryError:
            raise InputError(f"a worker ran out of memory at '{task}'. {_LESS_MEMORY}") from None
        except BrokenExecutor:
            cause = f"a worker died at '{task}', most likely because memory ran out. {_LESS_MEMORY}"
            raise InputError(cause) from None


def _submitted(submit: Callable[[Any], Any], items: Iterable[Any], threads: int) -> Iterator[Any]:
    """A future for each item, in order, with a few more always under way."""
    waiting: deque[Any] = deque()
    for item in items:
        waiting.append(submit(item))
        if len(waiting) >= _AHEAD_PER_CORE * max(threads, 1):
            yield waiting.popleft()
    while waiting:
        yield waiting.popleft()


def _on_threads(
    function: Callable[[Any, Any], Result], shared: Any, items: Iterable[Any], count: int
) -> Iterator[Result]:
    threads = min(cores(), count)
    pool = ThreadPoolExecutor(threads)
    try:
        # The tasks fill the cores already, and one BLAS thread sums in the same order on every machine.
        with threadpool_limits(1):
            for future in _submitted(lambda item: pool.submit(function, shared, item), items, threads):
                yield future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def _on_processes(
    function: Callable[[Any, Any], Result], shared: Any, chunks: Iterable[Sequence[Any]], count: int
) -> Iterator[Result]:
    count = min(cores(), 2 + count // 100)
    here = Lock()

    def run(_: None, chunk: Sequence[Any]) -> Result:
        # This process takes a share too: it can begin while the others are still starting.
        if not here.acquire(blocking=False):
            return pool.submit(function, shared, chunk).result()
        try:
            return function(shared, chunk)
        finally:
            here.release()

    with process_pool(count - 1) as pool:
        yield from _on_threads(run, None, chunks, count)


def one_by_one(
    function: Callable[[Shared, Item], Result],
) -> Callable[[Shared, Sequence[Item]], list[Result]]:
    """A function of one item as a function of a chunk."""
    return partial(_each, function)


def _each(function: Callable[[Any, Any], Result], shared: Any, items: Sequence[Any]) -> list[Result]:
    return [function(shared, item) for item in items]


def _on_chunk(
    function: Callable[[Any, Any], list[Result]], shared: Any, items: Sequence[Any]
) -> list[Result]:
    # A run with nothing to do need not wait for pandas.
    from fieldfit.project.tables import validating_together

    with validating_together():
        return function(shared, items)


def _on_cluster(
    client: Any, function: Callable[[Any, Any], Result], shared: Any, items: Iterable[Any]
) -> Iterator[Result]:
    import warnings

    def submit(*call: Any) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return client.submit(*call, pure=False)

    # As a task, and not scattered, the shared value can be made again when its worker is lost.
    handle = submit(partial(_received, shared))
    threads = sum(client.nthreads().values())
    for future in _submitted(partial(submit, partial(_call, function), handle), map(_Opaque, items), threads):
        yield _result(client, future)


@dataclass(frozen=True)
class _Opaque:
    """Dask looks inside tuples and lists for its own tasks; this keeps an item as it is."""

    item: Any


def _received(shared: Shared) -> Shared:
    return shared


def _call(function: Callable[[Any, Any], Result], shared: Any, wrapped: _Opaque) -> Result:
    threadpool_limits(1)
    release_memory()
    return function(shared, wrapped.item)


def _result(client: Any, future: Any) -> Any:
    from concurrent.futures import CancelledError

    from distributed import KilledWorker

    while True:
        try:
            return future.result(timeout=_PATIENCE_S)
        except TimeoutError:
            _await_worker(client)
        except KilledWorker:
            cause = "the cluster gave up on a task because each worker that took it died, most likely as memory ran out"
            raise InputError(f"{cause}; finished work is kept. Give each worker 2 GB or more") from None
        except CancelledError as error:
            raise InputError(f"the cluster gave up on a task ({error}); finished work is kept") from None


def _await_worker(client: Any) -> None:
    try:
        client.wait_for_workers(1, timeout=_PATIENCE_S)
    except TimeoutError:
        raise InputError(
            f"the cluster has had no worker for {_PATIENCE_S} s; start one with `dask worker`"
        ) from None


@contextmanager
def open_workers(scheduler: str | None, folder: Path, progress: Progress) -> Iterator[Workers]:
    if scheduler is None:
        yield Workers(progress)
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask: install the extra with pip install ".[cluster]"') from None
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler} ({error})") from None
    with client:
        _await_worker(client)
        for worker, answer in client.run(_view_of, folder, on_error="return").items():
            if answer != (program_key(), True):
                cause = f"worker {worker} needs this same version of fieldfit, and must see the folder by this path"
                raise InputError(cause, folder)
        yield Workers(progress, client)


def _view_of(folder: Path) -> tuple[str, bool]:
    return program_key(), (folder / "processed" / ".lock").exists()

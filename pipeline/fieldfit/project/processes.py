"""Other processes on this machine, which never outlive the run."""

import gc
import multiprocessing
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from fieldfit.cores import cores


def may_start_processes() -> bool:
    """A worker of the caller's own pool may not, and on one core there is no gain."""
    return cores() > 1 and not multiprocessing.current_process().daemon


@contextmanager
def process_pool(count: int) -> Iterator[Executor]:
    # Unlike the standard library's, these processes do not run the caller's script again.
    from loky import ProcessPoolExecutor

    lifeline, held_here = multiprocessing.Pipe(duplex=False)
    arguments = (lifeline, gc.get_threshold())
    pool = ProcessPoolExecutor(count, env={"OMP_NUM_THREADS": "1"}, initializer=_start, initargs=arguments)
    with lifeline, held_here:
        try:
            yield pool
        finally:
            pool.shutdown(kill_workers=True)


@contextmanager
def in_background(task: Callable[[], object], is_large: bool) -> Iterator[None]:
    """Do a large task in a second process while the block runs. Otherwise, or if that fails, do it afterwards."""
    with ExitStack() as stack:
        future = None
        # Some systems allow no second process.
        if is_large and may_start_processes():
            with suppress(OSError, NotImplementedError):
                future = stack.enter_context(process_pool(1)).submit(task)
        yield
        if future is None or future.exception():
            task()


def _start(lifeline: Any, gc_threshold: tuple[int, int, int]) -> None:
    gc.set_threshold(*gc_threshold)
    threading.Thread(target=_end_with_the_run, args=(lifeline,), daemon=True).start()


def _end_with_the_run(lifeline: Any) -> None:
    """Nothing is ever sent, so this waits until the other end closes, as it does even when the run is killed."""
    with suppress(EOFError, OSError):
        lifeline.recv_bytes()
    os._exit(1)

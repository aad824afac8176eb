"""Other processes on this machine, which never outlive the run."""

import gc
import multiprocessing
import os
import threading
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from typing import Any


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


def _start(lifeline: Any, gc_threshold: tuple[int, int, int]) -> None:
    gc.set_threshold(*gc_threshold)
    threading.Thread(target=_end_with_the_run, args=(lifeline,), daemon=True).start()


def _end_with_the_run(lifeline: Any) -> None:
    """Nothing is ever sent, so this waits until the other end closes, as it does even when the run is killed."""
    with suppress(EOFError, OSError):
        lifeline.recv_bytes()
    os._exit(1)

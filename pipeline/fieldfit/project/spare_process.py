"""A second process for work that keeps Python busy, such as drawing, which a thread would not speed up."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from multiprocessing import current_process
from typing import Any

from fieldfit.cores import cores
from fieldfit.project.processes import process_pool


class SpareProcess:
    """Takes tasks in order while this process goes on. A task must be safe to run twice.

    Nothing depends on it: whatever it has not begun when the results are wanted, or fails at, is done here.
    """

    def __init__(self, hand_over: Callable[..., Future[Any]]) -> None:
        self._hand_over = hand_over
        self._tasks: list[tuple[Future[Any], Callable[[], Any], Callable[[Any], None]]] = []

    def start(self, task: Callable[[], Any], then: Callable[[Any], None] = lambda _: None) -> None:
        """`finish` will pass the task's result to `then`."""
        self._tasks.append((self._hand_over(task), task, then))

    def finish(self) -> None:
        """Work through the tasks from the last, until the two processes meet."""
        while self._tasks:
            future, task, then = self._tasks.pop()
            # A task's own error comes again here, with its traceback.
            then(task() if future.cancel() or future.exception() else future.result())


@contextmanager
def spare_process(module: str) -> Iterator[SpareProcess]:
    """`module` is what the tasks need. The process imports it at once, while this one prepares them."""
    with ExitStack() as stack:
        spare = SpareProcess(lambda _: Future())
        # A worker of the caller's own pool may start no process, and some systems allow none.
        if cores() > 1 and not current_process().daemon:
            with suppress(OSError, NotImplementedError):
                pool = stack.enter_context(process_pool(1))
                # The pool would take up tasks ahead of time, which could then not be taken back.
                queue = ThreadPoolExecutor(1)
                stack.callback(queue.shutdown, wait=False, cancel_futures=True)
                queue.submit(pool.submit(_load, module).result)
                spare = SpareProcess(lambda task: queue.submit(lambda: pool.submit(task).result()))
        yield spare


def _load(module: str) -> None:
    import_module(module)

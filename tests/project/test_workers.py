import multiprocessing
import os
import time
from unittest.mock import Mock

import numpy as np
import pytest

from fieldfit import InputError
from fieldfit.calibration.tasks import OnDemand
from fieldfit.cores import cores
from fieldfit.project.workers import Workers

WORKERS = Workers(lambda *_: None)


def test_a_worker_without_memory_gives_a_clear_message():
    with pytest.raises(InputError, match=r"ran out of memory at 'Fitting'.*max_points"):
        list(WORKERS.map("Fitting", lambda _, size: np.empty(size), None, [1, 2**57]))


@pytest.mark.skipif(cores() < 2, reason="with one core, no other process is started")
def test_a_worker_that_dies_gives_a_clear_message():
    def dying(parent, item):
        time.sleep(0.001)
        return item if os.getpid() == parent else os._exit(1)

    with pytest.raises(InputError, match="a worker died at 'Reading'"):
        list(WORKERS.map("Reading", dying, os.getpid(), range(400)))


def test_items_are_made_only_a_few_ahead_of_their_results():
    made = []
    results = WORKERS.map("Fitting", lambda _, item: item, None, OnDemand(made.append, range(100)))
    next(results)
    assert len(made) <= 3 * cores()


def test_a_task_that_kills_every_worker_of_a_cluster_gives_a_clear_message():
    from distributed import KilledWorker

    client = Mock(nthreads=lambda: {"worker": 1})
    client.submit.return_value.result.side_effect = KilledWorker("task", Mock(), 3)
    with pytest.raises(InputError, match=r"each worker that took it died.*2 GB"):
        list(Workers(lambda *_: None, client).map("Fitting", max, 0, [1]))


def test_a_worker_of_the_callers_own_pool_starts_no_process(monkeypatch):
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    assert set(WORKERS.map("Reading", lambda *_: os.getpid(), None, range(300))) == {os.getpid()}

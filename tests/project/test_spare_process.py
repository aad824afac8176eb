import multiprocessing
import os
import time
from functools import partial
from unittest.mock import Mock

import pytest

from fieldfit import run
from fieldfit.project import spare_process
from synthetic import HATA_ONLY, LINES, drive, network, project


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(spare_process, "cores", lambda: 2)


@pytest.fixture
def patient(monkeypatch):
    """This process waits for the spare one, which so gets every task."""
    finish = spare_process.SpareProcess.finish

    def last(spare):
        for future, *_ in spare._tasks:
            future.exception()
        finish(spare)

    monkeypatch.setattr(spare_process.SpareProcess, "finish", last)


def results(*tasks):
    found = []
    with spare_process.spare_process("json") as spare:
        for task in tasks:
            spare.start(task, partial(found.insert, 0))
        spare.finish()
    return found


def test_the_tasks_of_a_spare_process_that_dies_are_done_here(patient):
    here = os.getpid()
    there, *rest = results(os.getpid, lambda: "done" if os.getpid() == here else os._exit(1), os.getpid)
    assert there != here and rest == ["done", here]


def test_nobody_waits_for_a_spare_process_that_is_slow_to_start(monkeypatch):
    monkeypatch.setattr(spare_process, "_load", lambda _: time.sleep(600))
    assert results(os.getpid, os.getpid) == [os.getpid()] * 2


def test_the_tasks_are_done_here_in_a_worker_of_the_caller_s_pool(monkeypatch):
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    assert results(os.getpid) == [os.getpid()]


def test_the_tasks_are_done_here_where_no_process_can_start(monkeypatch):
    monkeypatch.setattr("loky.ProcessPoolExecutor", Mock(side_effect=PermissionError))
    assert results(os.getpid) == [os.getpid()]


def test_a_task_s_own_error_is_raised(patient, tmp_path):
    with pytest.raises(FileNotFoundError):
        results((tmp_path / "absent").read_text)


def test_figures_and_workbook_are_the_same_from_either_process(patient, monkeypatch, tmp_path):
    cells = network()
    folder = project(tmp_path, cells, HATA_ONLY + LINES, drive=drive(cells, 60))

    def handed_over():
        reports = run(folder).report.parent
        files = [reports / "tables.xlsx", *(reports / "figures").iterdir()]
        found = {file.name: file.read_bytes() for file in files}
        files[0].unlink()
        return found

    there = handed_over()
    monkeypatch.undo()
    assert len(there) > 8 and handed_over() == there

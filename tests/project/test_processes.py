import os
import subprocess
import sys
from unittest.mock import Mock

import pytest

from fieldfit.project import processes

KILLED = """
import os, time
from fieldfit.project.processes import process_pool
with process_pool(1) as pool:
    print(pool.submit(os.getpid).result() != os.getpid(), flush=True)
    pool.submit(time.sleep, 120)
    time.sleep(0.3)
    os._exit(9)
"""


def test_a_busy_process_ends_when_the_run_is_killed():
    # The process shares the run's output, which so stays open for as long as it lives.
    done = subprocess.run([sys.executable, "-c", KILLED], capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stdout.strip()) == (9, "True")


@pytest.mark.parametrize(("is_large", "can_start"), [(True, True), (False, True), (True, False)])
def test_a_background_task_is_done_by_the_end_of_the_block(tmp_path, monkeypatch, is_large, can_start):
    file = tmp_path / "pid"
    monkeypatch.setattr(processes, "cores", lambda: 2)
    if not can_start:
        monkeypatch.setattr(processes, "process_pool", Mock(side_effect=OSError))
    with processes.in_background(lambda: file.write_text(str(os.getpid())), is_large):
        pass
    assert (file.read_text() != str(os.getpid())) == (is_large and can_start)

import subprocess
import sys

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

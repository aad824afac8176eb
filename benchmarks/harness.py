"""Running a program as a user would, with its time and memory, and checking ratios against targets."""

import compileall
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

# An installed package has its bytecode; a checkout may not, and would compile itself on every start.
compileall.compile_dir(Path(__file__).parents[1] / "pipeline", quiet=1)


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_mb: float


def python(*arguments):
    """Wall time from start to exit, and the peak of resident memory summed over all its processes."""
    with tempfile.TemporaryFile("w+") as log:
        start, peak = time.perf_counter(), 0
        process = subprocess.Popen(
            [sys.executable, *map(str, arguments)], stdout=log, stderr=subprocess.STDOUT
        )
        ended = threading.Thread(target=process.wait)
        ended.start()
        while ended.is_alive():
            with suppress(psutil.Error):
                root = psutil.Process(process.pid)
                peak = max(peak, sum(p.memory_info().rss for p in (root, *root.children(recursive=True))))
            # The wait ends as the process does. Looking more often would take time from it.
            ended.join(0.2)
        if process.returncode:
            log.seek(0)
            sys.exit(log.read())
    return Cost(time.perf_counter() - start, peak / 1e6)


def fieldfit(*arguments):
    return python("-m", "fieldfit", *arguments)


class Targets:
    def __init__(self):
        self.missed = False

    def at_most(self, what, value, limit):
        self.missed |= not value <= limit
        print(
            f"{'ok    ' if value <= limit else 'MISSED'} {what}: {value:.3f} (at most {limit:g})", flush=True
        )

    def finish(self):
        sys.exit(int(self.missed))

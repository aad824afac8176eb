import json
import subprocess
import sys
import time
from pathlib import Path

import pytest

from fieldfit import run
from synthetic import HATA_ONLY, drive, network, project

DASK = Path(sys.executable).with_name("dask")


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    """A real scheduler and two workers on loopback: its address, and the workers' processes."""
    # The survivor would otherwise call its killed peer for 30 s.
    monkeypatch.setenv("DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", "8s")
    file, processes = tmp_path / "scheduler.json", []

    def start(*arguments):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        processes.append(
            subprocess.Popen(
                [DASK, *arguments, "--scheduler-file", file, *local], cwd=tmp_path, stderr=subprocess.DEVNULL
            )
        )

    try:
        start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--nthreads", "1", "--no-nanny", "--local-directory", tmp_path)
        from distributed import Client

        deadline = time.monotonic() + 90
        while not (file.exists() and file.stat().st_size) and time.monotonic() < deadline:
            time.sleep(0.2)
        address = json.loads(file.read_text())["address"]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=90)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_local_numbers_even_when_a_worker_dies(tmp_path, cluster):
    address, workers = cluster
    cells = network(2, (60,))
    readings = drive(cells, 150, noise_db=2, shadow_db=5)

    def outcome(name, **how):
        folder = project(tmp_path / name, cells, HATA_ONLY, **{f"f{k}": readings[k::8] for k in range(8)})
        run(folder, until="calibrate", **how)
        models = json.dumps(
            json.loads((folder / "processed/calibrate.json").read_text())["outcome"]["models"]
        )
        return models, (folder / "processed/tuned_model.json").read_text()

    def kill_one(task, done, total):
        if task.startswith("Fitting") and done == 1:
            workers[0].kill()

    local = outcome("local")
    assert outcome("whole", scheduler=address) == local
    assert outcome("wounded", scheduler=address, progress=kill_one) == local
    assert workers[0].poll() is not None


def test_a_bad_address_is_refused_clearly(tmp_path, cli):
    outcome = cli("run", project(tmp_path, network()), "--scheduler", "nonsense://127.0.0.1:1")
    assert outcome.status == 2 and "no Dask scheduler answers" in outcome.err

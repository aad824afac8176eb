"""How long a user waits for the example and for 30 hand-taken points, beside an earlier commit.

    python benchmarks/small_runs.py [--against COMMIT] [--repeats 5]

Each time is a whole process's, and the best of the repeats, in which the two programs take turns. Needs git.
There is no target, since a run writes more than the first release did.
"""

import argparse
import compileall
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from harness import fieldfit

ROOT = Path(__file__).parents[1]


def thirty_points(folder):
    """Synthetic field strengths along a spiral round one mast."""
    turn = np.linspace(1, 14, 30)
    km = 0.14 * turn
    field = 82 - 33 * np.log10(km) + np.random.default_rng(0).normal(0, 5, 30)
    points = {
        "lat": 48 + km * np.cos(turn) / 111.2,
        "lon": 11 + km * np.sin(turn) / 74.6,
        "field_dbuv_m": field,
    }
    (folder / "raw").mkdir(parents=True)
    pd.DataFrame(points).round(6).to_csv(folder / "raw/points.csv", index=False)
    (folder / "raw/cells.csv").write_text("cell_id,lat,lon,height_m,freq_mhz,eirp_dbm\nA,48,11,30,1800,60\n")


def source_of(commit, folder):
    subprocess.run(["git", "archive", "-o", folder / "source.tar", commit, "pipeline"], cwd=ROOT, check=True)
    shutil.unpack_archive(folder / "source.tar", folder)
    compileall.compile_dir(folder / "pipeline", quiet=1)
    return folder / "pipeline"


def seconds(source, project):
    """Of a first run, and of another with nothing changed."""
    os.environ["PYTHONPATH"] = str(source)
    for name in ("processed", "reports"):
        shutil.rmtree(project / name, ignore_errors=True)
    return [fieldfit("run", project).seconds for _ in range(2)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", default="39b7b99", help="by default the first release")
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        sources = (ROOT / "pipeline", source_of(options.against, folder))
        fieldfit("init", folder / "example", "--example")
        thirty_points(folder / "30 points")
        for name in ("example", "30 points"):
            runs = [[seconds(source, folder / name) for source in sources] for _ in range(options.repeats)]
            (first, again), (first_before, again_before) = np.min(runs, axis=0)
            print(
                f"{name}: {first:.1f} s against {first_before:.1f}; again {again:.2f} s against {again_before:.2f}"
            )


if __name__ == "__main__":
    main()

"""Many small spectra: `fieldfit prepare` on synthetic Narda SRM files, beside a loop of pandas.read_csv.

    python benchmarks/spectra.py [--files 1000]

Both are whole processes, start-up included, and take the best of three alternating runs.
"""

import argparse
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from harness import Targets, fieldfit, python

EXAMPLE = Path(__file__).parents[1] / "raw"
READ_ALL = """
import pathlib, sys, pandas
for file in pathlib.Path(sys.argv[1]).iterdir():
    pandas.read_csv(file, skiprows=9)
"""


def write_project(folder, count):
    """The example's first spectrum, with seeded noise, at places within a kilometre of its site."""
    random, raw = np.random.default_rng(0), folder / "raw"
    (raw / "srm").mkdir(parents=True)
    shutil.copy(EXAMPLE / "cells.csv", raw)
    head, body = (EXAMPLE / "srm/synthetic-P01.csv").read_text().split("\n\n")
    headings, *rows = body.splitlines()
    values = np.loadtxt(rows, delimiter=",")
    names = [f"P{number:05d}" for number in range(count)]
    for name in names:
        factors = random.lognormal(0, 0.3, len(values))
        lines = [f"{hz:.0f},{a * k:.4g},{b * k:.4g}" for (hz, a, b), k in zip(values, factors, strict=True)]
        (raw / f"srm/{name}.csv").write_text("\n".join([head, "", headings, *lines, ""]))
    site = pd.read_csv(raw / "cells.csv").iloc[0]
    lat, lon = site.lat + random.uniform(-0.009, 0.009, count), site.lon + random.uniform(-0.01, 0.01, count)
    pd.DataFrame({"point_id": names, "lat": lat, "lon": lon}).to_csv(raw / "points.csv", index=False)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, default=1000)
    with tempfile.TemporaryDirectory() as scratch:
        folder, ours, peers = Path(scratch), [], []
        write_project(folder, parser.parse_args().files)
        for _ in range(3):
            shutil.rmtree(folder / "processed", ignore_errors=True)
            peers.append(python("-c", READ_ALL, folder / "raw/srm").seconds)
            ours.append(fieldfit("prepare", folder).seconds)
    print(f"read_csv {min(peers):.2f} s, fieldfit prepare {min(ours):.2f} s")
    targets = Targets()
    targets.at_most("prepare / read_csv", min(ours) / min(peers), 10)
    targets.finish()


if __name__ == "__main__":
    main()

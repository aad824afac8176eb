"""Ten million synthetic readings from 200 cells: ingest beside pandas.read_csv, memory, growth and reruns.

    python benchmarks/scale.py [--rows N] [--files N] [--folder DIR] [--ingest-only]

Every figure is a whole process's, start-up included. Exits 1 if a target is missed.
"""

import argparse
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from harness import Targets, fieldfit, python
from pyarrow import csv

CELLS = 200
METRES_PER_DEGREE = np.array([111_200, 74_600])
BASELINE = """
import sys, pathlib, pandas
for file in pathlib.Path(sys.argv[1]).glob("drive*"):
    pandas.read_csv(file)
"""


def cell_table():
    site = np.arange(CELLS) // 3
    position = np.array([48, 11]) + 1500 * np.c_[site // 9, site % 9] / METRES_PER_DEGREE
    return pd.DataFrame(
        {"cell_id": [f"C{n:03d}" for n in range(CELLS)], "lat": position[:, 0], "lon": position[:, 1]}
    ).assign(height_m=20 + site % 5 * 5, freq_mhz=1800, azimuth_deg=np.arange(CELLS) % 3 * 120, eirp_dbm=60)


def readings(cells, rows, seed):
    """Scattered evenly in bearing and in lg d, which is the worst case: few readings share a square."""
    random = np.random.default_rng(seed)
    cell = cells.iloc[random.integers(0, CELLS, rows)]
    distance_m, off_deg = 60 * 40 ** random.random(rows), random.uniform(-180, 180, rows)
    bearing = np.radians(cell.azimuth_deg.to_numpy() + off_deg)
    metres = distance_m[:, None] * np.c_[np.cos(bearing), np.sin(bearing)]
    lat, lon = (cell[["lat", "lon"]].to_numpy() + metres / METRES_PER_DEGREE).T
    shadow_db = 6 * np.sin(lat * 1900 + 2 * np.sin(lon * 700)) * np.cos(lon * 1300) + random.normal(
        0, 4, rows
    )
    loss_db = 125 + 33 * np.log10(distance_m / 1000) + np.minimum(12 * (off_deg / 65) ** 2, 25) + shadow_db
    time = np.datetime64("2026-01-05T00:00:00") + seed % 100_000 * 10_000 + np.arange(rows)
    columns = {"time": time, "lat": lat.round(6), "lon": lon.round(6), "cell_id": cell.cell_id.to_numpy(str)}
    return pa.table(columns | {"level_dbm": (60 - loss_db).round(1)})


def write_drive(path, cells, rows, seed):
    with path.open("wb") as file:
        file.write(b"time,lat,lon,cell_id,level_dbm\n")
        for start in range(0, rows, 500_000):
            options = csv.WriteOptions(include_header=False, quoting_style="none")
            csv.write_csv(readings(cells, min(500_000, rows - start), seed + start // 10_000), file, options)


def write_project(folder, rows, files):
    if not (folder / "raw").exists():
        (folder / "raw").mkdir(parents=True)
        cell_table().to_csv(folder / "raw/cells.csv", index=False)
        for index in range(files):
            write_drive(folder / f"raw/drive{index:04d}.csv", cell_table(), rows // files, index)
        time.sleep(2)  # a file changed in the last 2 s is hashed again on the next run
    (folder / "raw/late.csv").unlink(missing_ok=True)
    return emptied(folder)


def emptied(folder):
    for name in ("processed", "reports"):
        shutil.rmtree(folder / name, ignore_errors=True)
    return folder


def stored(folder):
    return {
        file.name: file.stat().st_mtime_ns for file in (folder / "processed/readings").glob("*.0*.parquet")
    }


def measure(base, rows, files, ingest_only, targets):
    label, folder = (
        f"{rows:,} rows in {files:,} file(s)",
        write_project(base / f"{rows}-{files}", rows, files),
    )
    pairs = [(python("-c", BASELINE, folder / "raw"), fieldfit("ingest", emptied(folder))) for _ in range(5)]
    peer_s, ingest_s = (min(cost.seconds for cost in costs) for costs in zip(*pairs, strict=True))
    print(f"{label}: read_csv {peer_s:.2f} s, ingest {ingest_s:.2f} s")
    targets.at_most("  ingest / pandas.read_csv", ingest_s / peer_s, 3)
    if ingest_only:
        return
    first, again = fieldfit("run", emptied(folder)), fieldfit("run", folder)
    tenth = fieldfit("run", write_project(base / f"{rows // 10}-{files}", rows // 10, max(files // 10, 1)))
    print(
        f"{label}: run {first.seconds:.1f} s, rerun {again.seconds:.2f} s, a tenth of the rows {tenth.seconds:.1f} s"
    )
    targets.at_most("  peak memory, MB", first.peak_mb, 2000)
    targets.at_most("  run / run on a tenth of the rows", first.seconds / tenth.seconds, 11)
    targets.at_most("  rerun / first run", again.seconds / first.seconds, 0.05)
    before = stored(folder)
    write_drive(folder / "raw/late.csv", cell_table(), 10_000, 99_999)
    fieldfit("ingest", folder)
    targets.at_most("  files read after adding one", len(stored(folder).items() - before.items()), 1)
    print(f"  the report is {(folder / 'reports/index.html').stat().st_size / 1e6:.1f} MB")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--files", type=int, nargs="+", default=[1, 100, 1000])
    parser.add_argument("--folder", type=Path, help="keep the generated projects here")
    parser.add_argument("--ingest-only", action="store_true")
    options, targets = parser.parse_args(), Targets()
    with tempfile.TemporaryDirectory() as scratch:
        for files in options.files:
            measure(options.folder or Path(scratch), options.rows, files, options.ingest_only, targets)
    targets.finish()


if __name__ == "__main__":
    main()

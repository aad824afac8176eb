"""Exposure on a seeded synthetic drive test: the size of the sums, and time beside a plain pandas group-by.

python benchmarks/exposure.py [ROWS]
"""

import resource
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

from fieldfit.exposure import ExposureSettings
from fieldfit.studies.exposure import exposure_report, reduce_batch

BATCH_ROWS = 500_000


def batch(number: int, rows: int) -> pd.DataFrame:
    """Readings scattered over 30 km by 30 km, the worst case for squares, each from one of 200 cells."""
    random = np.random.default_rng(number)
    north, east = random.random((2, rows))
    cell = (north * 10).astype(int) * 20 + (east * 20).astype(int)
    return pd.DataFrame(
        {
            "line": np.arange(rows),
            "time": pd.to_datetime(1.7e9 + number * rows + np.arange(rows), unit="s"),
            "lat": 41 + 0.27 * north,
            "lon": 19 + 0.36 * east,
            "cell_id": pd.Categorical.from_codes(cell, [f"C{n}" for n in range(200)]),
            "freq_mhz": np.where(cell % 2, 935.0, 1840.0),
            "field_v_m": 10 ** random.normal(-2, 0.5, rows),
        }
    )


def main(rows: int) -> None:
    settings, sums, ours_s, peer_s = ExposureSettings(), [], 0.0, 0.0
    for number, start in enumerate(range(0, rows, BATCH_ROWS)):
        table = batch(number, min(BATCH_ROWS, rows - start))
        began = time.process_time()
        sums.append(reduce_batch(table, pd.DataFrame(), f"drive-{number}.csv", settings))
        between = time.process_time()
        (table["field_v_m"] ** 2).groupby(
            [table["lat"] // 2e-4, table["lon"] // 3e-4, table["cell_id"]]
        ).mean()
        ours_s, peer_s = ours_s + between - began, peer_s + time.process_time() - between
    began = time.process_time()
    output = exposure_report(pd.concat(sums), settings, Path(), title="Synthetic drive test")
    print(f"{rows:,} readings -> {sum(map(len, sums)):,} sums -> {output.summary['point_count']:,} squares")
    print(f"sums: {ours_s:.1f} s of CPU, {ours_s / peer_s:.1f} times the group-by's {peer_s:.1f} s")
    print(f"report: {time.process_time() - began:.1f} s of CPU, {len(output.page.html()) / 1e6:.2f} MB")
    print(f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:.0f} MB")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 10_000_000)

"""A whole city, made of copies of metro laid side by side: memory, time a row, and accuracy in one square.

    python benchmarks/city.py [--copies 17] [--step-m 4000] [--dask] [--folder DIR]

A quarter of the middle copy's 200 m areas is left out of the readings. The city's model and that of the same
square tuned alone both predict them. `--dask` runs the city again on a cluster of two workers, which it starts
on this machine. Exits 1 if a target is missed.
"""

import argparse
import json
import os
import shutil
import tempfile
from pathlib import Path

import campaigns
import numpy as np
import pandas as pd
from harness import Targets, fieldfit, python

ON_DASK = """
import sys, distributed, fieldfit
if __name__ == "__main__":
    options = dict(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with distributed.LocalCluster(**options) as cluster:
        fieldfit.run(sys.argv[1], scheduler=cluster.scheduler_address)
"""


def shifts(copies):
    """Each copy's squares north and east, nearest the middle first."""
    grid = [(north, east) for north in range(-copies, copies + 1) for east in range(-copies, copies + 1)]
    return sorted(grid, key=lambda shift: np.hypot(shift[0] - 0.1, shift[1] - 0.2))[:copies]


def write_city(folder, copies, step_m, hidden):
    """Returns the number of readings. `hidden` marks those of metro that the first copy lacks."""
    readings, cells = campaigns.metro()
    step = step_m / np.array([110_900, 111_400 * np.cos(np.radians(cells.lat.mean()))])
    shutil.rmtree(folder, ignore_errors=True)
    (folder / "raw").mkdir(parents=True)

    def moved(table, number, shift):
        lat, lon = (table[["lat", "lon"]] + step * shift).round(7).to_numpy().T
        ids = {name: table[name] + f"-{number}" for name in ("cell_id", "site_id") if name in table}
        return table.assign(lat=lat, lon=lon, **ids)

    places = list(enumerate(shifts(copies)))
    pd.concat(moved(cells, *place) for place in places).to_csv(folder / "raw/cells.csv", index=False)
    for number, shift in places:
        own = (readings if number else readings[~hidden]).drop(columns="path_loss_db")
        moved(own, number, shift).to_csv(folder / f"raw/readings{number:02d}.csv", index=False)
    return copies * len(readings) - int(hidden.sum())


def predicted(folder, test):
    test[["lat", "lon"]].assign(cell_id=test.cell_id + "-0").to_csv(folder / "hidden.csv", index=False)
    inputs = folder / "reports/model.json", folder / "hidden.csv"
    fieldfit("predict", *inputs, "--as-logged", "-o", folder / "predicted.csv")
    return pd.read_csv(folder / "predicted.csv").predicted_path_loss_db.to_numpy()


def measure(folder, copies, step_m, hidden, test):
    rows = write_city(folder, copies, step_m, hidden)
    before = os.times()
    cost = fieldfit("run", folder)
    cpu_s = sum(os.times()[2:4]) - sum(before[2:4])
    loss_db = predicted(folder, test)
    error_db = campaigns.rmse(test, loss_db)
    print(
        f"{copies} x metro, {rows:,} readings: {cost.seconds:.0f} s, {1e6 * cost.seconds / rows:.1f} µs a row, "
        f"{cpu_s:.0f} s of processor time, "
        f"{cost.peak_mb:.0f} MB, held-out RMSE {error_db:.3f} dB",
        flush=True,
    )
    return cost, cost.seconds / rows, error_db, loss_db


def one_cell(folder, test):
    """What it costs to predict a few places of one cell."""
    test[["lat", "lon"]].assign(cell_id=test.cell_id + "-0").head(20).to_csv(folder / "few.csv", index=False)
    return fieldfit(
        "predict", folder / "reports/model.json", folder / "few.csv", "-o", folder / "few-out.csv"
    )


def on_dask(folder, test, loss_db, targets):
    def ranking():
        return json.loads((folder / "reports/summary.json").read_text())["models"]

    before = ranking()
    for name in ("processed", "reports"):
        shutil.rmtree(folder / name)
    (folder / "on_dask.py").write_text(ON_DASK)
    cost = python(folder / "on_dask.py", folder)
    print(f"On Dask: {cost.seconds:.0f} s")
    targets.at_most("Dask: peak memory of client, scheduler and workers, MB", cost.peak_mb, 4000)
    targets.at_most(
        "Dask: largest change of a prediction, dB", np.abs(predicted(folder, test) - loss_db).max(), 0
    )
    targets.at_most(
        "Dask: rows of the ranking that differ",
        sum(a != b for a, b in zip(before, ranking(), strict=True)),
        0,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--copies", type=int, default=17, help="17 make 3,995 cells and 12 million readings")
    parser.add_argument("--step-m", type=float, default=4000, help="from 13,500 on, no two copies overlap")
    parser.add_argument("--dask", action="store_true")
    parser.add_argument("--folder", type=Path, help="keep the generated projects here")
    options, targets = parser.parse_args(), Targets()
    readings = campaigns.metro()[0]
    area = readings.groupby([readings.lat * 110_900 // 200, readings.lon * 95_800 // 200]).ngroup().to_numpy()
    hidden = np.random.default_rng(0).permutation(area.max() + 1)[area] % campaigns.FOLDS == 0
    test = readings[hidden].sample(40_000, random_state=0).sort_index()
    with tempfile.TemporaryDirectory() as scratch:
        base = options.folder or Path(scratch)
        _, alone_s, alone_db, _ = measure(base / "square", 1, 0, hidden, test)
        cost, city_s, city_db, loss_db = measure(base / "city", options.copies, options.step_m, hidden, test)
        targets.at_most("peak memory, MB", cost.peak_mb, 4000)
        targets.at_most("time a row / metro's", city_s / alone_s, 1.5)
        targets.at_most("held-out RMSE less that of the square alone, dB", city_db - alone_db, 0.1)
        targets.at_most("report, MB", (base / "city/reports/index.html").stat().st_size / 1e6, 10)
        for name in ("square", "city"):
            few = one_cell(base / name, test)
            print(f"{name}: 20 places of one cell take {few.seconds:.1f} s and {few.peak_mb:.0f} MB")
        if options.dask:
            on_dask(base / "city", test, loss_db, targets)
    targets.finish()


if __name__ == "__main__":
    main()

"""Comparing drives, and SINR, on the public campaigns.

    python benchmarks/drives.py [pairs] [sinr]

Exits 1 if a target is missed.
"""

import sys
import tempfile
import warnings
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
from campaigns import FOLDS, SHARED
from harness import Targets
from sklearn.ensemble import RandomForestRegressor

import fieldfit

# A busy cell serves so many of the squares that both drives have.
BUSY_SQUARES = 25


def pairs(targets):
    days = sorted((SHARED / "campaigns/ambato-lte").glob("day*"))
    called, widths, found, cells, stretches = [], [], [], [], []
    with tempfile.TemporaryDirectory() as folder:

        def written(name, day, weaker=None):
            place = Path(folder, name)
            place.mkdir(exist_ok=True)
            for file in day.glob("drive*.csv"):
                rows = pd.read_csv(file, dtype={"cell_id": str})
                rows.assign(rsrp=rows.rsrp - 6 * (rows.cell_id == weaker)).to_csv(
                    place / file.name, index=False
                )
            return place

        for first, second in combinations(days, 2):
            before = written("before", first)
            result = fieldfit.compare_drives(before, written("after", second))
            called.append(result.level.changed)
            widths.append(result.level.half_width_db)
            cells += [cell.changed for cell in result.cells if cell.tested]
            stretches += [own.changed for own in result.stretches if own.tested]
            for busy in (cell for cell in result.cells if cell.squares >= BUSY_SQUARES):
                planted = fieldfit.compare_drives(before, written("after", second, busy.cell_id))
                found.append(any(own.changed for own in planted.cells if own.cell_id == busy.cell_id))
    print(
        f"{len(called)} pairs; called changed: {np.mean(cells):.1%} of cells, {np.mean(stretches):.1%} of stretches"
    )
    targets.at_most("share of pairs called changed", np.mean(called), 1 / 8)
    targets.at_most("widest half-width, dB", max(widths), 3)
    targets.at_most(f"share missed of {len(found)} planted changes of 6 dB", 1 - np.mean(found), 0.15)


def sinr_errors(campaign, file):
    """The RMSE of fieldfit and of a forest, on the serving cell's means over 20 m in held-out squares of 200 m."""
    rows, cells = (pd.read_csv(SHARED / "campaigns" / campaign / name) for name in (file, "cells.csv"))
    rows = rows[rows.cell_id.isin(cells.cell_id)].reset_index(drop=True)
    place = pd.DataFrame(
        {
            "x": (rows.lon - rows.lon.mean()) * 111_320 * np.cos(np.radians(rows.lat.mean())),
            "y": (rows.lat - rows.lat.mean()) * 110_574,
            "rx_height_m": rows.get("rx_height_m", 1.5),
        }
    )
    square = place.groupby([place.x // 200, place.y // 200]).ngroup().to_numpy()
    fold = np.random.default_rng(0).permutation(square.max() + 1)[square] % FOLDS
    serves = (
        rows.neighbour == 0
        if "neighbour" in rows
        else rows.rsrp == rows.groupby("time").rsrp.transform("max")
    )
    served = place.join(rows[["cell_id", "lat", "lon", "sinr_db"]]).assign(fold=fold)[serves].dropna()
    keys = ["cell_id", served.x // 20, served.y // 20, served.rx_height_m.rename("storey")]
    means, errors = served.groupby(keys).mean().reset_index("cell_id").reset_index(drop=True), []
    for number in range(FOLDS):
        train, test = means[means.fold != number], means[means.fold == number]
        ours = fieldfit.tune(rows[fold != number], cells, folds=2).predict(test).predicted_sinr_db
        forest = RandomForestRegressor(60, min_samples_leaf=5, random_state=0).fit(
            train[place.columns], train.sinr_db
        )
        errors.append(np.array([ours, forest.predict(test[place.columns])]) - test.sinr_db.to_numpy())
    return np.sqrt(np.mean(np.hstack(errors) ** 2, axis=1))


def sinr(targets):
    ratios = []
    for campaign, file in (("rennes-3500", "readings.csv"), ("uav-4900", "before/readings.csv")):
        ours, forest = sinr_errors(campaign, file)
        print(f"{campaign}: SINR errs by {ours:.2f} dB, and a forest by {forest:.2f}", flush=True)
        ratios.append(ours / forest)
    targets.at_most("SINR's error over a forest's", np.mean(ratios), 0.95)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    targets = Targets()
    for part in (pairs, sinr):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part(targets)
    targets.finish()

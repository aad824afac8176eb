"""Held-out accuracy on the public campaigns, beside a random forest and boosting on the same folds.

    python benchmarks/accuracy.py [--deals N] [--campaigns ota recife hills]

Each fold's training readings become a project with no settings and no terrain; `fieldfit run` tunes it and
`fieldfit predict` predicts every hidden reading. Exits 1 if a target is missed.
"""

import argparse
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import campaigns
import numpy as np
import pandas as pd
from harness import Targets, fieldfit

# With few squares the luck of one deal outweighs the method, so the small campaigns are dealt more often.
DEALS = {"ota": 10, "recife": 4, "hills": 1}
COLUMNS = ["cell_id", "lat", "lon"]


def write_project(folder, readings, cells):
    (folder / "raw").mkdir()
    cells[cells.cell_id.isin(readings.cell_id)].to_csv(folder / "raw/cells.csv", index=False)
    readings[[*COLUMNS, "path_loss_db"]].to_csv(folder / "raw/readings.csv", index=False)


def through_the_program(cells, train, test):
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_project(folder, train, cells)
        cells.to_csv(folder / "all-cells.csv", index=False)
        test[COLUMNS].to_csv(folder / "points.csv", index=False)
        fieldfit("run", folder)
        inputs = (folder / "reports/model.json", folder / "points.csv", "--cells", folder / "all-cells.csv")
        fieldfit("predict", *inputs, "-o", folder / "predicted.csv")
        return pd.read_csv(folder / "predicted.csv")[["predicted_path_loss_db", "sigma_db"]].to_numpy()


def scores(name, folds, seed):
    table, cells = campaigns.load(name, seed)
    row = {"campaign": name, "held out": folds, "seed": seed}
    for peer in (campaigns.hata_k_slope, campaigns.boosting, campaigns.forest):
        start = time.perf_counter()
        row[peer.__name__] = campaigns.rmse(table, campaigns.held_out(table, folds, peer)[0])
        row["forest_s"] = time.perf_counter() - start
    ours = campaigns.held_out(table, folds, partial(through_the_program, cells))
    row["fieldfit"] = campaigns.rmse(table, ours[0])
    row["in 90 %"] = np.mean((table.path_loss_db - ours[0]).abs() <= 1.645 * ours[1])
    print(pd.DataFrame([row]).round(3).to_string(index=False), file=sys.stderr, flush=True)
    return row


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--deals", type=int, help="how many deals of the folds to average, for every campaign"
    )
    parser.add_argument("--campaigns", nargs="+", default=list(DEALS), choices=DEALS)
    options = parser.parse_args()
    cases = [(name, "areas") for name in options.campaigns] + [("hills", "sites")] * (
        "hills" in options.campaigns
    )
    rows = pd.DataFrame(
        [scores(*case, seed) for case in cases for seed in range(options.deals or DEALS[case[0]])]
    )
    table = rows.drop(columns="seed").groupby(["held out", "campaign"], sort=False).mean()
    print(table.round(3).to_string())

    targets, areas = Targets(), table.loc["areas"]
    for name, row in areas.iterrows():
        targets.at_most(f"{name}, areas: RMSE / forest", row.fieldfit / row.forest, 1)
        targets.at_most(f"{name}, areas: |share in the 90 % interval - 0.9|", abs(row["in 90 %"] - 0.9), 0.04)
    targets.at_most("areas: mean RMSE / forest", (areas.fieldfit / areas.forest).mean(), 0.95)
    if "hills" in options.campaigns:
        sites = table.loc["sites", "hills"]
        targets.at_most("hills, sites: RMSE / Hata + k + slope", sites.fieldfit / sites.hata_k_slope, 0.97)
        targets.at_most(
            "hills, sites: RMSE / better learner", sites.fieldfit / min(sites.forest, sites.boosting), 1
        )
        with tempfile.TemporaryDirectory() as scratch:
            write_project(Path(scratch), *campaigns.load("hills"))
            seconds = fieldfit("run", scratch).seconds
        print(f"hills: a whole run takes {seconds:.1f} s")
        targets.at_most("hills: run time / forest's four folds", seconds / areas.forest_s["hills"], 1)
    targets.finish()


if __name__ == "__main__":
    main()

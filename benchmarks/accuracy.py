"""Held-out accuracy on the public campaigns, beside a random forest and Hata + k + slope on the same folds.

    python benchmarks/accuracy.py [--parts areas sites districts patches speed] [--campaigns ota recife ...]
                                  [--deals N] [--cuts N]

Each fold's training readings become a project with no settings and no terrain; `fieldfit calibrate` tunes it
and `fieldfit predict --as-logged` predicts every hidden reading. Exits 1 if a target is missed.
"""

import argparse
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import campaigns
import cuts
import numpy as np
import pandas as pd
from harness import Targets, fieldfit

# With few squares the luck of one deal outweighs the method, so the small campaigns are dealt more often.
DEALS = {"ota": 10, "recife": 4, "hills": 1, "munich": 4, "metro": 1}
SITE_TARGETS = {"hills": 0.96, "metro": 0.92}
COLUMNS = ["cell_id", "lat", "lon", "rx_height_m"]


def write_project(folder, readings, cells):
    (folder / "raw").mkdir()
    cells[cells.cell_id.isin(readings.cell_id)].to_csv(folder / "raw/cells.csv", index=False)
    readings.filter([*COLUMNS, "path_loss_db"]).to_csv(folder / "raw/readings.csv", index=False)


def through_the_program(cells, train, test):
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_project(folder, train, cells)
        cells.to_csv(folder / "all-cells.csv", index=False)
        test.filter(COLUMNS).to_csv(folder / "points.csv", index=False)
        fieldfit("calibrate", folder)
        inputs = (
            folder / "processed/tuned_model.json",
            folder / "points.csv",
            "--cells",
            folder / "all-cells.csv",
        )
        fieldfit("predict", *inputs, "--as-logged", "-o", folder / "predicted.csv")
        return pd.read_csv(folder / "predicted.csv")[["predicted_path_loss_db", "sigma_db"]].to_numpy()


def scores(name, table, cells, folds, peers, count=campaigns.FOLDS):
    scored, row = table[table[folds] < count], {"campaign": name}
    for peer in peers:
        row[peer.__name__] = campaigns.rmse(scored, campaigns.held_out(table, folds, peer, count)[0])
    ours = campaigns.held_out(table, folds, partial(through_the_program, cells), count)
    row["fieldfit"] = campaigns.rmse(scored, ours[0])
    row["in 90 %"] = np.mean((scored.path_loss_db - ours[0]).abs() <= 1.645 * ours[1])
    print(folds, pd.Series(row).to_json(double_precision=3), file=sys.stderr, flush=True)
    return row


def shown(title, rows, peer):
    """The mean over each campaign's deals, with its ratio to the peer."""
    table = pd.DataFrame(rows).groupby("campaign", sort=False).mean()
    table["ratio"] = table.fieldfit / table[peer]
    print(f"{title}\n{table.round(3).to_string()}")
    return table


def deals(options, names):
    for name in names:
        for seed in range(options.deals or DEALS[name]):
            yield name, *campaigns.load(name, seed)


def areas(options, targets):
    peers = (campaigns.hata_k_slope, campaigns.forest)
    # One fold of metro holds more readings than all the other campaigns.
    rows = [
        scores(*deal, "areas", peers, 1 if deal[0] == "metro" else campaigns.FOLDS)
        for deal in deals(options, options.campaigns)
    ]
    table = shown("Held-out areas", rows, "forest")
    for name, row in table.iterrows():
        targets.at_most(f"{name}, areas: RMSE / forest", row.ratio, 1)
        targets.at_most(f"{name}, areas: |share in the 90 % interval - 0.9|", abs(row["in 90 %"] - 0.9), 0.04)
    if len(table) == len(DEALS):
        targets.at_most("areas: mean RMSE / forest", table.ratio.mean(), 0.90)


def sites(options, targets):
    names = [name for name in options.campaigns if name in SITE_TARGETS]
    rows = [
        scores(*deal, "sites", (campaigns.hata_k_slope, campaigns.boosting)) for deal in deals(options, names)
    ]
    for name, row in shown("Held-out sites", rows, "hata_k_slope").iterrows() if rows else ():
        targets.at_most(f"{name}, sites: RMSE / Hata + k + slope", row.ratio, SITE_TARGETS[name])
        targets.at_most(f"{name}, sites: RMSE / boosting", row.fieldfit / row.boosting, 1)
        targets.at_most(f"{name}, sites: |share in the 90 % interval - 0.9|", abs(row["in 90 %"] - 0.9), 0.04)


def districts(options, targets):
    rows = [
        scores(*cuts.district(seed), "sites", (campaigns.hata_k_slope,)) for seed in range(6 * options.cuts)
    ]
    table = shown("Held-out sites, in districts of metro", rows, "hata_k_slope")
    targets.at_most("districts: the worst RMSE / Hata + k + slope", table.ratio.max(), 1)


def patches(options, targets):
    peers = (campaigns.hata_k_slope, campaigns.forest)
    kinds = (partial(cuts.patch, "recife"), partial(cuts.patch, "metro"), cuts.synthetic_patch)
    rows = [scores(*kind(seed), "areas", peers) for kind in kinds for seed in range(options.cuts)]
    table = shown("Held-out areas, in 600 m patches without azimuths", rows, "forest")
    targets.at_most("patches: mean RMSE / forest", table.ratio.mean(), 1)


def speed(options, targets):
    table, cells = campaigns.load("hills")
    start = time.perf_counter()
    campaigns.held_out(table, "areas", campaigns.forest)
    forest_s = time.perf_counter() - start
    with tempfile.TemporaryDirectory() as scratch:
        write_project(Path(scratch), table, cells)
        seconds = fieldfit("run", scratch).seconds
    print(f"hills: a whole run takes {seconds:.1f} s, and the forest's four folds {forest_s:.1f} s")
    targets.at_most("hills: run time / forest's four folds", seconds / forest_s, 1)


def main():
    parts = {part.__name__: part for part in (areas, sites, districts, patches, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", default=list(parts), choices=parts)
    parser.add_argument("--campaigns", nargs="+", default=list(DEALS), choices=DEALS)
    parser.add_argument(
        "--deals", type=int, help="how many deals of the folds to average, for every campaign"
    )
    parser.add_argument(
        "--cuts", type=int, default=3, help="patches of each kind, and districts of each size"
    )
    options, targets = parser.parse_args(), Targets()
    for name in options.parts:
        parts[name](options, targets)
    targets.finish()


if __name__ == "__main__":
    main()

"""True levels from logs that miss weak readings, and predictions off the driven ground.

    python benchmarks/true_levels.py [--parts strongest seeded quadrants] [--seeds N]

- strongest: a scanner's campaign is cut to its strongest cell. Three folds of areas are tuned on, with no setting,
  and all cells are predicted in the fourth, beside a tuning on all the readings.
- seeded: synthetic networks with a known truth, logged in four ways.
- quadrants: each quadrant round a single site is predicted from the others, beside Hata + k + slope.

Exits 1 if a target is missed.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import campaigns
import pandas as pd
import terrain_gain
from harness import Targets

import fieldfit

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import synthetic_logs

COLUMNS = ["cell_id", "lat", "lon", "rx_height_m", "path_loss_db"]
# The true levels are the same whatever else is compared, so the comparison is kept short.
QUICK = {"models": ["hata", "cost231-hata", "free-space"], "folds": 2}


def plain(folder, readings="readings.csv"):
    """Where the power is unknown, losses are relative to a nominal one."""
    folder = campaigns.SHARED / "campaigns" / folder
    cells, rows = pd.read_csv(folder / "cells.csv"), pd.read_csv(folder / readings)
    rows = rows.assign(path_loss_db=30 - rows.rsrp) if "rsrp" in rows else rows
    return rows[rows.cell_id.isin(cells.cell_id)], cells


def scanners():
    readings, cells = campaigns.recife()
    mended = cells.assign(azimuth_deg=cells.azimuth_deg.mask(cells.cell_id == "BTS_03", 280))
    yield "recife, BTS_03 at 280°", readings, mended, 1.25, 2
    yield "recife, as published", readings, cells, 1.25, 2
    yield "rennes", *plain("rennes-3500"), 1.3, 3
    yield "uav", *plain("uav-4900", "before/readings.csv"), 1.3, 3
    readings, cells, _ = terrain_gain.powder()
    yield "powder", readings.assign(path_loss_db=30 - readings.level_dbm), cells, 1.3, 3


def strongest(targets, _):
    for name, readings, cells, ratio, bias_db in scanners():
        table, seen = campaigns.with_features(readings, cells, 0)[0], []

        def on_all(train, test, cells=cells, seen=seen):
            result = fieldfit.tune(train.filter(COLUMNS), cells, **QUICK)
            seen.append(
                result.model.observation
                + "?" * any(own.kind == "serving-undecided" for own in result.notices)
            )
            return result.predict(test).predicted_path_loss_db.to_numpy()

        def on_strongest(train, test, on_all=on_all):
            place = [column for column in ("lat", "lon", "rx_height_m") if column in train]
            return on_all(train.loc[train.groupby(place).path_loss_db.idxmin()], test)

        ours, peer = (campaigns.held_out(table, "areas", method)[0] for method in (on_strongest, on_all))
        ours_db, peer_db, bias = (
            *(campaigns.rmse(table, own) for own in (ours, peer)),
            (table.path_loss_db - ours).mean(),
        )
        print(f"{name}: RMSE {ours_db:.2f} against {peer_db:.2f} dB, bias {bias:+.2f} dB; taken as {seen}")
        targets.at_most(f"{name}, RMSE over that of a tuning on all", ours_db / peer_db, ratio)
        targets.at_most(f"{name}, bias in dB", abs(bias), bias_db)


def one_town(kind, seed):
    town = synthetic_logs.Town(seed)
    model, truth = fieldfit.tune(town.log(kind), town.cells, **QUICK).model, town.anywhere(1000)
    found, place = model.predict(truth), [truth.lat, truth.lon]
    error_db = truth.level_dbm - found.predicted_level_dbm
    # A map shows the median level, so it is set against the truth without its shadowing off the streets.
    best, predicted = truth.level_dbm.groupby(place).max(), found.predicted_level_dbm.groupby(place).max()
    threshold_dbm = best.quantile(0.4)
    return {
        "kind": kind,
        "recognised": model.observation == kind,
        "bias_db": error_db.mean(),
        "in 90 %": (error_db.abs() <= 1.645 * found.sigma_db).mean(),
        "area": (predicted >= threshold_dbm).mean() / (best >= threshold_dbm).mean(),
    }


def seeded(targets, seeds):
    table = pd.DataFrame([one_town(kind, seed) for kind in synthetic_logs.KINDS for seed in range(seeds)])
    print(table.groupby("kind", sort=False).agg(["mean", "min", "max"]).round(2).to_string())
    for kind, own in table.groupby("kind", sort=False):
        targets.at_most(f"synthetic {kind}, share not recognised", 1 - own.recognised.mean(), 0.1)
        targets.at_most(
            f"synthetic {kind}, |share in the 90 % interval - 0.9|", abs(own["in 90 %"].mean() - 0.9), 0.05
        )
        targets.at_most(f"synthetic {kind}, mean error of the covered area", (own.area - 1).abs().mean(), 0.3)


def single_sites():
    yield "ota", *campaigns.ota(), []
    yield "munich", *campaigns.munich(), []
    yield "somerset", *plain("somerset-415"), []
    yield "juiz", *plain("juiz-de-fora-916"), []
    for seed in range(1, 4):
        readings, cells, terrain = terrain_gain.rural(seed)
        yield f"synthetic mountains {seed}", readings, cells, []
        yield f"synthetic mountains {seed}, with terrain", readings, cells, terrain


def quadrants(targets, _):
    for name, readings, cells, terrain in single_sites():
        table = campaigns.with_features(readings, cells, 0)[0]
        table["quadrant"] = 2 * (table.lat > table.lat.median()) + (table.lon > table.lon.median())

        def ours(train, test, cells=cells, terrain=terrain):
            with tempfile.TemporaryDirectory() as folder:
                model = terrain_gain.tuned(Path(folder), train.filter(COLUMNS), cells, terrain)
                return model.predict(test, as_logged=True).predicted_path_loss_db.to_numpy()

        ours_db, peer_db = (
            campaigns.rmse(table, campaigns.held_out(table, "quadrant", method)[0])
            for method in (ours, campaigns.hata_k_slope)
        )
        targets.at_most(
            f"{name}, {ours_db:.2f} dB over Hata + k + slope's {peer_db:.2f}", ours_db / peer_db, 1.1
        )


def main():
    parts = {part.__name__: part for part in (strongest, seeded, quadrants)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--seeds", type=int, default=16)
    arguments, targets = parser.parse_args(), Targets()
    for name in arguments.parts:
        parts[name](targets, arguments.seeds)
    targets.finish()


if __name__ == "__main__":
    main()

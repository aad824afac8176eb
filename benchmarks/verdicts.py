"""Whether the planning model's verdict can be trusted, on seeded networks with a known truth.

    python benchmarks/verdicts.py [--seeds N] [--campaigns]

Half the networks are sound, and half have a fault in their cell table or their log. A model is wrong if its loss is
over 5 dB from the truth anywhere within its fitted distances. With --campaigns, the public campaigns' verdicts are
printed instead. Exits 1 if a target is missed.
"""

import argparse
import sys
from pathlib import Path

import campaigns
import numpy as np
import pandas as pd
import terrain_gain
from harness import Targets

import fieldfit

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import synthetic_logs

FAULTS = (
    "azimuth",
    "power",
    "position",
    "stuck meter",
    "two kinds",
    "half the table",
    "far off",
    "short range",
)


def with_fault(fault, cells, log):
    first, half = cells.site_id == 1, cells.site_id % 2 == 0
    if fault == "azimuth":
        return cells.assign(
            azimuth_deg=cells.azimuth_deg.mask(first, (cells.azimuth_deg.fillna(0) + 150) % 360)
        ), log
    if fault == "power":
        return cells.assign(eirp_dbm=cells.eirp_dbm + 15 * first), log
    if fault == "position":
        return cells.assign(lat=cells.lat + 0.012 * first), log
    if fault == "stuck meter":
        return cells, log.assign(level_dbm=log.level_dbm.mask(log.cell_id == "C1", -70))
    if fault == "two kinds":
        return cells.assign(eirp_dbm=cells.eirp_dbm + 14 * ~half), log
    if fault == "half the table":
        return cells[half], log
    if fault == "far off":
        return cells.assign(eirp_dbm=cells.eirp_dbm + 30), log
    cell = cells.set_index("cell_id").loc[log.cell_id]
    distance_m = campaigns.Geod(ellps="WGS84").inv(
        *(own[n].to_numpy() for own in (cell, log) for n in ("lon", "lat"))
    )[2]
    return cells, log[(distance_m > 250) & (distance_m < 450)]


def one_network(seed):
    # The networks come in eight sizes, so the kinds and the faults go round with other periods.
    town, kind = (
        synthetic_logs.Town(100 + seed),
        ("complete", "serving", "lost", "complete", "stuck")[seed // 2 % 5],
    )
    fault = FAULTS[(seed // 2 + seed // 16) % 8] if (seed + seed // 8) % 2 else None
    cells, log = with_fault(fault, town.cells, town.log(kind)) if fault else (town.cells, town.log(kind))
    result = fieldfit.tune(log, cells, models=["cost231-hata"], tunings=["offset", "full"], folds=4)
    planning = result.outcome.planning
    km = np.geomspace(*planning.fitted_km, 20)
    true_db = synthetic_logs.true_loss(1000 * km, town.slope_db) + town.k_db
    return {
        "cells": len(cells),
        "log": kind,
        "fault": fault or "",
        "passed": planning.passed,
        "off_db": np.abs(result.model.planning.loss_db(km) - true_db).max(),
        "why": ", ".join(
            own.kind for own in result.notices if (own.severity, own.subject) == ("fail", "planning model")
        ),
    }


def seeded(seeds):
    table, targets = pd.DataFrame(map(one_network, range(seeds))), Targets()
    print(table.round(1).to_string())
    targets.at_most("share of the sound networks that fail", 1 - table.passed[table.fault == ""].mean(), 0.1)
    targets.at_most("worst error of a model that passes, dB", table.off_db[table.passed].max(), 5)
    targets.finish()


def public():
    named = {own.__name__: own() for own in (campaigns.ota, campaigns.recife, campaigns.hills)}
    named = {
        name: (rows.filter(["cell_id", "lat", "lon", "path_loss_db"]), cells)
        for name, (rows, cells) in named.items()
    }
    named["powder"] = terrain_gain.powder()[:2]
    for cells in sorted((campaigns.SHARED / "campaigns").glob("*/cells.csv")):
        named[cells.parent.name] = (
            fieldfit.read(sorted(cells.parent.rglob("readings.csv*"))[-1]),
            fieldfit.read(cells),
        )
    for name, tables in named.items():
        planning = fieldfit.tune(*tables, tunings=["offset", "full"]).outcome.planning
        print(
            f"{name}: {'passes' if planning.passed else 'fails'}",
            *planning.reasons,
            *planning.notes,
            sep="\n  ",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=40)
    parser.add_argument("--campaigns", action="store_true")
    arguments = parser.parse_args()
    public() if arguments.campaigns else seeded(arguments.seeds)

"""The planning model on the public campaigns and on seeded networks with a known truth.

    python benchmarks/planning.py [--parts strongest seeded farther] [--seeds N]

- strongest: tuned on what a phone would log of recife, and judged on all its readings.
- seeded: the slope recovered from synthetic serving-cell logs, and from logs that lose weak packets.
- farther: tuned on the nearest 60 % of each campaign, and judged as logged on the rest, beside Hata with k and a slope.

Exits 1 if a target is missed.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import campaigns
import numpy as np
import pandas as pd
from harness import Targets

import fieldfit

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import synthetic_logs

# The planning model is the same whatever else is compared, so the comparison is kept short.
SETTINGS = 'calibration.models = ["cost231-hata"]\ncalibration.tunings = ["offset"]\n'
PLAIN = ("munich-947", "somerset-415", "juiz-de-fora-916", "ulm-868", "metro-2600")


def tuned(readings, cells):
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "raw").mkdir()
        (folder / "fieldfit.toml").write_text(SETTINGS)
        cells.to_csv(folder / "raw/cells.csv", index=False)
        readings.to_csv(folder / "raw/readings.csv", index=False)
        fieldfit.run(folder, until="calibrate")
        return fieldfit.load_model(folder / "processed/tuned_model.json")


def errors(model, readings):
    return readings.path_loss_db - model.predict(readings, planning=True).predicted_path_loss_db


def rms(values):
    return float(np.sqrt(np.mean(values**2)))


def strongest(targets, _):
    table, listed = campaigns.load("recife")
    readings = table[["cell_id", "lat", "lon", "path_loss_db"]]
    log = readings.loc[readings.groupby(["lat", "lon"]).path_loss_db.idxmin()]
    mended = listed.assign(azimuth_deg=listed.azimuth_deg.mask(listed.cell_id == "BTS_03", 280))
    for name, cells in (("as listed", listed), ("with BTS_03 at 280°", mended)):
        on_log, on_all = (errors(tuned(rows, cells), readings) for rows in (log, readings))
        print(
            f"recife {name}: bias {on_log.mean():+.2f} dB, RMSE {rms(on_log):.2f} against {rms(on_all):.2f} dB"
        )
        targets.at_most(f"recife {name}, bias in dB", abs(on_log.mean()), 3)
        targets.at_most(f"recife {name}, RMSE over that of a tuning on all", rms(on_log) / rms(on_all), 1.1)


def seeded(targets, seeds):
    for log in (synthetic_logs.serving_cells, synthetic_logs.lost_packets):
        misses = []
        for seed in range(seeds):
            slope_db = (28, 35, 42)[seed % 3]
            cells, readings = log(slope_db, seed)
            near, far = tuned(readings, cells).planning.loss_db([0.2, 0.8])
            misses.append((far - near) / np.log10(4) - slope_db)
        print(f"synthetic {log.__name__}: slope less the truth, dB a decade:", np.round(misses, 1))
        targets.at_most(f"synthetic {log.__name__}, worst slope error", np.abs(misses).max(), 3)


def as_measured(name):
    """A campaign's readings as the program prepares them, with their loss and distance, and its cells."""
    if name not in PLAIN:
        table, cells = campaigns.load(name)
        return table[["cell_id", "lat", "lon", "path_loss_db"]], table.distance, cells
    folder = campaigns.SHARED / "campaigns" / name
    readings, cells = pd.read_csv(next(folder.glob("readings.csv*"))), pd.read_csv(folder / "cells.csv")
    # A tenth of metro is plenty.
    readings = readings.sample(min(len(readings), 70_000), random_state=0)
    readings = readings if "cell_id" in readings else readings.assign(cell_id=cells.cell_id[0])
    cell = cells.set_index("cell_id").loc[readings.cell_id]
    ends = (rows[axis].to_numpy() for rows in (cell, readings) for axis in ("lon", "lat"))
    distance_m = pd.Series(campaigns.Geod(ellps="WGS84").inv(*ends)[2], readings.index)
    return readings[distance_m >= 50], distance_m[distance_m >= 50], cells


def farther(targets, _):
    rows = []
    for name in ("ota", "recife", "hills", *PLAIN):
        readings, distance_m, cells = as_measured(name)
        near = distance_m <= distance_m.quantile(0.6)
        model = tuned(readings[near], cells)
        predicted = model.predict(readings, planning=True, as_logged=True)
        loss_db = readings.get("path_loss_db")
        if loss_db is None:
            loss_db = predicted.predicted_path_loss_db + predicted.predicted_level_dbm - readings.rsrp
        cell = cells.set_index("cell_id").loc[readings.cell_id]
        lg_km = np.log10(distance_m / 1000)
        # Hata's constant and frequency terms are the same on every path of a campaign, so k holds them.
        lg_h = np.log10(np.maximum(cell.height_m.to_numpy(), 1))
        residual = loss_db + 13.82 * lg_h - (44.9 - 6.55 * lg_h) * lg_km
        row = {"campaign": name, "planning": rms((loss_db - predicted.predicted_path_loss_db)[~near])}
        for peer, degree in (("hata + k", 0), ("hata + k + slope", 1)):
            row[peer] = rms(
                (residual - np.polyval(np.polyfit(lg_km[near], residual[near], degree), lg_km))[~near]
            )
        rows.append(row)
    table = pd.DataFrame(rows).set_index("campaign")
    print("RMSE on the farthest 40 %, dB", table.round(2), table.mean().round(2), sep="\n")
    better = table.drop(columns="planning").mean().min()
    targets.at_most("mean RMSE over that of the better Hata", table.planning.mean() / better, 1)


def main():
    parts = {part.__name__: part for part in (strongest, seeded, farther)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--seeds", type=int, default=9)
    arguments, targets = parser.parse_args(), Targets()
    for name in arguments.parts:
        parts[name](targets, arguments.seeds)
    targets.finish()


if __name__ == "__main__":
    main()

"""How near the estimated masts come with the cell table withheld: python benchmarks/masts.py [CAMPAIGN ...]

Each campaign's readings, with their `site_id`, go through `fieldfit run` alone. The peers are each cell's
strongest reading and its power-weighted centroid. Cells with under 100 readings are left out, and one that is
not placed counts as an infinite miss. The true table is then checked as it is, and with every fifth mast moved.
"""

import sys
import tempfile
import time
from pathlib import Path

import campaigns
import harness
import numpy as np
import pandas as pd
from pyproj import Geod

from fieldfit.drives.masts import misplaced_masts

GEOD = Geod(ellps="WGS84")
JUDGED, OTHERS = ("hills", "metro"), ("recife", "ota", "munich", "ulm")
MOVED_M = 600


def load(name):
    if name in ("hills", "recife", "ota"):
        readings, cells = getattr(campaigns, name)()
    else:
        folder = next((campaigns.SHARED / "campaigns").glob(f"{name}-*"))
        readings, cells = pd.read_csv(next(folder.glob("readings.*"))), pd.read_csv(folder / "cells.csv")
    cells = cells.assign(site_id=cells.groupby(["lat", "lon"]).ngroup()).set_index("cell_id")
    readings = readings.filter(["cell_id", "lat", "lon", "rsrp", "path_loss_db"]).reset_index(drop=True)
    return readings.assign(site_id=readings.cell_id.map(cells.site_id)), cells


def miss_m(places, cells):
    places = places.reindex(cells.index)
    return np.nan_to_num(GEOD.inv(places.lon, places.lat, cells.lon, cells.lat)[2], nan=np.inf)


def peers(readings):
    level = readings.rsrp if "rsrp" in readings else -readings.path_loss_db
    places, power, cell = readings[["lat", "lon"]], 10 ** (level / 10), readings.cell_id
    strongest = readings.loc[level.groupby(cell).idxmax()].set_index("cell_id")
    return strongest, places.mul(power, axis=0).groupby(cell).sum().div(power.groupby(cell).sum(), axis=0)


def surveyed(readings):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "raw").mkdir()
        readings.to_csv(folder / "raw/log.csv", index=False)
        cost = harness.fieldfit("run", folder)
        estimated = pd.read_csv(folder / "reports/cells-estimated.csv", dtype={"cell_id": str})
        return (
            estimated.set_index("cell_id"),
            pd.read_parquet(folder / "processed/survey_points.parquet"),
            cost,
        )


def check_table(points, cells):
    start = time.process_time()
    sound = misplaced_masts(points, cells.reset_index())
    seconds, moved = time.process_time() - start, cells[cells.site_id % 5 == 0]
    lon, lat, _ = GEOD.fwd(*map(list, (moved.lon, moved.lat, moved.site_id * 137.0, [MOVED_M] * len(moved))))
    found = misplaced_masts(points, moved.assign(lat=lat, lon=lon).reset_index())
    print(
        f"       true table: {len(sound)} of {cells.site_id.nunique()} masts reported, in {seconds:.1f} s; "
        f"moved {MOVED_M} m: {len(found)} of {moved.site_id.nunique()}"
    )


def main(names):
    targets = harness.Targets()
    for name in names:
        readings, cells = load(name)
        cells = cells[readings.groupby("cell_id").size().reindex(cells.index) >= 100]
        estimated, points, cost = surveyed(readings)
        estimated = estimated.reindex(cells.index)
        miss, (strongest, centroid) = (
            miss_m(estimated, cells),
            (np.median(miss_m(p, cells)) for p in peers(readings)),
        )
        held = np.mean(miss <= estimated.position_error_m)
        turn = abs((estimated.azimuth_deg - cells.get("azimuth_deg", np.nan) + 180) % 360 - 180).dropna()
        print(
            f"{name}: {len(cells)} cells, {np.isfinite(miss).sum()} placed; median miss {np.median(miss):.0f} m, "
            f"strongest reading {strongest:.0f} m, centroid {centroid:.0f} m; median radius "
            f"{estimated.position_error_m.median():.0f} m, holding {held:.0%}; {len(turn)} azimuths, median error "
            f"{turn.median():.0f}°; {cost.seconds:.1f} s, {cost.peak_mb:.0f} MB"
        )
        check_table(points, cells)
        if name in JUDGED:
            targets.at_most(
                "median miss over the better peer's", np.median(miss) / min(strongest, centroid), 0.75
            )
            targets.at_most("share inside the radius", held, 0.97)
            targets.at_most("share outside the radius", 1 - held, 0.2)
    targets.finish()


if __name__ == "__main__":
    main(sys.argv[1:] or (*JUDGED, *OTHERS))

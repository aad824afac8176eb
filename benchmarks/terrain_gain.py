"""What ground and buildings gain where nothing was driven, and what buildings cost a map.

    python benchmarks/terrain_gain.py [munich] [powder] [hills] [rural] [map]

Each quadrant about the readings' median position is held out in turn. The other three become a project, which is
tuned without its terrain and with it, and the map model predicts every raw reading of the fourth.
"""

import ast
import shutil
import sys
import tempfile
import time
from pathlib import Path

import campaigns
import numpy as np
import pandas as pd
from harness import Targets
from pyproj import Geod
from scipy.ndimage import map_coordinates

import fieldfit
from fieldfit.coverage.maps import CoverageSettings, compute_coverage

SOURCE, TILE = campaigns.SHARED / "campaigns", campaigns.SHARED / "formats/srtm/N44W072.hgt"
MUNICH_DB, WITH_OVER_WITHOUT, MAP_RATIO = 5.4, 0.92, 3
# Eight fits of a larger campaign take too long for a benchmark.
MOST_READINGS = 12_000
GEOD = Geod(ellps="WGS84")


def munich():
    folder = SOURCE / "munich-947"
    return (
        pd.read_csv(folder / "readings.csv"),
        pd.read_csv(folder / "cells.csv"),
        (folder / "terrain").iterdir(),
    )


def hills():
    readings, cells = campaigns.hills()
    return (
        readings[["cell_id", "lat", "lon", "path_loss_db"]],
        cells,
        (SOURCE / "hills-2600/terrain").iterdir(),
    )


def powder():
    """The fixed receivers act as cells. Their heights are not published, and are assumed from their kind."""
    folder = SOURCE / "powder-462"
    places = ast.literal_eval((folder / "location_coordinates.json").read_text())
    # Of the two cellsdr1 receivers one is stuck, and the other hears only noise.
    working = [(name, *at) for name, at in places.items() if at and not name.startswith("cellsdr1")]
    cells = pd.DataFrame(working, columns=["cell_id", "lat", "lon"]).assign(freq_mhz=462.7)
    cells["height_m"] = [{"cbrssdr1": 28, "cnode": 8}.get(name.split("-")[0], 1.5) for name in cells.cell_id]
    wide = pd.read_csv(folder / "single_tx.csv").rename(columns={"tx_x_coord": "lat", "tx_y_coord": "lon"})
    readings = wide.melt(["lat", "lon"], list(cells.cell_id), "cell_id", "level_dbm")
    return readings[readings.level_dbm.between(-100, 0)], cells, (folder / "terrain").iterdir()


def rural(seed=1):
    """Synthetic readings at 868 MHz along seven winding roads, on a real SRTM tile with about 450 m of relief.

    The truth is none of fieldfit's terms: a power law, a loss that levels off with the highest obstacle's ν, and
    shadowing that is correlated over 100 m and over 2 km.
    """
    random, heights = np.random.default_rng(seed), np.fromfile(TILE, ">i2").reshape(1201, 1201).astype(float)

    def ground(lat, lon):
        return map_coordinates(heights, [(45 - lat) * 1200, (lon + 72) * 1200], order=1)

    def shadowing(range_m, sigma_db):
        waves = np.c_[east, north] @ random.normal(size=(2, 60)) / range_m
        return sigma_db * np.sqrt(2 / 60) * np.cos(waves + random.uniform(0, 7, 60)).sum(axis=1)

    relief_m = 0
    while not 400 < relief_m < 500:
        mast = random.uniform(44.2, 44.8), random.uniform(-71.8, -71.2)
        heading = random.uniform(0, 2 * np.pi, (7, 1)) + np.cumsum(random.normal(0, 0.2, (7, 110)), axis=1)
        east, north = (np.cumsum(90 * part(heading), axis=1).ravel() for part in (np.sin, np.cos))
        length_m, along = np.hypot(east, north), np.linspace(0, 1, 200)[:, None]
        start = [np.full(len(east), value) for value in mast[::-1]]
        lon, lat, _ = GEOD.fwd(*start, np.degrees(np.arctan2(east, north)), length_m)
        relief_m = np.ptp(ground(lat, lon))
    profile = ground(mast[0] + along * (lat - mast[0]), mast[1] + along * (lon - mast[1]))
    above_m = (profile - (1 - along) * (profile[0] + 20) - along * (profile[-1] + 1.5))[1:-1]
    nu = (above_m * np.sqrt(2 / (0.345 * length_m * (along * (1 - along))[1:-1]))).max(axis=0)
    loss_db = 112 + 28 * np.log10(length_m / 1000) + 25 * np.tanh(np.maximum(nu + 0.8, 0) / 3)
    loss_db += shadowing(100, 5) + shadowing(2000, 4) + random.normal(0, 2, len(lat))
    cell = {"cell_id": "A", "lat": mast[0], "lon": mast[1], "height_m": 20, "freq_mhz": 868}
    return (
        pd.DataFrame({"cell_id": "A", "lat": lat, "lon": lon, "path_loss_db": loss_db}),
        pd.DataFrame([cell]),
        [TILE],
    )


def tuned(folder, readings, cells, terrain):
    (folder / "raw/terrain").mkdir(parents=True)
    readings.to_csv(folder / "raw/readings.csv", index=False)
    cells.to_csv(folder / "raw/cells.csv", index=False)
    for file in terrain:
        shutil.copyfile(file, folder / "raw/terrain" / file.name)
    fieldfit.run(folder, until="calibrate")
    return fieldfit.load_model(folder / "processed/tuned_model.json")


def quadrants_db(readings, cells, terrain):
    quadrant = 2 * (readings.lat > readings.lat.median()) + (readings.lon > readings.lon.median())
    measured, errors = "path_loss_db" if "path_loss_db" in readings else "level_dbm", []
    for number, test in readings.groupby(quadrant):
        with tempfile.TemporaryDirectory() as folder:
            predicted = tuned(Path(folder), readings[quadrant != number], cells, terrain).predict(
                test, as_logged=True
            )
        errors.append(test[measured] - predicted[f"predicted_{measured}"])
    return float(np.sqrt(np.mean(pd.concat(errors).to_numpy() ** 2)))


def map_seconds(readings, cells, terrain):
    """CPU time of one map, without start-up, compilation or the files that `fieldfit coverage` writes.

    The model is the formula alone. With the local tuning, kriging takes nearly all the time of both maps.
    """
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "fieldfit.toml").write_text('calibration.tunings = ["full"]\n')
        model = tuned(Path(folder), readings, cells.assign(eirp_dbm=50), terrain)
        start = time.process_time()
        compute_coverage(model, CoverageSettings(radius_km=1.2, resolution_m=6))
        return time.process_time() - start


def main():
    targets, wanted = Targets(), sys.argv[1:] or ["munich", "powder", "hills", "rural", "map"]
    for campaign in (each for each in (munich, powder, hills, rural) if each.__name__ in wanted):
        (readings, cells, terrain), name = campaign(), campaign.__name__
        readings = readings.sample(min(len(readings), MOST_READINGS), random_state=0).sort_index()
        readings = readings.reset_index(drop=True)
        without, with_terrain = (quadrants_db(readings, cells, files) for files in ([], list(terrain)))
        print(f"{name}: {without:.2f} dB without, {with_terrain:.2f} dB with", flush=True)
        if name == "munich":
            targets.at_most("munich, dB", with_terrain, MUNICH_DB)
        # hills has little relief, and buildings only at the pixels where something was measured.
        if name != "hills":
            targets.at_most(f"{name}, with over without", with_terrain / without, WITH_OVER_WITHOUT)
    if "map" in wanted:
        readings, cells, _ = munich()
        ground, buildings = (
            SOURCE / "munich-947/terrain" / name for name in ("dem.tif", "buildings.geojson")
        )
        bare, built = (map_seconds(readings, cells, files) for files in ([ground], [ground, buildings]))
        print(f"munich's map: {bare:.2f} s without buildings, {built:.2f} s with")
        targets.at_most("a map with buildings over one without", built / bare, MAP_RATIO)
    targets.finish()


if __name__ == "__main__":
    main()

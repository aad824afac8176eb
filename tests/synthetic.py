"""Synthetic campaigns with a known truth, built without fieldfit."""

import json

import numpy as np
import pandas as pd
from pyproj import Geod

from fieldfit import load_model, run

GEOD = Geod(ellps="WGS84")
LINES = 'calibration.tunings = ["offset", "slope"]\n'
NO_LOCAL = 'calibration.tunings = ["offset", "slope", "full"]\n'
HATA_ONLY = 'calibration.models = ["cost231-hata"]\n'


def cost231(distance_m, height_m=30.0, freq_mhz=1800.0):
    lg_f, lg_h = np.log10(freq_mhz), np.log10(height_m)
    mobile = (1.1 * lg_f - 0.7) * 1.5 - (1.56 * lg_f - 0.8)
    return 46.3 + 33.9 * lg_f - 13.82 * lg_h - mobile + (44.9 - 6.55 * lg_h) * np.log10(distance_m / 1000)


def sector(off_deg):
    return np.minimum(12 * (((off_deg + 180) % 360 - 180) / 65) ** 2, 25)


def network(sites=1, azimuths=(None,), **columns):
    rows = [
        {"cell_id": f"S{site}{'ABC'[index]}", "lat": 48 + 0.012 * (site // 3), "lon": 11 + 0.018 * (site % 3)}
        | {"height_m": 30.0, "freq_mhz": 1800.0, "azimuth_deg": azimuth}
        for site in range(sites)
        for index, azimuth in enumerate(azimuths)
    ]
    return pd.DataFrame(rows).assign(**columns)


def shadowing(lat, lon, sigma_db, range_m, seed):
    """A field whose correlation is exp(-r / range)."""
    random = np.random.default_rng(seed)
    waves = random.normal(size=(2, 400)) / np.abs(random.normal(size=400)) / range_m
    metres = np.c_[(lon - 11) * 74_600, (lat - 48) * 111_200]
    return sigma_db * np.sqrt(2 / 400) * np.cos(metres @ waves + random.uniform(0, 7, 400)).sum(axis=1)


def drive(cells, count=300, near_m=100, far_m=3000, noise_db=0.0, shadow_db=0.0, seed=0):
    """Readings round each cell: COST-231 Hata, a 65° sector where there is an azimuth, and scatter."""
    random, parts = np.random.default_rng(seed), []
    for cell in cells.itertuples():
        distance, bearing = near_m * (far_m / near_m) ** random.random(count), random.uniform(0, 360, count)
        lon, lat, _ = GEOD.fwd(np.full(count, cell.lon), np.full(count, cell.lat), bearing, distance)
        loss = cost231(distance, cell.height_m, cell.freq_mhz) + random.normal(0, noise_db, count)
        loss += shadowing(lat, lon, shadow_db, 120, seed) + (
            0 if pd.isna(cell.azimuth_deg) else sector(bearing - cell.azimuth_deg)
        )
        parts.append(
            pd.DataFrame(
                {"cell_id": cell.cell_id, "lat": lat, "lon": lon, "path_loss_db": loss, "true_m": distance}
            )
        )
    return pd.concat(parts, ignore_index=True)


def project(folder, cells=None, settings="", **files):
    """Each file is a table, or text. Columns that begin with "true_" are the test's own and stay out."""
    (folder / "raw").mkdir(parents=True, exist_ok=True)
    for name, content in ({"cells": cells} | files).items():
        if isinstance(content, pd.DataFrame):
            content = content.filter(regex="^(?!true_)").to_csv(index=False)
        if content is not None:
            (folder / "raw" / f"{name}.csv").write_text(content, encoding="utf-8")
    (folder / "fieldfit.toml").write_text(settings, encoding="utf-8")
    return folder


class Calibrated:
    """A project taken as far as the calibrate stage, which spares the time of drawing a report."""

    def __init__(self, folder, *arguments, **files):
        self.result = run(project(folder, *arguments, **files), until="calibrate")
        stored = json.loads((folder / "processed/calibrate.json").read_text())
        self.record = stored["outcome"] | {"terrain": stored["terrain"]}
        self.file = folder / "processed/tuned_model.json"
        self.model, self.best = load_model(self.file), self.result.best
        self.findings = {
            (n.kind, n.subject): {"value": n.value, "message": str(n), "remedy": n.remedy}
            for n in self.result.notices
            if n.severity == "finding"
        }

    def row(self, tuning, model="cost231-hata"):
        return next(row for row in self.record["models"] if (row["model"], row["tuning"]) == (model, tuning))


def prepared(folder, *arguments, **files):
    """The points of a project, and the prepare stage's record."""
    result = run(project(folder, *arguments, **files), until="prepare")
    record = json.loads((folder / "processed/prepare.json").read_text()) | {"warnings": list(result.warnings)}
    return (pd.read_parquet(folder / "processed/points.parquet") if record["points"] else None), record

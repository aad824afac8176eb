"""The synthetic readings under examples/recipes/, from formulas of their own. Run this to write them."""

from pathlib import Path

import numpy as np
import pandas as pd

from synthetic import drive
from synthetic_log import AZIMUTHS, place, streets

RECIPES = Path(__file__).parents[1] / "examples/recipes"
CLUTTER_DB = 14.0
BAND_K_DB = {"900 MHz": -6.0, "1800 MHz": 3.0}
# Each route has one sharp ridge on a plain: its distance and its height, in m.
RIDGES = {"north": (1100, 38), "east": (1900, 52)}
MAST_M, RECEIVER_M, FREQ_MHZ, EIRP_DBM = 30, 2, 1800, 59


def ridge_loss_db(distance_m, ridge_m, height_m):
    """One knife edge, by the approximation of ITU-R P.526."""
    if distance_m <= ridge_m:
        return 0.0
    above_m = height_m - (MAST_M + (RECEIVER_M - MAST_M) * ridge_m / distance_m)
    nu = above_m * np.sqrt(2 * FREQ_MHZ / 299.79 * (1 / ridge_m + 1 / (distance_m - ridge_m)))
    return 6.9 + 20 * np.log10(np.hypot(nu - 0.1, 1) + nu - 0.1)


def hand_taken_points():
    """Free space, the ridge, a constant clutter loss and 3 dB of scatter."""
    random, rows = np.random.default_rng(0), []
    for route, ridge in RIDGES.items():
        for distance_m in (200, 350, 500, 700, 900, 1300, 1500, 1700, 2100, 2400, 2700, 3000):
            in_free_space = EIRP_DBM + 104.77 - 20 * np.log10(distance_m)
            field = in_free_space - ridge_loss_db(distance_m, *ridge) - CLUTTER_DB + random.normal(0, 3)
            rows.append((route, distance_m, round(field, 1)))
    return pd.DataFrame(rows, columns=["route", "distance_m", "field_dbuv_m"])


def ground(ridge_m, height_m):
    distance_m = np.array([0, ridge_m - 50, ridge_m, ridge_m + 50, 3200])
    return pd.DataFrame({"dist_km": distance_m / 1000, "ground_m": 880 + height_m * (distance_m == ridge_m)})


def scanner_log():
    """Sectors A, B and C at 30°, 150° and 270°: 35 dB a decade and 5 dB of scatter."""
    random, (x, y) = np.random.default_rng(0), streets(-1050, 1050, -1050, 1050, 300, 140)
    lat, lon = place(x, y)
    log = pd.DataFrame({"lat": lat.round(6), "lon": lon.round(6)})
    for name, azimuth in zip("ABC", AZIMUTHS, strict=True):
        off_deg = (np.degrees(np.arctan2(x, y)) - azimuth + 180) % 360 - 180
        loss_db = 130 + 35 * np.log10(np.hypot(x, y) / 1000) + np.minimum(12 * (off_deg / 65) ** 2, 25)
        log[name] = (58 - loss_db + random.normal(0, 5, len(x))).round(1)
    return log.rename(columns={name: f"{name} (dBm)" for name in "ABC"})


def two_band_cells():
    """Five masts with a cell in each band. S2-1800 radiates 12 dB less than is stated here."""
    lat, lon = place(np.array([0, 2500, 0, 2500, 5000]), np.array([0, 0, 2500, 2500, 1200]))
    masts = pd.DataFrame(
        {"site_id": [f"S{n}" for n in range(1, 6)], "lat": lat.round(5), "lon": lon.round(5)}
    )
    cells = masts.merge(pd.DataFrame({"freq_mhz": [900, 1800]}), how="cross").assign(height_m=30, eirp_dbm=58)
    return cells.assign(cell_id=cells.site_id + "-" + cells.freq_mhz.astype(str))


def two_band_drive(seed, count):
    """Hata at 900 MHz and COST-231 Hata at 1,800, plus `BAND_K_DB` and 6 dB of scatter."""
    cells = two_band_cells().assign(azimuth_deg=None)
    log = drive(cells, count, 100, 1500, noise_db=6, seed=seed)
    # Hata's constant and frequency term less those of COST-231, at 900 MHz.
    low_db = BAND_K_DB["900 MHz"] + 69.55 - 46.3 + (26.16 - 33.9) * np.log10(900)
    k_db = np.where(log.cell_id.str.endswith("-900"), low_db, BAND_K_DB["1800 MHz"]) + 12 * (
        log.cell_id == "S2-1800"
    )
    return log[["cell_id", "lat", "lon"]].round(5).assign(level_dbm=(58 - log.path_loss_db - k_db).round(1))


if __name__ == "__main__":
    hand_taken_points().to_csv(RECIPES / "paper/raw/synthetic-readings.csv", index=False)
    for route, ridge in RIDGES.items():
        ground(*ridge).to_csv(RECIPES / f"paper/raw/profiles/{route}.csv", index=False)
    scanner_log().to_csv(RECIPES / "crossed-feeders/raw/synthetic-drive.csv", index=False)
    two_band_cells().to_csv(RECIPES / "two-bands/raw/cells.csv", index=False)
    two_band_drive(0, 60).to_csv(RECIPES / "two-bands/raw/synthetic-drive.csv", index=False)
    later = two_band_drive(1, 15)
    later[later.cell_id != "S2-1800"].to_csv(RECIPES / "two-bands/synthetic-later-drive.csv", index=False)

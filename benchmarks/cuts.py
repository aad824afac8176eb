"""Small campaigns: districts and patches cut at random from the public ones, and a synthetic patch.

Each function gives a name, the table of `campaigns.with_features`, and the cells.
"""

import campaigns
import numpy as np
import pandas as pd

PATCH_M = 600
METRES_PER_DEGREE = np.array([111_200, 74_600])


def district(seed):
    """The 5 to 10 sites of metro that lie nearest to one of them, with all their readings."""
    readings, cells = campaigns.metro()
    masts, count = cells.groupby("site_id")[["lat", "lon"]].first(), 5 + seed % 6
    away = masts - masts.sample(1, random_state=seed).iloc[0]
    nearest = np.hypot(away.lat, away.lon * np.cos(np.radians(masts.lat))).nsmallest(count).index
    cells = cells[cells.site_id.isin(nearest)]
    cut = campaigns.with_features(readings[readings.cell_id.isin(cells.cell_id)], cells, seed)
    return f"district {seed}, {count} sites", *cut


def patch(name, seed):
    """The readings round one of them, with the cells' azimuths and tilts withheld."""
    table, cells = campaigns.load(name)
    middle = table[table.distance < 1000].sample(1, random_state=seed).iloc[0]
    table = table[np.maximum((table.x - middle.x).abs(), (table.y - middle.y).abs()) < PATCH_M / 2]
    cells = cells.loc[cells.cell_id.isin(table.cell_id), ["cell_id", "lat", "lon", "height_m", "freq_mhz"]]
    return f"{name} {seed}, {len(cells)} cells", *campaigns.with_features(table, cells, seed)


def synthetic_patch(seed):
    """48 sectors of unstated azimuth, most on masts outside the patch, heard on its streets at two heights."""
    random, site = np.random.default_rng(seed), np.arange(48) // 3
    masts = np.exp(2j * np.pi * random.random(16)) * random.uniform(150, 1800, 16)
    street, along = random.integers(-2, 3, 250) * 130.0, random.uniform(-PATCH_M / 2, PATCH_M / 2, 250)
    spots = np.where(random.random(250) < 0.5, street + 1j * along, along + 1j * street)

    def shadowing(count):
        covariance = np.exp(-np.abs(spots[:, None] - spots) / 70)
        return random.multivariate_normal(np.zeros(len(spots)), covariance, count, method="cholesky")

    path = spots - masts[site, None]
    off_deg = (
        np.angle(path, deg=True) - (random.uniform(0, 360, 16)[site] + np.arange(48) * 120)[:, None]
    ) % 360
    pattern_db = np.minimum(12 * ((off_deg - 180) / 65) ** 2, 25) + random.normal(0, 4, (48, 1))
    surveys = []
    for height_m, at_1_km_db, slope_db, shadow_db in ((1.5, 132, 34, 7), (20.0, 115, 24, 4)):
        shadow = shadow_db * (0.6 * shadowing(1) + 0.8 * shadowing(16)[site]) + random.normal(
            0, 3, path.shape
        )
        loss_db = at_1_km_db + slope_db * np.log10(np.abs(path) / 1000) + pattern_db + shadow
        cell, spot = np.nonzero(random.random(path.shape) < 0.15)
        columns = {
            "cell_id": [f"C{n}" for n in cell],
            "rx_height_m": height_m,
            "path_loss_db": loss_db[cell, spot],
        }
        surveys.append(pd.DataFrame(columns | _degrees(spots[spot])))
    cells = pd.DataFrame({"cell_id": [f"C{n}" for n in range(48)], **_degrees(masts[site])})
    cells = cells.assign(height_m=random.uniform(20, 40, 16)[site].round(), freq_mhz=1800)
    return f"synthetic {seed}, 48 cells", *campaigns.with_features(pd.concat(surveys), cells, seed)


def _degrees(metres):
    return {"lat": 48 + metres.imag / METRES_PER_DEGREE[0], "lon": 11 + metres.real / METRES_PER_DEGREE[1]}

"""Synthetic phone logs, from three-sector masts at known places. Run this to write the manual's example."""

from pathlib import Path

import numpy as np
import pandas as pd
from pyproj import Geod

GEOD = Geod(ellps="WGS84")
AZIMUTHS = (30, 150, 270)


def place(east_m, north_m):
    """Latitude and longitude of metres from 48° N, 11° E."""
    east_m, north_m = np.broadcast_arrays(np.atleast_1d(east_m) * 1.0, north_m)
    origin = np.ones(len(east_m))
    bearing, distance = np.degrees(np.arctan2(east_m, north_m)), np.hypot(east_m, north_m)
    lon, lat, _ = GEOD.fwd(list(11 * origin), list(48 * origin), list(bearing), list(distance))
    return np.array(lat), np.array(lon)


def miss_m(row, east_m, north_m):
    lat, lon = place(east_m, north_m)
    return GEOD.inv(lon[0], lat[0], row["lon"], row["lat"])[2]


def streets(west=-900, east=900, south=-900, north=900, block_m=200, step_m=40):
    """Metres east and north along a grid of streets."""
    along = [(x, y) for y in range(south, north + 1, block_m) for x in range(west, east + 1, step_m)]
    across = [(x, y) for x in range(west, east + 1, block_m) for y in range(south, north + 1, step_m)]
    return np.array(along + across, float).T


def phone_log(masts=((0, 0),), route=None, seed=0, timing=False):
    """The strongest cell at each place: 35 dB a decade, 65° sectors, and 6 dB of shadowing in 100 m squares."""
    random = np.random.default_rng(seed)
    x, y = streets() if route is None else route
    square = pd.factorize(x // 100 * 1000 + y // 100)[0]
    heard = []
    for site, (east, north) in enumerate(masts, 1):
        distance, bearing = np.hypot(x - east, y - north), np.degrees(np.arctan2(x - east, y - north))
        shadow = random.normal(0, 6, square.max() + 1)[square]
        for sector, azimuth in enumerate(AZIMUTHS, 1):
            pattern = np.minimum(12 * (((bearing - azimuth + 180) % 360 - 180) / 65) ** 2, 25)
            rsrp = -95 - 35 * np.log10(np.hypot(distance, 50) / 1000) - pattern + shadow
            cell = {"cell_id": f"S{site}-{sector}", "site_id": f"S{site}", "pci": 3 * site + sector}
            cell["rsrp"] = np.round(rsrp + random.normal(0, 2, len(x))).clip(-140, -44)
            if timing:
                cell["timing_advance"] = np.round((distance + random.exponential(30, len(x))) / 78.07)
            heard.append(pd.DataFrame(cell))
    log = pd.concat(heard).sort_values("rsrp", kind="stable").groupby(level=0).last()
    lat, lon = place(x, y)
    return log.assign(lat=lat.round(6), lon=lon.round(6), technology="LTE", channel=1300)


if __name__ == "__main__":
    example = phone_log([(-500, 250), (450, -150)], streets(-1200, 1200, -600, 600, 400), timing=True)
    example.to_csv(Path(__file__).parents[1] / "examples/phone-log/raw/synthetic-drive.csv", index=False)

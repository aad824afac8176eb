"""Synthetic logs that miss weak readings, with a known slope, built without fieldfit."""

import numpy as np
import pandas as pd

from synthetic import GEOD, cost231, network, sector, shadowing

EIRP_DBM = 55.0


def true_loss(distance_m, slope_db):
    """COST-231 Hata at 500 m, with this slope in dB a decade."""
    return cost231(500) + slope_db * np.log10(np.asarray(distance_m) / 500)


def scanner(slope_db, seed, places=2500, sites=6, eirp_dbm=EIRP_DBM):
    """Every cell of some three-sector sites at every place. Some shadowing is common, some the site's."""
    random, cells = np.random.default_rng(seed), network(sites, (0, 120, 240), eirp_dbm=eirp_dbm)
    lat = random.uniform(cells.lat.min() - 0.006, cells.lat.max() + 0.006, places)
    lon = random.uniform(cells.lon.min() - 0.009, cells.lon.max() + 0.009, places)
    common_db, parts = shadowing(lat, lon, 4, 30, 100 * seed), []
    site_db = [shadowing(lat, lon, 6, 30, 100 * seed + 1 + site) for site in range(sites)]
    for cell in cells.itertuples():
        bearing, _, distance = GEOD.inv(np.full(places, cell.lon), np.full(places, cell.lat), lon, lat)
        loss = true_loss(distance, slope_db) + sector(bearing - cell.azimuth_deg)
        loss += common_db + site_db[cell.Index // 3] + random.normal(0, 3, places)
        parts.append(
            pd.DataFrame({"cell_id": cell.cell_id, "lat": lat, "lon": lon, "level_dbm": cell.eirp_dbm - loss})
        )
    return cells, pd.concat(parts, ignore_index=True)


def serving_cells(slope_db, seed, **size):
    """The strongest cell at each place."""
    cells, readings = scanner(slope_db, seed, **size)
    return cells, readings.loc[readings.groupby(["lat", "lon"]).level_dbm.idxmax()]


def lost_packets(slope_db, seed, softness_db=2.0, count=4000):
    """One gateway, from 0.1 to 6 km. Half of the packets are lost at the median level at 1.5 km."""
    random, cells = np.random.default_rng(seed), network(eirp_dbm=EIRP_DBM)
    distance, bearing = 100 * 60 ** random.random(count), random.uniform(0, 360, count)
    lon, lat, _ = GEOD.fwd(np.full(count, cells.lon[0]), np.full(count, cells.lat[0]), bearing, distance)
    loss = true_loss(distance, slope_db) + shadowing(lat, lon, 4, 30, seed) + random.normal(0, 7, count)
    heard = loss + random.normal(0, softness_db, count) < true_loss(1500, slope_db)
    readings = pd.DataFrame(
        {"cell_id": cells.cell_id[0], "lat": lat, "lon": lon, "level_dbm": EIRP_DBM - loss}
    )
    return cells, readings[heard]

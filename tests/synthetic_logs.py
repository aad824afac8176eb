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


KINDS = ("complete", "stuck", "lost", "serving")


class Town:
    """A seeded network of 4 to 50 cells, whose true level is known everywhere, and a drive along its streets."""

    def __init__(self, seed):
        random = self.random = np.random.default_rng(seed)
        sites, sectors = [(4, 1), (3, 3), (7, 1), (6, 3), (16, 3), (2, 3), (25, 1), (9, 3)][seed % 8]
        self.seed, self.slope_db, self.k_db = seed, random.uniform(30, 42), random.uniform(-6, 6)
        self.sigma_db, self.range_m = random.uniform(5.5, 8), random.uniform(50, 150)
        across, spacing_m = int(np.ceil(sites**0.5)), random.uniform(500, 1100)
        grid = np.array([complex(*divmod(site, across)) for site in range(sites)])
        masts = spacing_m * (grid + random.uniform(-0.2, 0.2, (sites, 2)) @ [1, 1j]).repeat(sectors)
        azimuth = random.uniform(0, 120, sites).repeat(sectors) + 120 * (np.arange(len(masts)) % 3)
        self.cells = pd.DataFrame(
            {"cell_id": [f"C{n}" for n in range(len(masts))], "site_id": np.arange(len(masts)) // sectors}
            | _degrees(masts)
            | {"height_m": 30.0, "freq_mhz": 1800.0, "eirp_dbm": EIRP_DBM}
            | {"azimuth_deg": azimuth if sectors > 1 else np.nan}
        )
        self.corner = complex(masts.real.min(), masts.imag.min()) - 0.6 * spacing_m * (1 + 1j)
        self.size = complex(np.ptp(masts.real), np.ptp(masts.imag)) + 1.2 * spacing_m * (1 + 1j)

    def anywhere(self, count):
        """Every cell's level at random places."""
        return self._levels(self.random.random((count, 2)) @ [self.size.real, 1j * self.size.imag])

    def drive(self, count=1500):
        """Every cell's level along six streets each way."""
        along = np.tile(np.linspace(0, 1, count // 12), 12)
        street = self.random.uniform(0, 1, 12).repeat(count // 12)
        east, north = np.where(np.arange(len(along)) < len(along) / 2, (along, street), (street, along))
        return self._levels(east * self.size.real + 1j * north * self.size.imag)

    def log(self, kind):
        """The drive as a survey of this kind logs it. A floor takes the weakest 40 % of the three best cells."""
        readings = self.drive()
        rank = readings.groupby(["lat", "lon"]).level_dbm.rank(ascending=False)
        floor_dbm = readings.level_dbm[rank <= 3].quantile(0.4).round()
        if kind == "serving":
            return readings[rank == 1]
        if kind == "lost":
            return readings[readings.level_dbm + self.random.normal(0, 3, len(readings)) > floor_dbm]
        readings = readings.sample(min(len(readings), 4000), random_state=0)
        return readings.assign(level_dbm=readings.level_dbm.clip(floor_dbm if kind == "stuck" else None))

    def _levels(self, metres):
        lat, lon = _degrees(self.corner + metres).values()

        def shadow_db(number):
            return shadowing(lat, lon, self.sigma_db, self.range_m, 1000 * self.seed + number)

        common_db, parts = shadow_db(0), []
        for site, sectors in self.cells.groupby("site_id"):
            site_db = self.k_db + 0.6 * common_db + 0.8 * shadow_db(1 + site)
            for cell in sectors.itertuples():
                bearing, _, distance = GEOD.inv(*np.broadcast_arrays(cell.lon, cell.lat, lon, lat))
                loss = true_loss(distance, self.slope_db) + np.nan_to_num(sector(bearing - cell.azimuth_deg))
                level = EIRP_DBM - loss - site_db - self.random.normal(0, 2.5, len(lat))
                own = pd.DataFrame({"cell_id": cell.cell_id, "lat": lat, "lon": lon, "level_dbm": level})
                parts.append(own.assign(true_m=distance))
        every = pd.concat(parts, ignore_index=True)
        return every[every.groupby(["lat", "lon"]).true_m.transform("min") > 30].drop(columns="true_m")


def _degrees(metres):
    return {"lat": 48 + metres.imag / 111_200, "lon": 11 + metres.real / 74_600}

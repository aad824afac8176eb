"""Seeded three-sector networks with tilts, PCIs and planted faults, whose true levels are known everywhere."""

import numpy as np
import pandas as pd

from synthetic import cost231, sector, shadowing

EIRP_DBM, NOISE_DBM = 30.0, -122.0


def degrees(metres):
    return {"lat": 48 + metres.imag / 111_200, "lon": 11 + metres.real / 74_600}


class Network:
    """Sites on a jittered hexagonal grid. `cells` is the table as stated, and `truth` as built."""

    def __init__(self, seed, *faults, across=4):
        random = self.random = np.random.default_rng(seed)
        self.seed, self.spacing_m = seed, random.uniform(500, 1000)
        self.sigma_db, self.range_m = random.uniform(5.5, 8), random.uniform(50, 120)
        self.tilt_weight, self.slope_db = random.uniform(0.3, 1), random.uniform(-3, 5)
        row, column = np.divmod(np.arange(across**2), across)
        grid = column + row % 2 / 2 + 0.866j * row + random.uniform(-0.15, 0.15, (across**2, 2)) @ [1, 1j]
        self.masts, site = (self.spacing_m * grid).repeat(3), np.arange(across**2).repeat(3)
        facing = np.arange(len(site)) % 3
        self.cells = pd.DataFrame(
            {"cell_id": [f"S{s}{'ABC'[f]}" for s, f in zip(site, facing, strict=True)], "site_id": site}
            | degrees(self.masts)
            | {"height_m": random.uniform(25, 35, across**2).round().repeat(3), "freq_mhz": 1800.0}
            | {"azimuth_deg": (30 + 120 * facing + random.normal(0, 12, len(site))).round() % 360}
            | {
                "tilt_deg": random.integers(6, 10, len(site)) * 1.0,
                "technology": "LTE",
                "pci": 3 * site + facing,
            }
            | {"eirp_dbm": EIRP_DBM}
        )
        self.size = self.spacing_m * complex(across - 0.5, 0.866 * (across - 1))
        self.extra_db, self.faulty = np.zeros(len(site)), {}
        self.truth = self.cells.copy()
        for fault in faults:
            self.plant(fault)

    def plant(self, fault):
        """On a cell that faces into the network, at a site that has no overshooter."""
        ahead = np.exp(1j * np.radians(90 - self.cells.azimuth_deg.to_numpy()))
        far = self.masts + (1.6 if fault == "overshoot" else 0.6) * self.spacing_m * ahead
        is_inside = (np.abs(far.real / self.size.real - 0.5) < 0.4) & (
            np.abs(far.imag / self.size.imag - 0.5) < 0.4
        )
        is_inside &= self.extra_db.reshape(-1, 3).sum(axis=1).repeat(3) == 0
        own = self.random.choice(np.flatnonzero(is_inside))
        sibling, other = own - own % 3 + (own + 1) % 3, None
        if fault == "overshoot":
            for table in (self.cells, self.truth):
                table.loc[own, ["height_m", "tilt_deg"]] = 50.0, 0.0
            self.extra_db[own] = 5
        elif fault == "swapped-sectors":
            other = sibling
            self.truth.loc[[own, other], "azimuth_deg"] = self.cells.azimuth_deg[[other, own]].to_numpy()
        elif fault == "pci-mod3":
            other = sibling
            self.cells.loc[other, "pci"] = 300 + self.cells.pci[own] % 3
        else:
            levels = self.levels(self.anywhere(4000))
            near = levels > levels.max(axis=1, keepdims=True) - 6
            overlap, site = near.T @ (near * 1), np.arange(len(ahead)) // 3
            other = np.argmax(overlap[own] * (site != site[own]))
            if fault == "pci-confusion":
                # Of that cell's neighbours, the two that border on it most and do not meet.
                is_apart = (overlap == 0) & (site != site[:, None])
                border = np.minimum.outer(overlap[own], overlap[own]) * is_apart
                own, other = np.unravel_index(border.argmax(), border.shape)
            self.cells.loc[other, "pci"] = self.cells.pci[own]
        self.faulty[fault] = {self.cells.cell_id[row] for row in (own, other) if row is not None}

    def anywhere(self, count):
        return self.random.random((count, 2)) @ [self.size.real, 1j * self.size.imag]

    def levels(self, at, cells=None, masts=None, first_field=1):
        """(places, cells), without fading; and without the sites' own shadowing if `first_field` is None."""
        cells, masts = self.truth if cells is None else cells, self.masts if masts is None else masts
        lat, lon = degrees(at).values()

        def shadow_db(number):
            return shadowing(lat, lon, self.sigma_db, self.range_m, 10_000 * self.seed + number)

        apart = at[:, None] - masts
        distance_m, height_m = np.maximum(np.abs(apart), 20), cells.height_m.to_numpy()
        loss_db = cost231(distance_m, height_m) + self.slope_db * np.log10(distance_m / 500)
        loss_db += np.nan_to_num(sector(90 - np.degrees(np.angle(apart)) - cells.azimuth_deg.to_numpy()))
        below_deg = np.degrees(np.arctan2(height_m - 1.5, distance_m)) - cells.tilt_deg.to_numpy()
        loss_db += self.tilt_weight * np.minimum(12 * (below_deg / 10) ** 2, 20)
        loss_db += 0.6 * shadow_db(0)[:, None]
        for site in range(len(cells) // 3 if first_field else 0):
            loss_db[:, 3 * site : 3 * site + 3] += 0.8 * shadow_db(first_field + site)[:, None]
        return EIRP_DBM + (self.extra_db if len(cells) == len(self.extra_db) else 0) - loss_db

    def sinr_db(self, levels_dbm, load=0.5):
        power = 10 ** (levels_dbm / 10)
        best = power.max(axis=1)
        return -10 * np.log10((load * (power.sum(axis=1) - best) + 10 ** (NOISE_DBM / 10)) / best + 1e-3)

    def drive(self, heard=1, streets=10, step_m=35):
        """Along so many streets each way, the `heard` strongest cells at each place. The server has its SINR."""
        across = (np.arange(streets) + self.random.uniform(0.2, 0.8, streets)) / streets
        east, north = np.arange(0, self.size.real, step_m), np.arange(0, self.size.imag, step_m)
        at = np.r_[
            (east + 1j * self.size.imag * across[:, None]).ravel(),
            (1j * north + self.size.real * across[:, None]).ravel(),
        ]
        at = at[np.abs(at[:, None] - self.masts).min(axis=1) > 30]
        true_dbm = self.levels(at)
        level_dbm = true_dbm + self.random.normal(0, 2, true_dbm.shape)
        cell = np.argsort(-level_dbm, axis=1)[:, :heard]
        sinr_db = np.where(np.arange(heard) == 0, self.sinr_db(true_dbm)[:, None], np.nan)
        return pd.DataFrame(
            degrees(at.repeat(heard))
            | {"cell_id": self.cells.cell_id.to_numpy()[cell.ravel()]}
            | {"level_dbm": np.take_along_axis(level_dbm, cell, 1).ravel().round(1)}
            | {"sinr_db": (sinr_db.ravel() + self.random.normal(0, 1, cell.size)).round(1)}
        )


def example():
    """The network of examples/optimise, and its files: the later drive is after the overshooter was tilted down."""
    network = Network(4, "overshoot", "pci-mod3", across=3)
    cells = network.cells.drop(columns="eirp_dbm").assign(rs_power_dbm=EIRP_DBM - 17, gain_dbi=17.0)
    files = {"raw/cells.csv": cells, "raw/drive.csv": network.drive(streets=8, step_m=30)}
    mended = Network(4, "overshoot", "pci-mod3", across=3)
    mended.extra_db[:], mended.truth["tilt_deg"] = 0, mended.truth.tilt_deg.replace(0.0, 6.0)
    files["later-drive.csv"] = mended.drive(streets=8, step_m=30)
    return network, {
        name: table.round({"lat": 6, "lon": 6}).rename(columns={"level_dbm": "rsrp"})
        for name, table in files.items()
    }

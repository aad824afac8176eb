"""Which cell a reading is of: by id, by PCI or BCCH with channel, or by frequency."""

from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import pandas as pd

from fieldfit.arrays import Bools, Floats, Ints, column
from fieldfit.bands import TECHNOLOGIES
from fieldfit.geo import wrap_deg
from fieldfit.points.paths import Network
from fieldfit.points.set_aside import Why

_CHANNEL_MHZ = {"GSM": 0.2, "UMTS": 5.0}
NARROWEST_CHANNEL_MHZ = 0.2
# Cell tables often give a band's name for its frequency: 900 for 947.
_SAME_BAND = 0.1


@dataclass(frozen=True)
class Matcher:
    """The cell table as arrays. A channel's width is NaN where neither it nor the technology is given."""

    rows: dict[str, int]
    freq_mhz: Floats
    width_mhz: Floats
    channel: Floats
    pci: Floats
    x_m: Floats
    y_m: Floats
    azimuth_deg: Floats
    technology: np.ndarray

    @classmethod
    def of(cls, network: Network) -> "Matcher":
        cells, nowhere = network.cells, np.full(len(network.cells), np.nan)
        x_m, y_m = network.plane.to_xy(cells["lat"], cells["lon"]) if network.plane else (nowhere, nowhere)
        width = column(cells, "bandwidth_mhz", cells["technology"].map(_CHANNEL_MHZ).astype(float))
        freq, channel, pci, azimuth = (
            column(cells, n) for n in ("freq_mhz", "channel", "pci", "azimuth_deg")
        )
        rows = {name: row for row, name in enumerate(cells["cell_id"])}
        return cls(
            rows,
            freq,
            width,
            channel,
            pci,
            x_m,
            y_m,
            azimuth,
            cells["technology"].to_numpy(object, na_value=""),
        )

    def by_id(self, table: pd.DataFrame) -> tuple[Ints, Bools]:
        """Each reading's row in the cell table, or −1; and whether it names a cell at all."""
        if "cell_id" not in table:
            return np.full(len(table), -1), np.zeros(len(table), bool)
        ids = table["cell_id"].astype("category").array
        return np.array([*(self.rows.get(name, -1) for name in ids.categories), -1])[
            ids.codes
        ], ids.codes >= 0

    def match(self, table: pd.DataFrame, x_m: Floats, y_m: Floats) -> tuple[Ints, np.ndarray]:
        """The cell of each reading, or −1 and the reason."""
        cell, named = self.by_id(table)
        why = np.zeros(len(table), np.int8)
        keys = {name: column(table, name) for name in ("pci", "channel", "freq_mhz", "fmin_mhz", "fmax_mhz")}
        if any(name in table for name in ("freq_mhz", "fmin_mhz")):
            why[(cell >= 0) & self._elsewhere(cell, keys)] = Why.OTHER_FREQUENCY
        technology = np.full(len(table), "", object)
        if "technology" in table:
            technology = table["technology"].to_numpy(object, na_value="")
            why[(cell >= 0) & ~_may_be(self.technology[cell], technology)] = Why.OTHER_TECHNOLOGY
        rest = np.flatnonzero(cell < 0)
        if not len(rest):
            return cell, why
        signals = pd.DataFrame({**keys, "named": named, "technology": technology}).iloc[rest].fillna(-1.0)
        for signal, members in signals.groupby(list(signals)).indices.items():
            rows = rest[members]
            candidates, failure = self._candidates(*cast(tuple[Any, ...], signal))
            own = _may_be(self.technology[candidates], technology[rows[0]])
            candidates, failure = candidates[own], Why.OTHER_TECHNOLOGY if len(candidates) else failure
            cell[rows] = self.nearest(candidates, x_m[rows], y_m[rows])
            why[rows[cell[rows] < 0]] = Why.SEVERAL_CELLS if len(candidates) else failure
        return cell, why

    def _elsewhere(self, cell: Ints, keys: dict[str, Floats]) -> Bools:
        own = self.freq_mhz[cell]
        outside = np.maximum(keys["fmin_mhz"] - own, own - keys["fmax_mhz"])
        # A band that holds any listed carrier is taken exactly: it may be another cell's.
        listed = np.sort(self.freq_mhz)
        holds = np.searchsorted(listed, keys["fmax_mhz"], "right") > np.searchsorted(listed, keys["fmin_mhz"])
        nominal = (own % 50 == 0) & ~holds
        in_band = outside <= np.where(nominal, _SAME_BAND * own, 0)
        return np.where(np.isnan(outside), np.abs(keys["freq_mhz"] - own) > _SAME_BAND * own, ~in_band)

    def _candidates(
        self, pci: float, channel: float, freq: float, fmin: float, fmax: float, named: bool, technology: str
    ) -> tuple[Ints, Why]:
        """The cells that a signal could be of (−1 stands for "not given"), and what to say if there are none."""
        on_channel = np.abs(self.freq_mhz - freq) < np.fmax(self.width_mhz, NARROWEST_CHANNEL_MHZ) / 2
        if channel >= 0:
            on_channel = np.where(np.isnan(self.channel), on_channel, self.channel == channel)
        if technology == "GSM" and channel >= 0:
            fits = on_channel & ((self.pci == pci) | np.isnan(self.pci) | (pci < 0))
            return np.flatnonzero(fits), Why.UNKNOWN_ID if named else Why.NO_CELL_THERE
        if pci >= 0:
            fits = (self.pci == pci) & (on_channel | (channel < 0 and freq < 0))
            return np.flatnonzero(fits), Why.UNKNOWN_ID if named else Why.UNKNOWN_PCI
        if named:
            # A frequency is shared by many cells, and this reading says that it is of none of ours.
            return np.array([], int), Why.UNKNOWN_ID
        if fmin >= 0:
            on_channel = (self.freq_mhz >= fmin) & (self.freq_mhz <= fmax)
        elif freq < 0 and channel < 0:
            return np.arange(int(len(self.rows) == 1)), Why.NOTHING_TO_MATCH
        if len(np.unique(self.freq_mhz[on_channel])) > 1:
            return np.array([], int), Why.SEVERAL_CELLS
        return np.flatnonzero(on_channel), Why.NO_CELL_THERE

    def nearest(self, candidates: Ints, x_m: Floats, y_m: Floats) -> Ints:
        """The nearest candidate, and of those on one mast the one that faces the point; −1 if there is no telling."""
        if len(candidates) <= 1:
            return np.full(len(x_m), candidates[0] if len(candidates) else -1)
        best, least, tied = np.full(len(x_m), -1), np.full(len(x_m), np.inf), np.zeros(len(x_m), bool)
        for cell in candidates:
            east, north = x_m - self.x_m[cell], y_m - self.y_m[cell]
            turned = np.nan_to_num(
                np.abs(wrap_deg(np.degrees(np.arctan2(east, north)) - self.azimuth_deg[cell]))
            )
            # A degree counts as a quarter of a metre: it decides between sectors, and hardly between sites.
            cost = np.hypot(east, north) + turned / 4
            tied = np.where(cost < least, False, tied | (cost == least))
            best, least = np.where(cost < least, cell, best), np.fmin(cost, least)
        return np.where(tied, -1, best)


def _may_be(listed: np.ndarray, measured: np.ndarray | str) -> Bools:
    """Whether a cell of the listed technology can have sent a signal. Only the cellular ones have fixed names."""
    return np.asarray(
        (listed == measured) | ~np.isin(listed, TECHNOLOGIES) | ~np.isin(measured, TECHNOLOGIES), bool
    )

"""The cells that share a carrier, and so interfere with each other, and their levels at a place."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fieldfit.arrays import Bools, Floats, Ints, floats
from fieldfit.points.paths import Network
from fieldfit.terrain.map_grid import Candidates

# The strongest cell and the ring round it. Further ones add under 1 dB of interference.
_CELLS_TRIED = 9
# A receiver's own errors keep its SINR under about this.
BEST_SINR_DB = 30.0


def carriers(cells: pd.DataFrame) -> Ints:
    """A number for each cell's carrier. A technology or channel that only some cells state tells none apart."""
    keys = cells.reindex(columns=["technology", "channel"]).assign(freq_mhz=cells["freq_mhz"].round(1))
    stated = keys.groupby("freq_mhz")[["technology", "channel"]].transform("first")
    return np.asarray(keys.fillna(stated).groupby(list(keys), dropna=False, sort=False).ngroup(), np.int64)


def likeliest_cells(network: Network, members: Bools, points: pd.DataFrame) -> Ints:
    """For each point, those of the `members` on its cell's carrier that may be strongest, padded with −1."""
    cells, carrier = network.cells, carriers(network.cells)
    found, own = np.full((len(points), _CELLS_TRIED), -1), carrier[points["cell"]]
    placed = points["lat"].notna().to_numpy()
    for number in np.unique(own[placed]):
        rows, among = placed & (own == number), cells[members & (carrier == number) & cells["lat"].notna()]
        if len(among) and network.plane:
            near = Candidates(among, network.plane, math.inf, _CELLS_TRIED)
            chosen = near.at(floats(points["lat"])[rows], floats(points["lon"])[rows])[1]
            found[rows, : chosen.shape[1]] = among.index.to_numpy()[chosen]
    return found


@dataclass(frozen=True)
class CarrierLevels:
    """For each place, some cells of one carrier and their levels, as (places, cells). NaN stands for no cell."""

    cell: Ints
    level_dbm: Floats

    @property
    def strongest(self) -> Ints:
        return np.nan_to_num(self.level_dbm, nan=-np.inf).argmax(axis=1)

    def of(self, chosen: Ints) -> tuple[Ints, Floats, Floats]:
        """The cell in one column at each place, its level, and the sum of the others' in dBm."""
        places, power = np.arange(len(chosen)), np.nan_to_num(10 ** (self.level_dbm / 10))
        power[places, chosen] = 0
        others_dbm = 10 * np.log10(np.maximum(power.sum(axis=1), 1e-30))
        return self.cell[places, chosen], self.level_dbm[places, chosen], others_dbm

    @property
    def sir_db(self) -> Floats:
        """The strongest cell over the sum of the rest, as if all sent at full load."""
        _, level_dbm, others_dbm = self.of(self.strongest)
        return np.minimum(level_dbm - others_dbm, BEST_SINR_DB)

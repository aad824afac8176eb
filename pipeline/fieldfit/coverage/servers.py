"""The best server at each pixel of a map, before and after a change of cells."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from threadpoolctl import threadpool_limits

from fieldfit.arrays import Bools, Floats, Ints, column, floats
from fieldfit.calibration.model.carriers import CarrierLevels, carriers
from fieldfit.calibration.model.tuned import RANGE_COLUMNS, TunedModel
from fieldfit.coverage.changes import NEW, ORIGIN, SWITCHED_OFF, origins, without_changes
from fieldfit.geo import LocalPlane
from fieldfit.terrain.map_grid import Candidates

# What is kept of each prediction, and of each pixel with its server.
LAYERS = ("level_dbm", "sigma_db", "terrain_missing", "distance_m", "server", "low_dbm", "high_dbm")
# A pixel also has its server's SINR; or, by a model that knows none, the ratio of signal to interference.
PIXEL_LAYERS = len(LAYERS) + 1


@dataclass(frozen=True)
class _State:
    """The cells on one side of a change, a row for each on the map; `exists` is false for one not yet built."""

    model: TunedModel
    cells: pd.DataFrame
    exists: Bools
    candidates: Candidates

    @classmethod
    def of(cls, model: TunedModel, cells: pd.DataFrame, plane: LocalPlane, tried: int) -> "_State":
        exists = cells["lat"].notna().to_numpy()
        return cls(model, cells, exists, Candidates(cells[exists], plane, math.inf, tried))

    def chosen(self, lat: Floats, lon: Floats) -> Ints:
        return np.flatnonzero(self.exists)[self.candidates.at(lat, lon)[1]]


class Servers:
    """Predicts only the few cells that can matter at a pixel, and an unchanged cell once for both maps."""

    def __init__(
        self,
        model: TunedModel,
        cells: pd.DataFrame,
        plane: LocalPlane,
        tried: int,
        fill_terrain: bool,
        planning: bool = False,
    ) -> None:
        self._plane, self._fill_terrain, self._planning = plane, fill_terrain, planning
        is_off = cells.reindex(columns=[SWITCHED_OFF])[SWITCHED_OFF].notna().to_numpy()
        self._changed = (origins(cells) != cells.index) | is_off
        self._states = [_State.of(model, cells.assign(lat=cells["lat"].mask(is_off)), plane, tried)]
        if ORIGIN in cells and (origins(cells) != NEW).any():
            tuned = without_changes(model)
            before = tuned.cells.reindex(origins(cells)).set_axis(cells.index)
            # A power that is only now stated is no change.
            before = before.fillna({"reference_dbm": cells["reference_dbm"]})
            if before["lat"].count():
                self._states.append(_State.of(tuned, before, plane, tried))
        masts = pd.concat([state.cells[state.exists] for state in self._states])
        self._masts = KDTree(np.column_stack(plane.to_xy(masts["lat"], masts["lon"])))

    @property
    def maps(self) -> int:
        """Two where there is a state before the change."""
        return len(self._states)

    def nearest_m(self, lat: Floats, lon: Floats) -> Floats:
        """The distance to the nearest mast, before or after."""
        return floats(self._masts.query(np.stack(self._plane.to_xy(lat, lon), axis=-1))[0])

    def at(self, lat: Floats, lon: Floats) -> Floats:
        """The `PIXEL_LAYERS` of the strongest cell at each place, as (maps, layers, places): after, then before.

        Both maps try the same cells, so that the choice of cells makes no difference between them.
        """
        chosen = [state.chosen(lat, lon) for state in self._states]
        # Cell by cell, so that paths from one mast can share their terrain profiles.
        pairs, back = np.unique(
            np.hstack(chosen) * len(lat) + np.arange(len(lat))[:, None], return_inverse=True
        )
        (cell, place), back = np.divmod(pairs, len(lat)), back.reshape(len(lat), -1)
        found, best, tried, likeliest = np.empty((len(LAYERS), len(pairs))), [], [], 0
        for number, state in enumerate(self._states):
            fresh = self._changed[cell] | (number == 0)
            found[:, fresh] = np.nan
            if (rows := fresh & state.exists[cell]).any():
                found[:, rows] = self._predicted(state, cell[rows], lat[place[rows]], lon[place[rows]])
            best.append(self._strongest(found[:, back], likeliest))
            tried.append(found[0, back])
            likeliest += chosen[number].shape[1]
        # Only the map after a change shows it.
        ratios_db = np.full((self.maps, 1, len(lat)), np.nan)
        ratios_db[0, 0] = self._ratio_db(lat, lon, cell[back], tried, best[0][4])
        return np.concatenate([best, ratios_db], axis=1)

    def _ratio_db(
        self, lat: Floats, lon: Floats, cell: Ints, levels_dbm: list[Floats], server: Floats
    ) -> Floats:
        """`cell` are those tried at each place, perhaps twice, and `levels_dbm` has their levels on each map."""
        model, cells = self._states[0].model, self._states[0].cells
        carrier, rows = carriers(model.network.cells)[cells.index], cells.index.to_numpy()[cell]
        counts = carrier[cell] == carrier[np.nan_to_num(server).astype(np.int64), None]
        counts &= ~np.tril(cell[:, :, None] == cell[:, None, :], -1).any(axis=2)
        now = CarrierLevels(rows, np.where(counts, levels_dbm[0], np.nan))
        if model.sinr is None or self._planning:
            return now.sir_db
        was = CarrierLevels(origins(model.network.cells)[rows], np.where(counts, levels_dbm[-1], np.nan))
        return model.sinr.predict(
            model.network, pd.DataFrame({"lat": lat, "lon": lon}), now.strongest, now, was
        )

    def _predicted(self, state: _State, cell: Ints, lat: Floats, lon: Floats) -> list[Floats]:
        cells = state.cells[["cell_id", "lat", "lon", "reference_dbm"]].iloc[cell]
        # The matrices are small, so more threads only wait for each other.
        with threadpool_limits(1):
            found = state.model.losses(
                pd.DataFrame({"cell_id": cells["cell_id"].array, "lat": lat, "lon": lon}), self._planning
            )
        apart_m = np.subtract(self._plane.to_xy(lat, lon), self._plane.to_xy(cells["lat"], cells["lon"]))
        level_dbm = floats(cells["reference_dbm"]) - floats(found["predicted_path_loss_db"])
        rest = (found["sigma_db"], found["terrain_missing"], np.hypot(*apart_m), cell)
        ends_db = (column(found, name, found["predicted_path_loss_db"]) for name in RANGE_COLUMNS[1::-1])
        return [level_dbm, *map(floats, rest), *(floats(cells["reference_dbm"]) - own for own in ends_db)]

    def _strongest(self, tried: Floats, likeliest: int) -> Floats:
        level_dbm, missing = tried[0], tried[2] == 1
        if not self._fill_terrain:
            # Without the likeliest server, a distant cell would win and the level would be far too low.
            level_dbm[missing | missing[:, [likeliest]]] = np.nan
        strongest = np.nan_to_num(level_dbm, nan=-np.inf).argmax(axis=1)
        blank = np.isnan(level_dbm).all(axis=1)
        best = tried[:, np.arange(len(strongest)), np.where(blank, likeliest, strongest)]
        # At either end of a tilt's range, another cell may be the strongest.
        best[-2:] = np.fmax.reduce(tried[-2:] + 0 * level_dbm, axis=2)
        best[np.ix_([1, 3, 4], blank)] = np.nan
        return best

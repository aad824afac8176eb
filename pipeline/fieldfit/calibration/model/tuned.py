"""The tuned model: what a calibration leaves behind, and what `predict` applies."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from fieldfit import schemas
from fieldfit.arrays import Bools, Floats, Ints, column, floats
from fieldfit.calibration.groups import group_named, is_its_one_group
from fieldfit.calibration.model.carriers import CarrierLevels, likeliest_cells
from fieldfit.calibration.model.estimates import Estimate, FittedParts
from fieldfit.calibration.model.sinr import SinrModel
from fieldfit.calibration.observation.rivals import powers_dbm
from fieldfit.calibration.verdict import Verdict
from fieldfit.errors import InputError
from fieldfit.geo import LocalPlane
from fieldfit.notices import Notice, warned

if TYPE_CHECKING:
    from fieldfit.terrain import Terrain

_ROWS_AT_ONCE = 50_000
# The ends of a prediction's range, where a change of tilt gives it one.
RANGE_COLUMNS = tuple(
    f"predicted_{name}"
    for name in ("path_loss_low_db", "path_loss_high_db", "level_low_dbm", "level_high_dbm")
)


@dataclass(frozen=True)
class TunedModel(FittedParts):
    """The map model (its formulas for measured cells and for new ones), the planning model, and the cells.

    Get one from `load_model`. Its public parts are `name`, `tuning`, `cells`, `predict`, `planning`, `verdict`,
    `map_verdict` and `observation`.
    """

    sinr: SinrModel | None = None

    @property
    def name(self) -> str:
        return self.formula.model

    @property
    def tuning(self) -> str:
        return self.formula.tuning

    @property
    def cells(self) -> pd.DataFrame:
        return self.network.cells[self.network.cells["cell_id"].notna()]

    @property
    def plane(self) -> LocalPlane | None:
        return self.network.plane

    @property
    def rx_height_m(self) -> float:
        return self.network.rx_height_m

    @property
    def is_kriged(self) -> bool:
        return bool(self.field or self.true_field)

    @property
    def map_warnings(self) -> tuple[Notice, ...]:
        """The map model's verdict as its results repeat it, and the planning model's, which it rests on in part."""
        if self.survey is None:
            return self.verdict.warnings
        where = (
            "off the driven ground" if self.observation == "complete" else "wherever the log misses a cell"
        )
        others = tuple(reason for reason in self.verdict.reasons if reason not in self.map_verdict.reasons)
        lead = [f"The map model rests on the planning model {where}."] if others else []
        return (*self.map_verdict.warnings, *warned("verdict", lead), *Verdict(not others, others).warnings)

    @cached_property
    def terrain(self) -> "Terrain | None":
        return self.open_terrain()

    def only_group(self, name: str) -> Self:
        """This model without the cells of the other groups. A model with one group has no other to choose."""
        if not self.groups:
            if not is_its_one_group(name, self.network.cells[self.network.cells["measured"]]):
                raise InputError(f"the model has no group '{name}': it was tuned as one, so name none")
            return self
        own, cells = self.of_group(name), self.network.cells
        others = self.cell_groups.ne(str(own.group)) & (
            self.cell_groups.notna() | ~group_named(self.groups, name).may_hold(cells)
        )
        return replace(
            own, network=replace(self.network, cells=cells.assign(cell_id=cells["cell_id"].mask(others)))
        )

    @property
    def ungrouped(self) -> list[str]:
        """Where there are several groups, the cells that are in none, or might be in several."""
        return list(self.cells["cell_id"][self.cell_groups[self.cells.index].isna()]) if self.groups else []

    def for_maps(self, rays_around: int) -> "TunedModel":
        """This model, with neighbouring pixels sharing their terrain profiles."""
        return replace(self, open_terrain=lambda: self.terrain and self.terrain.with_shared_rays(rays_around))

    def predict(self, points: pd.DataFrame, planning: bool = False, as_logged: bool = False) -> pd.DataFrame:
        """Predict at points that have `cell_id`, and `lat` and `lon` or `distance_m`.

        The map model answers, or with `planning` the planning model, which takes every cell as new. Either gives the
        true loss, or with `as_logged` the mean that such a survey would log there, where it logs that cell.

        The result has the points' index and `predicted_path_loss_db` (the antenna pattern included), `sigma_db`
        (of one reading), `predicted_level_dbm` (NaN where the power is unknown), `new_cell`, `extrapolated`,
        `new_height` and `terrain_missing`; after a change of tilt, also the `RANGE_COLUMNS`. Where the campaign
        measured SINR, the map model adds `predicted_sinr_db`, for the row's cell as the server.
        A point with neither a usable position nor a distance gets NaN. An impossible
        distance, height, frequency or street raises InputError.
        """
        predicted = self.losses(points, planning, as_logged)
        if self.sinr is None or planning:
            return predicted
        given = _checked(points).assign(cell=self.rows_of(points))
        now, tuned = self.carrier_levels(given), self._cells_as_tuned
        was = now if tuned is None else self.carrier_levels(given, tuned)
        sinr_db = self.sinr.predict(self.network, given, np.zeros(len(given), np.int64), now, was)
        return predicted.assign(predicted_sinr_db=np.where(given["lat"].notna(), sinr_db, np.nan))

    def losses(self, points: pd.DataFrame, planning: bool = False, as_logged: bool = False) -> pd.DataFrame:
        """As `predict`, without the SINR."""
        predicted = self._in_parts(_checked(points).assign(cell=self.rows_of(points)), planning, as_logged)
        schemas.PREDICTED.validate(predicted)
        return predicted.set_axis(points.index)

    def carrier_levels(self, points: pd.DataFrame, members: Bools | None = None) -> CarrierLevels:
        """At points with a position and `cell`: the true level of that cell first, and then of the likeliest others
        on its carrier. With `members`, only those rows of the cells count. An unknown power is taken as the usual one.
        """
        cells, own = self.network.cells, points["cell"].to_numpy()
        members = cells["cell_id"].notna().to_numpy() if members is None else members
        near = likeliest_cells(self.network, members, points)
        cell = np.c_[np.where(members[own], own, -1), np.where(near == own[:, None], -1, near)]
        place, column_of = np.nonzero(cell >= 0)
        # Cell by cell, so that paths from one mast can share their terrain profiles.
        order = np.argsort(cell[place, column_of], kind="stable")
        place, column_of, level_dbm = place[order], column_of[order], np.full(cell.shape, np.nan)
        pairs = points.filter(["lat", "lon", "rx_height_m"]).iloc[place].assign(cell=cell[place, column_of])
        loss_db = floats(self._in_parts(pairs, False, False)["predicted_path_loss_db"])
        level_dbm[place, column_of] = powers_dbm(cells)[pairs["cell"]] - loss_db
        return CarrierLevels(cell, level_dbm)

    @property
    def _cells_as_tuned(self) -> Bools | None:
        """The rows of the cells as they were measured, if any has changed since."""
        return None

    def _in_parts(self, given: pd.DataFrame, planning: bool, as_logged: bool) -> pd.DataFrame:
        starts = range(0, max(len(given), 1), _ROWS_AT_ONCE)
        parts = [
            self._predicted(given.iloc[start : start + _ROWS_AT_ONCE], planning, as_logged)
            for start in starts
        ]
        return pd.concat(parts, ignore_index=True)

    def _predicted(self, points: pd.DataFrame, planning: bool, as_logged: bool) -> pd.DataFrame:
        paths = self._paths(points)
        row, cells = paths["cell"].to_numpy(), self.network.cells
        missing = column(paths, "terrain_missing", bool(self.network.typical_diffraction)) == 1
        if planning:
            found = self.by_planning_model(paths, as_logged)
        else:
            found = self._by_map_model(paths, points, as_logged)
            found = replace(
                found, sigma_db=np.hypot(found.sigma_db, missing * self.conditions.surroundings_sigma_db)
            )
        reference_dbm = floats(cells["reference_dbm"])[row]
        columns = {
            "predicted_path_loss_db": found.loss_db,
            "sigma_db": found.sigma_db,
            "predicted_level_dbm": reference_dbm - found.loss_db,
            "new_cell": ~found.measured,
            "extrapolated": ~(paths["distance_m"] / 1000).between(*self._measured_km(row)),
            "new_height": self.planning.is_new_height(paths),
            "terrain_missing": missing,
        }
        if found.ends_db is not None:
            low_db, high_db = np.sort(found.ends_db, axis=0)
            ends = low_db, high_db, reference_dbm - high_db, reference_dbm - low_db
            columns |= dict(zip(RANGE_COLUMNS, ends, strict=True))
        return pd.DataFrame(columns)

    def _measured_km(self, rows: Ints) -> Floats:
        """The nearest and the farthest distance that was measured in each cell's group, as two rows."""
        ends = {group.name: group.measured_km for group in self.groups}
        return floats([ends.get(name, self.uncertainty.measured_km) for name in self.cell_groups]).T[:, rows]

    def _paths(self, points: pd.DataFrame) -> pd.DataFrame:
        paths = self.network.paths(points, self.terrain)
        # A floor lies at a level, which only the cell's power turns into a loss.
        return paths.assign(reference_dbm=floats(self.network.cells["reference_dbm"])[paths["cell"]])

    def _by_map_model(self, paths: pd.DataFrame, points: pd.DataFrame, as_logged: bool) -> Estimate:
        return self.by_map_model(paths, as_logged)

    def rows_of(self, points: pd.DataFrame) -> np.ndarray:
        if "cell_id" not in points:
            if len(self.cells) > 1:
                raise InputError("the points need a cell_id column, because the model has several cells")
            return np.full(len(points), self.cells.index[0])
        rows = self.network.index_of(points["cell_id"])
        if (rows < 0).any():
            raise InputError(f"the model has no cell '{points['cell_id'].iloc[np.argmin(rows)]}'")
        return rows


def _checked(points: pd.DataFrame) -> pd.DataFrame:
    """The numbers that predictions are made from, without the positions that cannot be used."""
    if "distance_m" not in points and not {"lat", "lon"} <= set(points):
        raise InputError("the points need the columns lat and lon, or distance_m")
    given = {name: np.full(len(points), np.nan) for name in schemas.PREDICT_POSITIONS.columns}
    for name in (*given, *schemas.PREDICT_CONDITIONS.columns):
        if name in points:
            try:
                given[name] = floats(points[name].astype(float)).copy()
            except (TypeError, ValueError):
                raise InputError(f"the points' {name} must be numbers") from None
    for reason, rows in schemas.PREDICT_CONDITIONS.failures(given).items():
        raise InputError(f"the point at index {points.index[int(rows.argmax())]}: {reason}")
    for rows in schemas.PREDICT_POSITIONS.failures(given).values():
        given["lat"][rows] = given["lon"][rows] = np.nan
    return pd.DataFrame(given)

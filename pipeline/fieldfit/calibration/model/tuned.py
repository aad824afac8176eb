"""The tuned model: what a calibration leaves behind, and what `predict` applies."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from fieldfit import schemas
from fieldfit.arrays import Bools, Floats, column, floats
from fieldfit.calibration.field.tiles import Field
from fieldfit.calibration.formula import Formula
from fieldfit.calibration.least_loss import least_loss_db
from fieldfit.calibration.model.curve import Conditions, PlanningCurve
from fieldfit.calibration.model.planning import PlanningModel
from fieldfit.calibration.model.uncertainty import Uncertainty
from fieldfit.calibration.verdict import Verdict
from fieldfit.cores import cores
from fieldfit.errors import InputError
from fieldfit.geo import LocalPlane
from fieldfit.points.paths import Network

if TYPE_CHECKING:
    from fieldfit.terrain import Terrain

_ROWS_AT_ONCE = 200_000


@dataclass(frozen=True)
class TunedModel:
    """The map model (its formulas for measured cells and for new ones), the planning model, and the cells.

    Get one from `load_model`. Its public parts are `name`, `tuning`, `cells`, `predict`, `planning` and
    `verdict`.
    """

    network: Network
    formula: Formula
    new_site_formula: Formula
    field: Field | None
    uncertainty: Uncertainty
    conditions: Conditions
    open_terrain: Callable[[], "Terrain | None"] = lambda: None
    planning_model: PlanningModel | None = None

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
    def absolute(self) -> bool:
        """False where most measured cells' power was unknown, so that k absorbed it."""
        cells = self.network.cells
        return bool(cells.loc[cells["measured"], "assumed_power"].mean() <= 0.5)

    @property
    def verdict(self) -> Verdict:
        """Whether the planning model passed, and if not, why."""
        return self.planning_model.verdict if self.planning_model else Verdict(None)

    @property
    def planning(self) -> PlanningCurve:
        """The planning model's loss against distance from a new site, in its main beam."""
        own, rest = self.planning_model, (self.uncertainty.measured_km, self.absolute, self.verdict)
        if own is None:
            sigma_db = float(np.hypot(self.uncertainty.new_site_db, self.conditions.surroundings_sigma_db))
            return PlanningCurve(
                self.new_site_formula.for_new_cells, self.network, self.conditions, sigma_db, *rest
            )
        # The planning formula holds the typical surroundings itself.
        conditions = replace(self.conditions, surroundings_db=(0.0, 0.0))
        sigma_db = float(np.hypot(own.sigma_db, own.surroundings_sigma_db))
        return PlanningCurve(own.formula, self.network, conditions, sigma_db, *rest)

    @cached_property
    def terrain(self) -> "Terrain | None":
        return self.open_terrain()

    def for_maps(self, rays_around: int) -> "TunedModel":
        """This model, with neighbouring pixels sharing their terrain profiles."""
        return replace(self, open_terrain=lambda: self.terrain and self.terrain.with_shared_rays(rays_around))

    def predict(self, points: pd.DataFrame, planning: bool = False) -> pd.DataFrame:
        """Predict at points that have `cell_id`, and `lat` and `lon` or `distance_m`.

        The map model answers, or with `planning` the planning model, which takes every cell as new.

        The result has the points' index and `predicted_path_loss_db` (the antenna pattern included), `sigma_db`
        (of one reading), `predicted_level_dbm` (NaN where the power is unknown), `new_cell`, `extrapolated` and
        `terrain_missing`. A point with neither a usable position nor a distance gets NaN. An impossible
        distance, height, frequency or street raises InputError.
        """
        given = _checked(points).assign(cell=self.rows_of(points))
        starts = range(0, max(len(given), 1), _ROWS_AT_ONCE)
        parts = [self._predicted(given.iloc[start : start + _ROWS_AT_ONCE], planning) for start in starts]
        predicted = pd.concat(parts).set_axis(points.index)
        schemas.PREDICTED.validate(predicted)
        return predicted

    def _predicted(self, points: pd.DataFrame, planning: bool) -> pd.DataFrame:
        paths = self._paths(points)
        row, cells = paths["cell"].to_numpy(), self.network.cells
        missing = column(paths, "terrain_missing", bool(self.network.typical_diffraction)) == 1
        if planning:
            loss_db, sigma_db, measured = self._by_planning_model(paths)
        else:
            loss_db, sigma_db, measured = self._by_map_model(paths, points)
            sigma_db = np.hypot(sigma_db, missing * self.conditions.surroundings_sigma_db)
        return pd.DataFrame(
            {
                "predicted_path_loss_db": loss_db,
                "sigma_db": sigma_db,
                "predicted_level_dbm": floats(cells["reference_dbm"])[row] - loss_db,
                "new_cell": ~measured,
                "extrapolated": ~(paths["distance_m"] / 1000).between(*self.uncertainty.measured_km),
                "terrain_missing": missing,
            }
        )

    def _paths(self, points: pd.DataFrame) -> pd.DataFrame:
        return self.network.paths(points, self.terrain)

    def _by_planning_model(self, paths: pd.DataFrame) -> tuple[Floats, Floats, Bools]:
        curve, own = self.planning, self.planning_model
        over_terrain = column(paths, "terrain_missing", 1.0) == 0
        sigma_db = np.where(
            over_terrain, own.sigma_db if own else self.uncertainty.new_site_db, curve.sigma_db
        )
        sigma_db *= np.hypot(1, self.uncertainty.decades_beyond(paths))
        return (
            curve.formula.loss_db(paths),
            sigma_db,
            self.network.cells["measured"].to_numpy(bool)[paths["cell"]],
        )

    def _by_map_model(self, paths: pd.DataFrame, points: pd.DataFrame) -> tuple[Floats, Floats, Bools]:
        """The loss on the points' paths, its σ, and whether it rests on measurements of the path's cell."""
        measured = self.network.cells["measured"].to_numpy(bool)[paths["cell"]]
        loss_db, variance = np.empty(len(paths)), np.zeros(len(paths))
        for rows, formula in ((measured, self.formula), (~measured, self.new_site_formula.for_new_cells)):
            if rows.any():
                own = paths[rows]
                loss_db[rows] = formula.loss_db(own)
                if formula.tuning == "local" and self.field:
                    with threadpool_limits(1):
                        shift_db, variance[rows] = self.field.correction(own, cores())
                    loss_db[rows] += shift_db
        sigma_db = self.uncertainty.sigma_db(paths, measured, variance if self.tuning == "local" else None)
        return self._floored(paths, loss_db), sigma_db, measured

    def _floored(self, paths: pd.DataFrame, loss_db: Floats) -> Floats:
        guessed = self.network.cells["assumed_power"].to_numpy(bool)[paths["cell"]] | (not self.absolute)
        return np.maximum(loss_db, least_loss_db(paths, guessed, self.uncertainty.below_floor_db))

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

"""The tuned model: what a calibration leaves behind, and what `predict` applies."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fieldfit import schemas
from fieldfit.antenna import Pattern
from fieldfit.arrays import floats
from fieldfit.calibration.field.tiles import Field
from fieldfit.calibration.formula import Formula
from fieldfit.calibration.model.curve import Conditions, PlanningCurve
from fieldfit.calibration.model.map_prediction import predict_map
from fieldfit.calibration.model.planning import PlanningModel
from fieldfit.calibration.model.uncertainty import Uncertainty
from fieldfit.calibration.planning_model.prediction import predict_planning
from fieldfit.calibration.verdict import Verdict
from fieldfit.coverage.changes import with_cells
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

    def with_cells(self, cells: pd.DataFrame, patterns: Mapping[str, Pattern]) -> "TunedModel":
        """This model with new or changed cells."""
        return with_cells(self, cells, patterns)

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
        apply = predict_planning if planning else predict_map
        parts = [apply(self, given.iloc[start : start + _ROWS_AT_ONCE]) for start in starts]
        predicted = pd.concat(parts).set_axis(points.index)
        schemas.PREDICTED.validate(predicted)
        return predicted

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

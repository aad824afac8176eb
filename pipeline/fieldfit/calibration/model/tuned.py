"""The tuned model: what a calibration leaves behind, and what `predict` applies."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from fieldfit import schemas
from fieldfit.antenna import Pattern
from fieldfit.arrays import Floats, floats
from fieldfit.calibration.model.curve import Conditions, PlanningCurve
from fieldfit.calibration.model.uncertainty import Uncertainty
from fieldfit.calibration.tunings.formula import Formula
from fieldfit.calibration.tunings.local.covariance import CELL, SITE
from fieldfit.calibration.tunings.local.field import LocalField
from fieldfit.cores import cores
from fieldfit.errors import InputError
from fieldfit.geo import LocalPlane
from fieldfit.network.paths import Network

if TYPE_CHECKING:
    from fieldfit.terrain import Terrain

# A cell that differs in any of these is no longer the cell that was measured.
_INSTALLATION = {
    "lat": 1e-5,
    "lon": 1e-5,
    "height_m": 0.1,
    "freq_mhz": 5,
    "azimuth_deg": 0.5,
    "tilt_deg": 0.1,
}
_ROWS_AT_ONCE = 200_000


@dataclass(frozen=True)
class TunedModel:
    """The best formula for measured cells, the best for new sites, and the cells.

    Get one from `load_model`. Its public parts are `name`, `tuning`, `cells`, `predict` and `planning`.
    """

    network: Network
    formula: Formula
    new_site_formula: Formula
    field: LocalField | None
    uncertainty: Uncertainty
    conditions: Conditions
    open_terrain: Callable[[], "Terrain | None"] = lambda: None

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
    def planning(self) -> PlanningCurve:
        sigma_db = float(np.hypot(self.uncertainty.new_site_db, self.conditions.surroundings_sigma_db))
        measured_km = self.uncertainty.measured_km
        return PlanningCurve(
            self.new_site_formula, self.network, self.conditions, sigma_db, measured_km, self.absolute
        )

    @cached_property
    def _terrain(self) -> "Terrain | None":
        return self.open_terrain()

    def for_maps(self, rays_around: int) -> "TunedModel":
        """This model, with neighbouring pixels sharing their terrain profiles."""
        return replace(
            self, open_terrain=lambda: self._terrain and self._terrain.with_shared_rays(rays_around)
        )

    def with_cells(self, cells: pd.DataFrame, patterns: Mapping[str, Pattern]) -> "TunedModel":
        """This model with more cells. One that has a known id but was moved, turned or tilted counts as new."""
        old, rows = self.network.cells.copy(), self.network.index_of(cells["cell_id"])
        cells = cells.reset_index(drop=True).assign(measured=False, assumed_power=False)
        before = old.iloc[rows].reset_index(drop=True)
        same = rows >= 0
        for name, tolerance in _INSTALLATION.items():
            same &= np.isclose(before[name], cells[name], rtol=0, atol=tolerance, equal_nan=True)
        # Levels follow a change of power, whichever kind of power they refer to.
        change = (cells["rs_power_dbm"] - before["rs_power_dbm"]).fillna(
            cells["eirp_dbm"] - before["eirp_dbm"]
        )
        reference = (before["reference_dbm"] + change.fillna(0)).fillna(cells["reference_dbm"])
        old.loc[pd.Index(rows[same]), "reference_dbm"] = reference[same].to_numpy()
        # A replaced cell keeps its row, without an id, because its measurements still speak for the ground.
        old.loc[pd.Index(rows[~same & (rows >= 0)]), "cell_id"] = None
        joined = pd.concat([old, cells[~same]], ignore_index=True)[old.columns]
        plane = self.plane or (
            LocalPlane.around(cells["lat"], cells["lon"]) if cells["lat"].count() else None
        )
        network = replace(
            self.network, cells=joined, plane=plane, patterns={**patterns, **self.network.patterns}
        )
        field = self.field
        if field is not None:
            places = field.places.copy()
            places[:, SITE] = network.sites()[places[:, CELL].astype(int)]
            field = replace(field, places=places)
        return replace(self, network=network, field=field)

    def predict(self, points: pd.DataFrame) -> pd.DataFrame:
        """Predict at points that have `cell_id`, and `lat` and `lon` or `distance_m`.

        The result has the points' index and `predicted_path_loss_db` (the antenna pattern included), `sigma_db`
        (of one reading), `predicted_level_dbm` (NaN where the power is unknown), `new_cell`, `extrapolated` and
        `terrain_missing`. A point with neither a usable position nor a distance gets NaN. An impossible
        distance, height, frequency or street raises InputError.
        """
        given = _checked(points).assign(cell=self.rows_of(points))
        starts = range(0, max(len(given), 1), _ROWS_AT_ONCE)
        parts = [self._predict(given.iloc[start : start + _ROWS_AT_ONCE]) for start in starts]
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

    def _predict(self, points: pd.DataFrame) -> pd.DataFrame:
        paths = self.network.paths(points, self._terrain)
        cell = self.network.cells.iloc[paths["cell"]]
        measured = cell["measured"].to_numpy(bool)
        loss_db, variance = np.empty(len(paths)), np.zeros(len(paths))
        for rows, formula in ((measured, self.formula), (~measured, self.new_site_formula.for_new_cells)):
            loss_db[rows], variance[rows] = self._apply(formula, paths[rows])
        sigma_db = self.uncertainty.sigma_db(paths, measured, variance if self.tuning == "local" else None)
        missing = paths.get("terrain_missing", bool(self.network.typical_diffraction))
        return pd.DataFrame(
            {
                "predicted_path_loss_db": loss_db,
                "sigma_db": np.hypot(sigma_db, floats(missing) * self.conditions.surroundings_sigma_db),
                "predicted_level_dbm": floats(cell["reference_dbm"]) - loss_db,
                "new_cell": ~measured,
                "extrapolated": ~(paths["distance_m"] / 1000).between(*self.uncertainty.measured_km),
                "terrain_missing": missing,
            }
        )

    def _apply(self, formula: Formula, paths: pd.DataFrame) -> tuple[Floats, Floats | float]:
        if formula.tuning != "local" or self.field is None:
            return formula.loss_db(paths), 0.0
        with threadpool_limits(1):
            shift_db, variance = self.field.correction(paths, cores())
        return formula.loss_db(paths) + shift_db, variance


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

"""How the fitted parts of a model combine: into the true loss, and into what such a survey would log."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from fieldfit.arrays import Bools, Floats, column
from fieldfit.calibration.field.tiles import Field
from fieldfit.calibration.formula import Formula
from fieldfit.calibration.groups import PlanningGroup, group_named, groups_of_cells
from fieldfit.calibration.least_loss import least_loss_db
from fieldfit.calibration.model.curve import Conditions, PlanningCurve
from fieldfit.calibration.model.planning import PlanningModel, SurveyFit
from fieldfit.calibration.model.uncertainty import Uncertainty
from fieldfit.calibration.observation.model import Kind, Observation
from fieldfit.calibration.verdict import Verdict
from fieldfit.cores import cores
from fieldfit.errors import some_of
from fieldfit.points.paths import Network

if TYPE_CHECKING:
    from fieldfit.terrain import Terrain

# A part with less weight is not worked out.
_NO_WEIGHT = 1e-4


@dataclass(frozen=True)
class Estimate:
    """On each path: the loss, the σ of one reading, and whether it rests on measurements of the path's cell.

    Where a tilt was changed, `ends_db` has two rows: the loss if its effect is the least, and the most, to be expected.
    """

    loss_db: Floats
    sigma_db: Floats
    measured: Bools
    ends_db: Floats | None = None

    def blended(
        self, paths: pd.DataFrame, weight: Floats, other: Callable[[pd.DataFrame], "Estimate"]
    ) -> "Estimate":
        """This estimate, moved towards the `other` by a weight from 0 to 1 on each path."""
        if not (rows := weight > _NO_WEIGHT).any():
            return self
        found, loss_db, sigma_db = other(paths[rows]), self.loss_db.copy(), self.sigma_db.copy()
        loss_db[rows] += weight[rows] * (found.loss_db - loss_db[rows])
        sigma_db[rows] += weight[rows] * (found.sigma_db - sigma_db[rows])
        return replace(self, loss_db=loss_db, sigma_db=sigma_db)


@dataclass(frozen=True)
class FittedParts:
    """`formula`, `new_site_formula` and `field` were fitted to the log, allowing only for its sharp `floors`.

    Where the log is complete they give the true loss too. Where not, that is the planning formula plus `true_field`.
    With several `groups`, each cell has its group's planning model. `group` names the one that a model was cut to.
    """

    network: Network
    formula: Formula
    new_site_formula: Formula
    field: Field | None
    uncertainty: Uncertainty
    conditions: Conditions
    open_terrain: Callable[[], "Terrain | None"] = lambda: None
    planning_model: PlanningModel | None = None
    floors: Observation | None = None
    true_field: Field | None = None
    map_verdict: Verdict = Verdict(None, model="map model")  # noqa: RUF009
    groups: tuple[PlanningGroup, ...] = ()
    group: str | None = None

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
    def survey(self) -> SurveyFit | None:
        return self.planning_model.survey if self.planning_model else None

    @property
    def observation(self) -> Kind | None:
        """How the survey logged: "complete", "stuck", "lost" or "serving". None for formats 1 and 2."""
        return self.survey.observation.kind if self.survey else None

    @property
    def planning(self) -> PlanningCurve:
        """The planning model's loss against distance from a new site, in its main beam."""
        verdict = self.verdict
        if names := some_of((group.name for group in self.groups), 40):
            verdict = Verdict(False, (f"It is a mean over several groups. Choose one of {names}.",))
        own, rest = self.planning_model, (self.uncertainty.measured_km, self.absolute, verdict)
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
    def cell_groups(self) -> pd.Series:
        """For each row of the network's cells, its group's name; empty if it is in none."""
        cells = self.network.cells
        return groups_of_cells(self.groups, cells) if self.groups else pd.Series(None, cells.index, object)

    def of_group(self, name: str) -> Self:
        """This model with one group's planning model for all its cells."""
        own = group_named(self.groups, name)
        uncertainty = replace(self.uncertainty, measured_km=own.measured_km)
        return replace(
            self,
            planning_model=own.planning,
            conditions=own.conditions,
            uncertainty=uncertainty,
            groups=(),
            group=own.name,
        )

    @cached_property
    def _of_groups(self) -> dict[str, Self]:
        return {"": replace(self, groups=())} | {
            group.name: self.of_group(group.name) for group in self.groups
        }

    def _by_group(self, paths: pd.DataFrame, answer: Callable[[Self, pd.DataFrame], Estimate]) -> Estimate:
        """A cell that is in no group gets the fit to them all."""
        loss_db, sigma_db = np.empty((2, len(paths)))
        names = self.cell_groups.fillna("").to_numpy()[paths["cell"]]
        for name in pd.unique(names):
            found = answer(self._of_groups[name], paths[names == name])
            loss_db[names == name], sigma_db[names == name] = found.loss_db, found.sigma_db
        return Estimate(loss_db, sigma_db, self._measured(paths))

    def by_planning_model(self, paths: pd.DataFrame, as_logged: bool, own_offsets: bool = False) -> Estimate:
        if self.groups:
            return self._by_group(
                paths, lambda model, own: model.by_planning_model(own, as_logged, own_offsets)
            )
        curve, own, survey = self.planning, self.planning_model, self.survey
        over_terrain = column(paths, "terrain_missing", 1.0) == 0
        sigma_db = np.where(
            over_terrain, own.sigma_db if own else self.uncertainty.new_site_db, curve.sigma_db
        )
        sigma_db *= np.hypot(1, self.uncertainty.decades_beyond(paths))
        if survey is None:
            return Estimate(curve.formula.loss_db(paths), sigma_db, self._measured(paths))
        formula = replace(curve.formula, cell_offset_db=survey.cell_offset_db * own_offsets)
        if as_logged:
            return Estimate(
                survey.as_logged_db(self.network, paths, formula), sigma_db, self._measured(paths)
            )
        loss_db = formula.loss_db(paths)
        return Estimate(loss_db, np.hypot(sigma_db, survey.unheard_db(paths, loss_db)), self._measured(paths))

    def by_map_model(self, paths: pd.DataFrame, as_logged: bool) -> Estimate:
        if self.groups:
            return self._by_group(paths, lambda model, own: model.by_map_model(own, as_logged))
        if self.survey is None:
            return self._fitted_to_log(paths, as_logged=False)
        observation = self.survey.observation
        if as_logged or observation.kind == "complete":
            return self._faded(paths, as_logged)
        found = self._inferred(paths, self.survey)
        if observation.serving:
            return found
        # Well above a floor the log is complete, and shows finer detail.
        clear = np.clip(2 * observation.heard_share(paths, found.loss_db + found.sigma_db) - 1, 0, 1)
        return found.blended(paths, clear, lambda own: self._faded(own, as_logged=False))

    def _faded(self, paths: pd.DataFrame, as_logged: bool) -> Estimate:
        """What was fitted to the log, which gives way to the planning model off the driven ground."""
        found = self._fitted_to_log(paths, as_logged)
        away = self.uncertainty.off_the_drive(paths, found.measured)
        # What new sites get from the log is one fit to all the groups.
        away[~found.measured & bool(self.group)] = 1
        far = found.blended(paths, away, lambda own: self.by_planning_model(own, as_logged, own_offsets=True))
        return replace(far, sigma_db=np.maximum(far.sigma_db, found.sigma_db))

    def _fitted_to_log(self, paths: pd.DataFrame, as_logged: bool) -> Estimate:
        measured, (loss_db, variance) = self._measured(paths), np.zeros((2, len(paths)))
        for rows, formula in ((measured, self.formula), (~measured, self.new_site_formula.for_new_cells)):
            if not rows.any():
                continue
            own = paths[rows]
            is_local = formula.tuning == "local" and self.field
            shift_db, variance[rows] = _correction(self.field, own) if self.field and is_local else (0.0, 0.0)
            loss_db[rows] = self.floored(own, formula.loss_db(own) + shift_db)
            if as_logged and self.floors and formula.tuning in ("full", "local"):
                scatter_db = np.sqrt(variance[rows]) if is_local else self.floors.nuisance.sigma_db
                loss_db[rows] = self.floors.as_logged_db(own, loss_db[rows], scatter_db)
        kriged = variance if self.formula.tuning == "local" else None
        return Estimate(loss_db, self.uncertainty.sigma_db(paths, measured, kriged), measured)

    def _inferred(self, paths: pd.DataFrame, survey: SurveyFit) -> Estimate:
        """The true loss behind an incomplete log."""
        found = self.by_planning_model(paths, as_logged=False, own_offsets=True)
        if self.true_field is None:
            return found
        shift_db, variance = _correction(self.true_field, paths)
        loss_db = self.floored(paths, found.loss_db + shift_db)
        near = Estimate(
            loss_db, np.hypot(np.sqrt(variance), survey.unheard_db(paths, loss_db)), found.measured
        )
        away = self.uncertainty.off_the_drive(paths, np.zeros(len(paths), bool))
        away[paths["bearing_deg"].isna()] = 1
        return near.blended(
            paths, away, lambda own: self.by_planning_model(own, as_logged=False, own_offsets=True)
        )

    def floored(self, paths: pd.DataFrame, loss_db: Floats) -> Floats:
        guessed = self.network.cells["assumed_power"].to_numpy(bool)[paths["cell"]] | (not self.absolute)
        least_db = least_loss_db(self.formula.floor_db(paths), guessed, self.uncertainty.below_floor_db)
        return np.maximum(loss_db, least_db)

    def _measured(self, paths: pd.DataFrame) -> Bools:
        return self.network.cells["measured"].to_numpy(bool)[paths["cell"]]


def _correction(field: Field, paths: pd.DataFrame) -> tuple[Floats, Floats]:
    with threadpool_limits(1):
        return field.correction(paths, cores())

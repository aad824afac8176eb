"""Fitting the planning formula by penalised maximum likelihood, allowing for what the survey could not hear."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import lsq_linear, minimize

from fieldfit.arrays import Floats, floats
from fieldfit.calibration.areas import areas, design_effect, group_numbers
from fieldfit.calibration.mixed import CORRELATED_WITHIN_M
from fieldfit.calibration.observation.floors import Floor, depth_db, find_floors
from fieldfit.calibration.observation.likelihood import (
    Hearing,
    Nuisance,
    heard_share,
    log_likelihood,
    shown_db,
)
from fieldfit.calibration.observation.rivals import Rivals
from fieldfit.calibration.planning_model.formula import PlanningFormula
from fieldfit.calibration.planning_model.terms import Terms

# The prior σ of a cell's offset: ordinary errors in its stated power, or a power that is only a guess.
_CELL_SPREAD_DB, _UNKNOWN_POWER_DB = 3.0, 15.0
# Keeps the weights finite on data without noise.
_LEAST_SIGMA_DB = 1e-3
# Gaussian shadowing never goes this far, so such a point is a fault.
_OUTLIER_SIGMAS = 5.0
# Each field of `Nuisance`: its bounds, and the σ of a prior about its first value.
_NUISANCE_BOUNDS = ((-3.0, 1.5), (0.02, 0.9), (0.02, 0.97), (0.3, 20.0), (-15.0, 5.0), (0.3, 4.0))
_NUISANCE_SPREAD = np.array([0.3, 0.2, 0.2, 0.2, 10.0, 3.0])
# A floor that shows no sharp edge must raise the log-likelihood by this much, and needs this many points.
_SOFT_FLOOR_EVIDENCE, _LEAST_FOR_SOFT_FLOOR = 6.0, 100
# The share of packets that is heard at a place clear of the floor.
_CLEAR_SHARE = 0.9
# Readings this near a floor, by its kind, count only as "at least this weak".
_CENSORED_WITHIN_DB = {"stuck": 0.3, "soft": 3.0}


@dataclass(frozen=True)
class PlanningFit:
    """The formula, the floors that were allowed for, and the terms that stopped at a bound.

    `cell_spread_db` is the RMS of the measured cells' offsets, which a new cell is given none of.
    """

    formula: PlanningFormula
    nuisance: Nuisance
    floors: tuple[Floor, ...]
    at_bounds: tuple[str, ...]
    cell_spread_db: float

    @property
    def sigma_db(self) -> float:
        """The scatter of the true loss about the formula, unheard readings included."""
        return float(np.hypot(self.nuisance.sigma_db, self.cell_spread_db))

    def hidden_db(self, paths: pd.DataFrame, rivals: Rivals | None) -> Floats:
        """How much of each path's true loss a survey like the fitted one hides, its cell being new.

        A reading plus this is an unbiased measure of the true loss, if the fit is right.
        """
        rival_db = np.empty((len(paths), 0))
        if rivals:
            rival_db = rivals.shaped(self.formula.loss_db(rivals.paths)) - rivals.advantage_db
            rival_db += (_clutter_db(self.formula, paths))[:, None]
        nuisance = self.nuisance._replace(
            lg_sigma=np.log10(self.sigma_db),
            common=self.nuisance.common * (self.nuisance.sigma_db / self.sigma_db) ** 2,
        )
        true_db, hearing = self.formula.loss_db(paths), _hearing(self.floors, paths, rivals)
        beyond_floor_db = np.maximum(floats(paths["path_loss_db"]) - hearing.stuck_db, 0)
        return true_db - shown_db(true_db, rival_db, hearing, nuisance) - beyond_floor_db


def fit_formula(terms: Terms, paths: pd.DataFrame, rivals: Rivals | None) -> PlanningFit:
    """Fit the terms, with a random offset for each cell.

    paths: the measured points, with `path_loss_db` and a `weight` that averages 1.
    rivals: each point's, if the log holds serving cells only.
    """
    problem = _Problem(terms, paths, rivals)
    start, fitted_db = problem.least_squares()
    floors = find_floors(paths, fitted_db, problem.sigma_db)
    best, cost = problem.maximise(start, floors)
    # A serving-cell log thins out at its weak end with no floor at all, so there only a sharp edge counts.
    may_be_soft = rivals is None and all(floor.cell is not None for floor in floors)
    if may_be_soft and len(paths) >= _LEAST_FOR_SOFT_FLOOR and problem.sigma_db >= 1:
        weak_end_db = float(np.quantile(depth_db(paths, paths["path_loss_db"]), 0.98))
        guess = (Floor("missing", weak_end_db, 0.0, None), *(f for f in floors if f.kind != "missing"))
        with_floor, lower_cost = problem.maximise(start, guess)
        if cost - lower_cost > _SOFT_FLOOR_EVIDENCE and problem.clears(with_floor, guess):
            best, floors = with_floor, guess
    values, offsets_db, nuisance = problem.split(best)
    return PlanningFit(
        terms.with_values(values),
        nuisance,
        floors,
        terms.at_bounds(values),
        float(np.sqrt(np.mean(offsets_db**2))),
    )


def _hearing(floors: tuple[Floor, ...], paths: pd.DataFrame, rivals: Rivals | None) -> Hearing:
    stuck_db, lost_db = np.full((2, len(paths)), np.inf)
    for floor in floors:
        rows = slice(None) if floor.cell is None else paths["cell"].to_numpy() == floor.cell
        lost_db[rows] = np.inf
        limit_db = lost_db if floor.kind == "missing" else stuck_db
        limit_db[rows] = floor.depth_db - _CENSORED_WITHIN_DB.get(floor.kind, 0.0)
    reference_db, none = -depth_db(paths, np.zeros(len(paths))), np.empty((len(paths), 0), bool)
    present, same_site = (rivals.present, rivals.same_site) if rivals else (none, none)
    return Hearing(stuck_db + reference_db, lost_db + reference_db, present, same_site)


def _clutter_db(formula: PlanningFormula, paths: pd.DataFrame) -> Floats:
    """The loss of the clutter round each receiver, which the rivals' signals suffer too."""
    return formula.added_db([name for name in formula.coefficients if name.startswith("clutter")], paths)


class _Problem:
    """The unknowns are one vector: the terms' departures from their defaults, the cells' offsets, and `Nuisance`."""

    def __init__(self, terms: Terms, paths: pd.DataFrame, rivals: Rivals | None) -> None:
        self.terms, self.paths, self.rivals = terms, paths, rivals
        self.loss_db, self.weight = floats(paths["path_loss_db"]), floats(paths["weight"])
        self.design, self.untuned_db = terms.design(paths), terms.untuned_db(paths)
        measured, self.cell = np.unique(paths["cell"], return_inverse=True)
        guessed = np.bincount(self.cell, paths["assumed_power"]) > 0
        spread_db = np.where(guessed & ~guessed.all(), _UNKNOWN_POWER_DB, _CELL_SPREAD_DB)
        # One cell's offset cannot be told from k.
        self.offset_spread_db = spread_db if len(measured) > 1 else np.array([1e-6])
        self.sigma_db = max(float(np.std(self.loss_db - self.untuned_db)), _LEAST_SIGMA_DB)

        size = rivals.present.shape if rivals else (len(paths), 0)
        self.rival_design, self.rival_untuned_db = np.zeros((*size, len(terms.names))), np.zeros(size)
        self.rival_cell = np.zeros(size, int)
        if rivals:
            # A point without a position has no rivals, and their paths are NaN.
            self.rival_design = np.nan_to_num(terms.design(rivals.paths)).reshape(*size, -1)
            is_clutter = [name.startswith("clutter") for name in terms.names]
            self.rival_design[:, :, is_clutter] = self.design[:, None, is_clutter]
            self.rival_untuned_db = np.nan_to_num(rivals.shaped(terms.untuned_db(rivals.paths)))
            self.rival_untuned_db -= rivals.advantage_db
            # 0 stands for a rival that was never logged, and so has no offset.
            self.rival_cell = pd.Index(measured).get_indexer(rivals.paths["cell"]).reshape(size) + 1

    def split(self, unknowns: Floats) -> tuple[Floats, Floats, Nuisance]:
        count, fields = len(self.terms.names), len(Nuisance._fields)
        return unknowns[:count], unknowns[count:-fields], Nuisance(*unknowns[-fields:].tolist())

    def least_squares(self) -> tuple[Floats, Floats]:
        """The fit that takes the log as complete, and its losses. It also settles the points' weights.

        Gross outliers get none, and all are divided by the design effect, as neighbours share their shadowing.
        """
        given, patches = self.weight, group_numbers(self.cell, areas(self.paths, CORRELATED_WITHIN_M))
        for _ in range(4):
            values, offsets_db = self._solve()
            fitted_db = self.untuned_db + self.design @ values + offsets_db[self.cell]
            residual = self.loss_db - fitted_db
            scale = max(float(np.quantile(np.abs(residual), 0.8)) / 1.28, _LEAST_SIGMA_DB)
            kept = given * (np.abs(residual) < _OUTLIER_SIGMAS * scale)
            self.sigma_db = max(float(np.sqrt(np.average(residual**2, weights=kept))), _LEAST_SIGMA_DB)
            self.weight = kept / design_effect(kept * residual, patches)
        return np.r_[values, offsets_db, Nuisance(np.log10(self.sigma_db))], fitted_db

    def _solve(self) -> tuple[Floats, Floats]:
        """Henderson's equations, with the offsets solved out."""
        terms, precision = self.terms, self.weight / self.sigma_db**2
        columns = np.c_[self.design, self.loss_db - self.untuned_db]
        weighted = columns * precision[:, None]
        sums = np.column_stack([np.bincount(self.cell, column) for column in weighted.T])
        variance = 1 / (self.offset_spread_db**-2 + np.bincount(self.cell, precision))
        products = weighted.T @ columns - sums.T @ (sums * variance[:, None])
        free = terms.low < terms.high
        values = np.where(free, 0.0, terms.low)
        if free.any():
            information = products[:-1, :-1]
            steadied = (information + np.diag(terms.spread**-2 + 1e-12 * np.diag(information)))[
                np.ix_(free, free)
            ]
            root = np.linalg.cholesky(steadied)
            target = np.linalg.solve(root, (products[:-1, -1] - information @ values)[free])
            values[free] = lsq_linear(root.T, target, (terms.low[free], terms.high[free]), "bvls").x
        return values, variance * (sums[:, -1] - sums[:, :-1] @ values)

    def maximise(self, start: Floats, floors: tuple[Floor, ...]) -> tuple[Floats, float]:
        """The likeliest unknowns under these floors, and minus their penalised log-likelihood."""
        terms, hearing = self.terms, _hearing(floors, self.paths, self.rivals)
        spread = np.r_[terms.spread, self.offset_spread_db, _NUISANCE_SPREAD]
        centre = np.r_[np.zeros(len(start) - len(_NUISANCE_SPREAD)), start[-len(_NUISANCE_SPREAD) :]]
        # The search needs unknowns of like size, so each is measured in its rough standard error.
        precision, total = self.weight / self.sigma_db**2, self.weight.sum()
        information = np.r_[
            precision @ self.design**2,
            np.bincount(self.cell, precision),
            total * floats([10, 1, 1, 0.01, 0.01, 0.05]),
        ]
        unit = (information + spread**-2) ** -0.5

        def cost(scaled: Floats) -> tuple[float, Floats]:
            value, gradient = self._log_likelihood(scaled * unit, hearing)
            away = (scaled * unit - centre) / spread
            return float(away @ away / 2 - value), (away / spread - gradient) * unit

        if hearing.is_complete:
            return start, cost(start / unit)[0]
        offsets = [(-np.inf, np.inf)] * len(self.offset_spread_db)
        bounds = np.r_[np.c_[terms.low, terms.high], offsets, _NUISANCE_BOUNDS] / unit[:, None]
        options = {"maxiter": 300, "maxcor": 30, "gtol": 0.01, "ftol": 1e-8}
        found = minimize(cost, start / unit, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        return found.x * unit, float(found.fun)

    def clears(self, unknowns: Floats, floors: tuple[Floor, ...]) -> bool:
        """Whether the strongest tenth of the points is clear of the floor. If not, any skewed scatter fits one."""
        values, offsets_db, nuisance = self.split(unknowns)
        own_db = self.untuned_db + self.design @ values + offsets_db[self.cell]
        heard = heard_share(own_db, _hearing(floors, self.paths, None), nuisance)
        return bool(np.quantile(heard, 0.9) >= _CLEAR_SHARE)

    def _log_likelihood(self, unknowns: Floats, hearing: Hearing) -> tuple[float, Floats]:
        values, offsets_db, nuisance = self.split(unknowns)
        own_db = self.untuned_db + self.design @ values + offsets_db[self.cell]
        rival_db = (
            self.rival_untuned_db + self.rival_design @ values + np.r_[0.0, offsets_db][self.rival_cell]
        )
        scores = log_likelihood(self.loss_db, own_db, rival_db, hearing, nuisance)
        own, rivals = self.weight * scores.own, self.weight[:, None] * scores.rivals
        by_rival = np.bincount(self.rival_cell.ravel(), rivals.ravel(), len(offsets_db) + 1)[1:]
        return float(self.weight @ scores.value), np.r_[
            own @ self.design + np.tensordot(rivals, self.rival_design),
            np.bincount(self.cell, own) + by_rival,
            self.weight @ scores.nuisance,
        ]

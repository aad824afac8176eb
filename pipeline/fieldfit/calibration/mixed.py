"""The bounded solver behind the `full` tuning and the planning model: a formula's terms, and an offset for each cell.

It is a linear mixed model with a Gaussian prior on each term. A complete log is fitted by reweighted least squares
(Henderson's equations, with EM for the offsets' spread): gross outliers lose their weight, and correlated points are
weighted down by their design effect. From there, a log with floors or rivals is fitted by maximum likelihood.
"""

from collections.abc import Collection, Mapping
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.optimize import lsq_linear, minimize
from scipy.special import stdtrit

from fieldfit.arrays import Floats, Ints, column, floats
from fieldfit.calibration.areas import (
    CORRELATED_WITHIN_M,
    areas,
    design_effect,
    group_numbers,
    independent_areas,
    rows_of_groups,
)
from fieldfit.calibration.formula import TERMS, Formula, clutter_terms, term_named
from fieldfit.calibration.linear import degrees_of_freedom, shows_slope
from fieldfit.calibration.observation.floors import MOSTLY_AT_FLOOR, Floor
from fieldfit.calibration.observation.likelihood import Nuisance, log_likelihood
from fieldfit.calibration.observation.model import Observation
from fieldfit.calibration.observation.rivals import Rivals
from fieldfit.calibration.settings import CalibrationSettings

# The least and the most that each term's coefficient may be. Equal ends lock it.
Bounds = Mapping[str, tuple[float, float]]

# The prior σ of a cell's offset: ordinary errors in its stated power, or a power that is only a guess.
_CELL_SPREAD_DB, _UNKNOWN_POWER_DB = 3.0, 15.0
# The prior on the cells' spread counts as this many cells, which steadies it when there are few real ones.
_PRIOR_CELLS = 2
# The first keeps the weights finite on data without noise.
_LEAST_SIGMA_DB, _USUAL_SIGMA_DB = 1e-3, 7.0
# Hampel's redescending weights. Gaussian shadowing passes the first limit once in 80 points, the second never.
_FULL_WEIGHT_SIGMAS, _NO_WEIGHT_SIGMAS = 2.5, 5
_MOST_STEPS, _TOLERANCE_SIGMAS = 12, 0.002
# The bounds of `Nuisance`, whose last two fields are a floor's shift and width.
_NUISANCE_BOUNDS = ((-3.0, 1.5), (0.02, 0.9), (0.02, 0.97), (0.3, 20.0))
_SOFT_FLOOR, _SHARP_FLOOR = ((-25.0, 5.0), (0.3, 10.0)), ((0.0, 0.0), (0.3, 0.3))
# For each field, the σ of a prior about its first value, and a point's rough information on it.
_NUISANCE_SPREAD, _NUISANCE_INFORMATION = floats([[0.3, 0.2, 0.2, 0.2, 10, 3], [10, 1, 1, 0.01, 0.01, 0.05]])
# The solvers stop on a bound to within rounding.
_ROUNDING = 1e-6


def term_bounds(
    paths: pd.DataFrame, formula: Formula, settings: CalibrationSettings
) -> dict[str, tuple[float, float]]:
    """The terms that apply to these paths, each within its physical bounds or the user's."""
    names = dict.fromkeys([*TERMS, *clutter_terms(paths), *settings.lock])
    bounds = {name: (term_named(name).low, term_named(name).high) for name in names} | settings.bounds
    bounds |= {name: (value, value) for name, value in settings.lock.items()}
    return {name: bounds[name] for name in names if name == "slope_db" or formula.variable(name, paths).any()}


def bounded_solution(precision: Floats, score: Floats, low: Floats, high: Floats) -> Floats:
    """The x within bounds that minimises x′·precision·x − 2·score′·x."""
    root = np.linalg.cholesky(precision)
    return lsq_linear(root.T, np.linalg.solve(root, score), (low, high), "bvls").x


class MixedModel:
    """The least-squares fit of some terms on top of a formula. Coefficients are held as departures from defaults.

    paths: the measured points, as `Network.paths` gives them, with `path_loss_db` and optionally a `weight`.
    start: the formula, whose own coefficients stay as they are.
    bounds: the terms to fit. Of two that the data cannot tell apart, the earlier is fitted.
    """

    def __init__(self, paths: pd.DataFrame, start: Formula, bounds: Bounds) -> None:
        self.paths, self.start, self.bounds, self.names = paths, start, bounds, list(bounds)
        self.design, self._base_db = self._design(paths), self._start_db(paths)
        terms = [term_named(name) for name in bounds]
        self.default, self.spread = floats([t.default for t in terms]), floats([t.spread for t in terms])
        self.low, self.high = floats(list(bounds.values())).reshape(-1, 2).T - self.default
        self._cells, self._cell = np.unique(paths["cell"], return_inverse=True)
        guessed = np.bincount(self._cell, paths["assumed_power"]) > 0
        self._guessed = guessed & ~guessed.all()
        # One cell's offset cannot be told from k.
        self.cell_spread_db = _CELL_SPREAD_DB if len(self._cells) > 1 else _ROUNDING
        self.restored_db = floats(paths["path_loss_db"])
        self.observation = _complete(float(np.std(self.restored_db - self._base_db)))
        self.robust_weight: Floats = np.ones(len(paths))
        self.design_effect, self.cost = 1.0, np.nan
        self.values: Floats = np.zeros(len(terms))
        self.offset_db: Floats = np.zeros(len(self._cells))
        self._reweighted_least_squares()

    @property
    def sigma_db(self) -> float:
        return self.observation.nuisance.sigma_db

    @property
    def fitted_db(self) -> Floats:
        return self._base_db + self.design @ self.values + self.offset_db[self._cell]

    @property
    def formula(self) -> Formula:
        fitted = dict(zip(self.names, (self.values + self.default).tolist(), strict=True))
        offsets = tuple(np.bincount(self._cells, self.offset_db).tolist())
        return replace(self.start, coefficients={**self.start.coefficients, **fitted}, cell_offset_db=offsets)

    @property
    def status(self) -> dict[str, str]:
        """Why a coefficient was not simply fitted: it is "locked", "held" at its default, or at a "bound"."""
        room = np.minimum(self.values - self.low, self.high - self.values)
        return {
            name: "bound" if i in self.free else "locked" if self.low[i] == self.high[i] else "held"
            for i, name in enumerate(self.names)
            if i not in self.free or room[i] < _ROUNDING
        }

    @property
    def at_default(self) -> set[str]:
        return {name for name, value in zip(self.names, self.values, strict=True) if abs(value) < _ROUNDING}

    @property
    def z_scores(self) -> dict[str, float]:
        """How many of its standard errors each coefficient lies from its default; 0 if it was not fitted."""
        scores = np.zeros(len(self.names))
        scores[self.free] = np.abs(self.values[self.free]) / np.sqrt(np.diag(np.linalg.inv(self.precision)))
        return dict(zip(self.names, scores.round(6).tolist(), strict=True))

    @cached_property
    def clusters(self) -> Ints:
        return independent_areas(self.paths)

    def without(self, names: Collection[str]) -> "MixedModel":
        """The least-squares fit of the other terms."""
        others = {name: ends for name, ends in self.bounds.items() if name not in names}
        return MixedModel(self.paths, self.start, others)

    def _design(self, paths: pd.DataFrame) -> Floats:
        return floats([self.start.variable(name, paths) for name in self.names]).reshape(-1, len(paths)).T

    def _start_db(self, paths: pd.DataFrame) -> Floats:
        return self.start.untuned_db(paths) + self.start.added_db(self.start.coefficients, paths)

    @cached_property
    def _given_weight(self) -> Floats:
        return column(self.paths, "weight", 1.0)

    @property
    def _point_precision(self) -> Floats:
        return self._given_weight * self.robust_weight / (self.sigma_db**2 * self.design_effect)

    @property
    def _offset_prior(self) -> Floats:
        return self.cell_spread_db**2 + _UNKNOWN_POWER_DB**2 * self._guessed

    def _cell_offsets(self, columns: Floats) -> tuple[Floats, Floats]:
        """The offset that each cell would get if each column were the loss, and the offsets' variances."""
        precision = self._point_precision
        variance = 1 / (1 / self._offset_prior + np.bincount(self._cell, precision))
        return np.column_stack(
            [np.bincount(self._cell, own * precision) * variance for own in columns.T]
        ), variance

    def cross_products(self, columns: Floats) -> Floats:
        """The weighted cross-products of (points, columns), with the cells' offsets solved out."""
        offsets, variance = self._cell_offsets(columns)
        return (columns.T * self._point_precision) @ columns - offsets.T @ (offsets / variance[:, None])

    def standardised(self, columns: Floats) -> Floats:
        """(points, columns) less the cells' offsets, with each row divided by its σ."""
        return (columns - self._cell_offsets(columns)[0][self._cell]) * np.sqrt(self._point_precision)[
            :, None
        ]

    @property
    def target_db(self) -> Floats:
        """What the free terms and the offsets have to explain."""
        return (
            self.restored_db
            - self._base_db
            - np.delete(self.design, self.free, 1) @ np.delete(self.values, self.free)
        )

    @property
    def precision(self) -> Floats:
        """The inverse of the free terms' covariance."""
        return self.cross_products(self.design)[np.ix_(self.free, self.free)] + np.diag(
            self.spread[self.free] ** -2.0
        )

    def _reweighted_least_squares(self) -> None:
        patches, before = group_numbers(self._cell, areas(self.paths, CORRELATED_WITHIN_M)), self._base_db
        held = [] if shows_slope(self.paths["lg_km"]) else ["slope_db", "far_slope_db"]
        for _ in range(_MOST_STEPS):
            self._solve(held)
            fitted_db = self.fitted_db
            residual = self.restored_db - fitted_db
            # Two robust estimates of a Gaussian σ. The second holds when over half the residuals are zero.
            scale = max(*np.quantile(np.abs(residual), [0.5, 0.8]) * [1.4826, 1 / 1.28], _LEAST_SIGMA_DB)
            size = np.maximum(np.abs(residual) / scale, _FULL_WEIGHT_SIGMAS)
            self.robust_weight = np.clip((_NO_WEIGHT_SIGMAS - size) / size, 0, 1)
            weight = self._given_weight * self.robust_weight
            self.observation = _complete(float(np.sqrt(np.average(residual**2, weights=weight))))
            self.design_effect = design_effect(weight * residual, patches)
            if np.abs(fitted_db - before).max() < _TOLERANCE_SIGMAS * self.sigma_db:
                break
            before = fitted_db

    def _solve(self, held: list[str]) -> None:
        columns = np.c_[self.design, self.restored_db - self._base_db]
        products = self.cross_products(columns)
        information, score = products[:-1, :-1], products[:-1, -1]
        self.free = free = self._identifiable(information, held)
        self.values = np.clip(0, self.low, self.high)
        self.values[free] = 0
        if free:
            precision = information[np.ix_(free, free)] + np.diag(self.spread[free] ** -2.0)
            target = (score - information @ self.values)[free]
            self.values[free] = bounded_solution(precision, target, self.low[free], self.high[free])
        offsets, variance = self._cell_offsets(columns @ np.append(-self.values, 1)[:, None])
        self.offset_db = offsets[:, 0]
        if len(self._cells) > 1:
            squares = np.sum((self.offset_db**2 + variance)[~self._guessed])
            squares += _PRIOR_CELLS * min(_CELL_SPREAD_DB, self.sigma_db) ** 2
            self.cell_spread_db = float(np.sqrt(squares / (np.sum(~self._guessed) + _PRIOR_CELLS)))

    def _identifiable(self, information: Floats, held: list[str]) -> list[int]:
        """The terms on which, given those before them, the data says more than the prior does."""
        free: list[int] = []
        for index, name in enumerate(self.names):
            if self.low[index] < self.high[index] and name not in held:
                shared, total = information[free, index], information[index, index]
                own = total - shared @ np.linalg.solve(information[np.ix_(free, free)], shared)
                if own * self.spread[index] ** 2 > 1 and own > 1e-7 * total:
                    free.append(index)
        return free

    def allowing_for(
        self, floors: tuple[Floor, ...], rivals: Rivals | None = None, soft: bool = False
    ) -> "MixedModel":
        """The fit by penalised maximum likelihood, with `cost` minus its logarithm. Outliers stay out.

        floors: those at which readings stick or are lost.
        rivals: each point's, if the log holds serving cells only.
        soft: whether to fit where, and over how many dB, packets are lost. If not, that is sharply at the floor.
        """
        model, free, cells = copy(self), self.free, len(self._cells)
        model.values, model.robust_weight = self.values.copy(), floats(self.robust_weight > 0)
        if any(floor.kind == "stuck" and floor.share > MOSTLY_AT_FLOOR for floor in floors):
            # Least squares has followed the floor, and taken all that was heard for outliers.
            model.robust_weight[:], model.observation = 1, _complete(max(self.sigma_db, _USUAL_SIGMA_DB))
            model.cell_spread_db = max(self.cell_spread_db, _CELL_SPREAD_DB * (cells > 1))
        weight = self._given_weight * model.robust_weight / self.design_effect
        censoring = Observation(self.observation.nuisance, floors).censoring(self.paths, rivals)
        loss_db = floats(self.paths["path_loss_db"])
        rival_base_db, rival_design, rival_cell = self._rival_design(rivals)

        # The unknowns are one vector: the free terms, the cells' offsets, and `Nuisance`.
        start = np.r_[self.values[free], self.offset_db, model.observation.nuisance]
        centre = np.r_[np.zeros(len(free) + cells), model.observation.nuisance]
        spread = np.r_[self.spread[free], np.sqrt(model._offset_prior), _NUISANCE_SPREAD]
        # The search needs unknowns of like size, so each is measured in its rough standard error.
        precision = weight / model.sigma_db**2
        information = precision @ self.design[:, free] ** 2, np.bincount(self._cell, precision)
        unit = (np.r_[*information, weight.sum() * _NUISANCE_INFORMATION] + spread**-2) ** -0.5

        def cost(scaled: Floats) -> tuple[float, Floats]:
            model.values[free], model.offset_db, nuisance = np.split(
                scaled * unit, [len(free), len(free) + cells]
            )
            model.observation = Observation(Nuisance(*nuisance.tolist()), floors, rivals is not None)
            rival_db = rival_base_db + rival_design @ model.values + np.append(model.offset_db, 0)[rival_cell]
            scores = log_likelihood(loss_db, model.fitted_db, rival_db, censoring, model.observation.nuisance)
            own, others = weight * scores.own, weight[:, None] * scores.rivals
            gradient = np.r_[
                (own @ self.design + np.tensordot(others, rival_design))[free],
                np.bincount(self._cell, own)
                + np.bincount(rival_cell.ravel(), others.ravel(), cells + 1)[:-1],
                weight @ scores.nuisance,
            ]
            away = (scaled * unit - centre) / spread
            return float(away @ away / 2 - weight @ scores.value), (away / spread - gradient) * unit

        offsets = [(-np.inf, np.inf)] * cells
        limits = np.r_[
            np.c_[self.low, self.high][free], offsets, _NUISANCE_BOUNDS, _SOFT_FLOOR if soft else _SHARP_FLOOR
        ]
        options = {"maxiter": 300, "maxcor": 30, "gtol": 0.01, "ftol": 1e-8}
        found = minimize(
            cost, start / unit, jac=True, method="L-BFGS-B", bounds=limits / unit[:, None], options=options
        )
        model.cost = cost(found.x)[0]
        model.restored_db = model.observation.restored_db(self.paths, model.fitted_db)
        return model

    def _rival_design(self, rivals: Rivals | None) -> tuple[Floats, Floats, Ints]:
        """For (points, rivals): the loss before these terms, their variables, and the number of the rival's offset."""
        if rivals is None:
            shape = len(self.paths), 0
            return np.zeros(shape), np.zeros((*shape, len(self.names))), np.zeros(shape, np.int64)
        # A point without a position has no rivals, and their paths are NaN.
        design = np.nan_to_num(self._design(rivals.paths)).reshape(*rivals.present.shape, -1)
        # The clutter round the receiver weakens the rivals' signals too.
        is_clutter = [name.startswith("clutter") for name in self.names]
        design[:, :, is_clutter] = self.design[:, None, is_clutter]
        base_db = np.nan_to_num(rivals.shaped(self._start_db(rivals.paths))) - rivals.advantage_db
        # A rival that was never logged has no offset, and gets the number after the last.
        cell = pd.Index(self._cells).get_indexer(rivals.paths["cell"]) % (len(self._cells) + 1)
        return base_db, design, cell.reshape(rivals.present.shape)

    def intervals(self) -> dict[str, tuple[float, float]]:
        """95 % intervals of the free terms: the wider of the model's own, and the jackknife's as in `fit_line`."""
        if not self.free:
            return {}
        design, precision = self.standardised(self.design[:, self.free]), self.precision
        residual = np.sqrt(self._point_precision) * (self.restored_db - self.fitted_db)
        shifts = [
            np.linalg.solve(precision - design[rows].T @ design[rows], design[rows].T @ residual[rows])
            for rows in rows_of_groups(self.clusters)
        ]
        covariance = floats(np.linalg.inv(precision))
        robust = stdtrit(degrees_of_freedom(design @ covariance, self.clusters), 0.975) * np.linalg.norm(
            shifts, axis=0
        )
        halves = np.maximum(robust, stdtrit(max(len(shifts) - 1, 1), 0.975) * np.sqrt(np.diag(covariance)))
        values = (self.values + self.default)[self.free]
        return {
            self.names[i]: (x - half, x + half) for i, x, half in zip(self.free, values, halves, strict=True)
        }


def _complete(sigma_db: float) -> Observation:
    return Observation(Nuisance(float(np.log10(max(sigma_db, _LEAST_SIGMA_DB)))))

"""The `full` tuning: every term that the data supports, with bounds, and an offset for each cell.

It is a mixed model fitted by reweighted least squares. Gross outliers lose their weight, readings at a sharp
noise floor are restored to their expected value, and correlated points are weighted down by their design effect.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats, Ints, floats
from fieldfit.calibration.areas import areas, design_effect, group_numbers, independent_areas
from fieldfit.calibration.carry_over import HeldOutParts, bounded_solution
from fieldfit.calibration.formula import SURROUNDINGS_TERMS, TERMS, Formula, clutter_terms, term_named
from fieldfit.calibration.intervals import jackknife_half_widths, t_95
from fieldfit.calibration.linear import LEAST_DECADES, decades_spanned
from fieldfit.calibration.observation.floors import Censoring, Floor, find_floors
from fieldfit.calibration.settings import CalibrationSettings

# With fewer, the further terms fit noise and a line does as well.
LEAST_POINTS = 20
# The side of the squares that give the design effect: about the decorrelation distance of shadowing.
CORRELATED_WITHIN_M = 200.0
# The prior σ of a cell's offset: ordinary errors in stated power, feeder loss and gain.
_CELL_SPREAD_DB = 3.0
# The prior σ where the cell's power is a guess: wide enough to leave its offset free.
UNKNOWN_POWER_DB = 15.0
# Keeps the weights finite on data without noise.
_LEAST_SIGMA_DB = 1e-3
# The prior on the cells' spread counts as this many cells, which steadies it when there are few real ones.
_PRIOR_CELLS = 2
# Hampel's redescending weights. Gaussian shadowing passes the first limit once in 80 points, the second never.
_FULL_WEIGHT_SIGMAS, NO_WEIGHT_SIGMAS = 2.5, 5
# Residuals are clipped before kriging, so that an outlier does not spread to its neighbours.
CLIP_SIGMAS = 3.5
# Reweighting settles in a few steps; expectation-maximisation at a noise floor is far slower.
_MOST_STEPS, _MOST_CENSORED_STEPS, _TOLERANCE_SIGMAS = 12, 150, 0.002
# A break must beat the Bayesian information criterion by this much, because its place is searched for too.
_BREAK_PENALTY = 8
# It must also explain this share of the variance, or every large campaign would get one.
_LEAST_BREAK_GAIN = 0.005
# Each slope needs about a factor of two in distance on its side of the break.
_BREAK_MARGIN_DECADES = 0.25
# The bounded solver stops on a bound to within rounding.
_AT_BOUND = 1e-9


@dataclass(frozen=True)
class FullFit:
    """The formula, and why any coefficient was not simply fitted: "locked", "held" or "bound".

    `residual_db` is for the training points, with censoring undone and outliers clipped.
    """

    formula: Formula
    status: Mapping[str, str]
    intervals: Mapping[str, tuple[float, float]]
    floors: tuple[Floor, ...]
    sigma_db: float
    cell_spread_db: float
    outliers: int
    residual_db: Floats


def fit_full(paths: pd.DataFrame, start: Formula, settings: CalibrationSettings) -> FullFit:
    """Fit a linear mixed model with a random offset for each cell (Henderson's equations, with EM for the
    spread).

    paths: the measured points, as `Network.paths` gives them, with `path_loss_db`.
    start: the untuned formula, which names the standard model and its options.
    settings: the coefficients that the user locks or bounds.
    """
    start = replace(start, tuning="full", freq_mhz=float(paths["freq_mhz"].median()))
    model = _MixedModel(paths, start, settings)
    model.converge()
    floors = find_floors(paths, model.fitted_db, model.sigma_db)
    censoring = Censoring.of(floors, paths)
    if np.isfinite(censoring.ceiling_db).any():
        model.converge(censoring)
    break_km = model.significant_break_km()
    if break_km is not None:
        model = _MixedModel(paths, replace(start, break_km=break_km), settings)
        model.converge()
        if np.isfinite(censoring.ceiling_db).any():
            model.converge(censoring)
    if model.drop_unearned():
        model.converge(censoring if np.isfinite(censoring.ceiling_db).any() else None)
    return model.result(floors)


def _candidates(paths: pd.DataFrame, start: Formula, settings: CalibrationSettings) -> dict[str, Floats]:
    """The variables of the terms that apply to this campaign."""
    names = list(TERMS)
    names += clutter_terms(paths)
    names += [name for name in settings.lock if name not in names]
    variables = {name: start.variable(name, paths) for name in names}
    return {name: values for name, values in variables.items() if values.any() or name == "slope_db"}


class _MixedModel:
    """The fit's working state. Coefficients are held as departures from their defaults."""

    def __init__(self, paths: pd.DataFrame, start: Formula, settings: CalibrationSettings) -> None:
        variables = _candidates(paths, start, settings)
        self.paths, self.start, self.settings, self.names = paths, start, settings, list(variables)
        self.design = np.column_stack(list(variables.values()))
        terms = [term_named(name) for name in self.names]
        self.default, self.spread = floats([t.default for t in terms]), floats([t.spread for t in terms])
        bounds = [settings.bounds.get(n, (t.low, t.high)) for n, t in zip(self.names, terms, strict=True)]
        self.low, self.high = floats(bounds).T - self.default
        self.locked = floats([settings.lock.get(name, np.nan) for name in self.names]) - self.default

        self.cell = paths["cell"].to_numpy()
        self.groups = group_numbers(self.cell, areas(paths, CORRELATED_WITHIN_M))
        self.untuned_db, self.loss_db = start.untuned_db(paths), floats(paths["path_loss_db"])
        assumed = np.bincount(self.cell, paths["assumed_power"]) > 0
        self.measured = np.bincount(self.cell) > 0
        self.power_variance = UNKNOWN_POWER_DB**2 * assumed * (~assumed & self.measured).any()
        self.short = decades_spanned(floats(paths["lg_km"])) < LEAST_DECADES

        self.restored_db, self.weight = self.loss_db, np.ones(len(paths))
        self.sigma_db = max(float(np.std(self.loss_db - self.untuned_db)), _LEAST_SIGMA_DB)
        self.cell_spread_db = _CELL_SPREAD_DB if self.measured.sum() > 1 else 0.0
        self.design_effect, self.fitted_db = 1.0, self.untuned_db
        self.dropped: list[int] = []

    @cached_property
    def clusters(self) -> Ints:
        return independent_areas(self.paths)

    def converge(self, censoring: Censoring | None = None) -> None:
        if censoring is not None:
            self._reweight(censoring)
        for _ in range(_MOST_STEPS if censoring is None else _MOST_CENSORED_STEPS):
            before = self.fitted_db
            self._solve()
            self._reweight(censoring)
            if np.abs(self.fitted_db - before).max() < _TOLERANCE_SIGMAS * self.sigma_db:
                break

    def _absorb_cell_offsets(self, columns: Floats) -> tuple[Floats, Floats, Floats]:
        """Cross-products of the columns with the cell offsets solved out, each cell's sums, and its variance."""
        precision = self.weight / (self.sigma_db**2 * self.design_effect)
        weighted = columns * precision[:, None]
        sums = np.column_stack([np.bincount(self.cell, column) for column in weighted.T])
        prior = self.cell_spread_db**2 + self.power_variance
        variance = prior / (1 + prior * np.bincount(self.cell, precision))
        return weighted.T @ columns - sums.T @ (sums * variance[:, None]), floats(sums), variance

    def _solve(self) -> None:
        products, sums, variance = self._absorb_cell_offsets(
            np.c_[self.design, self.restored_db - self.untuned_db]
        )
        information, score = products[:-1, :-1], products[:-1, -1]
        self.free = free = self._identifiable(information)
        self.values = np.where(np.isnan(self.locked), np.clip(0, self.low, self.high), self.locked)
        self.values[free] = 0
        self.precision = information[np.ix_(free, free)] + np.diag(self.spread[free] ** -2.0)
        if free:
            target = (score - information @ self.values)[free]
            self.values[free] = bounded_solution(self.precision, target, self.low[free], self.high[free])
        self.offset_db = variance * (sums[:, -1] - sums[:, :-1] @ self.values)
        self.fitted_db = self.untuned_db + self.design @ self.values + self.offset_db[self.cell]
        comparable = self.measured & (self.power_variance == 0)
        if self.cell_spread_db and comparable.any():
            prior_squares = _PRIOR_CELLS * min(_CELL_SPREAD_DB, self.sigma_db) ** 2
            squares = np.sum((self.offset_db**2 + variance)[comparable]) + prior_squares
            self.cell_spread_db = float(np.sqrt(squares / (comparable.sum() + _PRIOR_CELLS)))

    def _identifiable(self, information: Floats) -> list[int]:
        """The terms on which, given those before them, the data says more than the prior does."""
        free: list[int] = []
        for index, name in enumerate(self.names):
            if index in self.dropped or not np.isnan(self.locked[index]) or (self.short and "slope" in name):
                continue
            shared = information[free, index]
            own = information[index, index] - shared @ np.linalg.solve(
                information[np.ix_(free, free)], shared
            )
            if own * self.spread[index] ** 2 > 1 and own > 1e-7 * information[index, index]:
                free.append(index)
        return free

    def _reweight(self, censoring: Censoring | None) -> None:
        residual = self.loss_db - self.fitted_db
        if censoring is None:
            # Two robust estimates of a Gaussian σ. The second holds when over half the residuals are zero.
            scale = max(1.4826 * np.median(np.abs(residual)), np.quantile(np.abs(residual), 0.8) / 1.28)
            squares = residual**2
        else:
            scale = self.sigma_db
            self.restored_db, squares = censoring.restore(self.loss_db, self.fitted_db, self.sigma_db)
        size = np.maximum(np.abs(residual) / max(scale, _LEAST_SIGMA_DB), _FULL_WEIGHT_SIGMAS)
        self.weight = np.clip((NO_WEIGHT_SIGMAS - size) / size, 0, 1)
        if censoring is not None:
            self.weight[self.loss_db >= censoring.ceiling_db - 1] = 1
        variance = np.average(squares, weights=self.weight)
        self.sigma_db = float(np.sqrt(max(variance, _LEAST_SIGMA_DB**2)))
        self.design_effect = design_effect(self.weight * (self.restored_db - self.fitted_db), self.groups)

    def significant_break_km(self) -> float | None:
        """Where a second slope improves the fit by more than chance and by more than a trifle, if anywhere."""
        lg_km, residual = floats(self.paths["lg_km"]), self.restored_db - self.fitted_db
        near, far = np.quantile(lg_km, [0.02, 0.98]) + floats([_BREAK_MARGIN_DECADES, -_BREAK_MARGIN_DECADES])
        breaks = [b for b in np.quantile(lg_km, np.linspace(0.1, 0.9, 9)) if near < b < far]
        if not breaks or ("slope_db" in self.settings.lock and "far_slope_db" not in self.settings.lock):
            return None
        columns = np.c_[self.design[:, self.free], np.maximum(lg_km[:, None] - floats(breaks), 0), residual]
        products, count = self._absorb_cell_offsets(columns)[0], len(self.free)
        left = products[count:, count:] - products[count:, :count] @ np.linalg.solve(
            self.precision, products[:count, count:]
        )
        gain = left[:-1, -1] ** 2 / np.maximum(np.diag(left)[:-1], 1e-12)
        effective_points = len(lg_km) / self.design_effect
        significant = gain.max() > max(
            np.log(effective_points) + _BREAK_PENALTY, _LEAST_BREAK_GAIN * effective_points
        )
        lg_break = breaks[int(gain.argmax())]
        wanted = "far_slope_db" in self.settings.lock or (significant and self._break_carries_over(lg_break))
        return float(f"{10**lg_break:.2g}") if wanted else None

    def _break_carries_over(self, lg_break: float) -> bool:
        beyond = np.maximum(floats(self.paths["lg_km"]) - lg_break, 0)
        terms = list(range(len(self.free) + 1))
        return not self._held_out_parts(beyond).needless(terms, terms[-1:])

    def drop_unearned(self) -> bool:
        """Leave out the terms of the surroundings that do not carry over, unless the user has bounded them."""
        names = [self.names[index] for index in self.free]
        optional = [
            i for i, n in enumerate(names) if n in SURROUNDINGS_TERMS and n not in self.settings.bounds
        ]
        if optional:
            idle = [i for i in optional if abs(self.values[self.free[i]]) < _AT_BOUND]
            active = [i for i in range(len(names)) if i not in idle]
            needless = self._held_out_parts().needless(active, [i for i in reversed(optional) if i in active])
            self.dropped = [self.free[i] for i in (*idle, *needless)]
        return bool(self.dropped)

    def _held_out_parts(self, *second_slope: Floats) -> HeldOutParts:
        """The free terms, and a second slope if one is given, with the cells' offsets solved out."""
        free, extra = self.free, [TERMS["far_slope_db"].spread] * len(second_slope)
        fixed_db = self.untuned_db + np.delete(self.design, free, axis=1) @ np.delete(self.values, free)
        columns = np.column_stack([self.design[:, free], *second_slope, self.restored_db - fixed_db])
        _, sums, variance = self._absorb_cell_offsets(columns)
        scale = np.sqrt(self.weight / (self.sigma_db**2 * self.design_effect))
        return HeldOutParts(
            (columns - (sums * variance[:, None])[self.cell]) * scale[:, None],
            self.clusters,
            np.r_[self.spread[free], extra],
            np.r_[self.low[free], [-np.inf] * len(extra)],
            np.r_[self.high[free], [np.inf] * len(extra)],
        )

    def result(self, floors: tuple[Floor, ...]) -> FullFit:
        values = self.values + self.default
        status = {}
        kept = {index: name for index, name in enumerate(self.names) if index not in self.dropped}
        for index, name in kept.items():
            if index not in self.free:
                status[name] = "held" if np.isnan(self.locked[index]) else "locked"
            elif min(self.values[index] - self.low[index], self.high[index] - self.values[index]) < _AT_BOUND:
                status[name] = "bound"
        half_widths = zip(self.free, self._half_widths(), strict=True)
        limit = CLIP_SIGMAS * self.sigma_db
        return FullFit(
            formula=replace(
                self.start,
                coefficients={name: float(values[index]) for index, name in kept.items()},
                cell_offset_db=tuple(self.offset_db.tolist()),
            ),
            status=status,
            intervals={self.names[i]: (values[i] - half, values[i] + half) for i, half in half_widths},
            floors=floors,
            sigma_db=self.sigma_db,
            cell_spread_db=self.cell_spread_db,
            outliers=int(np.sum(self.weight == 0)),
            residual_db=np.clip(self.restored_db - self.fitted_db, -limit, limit),
        )

    def _half_widths(self) -> Floats:
        """95 % half-widths: the wider of the mixed model's own and the cluster jackknife's."""
        design, clusters = self.design[:, self.free], self.clusters
        covariance, count = floats(np.linalg.inv(self.precision)), int(clusters.max()) + 1
        _, sums, variance = self._absorb_cell_offsets(np.c_[design, self.weight])
        within_cells = design - (sums[:, :-1] * variance[:, None])[self.cell]
        scale = np.sqrt(self.weight / (self.sigma_db**2 * self.design_effect))
        residual = scale * (self.restored_db - self.fitted_db)
        robust = jackknife_half_widths(within_cells * scale[:, None], residual, clusters, covariance)
        return np.maximum(robust, t_95(count - 1) * np.sqrt(np.diag(covariance)))

"""Which terms a campaign's planning formula has, and the limits on each."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats, floats
from fieldfit.calibration.areas import areas, design_effect, group_numbers
from fieldfit.calibration.formula import SURROUNDINGS_TERMS, clutter_terms, pattern_db, term_named
from fieldfit.calibration.linear import LEAST_DECADES, decades_spanned
from fieldfit.calibration.mixed import CORRELATED_WITHIN_M
from fieldfit.calibration.planning_model.formula import (
    LEAST_SLOPE_DB,
    MOST_SLOPE_DB,
    PlanningFormula,
    is_known,
)
from fieldfit.calibration.settings import CalibrationSettings
from fieldfit.points.paths import straight_line
from fieldfit.propagation import ModelOptions

# A few stray points must not carry the fitted slope further than this ratio beyond 99 % of the others.
_STRAY_RATIO = 1.25
# The least standard deviation of a term's variable: 1 dB of pattern, or a ratio of 1.12 in height or frequency.
_LEAST_VARIATION = {"horizontal_weight": 1.0, "vertical_weight": 1.0, "tilt_weight": 1.0} | dict.fromkeys(
    ("height_db", "frequency_db", "rx_height_db"), 0.05
)
# These always stay. Any other term must lie this many standard errors from its default.
_ALWAYS, _EARNED_AT = ("k_db", "slope_db", "horizontal_weight", "vertical_weight"), 3.0
# Terms that tell masts apart are judged with the sites as the independent units.
_OF_THE_MAST = ("height_db", "frequency_db")


@dataclass(frozen=True)
class Terms:
    """The terms to fit. The arrays hold each one's departure from its default: its bounds and its prior σ."""

    formula: PlanningFormula
    names: tuple[str, ...]
    low: Floats
    high: Floats
    spread: Floats

    def design(self, paths: pd.DataFrame) -> Floats:
        """(paths, terms): what each coefficient multiplies."""
        return np.column_stack([self.formula.variable(name, paths) for name in self.names])

    def untuned_db(self, paths: pd.DataFrame) -> Floats:
        return self.formula.standard_db(paths) + pattern_db(paths)

    def without(self, name: str) -> "Terms":
        kept = np.array(self.names) != name
        names = tuple(other for other in self.names if other != name)
        return Terms(self.formula, names, self.low[kept], self.high[kept], self.spread[kept])

    def with_values(self, departures: Floats) -> PlanningFormula:
        values = {n: float(x + term_named(n).default) for n, x in zip(self.names, departures, strict=True)}
        typical = {name: line for name, line in self.formula.typical.items() if name in values}
        return replace(self.formula, coefficients=values, typical=typical)

    def at_bounds(self, departures: Floats) -> tuple[str, ...]:
        """The terms that the fit would take further if it could. Stopping at the default only drops a term."""
        stopped = (np.minimum(departures - self.low, self.high - departures) < 1e-6) & (self.low < self.high)
        return tuple(
            n for n, hit, x in zip(self.names, stopped, departures, strict=True) if hit and abs(x) > 1e-6
        )


def choose_terms(
    paths: pd.DataFrame,
    family: str,
    options: ModelOptions,
    settings: CalibrationSettings,
    dropped: Collection[str] = (),
) -> Terms:
    """The terms that these measured paths support, within physical bounds and the user's locks and bounds.

    `dropped` names terms of the surroundings that are not to be tried.
    """
    nearest, near, far, farthest = np.quantile(paths["distance_m"] / 1000, [0, 0.01, 0.99, 1]).tolist()
    near_km, far_km = max(nearest, near / _STRAY_RATIO), min(farthest, far * _STRAY_RATIO)
    formula = PlanningFormula(family, options, float(paths["freq_mhz"].median()), (near_km, far_km))
    is_short = decades_spanned(floats(paths["lg_km"])) < LEAST_DECADES
    lines = _typical_surroundings(formula, paths, is_short)
    formula = replace(formula, typical={name: line for name, line in lines.items() if name not in dropped})
    varied = [
        name for name, least in _LEAST_VARIATION.items() if formula.variable(name, paths).std() >= least
    ]
    locked = [name for name in settings.lock if name in _LEAST_VARIATION and name not in varied]
    names = ("k_db", "slope_db", *varied, *locked, *formula.typical)

    bounds = {
        name: settings.bounds.get(name, (term_named(name).low, term_named(name).high)) for name in names
    }
    bounds |= {name: (value, value) for name, value in settings.lock.items() if name in names}
    own_slope = float(np.median(formula.standard_slope_db(paths)))
    physical = (LEAST_SLOPE_DB - own_slope, MOST_SLOPE_DB - own_slope)
    if "slope_db" not in settings.lock:
        bounds["slope_db"] = (0.0, 0.0) if is_short else settings.bounds.get("slope_db", physical)
    bounds["slope_db"] = tuple(np.clip(bounds["slope_db"], *physical))
    low, high = floats([bounds[name] for name in names]).T - [term_named(name).default for name in names]
    terms = Terms(formula, names, low, high, floats([term_named(name).spread for name in names]))
    return _earned(terms, paths, settings.lock)


def _typical_surroundings(
    formula: PlanningFormula, paths: pd.DataFrame, is_short: bool
) -> dict[str, tuple[float, float]]:
    names = list(SURROUNDINGS_TERMS)
    names += clutter_terms(paths)
    lines = {}
    for name in names:
        known = paths[is_known(name, paths)]
        if len(known) and np.ptp(values := formula.variable(name, known)) > 0:
            # A class costs the same at any distance, as in a planning tool. A short range shows no trend.
            lg_km = formula.variable("slope_db", known) * (name in SURROUNDINGS_TERMS and not is_short)
            lines[name] = straight_line(lg_km, values)
    return lines


def _earned(terms: Terms, paths: pd.DataFrame, locked: Mapping[str, float]) -> Terms:
    """Backward elimination by least squares, with errors widened by each term's own design effect."""
    design, target = terms.design(paths), floats(paths["path_loss_db"]) - terms.untuned_db(paths)
    patches, sites = group_numbers(areas(paths, CORRELATED_WITHIN_M)), group_numbers(paths["site"])
    while optional := [i for i, name in enumerate(terms.names) if name not in (*_ALWAYS, *locked)]:
        inverse = np.linalg.pinv(design.T @ design, hermitian=True)
        values = inverse @ (design.T @ target)
        residual, influence = target - design @ values, design @ inverse
        strength = {}
        for i in optional:
            groups = sites if terms.names[i] in _OF_THE_MAST else patches
            inflation = max(
                design_effect(influence[:, i] * residual, groups), design_effect(residual, patches)
            )
            error = np.sqrt(inverse[i, i] * max(residual.var(), 1e-6) * inflation)
            strength[i] = abs(np.clip(values[i], terms.low[i], terms.high[i])) / max(error, 1e-12)
        weakest = min(strength, key=lambda i: strength[i])
        if strength[weakest] >= _EARNED_AT:
            break
        terms, design = terms.without(terms.names[weakest]), np.delete(design, weakest, axis=1)
    return terms

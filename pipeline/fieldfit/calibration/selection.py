"""Choosing terms by whether they help in parts of the campaign that they were not fitted to.

Hills and land cover are correlated over kilometres, so a term can fit the driven ground by chance, pass any
test that counts points or small areas, and then mislead everywhere else.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from fieldfit.arrays import Floats, Ints, floats
from fieldfit.calibration.formula import TERMS
from fieldfit.calibration.mixed import MixedModel, bounded_solution

# More parts than this add little to the verdict, and each costs a fit.
_MOST_PARTS = 8
# A break must beat the Bayesian information criterion by this much, because its place is searched for too.
_BREAK_PENALTY = 8
# It must also explain this share of the variance, or every large campaign would get one.
_LEAST_BREAK_GAIN = 0.005
# Each slope needs about a factor of two in distance on its side of the break.
_BREAK_MARGIN_DECADES = 0.25


class HeldOutParts:
    """Bounded ridge regression, cross-validated over large parts of a campaign by its cross-products alone.

    columns: (points, terms + 1), the variables and then the target, each row divided by its σ.
    parts: each point's compact area, numbered so that neighbours have neighbouring numbers.
    spread, low, high: each term's prior σ and bounds.
    """

    def __init__(self, columns: Floats, parts: Ints, spread: Floats, low: Floats, high: Floats) -> None:
        parts = parts * _MOST_PARTS // (parts.max() + 1)
        self._products = floats([columns[parts == n].T @ columns[parts == n] for n in np.unique(parts)])
        self._spread, self._low, self._high = spread, low, high

    def squared_error(self, terms: Sequence[int]) -> float:
        """The sum over the parts, each predicted by a fit of these terms to all the others."""
        used, whole, total = [*terms, -1], self._products.sum(axis=0), 0.0
        for part in self._products:
            rest = (whole - part)[np.ix_(used, used)]
            precision = rest[:-1, :-1] + np.diag(self._spread[used[:-1]] ** -2.0)
            values = bounded_solution(precision, rest[:-1, -1], self._low[used[:-1]], self._high[used[:-1]])
            error = np.append(values, -1)
            total += error @ part[np.ix_(used, used)] @ error
        return total

    def unhelpful(self, terms: Sequence[int], optional: Iterable[int]) -> list[int]:
        """Those of the optional terms without which the error is no larger, tried in the order given."""
        kept, least = list(terms), self.squared_error(terms)
        for term in optional:
            others = [other for other in kept if other != term]
            if others and (error := self.squared_error(others)) <= least * (1 + 1e-9):
                kept, least = others, error
        return [term for term in terms if term not in kept]


def unhelpful_terms(model: MixedModel, optional: Iterable[str]) -> list[str]:
    """Those of the optional terms that stay at their default, or that do not lower the error on held-out parts."""
    free = [model.names[index] for index in model.free]
    idle = [name for name in free if name in optional and name in model.at_default]
    active = [index for index, name in enumerate(free) if name not in idle]
    tried = [index for index in reversed(active) if free[index] in optional]
    return idle + (
        [free[index] for index in _held_out_parts(model).unhelpful(active, tried)] if tried else []
    )


def best_break_km(model: MixedModel, forced: bool) -> float | None:
    """Where a second slope would help most. None, unless it is `forced`, if it would help too little."""
    lg_km, count = floats(model.paths["lg_km"]), len(model.free)
    near, far = np.quantile(lg_km, [0.02, 0.98]) + floats([_BREAK_MARGIN_DECADES, -_BREAK_MARGIN_DECADES])
    breaks = [b for b in np.quantile(lg_km, np.linspace(0.1, 0.9, 9)) if near < b < far]
    if not breaks:
        return None
    beyond = np.maximum(lg_km[:, None] - floats(breaks), 0)
    products = model.cross_products(
        np.c_[model.design[:, model.free], beyond, model.restored_db - model.fitted_db]
    )
    left = products[count:, count:] - products[count:, :count] @ np.linalg.solve(
        model.precision, products[:count, count:]
    )
    gain = left[:-1, -1] ** 2 / np.maximum(np.diag(left)[:-1], 1e-12)
    best, points = int(gain.argmax()), len(lg_km) / model.design_effect
    helps = gain[best] > max(np.log(points) + _BREAK_PENALTY, _LEAST_BREAK_GAIN * points)
    helps = helps and not _held_out_parts(model, beyond[:, best]).unhelpful(range(count + 1), [count])
    return float(f"{10 ** breaks[best]:.2g}") if helps or forced else None


def _held_out_parts(model: MixedModel, *second_slope: Floats) -> HeldOutParts:
    """The model's free terms, and a second slope if one is given."""
    columns = np.column_stack([model.design[:, model.free], *second_slope, model.target_db])
    limits = np.c_[model.spread, model.low, model.high][model.free]
    limits = np.vstack([limits, *[(TERMS["far_slope_db"].spread, -np.inf, np.inf)] * len(second_slope)])
    return HeldOutParts(model.standardised(columns), model.clusters, *limits.T)

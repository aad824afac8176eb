"""Whether a term carries over: whether it helps in parts of the campaign that it was not fitted to.

Hills and land cover are correlated over kilometres, so a term can fit the driven ground by chance, pass any
test that counts points or small areas, and then mislead everywhere else.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.optimize import lsq_linear

from fieldfit.arrays import Floats, Ints, floats

# More parts than this add little to the verdict, and each costs a fit.
_MOST_PARTS = 8


def bounded_solution(precision: Floats, score: Floats, low: Floats, high: Floats) -> Floats:
    """The x within bounds that minimises x′·precision·x − 2·score′·x."""
    root = np.linalg.cholesky(precision)
    return lsq_linear(root.T, np.linalg.solve(root, score), (low, high), "bvls").x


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

    def needless(self, terms: Sequence[int], optional: Iterable[int]) -> list[int]:
        """Those of the optional terms without which the error is no larger, tried in the order given."""
        kept, least = list(terms), self.squared_error(terms)
        for term in optional:
            others = [other for other in kept if other != term]
            if others and (error := self.squared_error(others)) <= least * (1 + 1e-9):
                kept, least = others, error
        return [term for term in terms if term not in kept]

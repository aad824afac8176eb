"""Cross-validation: the one loop over folds. No fit sees its test fold."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Generic, TypeVar

import numpy as np

from fieldfit.arrays import Bools, Floats, Ints
from fieldfit.calibration.tasks import Runner, in_turn

Shared = TypeVar("Shared")
Result = TypeVar("Result")
# The scheme whose one fold is fitted to all the points, and predicts them all.
IN_SAMPLE = "in sample"


@dataclass(frozen=True)
class Split:
    """One fold of a scheme, such as "areas" or "sites": the points to fit to, and those to predict."""

    scheme: str
    train: Bools
    test: Bools


@dataclass(frozen=True)
class Folds(Generic[Result]):
    """Each point's `fold`, and the result of the fit that held each fold out."""

    fold: Ints
    results: Mapping[int, Result]

    def predicted(self, values: Callable[[Result], Floats]) -> Floats:
        """Each result's values for its test points, put back in the order of all the points."""
        every = np.empty(len(self.fold))
        for number, result in self.results.items():
            every[self.fold == number] = values(result)
        return every


def cross_validate(
    fit: Callable[[Shared, Split], Result], shared: Shared, schemes: Mapping[str, Ints], run: Runner = in_turn
) -> dict[str, Folds[Result]]:
    """Call `fit(shared, split)` for each fold of each scheme, which gives each point's fold.

    run: does the calls, which may be on other threads or machines.
    """
    tasks = [(scheme, number) for scheme, fold in schemes.items() for number in np.unique(fold).tolist()]
    results = dict(zip(tasks, run(partial(_fit_fold, fit), (shared, schemes), tasks), strict=True))
    return {
        scheme: Folds(fold, {number: result for (own, number), result in results.items() if own == scheme})
        for scheme, fold in schemes.items()
    }


def _fit_fold(
    fit: Callable[[Shared, Split], Result], given: tuple[Shared, Mapping[str, Ints]], task: tuple[str, int]
) -> Result:
    (shared, schemes), (scheme, number) = given, task
    test = schemes[scheme] == number
    return fit(shared, Split(scheme, test if scheme == IN_SAMPLE else ~test, test))

"""Scoring a model on readings that no fit has seen: verification sites, or a later drive."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fieldfit.errors import some_of
from fieldfit.notices import Notice, failure

_LEAST_POINTS = 20
# A site or a ring of distance is judged from so many points. Its mean may be this many times the limit, because
# it rests on fewer shadows than the whole.
_LEAST_IN_PART, _PART_ALLOWANCE = 10, 2.0
_RING_EDGES_KM = np.outer(10.0 ** np.arange(-3, 4), [1, 2, 5]).ravel()


@dataclass(frozen=True)
class Score:
    """The error in dB, measured less predicted loss, over the points of one site or ring of distance."""

    name: str
    points: int
    mean_error_db: float
    std_db: float
    rmse_db: float


@dataclass(frozen=True)
class Proof:
    """The same over all points, with the verdict, its limits, and the scores that it is made of."""

    points: int
    mean_error_db: float
    std_db: float
    rmse_db: float
    passed: bool
    reasons: tuple[str, ...]
    max_mean_error_db: float
    max_std_db: float
    sites: tuple[Score, ...]
    distances: tuple[Score, ...]

    @property
    def whole(self) -> Score:
        return Score("All", self.points, self.mean_error_db, self.std_db, self.rmse_db)


def prove(errors: pd.DataFrame, max_mean_error_db: float, max_std_db: float) -> Proof:
    """`errors` has `site_id`, `distance_m` and `error_db` for each point."""
    error_db, ring = errors["error_db"], np.searchsorted(_RING_EDGES_KM, errors["distance_m"] / 1000, "right")
    whole = _score("", error_db)
    sites = tuple(_score(str(name), own) for name, own in error_db.groupby(errors["site_id"]))
    rings = tuple(
        _score("{:g} to {:g} km".format(*_RING_EDGES_KM[number - 1 : number + 1]), error_db[ring == number])
        for number in np.unique(ring)
    )
    reasons = tuple(_against(whole, sites, rings, max_mean_error_db, max_std_db))
    figures = whole.points, whole.mean_error_db, whole.std_db, whole.rmse_db
    return Proof(*figures, not reasons, reasons, max_mean_error_db, max_std_db, sites, rings)


def site_names(cells: pd.DataFrame) -> pd.Series:
    """A cell without a site's id goes by its own."""
    return cells["site_id"].fillna(cells["cell_id"])


def _score(name: str, error_db: pd.Series) -> Score:
    rmse_db = float(np.sqrt(np.mean(error_db**2)))
    return Score(name, len(error_db), float(error_db.mean()), float(error_db.std(ddof=0)), rmse_db)


def _against(
    whole: Score, sites: tuple[Score, ...], rings: tuple[Score, ...], mean_db: float, std_db: float
) -> Iterator[Notice]:
    def beyond(parts: tuple[Score, ...]) -> str:
        judged = (own for own in parts if own.points >= _LEAST_IN_PART and len(parts) > 1)
        off = (
            own
            for own in judged
            if abs(own.mean_error_db - whole.mean_error_db * is_biased) > _PART_ALLOWANCE * mean_db
        )
        return some_of(f"{own.name} ({own.mean_error_db:+.1f} dB)" for own in off)

    is_biased = abs(whole.mean_error_db) > mean_db
    if whole.points < _LEAST_POINTS:
        yield failure(
            "few-points",
            f"{whole.points} points are too few to judge by.",
            f"Measure {_LEAST_POINTS} or more.",
        )
    if is_biased:
        side = "optimistic" if whole.mean_error_db > 0 else "pessimistic"
        yield failure(
            "mean-error",
            f"It is {abs(whole.mean_error_db):.1f} dB {side} on average, and the limit is {mean_db:g} dB.",
            "Check the power of those cells and the receiver's calibration, or tune on those readings too.",
        )
    if whole.std_db >= std_db:
        yield failure(
            "scatter",
            f"Its error has a σ of {whole.std_db:.1f} dB, and the limit is {std_db:g} dB.",
            "Check the azimuths and positions of the sites with the largest error, or add terrain and buildings.",
        )
    if named := beyond(sites):
        yield failure(
            "site-error", f"These sites are far off: {named}.", "Check their power, height and azimuths."
        )
    if named := beyond(rings):
        yield failure(
            "distance-error",
            f"These distances are far off: {named}.",
            "Tune on readings at those distances too.",
        )

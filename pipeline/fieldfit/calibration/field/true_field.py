"""The true shadowing behind an incomplete log, by expectation propagation (Minka 2001).

What the log says of a cell in a square is replaced by the Gaussian reading that has the same effect, given what the
neighbouring squares say. Those readings are then kriged like any others.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from fieldfit.arrays import Floats
from fieldfit.calibration.field.bearing_pattern import kriging_weights, pattern_db
from fieldfit.calibration.field.covariance import USUAL_SHARES
from fieldfit.calibration.field.field import LocalField
from fieldfit.calibration.field.fitting import MOST_IN_ONE_PIECE, fit_terms
from fieldfit.calibration.field.neighbours import ABSENT, Neighbourhoods
from fieldfit.calibration.field.places import PER_POINT, PER_READING, STREET, on_ground, places_of
from fieldfit.calibration.field.streets import Streets, with_streets
from fieldfit.calibration.field.tiles import Field, TiledField
from fieldfit.calibration.observation.squares import SquareEvidence
from fieldfit.calibration.tasks import Runner
from fieldfit.cores import cores

# Undamped rounds overshoot, since neighbours all move at once. More rounds change the error by under 0.05 dB.
_ROUNDS, _DAMPING = 4, 0.6
# The rounds in which the patterns and variances are fitted anew.
_REFITS = (1, 3)
# A square's precision is at least this share of its neighbours', so that its reading stays finite.
_LEAST_PRECISION = 0.02
_NEIGHBOUR_SHARE, _AT_ONCE = 0.6, 2000


def fit_true_field(evidence: SquareEvidence, measured: pd.DataFrame, sigma_db: float, run: Runner) -> Field:
    """The patterns and shadowing to add to the formula that the `evidence` was taken against.

    measured: the log's points, which show the streets.
    sigma_db: the true loss's scatter about that formula.
    """
    places, driven = places_of(evidence.paths), with_streets(places_of(measured))
    places[:, STREET] = Streets(on_ground(driven), driven[:, STREET]).at(on_ground(places)).round(3)
    usual = np.r_[USUAL_SHARES[:-1] * sigma_db**2, evidence.scatter_db**2]
    variances, learned_db = usual, np.zeros(len(places))
    neighbourhoods = Neighbourhoods(places, _NEIGHBOUR_SHARE)
    site = _site(evidence, learned_db, np.full(len(places), usual[:-1].sum()))
    for number in range(_ROUNDS):
        places[:, PER_READING], reading_db = 1 / (site[0] * usual[-1]), site[1] / site[0]
        if number in _REFITS:
            terms = fit_terms(places, reading_db, run, usual)[0]
            variances, variances[-1] = terms.variances, usual[-1]
            learned_db = pattern_db(places, terms.patterns, terms.centre_ln_km)
        mean_db, variance = _from_neighbours(neighbourhoods, reading_db - learned_db, variances)
        site += _DAMPING * (_site(evidence, learned_db + mean_db, variance) - site)
    places[:, PER_READING], shadowing_db = 1 / (site[0] * usual[-1]), site[1] / site[0] - learned_db
    if len(places) > MOST_IN_ONE_PIECE:
        return TiledField.of(terms, places, shadowing_db)
    return LocalField(terms, places, shadowing_db)


def _site(evidence: SquareEvidence, mean_db: Floats, variance: Floats) -> Floats:
    """The equivalent readings as two rows: their precision, and their value times it."""
    after_db, after = evidence.posterior(mean_db, variance)
    precision = np.maximum(1 / after - 1 / variance, _LEAST_PRECISION / variance)
    return np.array([precision, after_db * precision + (after_db - mean_db) / variance])


def _from_neighbours(around: Neighbourhoods, reading_db: Floats, variances: Floats) -> Floats:
    """Each place's mean and variance from the others alone, without a reading's noise."""
    found = np.empty((2, len(reading_db)))

    def fill(start: int) -> None:
        for rows, sets, chosen in around.around(around.places[start : start + _AT_ONCE]):
            sets[:, -1, PER_READING] = 0
            sets[:, :-1, PER_POINT:][chosen == start + rows[:, None]] = ABSENT
            weight, found[1, start + rows] = kriging_weights(sets, variances)
            found[0, start + rows] = np.sum(weight * reading_db[chosen], axis=1)

    with threadpool_limits(1), ThreadPoolExecutor(cores()) as pool:
        list(pool.map(fill, range(0, len(reading_db), _AT_ONCE)))
    return found

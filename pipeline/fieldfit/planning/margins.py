"""Shadow margins under log-normal fading, and the coverage that a margin buys."""

import math
from statistics import NormalDist

from fieldfit.arrays import finite, positive
from fieldfit.errors import InputError


def edge_margin_db(sigma_db: float, probability: float) -> float:
    """The margin that covers this share of places on the cell's edge: M = σ Φ⁻¹(p).

    Parameters
    ----------
    sigma_db : standard deviation of the shadowing, dB
    probability : the share to cover, between 0 and 1

    Returns
    -------
    float : the margin, dB
    """
    if not 0 < probability < 1:
        raise InputError(f"a probability must lie between 0 and 1 (0.9 for 90 %), not {probability:g}")
    return _sigma(sigma_db) * NormalDist().inv_cdf(probability)


def edge_probability(sigma_db: float, margin_db: float) -> float:
    """The share of places on the cell's edge that a margin covers: Φ(M/σ).

    Parameters
    ----------
    sigma_db : standard deviation of the shadowing, dB
    margin_db : the median level at the edge less the level needed, dB

    Returns
    -------
    float : the covered share, 0 to 1
    """
    margin = float(finite("margin_db", margin_db))
    if _sigma(sigma_db) == 0:
        return float(margin >= 0)
    return math.erfc(-margin / sigma_db / math.sqrt(2)) / 2


def area_probability(sigma_db: float, slope_db_per_decade: float, margin_db: float) -> float:
    """The share of a circular cell's area that a margin at its edge covers (Jakes).

    F = Φ(M/σ) + exp(2M/s + 2σ²/s²) Φ(−M/σ − 2σ/s), where s is the slope per neper of distance.

    Parameters
    ----------
    sigma_db : standard deviation of the shadowing, dB
    slope_db_per_decade : growth of the median loss with distance, dB per decade
    margin_db : the median level at the edge less the level needed, dB

    Returns
    -------
    float : the covered share, 0 to 1
    """
    from scipy.special import log_ndtr

    slope = float(positive("slope_db_per_decade", slope_db_per_decade)) / math.log(10)
    edge = edge_probability(sigma_db, margin_db)
    if sigma_db == 0:
        return math.exp(2 * min(margin_db, 0) / slope)
    spread = 2 * sigma_db / slope
    # In logarithms, because the first factor overflows where the second vanishes.
    inner = 2 * margin_db / slope + spread**2 / 2 + log_ndtr(-margin_db / sigma_db - spread)
    return min(edge + math.exp(min(inner, 0)), 1.0)


def area_margin_db(sigma_db: float, slope_db_per_decade: float, probability: float) -> float:
    """The margin at the edge that covers this share of the cell's area: Jakes's `area_probability` inverted.

    Parameters
    ----------
    sigma_db : standard deviation of the shadowing, dB
    slope_db_per_decade : growth of the median loss with distance, dB per decade
    probability : the share to cover, between 0 and 1

    Returns
    -------
    float : the margin, dB
    """
    from scipy.optimize import brentq

    # The area is always better covered than its edge, so the edge margin bounds the answer.
    high = edge_margin_db(sigma_db, probability) + 1
    low = high - 1 - 10 * sigma_db + slope_db_per_decade * (math.log10(probability) - 1)
    return float(
        brentq(lambda m: area_probability(sigma_db, slope_db_per_decade, m) - probability, low, high)
    )


def _sigma(sigma_db: float) -> float:
    if not 0 <= sigma_db < math.inf:
        raise InputError(f"sigma_db must be a finite number, 0 or more, not {sigma_db:g}")
    return float(sigma_db)

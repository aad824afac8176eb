"""Cell range: how far an allowed path loss reaches once the shadow margin is kept back."""

import math
from dataclasses import dataclass
from functools import lru_cache

from fieldfit.arrays import finite
from fieldfit.errors import InputError
from fieldfit.notices import Notice, warned
from fieldfit.planning.curve import (
    FARTHEST_KM,
    NEAREST_KM,
    Curve,
    range_flags,
    reach_km,
    slope_db_per_decade,
    verdict_of,
)
from fieldfit.planning.hexagons import cell_area_km2
from fieldfit.planning.inputs import Shadowing
from fieldfit.planning.margins import area_margin_db, area_probability, edge_margin_db, edge_probability
from fieldfit.planning.models import ModelUsed, require_absolute

_area_margin_db = lru_cache(maxsize=256)(area_margin_db)


@dataclass(frozen=True)
class CellRange:
    """A range, and the coverage that its margin buys. The probabilities are None without a σ.

    Attributes
    ----------
    range_km : the cell's radius, km
    max_loss_db, margin_db : the allowed path loss, and the shadow margin kept back from it, dB
    edge_probability, area_probability : the covered share of the edge and of the area, 0 to 1
    slope_db_per_decade : the curve's slope over the outer half of the radius, dB per decade
    cell_area_km2, sites_per_100_km2 : the area of a hexagon of this radius, km², and how many fill 100 km²;
        the count is None from a tuned model that does not pass
    model, warnings : the curve that was used, and why the range should not be taken at face value
    """

    range_km: float
    max_loss_db: float
    margin_db: float
    edge_probability: float | None
    area_probability: float | None
    slope_db_per_decade: float
    cell_area_km2: float
    sites_per_100_km2: float | None
    model: ModelUsed
    warnings: tuple[Notice, ...]


def cell_range(curve: Curve, max_loss_db: float, shadowing: Shadowing | None = None) -> CellRange:
    """The distance at which median loss plus the shadow margin equals `max_loss_db`.

    Parameters
    ----------
    curve : loss against distance, as from `load_curve`
    max_loss_db : the path loss that the link can bear, before the shadow margin, dB
    shadowing : the margin, or the coverage that it must buy; 0 dB if None

    Returns
    -------
    CellRange : the range in km, its margin in dB, and the coverage
    """
    require_absolute(curve)
    range_km, margin_db = range_and_margin(curve, float(finite("max_loss_db", max_loss_db)), shadowing)
    if not 0 < range_km < math.inf:
        side = (
            f"is not reached within {FARTHEST_KM:,.0f} km"
            if range_km
            else f"is used up within {1000 * NEAREST_KM:g} m"
        )
        raise InputError(f"an allowed path loss of {max_loss_db - margin_db:g} dB {side} ({curve.label})")
    area_km2 = cell_area_km2(range_km)
    passed, verdict_warnings = verdict_of(curve)
    return CellRange(
        range_km,
        max_loss_db,
        margin_db,
        *coverage_shares(curve, range_km, margin_db),
        slope_db_per_decade(curve, range_km),
        area_km2,
        None if passed is False else 100 / area_km2,
        ModelUsed.of(curve),
        warned("range", (*verdict_warnings, *range_flags(curve, range_km))),
    )


def range_and_margin(
    curve: Curve, max_loss_db: float, shadowing: Shadowing | None, tx_height_m: float | None = None
) -> tuple[float, float]:
    """Range in km (0 or infinite where there is none) and its margin in dB."""
    range_km, margin_db = reach_km(curve, max_loss_db, tx_height_m), 0.0
    # An area margin depends on the slope at the range that it leads to. One slope settles at once.
    for _ in range(30):
        wanted_db = shadow_margin_db(curve, shadowing, min(max(range_km, 0.01), FARTHEST_KM), tx_height_m)
        if abs(wanted_db - margin_db) < 1e-6:
            break
        range_km, margin_db = reach_km(curve, max_loss_db - wanted_db, tx_height_m), wanted_db
    return range_km, margin_db


def shadow_margin_db(
    curve: Curve, shadowing: Shadowing | None, radius_km: float, tx_height_m: float | None = None
) -> float:
    """The margin that these settings ask for in a cell of this radius."""
    if shadowing is None:
        return 0.0
    probability = shadowing.edge_probability or shadowing.area_probability
    if probability is None:
        return shadowing.shadow_db or 0.0
    if curve.sigma_db is None:
        raise InputError("a coverage probability needs sigma_db (--sigma-db), or a saved model")
    if shadowing.edge_probability:
        return edge_margin_db(curve.sigma_db, probability)
    slope = round(slope_db_per_decade(curve, radius_km, tx_height_m), 9)
    if slope <= 0:
        raise InputError(f"area_probability needs a loss that grows with distance, unlike {curve.label}")
    return _area_margin_db(curve.sigma_db, slope, probability)


def coverage_shares(curve: Curve, radius_km: float, margin_db: float) -> tuple[float | None, float | None]:
    """The covered share of a cell's edge and of its area, where σ is known."""
    if curve.sigma_db is None:
        return None, None
    slope = slope_db_per_decade(curve, radius_km)
    area = area_probability(curve.sigma_db, slope, margin_db) if slope > 0 else None
    return edge_probability(curve.sigma_db, margin_db), area

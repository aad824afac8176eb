"""What a calibration changes in the plan: cell range and site density, untuned and tuned."""

import math
from dataclasses import dataclass

from fieldfit.notices import Notice, warned, warning
from fieldfit.planning.curve import Curve, range_flags, reach_km, verdict_of
from fieldfit.planning.hexagons import cell_area_km2
from fieldfit.planning.margins import edge_margin_db
from fieldfit.planning.settings import PlanningSettings


@dataclass(frozen=True)
class ImpactRow:
    """One model's plan. Range and sites are None where the model gives none, and `warnings` says why.

    A model that does not pass gives no count of sites.
    """

    label: str
    range_km: float | None
    sites_per_100_km2: float | None
    warnings: tuple[Notice, ...]


@dataclass(frozen=True)
class PlanningImpact:
    """Both models on one link. `sites_ratio` is tuned over untuned."""

    max_loss_db: float
    edge_probability: float
    sigma_db: float
    margin_db: float
    freq_mhz: float
    tx_height_m: float
    rx_height_m: float
    untuned: ImpactRow
    tuned: ImpactRow
    sites_ratio: float | None


def planning_impact(untuned: Curve, tuned: Curve, settings: PlanningSettings) -> PlanningImpact:
    """Range and site density under each model, for two curves of the same frequency and heights.

    Both keep the margin that the tuned σ calls for, so the rows differ by median loss alone.
    """
    sigma_db = tuned.sigma_db if tuned.sigma_db and math.isfinite(tuned.sigma_db) else 0.0
    margin_db = edge_margin_db(sigma_db, settings.edge_probability)
    before, after = (_row(curve, settings.max_loss_db - margin_db) for curve in (untuned, tuned))
    return PlanningImpact(
        max_loss_db=settings.max_loss_db,
        edge_probability=settings.edge_probability,
        sigma_db=sigma_db,
        margin_db=margin_db,
        freq_mhz=tuned.freq_mhz,
        tx_height_m=tuned.tx_height_m,
        rx_height_m=tuned.rx_height_m,
        untuned=before,
        tuned=after,
        sites_ratio=after.sites_per_100_km2 / before.sites_per_100_km2
        if before.sites_per_100_km2 and after.sites_per_100_km2
        else None,
    )


def _row(curve: Curve, loss_db: float) -> ImpactRow:
    if not curve.absolute:
        reason = "no range: the tuning absorbed an unknown transmit power; give eirp_dbm in the cell table"
        return ImpactRow(curve.label, None, None, (warning("range", reason),))
    range_km = reach_km(curve, loss_db)
    if not 0 < range_km < math.inf:
        reason = f"no range: the loss {'never reaches' if range_km else 'always exceeds'} {loss_db:.1f} dB"
        return ImpactRow(curve.label, None, None, (warning("range", reason),))
    flags = warned("range", range_flags(curve, range_km))
    sites = None if verdict_of(curve)[0] is False else 100 / cell_area_km2(range_km)
    return ImpactRow(curve.label, range_km, sites, flags)

"""Dimensioning: from what a scenario fixes to sites, power, levels, exposure and cost."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from fieldfit.errors import InputError
from fieldfit.notices import Notice, warned
from fieldfit.planning.area import erlang
from fieldfit.planning.area.cell import Cell, ZoneModel, handset_power_dbm, head_w_m2, watts
from fieldfit.planning.area.constraints import bounded, cell_constraints
from fieldfit.planning.area.inputs import Design, Scenario
from fieldfit.planning.curve import distance_flags
from fieldfit.planning.hexagons import cell_area_km2, whole
from fieldfit.planning.models import ModelUsed
from fieldfit.planning.reach import cell_range, coverage_shares

# About what the strongest GSM base class gives through a sector antenna.
_STRONGEST_EIRP_DBM = 70.0


@dataclass(frozen=True)
class ZonePlan:
    """One zone under one design. EIRP is per carrier; `edge_dbm` is met with the margin kept back.

    `range_km` is how far this EIRP holds the target level, and `coverage_sites` follows from it.
    Counts of sites, and their cost, are None where they would rest on a model that does not pass.
    """

    name: str
    sites: int | None
    capacity_sites: int
    coverage_sites: int | None
    radius_km: float
    range_km: float
    eirp_dbm: float
    eirp_w: float
    edge_dbm: float
    target_edge_dbm: float
    path_loss_db: float
    margin_db: float
    edge_probability: float | None
    area_probability: float | None
    served_share: float
    blocking: float | None
    exponent: float
    sir_db: float
    handset_edge_dbm: float
    handset_edge_w_m2: float
    handset_mean_w_m2: float
    ground_peak_w_m2: float
    ground_peak_at_m: float
    ground_ratio: float
    ground_mean_w_m2: float
    mean_w_m2: float
    cost: float | None
    model: ModelUsed
    unmet: tuple[str, ...]
    warnings: tuple[Notice, ...]


@dataclass(frozen=True)
class ScenarioPlan:
    """All zones under one scenario. `unmet` names the limits that it breaks, and `warnings` explains them."""

    name: str
    sites: int | None
    cost: float | None
    served_share: float
    mean_w_m2: float
    extra_sites: int | None
    extra_cost: float | None
    zones: tuple[ZonePlan, ...]
    unmet: tuple[str, ...]
    warnings: tuple[Notice, ...]


def population_shares(models: Sequence[ZoneModel]) -> list[float]:
    """Each zone's weight in the mean exposure: its people, or its area if nobody lives in any."""
    sizes = [model.zone.population for model in models]
    sizes = sizes if any(sizes) else [model.zone.area_km2 for model in models]
    return [size / sum(sizes) for size in sizes]


def plan_scenario(
    models: Sequence[ZoneModel], scenario: Scenario, today: ScenarioPlan | None = None
) -> ScenarioPlan:
    try:
        zones = tuple(_plan_zone(model, scenario.design_for(model.zone)) for model in models)
    except InputError as error:
        raise InputError(f"scenario '{scenario.name}': {error.cause}") from None
    limits, shares = models[0].study.limits, population_shares(models)
    sites, cost = sum(zone.sites or 0 for zone in zones), math.fsum(zone.cost or 0 for zone in zones)
    mean_w_m2 = math.fsum(share * zone.mean_w_m2 for share, zone in zip(shares, zones, strict=True))
    overall = [
        *bounded("cost", "limits.max_cost", "the total", cost, limits.max_cost),
        *bounded(
            "mean exposure", "limits.max_mean_w_m2", "the mean", mean_w_m2, limits.max_mean_w_m2, "W/m²"
        ),
    ]
    broken = [constraint for constraint in overall if not constraint.met]
    unmet = [name for zone in zones for name in zone.unmet] + [constraint.name for constraint in broken]
    warnings = [text.about(zone.name) if len(zones) > 1 else text for zone in zones for text in zone.warnings]
    return ScenarioPlan(
        name=scenario.name,
        sites=sites,
        cost=cost,
        served_share=1
        - sum(share * (1 - zone.served_share) for share, zone in zip(shares, zones, strict=True)),
        mean_w_m2=mean_w_m2,
        extra_sites=sites - (today.sites or 0) if today else None,
        extra_cost=cost - (today.cost or 0) if today else None,
        zones=zones,
        unmet=tuple(dict.fromkeys(unmet)),
        warnings=(*warnings, *warned("limit", (constraint.breach() for constraint in broken))),
    )


def _reach_km(model: ZoneModel, eirp_dbm: float, edge_dbm: float) -> float:
    return cell_range(
        model.curve, eirp_dbm - edge_dbm - model.zone.indoor_loss_db, model.study.margins
    ).range_km


def _sites_within(model: ZoneModel, radius_km: float) -> int:
    return whole(model.zone.area_km2 / cell_area_km2(radius_km))


def _needed_sites(model: ZoneModel, design: Design, target_dbm: float) -> int:
    """The larger of what capacity and coverage need. Coverage is bound by the power and by the uplink."""
    limits = model.study.limits
    eirp_dbm = limits.max_eirp_dbm if design.eirp_dbm is None else design.eirp_dbm
    radii_km = [] if eirp_dbm is None else [_reach_km(model, eirp_dbm, target_dbm)]
    if limits.max_loss_db is not None:
        radii_km.append(_reach_km(model, limits.max_loss_db, 0))
    return max([model.capacity_sites, *(_sites_within(model, radius_km) for radius_km in radii_km)])


def _plan_zone(model: ZoneModel, design: Design) -> ZonePlan:
    study, zone = model.study, model.zone
    target_dbm = study.limits.min_edge_dbm if design.edge_dbm is None else design.edge_dbm
    cell = model.cell(design.sites or _needed_sites(model, design, target_dbm))
    if design.eirp_dbm is None:
        eirp_dbm, range_km = target_dbm + cell.edge_loss_db, cell.radius_km
    else:
        eirp_dbm, range_km = design.eirp_dbm, _reach_km(model, design.eirp_dbm, target_dbm)
    edge_dbm = eirp_dbm - cell.edge_loss_db
    broken = [limit for limit in cell_constraints(cell, eirp_dbm, design.edge_dbm) if not limit.met]
    # Covered means at or above the target, so whatever the edge has in hand adds to the margin.
    edge_share, area_share = coverage_shares(
        model.curve, cell.radius_km, cell.margin_db + edge_dbm - target_dbm
    )
    return ZonePlan(
        name=zone.name,
        sites=cell.sites,
        capacity_sites=model.capacity_sites,
        coverage_sites=_sites_within(model, range_km),
        radius_km=cell.radius_km,
        range_km=range_km,
        eirp_dbm=eirp_dbm,
        eirp_w=float(watts(eirp_dbm)),
        edge_dbm=edge_dbm,
        target_edge_dbm=target_dbm,
        path_loss_db=cell.edge_loss_db - cell.margin_db - zone.indoor_loss_db,
        margin_db=cell.margin_db,
        edge_probability=edge_share,
        area_probability=area_share,
        served_share=min(cell.sites * model.people_per_site / max(zone.population, 1e-9), 1.0),
        blocking=_blocking(cell),
        exponent=cell.exponent,
        sir_db=cell.sir_db,
        handset_edge_dbm=float(handset_power_dbm(study.handset, eirp_dbm, cell.edge_loss_db)),
        handset_edge_w_m2=float(head_w_m2(study.handset, eirp_dbm, cell.edge_loss_db)),
        handset_mean_w_m2=float(cell.handset_mean_w_m2(eirp_dbm)),
        ground_peak_w_m2=float(model.ground_w_m2(eirp_dbm)),
        ground_peak_at_m=model.ground_peak[0],
        ground_ratio=float(model.ground_w_m2(eirp_dbm)) / model.limit_w_m2,
        ground_mean_w_m2=float(cell.ground_mean_w_m2(eirp_dbm)),
        mean_w_m2=float(cell.mean_w_m2(eirp_dbm)),
        cost=cell.sites * model.site_cost,
        model=ModelUsed.of(model.curve),
        unmet=tuple(limit.name for limit in broken),
        warnings=warned("limit", (limit.breach() for limit in broken))
        + warned("range", _flags(cell, range_km, eirp_dbm)),
    )


def _blocking(cell: Cell) -> float | None:
    capacity = cell.model.study.capacity
    if capacity.erlang_per_person is None:
        return None
    offered_erl = cell.model.zone.population * capacity.erlang_per_person / cell.sites
    return erlang.blocking(capacity.channels_per_site, offered_erl)


def _flags(cell: Cell, range_km: float, eirp_dbm: float) -> list[str]:
    flags = distance_flags(cell.model.curve, "cell radius", cell.radius_km)
    if not math.isclose(range_km, cell.radius_km, rel_tol=0.01):
        flags += distance_flags(cell.model.curve, "range", range_km)
    if eirp_dbm > _STRONGEST_EIRP_DBM and cell.model.study.limits.max_eirp_dbm is None:
        flags.append(
            f"{eirp_dbm:.1f} dBm is more than a site usually radiates; set max_eirp_dbm to add sites"
        )
    return flags

"""The search for sites and power in every zone.

For each site count of a zone, every power step is tried and the least exposure that meets the limits is
kept. Cost and mean exposure both add over zones, so the zones' trade-offs merge into one, and only
combinations that another beats on both counts are dropped. That gives what an exhaustive search would.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fieldfit.arrays import Floats, Ints
from fieldfit.errors import InputError
from fieldfit.planning.area.cell import ZoneModel
from fieldfit.planning.area.constraints import Constraint, all_met, cell_constraints
from fieldfit.planning.area.inputs import Design, PlanLimits, Search
from fieldfit.planning.area.scenarios import population_shares
from fieldfit.planning.hexagons import cell_area_km2

# Site counts tried in a zone, and points kept on the cost-exposure front. Beyond, a plan is marked inexact.
MOST_COUNTS, MOST_POINTS = 1000, 4000
_ROUNDING = 1 + 1e-9


class InfeasiblePlan(InputError):
    """No plan meets every limit. `binding` names the limits that are in the way."""

    binding: tuple[str, ...] = ()


@dataclass(frozen=True)
class Optimum:
    """The chosen design of each zone, what keeps its site count up, and the trade-off it was chosen from.

    `exact` is False where there were too many site counts to try them all.
    """

    designs: tuple[Design, ...]
    binding: tuple[tuple[str, ...], ...]
    costs: tuple[float, ...]
    exposures_w_m2: tuple[float, ...]
    exact: bool


@dataclass(frozen=True)
class _Front:
    """Plans by rising cost and falling exposure. `sites` and `eirp_dbm` have a column for each zone."""

    cost: Floats
    exposure: Floats
    sites: Ints
    eirp_dbm: Floats
    exact: bool


def optimise(models: Sequence[ZoneModel], search: Search) -> Optimum:
    """The cheapest plan within the limits or, by `search.goal`, the least exposing one."""
    limits = models[0].study.limits
    zones = [_ZoneSearch(*pair, search) for pair in zip(models, population_shares(models), strict=True)]
    least_cost = math.fsum(zone.least * zone.model.site_cost for zone in zones)
    if limits.max_cost and least_cost > limits.max_cost * _ROUNDING:
        raise _over_budget(zones, least_cost, limits.max_cost)
    # The trade-off runs past the answer, so that a reader sees what more money would buy.
    spare = 1.25 * limits.max_cost - least_cost if limits.max_cost else 2 * least_cost
    while True:
        front = _merged([zone.front(spare) for zone in zones], least_cost + spare)
        chosen = _choose(front, limits, search)
        all_tried = spare >= sum((zone.most - zone.least) * zone.model.site_cost for zone in zones)
        if chosen is not None:
            break
        if limits.max_cost or all_tried:
            raise _too_exposed(front, limits)
        spare *= 3
    sites, powers = front.sites[chosen].tolist(), front.eirp_dbm[chosen].tolist()
    return Optimum(
        designs=tuple(Design(sites=n, eirp_dbm=power) for n, power in zip(sites, powers, strict=True)),
        binding=tuple(zone.binding(n, search) for zone, n in zip(zones, sites, strict=True)),
        costs=tuple(front.cost.tolist()),
        exposures_w_m2=tuple(front.exposure.tolist()),
        exact=front.exact or chosen == 0,
    )


class _ZoneSearch:
    """The plans open to one zone. Raises InfeasiblePlan if there are none."""

    def __init__(self, model: ZoneModel, share: float, search: Search) -> None:
        self.model, self.share = model, share
        self.powers_dbm = _power_steps(search, model.study.limits)
        fitting = min(max(int(model.zone.area_km2 / cell_area_km2(search.min_radius_km)), 1), 10_000_000)
        self.most = min(fitting, model.zone.max_sites or fitting)
        self.cap = "max_sites" if self.most == model.zone.max_sites else "optimise.min_radius_km"
        self.least = self._least()

    def _possible(self, sites: int) -> bool:
        return bool(all_met(cell_constraints(self.model.cell(sites), self.powers_dbm)).any())

    def _least(self) -> int:
        """Step up to a count that works, then halve back: with two slopes, small cells can fail again."""
        failed = min(self.model.capacity_sites, self.most) - 1
        while not self._possible(works := min(math.ceil(1.02 * failed) or 1, self.most)):
            if works == self.most:
                raise self._impossible()
            failed = works
        while works - failed > 1:
            middle = (failed + works) // 2
            failed, works = (failed, middle) if self._possible(middle) else (middle, works)
        return works

    def _in_the_way(self, sites: int) -> tuple[list[Constraint], list[Constraint], float]:
        """What is unmet at the highest power allowed, what forbids the next step, and that power."""
        cell = self.model.cell(sites)
        caps = [c for c in cell_constraints(cell, self.powers_dbm) if c.name in ("power", "ground exposure")]
        allowed = self.powers_dbm[all_met(caps)]
        power_dbm = float(allowed[-1] if allowed.size else self.powers_dbm[0])
        unmet = [limit for limit in cell_constraints(cell, power_dbm) if not limit.met]
        # The caps matter only if unbounded power would meet something that is unmet.
        curable = {c.name for c in cell_constraints(cell, [power_dbm, power_dbm + 300]) if c.met.any()}
        wants_power = allowed.size and any(limit.name in curable for limit in unmet)
        return unmet, ([c for c in caps if not c.met.all()] or caps[:1]) if wants_power else [], power_dbm

    def _impossible(self) -> InfeasiblePlan:
        unmet, caps, power_dbm = self._in_the_way(self.most)
        # If even the lowest power is too much, the levels at that power are beside the point.
        unmet = [limit for limit in unmet if limit.name == "ground exposure"] or unmet
        reasons = "; ".join(limit.breach() for limit in unmet)
        names = [limit.name for limit in unmet]
        if {"capacity", "coverage", "uplink", "handset exposure"} & set(names):
            reasons += f"; {self.cap} allows no more than {self.most:,} sites"
            names.append("sites")
        for cap in caps:
            reasons += f"; {cap.setting} allows no more than {power_dbm:.1f} dBm"
        if "SIR" in names:
            reasons += "; a larger reuse.cluster_size raises the SIR"
        if "ground exposure" in names:
            reasons += f", even at the {power_dbm:g} dBm of optimise.min_eirp_dbm"
        return _infeasible(f"in zone '{self.model.zone.name}', {reasons}", [*names, *(c.name for c in caps)])

    def holding_up(self) -> tuple[str, ...]:
        """The limits that one site fewer than the least would break."""
        unmet, caps, _ = self._in_the_way(self.least - 1) if self.least > 1 else ([], [], 0.0)
        return tuple(limit.name for limit in (*unmet, *caps))

    def binding(self, sites: int, search: Search) -> tuple[str, ...]:
        if sites == self.least:
            return self.holding_up()
        if sites == self.most:
            return ("sites",)
        return ("cost",) if search.goal == "exposure" else ("mean exposure",)

    def front(self, spare: float) -> _Front:
        """The best power for each site count that costs at most `spare` more than the least."""
        most = min(self.most, self.least + int(spare / self.model.site_cost * _ROUNDING))
        exact = most - self.least < MOST_COUNTS
        spacing = np.linspace if exact else np.geomspace
        counts = np.unique(spacing(self.least, most, min(most - self.least + 1, MOST_COUNTS)).round())
        rows = []
        for sites in counts.astype(int).tolist():
            cell = self.model.cell(sites)
            powers_dbm = self.powers_dbm[all_met(cell_constraints(cell, self.powers_dbm))]
            if powers_dbm.size:
                exposure = cell.mean_w_m2(powers_dbm)
                rows.append((sites, powers_dbm[exposure.argmin()], self.share * exposure.min()))
        sites_, powers, exposures = np.array(rows).T
        return _Front(
            sites_ * self.model.site_cost, exposures, sites_.astype(int)[:, None], powers[:, None], exact
        )


def _power_steps(search: Search, limits: PlanLimits) -> Floats:
    assert limits.max_eirp_dbm is not None
    steps = np.arange(search.min_eirp_dbm, limits.max_eirp_dbm - 1e-9, search.eirp_step_db).round(9)
    return np.append(steps, limits.max_eirp_dbm)


def _merged(fronts: list[_Front], most_cost: float) -> _Front:
    total = _Front(np.zeros(1), np.zeros(1), np.zeros((1, 0), dtype=np.int64), np.zeros((1, 0)), True)
    still_to_pay = math.fsum(front.cost[0] for front in fronts)
    for front in fronts:
        still_to_pay -= front.cost[0]
        cost = np.add.outer(total.cost, front.cost).ravel()
        exposure = np.add.outer(total.exposure, front.exposure).ravel()
        keep = np.flatnonzero(cost + still_to_pay <= most_cost * _ROUNDING)
        # Equal costs must tie, whatever the order in which they were added.
        keep = keep[np.lexsort((exposure[keep], (cost[keep] / cost[0]).round(11)))]
        keep = keep[np.append(True, exposure[keep[1:]] < np.minimum.accumulate(exposure[keep])[:-1])]
        exact = total.exact and front.exact and keep.size <= MOST_POINTS
        if keep.size > MOST_POINTS:
            keep = keep[np.linspace(0, keep.size - 1, MOST_POINTS).round().astype(int)]
        old, new = np.divmod(keep, front.cost.size)
        sites = np.hstack([total.sites[old], front.sites[new]])
        eirp_dbm = np.hstack([total.eirp_dbm[old], front.eirp_dbm[new]])
        total = _Front(cost[keep], exposure[keep], sites, eirp_dbm, exact)
    return total


def _choose(front: _Front, limits: PlanLimits, search: Search) -> int | None:
    affordable = front.cost <= (limits.max_cost or math.inf) * _ROUNDING
    within = np.flatnonzero(affordable & (front.exposure <= (limits.max_mean_w_m2 or math.inf) * _ROUNDING))
    return int(within[0 if search.goal == "cost" else -1]) if within.size else None


def _infeasible(reason: str, binding: list[str]) -> InfeasiblePlan:
    error = InfeasiblePlan(f"no plan meets every limit: {reason}")
    error.binding = tuple(binding)
    return error


def _over_budget(zones: list[_ZoneSearch], least_cost: float, max_cost: float) -> InfeasiblePlan:
    needs = ", ".join(
        f"{zone.least:,} in zone '{zone.model.zone.name}' ({', '.join(zone.holding_up()) or 'the fewest'})"
        for zone in zones
    )
    reason = f"cost: the cheapest plan costs {least_cost:,.10g}, over the {max_cost:,.10g} of limits.max_cost"
    return _infeasible(f"{reason}; the sites needed are {needs}", ["cost"])


def _too_exposed(front: _Front, limits: PlanLimits) -> InfeasiblePlan:
    affordable = front.cost <= (limits.max_cost or math.inf) * _ROUNDING
    cap, name = ("limits.max_cost", "cost") if limits.max_cost else ("the most sites allowed", "sites")
    reason = (
        f"mean exposure: the least within {cap} is {front.exposure[affordable][-1]:.4g} W/m², "
        f"over the {limits.max_mean_w_m2:.4g} W/m² of limits.max_mean_w_m2"
    )
    return _infeasible(reason, ["mean exposure", name])

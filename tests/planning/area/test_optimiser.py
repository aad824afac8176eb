"""The optimiser against a search of every combination, written from the formulas alone."""

import itertools
import math

import numpy as np
import pytest

from fieldfit.planning import InfeasiblePlan
from fieldfit.studies.planning import run_plan

ZONES = [
    {"name": "town", "population": 1900, "area_km2": 30, "site_cost": 1.7, "max_sites": 14},
    {"name": "edge", "population": 700, "area_km2": 90, "site_cost": 1.1, "max_sites": 12},
    {"name": "country", "population": 300, "area_km2": 200, "site_cost": 0.8, "max_sites": 13},
]
POWERS_DBM = range(30, 56, 5)
LIMITS = {"max_eirp_dbm": 55, "min_edge_dbm": -97, "max_ground_ratio": 0.15, "max_handset_w_m2": 9}


def optimum(goal="cost", zones=ZONES, **limits):
    area = {
        "propagation": {"model": "hata", "freq_mhz": 900},
        "zones": zones,
        "capacity": {"channels_per_site": 400},
        "margins": {"shadow_db": 2},
        "limits": LIMITS | limits,
        "optimise": {"goal": goal, "min_eirp_dbm": 30, "eirp_step_db": 5},
    }
    return run_plan(area)


def choices(zone):
    """Every (sites, EIRP, cost, share of the mean exposure) that keeps the zone's limits."""
    rings = (np.arange(4000) + 0.5) / 4000
    for sites, eirp_dbm in itertools.product(range(1, zone["max_sites"] + 1), POWERS_DBM):
        km = np.append(rings, 1) * math.sqrt(zone["area_km2"] / sites / 2.598076)
        level_dbm = eirp_dbm - 2 - (126.4033 + 35.22486 * np.log10(km))
        head = 4 * 10 ** (np.clip(-76 - level_dbm, -15, 33) / 10) / 1000 / 0.045
        ground = 50 * 10 ** (eirp_dbm / 10) / 1000 / (4 * np.pi * (28.5**2 + (1000 * km) ** 2))
        if (
            400 * sites >= zone["population"]
            and level_dbm[-1] >= -97
            and head[-1] <= 9
            and ground[0] <= 0.15 * 4.5
        ):
            mean = np.average((head + ground)[:-1], weights=rings)
            yield sites, eirp_dbm, sites * zone["site_cost"], mean * zone["population"] / 2900


@pytest.fixture(scope="module")
def every_plan():
    return [
        (round(sum(c[2] for c in plan), 9), sum(c[3] for c in plan), [c[:2] for c in plan])
        for plan in itertools.product(*(list(choices(zone)) for zone in ZONES))
    ]


@pytest.mark.parametrize(
    ("goal", "limits"),
    [
        ("cost", {}),
        ("cost", {"max_mean_w_m2": 0.6}),
        ("cost", {"max_mean_w_m2": 0.26}),
        ("cost", {"max_mean_w_m2": 0.4, "max_cost": 45}),
        ("exposure", {"max_cost": 20}),
        ("exposure", {"max_cost": 31.3}),
        ("exposure", {"max_cost": 1000}),
    ],
)
def test_it_agrees_with_an_exhaustive_search(every_plan, goal, limits):
    allowed = [
        p
        for p in every_plan
        if p[0] <= limits.get("max_cost", 1e9) and p[1] <= limits.get("max_mean_w_m2", 1e9)
    ]
    cost, exposure, designs = min(allowed, key=lambda p: p[:2] if goal == "cost" else p[1::-1])
    plan = optimum(goal, **limits)
    assert [(zone.sites, zone.eirp_dbm) for zone in plan.optimum.zones] == designs
    assert (plan.optimum.cost, plan.optimum.mean_w_m2) == pytest.approx((cost, exposure), rel=1e-3)
    assert (plan.optimum.unmet, plan.trade_off.exact) == ((), True)


def test_no_plan_beats_the_trade_off_curve(every_plan):
    costs, exposures = np.array([plan[:2] for plan in every_plan]).T
    trade_off = optimum("exposure", max_cost=1000).trade_off
    best = [exposures[costs <= cost + 1e-6].min() for cost in trade_off.costs]
    assert trade_off.mean_w_m2 == pytest.approx(best, rel=1e-3)


def test_it_names_what_sets_each_site_count():
    binding = optimum().trade_off.binding
    assert binding["town"] == ("capacity",)
    assert {"handset exposure", "ground exposure"} <= set(binding["country"])


@pytest.mark.parametrize(
    ("limits", "binding", "setting"),
    [
        ({"max_cost": 10}, ("cost",), "limits.max_cost"),
        ({"min_sir_db": 18}, ("SIR",), "limits.min_sir_db"),
        (
            {"max_ground_ratio": 1e-6},
            ("ground exposure",),
            "max_ground_ratio",
        ),
        ({"min_edge_dbm": -60}, ("coverage", "sites", "ground exposure"), "limits.min_edge_dbm"),
        ({"min_edge_dbm": -60, "max_ground_ratio": 1}, ("coverage", "sites", "power"), "limits.max_eirp_dbm"),
        ({"max_handset_w_m2": 0.01}, ("handset exposure", "sites", "ground exposure"), "max_handset_w_m2"),
        ({"max_loss_db": 120}, ("uplink", "sites"), "limits.max_loss_db"),
        ({"max_mean_w_m2": 0.001}, ("mean exposure", "sites"), "limits.max_mean_w_m2"),
        ({"max_mean_w_m2": 0.1, "max_cost": 20}, ("mean exposure", "cost"), "limits.max_mean_w_m2"),
        ({"zones": [ZONES[0] | {"max_sites": 4}]}, ("capacity", "sites"), "max_sites allows no more than 4"),
    ],
)
def test_an_infeasible_plan_names_the_limit_that_binds(limits, binding, setting):
    with pytest.raises(InfeasiblePlan, match=setting) as refusal:
        optimum(**limits)
    assert refusal.value.binding == binding


def test_a_search_too_large_to_be_exact_says_so():
    country = [{"population": 2e6, "area_km2": 20_000}]
    cheapest = optimum(zones=country)
    assert (cheapest.optimum.sites, cheapest.trade_off.exact) == (5000, True)
    thinned = optimum("exposure", zones=country, max_cost=9000)
    assert 8990 < thinned.optimum.sites <= 9000
    assert "too many site counts" in thinned.warnings[-1]

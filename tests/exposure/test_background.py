import math

import numpy as np
import pytest

from fieldfit.errors import InputError
from fieldfit.exposure import Crowd, handset_background
from fieldfit.exposure.background import approximate_load_ratio, nearest_exceeds, permitted_load_ratio

CONTROLS = ["fixed", "free-space", "fourth-power"]


def background(**changes):
    return handset_background(
        Crowd(**{"active_per_m2": 0.1, "mean_eirp_w": 0.0625, "freq_mhz": 2000} | changes)
    )


@pytest.mark.parametrize(
    ("active_per_m2", "probability", "total_w_m2"),
    [
        (0.1, 0.1, 0.0291),
        (0.1, 0.01, 0.170),
        (0.1, 0.001, 1.58),
        (0.01, 0.1, 2.55e-3),
        (1e-3, 0.1, 2.18e-4),
        (1e-4, 0.1, 1.72e-5),
    ],
)
def test_worked_totals(active_per_m2, probability, total_w_m2):
    found = background(active_per_m2=active_per_m2, probability=probability)
    assert found.total_w_m2 == pytest.approx(total_w_m2, rel=0.003)
    assert found.total_w_m2 == pytest.approx(found.steady_w_m2 + found.nearest_w_m2)


def test_breakpoint_and_interference():
    found = background()
    assert (found.breakpoint_m, found.z) == pytest.approx((60, 7.61), rel=0.001)
    assert found.interference_w == pytest.approx(
        5.1e-4, rel=0.03
    )  # printed for an aperture rounded to 0.003 m²


@pytest.mark.parametrize(("control", "max_eirp_w"), list(zip(CONTROLS, [0.0625, 0.125, 0.1875], strict=True)))
def test_load_from_traffic(control, max_eirp_w):
    power = {"active_per_m2": None, "mean_eirp_w": None, "max_eirp_w": max_eirp_w, "power_control": control}
    assert background(**power, subscribers_per_km2=2e6, erlang_each=0.05).load_w_m2 == pytest.approx(0.00625)
    assert background(**power, erlang_per_km2=1e5).load_w_m2 == pytest.approx(0.00625)


@pytest.mark.parametrize(("control", "ratio"), [("free-space", 0.4291), ("fourth-power", 0.4404)])
def test_permitted_load(control, ratio):
    found = background(power_control=control, probability=0.1, limit_w_m2=0.1, outside_w_m2=0.02)
    assert found.permitted_load_w_m2 == pytest.approx(ratio * 0.08, rel=2e-4)
    at_most = background(probability=0.1, active_per_m2=found.permitted_active_per_m2)
    assert at_most.total_w_m2 == pytest.approx(0.08, rel=1e-3)


@pytest.mark.parametrize("control", CONTROLS)
@pytest.mark.parametrize("probability", [1e-9, 1e-4, 0.01, 0.1])
def test_the_hand_formulas_are_close(control, probability):
    exact = permitted_load_ratio(probability, control)
    assert approximate_load_ratio(probability, control) == pytest.approx(exact, rel=0.11 * probability + 1e-9)


def simulated(control, trials, radius_m, active_per_m2, breakpoint_m):
    """The nearest handset's power density and the others', for a Poisson crowd with a mean EIRP of 1 W."""
    random = np.random.default_rng(7)
    counts = random.poisson(active_per_m2 * math.pi * radius_m**2, trials)
    distance_m = radius_m * np.sqrt(random.random((trials, counts.max())))
    distance_m = np.sort(np.where(np.arange(counts.max()) < counts[:, None], distance_m, np.inf), axis=1)
    # Each handset lies anywhere in its own cell, and sends what that distance needs.
    in_cell = np.sqrt(random.random(distance_m.shape))
    eirp_w = {"fixed": 1, "free-space": 2 * in_cell**2, "fourth-power": 3 * in_cell**4}[control]
    density = eirp_w / (4 * math.pi * distance_m**2) * np.minimum(1, (breakpoint_m / distance_m) ** 2)
    return density[:, 0], density[:, 1:].sum(axis=1)


@pytest.mark.parametrize("control", CONTROLS)
def test_the_nearest_handset_agrees_with_a_simulation(control):
    nearest, _ = simulated(control, 100_000, 20, 0.01, 60)
    for ratio in (0.1, 0.43, 2, 6):
        assert np.mean(nearest > 0.01 / ratio) == pytest.approx(nearest_exceeds(ratio, control), abs=0.005)


@pytest.mark.parametrize("control", CONTROLS)
def test_the_steady_part_and_the_total_agree_with_a_simulation(control):
    found = background(active_per_m2=0.002, mean_eirp_w=1, probability=0.05, power_control=control)
    nearest, others = simulated(control, 6000, 300, 0.002, found.breakpoint_m)
    assert others.mean() == pytest.approx(found.steady_w_m2, rel=0.07)
    assert np.mean(nearest + others > found.total_w_m2) == pytest.approx(0.05, abs=0.015)


def test_no_load_is_permitted_once_the_outside_field_reaches_the_limit():
    with pytest.raises(InputError, match="no load is permitted"):
        background(outside_w_m2=10)


def test_limits_that_go_beyond_their_source_are_flagged():
    assert "Above 2000 MHz" in background(freq_mhz=2600, standard="turkey2014").warnings[-1]

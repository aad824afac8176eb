"""The field that other people's handsets cause near the ground, after V. Mordachev.

Handsets are scattered at random (Poisson). Propagation is free space up to the breakpoint 4 h₁h₂/λ and
fourth power beyond it, which is a worst case. The load L is their EIRP per square metre of ground.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator
from scipy import optimize, special

from fieldfit.arrays import Floats, floats
from fieldfit.errors import InputError
from fieldfit.exposure.limits import Limits
from fieldfit.exposure.settings import Frequency, LimitSettings
from fieldfit.notices import Notice, warned
from fieldfit.units import DIPOLE_GAIN_DBI, IMPEDANCE_OHM, wavelength_m

PowerControl = Literal["fixed", "free-space", "fourth-power"]
MEAN_OVER_MAX: dict[PowerControl, float] = {"fixed": 1, "free-space": 1 / 2, "fourth-power": 1 / 3}
# The nearest handset's part, L/4p, is an approximation for small probabilities.
LARGEST_PROBABILITY = 0.1
FORMAT_VERSION = 1


class Crowd(LimitSettings):
    """The handsets around an observer. Their number comes from one of three ways of stating it.

    Parameters
    ----------
    freq_mhz : the handsets' frequency, MHz; the model is meant for 300–3000
    active_per_m2 : handsets that send at once, per m²
    erlang_per_km2 : or their traffic, Erl/km²
    subscribers_per_km2, erlang_each : or subscribers per km², and the traffic of each, Erl
    mean_eirp_w, max_eirp_w : a handset's mean EIRP or else its maximum, W
    power_control : makes the mean 1 (fixed), 1/2 (free-space) or 1/3 (fourth-power) of the maximum
    probability : how often the result is exceeded, up to 0.1
    handset_height_m, observer_height_m : heights above the ground, m
    limit_w_m2 : a limit to use in place of the standard's, W/m²
    outside_w_m2 : what other sources cause, W/m²; it is taken off the limit
    rx_gain_dbi : gain of a receiver that suffers the interference, dBi
    """

    freq_mhz: Frequency
    active_per_m2: float | None = Field(None, ge=1e-12, le=100)
    erlang_per_km2: float | None = Field(None, ge=1e-6, le=1e8)
    subscribers_per_km2: float | None = Field(None, ge=1e-3, le=1e8)
    erlang_each: float | None = Field(None, ge=1e-6, le=1)
    mean_eirp_w: float | None = Field(None, ge=1e-12, le=1e4)
    max_eirp_w: float | None = Field(None, ge=1e-12, le=1e4)
    power_control: PowerControl = "fixed"
    probability: float = Field(0.01, ge=1e-9, le=LARGEST_PROBABILITY)
    handset_height_m: float = Field(1.5, ge=0.01, le=1000)
    observer_height_m: float = Field(1.5, ge=0.01, le=1000)
    limit_w_m2: float | None = Field(None, ge=1e-18, le=1e6)
    outside_w_m2: float = Field(0.0, ge=0, le=1e6)
    rx_gain_dbi: float = Field(DIPOLE_GAIN_DBI, ge=-60, le=60)

    @model_validator(mode="after")
    def _stated_once(self) -> Self:
        if [self.active_per_m2, self.erlang_per_km2, self.subscribers_per_km2].count(None) != 2:
            raise ValueError("give one of active_per_m2, erlang_per_km2 and subscribers_per_km2")
        if (self.subscribers_per_km2 is None) != (self.erlang_each is None):
            raise ValueError("subscribers_per_km2 and erlang_each go together")
        if (self.mean_eirp_w is None) == (self.max_eirp_w is None):
            raise ValueError("give one of mean_eirp_w and max_eirp_w")
        return self


@dataclass(frozen=True)
class Background:
    """Power densities at the observer. The nearest part and the total are exceeded with `probability`.

    docs/background.md gives each figure's formula.
    """

    total_w_m2: float
    total_v_m: float
    steady_w_m2: float
    nearest_w_m2: float
    nearest_exact_w_m2: float
    probability: float
    power_control: PowerControl
    freq_mhz: float
    active_per_m2: float
    mean_eirp_w: float
    load_w_m2: float
    breakpoint_m: float
    handsets_within_breakpoint: float
    z: float
    limit: str
    limit_w_m2: float
    outside_w_m2: float
    exposure_ratio: float
    nearest_exceeds_probability: float
    permitted_load_w_m2: float
    permitted_load_approximate_w_m2: float
    permitted_total_load_w_m2: float
    permitted_active_per_m2: float
    rx_gain_dbi: float
    interference_w: float
    interference_dbm: float
    warnings: tuple[Notice, ...]


@dataclass(frozen=True)
class ExceedanceCurve:
    probability: float
    active_per_m2: Floats
    total_w_m2: Floats


def harmonic_factor(handsets: ArrayLike) -> Floats:
    """Z = Σ 1/(H − 1) for H from 2 to ⌊N⌋: what all handsets inside the breakpoint but the nearest add."""
    count = np.floor(floats(handsets))
    return np.where(count >= 2, special.digamma(np.maximum(count, 1)) + np.euler_gamma, 0.0)


def total_w_m2(load_w_m2: ArrayLike, handsets: ArrayLike, probability: ArrayLike) -> Floats:
    """(L/4)(Z + 1 + 1/p), exceeded with a probability p of up to 0.1."""
    return floats(load_w_m2) / 4 * (harmonic_factor(handsets) + 1 + 1 / floats(probability))


def nearest_exceeds(load_over_level: ArrayLike, power_control: PowerControl) -> Floats:
    """The probability that the nearest handset causes more than a level Π, for x = L/Π.

    It stays under Π with probability exp(−x/4) at fixed power, (2/x)(1 − exp(−x/2)) under free-space power
    control, and √(π/3x) erf √(3x/4) under fourth-power control.
    """
    x = floats(load_over_level)
    if power_control == "fixed":
        return -np.expm1(-x / 4)
    if power_control == "free-space":
        under, second_order = special.exprel(-x / 2), 1 / 24
    else:
        under, second_order = np.sqrt(np.pi / (3 * x)) * special.erf(np.sqrt(3 * x / 4)), 9 / 160
    # One less a number so close to one would keep few digits.
    return np.where(x < 1e-5, x / 4 - second_order * x**2, 1 - under)


def permitted_load_ratio(probability: float, power_control: PowerControl) -> float:
    """The x = L/Π at which the nearest handset exceeds Π with this probability."""
    return _root(lambda x: float(nearest_exceeds(x, power_control)) - probability, probability, 10.0)


def approximate_load_ratio(probability: float, power_control: PowerControl) -> float:
    """The same by hand: 4p(1 + p/2), 4p(1 + 2p/3) and 4p(1 + p) for the three kinds of power control."""
    growth = {"fixed": 1 / 2, "free-space": 2 / 3, "fourth-power": 1}[power_control]
    return 4 * probability * (1 + growth * probability)


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    return math.exp(optimize.brentq(lambda log: function(math.exp(log)), math.log(low), math.log(high)))


def handset_background(crowd: Crowd, limits: Limits | None = None) -> Background:
    """The background, the largest load that keeps it under the limit, and what a receiver picks up.

    After V. Mordachev, Worst-Case Estimation of Electromagnetic Background Created by Cellular Mobile Stations
    Near Ground Surface.

    Parameters
    ----------
    crowd : the handsets, the observer and the choice of limit
    limits : reference levels in place of the standard that `crowd` names; its `limit_w_m2` goes before both

    Returns
    -------
    Background : power densities and loads in W/m², and the interference in W and dBm
    """
    active = crowd.active_per_m2 or (
        (crowd.erlang_per_km2 or (crowd.subscribers_per_km2 or 0) * (crowd.erlang_each or 0)) / 1e6
    )
    eirp_w = crowd.mean_eirp_w or (crowd.max_eirp_w or 0) * MEAN_OVER_MAX[crowd.power_control]
    load, probability = active * eirp_w, crowd.probability
    wavelength = float(wavelength_m(crowd.freq_mhz))
    breakpoint_m = 4 * crowd.handset_height_m * crowd.observer_height_m / wavelength
    area_m2 = math.pi * breakpoint_m**2
    z = float(harmonic_factor(active * area_m2))
    total = float(total_w_m2(load, active * area_m2, probability))

    limit_name, limit, doubts = _limit(crowd, limits)
    headroom = limit - crowd.outside_w_m2
    ratio = permitted_load_ratio(probability, crowd.power_control)
    nearest_only = 4 * probability * headroom
    total_load = _root(
        lambda trial: float(total_w_m2(trial, trial / eirp_w * area_m2, probability)) - headroom,
        nearest_only / 100,
        nearest_only * 2,
    )
    interference_w = total * 10 ** (crowd.rx_gain_dbi / 10) * wavelength**2 / (4 * math.pi)
    return Background(
        total_w_m2=total,
        total_v_m=math.sqrt(total * IMPEDANCE_OHM),
        steady_w_m2=load * (z + 1) / 4,
        nearest_w_m2=load / (4 * probability),
        nearest_exact_w_m2=load / ratio,
        probability=probability,
        power_control=crowd.power_control,
        freq_mhz=crowd.freq_mhz,
        active_per_m2=active,
        mean_eirp_w=eirp_w,
        load_w_m2=load,
        breakpoint_m=breakpoint_m,
        handsets_within_breakpoint=active * area_m2,
        z=z,
        limit=limit_name,
        limit_w_m2=limit,
        outside_w_m2=crowd.outside_w_m2,
        exposure_ratio=(total + crowd.outside_w_m2) / limit,
        nearest_exceeds_probability=float(nearest_exceeds(load / headroom, crowd.power_control)),
        permitted_load_w_m2=ratio * headroom,
        permitted_load_approximate_w_m2=approximate_load_ratio(probability, crowd.power_control) * headroom,
        permitted_total_load_w_m2=total_load,
        permitted_active_per_m2=total_load / eirp_w,
        rx_gain_dbi=crowd.rx_gain_dbi,
        interference_w=interference_w,
        interference_dbm=10 * math.log10(interference_w) + 30,
        warnings=warned("range", _warnings(crowd, active, wavelength)) + warned("limits", doubts),
    )


def background_curves(result: Background) -> tuple[ExceedanceCurve, ...]:
    """The total against the density of handsets, for this case's probability and the usual three."""
    active = result.active_per_m2 * np.logspace(-3, 1, 41)
    load, handsets = active * result.mean_eirp_w, active * math.pi * result.breakpoint_m**2
    probabilities = sorted({0.1, 0.01, 0.001, result.probability}, reverse=True)
    return tuple(ExceedanceCurve(p, active, total_w_m2(load, handsets, p)) for p in probabilities)


class PermittedLoads(NamedTuple):
    """The largest load under each kind of power control, at each probability of exceeding the limit."""

    probabilities: Floats
    w_m2: dict[str, list[float]]


def permitted_loads(result: Background) -> PermittedLoads:
    least = min(result.probability, max(result.nearest_exceeds_probability, 1e-9), 1e-3)
    chances = np.geomspace(10.0 ** math.floor(math.log10(least)), LARGEST_PROBABILITY, 40)
    headroom = result.limit_w_m2 - result.outside_w_m2
    return PermittedLoads(
        chances, {own: [headroom * permitted_load_ratio(p, own) for p in chances] for own in MEAN_OVER_MAX}
    )


def _limit(crowd: Crowd, limits: Limits | None) -> tuple[str, float, tuple[str, ...]]:
    doubts: tuple[str, ...] = ()
    if crowd.limit_w_m2:
        name, level = "the stated limit", crowd.limit_w_m2
    else:
        limits = limits or crowd.built_in()
        name, level = limits.title, float(limits.power_density_w_m2(crowd.freq_mhz))
        doubts = limits.doubts(crowd.freq_mhz)
    if crowd.outside_w_m2 >= level:
        raise InputError(f"outside_w_m2 alone reaches the limit of {level:.4g} W/m², so no load is permitted")
    return name, level, doubts


def _warnings(crowd: Crowd, active_per_m2: float, wavelength: float) -> tuple[str, ...]:
    found = []
    if not 300 <= crowd.freq_mhz <= 3000:
        found.append("The breakpoint model is meant for 300–3000 MHz.")
    nearest_m = math.sqrt(crowd.probability / (math.pi * active_per_m2))
    if nearest_m < wavelength:
        found.append(
            f"At this probability the nearest handset is {nearest_m:.2g} m away, less than a wavelength. "
            "Exposure that close is a matter of SAR, not of power density."
        )
    if crowd.max_eirp_w and crowd.power_control == "fixed":
        found.append("No power control is stated, so every handset is taken to send at its maximum.")
    return tuple(found)

"""A site's systems as one exposure ratio along the main beam, and the distance at which it falls to 1."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from fieldfit.antenna import Pattern
from fieldfit.arrays import Floats, floats
from fieldfit.exposure.limits import Limits
from fieldfit.exposure.zone.directions import Spread, spread_of
from fieldfit.exposure.zone.fields import AlongBeam, MainBeam, beam_of, peaks, samples_m
from fieldfit.exposure.zone.judge import Judge
from fieldfit.exposure.zone.site import Site, System

# The samples are dense enough that a lobe whose highest one is under this ratio cannot reach 1.
_CLOSE_RATIO = 0.8
# The search for the front starts just outside the far-field distance, where the ratio is surely under 1.
_PAST_FAR_FIELD = 1.01


@dataclass(frozen=True)
class Emitter:
    """A system with its beam, its spread and its limit."""

    system: System
    beam: MainBeam
    spread: Spread
    gain_dbi: float | None
    limit_w_m2: float


@dataclass(frozen=True)
class Radiator:
    """All the systems of a site, as one exposure ratio against distance along the main beam."""

    sources: tuple[Emitter, ...]
    limits: Limits
    reflection_factor: float

    @classmethod
    def of(cls, site: Site, limits: Limits, patterns: Mapping[str, Pattern]) -> "Radiator":
        sources = []
        for system in site.systems_at("after"):
            pattern = system.pattern_in(patterns)
            gain_dbi = pattern.gain_dbi if pattern and system.gain_dbi is None else system.gain_dbi
            beam = beam_of(system, system.method or site.method, gain_dbi)
            limit = float(limits.power_density_w_m2(system.freq_mhz))
            spread = spread_of(system, pattern, site.tilt_deg, gain_dbi)
            sources.append(Emitter(system, beam, spread, gain_dbi, limit))
        return cls(tuple(sources), limits, site.reflection_factor)

    def only(self, sources: Sequence[Emitter]) -> "Radiator":
        return Radiator(tuple(sources), self.limits, self.reflection_factor)

    @property
    def least_m(self) -> float:
        return max(source.beam.least_m for source in self.sources)

    def terms(self, distance_m: ArrayLike) -> Floats:
        """Each system's power density over its limit; the last axis runs over the systems."""
        return self._densities(distance_m) / [source.limit_w_m2 for source in self.sources]

    def ratio(self, distance_m: ArrayLike) -> Floats:
        return self._judge.ratio(self._densities(distance_m))

    def front_m(self) -> float:
        far_field = math.sqrt(self._judge.ratio(self._far_field_at_1_m()))
        return outermost_m(self.ratio, self.least_m, far_field * _PAST_FAR_FIELD)

    def burst_m(self) -> float:
        """In the far field, how far the field while on air is over ICNIRP 2020's local level; else 0."""
        return math.sqrt(self._judge.bursts(self._far_field_at_1_m()))

    def binding_rule(self, distance_m: float) -> str:
        return self._judge.binding_rules(self._densities([distance_m]))[0]

    def _far_field_at_1_m(self) -> Floats:
        return (
            floats([source.beam.eirp_w for source in self.sources]) / (4 * math.pi) * self.reflection_factor
        )

    def _densities(self, distance_m: ArrayLike) -> Floats:
        each = [source.beam.power_density_w_m2(distance_m) for source in self.sources]
        return np.stack(each, axis=-1) * self.reflection_factor

    @cached_property
    def _judge(self) -> Judge:
        return Judge.of([source.system for source in self.sources], self.limits)


def outermost_m(ratio: AlongBeam, least_m: float, beyond_m: float) -> float:
    """The largest distance at which the ratio reaches 1, or `least_m`. It must be under 1 at `beyond_m`."""
    if beyond_m <= least_m:
        return least_m

    def excess(distance_m: float) -> float:
        return float(ratio(floats(distance_m))) - 1

    grid_m = samples_m(least_m, beyond_m)
    values = ratio(grid_m)
    inside_m = float(grid_m[values >= 1].max(initial=0))
    # A lobe may pass 1 between two samples, so the top of each that comes close is found exactly.
    for index in peaks(values):
        if grid_m[index] > inside_m and values[index] > _CLOSE_RATIO:
            around = grid_m[max(index - 1, 0)], grid_m[index + 1]
            top = optimize.minimize_scalar(lambda d: -excess(d), bounds=around, options={"xatol": 1e-12})
            inside_m = float(top.x) if top.fun <= 0 else inside_m
    if not inside_m or excess(inside_m) <= 0:
        return inside_m or least_m
    return float(optimize.brentq(excess, inside_m, grid_m[np.searchsorted(grid_m, inside_m, side="right")]))

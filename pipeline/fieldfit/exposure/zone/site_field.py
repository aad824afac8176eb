"""The exposure at any point round a site, and where along a ray it falls to the limit."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fieldfit.antenna import Pattern
from fieldfit.arrays import Floats, floats
from fieldfit.errors import InputError
from fieldfit.exposure.limits import Limits
from fieldfit.exposure.zone.judge import Judge
from fieldfit.exposure.zone.mounting import Mounted, mount
from fieldfit.exposure.zone.site import Site

# So many points at a time keep the working arrays in the processor's cache.
_BLOCK = 4096
# Antennas farther apart than this are no one site: their positions mix units or origins.
MOST_SPREAD_M = 2000.0
_FIRST_STEP_M, _HALVINGS = 0.02, 10


@dataclass(frozen=True, eq=False)
class SiteField:
    """Points have metres east, north and above the roof along their last axis."""

    antennas: tuple[Mounted, ...]
    reflection_factor: float

    @classmethod
    def of(cls, site: Site, patterns: Mapping[str, Pattern]) -> "SiteField":
        antennas = tuple(mount(own, site, own.pattern_in(patterns)) for own in site.systems_at("after"))
        spread_m = np.ptp(np.vstack([*(own.centre_m[:2] for own in antennas), *site.roof_m]), axis=0).max()
        if spread_m > MOST_SPREAD_M:
            raise InputError(
                f"the antennas and the roof lie {spread_m:,.0f} m apart, and a site spans at most "
                f"{MOST_SPREAD_M:,.0f} m; give all of them in metres from one origin"
            )
        return cls(antennas, site.reflection_factor)

    def judge(self, limits: Limits) -> Judge:
        return Judge.of([own.system for own in self.antennas], limits)

    @cached_property
    def centres_m(self) -> Floats:
        return floats([own.centre_m for own in self.antennas])

    def densities_w_m2(self, points_m: Floats, summed: bool = False) -> Floats:
        """Each system's mean power density at some rows of points. `summed` is the slower, exact form."""
        rows = np.ascontiguousarray(points_m.T)
        blocks = [rows[:, start : start + _BLOCK] for start in range(0, len(points_m), _BLOCK)]
        found = np.hstack([[own.density_w_m2(block, summed) for own in self.antennas] for block in blocks])
        return found.T * self.reflection_factor

    def nearest_m(self, points_m: Floats) -> Floats:
        """How far each point is from the nearest antenna."""
        rows = points_m.reshape(-1, 3).T
        return floats(np.min([own.distance_m(rows) for own in self.antennas], axis=0)).reshape(
            points_m.shape[:-1]
        )

    def ratios(self, points_m: Floats, judges: Sequence[Judge], summed: bool = False) -> Floats:
        """The exposure ratio by each judge, which the first axis runs over."""
        flat = points_m.reshape(-1, 3)
        found = np.empty((len(judges), len(flat)))
        for start in range(0, len(flat), _BLOCK):
            densities = self.densities_w_m2(flat[start : start + _BLOCK], summed)
            found[:, start : start + _BLOCK] = [judge.ratio(densities) for judge in judges]
        return found.reshape(len(judges), *points_m.shape[:-1])

    def farthest_m(self, judge: Judge) -> float:
        """No point this far from any one antenna is over the limit."""
        eirp_w = floats([own.system.total_power_w * 10 ** (own.gain_dbi / 10) for own in self.antennas])
        power_w = floats([own.system.total_power_w for own in self.antennas])
        far_m = math.sqrt(judge.ratio(np.maximum(eirp_w, power_w) * self.reflection_factor / (4 * math.pi)))
        longest_m = max(own.length_m for own in self.antennas)
        return 1.1 * far_m + float(np.linalg.norm(np.ptp(self.centres_m, axis=0))) + 2 * longest_m

    def crossing_m(
        self, judge: Judge, origins_m: Floats, directions: Floats, samples: int = 24, beyond_m: float = 0
    ) -> Floats:
        """How far along each ray the ratio last falls to 1, rounded outward; 0 if it is never over.

        `beyond_m` is how far from the antennas the rays may start.
        """
        origins_m, directions = np.broadcast_arrays(origins_m, directions)
        last_m = self.farthest_m(judge) + beyond_m
        # Even steps in √distance: fine near the antennas, and yet no long strides through the beams.
        steps_m = np.append(0, np.linspace(_FIRST_STEP_M**0.5, last_m**0.5, samples) ** 2)
        points_m = origins_m[..., None, :] + directions[..., None, :] * steps_m[:, None]
        over = self.ratios(points_m, [judge])[0] > 1
        last = samples - np.argmax(over[..., ::-1], axis=-1)
        inside_m, outside_m = steps_m[last], steps_m[np.minimum(last + 1, samples)]
        for _ in range(_HALVINGS):
            middle_m = (inside_m + outside_m) / 2
            is_over = self.ratios(origins_m + directions * middle_m[..., None], [judge])[0] > 1
            inside_m, outside_m = (
                np.where(is_over, middle_m, inside_m),
                np.where(is_over, outside_m, middle_m),
            )
        return np.where(over.any(axis=-1), outside_m, 0)


def direction(azimuth_deg: Floats | float, down_deg: Floats | float) -> Floats:
    """Unit vectors: east, north and up."""
    azimuth, down = np.broadcast_arrays(np.radians(azimuth_deg), np.radians(down_deg))
    return np.stack([np.cos(down) * np.sin(azimuth), np.cos(down) * np.cos(azimuth), -np.sin(down)], axis=-1)

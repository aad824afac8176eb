"""A zone's outline by its patterns, and the exposure along its main beam by each method."""

from dataclasses import dataclass

import numpy as np

from fieldfit.arrays import Floats
from fieldfit.exposure.zone.fields import INDOOR, samples_m
from fieldfit.exposure.zone.study import ZoneStudy


@dataclass(frozen=True)
class ZoneCurves:
    """Exposure ratios at `distance_m`: the zone's own, by the other methods, and before a change.

    `outline_m` is the zone's radius at each of `ANGLES_DEG`, where the antennas' patterns settle it.
    """

    distance_m: Floats
    ratio: Floats
    by_method: dict[str, Floats]
    before: Floats | None
    outline_m: Floats | None


def zone_curves(study: ZoneStudy) -> ZoneCurves:
    zone, radiator = study.zone, study.layout.radiator()
    farthest_m = max([3 * zone.front_m, *(1.2 * reading.distance_m for reading in study.readings)])
    grid_m, methods = (
        samples_m(zone.least_distance_m, farthest_m),
        {own.beam.method for own in radiator.sources},
    )
    by_method, before, outline_m = {}, None, None
    if not methods & set(INDOOR) and all(source.system.antenna_length_m for source in radiator.sources):
        others = (method for method in ("far-field", "envelope", "array") if methods != {method})
        by_method = {
            method: study.layout.with_systems(method=method).radiator().ratio(grid_m) for method in others
        }
    if study.earlier:
        earlier, before = study.earlier.radiator(), np.full(len(grid_m), np.nan)
        before[grid_m >= earlier.least_m] = earlier.ratio(grid_m[grid_m >= earlier.least_m])
    cuts = [source.spread.horizontal for source in radiator.sources]
    if all(cut is not None for cut in cuts) and zone.rule == "far-field" and zone.back_m < zone.front_m:
        outline_m = zone.front_m * np.sqrt(
            np.array([part.share for part in zone.systems]) @ np.array(cuts) ** 2
        )
    return ZoneCurves(grid_m, radiator.ratio(grid_m), by_method, before, outline_m)

"""A site's zones as outlines: on a plan at body height, and in a section through each sector."""

import math
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from contourpy import FillType, contour_generator
from scipy import ndimage

from fieldfit.arrays import Floats, floats
from fieldfit.errors import InputError
from fieldfit.exposure.zone import outline
from fieldfit.exposure.zone.extent import farthest_points_m
from fieldfit.exposure.zone.roof import Roof, RoofStudy, SiteSector
from fieldfit.exposure.zone.site_field import direction

GRID_M = 0.1
# A stated grid may have this many points. With none stated, the spacing grows to keep within a quarter of it.
MOST_POINTS = 4_000_000
# Between points farther apart than this, a zone that holds a person may go unseen.
COARSEST_GRID_M = 0.3
_SECTION_POINTS = 10_000
_FIRST_EVERY = 4
# At n steps of that first grid from its antenna, a beam 20° wide rises between two points by less than
# 1 + 2.5/n times. That holds from five steps out.
_RISE_STEPS, _CLOSE_STEPS = 2.5, 5
# East, north, west, south, up and down.
_AXES = direction(floats([90, 0, 270, 180, 0, 0]), floats([0, 0, 0, 0, -90, 90]))

# A polygon is its outer ring, anticlockwise, and then its holes. Each ring's last point is its first.
Rings = tuple[Floats, ...]


@dataclass(frozen=True)
class ZoneOutline:
    """Where a population's limit is exceeded at some height of a standing person.

    `roof_area_m2` is the part inside the roof's outline, if there is one.
    """

    standard: str
    polygons: tuple[Rings, ...]
    area_m2: float
    roof_area_m2: float | None

    @property
    def reaches_people(self) -> bool:
        return bool(self.area_m2 if self.roof_area_m2 is None else self.roof_area_m2)


@dataclass(frozen=True)
class SectorSection:
    """Each population's zone in metres along the azimuth from the antenna, and above the roof.

    `roof_m` holds the stretches where the roof lies under it, and `box_m` the least and most of both axes.
    """

    sector: SiteSector
    zones: dict[str, tuple[Rings, ...]]
    roof_m: tuple[tuple[float, float], ...]
    box_m: tuple[float, float, float, float]


@dataclass(frozen=True)
class RoofPlan:
    """The zones by population, now and before a change."""

    grid_m: float
    roof_area_m2: float | None
    zones: dict[str, ZoneOutline]
    before: dict[str, ZoneOutline]
    sections: tuple[SectorSection, ...]

    @property
    def is_coarse(self) -> bool:
        return round(self.grid_m, 6) > COARSEST_GRID_M


def roof_plan(study: RoofStudy) -> RoofPlan:
    """The plan holds the whole of each zone, also beyond the roof's edge."""
    now, site = study.now, study.now.site
    states = [now, study.earlier] if study.earlier else [now]
    boxes = [_box_m(roof) for roof in states]
    area_m2 = max(float(np.prod(np.ptp(box[:, :2], axis=0))) for box in boxes)
    usual_m = GRID_M * math.ceil(math.sqrt(4 * area_m2 / MOST_POINTS) / GRID_M)
    grid_m = site.grid_m or usual_m
    if grid_m > (coarsest_m := max(usual_m, COARSEST_GRID_M)):
        raise InputError(
            f"grid_m = {grid_m:g} may miss a zone between its points; state {coarsest_m:g} or less, or leave it out"
        )
    if (points := area_m2 / grid_m**2) > MOST_POINTS:
        raise InputError(
            f"grid_m = {grid_m:g} gives the plan {points:,.0f} points, and the most is {MOST_POINTS:,}; "
            f"state {math.ceil(100 * math.sqrt(area_m2 / MOST_POINTS)) / 100:g} or more, or leave it out"
        )
    zones, *before = (
        _outlines(roof, box, grid_m, site.roof_m) for roof, box in zip(states, boxes, strict=True)
    )
    upright_m = (boxes[0] if now.standing is now.field else _box_m(now, standing=True))[:, 2]
    return RoofPlan(
        grid_m,
        outline.area_m2(site.roof_m) if site.roof_m else None,
        zones,
        before[0] if before else {},
        tuple(_section(now, sector, upright_m) for sector in study.sectors),
    )


def _box_m(roof: Roof, standing: bool = False) -> Floats:
    """The least and most east, north and up of the antennas and the largest zone, with some room."""
    field = roof.standing if standing else roof.field
    found_m = farthest_points_m(field, next(iter(roof.judges.values())), _AXES, rounds=1)
    points_m = field.centres_m if found_m is None else np.vstack([field.centres_m, found_m])
    room_m = 0.5 + 0.03 * np.ptp(points_m, axis=0)
    return floats([points_m.min(axis=0) - room_m, points_m.max(axis=0) + room_m])


def _outlines(
    roof: Roof, box_m: Floats, grid_m: float, roof_m: tuple[tuple[float, float], ...]
) -> dict[str, ZoneOutline]:
    first_m = _FIRST_EVERY * grid_m
    east_m, north_m = (
        np.arange(_FIRST_EVERY * math.floor(low / first_m), _FIRST_EVERY * math.ceil(high / first_m) + 1)
        * grid_m
        for low, high in box_m.T[:2]
    )
    on_roof = outline.contains(roof_m, east_m, north_m[:, None])

    def zone(title: str, ratio: Floats) -> ZoneOutline:
        whole_m2, roof_m2 = (float(np.sum(over)) * grid_m**2 for over in (ratio > 1, ratio[on_roof] > 1))
        within_m2 = min(roof_m2, outline.area_m2(roof_m)) if roof_m else None
        return ZoneOutline(title, _polygons(east_m, north_m, ratio), whole_m2, within_m2)

    ratios = _body_ratios(
        roof, np.stack(np.broadcast_arrays(east_m, north_m[:, None], 0.0), axis=-1), first_m
    )
    return {
        name: zone(judge.limits.title, own)
        for (name, judge), own in zip(roof.judges.items(), ratios, strict=True)
    }


def _body_ratios(roof: Roof, floor_m: Floats, first_m: float) -> Floats:
    """The worst ratio over a standing person at each point of a grid, good enough to tell its side of each limit.

    Every fourth point each way is worked out first, `first_m` apart. The rest take their nearest one's value,
    unless an edge of a zone may be near, an antenna is near, or a beam is narrow enough to pass between.
    """
    field, judges, first_floor_m = (
        roof.field,
        list(roof.judges.values()),
        floor_m[::_FIRST_EVERY, ::_FIRST_EVERY],
    )
    lifts_m = roof.body_heights_m[:, None] * [0, 0, 1]
    first = floats([field.ratios(first_floor_m + lift_m, judges) for lift_m in lifts_m])
    offsets_m = (first_floor_m[..., :2] - centre_m[:2] for centre_m in field.centres_m)
    steps = reduce(np.minimum, (np.linalg.norm(own, axis=-1) for own in offsets_m)) / first_m
    is_unsure = (steps < _CLOSE_STEPS) | any(own.has_narrow_beam for own in field.antennas)
    is_inside = ndimage.minimum_filter(first.max(axis=0), (1, 3, 3)) > 1
    rise = 1 + _RISE_STEPS / np.maximum(steps, _CLOSE_STEPS)
    nearest = np.ix_(*((np.arange(size) + _FIRST_EVERY // 2) // _FIRST_EVERY for size in floor_m.shape[:2]))
    worst = np.zeros((len(judges), *floor_m.shape[:2]))
    for lift_m, level in zip(lifts_m, first, strict=True):
        may_reach = ndimage.maximum_filter(level, (1, 3, 3)) * rise > 1
        is_open = ((may_reach & ~is_inside).any(axis=0) | is_unsure)[nearest]
        ratios = level[:, *nearest]
        ratios[:, is_open] = field.ratios(floor_m[is_open] + lift_m, judges)
        worst = np.maximum(worst, ratios)
    return worst


def _section(roof: Roof, sector: SiteSector, upright_m: Floats) -> SectorSection:
    reach_m = max(1.06 * max(own.any_height_m for own in sector.reach.values()), 3 * sector.length_m, 4)
    low_m = min(upright_m[0], sector.centre_height_m - sector.length_m, -0.5)
    high_m = max(upright_m[1], sector.centre_height_m + sector.length_m, roof.site.person_height_m)
    step_m = math.sqrt(1.2 * reach_m * (high_m - low_m) / _SECTION_POINTS)
    along_m = np.arange(-0.2 * reach_m, reach_m + step_m, step_m)
    # One row lies on the antenna's middle, so that the narrowest beam is seen.
    rows = np.arange(
        (low_m - sector.centre_height_m) // step_m, (high_m - sector.centre_height_m) / step_m + 1
    )
    heights_m = sector.centre_height_m + rows * step_m
    ground_m = [sector.east_m, sector.north_m, 0] + along_m[:, None] * direction(sector.azimuth_deg or 0, 0)
    ratios = roof.standing.ratios(ground_m + heights_m[:, None, None] * [0, 0, 1], list(roof.judges.values()))
    on_roof = (
        outline.contains(roof.site.roof_m, *ground_m.T[:2])
        if roof.site.roof_m
        else np.ones(len(along_m), bool)
    )
    edges = np.flatnonzero(np.diff(on_roof, prepend=False, append=False)).reshape(-1, 2)
    return SectorSection(
        sector,
        {name: _polygons(along_m, heights_m, ratio) for name, ratio in zip(roof.judges, ratios, strict=True)},
        tuple((float(along_m[first]), float(along_m[last - 1])) for first, last in edges),
        (float(along_m[0]), float(along_m[-1]), float(heights_m[0]), float(heights_m[-1])),
    )


def _polygons(x_m: Floats, y_m: Floats, ratio: Floats) -> tuple[Rings, ...]:
    """Where the ratio is over 1. Between points it is taken as linear, which moves a falling edge outward."""
    filled: Any = contour_generator(x_m, y_m, ratio, fill_type=FillType.OuterOffset).filled(1, np.inf)
    return tuple(tuple(np.split(own, first[1:-1])) for own, first in zip(*filled, strict=True))

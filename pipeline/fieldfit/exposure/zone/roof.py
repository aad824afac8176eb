"""Questions about a whole site: how far each sector's zones reach, given places, and measured points."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fieldfit.antenna import Pattern
from fieldfit.arrays import Floats
from fieldfit.errors import InputError, some_of
from fieldfit.exposure.limits import Limits
from fieldfit.exposure.standards import limits_named
from fieldfit.exposure.zone import places as at
from fieldfit.exposure.zone.extent import Reach, sector_reaches
from fieldfit.exposure.zone.judge import Judge
from fieldfit.exposure.zone.places import PlaceExposure, SitePlace
from fieldfit.exposure.zone.site import FULL_REFLECTION, Site
from fieldfit.exposure.zone.site_field import SiteField
from fieldfit.exposure.zone.spread_out import standing_field

# A body is sampled so finely that the beam of the shortest antenna cannot pass between two heights.
_FINEST_M, _COARSEST_M = 0.05, 0.3


@dataclass(frozen=True, eq=False)
class Roof:
    """A site at one time. `limits` are the chosen ones, and `judges` has those of each population."""

    site: Site
    limits: Limits
    patterns: Mapping[str, Pattern]

    @cached_property
    def field(self) -> SiteField:
        return SiteField.of(self.site, self.patterns)

    @cached_property
    def standing(self) -> SiteField:
        return standing_field(self.site, self.patterns, self.field)

    @cached_property
    def judges(self) -> dict[str, Judge]:
        """The public's first. A user's table, and a standard with no levels for workers, give one."""
        found = {self.site.population: self.limits}
        for population in ("public", "occupational"):
            if population not in found and not self.site.limit_table:
                with suppress(InputError):
                    found[population] = limits_named(self.limits.name, population)
        return {name: self.field.judge(found[name]) for name in sorted(found, reverse=True)}

    @property
    def judge(self) -> Judge:
        return self.judges[self.site.population]

    @cached_property
    def body_heights_m(self) -> Floats:
        """From a person's head down to the roof."""
        tall_m = self.site.person_height_m
        low = [
            own.length_m for own in self.field.antennas if own.centre_m[2] < 2 * tall_m and not own.any_height
        ]
        step_m = np.clip(min(low, default=_COARSEST_M), _FINEST_M, _COARSEST_M)
        return np.linspace(tall_m, 0, int(np.ceil(round(tall_m / step_m, 6))) + 1)

    def points_m(self, places: Sequence[SitePlace]) -> Floats:
        return at.points_m(places, self.body_heights_m)

    def ratios_at(self, places: Sequence[SitePlace], limits: Limits) -> Floats:
        return at.worst_ratios(self.field, self.field.judge(limits), self.points_m(places))


@dataclass(frozen=True)
class SiteSector:
    """One housing, where it is drawn, and how far each population's zone runs along its azimuth.

    `azimuth_deg` is None for one that has none, and its zones are then followed northward.
    """

    name: str
    operator: str
    east_m: float
    north_m: float
    centre_height_m: float
    length_m: float
    azimuth_deg: float | None
    power_w: float
    reach: dict[str, Reach]


@dataclass(frozen=True)
class MeasuredPlace:
    """With no height, the prediction is the worst over a standing body."""

    point_id: str
    east_m: float
    north_m: float
    height_m: float | None
    exposure_ratio: float
    predicted_ratio: float

    @property
    def is_above(self) -> bool:
        return self.exposure_ratio > self.predicted_ratio


@dataclass(frozen=True)
class RoofStudy:
    now: Roof
    earlier: Roof | None
    sectors: tuple[SiteSector, ...]
    places: tuple[PlaceExposure, ...]
    measured: tuple[MeasuredPlace, ...]
    doubts: tuple[str, ...]


def study_roof(
    now: Roof, earlier: Roof | None, places: Sequence[SitePlace], measured: Sequence[tuple[SitePlace, float]]
) -> RoofStudy:
    found, doubts = _places(now, earlier, places) if places else (), []
    if standing := [place.name for place in places if place.height_m is None]:
        doubts.append(
            f"{some_of(standing)}: no height_m is given, so the worst point of a standing person counts."
        )
    for doubt in dict.fromkeys(place.doubt for place in found if place.doubt):
        doubts.append(f"{some_of(place.name for place in found if place.doubt == doubt)}: {doubt}.")
    predicted = now.ratios_at([place for place, _ in measured], now.limits)
    readings = tuple(
        MeasuredPlace(place.name, place.east_m, place.north_m, place.height_m, ratio, float(expected))
        for (place, ratio), expected in zip(measured, predicted, strict=True)
    )
    if earlier and (earlier.site.lat, earlier.site.lon) not in ((now.site.lat, now.site.lon), (None, None)):
        doubts.append(
            "The site before the change has another lat and lon, yet is drawn from the same origin."
        )
    return RoofStudy(now, earlier, _sectors(now), found, readings, tuple(doubts))


def _places(now: Roof, earlier: Roof | None, places: Sequence[SitePlace]) -> tuple[PlaceExposure, ...]:
    points, site = now.points_m(places), now.site
    ratios = now.field.ratios(points, list(now.judges.values()), summed=True).max(axis=-1)
    is_stated = "ground_reflection" in site.model_fields_set
    return at.place_exposures(
        now.field,
        now.judge,
        places,
        points,
        dict(zip(now.judges, ratios, strict=True)),
        earlier.ratios_at(places, now.limits) if earlier else None,
        1 if is_stated else FULL_REFLECTION / site.reflection_factor,
    )


def _sectors(roof: Roof) -> tuple[SiteSector, ...]:
    antennas = roof.standing.antennas
    groups = {
        name: [antennas[number] for number in np.flatnonzero(members)]
        for name, members in at.antenna_groups([own.system for own in roof.field.antennas]).items()
    }
    reaches = {
        population: sector_reaches(
            roof.standing, roof.field, judge, list(groups.values()), roof.body_heights_m
        )
        for population, judge in roof.judges.items()
    }
    return tuple(
        SiteSector(
            name,
            members[0].system.operator,
            float(members[0].centre_m[0]),
            float(members[0].centre_m[1]),
            float(members[0].centre_m[2]),
            max(own.length_m for own in members),
            members[0].system.azimuth_deg,
            sum(own.system.total_power_w for own in members),
            {population: reach[number] for population, reach in reaches.items()},
        )
        for number, (name, members) in enumerate(groups.items())
    )

"""The zone of antennas that each stand and point their own way, as a box about the first of them."""

import math
from collections.abc import Mapping

from fieldfit.antenna import Pattern
from fieldfit.arrays import Floats, floats
from fieldfit.exposure.limits import Limits
from fieldfit.exposure.rules import BRIEF_EXPOSURES, RULES, SUM
from fieldfit.exposure.zone.extent import farthest_points_m
from fieldfit.exposure.zone.line import CHECKED_FROM_M
from fieldfit.exposure.zone.mounting import Mounted
from fieldfit.exposure.zone.results import SystemShare, Zone, by_doubt
from fieldfit.exposure.zone.site import Site
from fieldfit.exposure.zone.site_field import SiteField, direction
from fieldfit.notices import warned


def standing_field(site: Site, patterns: Mapping[str, Pattern], field: SiteField) -> SiteField:
    """The field with every antenna at some height, so that the zone has a top and a bottom.

    One with no height is put level with its nearest neighbour that has one, or else just over people's heads.
    """
    known = [own for own in field.antennas if not own.any_height]
    longest_m = max(own.length_m for own in field.antennas)

    def height_m(antenna: Mounted) -> float:
        if not known:
            return site.person_height_m + longest_m / 2
        nearest = min(known, key=lambda own: math.dist(own.centre_m[:2], antenna.centre_m[:2]))
        return max(float(nearest.centre_m[2]), antenna.length_m / 2)

    systems = [
        own.system.model_copy(update={"centre_height_m": height_m(own)} if own.any_height else {})
        for own in field.antennas
    ]
    is_same = len(known) == len(systems)
    return field if is_same else SiteField.of(site.model_copy(update={"systems": tuple(systems)}), patterns)


def spread_out_zone(site: Site, limits: Limits, patterns: Mapping[str, Pattern]) -> Zone:
    """Front, side and back are the box's, from the first system's axis and facing as it does."""
    systems = site.systems_at("after")
    if len(systems) == 1 and systems[0].azimuth_deg is None:
        # Wherever one antenna points, that is its front.
        site = site.model_copy(update={"systems": (systems[0].model_copy(update={"azimuth_deg": 0.0}),)})
    stated = SiteField.of(site, patterns)
    field = standing_field(site, patterns, stated)
    judge, antennas, first = field.judge(limits), field.antennas, field.antennas[0]
    towards = direction(
        (first.system.azimuth_deg or 0) + floats([0, 90, 180, 270, 0, 0]), floats([0] * 4 + [-90, 90])
    )
    points_m = farthest_points_m(field, judge, towards)
    has_zone = points_m is not None
    points_m = first.centre_m + towards if points_m is None else points_m
    front, right, back, left = ((points_m - first.centre_m) * towards).sum(axis=1)[:4]
    head_m = max(own.centre_m[2] + own.length_m / 2 for own in antennas)
    foot_m = min(own.centre_m[2] - own.length_m / 2 for own in antennas)
    reach = {"front": front, "side": max(right, left), "back": back}
    reach |= {"top": points_m[4, 2] - head_m, "bottom": foot_m - points_m[5, 2]}
    # The aperture formulas hold from a dish's face.
    least_m = 0.0 if all(own.system.dish for own in antennas) else CHECKED_FROM_M
    reach = {name: max(float(distance_m) * has_zone, least_m) for name, distance_m in reach.items()}
    tilts = [tilt for own in antennas for tilt in own.tilts_deg]
    beams_m = floats([_beam_m(field, limits, own) for own in antennas])
    drop_m = max(
        0.0, *(m * math.sin(math.radians(own.tilts_deg[1])) for m, own in zip(beams_m, antennas, strict=True))
    )
    min_height_m = (site.person_height_m + reach["bottom"]) * bool(has_zone or least_m)
    densities = field.densities_w_m2(points_m[:1])
    is_placed = not any(own.any_height for own in stated.antennas)
    return Zone(
        front_m=reach["front"],
        side_m=reach["side"],
        back_m=reach["back"],
        top_m=reach["top"],
        bottom_m=reach["bottom"],
        less_than=tuple(name for name, distance_m in reach.items() if 0 < distance_m <= least_m),
        least_distance_m=least_m,
        tilt_deg=max(tilts),
        reach_m=reach["front"],
        drop_m=float(drop_m),
        beam_height_m=min(site.person_height_m + float(drop_m), min_height_m),
        min_height_m=min_height_m,
        clears_people=bool(foot_m >= min_height_m or not min_height_m) if is_placed else None,
        standard=limits.title,
        method=", ".join(dict.fromkeys(map(_method, antennas))),
        rule=site.rule,
        reflection_factor=site.reflection_factor,
        systems=tuple(
            _share(field, limits, *pair) for pair in zip(antennas, judge.shares(densities)[0], strict=True)
        ),
        warnings=warned("zone", _warnings(site, stated, limits, densities)),
    )


def _method(antenna: Mounted) -> str:
    return "aperture" if antenna.system.dish else "line of sources"


def _beam_m(field: SiteField, limits: Limits, antenna: Mounted) -> float:
    """How far the zone that this antenna would have alone runs along its beam."""
    alone = SiteField((antenna,), field.reflection_factor)
    beams = direction(antenna.system.azimuth_deg or 0, floats(antenna.tilts_deg))
    return float(alone.crossing_m(alone.judge(limits), antenna.centre_m, beams).max())


def _share(field: SiteField, limits: Limits, antenna: Mounted, share: float) -> SystemShare:
    system = antenna.system
    return SystemShare(
        name=system.label,
        freq_mhz=system.freq_mhz,
        method=_method(antenna),
        carriers=system.carriers,
        mimo=system.mimo,
        total_power_w=system.total_power_w,
        eirp_w=system.total_power_w * 10 ** (antenna.gain_dbi / 10),
        limit_w_m2=float(limits.power_density_w_m2(system.freq_mhz)),
        share=float(share),
        alone_m=_beam_m(field, limits, antenna),
    )


def field_doubts(site: Site, field: SiteField) -> list[str]:
    """What the field round a site takes for granted."""
    found = by_doubt((own.system.label, own.assumptions) for own in field.antennas)
    if "ground_reflection" not in site.model_fields_set:
        found.append(
            "No ground_reflection is given, so the roof is taken to be metal, which multiplies power density "
            "by 4. For concrete, state true (2.56)."
            if site.roof_m
            else "Neither roof_m nor ground_reflection is given, so this is free space. Over a roof or the "
            "ground, power density may be up to 4 times as much."
        )
    return found


def _warnings(site: Site, field: SiteField, limits: Limits, at_front: Floats) -> list[str]:
    found, judge = field_doubts(site, field), field.judge(limits)
    if site.method != "envelope" or site.rule != "far-field":
        found.append("method and rule are for antennas at one spot, and have no effect on this site.")
    if (rule := judge.binding_rules(at_front)[0]) != SUM:
        found.append(f"The zone is set by {RULES[rule]}.")
    if judge.bursts(at_front)[0] > 1.002:
        found.append(
            f"{BRIEF_EXPOSURES}. They may bind beyond the zone, where the field on air is over the local level."
        )
    return [*found, *limits.doubts(float(judge.freq_mhz.max()))]

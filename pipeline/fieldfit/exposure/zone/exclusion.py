"""The exclusion zone of a site: where its systems' exposure ratios add to more than 1."""

import math
from collections.abc import Mapping

import numpy as np

from fieldfit.antenna import Pattern, far_field_m
from fieldfit.arrays import Floats, floats
from fieldfit.exposure.limits import Limits
from fieldfit.exposure.rules import BRIEF_EXPOSURES, RULES, SUM
from fieldfit.exposure.services import spectrum_names
from fieldfit.exposure.zone.directions import DIRECTIONS
from fieldfit.exposure.zone.fields import INDOOR
from fieldfit.exposure.zone.radiator import Emitter, Radiator
from fieldfit.exposure.zone.results import SystemShare, Zone, by_doubt
from fieldfit.exposure.zone.site import Site
from fieldfit.exposure.zone.spread_out import spread_out_zone
from fieldfit.notices import warned

# The envelope's field at the front, as a share under the far field's, beyond which its assumptions matter.
_NOTABLE_SHORTFALL = 0.1
# Few antennas but dishes have this much gain.
_DISH_DBI = 30.0


def exclusion_zone(
    site: Site, limits: Limits | None = None, patterns: Mapping[str, Pattern] | None = None
) -> Zone:
    """The zone of a site at full load, after any change.

    For antennas at one spot, after M. Antunes, Estimation of exclusion regions in LTE base stations colocated
    with GSM/UMTS (2012). Where they have positions or azimuths, it is the box round the whole site's zone.

    Parameters
    ----------
    site : the systems, and the method for their fields
    limits : reference levels in place of the standard that `site` names
    patterns : the antenna patterns that the systems name, by those names

    Returns
    -------
    Zone : distances and mounting heights in m, and each system's share
    """
    limits, patterns = limits or site.built_in(), patterns or {}
    if site.is_laid_out:
        return spread_out_zone(site, limits, patterns)
    radiator = Radiator.of(site, limits, patterns)
    front_m, least_m = radiator.front_m(), radiator.least_m
    terms = radiator.terms(front_m)
    shares = terms / terms.sum()
    tilts = [source.spread.tilt_deg for source in radiator.sources]
    down, up = max(_sine(source.spread.most_tilt_deg) for source in radiator.sources), _sine(-min(tilts))

    reach = {name: _off_beam_m(radiator, front_m, shares, name, site.rule) for name in DIRECTIONS}
    if site.rule == "cylindrical":
        reach["bottom"] = min(reach["bottom"] * (1 + down), front_m)
    if _may_point_anywhere(radiator):
        reach["side"] = reach["back"] = front_m
    reach["top"] = max(reach["top"], front_m * up)
    reach = {"front": front_m} | {name: max(distance_m, least_m) for name, distance_m in reach.items()}
    depth = max(source.spread.depth for source in radiator.sources)
    min_height_m = site.person_height_m + max(front_m * max(down, depth), reach["bottom"])
    return Zone(
        front_m=front_m,
        side_m=reach["side"],
        back_m=reach["back"],
        top_m=reach["top"],
        bottom_m=reach["bottom"],
        less_than=tuple(name for name, distance_m in reach.items() if distance_m <= least_m),
        least_distance_m=least_m,
        tilt_deg=max(tilts),
        reach_m=front_m * math.cos(math.radians(min(map(abs, tilts)))),
        drop_m=front_m * down,
        beam_height_m=site.person_height_m + front_m * down,
        min_height_m=min_height_m,
        clears_people=None if site.height_m is None else site.height_m >= min_height_m,
        standard=radiator.limits.title,
        method=", ".join(dict.fromkeys(source.beam.method for source in radiator.sources)),
        rule=site.rule,
        reflection_factor=site.reflection_factor,
        systems=tuple(_share(radiator, *pair) for pair in zip(radiator.sources, shares, strict=True)),
        warnings=warned("zone", _warnings(site, radiator, front_m)),
    )


def _panels(radiator: Radiator) -> list[Emitter]:
    return [source for source in radiator.sources if not source.spread.omni]


def _may_point_anywhere(radiator: Radiator) -> bool:
    """Several panels may, unless they read as one sector: each band once, with its loss to the zone's side and back."""
    systems = [source.system for source in _panels(radiator)]
    bands = set(spectrum_names(floats([system.freq_mhz for system in systems])))
    is_faced = all(None not in (system.side_db, system.back_db) for system in systems)
    return len(systems) > 1 and not (is_faced and len(bands) == len(systems))


def _sine(tilt_deg: float) -> float:
    return math.sin(math.radians(max(tilt_deg, 0)))


def _factor(source: Emitter, direction: str, rule: str) -> float:
    """A vertical cut is tilted already; a bare attenuation grows with the tilt as in the cylindrical rule."""
    is_bare = direction == "bottom" and source.system.bottom_db is not None and rule != "cylindrical"
    return min(source.spread.factors[direction] * (1 + is_bare * _sine(source.spread.most_tilt_deg)), 1)


def _off_beam_m(radiator: Radiator, front_m: float, shares: Floats, direction: str, rule: str) -> float:
    """The front distance scaled by the pattern that is widest in this direction.

    Omnidirectional and sector antennas are scaled apart, or one small omni would make the zone a circle.
    """
    is_omni = np.array([source.spread.omni for source in radiator.sources])
    power = floats([_factor(source, direction, rule) for source in radiator.sources]) ** 2
    omni, sector = power[is_omni].max(initial=0), power[~is_omni].max(initial=0)
    omnis = [source for source, wanted in zip(radiator.sources, is_omni, strict=True) if wanted]
    omni_m = radiator.only(omnis).front_m() if omnis else 0
    if rule == "cylindrical":
        return float(max(front_m * sector, omni_m * omni))
    mixed = omni * shares[is_omni].sum() + sector * shares[~is_omni].sum()
    return max(front_m * math.sqrt(min(max(mixed, sector), 1)), omni_m * math.sqrt(omni))


def _share(radiator: Radiator, source: Emitter, share: float) -> SystemShare:
    system = source.system
    return SystemShare(
        name=system.label,
        freq_mhz=system.freq_mhz,
        method=source.beam.method,
        carriers=system.carriers,
        mimo=system.mimo,
        total_power_w=system.total_power_w,
        eirp_w=source.beam.eirp_w,
        limit_w_m2=source.limit_w_m2,
        share=float(share),
        alone_m=radiator.only([source]).front_m(),
    )


def _warnings(site: Site, radiator: Radiator, front_m: float) -> tuple[str, ...]:
    found = by_doubt(
        (source.system.label, (*source.spread.assumptions, *_doubts(site, source, front_m)))
        for source in radiator.sources
    )
    if _may_point_anywhere(radiator):
        found.append(
            "No azimuth_deg is given, so the antennas may point anywhere, and side and back equal the front. "
            "Give each system its azimuth_deg."
        )
    elif len(_panels(radiator)) > 1:
        found.append(
            "By their side_db and back_db, the systems are taken as one sector that points one way. "
            "If they do not, give each its azimuth_deg."
        )
    if (rule := radiator.binding_rule(front_m)) != SUM:
        found.append(f"The zone is set by {RULES[rule]}.")
    if (burst_m := radiator.burst_m()) > front_m * 1.001:
        found.append(
            f"{BRIEF_EXPOSURES}. They may bind as far as {math.ceil(burst_m * 100) / 100:.2f} m in front, "
            "where the field on air falls to the local level."
        )
    if site.rule == "cylindrical":
        found.append(
            "The cylindrical rule gives shorter side, back, top and bottom distances than the far field."
        )
    return (*found, *radiator.limits.doubts(max(source.system.freq_mhz for source in radiator.sources)))


def _doubts(site: Site, source: Emitter, front_m: float) -> list[str]:
    system, beam, found = source.system, source.beam, []
    if beam.method != (system.method or site.method):
        found.append("no antenna length is given, so the far-field formula is used, which gives the most")
    elif beam.method == "array":
        found.append("the array sum has nulls that a real antenna fills; place barriers by the envelope")
    elif beam.method == "far-field" and front_m < far_field_m(system.antenna_length_m or 0, system.freq_mhz):
        found.append("the zone ends inside the near field, where the far-field formula overestimates")
    elif beam.method == "envelope" and "elements" not in system.model_fields_set:
        shortfall = (
            1 - math.sqrt(float(beam.power_density_w_m2(front_m)) * 4 * math.pi / beam.eirp_w) * front_m
        )
        if shortfall > _NOTABLE_SHORTFALL:
            found.append(
                f"elements is not given, and the {system.elements} assumed put the field {100 * shortfall:.0f} % "
                "under the far field's; state it, or place barriers by the far-field method"
            )
    if beam.method in INDOOR:
        implied_dbi = 10 * math.log10(beam.eirp_w / system.total_power_w)
        if implied_dbi < (0 if source.gain_dbi is None else source.gain_dbi):
            found.append(
                f"the {beam.method} formula amounts to a gain of {implied_dbi:.1f} dBi; for an antenna "
                "with more, the far-field method gives a larger and safer zone"
            )
    if (source.gain_dbi or 0) >= _DISH_DBI:
        found.append("if this is a dish, state dish = true or --dish; the aperture formulas then apply")
    if system.freq_mhz <= 30:
        found.append("at 30 MHz and below, electric and magnetic fields near the antenna must be measured")
    return found

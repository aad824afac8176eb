"""A zone in words, for the terminal and for the report."""

import math
from collections.abc import Iterator, Sequence

from fieldfit.errors import some_of
from fieldfit.exposure.zone.exclusion import Zone
from fieldfit.exposure.zone.places import Clearing, ExposurePart
from fieldfit.exposure.zone.plan import RoofPlan, ZoneOutline
from fieldfit.exposure.zone.roof import RoofStudy
from fieldfit.exposure.zone.study import ZoneStudy

DISTANCES = {
    "front_m": "Front",
    "side_m": "Each side",
    "back_m": "Back",
    "top_m": "Above",
    "bottom_m": "Below",
    "reach_m": "Reach of the tilted beam",
    "drop_m": "Drop of the tilted beam",
    "min_height_m": "Least safe mounting height",
}


def rounded_up_m(distance_m: float) -> float:
    """Up to the centimetre, since a barrier may be placed on it."""
    return math.ceil(round(distance_m * 100, 6)) / 100


def metres(distance_m: float) -> str:
    return f"{rounded_up_m(distance_m):,.2f} m"


def distance_text(zone: Zone, name: str) -> str:
    return "less than " * (name.removesuffix("_m") in zone.less_than) + metres(getattr(zone, name))


def zone_sentence(study: ZoneStudy) -> str:
    zone = study.zone
    text = f"Under {zone.standard}, the zone reaches {distance_text(zone, 'front_m')} in front"
    if not zone.front_m:
        text = f"Under {zone.standard}, there is no zone"
    elif study.roof and len(study.roof.sectors) > 1 and study.layout.site.is_laid_out:
        text += f" of {study.roof.sectors[0].name}"
    if study.before:
        text += f", against {distance_text(study.before, 'front_m')} before the change"
    if zone.clears_people is None:
        return f"{text}."
    outcome = "clears" if zone.clears_people else "does not clear"
    if study.layout.site.is_laid_out:
        outcome = "stays above" if zone.clears_people else "comes down to"
        return f"{text}. It {outcome} the height of people on the roof." if zone.front_m else f"{text}."
    return f"{text}. Mounted at {study.layout.site.height_m:g} m, it {outcome} a person standing below."


def zone_text(study: ZoneStudy) -> str:
    zone, lines = study.zone, [zone_sentence(study), ""]
    is_many = study.layout.site.is_laid_out and study.roof and len(study.roof.sectors) > 1
    lines += ["The box round the whole zone:"] * bool(is_many)
    for name, label in DISTANCES.items():
        if study.layout.site.is_laid_out and name in ("reach_m", "drop_m"):
            continue
        before = f"   before: {distance_text(study.before, name)}" if study.before else ""
        lines.append(f"{label:<27}{distance_text(zone, name):>17}{before}")
    if not study.layout.site.is_laid_out:
        lines += [
            "",
            *(f"{part.name:<27}{100 * part.share:>15.1f} %   {part.method}" for part in zone.systems),
        ]
    if study.roof:
        lines += _roof_lines(study.roof)
    if study.sweep:
        lines.append("")
    for step in study.sweep:
        before = "" if step.before_front_m is None else f"   before: {metres(step.before_front_m)}"
        lines.append(f"{f'Front at {step.setting} = {step.value:g}':<27}{metres(step.front_m):>17}{before}")
    if study.readings:
        lines.append("")
    for reading in study.readings:
        predicted = "none so close" if reading.predicted_ratio is None else f"{reading.predicted_ratio:.3g}"
        lines.append(
            f"{reading.point_id} at {reading.distance_m:g} m: "
            f"measured ratio {reading.exposure_ratio:.3g}, predicted {predicted}"
        )
    return "\n".join(lines)


def _roof_lines(roof: RoofStudy) -> Iterator[str]:
    yield ""
    yield f"{'Reach along each azimuth':<27}" + "".join(
        f"{name:>17}{'at body height':>17}" for name in roof.now.judges
    )
    for sector in roof.sectors:
        yield f"{sector.name:<27}" + "".join(
            f"{reach_text(own.any_height_m):>17}{reach_text(own.body_height_m):>17}"
            for own in sector.reach.values()
        )
    yield from ["", places_sentence(roof)] if roof.places else []
    for place in roof.places:
        before = "" if place.before_ratio is None else f"   before: {percent(place.before_ratio)}"
        yield f"{place.name:<27}{percent(place.exposure_ratio):>17}   {place.verdict}{before}"
        if len(place.operators) > 1:
            yield f"    operators: {shares_text(place.operators, len(place.operators))}"
        if len(place.antennas) > 1:
            yield f"    antennas: {shares_text(place.antennas)}"
        if place.clearing:
            yield f"    to clear it: {clearing_text(place.clearing)}"
    yield from [""] * bool(roof.measured)
    for own in roof.measured:
        yield f"{own.point_id}: measured {percent(own.exposure_ratio)}, predicted {percent(own.predicted_ratio)}"


def reach_text(distance_m: float) -> str:
    return metres(distance_m) if distance_m else "none"


def percent(ratio: float) -> str:
    """Rounded up, so that what is over the limit never reads as 100 %."""
    digits = 0 if ratio >= 0.1 else 1 if ratio >= 0.01 else 3
    return f"{math.ceil(round(ratio * 10 ** (digits + 2), 9)) / 10**digits:,.{digits}f} %"


def area_text(zone: ZoneOutline) -> str:
    return f"{math.ceil(zone.area_m2 if zone.roof_area_m2 is None else zone.roof_area_m2):,} m²"


def shares_text(parts: Sequence[ExposurePart], most: int = 3) -> str:
    largest = sorted(parts, key=lambda part: -part.share)[:most]
    return ", ".join(f"{part.name} {100 * part.share:.0f}\u00a0%" for part in largest)


def clearing_text(clearing: Clearing) -> str:
    ways = [f"cut every power to {_rounded_down(100 * clearing.power_factor)} %"]
    if (factor := clearing.antenna_power_factor) and clearing.antenna_power_w:
        power = f"{_rounded_down(clearing.antenna_power_w)} W into the antenna"
        ways.append(f"cut {clearing.antenna} alone to {_rounded_down(100 * factor)} % ({power})")
    if clearing.raise_m:
        ways.append(f"raise every antenna by {clearing.raise_m:g} m")
    return ", or ".join(ways)


def _rounded_down(value: float) -> str:
    """To two figures."""
    step = 10 ** (math.floor(math.log10(value)) - 1)
    return f"{math.floor(value / step) * step:g}"


def places_sentence(roof: RoofStudy) -> str:
    over, open_ = (
        [own.name for own in roof.places if own.verdict == kind] for kind in ("exceeds", "inconclusive")
    )
    text = f"Places over the {roof.now.site.population} limit: {len(over)} of {len(roof.places)}"
    return text + f" ({some_of(over, 5)})" * bool(over) + f"; inconclusive: {len(open_)}" * bool(open_) + "."


def plan_sentence(roof: RoofStudy, plan: RoofPlan) -> str:
    where = (
        "At body height"
        + " in free space" * (roof.now.site.reflection_factor == 1)
        + ("" if plan.roof_area_m2 is None else f", on this roof of {plan.roof_area_m2:,.0f} m²")
    )
    said = [
        f"the {population} limit is exceeded "
        + (f"on {area_text(zone)}" if zone.reaches_people else "nowhere")
        for population, zone in plan.zones.items()
    ]
    text = f"{where}, {', and '.join(said)}."
    if plan.is_coarse:
        text += f" The plan is so large that a zone under {plan.grid_m:g} m across may be missing from it."
    return text + (f" {places_sentence(roof)}" if roof.places else "")

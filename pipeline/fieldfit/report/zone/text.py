"""A zone in words, for the terminal and for the report."""

import math

from fieldfit.exposure.zone.exclusion import Zone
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
    if study.before:
        text += f", against {distance_text(study.before, 'front_m')} before the change"
    if zone.clears_people is None:
        return f"{text}."
    outcome = "clears" if zone.clears_people else "does not clear"
    return f"{text}. Mounted at {study.layout.site.height_m:g} m, it {outcome} a person standing below."


def zone_text(study: ZoneStudy) -> str:
    zone, lines = study.zone, [zone_sentence(study), ""]
    for name, label in DISTANCES.items():
        before = f"   before: {distance_text(study.before, name)}" if study.before else ""
        lines.append(f"{label:<27}{distance_text(zone, name):>17}{before}")
    lines += ["", *(f"{part.name:<27}{100 * part.share:>15.1f} %   {part.method}" for part in zone.systems)]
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

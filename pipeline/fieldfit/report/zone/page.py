"""The report on an exclusion zone."""

import math

from fieldfit.exposure.zone.curves import ZoneCurves
from fieldfit.exposure.zone.exclusion import Zone
from fieldfit.exposure.zone.study import ZoneStudy
from fieldfit.report.page import number, render
from fieldfit.report.zone import figures
from fieldfit.report.zone.text import DISTANCES, distance_text, metres, rounded_up_m, zone_sentence


def zone_page(study: ZoneStudy, curves: ZoneCurves) -> str:
    site = study.layout.site
    return render(
        "zone.html",
        title=f"Exclusion zone: {site.name}" if site.name else "Exclusion zone",
        study=study,
        site=site,
        zone=study.zone,
        answer=zone_sentence(study),
        distances=DISTANCES,
        distance=distance_text,
        metres=metres,
        change=_change,
        decibels=lambda ratio: 10 * math.log10(ratio) if ratio else None,
        above=figures.from_above(study, curves),
        beside=figures.from_the_side(study),
        curve=figures.along_the_beam(study, curves),
        sweeps=figures.sweeps(study),
    )


def _change(before: Zone, after: Zone, name: str) -> str:
    if name.removesuffix("_m") in (*before.less_than, *after.less_than):
        return "–"
    change_m = rounded_up_m(getattr(after, name)) - rounded_up_m(getattr(before, name))
    return f"{number(change_m, 2, signed=True)} m"

"""The reports on an exclusion zone and on a whole site."""

import math
from collections.abc import Iterable

from fieldfit.exposure.rules import RULES
from fieldfit.exposure.zone.curves import ZoneCurves
from fieldfit.exposure.zone.exclusion import Zone
from fieldfit.exposure.zone.plan import RoofPlan
from fieldfit.exposure.zone.roof import RoofStudy
from fieldfit.exposure.zone.study import ZoneStudy
from fieldfit.report.page import number, render
from fieldfit.report.zone import figures, plan_figures, text
from fieldfit.report.zone.text import DISTANCES, distance_text, metres, rounded_up_m, zone_sentence

_MOST_ROWS = 100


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


def site_page(study: ZoneStudy, roof: RoofStudy, plan: RoofPlan, files: Iterable[str] = ()) -> str:
    site, zone = study.layout.site, study.zone
    highest = sorted(enumerate(roof.places, 1), key=lambda pair: -pair[1].exposure_ratio)[:_MOST_ROWS]
    sizes = ", ".join(
        f"{DISTANCES[name].lower()} {distance_text(zone, name)}" for name in list(DISTANCES)[:5]
    )
    return render(
        "zone_site.html",
        own_files=list(files),
        title=f"Exposure round the site: {site.name}" if site.name else "Exposure round the site",
        study=study,
        site=site,
        roof=roof,
        plan=plan,
        answer=text.plan_sentence(roof, plan),
        exceeding=any(place.verdict == "exceeds" for place in roof.places),
        listed=sorted(highest, key=lambda pair: pair[0]),
        box=f"The whole {site.population} zone lies in this box about {roof.sectors[0].name}: {sizes}."
        * bool(zone.front_m),
        rules=RULES,
        area=text.area_text,
        clearing=text.clearing_text,
        percent=text.percent,
        reach=text.reach_text,
        shares=text.shares_text,
        plans=plan_figures.plans(roof, plan),
        sections=[
            plan_figures.section(own, site.person_height_m)
            for own in plan.sections[: plan_figures.MOST_SECTIONS]
        ],
        sweeps=figures.sweeps(study),
    )


def _change(before: Zone, after: Zone, name: str) -> str:
    if name.removesuffix("_m") in (*before.less_than, *after.less_than):
        return "–"
    change_m = rounded_up_m(getattr(after, name)) - rounded_up_m(getattr(before, name))
    return f"{number(change_m, 2, signed=True)} m"

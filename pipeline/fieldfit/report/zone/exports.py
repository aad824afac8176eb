"""A site's zones for a map, and its places for a spreadsheet."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fieldfit.arrays import Floats, floats
from fieldfit.exposure.zone.plan import RoofPlan
from fieldfit.exposure.zone.roof import RoofStudy
from fieldfit.exposure.zone.site import Site
from fieldfit.geo import LocalPlane
from fieldfit.output import to_csv, to_json
from fieldfit.report import kml
from fieldfit.report.style import BLUE, INK
from fieldfit.report.zone.plan_figures import COLOURS
from fieldfit.report.zone.text import clearing_text

_ABOUT = (
    "Calculated at full load, for the worst point of a person standing on the roof. This is no certification."
)


def _features(site: Site, study: RoofStudy, plan: RoofPlan) -> Iterator[tuple[dict[str, Any], str, Any]]:
    """Each thing on the plan: its properties, its type in GeoJSON, and its longitudes and latitudes."""
    plane = LocalPlane(site.lat or 0, site.lon or 0)

    def degrees(points_m: Floats) -> Any:
        return np.stack(plane.to_lat_lon(*points_m.T)[::-1], axis=-1).round(8).tolist()

    for when, zones in (("after" if plan.before else "now", plan.zones), ("before", plan.before)):
        for population, zone in zones.items():
            name = f"Over the {population} limit" + " before the change" * (when == "before")
            about = {"name": name, "kind": "zone", "population": population, "when": when}
            about |= {"standard": zone.standard, "area_m2": round(zone.area_m2, 2)}  # type: ignore[dict-item]
            if zone.polygons:
                yield about, "MultiPolygon", [[degrees(ring) for ring in rings] for rings in zone.polygons]
    if site.roof_m:
        ring = floats([*site.roof_m, site.roof_m[0]])
        east, north = (ring - ring[0]).T
        is_anticlockwise = east[:-1] @ north[1:] > east[1:] @ north[:-1]
        yield (
            {"name": "Roof", "kind": "roof"},
            "MultiPolygon",
            [[degrees(ring if is_anticlockwise else ring[::-1])]],
        )
    for own in study.sectors:
        keys = {"name": own.name, "kind": "antenna", "operator": own.operator, "azimuth_deg": own.azimuth_deg}
        yield keys, "Point", degrees(floats([own.east_m, own.north_m]))
    for place in study.places:
        keys = {"name": place.name, "kind": "place", "height_m": place.height_m}
        keys |= {"exposure_ratio": place.exposure_ratio, "verdict": place.verdict}
        yield keys, "Point", degrees(floats([place.east_m, place.north_m]))


def geojson(site: Site, study: RoofStudy, plan: RoofPlan) -> str:
    features = [
        {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}
        for properties, kind, coordinates in _features(site, study, plan)
    ]
    return to_json(
        {"type": "FeatureCollection", "name": site.name, "description": _ABOUT, "features": features}, None
    )


def kml_text(site: Site, study: RoofStudy, plan: RoofPlan) -> str:
    styles = [kml.area_style(name, colour, 0.5) for name, colour in COLOURS.items()]
    styles += [kml.area_style("before", BLUE, 0), kml.area_style("roof", INK, 0)]
    marks = []
    for properties, kind, coordinates in _features(site, study, plan):
        look = "before" if properties.get("when") == "before" else properties.get("population", "roof")
        shape = (
            kml.point(*coordinates)
            if kind == "Point"
            else f"<styleUrl>#{look}</styleUrl>{kml.polygons(coordinates)}"
        )
        about = ", ".join(
            f"{key}: {value:.4g}" if isinstance(value, float) else f"{key}: {value}"
            for key, value in properties.items()
            if key != "name" and value not in (None, "")
        )
        marks.append(
            f"<Placemark><name>{kml.text(properties['name'])}</name>{kml.description(about)}{shape}</Placemark>"
        )
    return kml.document(site.name or "Exposure zones", _ABOUT, "".join(styles), "\n".join(marks))


def places_csv(study: RoofStudy) -> str:
    import pandas as pd

    rows = [
        {"place": own.name, "east_m": own.east_m, "north_m": own.north_m, "height_m": own.height_m}
        | {"exposure_ratio": own.exposure_ratio, "verdict": own.verdict, "doubt": own.doubt, "rule": own.rule}
        | {f"{population}_ratio": ratio for population, ratio in own.ratios.items()}
        | ({} if own.before_ratio is None else {"before_ratio": own.before_ratio})
        | {"cleared_by": clearing_text(own.clearing) if own.clearing else ""}
        | {f"operator {part.name} share": part.share for part in own.operators}
        | {f"antenna {part.name} share": part.share for part in own.antennas}
        for own in study.places
    ]
    return to_csv(pd.DataFrame(rows))

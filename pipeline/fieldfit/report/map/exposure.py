"""Measured exposure on the map. Only a point that is shown to comply is blue, and nothing is green."""

import math

import numpy as np
import pandas as pd

from fieldfit.errors import some_of
from fieldfit.exposure.measured.assessment import Assessment, Point
from fieldfit.report.exposure.text import figure, percent, verdict_sentence
from fieldfit.report.map.content import Detail, Features, MapLayer, MapPart, Shade, Spot

# From the worst down, which is also the order in which they lie on top of each other.
_VERDICTS = {
    "exceeds": Shade("exceeds the limit", "#c1121f", "square"),
    "overdriven": Shade("overdriven", "#CC79A7", "triangle"),
    "inconclusive": Shade("inconclusive", "#E66100", "diamond"),
    "incomplete": Shade("incomplete", "#F5B841", "square"),
}
_COMPLIANT = {
    0.1: Shade("compliant, 10 % or more", "#08306b"),
    0.01: Shade("compliant, 1 to 10 %", "#2166ac"),
    0.001: Shade("compliant, 0.1 to 1 %", "#5b9bd5"),
    0.0001: Shade("compliant, 0.01 to 0.1 %", "#a3c6ec"),
    0.0: Shade("compliant, under 0.01 %", "#dde9f8"),
}
_DETAILS = [
    Detail("verdict", "Verdict"),
    Detail("exposure", "Of the limit's power"),
    Detail("at_worst", "At worst"),
    Detail("field", "Field"),
    Detail("margin_db", "Margin", "dB"),
    Detail("largest", "Largest share"),
    Detail("notes", "Notes"),
    Detail("file", "File"),
]
_HIGHEST_LISTED = 5


def exposure_part(assessment: Assessment) -> MapPart | None:
    """None if no point has a position."""
    if not any(math.isfinite(point.lat) for point in assessment.points):
        return None
    sources = assessment.signals[["point", "source"]].drop_duplicates()
    files: dict[int, list[str]] = {}
    for index, source in zip(sources["point"], sources["source"], strict=True):
        files.setdefault(index, []).append(source)
    placed = [(point, index) for index, point in enumerate(assessment.points) if math.isfinite(point.lat)]
    placed.sort(key=lambda pair: (_shade(pair[0]), -_ratio(pair[0])))
    table = pd.DataFrame(
        [_row(point) | {"file": some_of(files.get(index, []), 3)} for point, index in placed]
    )
    points = [point for point, _ in placed]
    highest = np.argsort([-_ratio(point) for point in points], kind="stable")[:_HIGHEST_LISTED]
    table = table.assign(rank=np.arange(len(table)), pinned=table.index.isin(highest))
    layer = MapLayer(
        *("exposure", "Exposure", "Exposure, % of the limit's power"),
        shades=[*_VERDICTS.values(), *_COMPLIANT.values()],
        shade_column="shade",
        worst=("rank", "low"),
    )
    notes, remarks = [verdict_sentence(assessment)], []
    if unplaced := [point for point in assessment.points if not math.isfinite(point.lat)]:
        doubtful = sum(not point.compliant for point in unplaced)
        notes.append(
            f"Not on the map, with no position: {len(unplaced):,} of {len(assessment.points):,} points"
            + (f", {doubtful:,} of them not shown to comply." if doubtful else ".")
        )
        # The list beside the map must not look clean while such a point is missing from it.
        remarks = [f"Exposure. {notes[-1]}"] if doubtful else []
    faulty = [point for point in points if not point.compliant]
    spots = [_spot(point, count) for count, point in enumerate(faulty or points[:_HIGHEST_LISTED], 1)]
    title = "Not shown to comply" if faulty else "Highest exposure"
    return MapPart([Features(table, "point_id", _DETAILS, [layer], notes)], title, spots, remarks=remarks)


def _ratio(point: Point) -> float:
    return 0.0 if math.isnan(point.exposure_ratio) else point.exposure_ratio


def _shade(point: Point) -> int:
    if not point.compliant:
        return list(_VERDICTS).index(point.verdict)
    return len(_VERDICTS) + sum(_ratio(point) < least for least in _COMPLIANT)


def _row(point: Point) -> dict[str, object]:
    top = max(point.services, key=lambda part: part.share, default=None)
    return {
        "lat": point.lat,
        "lon": point.lon,
        "point_id": point.point_id,
        "shade": _shade(point),
        "verdict": point.verdict + ("; needs a detailed survey" if point.detailed_survey else ""),
        "exposure": percent(point.exposure_ratio),
        "at_worst": percent(point.worst_case_ratio),
        "field": f"{figure(point.field_v_m)} V/m" if math.isfinite(point.field_v_m) else "",
        "margin_db": point.margin_db,
        "largest": f"{top.service}, {100 * top.share:.0f} %" if top else "",
        "notes": "; ".join(point.notes),
    }


def _spot(point: Point, count: int) -> Spot:
    share = (
        "" if math.isnan(point.exposure_ratio) else f", {percent(point.exposure_ratio)} of the limit's power"
    )
    text = f"{point.verdict}{share}"
    at = point.lat, point.lon
    return Spot(f"exposure-{count}", point.point_id, text, at=at, layer="exposure", fine=point.compliant)

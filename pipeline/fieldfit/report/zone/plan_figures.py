"""Figures of the report on a whole site: its plan, and a section through each sector. All are to scale."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch, Polygon
from matplotlib.path import Path

from fieldfit.arrays import Floats, floats
from fieldfit.exposure.zone.plan import Rings, RoofPlan, SectorSection
from fieldfit.exposure.zone.roof import RoofStudy
from fieldfit.report import style
from fieldfit.report.picture import Picture
from fieldfit.report.style import BLUE, GREY, INK, ORANGE, PURPLE, RED
from fieldfit.report.zone.figures import draw_person, for_page

COLOURS = {"public": ORANGE, "occupational": RED}
_FILLS = {"public": 0.3, "occupational": 0.6}
_BEFORE_DASHES = {"public": "--", "occupational": ":"}
# Beyond these, labels would hide the plan, and sections the rest of the page.
MOST_LABELS, MOST_SECTIONS = 40, 36


def _draw(axes: Axes, polygons: Sequence[Rings], **look: Any) -> None:
    if polygons:
        path = Path.make_compound_path(*(Path(ring, closed=True) for rings in polygons for ring in rings))
        # Adding it as a patch would walk every segment for the axes' limits, which are set anyway.
        axes.add_artist(PathPatch(path, **look))


def _draw_zone(axes: Axes, population: str, polygons: Sequence[Rings]) -> None:
    colour = COLOURS[population]
    label = f"over the {population} limit"
    _draw(
        axes, polygons, facecolor=(colour, _FILLS[population]), edgecolor=colour, linewidth=1.2, label=label
    )


def _positions_m(marks: Sequence[Any]) -> Floats:
    return floats([(own.east_m, own.north_m) for own in marks]).reshape(-1, 2)


def plans(study: RoofStudy, plan: RoofPlan) -> list[Picture]:
    """The roof, and a wider view where a zone or a place lies well beyond it."""
    site = study.now.site
    near_m = floats([*site.roof_m, *((own.east_m, own.north_m) for own in study.sectors)])
    zones = (*plan.zones.values(), *plan.before.values())
    marks_m = _positions_m([*study.places, *study.measured])
    all_m = np.vstack([near_m, *(rings[0] for zone in zones for rings in zone.polygons)])
    # A place far beyond every zone would shrink the site to a dot.
    all_m = np.vstack(
        [
            all_m,
            marks_m[np.abs(marks_m - all_m.mean(axis=0)).max(axis=1) < 30 + 2 * np.ptp(all_m, axis=0).max()],
        ]
    )
    height = f"where a limit is exceeded anywhere on a person {site.person_height_m:g} m tall"
    if not site.roof_m or (np.ptp(all_m, axis=0) <= np.ptp(near_m, axis=0) * 1.1 + 2).all():
        return [_plan(study, plan, all_m, f"The plan, to scale, north up: {height}.", True)]
    wider = "The surroundings at the same height. Beyond the edge, the zones matter to anyone level with the roof."
    return [
        _plan(study, plan, near_m, f"The roof, to scale, north up: {height}.", True),
        _plan(study, plan, all_m, wider, False),
    ]


def _plan(study: RoofStudy, plan: RoofPlan, shown_m: Floats, caption: str, is_close: bool) -> Picture:
    span_m = np.ptp(shown_m, axis=0)
    span_m = span_m + max(4, 0.2 * span_m.max())
    span_m = np.maximum(span_m, span_m[::-1] * [0.9, 0.45])
    figure, axes = style.new_axes("Metres east", "Metres north", (8.0, 1.6 + 7.2 * span_m[1] / span_m[0]))
    middle_m = (shown_m.min(axis=0) + shown_m.max(axis=0)) / 2
    axes.set(
        xlim=middle_m[0] + span_m[0] * floats([-0.5, 0.5]), ylim=middle_m[1] + span_m[1] * floats([-0.5, 0.5])
    )
    axes.set_aspect("equal")
    axes.ticklabel_format(useOffset=False, style="plain")
    for population, zone in plan.zones.items():
        _draw_zone(axes, population, zone.polygons)
    for population, zone in plan.before.items():
        look = {"edgecolor": BLUE, "linewidth": 1.3, "linestyle": _BEFORE_DASHES[population]}
        _draw(axes, zone.polygons, fill=False, label=f"{population}, before", **look)
    if corners_m := study.now.site.roof_m:
        axes.add_patch(Polygon(corners_m, fill=False, edgecolor=INK, linewidth=2, label="roof"))
    _draw_antennas(axes, study, is_close)
    _draw_marks(axes, study)
    figure.legend(loc="outside upper center", ncols=4, frameon=False, fontsize=9, columnspacing=1.2)
    return for_page(figure, caption)


def _draw_antennas(axes: Axes, study: RoofStudy, named: bool) -> None:
    arrow_pt = 24 if named else 13
    axes.plot(*_positions_m(study.sectors).T, "s", color=INK, markersize=4, label="antenna")
    for own in study.sectors:
        at_m, turn = (own.east_m, own.north_m), np.radians(own.azimuth_deg or 0)
        towards = floats([np.sin(turn), np.cos(turn)])
        if own.azimuth_deg is not None:
            arrow = {"arrowstyle": "<|-", "color": INK, "shrinkA": 0, "shrinkB": 0}
            axes.annotate("", at_m, tuple(arrow_pt * towards), textcoords="offset points", arrowprops=arrow)
        if named and len(study.sectors) <= MOST_LABELS:
            side = "left" if towards[0] > 0.4 else "right" if towards[0] < -0.4 else "center"
            offset = (10 if own.azimuth_deg is None else arrow_pt + 6) * towards
            _label(axes, style.literal(own.name, 16), at_m, offset, ha=side, weight="bold")


def _draw_marks(axes: Axes, study: RoofStudy) -> None:
    dot = {"marker": "o", "color": INK, "markersize": 7 if len(study.places) <= MOST_LABELS else 2}
    kinds: list[tuple[str, Sequence[Any], dict[str, Any]]] = [
        (
            "place",
            [own for own in study.places if own.verdict != "exceeds"],
            dot | {"markerfacecolor": "white"},
        ),
        (
            "place over the limit",
            [own for own in study.places if own.verdict == "exceeds"],
            dot | {"markerfacecolor": RED},
        ),
        ("measured", [own for own in study.measured if not own.is_above], {"marker": "x", "color": BLUE}),
        (
            "above the prediction",
            [own for own in study.measured if own.is_above],
            {"marker": "*", "color": INK, "markerfacecolor": PURPLE, "markersize": 15},
        ),
    ]
    for label, marks, look in kinds:
        if marks:
            axes.plot(*_positions_m(marks).T, linestyle="", label=label, **look)
    numbers: dict[tuple[float, float], list[str]] = {}
    for number, place in enumerate(study.places if len(study.places) <= MOST_LABELS else (), 1):
        numbers.setdefault((place.east_m, place.north_m), []).append(str(number))
    for at_m, here in numbers.items():
        _label(axes, ", ".join(here), at_m, (6, 7), ha="left")
    for own in [own for own in study.measured if own.is_above][:MOST_LABELS]:
        _label(axes, style.literal(own.point_id, 16), (own.east_m, own.north_m), (9, -9), ha="left")


def _label(axes: Axes, text: str, at_m: tuple[float, float], offset_pt: Any, **look: Any) -> None:
    axes.annotate(
        text, at_m, offset_pt, textcoords="offset points", va="center", fontsize=9, color=INK, **look
    )


def section(own: SectorSection, person_height_m: float) -> Picture:
    sector, (left_m, right_m, low_m, high_m) = own.sector, own.box_m
    figure, axes = style.new_axes("Metres from the antenna", "Metres up", (5.0, 2.9))
    # The layout is the same for every section, and finding it would take half the time.
    figure.set_layout_engine(None)
    figure.subplots_adjust(0.13, 0.17, 0.98, 0.98)
    axes.set(xlim=(left_m, right_m), ylim=(low_m, high_m), aspect="equal")
    for population, polygons in own.zones.items():
        _draw_zone(axes, population, polygons)
    for stretch_m in own.roof_m:
        axes.plot(stretch_m, [0, 0], color=INK, linewidth=2.5, solid_capstyle="butt")
        axes.plot(stretch_m, [person_height_m] * 2, ":", color=INK, linewidth=0.8)
    if own.roof_m:
        first_m, last_m = max(own.roof_m, key=lambda stretch_m: stretch_m[1] - stretch_m[0])
        draw_person(axes, (first_m + last_m) / 2, person_height_m)
    axes.plot([0, 0], [0, sector.centre_height_m], color=GREY, linewidth=1)
    axes.plot(
        [0, 0],
        sector.centre_height_m + sector.length_m * floats([-0.5, 0.5]),
        color=INK,
        linewidth=3.5,
        solid_capstyle="butt",
    )
    facing = "northward" if sector.azimuth_deg is None else f"towards {sector.azimuth_deg:g}°"
    return for_page(figure, f"{sector.name}, {facing}.")

"""Figures of the report on an exclusion zone. The two views are to scale."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle

from fieldfit.exposure.zone.curves import ZoneCurves
from fieldfit.exposure.zone.directions import ANGLES_DEG
from fieldfit.exposure.zone.exclusion import Zone
from fieldfit.exposure.zone.study import Layout, ZoneStudy
from fieldfit.report import style
from fieldfit.report.exposure.figures import plain_numbers
from fieldfit.report.picture import Picture
from fieldfit.report.style import BLUE, GREY, INK, ORANGE, RED
from fieldfit.report.zone.text import distance_text, metres

_METHODS = {"far-field": (GREY, ":"), "envelope": (style.GREEN, "-."), "array": (ORANGE, "-")}
_NOW = {"facecolor": (RED, 0.15), "edgecolor": RED, "linewidth": 1.6}
_BEFORE = {"facecolor": "none", "edgecolor": BLUE, "linewidth": 1.4, "linestyle": "--", "zorder": 3}


def for_page(figure: Figure, caption: str) -> Picture:
    """No figure of a zone is also a file, so each is drawn once, at the page's resolution."""
    return Picture(figure, caption, style.png(figure))


def _states(study: ZoneStudy) -> list[tuple[Layout, Zone, dict]]:
    states = [(study.layout, study.zone, _NOW | {"label": "zone"})]
    if study.earlier and study.before:
        states.append((study.earlier, study.before, _BEFORE | {"label": "before the change"}))
    return states


def _label(axes: Axes, text: str, at: tuple[float, float], towards: tuple[int, int]) -> None:
    across, upright = ("right", "center", "left")[towards[0] + 1], ("top", "center", "bottom")[towards[1] + 1]
    offset = (5 * towards[0], 4 * towards[1])
    axes.annotate(text, at, offset, textcoords="offset points", ha=across, va=upright, fontsize=9, color=INK)


def _to_scale(axes: Axes, caption: str) -> Picture:
    (left, low), (right, high) = axes.dataLim.get_points()
    # Room for the labels, and the page's width filled whatever the zone's shape.
    height = 1.25 * (high - low)
    width = max(1.45 * (right - left), 1.9 * height)
    axes.set_xlim((left + right - width) / 2, (left + right + width) / 2)
    axes.set_ylim(low - 0.1 * height, high + 0.1 * height)
    axes.set_aspect("equal")
    figure = axes.get_figure(root=True)
    assert figure is not None
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return for_page(figure, caption)


def from_above(study: ZoneStudy, curves: ZoneCurves) -> Picture:
    _, axes = style.new_axes("Metres in front of the antenna", "Metres to the side", (9.0, 5.2))
    for _, zone, look in _states(study):
        if zone.front_m == zone.side_m == zone.back_m:
            axes.add_patch(Circle((0, 0), zone.front_m, **look))
        else:
            axes.add_patch(
                Rectangle((-zone.back_m, -zone.side_m), zone.back_m + zone.front_m, 2 * zone.side_m, **look)
            )
    zone = study.zone
    if (radius := curves.outline_m) is not None:
        angle = np.radians(ANGLES_DEG)
        axes.plot(
            radius * np.cos(angle), -radius * np.sin(angle), color=ORANGE, linewidth=1.2, label="pattern"
        )
    axes.plot(0, 0, ">", color=INK, markersize=8, label="antenna")
    _label(axes, f"front\n{distance_text(zone, 'front_m')}", (zone.front_m, 0), (1, 0))
    _label(axes, f"back\n{distance_text(zone, 'back_m')}", (-zone.back_m, 0), (-1, 0))
    _label(
        axes,
        f"side: {distance_text(zone, 'side_m')}",
        ((zone.front_m - zone.back_m) / 2, zone.side_m),
        (0, 1),
    )
    return _to_scale(axes, "The zone from above, to scale.")


def _length_m(layout: Layout) -> float:
    return max(system.antenna_length_m or 0 for system in layout.site.systems_at("after"))


def from_the_side(study: ZoneStudy) -> Picture:
    zone, site = study.zone, study.layout.site
    _, axes = style.new_axes("Metres in front of the antenna", "Metres above the floor", (9.0, 4.8))
    foot_m = zone.min_height_m if site.height_m is None else site.height_m
    for layout, state, look in _states(study):
        below_m = state.min_height_m - layout.site.person_height_m
        size = state.back_m + state.front_m, below_m + _length_m(layout) + state.top_m
        axes.add_patch(Rectangle((-state.back_m, foot_m - below_m), *size, **look))
    head_m = foot_m + _length_m(study.layout)
    middle_m = (foot_m + head_m) / 2
    axes.plot([0, 0], [foot_m, head_m], "s-", color=INK, linewidth=5, markersize=4, label="antenna")
    axes.plot([0, 0], [0, foot_m], color=GREY, linewidth=1)
    tilt = np.radians(zone.tilt_deg)
    beam = [0, zone.front_m * np.cos(tilt)], [middle_m, middle_m - zone.front_m * np.sin(tilt)]
    axes.plot(*beam, color=ORANGE, label=f"main beam, {zone.tilt_deg:g}° down")
    axes.axhline(0, color=INK, linewidth=1)
    draw_person(axes, zone.front_m * 0.75, site.person_height_m)
    _label(axes, f"above: {distance_text(zone, 'top_m')}", (zone.front_m / 2, head_m + zone.top_m), (0, 1))
    _label(axes, f"lower end\n{metres(foot_m)}", (-zone.back_m, foot_m), (-1, 0))
    lowest_m = foot_m - (zone.min_height_m - site.person_height_m)
    _label(
        axes,
        f"zone down to\n{np.floor(round(lowest_m * 100, 6)) / 100:.2f} m",
        (zone.front_m, lowest_m),
        (1, 0),
    )
    height = "the least safe height" if site.height_m is None else "its stated height"
    return _to_scale(axes, f"The zone from the side, to scale, with the antenna at {height}.")


def draw_person(axes: Axes, at_m: float, height_m: float) -> None:
    x = np.array([-0.1, 0, 0.1, np.nan, 0, 0, np.nan, -0.13, 0, 0.13]) * height_m + at_m
    y = np.array([0, 0.48, 0, np.nan, 0.48, 0.87, np.nan, 0.5, 0.82, 0.5]) * height_m
    axes.plot(x, y, color=INK, linewidth=1.3)
    axes.add_patch(Circle((at_m, 0.935 * height_m), 0.065 * height_m, color=INK, linewidth=0))


def along_the_beam(study: ZoneStudy, curves: ZoneCurves) -> Picture:
    zone, grid_m, own = study.zone, curves.distance_m, 100 * curves.ratio
    figure, axes = style.new_axes("Metres in front of the antenna", "Exposure, % of the limit's power")
    axes.plot(grid_m, own, color=INK, linewidth=2, label=zone.method, zorder=3)
    for method, ratio in curves.by_method.items():
        colour, dash = _METHODS[method]
        axes.plot(grid_m, 100 * ratio, dash, color=colour, linewidth=1.2, label=method)
    if curves.before is not None:
        axes.plot(grid_m, 100 * curves.before, "--", color=BLUE, label="before the change")
    measured = np.array(
        [(r.distance_m, 100 * r.exposure_ratio) for r in study.readings if r.exposure_ratio > 0]
    )
    if len(measured):
        axes.plot(*measured.T, "o", color=style.PURPLE, markersize=5, label="measured")
    axes.axhline(100, color=RED, label="limit")
    axes.axvline(zone.front_m, color=RED, linewidth=0.8, linestyle=":")
    axes.set_yscale("log")
    axes.set_ylim(bottom=min([own[-1], 100, *(measured[:, 1] if len(measured) else ())]) / 3)
    style.log_x(axes)
    plain_numbers(axes.yaxis)
    figure.legend(loc="outside upper center", ncols=6, frameon=False)
    return for_page(figure, "Exposure along the main beam. The zone ends where it last crosses the limit.")


def sweeps(study: ZoneStudy) -> list[Picture]:
    pictures = []
    for setting, label in (
        ("power_w", "Power per carrier and branch, W"),
        ("elements", "Elements in each array"),
    ):
        if steps := [step for step in study.sweep if step.setting == setting]:
            figure, axes = style.new_axes(label, "Front distance, m", style.HALF)
            values = [step.value for step in steps]
            axes.plot(values, [step.front_m for step in steps], "o-", color=RED, label="zone")
            if study.before:
                before = np.array([step.before_front_m for step in steps])
                axes.plot(values, before, "s--", color=BLUE, label="before the change")
                axes.legend(frameon=False)
            axes.set_ylim(bottom=0)
            held = " The gain stays as stated." if setting == "elements" else ""
            pictures.append(for_page(figure, f"The front distance with one value in every system.{held}"))
    return pictures

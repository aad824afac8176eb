"""Figures of the report on measured exposure."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LogNorm
from matplotlib.ticker import FuncFormatter, NullFormatter
from PIL.Image import Image

from fieldfit.exposure.measured.assessment import Assessment, Point
from fieldfit.exposure.measured.merging import BIN
from fieldfit.geo import LocalPlane
from fieldfit.report import style
from fieldfit.report.picture import Picture
from fieldfit.report.style import BLUE, GREY, INK, ORANGE, RED, literal

MOST_BARS = 20
_MARKS = {
    "compliant": ("o", BLUE),
    "inconclusive": ("D", ORANGE),
    "incomplete": ("s", ORANGE),
    "overdriven": ("^", style.PURPLE),
    "exceeds": ("X", RED),
}


def plain_numbers(axis: Axis) -> None:
    """Decades of a logarithmic axis written out, as far as that stays short."""
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def _highest_first(assessment: Assessment) -> list[Point]:
    return sorted((p for p in assessment.points if p.exposure_ratio > 0), key=lambda p: -p.exposure_ratio)


def levels(assessment: Assessment) -> Picture:
    points = sorted(_highest_first(assessment), key=lambda point: -point.worst_case_ratio)
    named = len(points) <= 40
    figure, axes = style.new_axes(
        "Point" if named else "Points, highest first", "Exposure, % of the limit's power"
    )
    rank = np.arange(1, len(points) + 1)
    lower, ratio, upper = (
        100 * np.array([getattr(point, name) for point in points])
        for name in ("lower_bound_ratio", "exposure_ratio", "worst_case_ratio")
    )
    # Where peaks decide, the mean lies under both bounds.
    ratio = np.maximum(ratio, lower)
    if np.any(upper > lower):
        axes.vlines(rank, lower, upper, color=GREY, linewidth=1.5, label="least to worst")
    for verdict, (marker, colour) in _MARKS.items():
        if (wanted := np.array([point.verdict == verdict for point in points])).any():
            axes.plot(
                rank[wanted], ratio[wanted], marker, color=colour, markersize=6 if named else 4, label=verdict
            )
    decision_db = assessment.settings.decision_level_db
    axes.axhline(100, color=RED, label="limit")
    axes.axhline(
        100 / 10 ** (decision_db / 10), color=INK, linestyle="--", linewidth=1, label="decision level"
    )
    axes.set_yscale("log")
    plain_numbers(axes.yaxis)
    if named:
        names = [literal(point.point_id, 16) for point in points]
        axes.set_xticks(rank, names, rotation=90 if sum(map(len, names)) > 60 else 0)
        axes.set_xlim(0.4, len(points) + 0.6)
    figure.legend(loc="outside upper center", ncols=5, frameon=False)
    return Picture(
        figure, f"Each point against the limit, and the decision level {decision_db:g} dB under it."
    )


def shares(assessment: Assessment) -> Picture:
    points = _highest_first(assessment)[:MOST_BARS]
    table = pd.DataFrame(
        [{part.service: 100 * part.share for part in point.services} for point in points]
    ).fillna(0)
    largest = set(table.sum().nlargest(len(style.SERIES)).index)
    shown = [name for name in table if name in largest]
    figure, axes = style.new_axes("Share of the point's exposure, %", "", (9.0, 1.5 + 0.24 * len(points)))
    left = np.zeros(len(points))
    parts = [
        (literal(name, 24), table[name], colour) for name, colour in zip(shown, style.SERIES, strict=False)
    ]
    if len(table.columns) > len(shown):
        parts.append(("the rest", table.drop(columns=shown).sum(axis=1), "#c5ccd3"))
    for label, share, colour in parts:
        axes.barh(
            range(len(points)), share, left=left, color=colour, label=label, edgecolor="white", linewidth=0.5
        )
        left += share.to_numpy()
    axes.set_yticks(range(len(points)), [literal(point.point_id, 24) for point in points])
    axes.set(xlim=(0, 100), ylim=(len(points) - 0.4, -0.6))
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    which = f"the {MOST_BARS} highest points" if len(assessment.points) > MOST_BARS else "each point"
    return Picture(figure, f"Each service's share at {which}.")


def spectrum(assessment: Assessment) -> Picture:
    worst, signals = assessment.deciding, assessment.signals
    signals = signals.assign(field=np.sqrt(signals["level"] * signals["factor"]))
    own = signals[(signals["point"] == assessment.points.index(worst)) & (signals["field"] > 0)]
    figure, axes = style.new_axes("Frequency, MHz", "Field strength, V/m")
    _draw_signals(axes, own, literal(worst.point_id, 24))
    if len(assessment.points) > 1:
        highest = signals.groupby(["fmin_mhz", "fmax_mhz"])["field"].max().reset_index()
        centre = (highest["fmin_mhz"] + highest["fmax_mhz"]) / 2
        size = 4 if len(highest) < 100 else 1.5
        axes.plot(
            centre, highest["field"], "o", color=GREY, markersize=size, label="highest at any point", zorder=1
        )
    low, high = signals["fmin_mhz"].min(), signals["fmax_mhz"].max()
    margin = np.clip((high / low) ** 0.08, 1.002, 1.3) if high > low else 1.05
    _draw_limits(axes, assessment, low / margin, high * margin)
    axes.set(yscale="log", xlim=(low / margin, high * margin))
    # Only whole decades are labelled, so the axis must span one.
    bottom, top = axes.get_ylim()
    axes.set_ylim(min(bottom, top / 12), top)
    if high / low > 4:
        style.log_x(axes)
    plain_numbers(axes.yaxis)
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    caption = "The deciding point's spectrum against the limit. The limit applies to the sum over all of it."
    return Picture(figure, caption)


def _draw_signals(axes: Axes, signals: pd.DataFrame, name: str) -> None:
    signals = signals.assign(centre=(signals["fmin_mhz"] + signals["fmax_mhz"]) / 2).sort_values("centre")
    bins, bands = signals[signals["kind"] == BIN], signals[signals["kind"] != BIN]
    for number, (_, trace) in enumerate(bins.groupby("source")):
        axes.plot(
            trace["centre"],
            trace["field"],
            color=BLUE,
            linewidth=1,
            label=None if number else f"{name}, bins",
        )
    if len(bands):
        colour = style.GREEN if len(bins) else BLUE
        axes.hlines(bands["field"], bands["fmin_mhz"], bands["fmax_mhz"], color=colour, linewidth=2.5)
        axes.plot(bands["centre"], bands["field"], "s", color=colour, markersize=4, label=f"{name}, bands")


def _draw_limits(axes: Axes, assessment: Assessment, low_mhz: float, high_mhz: float) -> None:
    for limits, dash, label in (
        (assessment.limits, "-", "limit"),
        (assessment.limits.per_source, "--", "per device"),
    ):
        for row in limits.rows if limits else ():
            start, end = max(row.fmin_mhz, low_mhz), min(row.fmax_mhz, high_mhz)
            if limits and start < end:
                freq_mhz = np.geomspace(start, end, 60)[1:-1]
                drawn = np.concatenate([[start], freq_mhz, [end]])
                axes.plot(
                    drawn, np.pad(limits.heating_v_m(freq_mhz), 1, "edge"), dash, color=RED, label=label
                )
                label = ""


def site_plan(assessment: Assessment, plan: Image) -> Picture:
    """The user's image of the site, with the points that have a place on it."""
    figure = style.new_figure((9.0, float(np.clip(9 * plan.height / plan.width, 3, 9)) + 0.4))
    axes = figure.add_subplot()
    axes.imshow(plan, extent=(0, 100, 100, 0), aspect=plan.height / plan.width)
    axes.set_axis_off()
    places = {
        own.id: (own.plan_x_percent, own.plan_y_percent)
        for own in assessment.settings.points
        if own.plan_x_percent is not None and own.plan_y_percent is not None
    }
    drawn = [point for point in assessment.points if point.point_id in places]
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
    for verdict, (marker, colour) in _MARKS.items():
        if own := [places[point.point_id] for point in drawn if point.verdict == verdict]:
            x, y = np.array(own).T
            axes.scatter(x, y, 110, colour, marker=marker, edgecolors="white", label=verdict)
    for point in drawn:
        name = literal(point.point_id, 20)
        axes.annotate(
            name, places[point.point_id], (8, 7), textcoords="offset points", weight="bold", bbox=box
        )
    if drawn:
        figure.legend(loc="outside upper center", ncols=5, frameon=False)
    return Picture(figure, f"The plan of the site, with {len(drawn):,} of {len(assessment.points):,} points.")


def survey_map(assessment: Assessment) -> Picture | None:
    points = [point for point in _highest_first(assessment)[::-1] if np.isfinite(point.lat)]
    if not points:
        return None
    lat, lon = np.array([(point.lat, point.lon) for point in points]).T
    plane = LocalPlane.around(lat, lon)
    x_m, y_m = plane.to_xy(lat, lon)
    unit, per = ("km", 1000) if max(np.ptp(x_m), np.ptp(y_m)) > 5000 else ("m", 1)
    x, y = x_m / per, y_m / per
    figure, axes = style.new_axes(f"East, {unit}", f"North, {unit}", (9.0, 5.6))
    ratio = 100 * np.array([point.exposure_ratio for point in points])
    ticks = np.geomspace(min(ratio.min(), ratio.max() / 3), ratio.max(), 5)
    norm = LogNorm(ticks[0], ticks[-1])
    size = np.clip(9000 / len(points), 10, 70)
    dots = axes.scatter(
        x, y, c=ratio, s=size, norm=norm, cmap=style.SEQUENTIAL, edgecolors=INK, linewidths=0.3
    )
    bar = figure.colorbar(dots, label="Exposure, % of the limit's power")
    bar.set_ticks(list(ticks), labels=[f"{tick:.2g}" for tick in ticks])
    bar.minorticks_off()
    if (failed := np.array([not point.compliant for point in points])).any():
        axes.scatter(
            x[failed], y[failed], s=size * 3, facecolors="none", edgecolors=RED, label="not shown compliant"
        )
        axes.legend()
    for index in range(len(points))[-30 if len(points) <= 30 else -1 :]:
        name = literal(points[index].point_id, 20)
        axes.annotate(
            name, (x[index], y[index]), (7, 6), textcoords="offset points", fontsize=9, weight="bold"
        )
    if len(points) == 1:
        axes.update_datalim([(-50, -50), (50, 50)])
    axes.margins(0.08)
    axes.set_aspect("equal", "datalim")
    caption = f"The points that have a position, about latitude {plane.lat:.5f}, longitude {plane.lon:.5f}."
    return Picture(figure, caption)

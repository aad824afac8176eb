"""The network plan's report: exposure across each zone's cell, and cost against exposure."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from fieldfit.planning.area.cell import ZoneModel
from fieldfit.planning.area.plan import AreaPlan
from fieldfit.planning.area.profiles import CellProfile
from fieldfit.planning.area.scenarios import ScenarioPlan
from fieldfit.report import style
from fieldfit.report.page import render
from fieldfit.report.picture import Picture
from fieldfit.report.style import literal, log_x, new_axes

_MARKERS = "osD^vP"
_WITH_LEGEND = (style.HALF[0], style.HALF[1] + 0.6)
_MOST_IN_LEGEND = 12


def plan_page(plan: AreaPlan, models: Sequence[ZoneModel], profiles: Sequence[list[CellProfile]]) -> str:
    zones = [
        (model, [_handsets(plan, model, own), _ground(plan, model, own)])
        for model, own in zip(models, profiles, strict=True)
    ]
    compared = (len(plan.rows) > 1 or plan.trade_off) and plan.headline.cost is not None
    trade_off = _cost_and_exposure(plan, models[0]) if compared else None
    return render("plan.html", plan=plan, study=models[0].study, zones=zones, trade_off=trade_off)


def _styled(plan: AreaPlan) -> Iterator[tuple[ScenarioPlan, dict[str, Any], str]]:
    """Each plan with its line style and marker, the same in every figure."""
    if plan.today:
        yield plan.today, {"color": style.GREY, "linewidth": 3.5, "label": literal(plan.today.name)}, "X"
    for index, row in enumerate(plan.scenarios):
        colour, dashes = style.SERIES[index % len(style.SERIES)], style.DASHES[index % len(style.DASHES)]
        label = literal(row.name) if index < _MOST_IN_LEGEND else None
        yield row, {"color": colour, "linestyle": dashes, "label": label}, _MARKERS[index % len(_MARKERS)]
    if plan.optimum:
        yield plan.optimum, {"color": style.INK, "linewidth": 2.2, "label": plan.optimum.name}, "*"


def _finish(figure: Figure, axes: Axes) -> None:
    axes.set_yscale("log")
    log_x(axes)
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False, fontsize=8
    )


def _limit(axes: Axes, w_m2: float, label: str) -> None:
    axes.axhline(w_m2, color=style.RED, linewidth=0.9, linestyle=(0, (6, 3)))
    place = axes.get_yaxis_transform()
    axes.annotate(label, (0.01, w_m2), (0, -3), place, "offset points", color=style.RED, fontsize=8, va="top")


def _handsets(plan: AreaPlan, model: ZoneModel, profiles: list[CellProfile]) -> Picture:
    handset, limit_w_m2 = model.study.handset, model.study.limits.max_handset_w_m2
    figure, axes = new_axes("Distance from the site (km)", "At the head in a call (W/m²)", _WITH_LEGEND)
    for (_, look, _), own in zip(_styled(plan), profiles, strict=True):
        axes.plot(own.head_km, own.head_w_m2, marker="o", markersize=4, markevery=[-1], **look)
    if limit_w_m2:
        _limit(axes, limit_w_m2, "max_handset_w_m2")
    _finish(figure, axes)
    power = axes.twinx()
    power.set_ylim(*(10 * np.log10(np.array(axes.get_ylim()) * handset.head_area_m2 / 4) + 30))
    power.set_ylabel("Handset power (dBm)")
    power.spines["top"].set_visible(False)
    return Picture(figure, "Handset power and exposure across the cell. Each line ends at its cell's edge.")


def _ground(plan: AreaPlan, model: ZoneModel, profiles: list[CellProfile]) -> Picture:
    figure, axes = new_axes("Distance from the mast (m)", "On the ground (W/m²)", _WITH_LEGEND)
    for (_, look, _), own in zip(_styled(plan), profiles, strict=True):
        axes.plot(own.ground_m, own.ground_w_m2, **look)
    _limit(axes, model.limit_w_m2, f"Reference level, {model.limit_w_m2:.3g} W/m²")
    _finish(figure, axes)
    return Picture(figure, f"Power density from the site's {plan.carriers} carriers at full power.")


def _cost_and_exposure(plan: AreaPlan, model: ZoneModel) -> Picture:
    limits = model.study.limits
    unit = f" ({literal(plan.currency)})" if plan.currency else ""
    figure, axes = new_axes(f"Cost{unit}", "Mean exposure of a person (W/m²)")
    if plan.trade_off:
        best = plan.trade_off
        axes.plot(
            best.costs, best.mean_w_m2, color=style.INK, linewidth=1.2, label="Best within each zone's limits"
        )
    for row, look, marker in _styled(plan):
        face = "white" if row.unmet else look["color"]
        size = 15 if row is plan.optimum else 8
        axes.plot(
            row.cost or 0, row.mean_w_m2, marker, ms=size, color=look["color"], mfc=face, label=look["label"]
        )
    if limits.max_cost:
        axes.axvline(limits.max_cost, color=style.RED, linewidth=0.9, linestyle=":", label="max_cost")
    if limits.max_mean_w_m2:
        _limit(axes, limits.max_mean_w_m2, "max_mean_w_m2")
    axes.set_yscale("log")
    axes.set_xlim(left=0)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: _short(value)))
    figure.legend(loc="outside right upper", frameon=False, fontsize=9)
    return Picture(figure, "Cost against exposure. A hollow marker is a plan that breaks a limit.")


def _short(amount: float) -> str:
    return f"{amount / 1e6:,g} M" if abs(amount) >= 1e6 else f"{amount:,g}"

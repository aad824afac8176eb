"""The link budget's report: both directions drawn, and range against antenna height."""

import numpy as np

from fieldfit.planning.link.budget import Direction, LinkBudget, RangeByHeight
from fieldfit.planning.link.inputs import LinkStudy
from fieldfit.report.page import number, render
from fieldfit.report.picture import Picture
from fieldfit.report.style import BLUE, GREEN, GREY, HALF, INK, ORANGE, RED, WIDE, new_axes


def budget_page(budget: LinkBudget, study: LinkStudy, ranges: RangeByHeight) -> str:
    links = {"Uplink": budget.uplink, "Downlink": budget.downlink}
    span = min(link.sensitivity_dbm for link in links.values()), max(link.eirp_dbm for link in links.values())
    return render(
        "budget.html",
        budget=budget,
        study=study,
        levels=[_levels(name, link, budget.max_loss_db, span) for name, link in links.items()],
        heights=_range_by_height(budget, ranges),
    )


def _levels(name: str, link: Direction, path_loss_db: float, span_dbm: tuple[float, float]) -> Picture:
    """The signal from transmitter to receiver at the cell's edge, a bar for each gain and loss."""
    steps = [(line.item, line.value) for line in link.lines[1:-1]]
    steps.insert(link.sending_lines - 1, ("Path loss", -path_loss_db))
    items, changes = zip(*(step for step in steps if step[1]), strict=True)
    levels = link.power_dbm + np.cumsum([0, *changes])
    figure, axes = new_axes("Level (dBm)", "", HALF)
    colours = [
        BLUE if item == "Path loss" else GREEN if change > 0 else ORANGE
        for item, change in zip(items, changes, strict=True)
    ]
    rows = range(1, len(items) + 1)
    axes.barh(rows, changes, left=levels[:-1], height=0.6, color=colours)
    for row, change, right in zip(rows, changes, np.maximum(levels[:-1], levels[1:]), strict=True):
        axes.text(
            max(right, link.sensitivity_dbm) + 3, row, number(change, signed=True), va="center", fontsize=9
        )
    for row, level in ((0, levels[0]), (len(levels), levels[-1])):
        axes.plot(level, row, "o", color=INK)
        axes.text(level + 5, row, f"{number(level)} dBm", va="center", fontsize=9, fontweight="bold")
    axes.axvline(link.sensitivity_dbm, color=RED, linestyle="--", linewidth=1, zorder=0.8)
    axes.set_yticks(range(len(levels) + 1), ["Transmit power", *items, "At the receiver"], fontsize=9)
    axes.set_xlim(min(span_dbm[0] - 25, levels.min() - 5), max(span_dbm[1], levels.max()) + 55)
    axes.invert_yaxis()
    axes.set_title(name, loc="left")
    return Picture(figure, f"{name} at the cell's edge. The dashed line is the receiver's sensitivity.")


def _range_by_height(budget: LinkBudget, ranges: RangeByHeight) -> Picture:
    own_m, heights_m, outdoor, indoor = ranges
    figure, axes = new_axes("Base antenna height (m)", "Cell range (km)", WIDE)
    places = (
        ("Outdoor", outdoor, budget.range_km, BLUE),
        (f"Indoor, {budget.indoor_loss_db:g} dB more loss", indoor, budget.indoor_range_km, ORANGE),
    )
    for label, points, own_km, colour in places:
        range_km, flagged = np.array(points).T
        axes.plot(heights_m, range_km, ":", color=colour)
        axes.plot(heights_m, np.where(flagged, np.nan, range_km), color=colour, linewidth=2, label=label)
        axes.plot(own_m, own_km, "o", color=colour)
        axes.annotate(f"{own_km:,.3f} km", (own_m, own_km), (-6, 6), textcoords="offset points", ha="right")
    axes.plot([], [], ":", color=GREY, label="Outside what the model holds for")
    axes.set_ylim(bottom=0)
    axes.legend(frameon=False, loc="upper left")
    return Picture(
        figure, "Range of the limiting link against the base antenna's height. The dots mark this link."
    )

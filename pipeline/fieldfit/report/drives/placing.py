"""The page of ranked new sites."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from fieldfit.coverage.placing import Ranking
from fieldfit.report import style
from fieldfit.report.page import render
from fieldfit.report.picture import Picture
from fieldfit.report.survey.figures import DrawnRoute

# The axes of a map hold about this many square points.
_AXES_PT2 = 90_000


def placing_page(result: Any, ranking: Ranking, cells: pd.DataFrame) -> str:
    """`result` is the `Placement`, and `cells` are the present ones."""
    sites, demand = pd.DataFrame(ranking.sites), ranking.demand
    route, together = (
        DrawnRoute.of(pd.concat([sites, demand])),
        pd.DataFrame(ranking.together).set_index("rank"),
    )

    def picture(places: pd.DataFrame, values: pd.Series, label: str, caption: str, **look: Any) -> Picture:
        figure, axes = route.new_map(with_route=False)
        size = min(_AXES_PT2 / len(places), 110)
        drawn = axes.scatter(*route.km(places), size, values, linewidth=0, **look)
        figure.colorbar(drawn, label=label, shrink=0.7)
        _masts(axes, route, cells, together)
        return Picture(figure, f"{caption} White masts stand now, and orange ones are those chosen together.")

    chance = {"cmap": "cividis", "vmin": 0, "vmax": 100, "marker": "s"}
    level = f"Chance of {result.level_dbm:g} dBm or more (%)".replace("-", "−")
    return render(
        "placing.html",
        result=result,
        own_files=["sites.csv", "new-cells.csv", "place.json"],
        gains=picture(
            sites[::-1],
            sites["gain"][::-1],
            f"Gain ({result.unit})",
            "What each candidate adds alone.",
            vmin=0,
        ),
        now=picture(demand, 100 * demand["now"], level, "Coverage now.", **chance),
        then=picture(demand, 100 * demand["then"], level, "Coverage with the new sites.", **chance),
    )


def _masts(axes: Axes, route: DrawnRoute, cells: pd.DataFrame, new: pd.DataFrame) -> None:
    axes.scatter(*route.km(new), 110, style.ORANGE, marker="^", edgecolor=style.INK, zorder=4)
    route.number(axes, new)
    # As an artist, cells far outside the area do not stretch the map.
    axes.add_artist(
        Line2D(*route.km(cells), linestyle="", marker="^", color="white", markeredgecolor=style.INK)
    )

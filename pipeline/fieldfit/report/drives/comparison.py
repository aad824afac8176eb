"""Two drives compared: the page, the map of differences and the workbook."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from matplotlib.colors import BoundaryNorm, ListedColormap

from fieldfit.drives.comparison import DriveComparison
from fieldfit.drives.pairs import Pairs
from fieldfit.output import write_text
from fieldfit.report import style
from fieldfit.report.handover.workbook import write_workbook
from fieldfit.report.map.content import Detail, Features, MapLayer, MapPart, Shade, Spot
from fieldfit.report.map.page import map_page
from fieldfit.report.map.settings import MapSettings
from fieldfit.report.map.shades import classes
from fieldfit.report.page import number, render
from fieldfit.report.picture import Picture
from fieldfit.report.survey.figures import DrawnRoute
from fieldfit.report.survey.sheets import sheets_of

_CHANGES = classes(
    (-15, -9, -3, 3, 9, 15), ("#174f8f", "#4393c3", "#a2cde3", "#f2e394", "#f7b799", "#e0603f", "#a50f26")
)
_STATES = {
    "same server": "#009E73",
    "another server": "#E69F00",
    "service lost": "#000000",
    "service gained": "#0072B2",
    "only before": "#b8c0c8",
    "only after": "#6A3D9A",
}
_MOST_SQUARES_LISTED = 100_000


def write_comparison(
    result: DriveComparison, pairs: Pairs, names: Sequence[str], settings: MapSettings, folder: Path
) -> None:
    """`names` are the two drives'."""
    title, squares = f"{names[1]} against {names[0]}", _squares(pairs)
    page = render(
        "drive_comparison.html",
        title=title,
        result=result,
        picture=_picture(result, squares),
        map_file="map.html",
        own_files=["comparison.xlsx", "comparison.json"],
    )
    write_text(folder / "index.html", page)
    write_text(
        folder / "map.html", map_page(title, [_map_part(result, squares)], settings, (), len(result.warnings))
    )
    whole = [own for own in (result.level, result.rsrq, result.sinr, *result.layers) if own]
    tables = {
        "Whole": ("Each measure's mean over the shared squares, before and after.", pd.DataFrame(whole)),
        "Shares": ("The share of those squares that reach each threshold.", pd.DataFrame(result.shares)),
        "Cells": ("Each cell against itself, less the other cells' change.", pd.DataFrame(result.cells)),
        "Stretches": (
            "Each piece of the later route, less the drive's change.",
            pd.DataFrame(result.stretches),
        ),
        "Squares": (
            f"The first {_MOST_SQUARES_LISTED:,} squares of either drive.",
            squares[:_MOST_SQUARES_LISTED].rename(columns={"state": "note"}),
        ),
    }
    write_workbook(folder / "comparison.xlsx", sheets_of(tables))


def _squares(pairs: Pairs) -> pd.DataFrame:
    both = pairs.squares.rename(columns={"strength_db_before": "before", "strength_db": "after"})
    state = pd.Series("same server", both.index).case_when(
        [
            (both["after"].isna(), "service lost"),
            (both["before"].isna(), "service gained"),
            (both["cell_id"] != both["cell_id_before"], "another server"),
        ]
    )
    alone = pairs.alone.assign(state=pairs.alone["drive"].map({0: "only before", 1: "only after"}))
    table = pd.concat([both.assign(state=state), alone], ignore_index=True)
    return table[
        ["layer", "lat", "lon", "cell_id_before", "cell_id", "before", "after", "change_db", "state"]
    ]


def _picture(result: DriveComparison, squares: pd.DataFrame) -> Picture:
    route, both = DrawnRoute.of(squares), squares.dropna(subset="change_db")
    figure, axes = route.new_map()
    colours = ListedColormap([shade.colour for shade in reversed(_CHANGES.shades)])
    norm = BoundaryNorm(_CHANGES.edges, colours.N, extend="both")
    drawn = axes.scatter(
        *route.km(both), route.dot_size, both["change_db"], cmap=colours, norm=norm, linewidth=0
    )
    figure.colorbar(drawn, label="Level after less before (dB)", shrink=0.7)
    axes.scatter(
        *route.km(squares[squares["state"] == "service lost"]), route.dot_size, style.INK, marker="x"
    )
    if changed := [own for own in result.stretches if own.changed]:
        route.number(axes, pd.DataFrame(changed).set_index("number"))
    caption = (
        f"The change in each square of {result.square_m:g} m. Single squares scatter by several dB when nothing has "
        "changed. Numbers mark the stretches that did change, and crosses lost service. Grey was driven only once."
    )
    return Picture(figure, caption)


def _map_part(result: DriveComparison, squares: pd.DataFrame) -> MapPart:
    table = squares.assign(
        change_shade=_CHANGES.of(squares["change_db"]),
        state_shade=squares["state"].map({name: shade for shade, name in enumerate(_STATES)}),
    )
    layers = []
    for count, name in enumerate(squares["layer"].value_counts().index):
        table[f"in_{count}"] = table["layer"] == name
        table[f"both_{count}"] = table[f"in_{count}"] & table["change_db"].notna()
        shades = [Shade(*pair) for pair in _STATES.items()]
        layers += [
            MapLayer(
                *("change", "Change in level", "After less before, dB", _CHANGES.shades, "change_shade"),
                worst=("change_db", "low"),
                among=f"both_{count}",
                group=str(name),
            ),
            MapLayer(
                "state",
                "What was compared",
                "Squares",
                shades,
                "state_shade",
                among=f"in_{count}",
                group=str(name),
            ),
        ]
    details = [
        Detail("change_db", "Change", "dB"),
        Detail("before", "Level before"),
        Detail("after", "Level after"),
        Detail("cell_id_before", "Cell before"),
        Detail("state", "Compared"),
    ]
    spots = [
        Spot(
            f"stretch-{own.number}",
            f"Stretch {own.number}",
            f"{number(own.change_db, 1, True)} ± {own.half_width_db:.1f} dB against the rest of the drive.",
            at=(own.lat, own.lon),
            layer="change",
            group=own.layer,
            fine=own.change_db > 0,
        )
        for own in result.stretches
        if own.changed
    ]
    return MapPart([Features(table, "cell_id", details, layers)], "Stretches that changed", spots)

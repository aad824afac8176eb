"""Coverage maps as figures, and the colours that they share with the KMZ."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap, to_rgba, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fieldfit.arrays import Bools, Floats, floats
from fieldfit.coverage.changes import origins
from fieldfit.coverage.extent import View, view_of
from fieldfit.coverage.maps import Coverage
from fieldfit.report import style
from fieldfit.report.page import number
from fieldfit.report.picture import Picture

RATIO_EDGES_DB = (-5, 0, 5, 10, 15, 20)
_MOST_LABELS = 24
_MOST_DRAWN_PIXELS = 1000
_NO_TERRAIN = "#c9ced4"
# The limits of the classes of a change in level, dB. Less than the first is drawn as no change.
_CHANGE_DB = (0.5, 1, 3, 6, 10)


@dataclass(frozen=True)
class Scale:
    """Classes of a quantity, and their colours."""

    label: str
    limits: Floats
    colours: ScalarMappable

    def rgba(self, values: Floats) -> Any:
        return self.colours.to_rgba(np.ma.masked_invalid(values), bytes=True)

    def draw(self, figure: Figure, **where: Any) -> None:
        figure.colorbar(self.colours, label=self.label, ticks=self.limits, **where)


def level_scale(coverage: Coverage) -> Scale:
    """Steps of 5 or 10 dB, one of whose limits is the chosen level, over the levels that the map holds."""
    known = coverage.level_dbm[np.isfinite(coverage.level_dbm)]
    span_db = np.percentile(known, [1, 99.8]) - coverage.threshold_dbm if known.size else floats([-10, 10])
    step_db = 10 if np.ptp(span_db) > 45 else 5
    low, high = np.ceil(span_db[0] / step_db), np.floor(span_db[1] / step_db)
    limits = coverage.threshold_dbm + step_db * np.arange(low, max(high, low + 2) + 1)
    colours = ScalarMappable(BoundaryNorm(limits, 256, extend="both"), style.SEQUENTIAL)
    return Scale("Median level (dBm)", limits, colours)


def probability_scale(coverage: Coverage) -> Scale:
    limits = np.array([0, 10, 50, 75, 90, 95, 100.0])
    colours = ScalarMappable(BoundaryNorm(limits, 256, clip=True), "cividis")
    return Scale(f"Chance of {_dbm(coverage)} or more (%)", limits, colours)


def sigma_scale(coverage: Coverage) -> Scale:
    low, high = np.nanpercentile(coverage.sigma_db, [0.5, 99.5])
    limits = floats(MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(low, max(high, low + 1)))
    return Scale(
        "σ of the level (dB)", limits, ScalarMappable(BoundaryNorm(limits, 256, clip=True), "YlOrBr")
    )


def ratio_scale(label: str) -> Scale:
    limits = floats(RATIO_EDGES_DB)
    return Scale(label, limits, ScalarMappable(BoundaryNorm(limits, 256, extend="both"), style.SEQUENTIAL))


def difference_scale() -> Scale:
    limits = np.r_[-floats(_CHANGE_DB)[::-1], _CHANGE_DB]
    colours = colormaps["RdBu"](np.linspace(0, 1, len(limits) + 1))
    # Light grey, so that unchanged ground differs from unmapped ground.
    colours[len(_CHANGE_DB)] = to_rgba("#ececec")
    norm = BoundaryNorm(limits, len(colours), extend="both")
    return Scale("After less before (dB)", limits, ScalarMappable(norm, ListedColormap(colours)))


def extrapolated_rgba(coverage: Coverage) -> Any:
    return (coverage.extrapolated[..., None] * floats(to_rgba(style.GREY)) * 255).astype(np.uint8)


def server_rgba(coverage: Coverage) -> Any:
    """A colour for each cell, pale where its level is below the chosen one."""
    rgba = server_colours(len(coverage.cell_ids))[coverage.server]
    rgba[..., 3] = np.select([coverage.server < 0, coverage.level_dbm < coverage.threshold_dbm], [0, 70], 255)
    return rgba


def server_colours(count: int) -> Any:
    palette = to_rgba_array(style.SERIES) if count <= len(style.SERIES) else colormaps["tab20"](np.arange(20))
    # Seven apart, so that the sectors of one site do not get two shades of one colour.
    return (255 * palette[np.arange(count) * 7 % len(palette)]).astype(np.uint8)


def coverage_picture(coverage: Coverage, cells: pd.DataFrame, scale: Scale | None = None) -> Picture:
    """The best server's level, with the contour at the chosen level."""
    scale = scale or level_scale(coverage)
    figure, panels = _map(coverage, cells, scale.rgba(coverage.level_dbm), scale)
    drawn = [_contour(axes, coverage) for axes in panels]
    if any(drawn):
        share = f", which {coverage.covered_km2 / coverage.mapped_km2:.1%} of the mapped area reaches"
        verdict = f"The red contour is {_dbm(coverage)}{'' if coverage.too_coarse else share}."
    elif coverage.mapped_km2:
        side = "above" if coverage.covered_km2 else "below"
        verdict = f"There is no contour, because the whole map lies {side} {_dbm(coverage)}."
    else:
        verdict = "No pixel has a value."
    if _blank(coverage).any():
        verdict += " Grey: no terrain data."
    if coverage.extrapolated.any():
        verdict += " Hatched: extrapolated."
    reach = f"within {coverage.radius_km:g} km of a cell, in {coverage.grid.resolution_m:g} m pixels"
    return Picture(figure, f"Predicted level of the strongest cell {reach}. {verdict}")


def before_picture(coverage: Coverage, cells: pd.DataFrame) -> Picture:
    """The level before the change, in the colours of the level after, with the masts that are as they were."""
    before = replace(coverage.before or coverage, views=coverage.views, too_coarse=coverage.too_coarse)
    picture = coverage_picture(before, cells[origins(cells) == cells.index], level_scale(coverage))
    return replace(picture, caption=f"Before the change, without the changed cells' masts. {picture.caption}")


def difference_picture(coverage: Coverage, cells: pd.DataFrame) -> Picture:
    """The change in level, close up."""
    scale, grid, difference_db = difference_scale(), coverage.grid, np.asarray(coverage.difference_db)
    rows, columns = np.nonzero(np.abs(difference_db) >= _CHANGE_DB[0])
    caption = (
        "The strongest cell's level after the change, less that before. Orange masts are new or changed."
    )
    if not len(rows):
        caption += f" No pixel changes by {_CHANGE_DB[0]} dB."
    elif not coverage.views:
        close_up = view_of(*grid.to_km(grid.lat[rows], grid.lon[columns]), 12 * grid.resolution_m / 1000)
        coverage = replace(coverage, views=(close_up,))
    return Picture(_map(coverage, cells, scale.rgba(difference_db), scale)[0], caption)


def sigma_picture(coverage: Coverage, cells: pd.DataFrame) -> Picture:
    scale = sigma_scale(coverage)
    figure, _ = _map(coverage, cells, scale.rgba(coverage.sigma_db), scale)
    return Picture(figure, "How far a reading may lie from the map. Drive next where it is darkest.")


def ratio_picture(coverage: Coverage, cells: pd.DataFrame) -> Picture | None:
    if coverage.ratio is None:
        return None
    name, label, values = coverage.ratio
    scale = ratio_scale(label)
    caption = (
        "The best server's SINR, under the load of the day of the drive. What a change of cells does to it is "
        "modelled, and was never checked against a real change."
        if name == "sinr"
        else "The best server's modelled level over the sum of the others on its carrier, at full load and without "
        "noise. It shows where cells overlap. It is no SINR, from which it can differ by 10 dB."
    )
    return Picture(_map(coverage, cells, scale.rgba(values), scale)[0], caption)


def probability_picture(coverage: Coverage, cells: pd.DataFrame) -> Picture:
    scale = probability_scale(coverage)
    figure, _ = _map(coverage, cells, scale.rgba(100 * coverage.probability), scale)
    return Picture(
        figure, f"The chance that the strongest cell reaches {_dbm(coverage)}, given the model's σ."
    )


def server_picture(coverage: Coverage, cells: pd.DataFrame) -> Picture:
    figure, panels = _map(coverage, cells, server_rgba(coverage), None)
    served_km2, labelled = coverage.served_km2, np.empty((0, 2))
    # A label takes about this much of a panel's width and height.
    room_km = np.ptp(panels[0].get_xlim()) * floats([0.13, 0.035])
    for index in np.argsort(-served_km2)[: min(_MOST_LABELS, np.count_nonzero(served_km2))]:
        rows, columns = np.nonzero(
            (coverage.server == index) & (coverage.level_dbm >= coverage.threshold_dbm)
        )
        # The pixel nearest the middle, which for a ring or a crescent is not the middle itself.
        middle = np.hypot(rows - np.median(rows), columns - np.median(columns)).argmin()
        x_km, y_km = coverage.grid.to_km(coverage.grid.lat[rows[middle]], coverage.grid.lon[columns[middle]])
        if (np.abs(labelled - floats([x_km, y_km])) < room_km).all(axis=1).any():
            continue
        labelled = np.vstack([labelled, floats([x_km, y_km])])
        name = style.literal(coverage.cell_ids[index], 14)
        for axes in panels:
            axes.annotate(
                name, (float(x_km), float(y_km)), size=8, ha="center", va="center", path_effects=style.HALO
            )
    return Picture(figure, f"The strongest cell at each place; pale where it is below {_dbm(coverage)}.")


def _blank(coverage: Coverage) -> Bools:
    return coverage.terrain_missing & (coverage.server < 0)


def _dbm(coverage: Coverage) -> str:
    return f"{number(coverage.threshold_dbm, 1 if coverage.threshold_dbm % 1 else 0)} dBm"


def _map(
    coverage: Coverage, cells: pd.DataFrame, rgba: Any, scale: Scale | None
) -> tuple[Figure, list[Axes]]:
    """One panel, or one for each of the coverage's views."""
    grid = coverage.grid
    north_km, east_km = (size * grid.resolution_m / 2000 for size in grid.shape)
    views = coverage.views or ((-east_km, -north_km, east_km, north_km),)
    columns, rows = min(len(views), 2), (len(views) + 1) // 2
    aspect = max((north - south) / (east - west) for west, south, east, north in views)
    figure = style.new_figure((7.4, rows * float(np.clip(5.4 * aspect / columns + 0.7, 3.2, 7.0))))
    lat, lon = grid.plane.lat, grid.plane.lon
    centre = f"{abs(lat):.4f}° {'NS'[lat < 0]}, {abs(lon):.4f}° {'EW'[lon < 0]}"
    rgba[_blank(coverage)] = [round(255 * part) for part in to_rgba(_NO_TERRAIN)]
    panels = []
    for place, view in enumerate(views, 1):
        axes = style.dress(figure.add_subplot(rows, columns, place), f"East of {centre} (km)", "North (km)")
        axes.set(xlim=view[::2], ylim=view[1::2], autoscale_on=False)
        _draw(axes, coverage, view, rgba)
        _masts(axes, coverage, view, cells)
        panels.append(axes)
    if scale:
        scale.draw(figure, ax=panels, shrink=0.85)
    return figure, panels


def _draw(axes: Axes, coverage: Coverage, view: View, rgba: Any) -> None:
    """The colours, with extrapolated ground hatched."""
    window, x_km, y_km = _window(coverage, view)
    half = coverage.grid.resolution_m / 2000 * window[0].step
    extent = (x_km[0] - half, x_km[-1] + half, y_km[-1] - half, y_km[0] + half)
    axes.imshow(rgba[window], extent=extent, interpolation="nearest", zorder=1)
    extrapolated = coverage.extrapolated[window]
    if extrapolated.any() and min(extrapolated.shape) > 1:
        hatched = axes.contourf(x_km, y_km, extrapolated, [0.5, 1.5], colors="none", hatches=["//"], zorder=2)
        hatched.set(edgecolor=(0.55, 0.55, 0.55, 0.8), linewidth=0)


def _masts(axes: Axes, coverage: Coverage, view: View, cells: pd.DataFrame) -> None:
    x_km, y_km = coverage.grid.to_km(cells["lat"], cells["lon"])
    masts = pd.DataFrame({"x": x_km, "y": y_km, "changed": origins(cells) != cells.index}).drop_duplicates()
    masts = masts[masts["x"].between(*view[::2]) & masts["y"].between(*view[1::2])]
    for changed, some in masts.groupby("changed"):
        area = 55 if len(some) < 15 else 22 if len(some) < 60 else 8 if len(some) < 300 else 4
        outline: dict[str, Any] = {
            "edgecolors": style.INK,
            "linewidths": 0.9 if area > 8 else 0.3,
            "zorder": 4,
        }
        axes.scatter(some["x"], some["y"], area, style.ORANGE if changed else "white", marker="^", **outline)


def _window(coverage: Coverage, view: View) -> tuple[tuple[slice, slice], Floats, Floats]:
    """The pixels in a view, no more than a figure can show, and their places in km east and north."""
    x_km, y_km = coverage.grid.to_km(coverage.grid.lat, coverage.grid.lon)
    pixel_km = coverage.grid.resolution_m / 1000
    rows, columns = (
        np.flatnonzero((km >= low - pixel_km) & (km <= high + pixel_km))
        for km, (low, high) in ((y_km, view[1::2]), (x_km, view[::2]))
    )
    stride = max(len(rows), len(columns)) // _MOST_DRAWN_PIXELS + 1
    down, across = (slice(inside[0], inside[-1] + 1, stride) for inside in (rows, columns))
    return (down, across), x_km[across], y_km[down]


def _contour(axes: Axes, coverage: Coverage) -> bool:
    (west, east), (south, north) = axes.get_xlim(), axes.get_ylim()
    window, x_km, y_km = _window(coverage, (west, south, east, north))
    level = coverage.level_dbm[window]
    if min(level.shape) < 2 or not 0 < coverage.covered_km2 < coverage.mapped_km2:
        return False
    axes.contour(
        x_km, y_km, level, [coverage.threshold_dbm], colors="#ff3b1f", linewidths=1.2, linestyles="solid"
    )
    return True

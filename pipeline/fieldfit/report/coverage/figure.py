"""Coverage maps as figures, and the colours that they share with the KMZ."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps, patheffects
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, to_rgba, to_rgba_array
from matplotlib.figure import Figure

from fieldfit.arrays import Bools, Floats
from fieldfit.calibration.coverage import Coverage
from fieldfit.report import style
from fieldfit.report.page import number

_MOST_LABELS = 24
_MOST_DRAWN_PIXELS = 1000
_NO_TERRAIN = "#c9ced4"
_HALO: list[Any] = [patheffects.withStroke(linewidth=2.5, foreground="white")]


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
    """Steps of 10 dB, one of whose limits is the chosen level, over the levels that the map holds."""
    known = coverage.level_dbm[np.isfinite(coverage.level_dbm)]
    low, high = (np.percentile(known, [1, 99.8]) - coverage.threshold_dbm) / 10 if known.size else (-1, 1)
    limits = coverage.threshold_dbm + 10 * np.arange(np.ceil(low), max(np.floor(high), np.ceil(low) + 2) + 1)
    colours = ScalarMappable(BoundaryNorm(limits, 256, extend="both"), style.SEQUENTIAL)
    return Scale("Median level (dBm)", limits, colours)


def probability_scale(coverage: Coverage) -> Scale:
    limits = np.array([0, 10, 50, 75, 90, 95, 100.0])
    colours = ScalarMappable(BoundaryNorm(limits, 256, clip=True), "cividis")
    return Scale(f"Chance of {_dbm(coverage)} or more (%)", limits, colours)


def server_rgba(coverage: Coverage) -> Any:
    """A colour for each cell, pale where its level is below the chosen one."""
    rgba = server_colours(len(coverage.cell_ids))[coverage.server]
    rgba[..., 3] = np.select([coverage.server < 0, coverage.level_dbm < coverage.threshold_dbm], [0, 70], 255)
    return rgba


def server_colours(count: int) -> Any:
    palette = to_rgba_array(style.SERIES) if count <= len(style.SERIES) else colormaps["tab20"](np.arange(20))
    # Seven apart, so that the sectors of one site do not get two shades of one colour.
    return (255 * palette[np.arange(count) * 7 % len(palette)]).astype(np.uint8)


def coverage_picture(coverage: Coverage, cells: pd.DataFrame) -> style.Picture:
    """The best server's level, with the contour at the chosen level."""
    scale = level_scale(coverage)
    figure, axes = _map(coverage, cells, scale.rgba(coverage.level_dbm), scale)
    if _contour(axes, coverage):
        share = coverage.covered_km2 / coverage.mapped_km2
        verdict = f"The red contour is {_dbm(coverage)}, which {share:.1%} of the mapped area reaches."
    elif coverage.mapped_km2:
        side = "above" if coverage.covered_km2 else "below"
        verdict = f"There is no contour, because the whole map lies {side} {_dbm(coverage)}."
    else:
        verdict = "No pixel has a value."
    if _blank(coverage).any():
        verdict += " Grey: no terrain data."
    reach = f"within {coverage.radius_km:g} km of a cell, in {coverage.grid.resolution_m:g} m pixels"
    return style.picture(figure, f"Predicted level of the strongest cell {reach}. {verdict}")


def probability_picture(coverage: Coverage, cells: pd.DataFrame) -> style.Picture:
    scale = probability_scale(coverage)
    figure, _ = _map(coverage, cells, scale.rgba(100 * coverage.probability), scale)
    return style.picture(
        figure, f"The chance that the strongest cell reaches {_dbm(coverage)}, given the model's σ."
    )


def server_picture(coverage: Coverage, cells: pd.DataFrame) -> style.Picture:
    figure, axes = _map(coverage, cells, server_rgba(coverage), None)
    served_km2 = coverage.served_km2
    for index in np.argsort(-served_km2)[: min(_MOST_LABELS, np.count_nonzero(served_km2))]:
        rows, columns = np.nonzero(
            (coverage.server == index) & (coverage.level_dbm >= coverage.threshold_dbm)
        )
        # The pixel nearest the middle, which for a ring or a crescent is not the middle itself.
        middle = np.hypot(rows - np.median(rows), columns - np.median(columns)).argmin()
        x_km, y_km = coverage.grid.to_km(coverage.grid.lat[rows[middle]], coverage.grid.lon[columns[middle]])
        name = style.literal(coverage.cell_ids[index], 14)
        axes.text(float(x_km), float(y_km), name, size=8, ha="center", va="center", path_effects=_HALO)
    return style.picture(
        figure, f"The strongest cell at each place; pale where it is below {_dbm(coverage)}."
    )


def _blank(coverage: Coverage) -> Bools:
    return coverage.terrain_missing & (coverage.server < 0)


def _dbm(coverage: Coverage) -> str:
    return f"{number(coverage.threshold_dbm, 1 if coverage.threshold_dbm % 1 else 0)} dBm"


def _map(coverage: Coverage, cells: pd.DataFrame, rgba: Any, scale: Scale | None) -> tuple[Figure, Axes]:
    grid = coverage.grid
    height_km, width_km = (size * grid.resolution_m / 1000 for size in grid.shape)
    size = (7.4, float(np.clip(5.4 * height_km / width_km + 0.7, 3.2, 7.0)))
    lat, lon = grid.plane.lat, grid.plane.lon
    centre = f"{abs(lat):.4f}° {'NS'[lat < 0]}, {abs(lon):.4f}° {'EW'[lon < 0]}"
    figure, axes = style.new_axes(f"East of {centre} (km)", "North (km)", size)
    rgba[_blank(coverage)] = [round(255 * part) for part in to_rgba(_NO_TERRAIN)]
    extent = (-width_km / 2, width_km / 2, -height_km / 2, height_km / 2)
    axes.imshow(rgba[_thinned(coverage)], extent=extent, interpolation="nearest", zorder=1)
    masts = cells.drop_duplicates(["lat", "lon"])
    x_km, y_km = grid.to_km(masts["lat"], masts["lon"])
    area = 55 if len(masts) < 15 else 22
    axes.scatter(x_km, y_km, area, "white", marker="^", edgecolors=style.INK, linewidths=0.9, zorder=4)
    axes.set(xlim=extent[:2], ylim=extent[2:])
    if scale:
        scale.draw(figure, ax=axes, shrink=0.85)
    return figure, axes


def _thinned(coverage: Coverage) -> tuple[slice, slice]:
    """No more pixels than a figure can show."""
    stride = max(coverage.grid.shape) // _MOST_DRAWN_PIXELS + 1
    rows, columns = (slice(min(stride // 2, size - 1), None, stride) for size in coverage.grid.shape)
    return rows, columns


def _contour(axes: Axes, coverage: Coverage) -> bool:
    rows, columns = _thinned(coverage)
    level = coverage.level_dbm[rows, columns]
    if min(level.shape) < 2 or not 0 < coverage.covered_km2 < coverage.mapped_km2:
        return False
    x_km, y_km = coverage.grid.to_km(coverage.grid.lat[rows], coverage.grid.lon[columns])
    axes.contour(
        x_km, y_km, level, [coverage.threshold_dbm], colors="#ff3b1f", linewidths=1.2, linestyles="solid"
    )
    return True

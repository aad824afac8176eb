"""The survey report's figures."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from fieldfit.arrays import Floats, column
from fieldfit.drives.levels import Layer, Measure
from fieldfit.geo import LocalPlane
from fieldfit.report import style
from fieldfit.report.picture import Picture

_MAP = (9.0, 6.0)
# A map has about this many dots across; more would only overprint.
_DOTS_ACROSS = 300
_LEAST_SPAN_KM, _MOST_LABELS = 0.3, 20


@dataclass(frozen=True)
class DrawnRoute:
    """The whole route, thinned to what a map can show. Every map lies over it, so all show the same ground."""

    plane: LocalPlane
    east_km: Floats
    north_km: Floats
    span_km: float

    @classmethod
    def of(cls, points: pd.DataFrame) -> "DrawnRoute":
        plane = LocalPlane.around(points["lat"], points["lon"])
        east, north = _km(plane, points)
        span_km = max(np.ptp(east), np.ptp(north), _LEAST_SPAN_KM)
        dots = pd.DataFrame(np.column_stack([east, north]) // (span_km / _DOTS_ACROSS))
        shown = ~dots.duplicated().to_numpy()
        return cls(plane, east[shown], north[shown], float(span_km))

    @property
    def dot_size(self) -> float:
        return 45 if len(self.east_km) < 300 else 18 if len(self.east_km) < 3000 else 6

    def km(self, places: pd.DataFrame) -> tuple[Floats, Floats]:
        return _km(self.plane, places)

    def number(self, axes: Axes, places: pd.DataFrame) -> None:
        """Point at each place with its index."""
        pointer = {"arrowstyle": "-", "color": style.INK, "linewidth": 0.7}
        for label, x, y in zip(places.index, *self.km(places), strict=True):
            axes.annotate(
                str(label),
                (x, y),
                (12, 12),
                textcoords="offset points",
                weight="bold",
                arrowprops=pointer,
                path_effects=style.HALO,
            )

    def new_map(self, with_route: bool = True) -> tuple[Figure, Axes]:
        figure, axes = style.new_axes("East (km)", "North (km)", _MAP)
        axes.set_aspect("equal", adjustable="datalim")
        axes.update_datalim([(-_LEAST_SPAN_KM / 2,) * 2, (_LEAST_SPAN_KM / 2,) * 2])
        axes.scatter(self.east_km, self.north_km, self.dot_size / 2 * with_route, "#b8c0c8", linewidth=0)
        return figure, axes


def route_map(layer: Layer, measure: Measure, route: DrawnRoute, stretches: pd.DataFrame) -> Picture:
    """The route in classes between the thresholds. `stretches` are marked with their number, the index plus 1."""
    points, plane = layer.points.dropna(subset=measure.column), route.plane
    east, north = _km(plane, points)
    edges = sorted(measure.thresholds)
    shades = colormaps[style.SEQUENTIAL](np.linspace(0.2, 0.95, len(edges))).tolist()
    colours = ListedColormap([style.RED, *shades][:: measure.sign])
    # Where dots overprint, their median is shown.
    side_km = route.span_km / _DOTS_ACROSS
    dots = pd.DataFrame({"east": east, "north": north, "value": column(points, measure.column)})
    dots = dots.groupby([east // side_km, north // side_km]).median().sort_values("value")[:: -measure.sign]
    figure, axes = route.new_map()
    classes = np.searchsorted(edges, dots["value"], "right" if measure.sign > 0 else "left")
    drawn = axes.scatter(
        dots["east"],
        dots["north"],
        route.dot_size,
        classes,
        cmap=colours,
        vmin=-0.5,
        vmax=len(edges) + 0.5,
    )
    drawn.set_linewidth(0)
    bar = figure.colorbar(drawn, label=f"{measure.name} ({measure.unit})", shrink=0.7)
    bar.set_ticks(
        [index + 0.5 for index in range(len(edges))], labels=[f"{e:g}".replace("-", "−") for e in edges]
    )
    axes.scatter(*route.km(layer.lost), route.dot_size, style.INK, marker="x", linewidth=0.9)
    route.number(axes, stretches.set_axis(stretches.index + 1))
    marks = " Crosses had no service." * bool(len(layer.lost))
    marks += " Numbers mark the weakest stretches, which may be weak on one band only." * bool(len(stretches))
    return Picture(
        figure,
        f"{layer.name}: {measure.name} along the route, {_about(plane)}. Grey has no such reading.{marks}",
    )


def distribution(layers: Sequence[Layer], measure: Measure) -> Picture:
    """For each layer, the share of squares that reach each value."""
    figure, axes = style.new_axes(
        f"{measure.name} ({measure.unit})", "Squares at least this good (%)", style.HALF
    )
    shares = np.linspace(0, 1, 201)
    for index, layer in enumerate(layers):
        values = measure.sign * np.quantile(
            measure.sign * layer.values(measure), 1 - shares, method="inverted_cdf"
        )
        colour, dash = style.SERIES[index % len(style.SERIES)], style.DASHES[index % len(style.DASHES)]
        width = 2.4 if layer.all_bands else 1.3
        served = len(layer.values(measure)) / (len(layer.values(measure)) + len(layer.lost))
        axes.plot(
            values, 100 * served * shares, color=colour, linestyle=dash, linewidth=width, label=layer.name
        )
    for threshold in measure.thresholds:
        axes.axvline(threshold, color=style.GREY, linewidth=0.8, linestyle=":")
    axes.set_ylim(0, 101)
    axes.legend(frameon=False, fontsize=8)
    return Picture(figure, f"Distribution of {measure.name}. Dotted lines are the thresholds.")


def mast_map(placed: pd.DataFrame, route: DrawnRoute) -> Picture:
    """The estimated masts over the route, each with its radius and its cells' azimuths."""
    figure, axes = route.new_map()
    plane = route.plane
    masts = placed.drop_duplicates(["lat", "lon"])
    few, (x, y) = len(masts) <= _MOST_LABELS, _km(plane, masts)
    for mast_x, mast_y, error_m in zip(x, y, masts["position_error_m"], strict=True):
        # As an artist, a wide circle does not stretch the axes.
        ring = Circle(
            (mast_x, mast_y), error_m / 1000, fill=False, color=style.SKY, linewidth=0.9 if few else 0.4
        )
        axes.add_artist(ring)
    aimed = placed.dropna(subset="azimuth_deg")
    (from_x, from_y), angle = _km(plane, aimed), np.radians(column(aimed, "azimuth_deg"))
    length_km = route.span_km / (22 if few else 70)
    tips = [from_x, from_x + length_km * np.sin(angle)], [from_y, from_y + length_km * np.cos(angle)]
    axes.plot(*map(np.array, tips), color=style.RED, linewidth=1.6 if few else 0.8)
    axes.scatter(x, y, 70 if few else 16, style.INK, marker="^", edgecolor="white", linewidth=0.5, zorder=3)
    for name, *place in zip(masts["site_id"].fillna(masts["cell_id"]), x, y, strict=True) if few else ():
        axes.annotate(style.literal(name, 16), tuple(place), (7, 5), textcoords="offset points", fontsize=8)
    caption = (
        f"Estimated masts, {_about(plane)}. A circle holds the true mast nine times in ten, a line is a cell's "
        "likely azimuth, and grey is the route."
    )
    return Picture(figure, caption)


def _km(plane: LocalPlane, places: pd.DataFrame) -> tuple[Floats, Floats]:
    x_m, y_m = plane.to_xy(places["lat"], places["lon"])
    return x_m / 1000, y_m / 1000


def _about(plane: LocalPlane) -> str:
    return f"about {plane.lat:.5f}°, {plane.lon:.5f}°"

"""The calibration report's figures. `points` are the campaign's paths with their predictions."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, LogNorm

from fieldfit.arrays import Floats, floats
from fieldfit.calibration.areas import group_means, group_numbers
from fieldfit.points.paths import Network
from fieldfit.report import style
from fieldfit.report.calibration.measured_scale import MeasuredScale
from fieldfit.report.picture import Picture

_MOST_DOTS = 4000
# A few points taken by hand each get their own place on the curves.
_MOST_UNBINNED = 40
_MAP_SQUARES = 160
_DENSITY = LinearSegmentedColormap.from_list("density", ["#dfe5ea", "#4a5560"])
_MOST_SITE_LABELS = 12


def against_distance(points: pd.DataFrame, in_beam_db: pd.DataFrame, title: str = "") -> Picture:
    """Losses without the antenna pattern, in the unit that was measured. The columns are as in `Review`."""
    power_dbm, lg_km = points["reference_dbm"].median(skipna=False), floats(points["lg_km"])
    scale = MeasuredScale.of(points.assign(reference_dbm=power_dbm))
    figure, axes = style.new_axes("Distance (km)", scale.label[0].upper() + scale.label[1:])
    axes.set_xscale("log")
    _cloud(axes, 10**lg_km, scale.values(in_beam_db["Measured"]), "Measured", xscale="log")
    rings = (lg_km - lg_km.min()) // (np.ptp(lg_km) / 18 + 1e-9)
    bins = group_numbers(lg_km if len(lg_km) <= _MOST_UNBINNED else rings)
    for index, (label, loss_db) in enumerate(in_beam_db.drop(columns="Measured").items()):
        line: dict[str, Any] = {
            "color": style.SERIES[index % len(style.SERIES)],
            "linestyle": style.DASHES[index and 1 + (index - 1) % 3],
        }
        distance_km, values = 10 ** group_means(bins, lg_km), group_means(bins, scale.values(loss_db))
        axes.plot(distance_km, values, label=label, linewidth=1.6 if index else 2.8, zorder=3 + index, **line)
    style.log_x(axes)
    axes.set_title(style.literal(title, 60))
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=9)
    power = "" if scale.unit == "dB" else f" at {power_dbm:.1f} dBm EIRP"
    caption = (
        f"{scale.quantity.capitalize()} against distance, brought into the main beam{power}. "
        "Each curve is a model's mean over the same points."
    )
    return Picture(figure, caption)


def error_against_distance(errors: pd.DataFrame) -> Picture:
    figure, axes = style.new_axes("Distance (km)", "Measured − predicted loss (dB)", style.HALF)
    axes.set_xscale("log")
    _cloud(axes, floats(errors["distance_m"]) / 1000, floats(errors["error_db"]), xscale="log")
    axes.axhline(0, color=style.BLUE, linewidth=1.5)
    style.log_x(axes)
    return Picture(
        figure, "Each point's error against its distance. Above the line, the model is optimistic."
    )


def measured_against_predicted(points: pd.DataFrame) -> Picture:
    scale = MeasuredScale.of(points)
    figure, axes = style.new_axes(f"Predicted {scale.label}, held out", f"Measured {scale.label}", style.HALF)
    both = np.array([scale.values(points[name]) for name in ("held_out_db", "path_loss_db")])
    _cloud(axes, both[0], both[1])
    ends = (both.min() - 2, both.max() + 2)
    axes.plot(ends, ends, color=style.BLUE, linewidth=1.5)
    axes.set(xlim=ends, ylim=ends)
    return Picture(figure, "Measured against predicted. Each point was predicted with its area held out.")


def residual_histogram(error_db: Floats) -> Picture:
    figure, axes = style.new_axes("Measured − predicted loss, held out (dB)", "Points", style.HALF)
    mean, sigma = error_db.mean(), max(error_db.std(), 0.05)
    reach = max(np.abs(error_db).max(), 3 * sigma) * 1.02
    edges = np.linspace(-reach, reach, int(np.clip(2 * np.sqrt(len(error_db)), 8, 60)) // 2 * 2 + 2)
    axes.hist(error_db, edges.tolist(), color=style.SKY, edgecolor="white", linewidth=0.4)
    x = np.linspace(-reach, reach, 200)
    density = np.exp(-0.5 * ((x - mean) / sigma) ** 2) / (sigma * np.sqrt(2 * np.pi))
    axes.plot(x, density * len(error_db) * (edges[1] - edges[0]), color=style.INK, linewidth=1.4)
    axes.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    return Picture(figure, "Held-out errors, with a normal curve of the same mean and spread.")


def residual_map(points: pd.DataFrame, error_db: Floats, network: Network) -> Picture | None:
    placed = points["x_m"].notna().to_numpy()
    if network.plane is None or not placed.any():
        return None
    east, north = (floats(points[name])[placed] / 1000 for name in ("x_m", "y_m"))
    side_km = max(np.ptp(east), np.ptp(north), 0.01) / _MAP_SQUARES
    squares = group_numbers(east // side_km, north // side_km)
    east, north, error = (group_means(squares, values) for values in (east, north, error_db[placed]))
    limit = max(float(np.ceil(2.5 * error_db.std())), 1.0)
    figure, axes = style.new_axes("East (km)", "North (km)", (9.0, 6.2))
    few = len(east) < 300
    dots = axes.scatter(east, north, 70 if few else 13, error, cmap=style.DIVERGING, vmin=-limit, vmax=limit)
    dots.set(edgecolor=style.GREY, linewidth=0.5 if few else 0.15 * (len(east) < 3000))
    figure.colorbar(dots, label="Measured − predicted loss (dB)", extend="both", shrink=0.85)
    _sites(axes, network)
    axes.set_aspect("equal", adjustable="datalim")
    origin = f"{network.plane.lat:.5f}°, {network.plane.lon:.5f}°"
    caption = (
        f"Held-out errors about {origin}. Red is weaker than predicted, blue stronger; triangles are sites."
    )
    return Picture(figure, caption)


def _sites(axes: Axes, network: Network) -> None:
    cells = network.cells.assign(site=network.sites())
    sites = cells[cells["measured"] & cells["lat"].notna()].drop_duplicates("site")
    if network.plane is None:
        return
    east, north = (values / 1000 for values in network.plane.to_xy(sites["lat"], sites["lon"]))
    axes.scatter(east, north, 80 if len(sites) < 30 else 25, style.INK, marker="^", edgecolor="white")
    if len(sites) <= _MOST_SITE_LABELS:
        for name, x, y in zip(sites["site_id"].fillna(sites["cell_id"]), east, north, strict=True):
            axes.annotate(style.literal(name, 16), (x, y), (7, 5), textcoords="offset points", fontsize=8)


def _cloud(axes: Axes, x: Floats, y: Floats, label: str | None = None, xscale: str = "linear") -> None:
    """Dots while they can be told apart, and their density beyond that."""
    if len(x) <= _MOST_DOTS:
        few = len(x) < 200
        axes.scatter(x, y, 24 if few else 7, style.GREY, alpha=0.9 if few else 0.45, linewidth=0, label=label)
    else:
        axes.hexbin(x, y, gridsize=70, xscale=xscale, cmap=_DENSITY, norm=LogNorm(), mincnt=1, linewidths=0.1)  # type: ignore[arg-type]
        axes.scatter([], [], 30, style.GREY, marker="h", label=label and f"{label} (darker is denser)")

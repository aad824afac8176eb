"""The ground that a coverage map holds: the measured clusters of cells, or a polygon, in pixels fine enough."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from fieldfit.arrays import Bools, Floats, Ints, floats
from fieldfit.coverage.changes import origins
from fieldfit.errors import InputError
from fieldfit.propagation.profile import EARTH_RADIUS_KM
from fieldfit.terrain.map_grid import MapGrid

if TYPE_CHECKING:
    from shapely import Geometry

# West, south, east and north, in km from the grid's centre.
View = tuple[float, float, float, float]

# Cells belong to one cluster across a gap of this many radii, or of this many metres if that is more.
_LINK_RADII, _LEAST_LINK_M = 4, 10_000.0
# By default a radius spans at least this many pixels, so that a lone cell's area is good to about 2 %.
_PIXELS_A_RADIUS = 8
# The longest side, in pixels, of a map and of a preview. Pixels far from every cell cost only memory.
_LONGEST_SIDE, _LONGEST_PREVIEW_SIDE = 2500, 1000
# A figure has a panel for each cluster, up to this many.
_MOST_VIEWS = 6


@dataclass(frozen=True)
class Extent:
    """`mapped` says which cells take part, and `views` are the parts of the grid that are worth drawing."""

    grid: MapGrid
    mapped: Bools
    views: tuple[View, ...] = ()


def around_clusters(
    cells: pd.DataFrame, radius_m: float, resolution_m: float | None, side: int, preview: bool
) -> Extent:
    """The clusters that hold a measured, changed or new cell: the largest, and all others that fit beside it.

    side: pixels along the map's longer side, or along those of all clusters added in quadrature.
    """
    changed = origins(cells) != cells.index
    wanted = changed | cells["measured"].to_numpy(bool)
    wanted |= not wanted.any()
    cluster = _clusters(cells, max(_LINK_RADII * radius_m, _LEAST_LINK_M))
    longest = _LONGEST_PREVIEW_SIDE if preview else _LONGEST_SIDE
    finest_m = radius_m / _PIXELS_A_RADIUS
    widest_m = longest * max(resolution_m or 0, 2 * finest_m)
    # A wide network of which little was measured would leave that little a few pixels.
    shown = np.isin(cluster, cluster[wanted])
    if _span_m(cells[shown & (cluster == np.bincount(cluster[wanted]).argmax())], radius_m) > (
        2 * finest_m * side if preview else widest_m
    ):
        shown &= KDTree(_in_space(cells[wanted])).query(_in_space(cells))[0] <= 2 * radius_m
    parts: list[Bools] = []
    mapped = np.zeros(len(cells), dtype=bool)
    for number in _by_importance(cells[wanted], cluster[wanted], widest_m):
        part = shown & (cluster == number)
        if not parts or _span_m(cells[mapped | part], radius_m) <= widest_m:
            parts.append(part)
            mapped = mapped | part
    if resolution_m is None:
        resolution_m = float(np.linalg.norm([_span_m(cells[part], radius_m) for part in parts])) / side
        resolution_m = resolution_m if preview else min(resolution_m, finest_m)
        resolution_m = float(f"{max(resolution_m, _span_m(cells[mapped], radius_m) / longest):.2g}")
    grid = MapGrid.around(cells["lat"][mapped], cells["lon"][mapped], radius_m, resolution_m, side)
    views = [_view(grid, cells[part], radius_m / 1000) for part in parts if 1 < len(parts) <= _MOST_VIEWS]
    return Extent(grid, mapped, tuple(views))


def _by_importance(cells: pd.DataFrame, cluster: Ints, widest_m: float) -> Ints:
    """The clusters, from the one with most measured cells about it. A lone new cell may be a slip of the pen."""
    places, known = _in_space(cells), origins(cells) >= 0
    company = KDTree(places[known]).query_ball_point(places, widest_m / 2, return_length=True)
    return pd.unique(cluster[np.lexsort((-np.bincount(cluster)[cluster], ~known, -company))])


def around_area(
    cells: pd.DataFrame, area: "Geometry", radius_m: float, resolution_m: float | None, side: int
) -> Extent:
    """The part of a polygon's bounding box that cells reach, with every cell that may matter there."""
    import shapely

    corners = pd.DataFrame(np.reshape(area.bounds, (2, 2)), columns=["lon", "lat"])
    # A degree of longitude is the shorter, so this many degrees hold the radius in every direction.
    reach_deg = np.degrees(radius_m / 1000 / EARTH_RADIUS_KM) / np.cos(np.radians(floats(cells["lat"])))
    gap_deg = shapely.distance(area, shapely.points(floats(cells[["lon", "lat"]])))
    if not (near := gap_deg <= reach_deg).any():
        raise InputError(
            f"no cell lies within {radius_m / 1000:g} km of the area; check its coordinates, or raise radius_km"
        )
    for name in corners:
        values = floats(cells[name])
        corners[name] = corners[name].clip((values - reach_deg)[near].min(), (values + reach_deg)[near].max())
    span_m = _span_m(corners, 0)
    default_m = max(min(span_m / side, radius_m / _PIXELS_A_RADIUS), span_m / _LONGEST_SIDE, 1)
    grid = MapGrid.around(corners["lat"], corners["lon"], 0, resolution_m or float(f"{default_m:.2g}"), side)
    return Extent(grid, gap_deg <= _LINK_RADII * reach_deg)


def _in_space(places: pd.DataFrame) -> Floats:
    """Metres from the earth's centre, in which distances hold for cells anywhere."""
    lat, lon = np.radians(floats(places["lat"])), np.radians(floats(places["lon"]))
    return 1000 * EARTH_RADIUS_KM * np.c_[np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]


def _clusters(cells: pd.DataFrame, link_m: float) -> Ints:
    """Single linkage, on positions rounded so that a dense network has few pairs."""
    places, place = np.unique((_in_space(cells) / link_m).round(1), axis=0, return_inverse=True)
    pairs = KDTree(places).query_pairs(1, output_type="ndarray")
    links = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(places), len(places)))
    return connected_components(links, directed=False)[1].astype(np.int64)[place.ravel()]


def _span_m(places: pd.DataFrame, radius_m: float) -> float:
    """The longer side of the box round some places and a radius."""
    lat, lon = floats(places["lat"]), floats(places["lon"])
    east_deg = np.ptp((lon - lon[0] + 180) % 360) * np.cos(np.radians((lat.min() + lat.max()) / 2))
    return float(np.radians(max(np.ptp(lat), east_deg)) * 1000 * EARTH_RADIUS_KM + 2 * radius_m)


def view_of(x_km: ArrayLike, y_km: ArrayLike, margin_km: float) -> View:
    """The box round some places on a grid, with a margin."""
    x, y = floats(x_km), floats(y_km)
    return x.min() - margin_km, y.min() - margin_km, x.max() + margin_km, y.max() + margin_km


def _view(grid: MapGrid, cells: pd.DataFrame, margin_km: float) -> View:
    return view_of(*grid.to_km(cells["lat"], cells["lon"]), margin_km)

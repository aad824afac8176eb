"""The posterior of one site's position over a grid that is refined where the mast is likely to be."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from fieldfit.arrays import Floats, column, floats
from fieldfit.drives.evidence import (
    AZIMUTHS_RAD,
    UNDER_BEAM_M,
    Footprint,
    Patches,
    Singles,
    geometric_median,
    level_evidence,
    range_evidence,
)
from fieldfit.geo import LocalPlane, distance_and_bearing

# A cell is heard near its mast: the prior falls as this power of the readings' mean distance.
_NEARNESS = 7.4
# That holds only on driven ground. Further than this from the route, no reading could have given a mast away,
# and the prior falls slowly, over at least the usual reach of a cell.
_UNDRIVEN_M, _UNDRIVEN_NEARNESS, _USUAL_REACH_M = 100.0, 3.1, 300.0
# The prior odds of such a mast, and the weight of the levels against it. Seen from afar the levels differ less
# by distance than by streets and shadows, which the model takes for a mast nearby.
_UNDRIVEN_ODDS, _UNDRIVEN_TRUST = 0.1, 0.3
# The grid is even in asinh(distance), so fine at the centre. It spans at least this many reaches.
_GRID_STEPS, _GRID_REACHES = 15, 12.0
# The likeliest squares are split in nine, until none holds more than this share of the probability.
_SPLIT_AT_ONCE, _MOST_SPLITS, _FINE_SHARE = 12, 6, 0.03
_NINTHS = np.array([(east, north, 0) for east in (-1, 0, 1) for north in (-1, 0, 1)])
# Below this mean resultant length, the azimuth is spread too widely to name one.
_CLEAR_AZIMUTH = 0.4
_LEAST_RANGES = 3
_EARTH_RADIUS_M = 6_371_000.0


@dataclass(frozen=True)
class HeardCell:
    """One cell's points. A level may have any offset; `range_m` is NaN where there is no timing advance."""

    lat: Floats
    lon: Floats
    level_db: Floats
    range_m: Floats

    def footprint(self, plane: LocalPlane) -> Footprint:
        return Footprint.of(*plane.to_xy(self.lat, self.lon), self.level_db)


def heard_cells(points: pd.DataFrame) -> dict[str, HeardCell]:
    """Each cell's points, from `cell_id`, `lat`, `lon`, and `level_dbm` or else `path_loss_db`."""
    level_db = column(points, "level_dbm", -column(points, "path_loss_db"))
    values = column(points, "lat"), column(points, "lon"), level_db, column(points, "range_m")
    quantity = pd.factorize(points.reindex(columns=["quantity"])["quantity"], use_na_sentinel=False)[0]
    heard = {}
    for name, rows in points.groupby("cell_id", observed=True).indices.items():
        # Different quantities have different offsets, so only the commonest is used.
        usual = rows[quantity[rows] == np.bincount(quantity[rows]).argmax()]
        heard[str(name)] = HeardCell(*(value[usual] for value in values))
    return heard


class DrivenGround:
    """All the places where anything was measured."""

    def __init__(self, lat: Floats, lon: Floats) -> None:
        self._tree = KDTree(on_sphere_m(lat, lon), balanced_tree=False)

    def gap_m(self, lat: Floats, lon: Floats) -> Floats:
        """The distance to the nearest of them, to within a fifth."""
        return floats(self._tree.query(on_sphere_m(lat, lon), eps=0.2)[0])


def on_sphere_m(lat: Floats, lon: Floats) -> Floats:
    """Positions as rows of Earth-centred metres, in which neighbours can be sought anywhere on the globe."""
    north, east = np.radians(lat), np.radians(lon)
    unit = np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)
    return _EARTH_RADIUS_M * np.column_stack(unit)


@dataclass(frozen=True)
class MastEstimate:
    """`error_m` holds the mast nine times in ten, and `reach_m` is the size of its cells' footprints.

    There is an azimuth for each cell, NaN where the readings show none. `off_route` says that the mast more likely
    than not stands on undriven ground, and `by_range` that timing advance was used.
    """

    lat: float
    lon: float
    error_m: float
    reach_m: float
    azimuths_deg: tuple[float, ...]
    off_route: bool
    by_range: bool

    def miss_m(self, lat: float, lon: float) -> float:
        return float(distance_and_bearing(self.lat, self.lon, lat, lon)[0])


def locate_site(cells: Sequence[HeardCell], driven: DrivenGround) -> MastEstimate:
    """Estimate the one mast that carries these cells.

    The position is the posterior's geometric median, given that a cell is heard near its mast. The radius also
    allows for a mast on ground that was not driven, where that prior has no support (Yang et al., "Accuracy
    characterization of cell tower localization", UbiComp 2010).
    """
    plane = LocalPlane.around(cells[0].lat, cells[0].lon)
    site = _SiteEvidence.of(cells, plane, driven)
    x_m, y_m, side_m, near, anywhere, by_azimuth = _refined(site)
    x, y = geometric_median(x_m, y_m, near, site.spread_m / 6)
    distance_m = np.hypot(np.hypot(x_m - x, y_m - y), side_m / 2)
    order = np.argsort(distance_m)
    error_m = distance_m[order][np.searchsorted(np.cumsum(anywhere[order]), 0.9)]
    directions = np.tensordot(near, by_azimuth, 1)[:, :-1] @ np.exp(1j * AZIMUTHS_RAD)
    azimuths = np.where(abs(directions) >= _CLEAR_AZIMUTH, np.degrees(np.angle(directions)) % 360, np.nan)
    lat, lon = plane.to_lat_lon(x, y)
    off_route = anywhere @ (driven.gap_m(*plane.to_lat_lon(x_m, y_m)) > _UNDRIVEN_M) > 0.5
    place = float(lat), float(lon), float(error_m), site.reach_m
    return MastEstimate(*place, tuple(azimuths.tolist()), bool(off_route), bool(site.ranges))


@dataclass(frozen=True)
class _SiteEvidence:
    levels: list[Patches]
    ranges: list[Patches]
    centre_m: Floats
    spread_m: float
    gap_m: Callable[[Floats, Floats], Floats]

    @classmethod
    def of(cls, cells: Sequence[HeardCell], plane: LocalPlane, driven: DrivenGround) -> "_SiteEvidence":
        levels, ranges, footprints = [], [], []
        for cell in cells:
            x_m, y_m = plane.to_xy(cell.lat, cell.lon)
            footprints.append(footprint := Footprint.of(x_m, y_m, cell.level_db))
            levels.append(footprint.patches(x_m, y_m, cell.level_db))
            if (timed := np.isfinite(cell.range_m)).sum() >= _LEAST_RANGES:
                ranges.append(footprint.patches(x_m[timed], y_m[timed], cell.range_m[timed]))
        x, y, spread_m = np.average(
            [(own.x_m, own.y_m, own.spread_m) for own in footprints], 0, [own.places for own in levels]
        )

        def gap_m(x_m: Floats, y_m: Floats) -> Floats:
            return driven.gap_m(*plane.to_lat_lon(x_m, y_m))

        return cls(levels, ranges, np.array([x, y]), float(spread_m), gap_m)

    @property
    def reach_m(self) -> float:
        return max(self.spread_m, _USUAL_REACH_M, *(float(own.weight @ own.value) for own in self.ranges))

    def at(self, x_m: Floats, y_m: Floats) -> tuple[Floats, Floats, Floats, Singles]:
        """The levels' log likelihood, the two log priors given any ranges, and the chances of each azimuth."""
        x, y = x_m.astype(np.float32), y_m.astype(np.float32)
        fits, log_distances = zip(*(level_evidence(own, x, y) for own in self.levels), strict=True)
        fit = np.stack(fits, axis=1)
        best = fit.max(axis=2, keepdims=True)
        chances = np.exp(fit - best)
        total = chances.sum(axis=2, keepdims=True)
        likelihood = floats(best + np.log(total)).sum(axis=(1, 2))
        ranged = sum(range_evidence(own, x, y) for own in self.ranges)

        distance_m = np.exp(floats(np.mean(log_distances, axis=0)))
        usual_m = np.hypot(self.spread_m, UNDER_BEAM_M)
        # A site's cells share their surroundings, so several count for less than their number.
        near = -_NEARNESS * np.sqrt(len(fits)) * np.log(distance_m / usual_m)
        reach_m = max(usual_m, _USUAL_REACH_M)
        undriven = -np.log1p((_UNDRIVEN_M / np.maximum(self.gap_m(x_m, y_m), 1)) ** 4)
        # The last term keeps the whole weight of this prior the same, however far it is spread.
        undriven -= _UNDRIVEN_NEARNESS * np.log(np.maximum(distance_m / reach_m, usual_m / reach_m))
        undriven += np.log(_UNDRIVEN_ODDS) - 2 * np.log(reach_m / usual_m)
        if self.ranges:
            # Timing advance measures the distance, which the prior only guesses.
            near = np.logaddexp(near, undriven)
        return likelihood, near + ranged, undriven + ranged, chances / total


def _refined(site: _SiteEvidence) -> tuple[Floats, Floats, Floats, Floats, Floats, Singles]:
    """Each square's centre and side in metres, its two probabilities, and the azimuths' chances there."""
    scale_m = site.spread_m / 2
    edge = np.arcsinh(_GRID_REACHES * site.reach_m / scale_m)
    steps, step = np.linspace(-edge, edge, _GRID_STEPS, retstep=True)

    def weighed(squares: Floats) -> list[np.ndarray]:
        """`squares` has rows of east, north and side, in the grid's own even units."""
        x_m, y_m = (site.centre_m + scale_m * np.sinh(squares[:, :2])).T
        side_m = scale_m * squares[:, 2] * np.sqrt(np.cosh(squares[:, :2]).prod(axis=1))
        likelihood, near, undriven, chances = site.at(x_m, y_m)
        log_area = 2 * np.log(side_m)
        return [squares, x_m, y_m, side_m, likelihood, near + log_area, undriven + log_area, chances]

    grid = weighed(np.array([(east, north, step) for east in steps for north in steps]))
    for _ in range(_MOST_SPLITS):
        share = np.maximum(*_posteriors(*grid[4:7]))
        if share.max() <= _FINE_SHARE:
            break
        split, kept = np.split(np.argsort(-share), [_SPLIT_AT_ONCE])
        parents = grid[0][split, None] / (1, 1, 3)
        finer = weighed((parents + parents[:, :, 2:] * _NINTHS).reshape(-1, 3))
        grid = [np.concatenate([old[kept], new]) for old, new in zip(grid, finer, strict=True)]
    _, x_m, y_m, side_m, likelihood, near, undriven, chances = grid
    return x_m, y_m, side_m, *_posteriors(likelihood, near, undriven), chances


def _posteriors(likelihood: Floats, near: Floats, undriven: Floats) -> tuple[Floats, Floats]:
    """Each square's probability if the mast is near the readings, and if it may be on undriven ground."""
    likelihood = likelihood - likelihood.max()
    either = np.logaddexp(likelihood + near, _UNDRIVEN_TRUST * likelihood + undriven)
    return _shares(likelihood + near), _shares(either)


def _shares(log_weight: Floats) -> Floats:
    weight = np.exp(log_weight - log_weight.max())
    return floats(weight / weight.sum())

"""Where each cell's beam points according to its readings."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from fieldfit.antenna import Pattern, horizontal_db
from fieldfit.arrays import Floats, floats
from fieldfit.calibration.areas import group_means, group_numbers
from fieldfit.calibration.diagnostics.bearings_heard import BearingsHeard, bearings_heard
from fieldfit.geo import wrap_deg
from fieldfit.points.paths import DEFAULT_BEAMWIDTH_DEG, Network

_DIRECTIONS = np.arange(0, 360, 2.0)
# The smallest patch: fine enough to trace a 65° beam, and wide enough to have shadowing of its own.
_SECTOR_DEG, _RING_DECADES, _PATCH_M = 10.0, 0.2, 150.0
# Three patches for each of the four things fitted: direction, depth, offset and slope.
_LEAST_PATCHES = 12
# Scattering fills in a pattern's nulls, so a real one shows at less than its full depth.
_DEPTHS = (0.3, 1.2)
# The prior σ of a cell's own slope in dB a decade, which stops a slope from standing in for the pattern.
_SLOPE_SPREAD_DB = 8.0
# How far below its greatest a cell's share of its site's points may be, in a direction that its beam could have.
_SHARE_MARGIN = 0.2


@dataclass(frozen=True)
class MeasuredBeam:
    """A cell's stated and measured pattern, in dB below the beam's peak.

    `stated_rmse_db`, `fitted_rmse_db` and `no_beam_rmse_db` are the cell's error over patches of ground, with
    the beam as stated, turned to `fitted_deg`, and left out. `gain_db` is what the turn gains, in quadrature,
    over the better of the other two, and `evidence` the F statistic of that gain. `stated_share` and `fitted_share`
    are the cell's share of its site's points in those two directions, where enough were measured.
    """

    cell_id: str
    site: int
    stated_deg: float | None
    stated_db: tuple[float, ...]
    bearing_deg: tuple[float, ...]
    measured_db: tuple[float, ...]
    fitted_deg: float | None = None
    evidence: float = 0.0
    gain_db: float = 0.0
    stated_rmse_db: float = 0.0
    fitted_rmse_db: float = 0.0
    no_beam_rmse_db: float = 0.0
    stated_share: float | None = None
    fitted_share: float | None = None


def measure_beams(network: Network, paths: pd.DataFrame, excess_db: Floats) -> list[MeasuredBeam]:
    """Each cell's pattern and best-fitting azimuth, from its points that have positions.

    excess_db: each path's measured loss less the tuned formula without its horizontal pattern.
    """
    placed = paths[["cell", "site", "bearing_deg", "lg_km"]].assign(excess_db=excess_db).dropna()
    if placed.empty:
        return []
    sectors = _means_by_cell(placed, placed["bearing_deg"] // _SECTOR_DEG)
    keys = _patch_keys(placed)
    patches = _means_by_cell(placed, *keys)
    carrier = group_numbers(placed["site"], floats(network.cells["freq_mhz"]).round()[placed["cell"]])
    heard = bearings_heard(placed, carrier, *keys)
    sites = placed.groupby("cell")["site"].first()
    cells = network.cells.iloc[sites.index].to_dict("records")
    return [
        _beam(cell, int(site), network.patterns.get(cell["pattern"]), heard[row], *means)
        for row, cell, site, *means in zip(sites.index, cells, sites, sectors, patches, strict=True)
    ]


def _patch_keys(points: pd.DataFrame) -> tuple[Floats, Floats]:
    """Each point's ring and sector: patches wide enough to have shadowing of their own."""
    ring = np.maximum(floats(points["lg_km"]), np.log10(_PATCH_M / 1000)) // _RING_DECADES
    sector_deg = np.clip(np.degrees(_PATCH_M / 1000 / 10 ** ((ring + 0.5) * _RING_DECADES)), _SECTOR_DEG, 30)
    return ring, floats(points["bearing_deg"]) // sector_deg


def _means_by_cell(points: pd.DataFrame, *keys: Floats | pd.Series) -> list[Floats]:
    """For each cell, three rows: the mean bearing, lg km and excess in each group of its points."""
    groups = group_numbers(points["cell"], *keys)
    cell = group_means(groups, points["cell"]).round()
    means = np.array([group_means(groups, points[name]) for name in ("bearing_deg", "lg_km", "excess_db")])
    return np.split(means, np.flatnonzero(np.diff(cell)) + 1, axis=1)


def _beam(
    cell: Mapping[Any, Any],
    site: int,
    pattern: Pattern | None,
    heard: BearingsHeard,
    sectors: Floats,
    patches: Floats,
) -> MeasuredBeam:
    width = cell["h_beamwidth_deg"] if pd.notna(cell["h_beamwidth_deg"]) else DEFAULT_BEAMWIDTH_DEG
    stated = float(cell["azimuth_deg"]) if pd.notna(cell["azimuth_deg"]) and width < 360 else None

    def shape(off_deg: Floats) -> Floats:
        return pattern.horizontal(off_deg) if pattern else horizontal_db(off_deg, width)

    bearing_deg, _, excess_db = sectors
    stated_db = () if stated is None else tuple(shape(np.arange(0, 360, 5.0) - stated).tolist())
    beam = MeasuredBeam(str(cell["cell_id"]), site, stated, stated_db, tuple(bearing_deg.tolist()), ())
    peak_db = float(np.quantile(excess_db, 0.1))
    if stated is not None and patches.shape[1] >= _LEAST_PATCHES:
        beam, peak_db = _with_best_turn(beam, stated, shape, width, patches, heard)
    return replace(beam, measured_db=tuple((excess_db - peak_db).tolist()))


def _with_best_turn(
    beam: MeasuredBeam,
    stated_deg: float,
    shape: Callable[[Floats], Floats],
    width_deg: float,
    patches: Floats,
    heard: BearingsHeard,
) -> tuple[MeasuredBeam, float]:
    """The beam with its best-fitting direction, and the excess loss at that beam's peak."""
    bearing, lg_km, excess = patches
    # A direction in which nothing was measured cannot be told from a gentle trend.
    apart = np.abs(wrap_deg(bearing - _DIRECTIONS[:, None])).min(axis=1)
    directions = _DIRECTIONS[apart <= max(width_deg / 2, apart.min())]
    # Nor does a beam point where a sibling is logged in its place.
    shares = heard.share_towards(directions)
    directions = directions[~(shares < np.nan_to_num(shares).max() - _SHARE_MARGIN)]
    losses = shape(bearing - np.append(directions, stated_deg)[:, None])
    squares, offsets = _misfit(np.vstack([losses, np.zeros(len(bearing))]), lg_km, excess)
    best, (as_stated, no_beam) = int(np.argmin(squares[:-2])), squares[-2:]
    # Where the readings show no beam, any direction that flattens the pattern beats the stated one.
    fall = max(min(as_stated, no_beam) - squares[best], 0.0)
    rms_db = np.sqrt(floats([fall, as_stated, squares[best], no_beam]) / len(bearing)).tolist()
    shares = heard.share_towards(floats([stated_deg, directions[best]]))
    stated_share, fitted_share = (None if np.isnan(share) else float(share) for share in shares)
    fitted = replace(
        beam,
        fitted_deg=float(directions[best]),
        evidence=float(fall / max(squares[best] / (len(bearing) - 4), 1.0)),
        gain_db=rms_db[0],
        stated_rmse_db=rms_db[1],
        fitted_rmse_db=rms_db[2],
        no_beam_rmse_db=rms_db[3],
        stated_share=stated_share,
        fitted_share=fitted_share,
    )
    return fitted, float(offsets[best])


def _misfit(losses_db: Floats, lg_km: Floats, excess_db: Floats) -> tuple[Floats, Floats]:
    """For each candidate pattern, the squared error and offset after fitting its depth and a shrunk slope."""
    lg_km = lg_km - lg_km.mean()
    shrunk = lg_km / (lg_km @ lg_km + excess_db.var() / _SLOPE_SPREAD_DB**2 + 1e-9)

    def detrended(values: Floats) -> Floats:
        return values - values.mean(axis=-1, keepdims=True) - (values @ shrunk)[..., None] * lg_km

    patterns, excess = detrended(losses_db), detrended(excess_db)
    depth = np.clip(patterns @ excess / (np.sum(patterns**2, axis=1) + 1e-9), *_DEPTHS)
    squares = np.sum((excess - depth[:, None] * patterns) ** 2, axis=1)
    return squares, excess_db.mean() - depth * losses_db.mean(axis=1)

"""Where each cell's beam points according to its readings."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fieldfit.antenna import horizontal_db
from fieldfit.arrays import Floats, floats
from fieldfit.calibration.areas import group_means, group_numbers
from fieldfit.geo import wrap_deg
from fieldfit.network.paths import DEFAULT_BEAMWIDTH_DEG, Network

_DIRECTIONS = np.arange(0, 360, 2.0)
# The smallest patch: fine enough to trace a 65° beam, and wide enough to have shadowing of its own.
_SECTOR_DEG, _RING_DECADES, _PATCH_M = 10.0, 0.2, 150.0
# Three patches for each of the four things fitted: direction, depth, offset and slope.
_LEAST_PATCHES = 12
# Scattering fills in a pattern's nulls, so a real one shows at less than its full depth.
_DEPTHS = (0.3, 1.2)
# The prior σ of a cell's own slope in dB a decade, which stops a slope from standing in for the pattern.
_SLOPE_SPREAD_DB = 8.0


@dataclass(frozen=True)
class MeasuredBeam:
    """A cell's stated and measured pattern, in dB below the beam's peak.

    `stated_rmse_db` and `fitted_rmse_db` are the cell's error over patches of ground, with the beam as
    stated and turned to `fitted_deg`. `gain_db` is their difference in quadrature, and `evidence` the F
    statistic of the turn.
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


def measure_beams(network: Network, paths: pd.DataFrame, excess_db: Floats) -> list[MeasuredBeam]:
    """Each cell's pattern and best-fitting azimuth, from its points that have positions.

    excess_db: each path's measured loss less the tuned formula without its horizontal pattern.
    """
    placed = paths.assign(excess_db=excess_db)[paths["bearing_deg"].notna()]
    return [_beam(network, int(points["cell"].iloc[0]), points) for _, points in placed.groupby("cell")]


def _beam(network: Network, row: int, points: pd.DataFrame) -> MeasuredBeam:
    cell = network.cells.iloc[row]
    width = cell["h_beamwidth_deg"] if pd.notna(cell["h_beamwidth_deg"]) else DEFAULT_BEAMWIDTH_DEG
    pattern = network.patterns.get(cell["pattern"])
    stated = float(cell["azimuth_deg"]) if pd.notna(cell["azimuth_deg"]) and width < 360 else None

    def shape(off_deg: Floats) -> Floats:
        return pattern.horizontal(off_deg) if pattern else horizontal_db(off_deg, width)

    bearing, lg_km, excess = _patches(points)
    sectors = group_numbers(points["bearing_deg"] // _SECTOR_DEG)
    by_sector = group_means(sectors, points["excess_db"])
    bearings = group_means(sectors, points["bearing_deg"])
    peak_db, turn = float(np.quantile(by_sector, 0.1)), [0.0] * 4
    fitted_deg = None
    if stated is not None and len(bearing) >= _LEAST_PATCHES:
        losses = shape(bearing - np.append(_DIRECTIONS, stated)[:, None])
        squares, offsets = _misfit(losses, lg_km, excess)
        # A direction in which nothing was measured cannot be told from a gentle trend.
        seen = np.abs(wrap_deg(bearing - _DIRECTIONS[:, None])).min(axis=1) <= width / 2
        best = int(np.argmin(np.where(seen, squares[:-1], np.inf)))
        fall = max(squares[-1] - squares[best], 0.0)
        fitted_deg = float(_DIRECTIONS[best])
        evidence = float(fall / max(squares[best] / (len(bearing) - 4), 1.0))
        turn = [evidence, *np.sqrt(floats([fall, squares[-1], squares[best]]) / len(bearing)).tolist()]
        peak_db = float(offsets[best])
    stated_db = () if stated is None else tuple(shape(np.arange(0, 360, 5.0) - stated).tolist())
    measured = (tuple(bearings.tolist()), tuple((by_sector - peak_db).tolist()))
    return MeasuredBeam(
        str(cell["cell_id"]), int(points["site"].iloc[0]), stated, stated_db, *measured, fitted_deg, *turn
    )


def _patches(points: pd.DataFrame) -> tuple[Floats, Floats, Floats]:
    """Means over patches of bearing and distance, each wide enough to have shadowing of its own."""
    lg_km, bearing = floats(points["lg_km"]), floats(points["bearing_deg"])
    ring = np.maximum(lg_km, np.log10(_PATCH_M / 1000)) // _RING_DECADES
    sector_deg = np.clip(np.degrees(_PATCH_M / 1000 / 10 ** ((ring + 0.5) * _RING_DECADES)), _SECTOR_DEG, 30)
    groups = group_numbers(ring, bearing // sector_deg)
    return group_means(groups, bearing), group_means(groups, lg_km), group_means(groups, points["excess_db"])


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

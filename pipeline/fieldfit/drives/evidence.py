"""What one cell's readings say about where its mast stands and where it points.

The level is modelled as  a − slope · lg ρ + swing · (d / ρ) · cos(bearing − azimuth),  with ρ² = d² + h².
The offset, slope, swing and scatter are integrated out in closed form, as in Bayesian linear regression
(Gelman et al., Bayesian Data Analysis, ch. 14), which leaves a likelihood for each position and azimuth.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fieldfit.arrays import Floats, Ints

# Single precision halves the time, and the sums run over a hundred terms at most.
Singles = NDArray[np.float32]

AZIMUTHS_RAD = np.radians(np.arange(0, 360, 15))
# Each azimuth as a unit vector, and last an antenna with no direction.
_EAST, _NORTH = (np.append(part(AZIMUTHS_RAD), 0).astype(np.float32) for part in (np.sin, np.cos))
# h above. Nearer than this the receiver is under the beam, and the level stops rising.
UNDER_BEAM_M = 80.0
# Prior means and standard deviations. A log holds a cell mostly where it is strong, which flattens both the
# slope (dB a decade) and the swing (half the front-to-back ratio, dB).
_SLOPE_DB, _SLOPE_SD_DB = 20.0, 8.0
_SWING_DB, _SWING_SD_DB = 8.0, 3.0
# The scatter expected of averaged levels, and as how many places that expectation counts.
_SCATTER_DB, _PRIOR_PLACES = 5.0, 4
# A sector is heard mostly in front of it: the concentration of a von Mises prior on the readings' bearing.
_FACING = 3.0
_OMNI_SHARE = 0.2
# The prior of each azimuth, scaled by the mean of the facing term for readings half spread round the mast.
_LOG_PRIOR = np.log(
    np.append(
        np.full(len(AZIMUTHS_RAD), (1 - _OMNI_SHARE) / len(AZIMUTHS_RAD) / np.i0(_FACING / 2)), _OMNI_SHARE
    )
).astype(np.float32)
# Shadowing is nearly independent between squares this wide. Hills and districts shade whole sets of them
# alike, so no survey counts for more than so many.
_INDEPENDENT_M, _MOST_PLACES = 120.0, 55.0
# Readings beyond so many median distances are strays or overshoot, and fade out.
_STRAY_SPREADS = 3.0
_LEAST_SPREAD_M, _MOST_PATCHES = 50.0, 100
# Timing advance reads long, by reflections and by cables; the mean and spread of that, and a range's scatter.
_RANGE_EXCESS_M, _RANGE_EXCESS_SD_M, _RANGE_SCATTER_M = 20.0, 60.0, 60.0


@dataclass(frozen=True)
class Patches:
    """Values averaged over patches of ground. The weights sum to 1, and count as `places` independent ones."""

    x_m: Singles
    y_m: Singles
    value: Singles
    weight: Singles
    places: float


@dataclass(frozen=True)
class Footprint:
    """Where a cell is heard: the centre of its strong readings, and their median distance from it."""

    x_m: float
    y_m: float
    spread_m: float

    @classmethod
    def of(cls, x_m: Floats, y_m: Floats, level_db: Floats) -> "Footprint":
        x, y = geometric_median(x_m, y_m, 10 ** ((level_db - level_db.max()) / 20), 20.0)
        return cls(x, y, max(float(np.median(np.hypot(x_m - x, y_m - y))), _LEAST_SPREAD_M))

    def patches(self, x_m: Floats, y_m: Floats, value: Floats) -> Patches:
        """Points merged into patches that are small near the centre, where the level changes fastest."""
        east, north = x_m - self.x_m, y_m - self.y_m
        out = np.maximum(np.hypot(east, north) / self.spread_m, 1e-9)
        weight = 1 / (1 + (out / _STRAY_SPREADS) ** 4)
        square = _squares(east, north, _INDEPENDENT_M)
        places = float((weight / np.bincount(square)[square]).sum())
        shrink, side_m = np.arcsinh(out) / out, self.spread_m / 5
        while (patch := _squares(east * shrink, north * shrink, side_m)).max() >= _MOST_PATCHES:
            side_m *= 1.25
        total = np.bincount(patch, weight)
        x, y, mean = ((np.bincount(patch, weight * v) / total).astype(np.float32) for v in (x_m, y_m, value))
        share = (total / total.sum()).astype(np.float32)
        return Patches(x, y, mean, share, places / (1 + places / _MOST_PLACES))


def geometric_median(x_m: Floats, y_m: Floats, weight: Floats, blur_m: float) -> tuple[float, float]:
    """The place with the least weighted distance to the others, by Weiszfeld's iteration."""
    pull = weight
    for _ in range(9):
        x, y = pull @ x_m / pull.sum(), pull @ y_m / pull.sum()
        pull = weight / np.sqrt((x_m - x) ** 2 + (y_m - y) ** 2 + blur_m**2)
    return float(x), float(y)


def _squares(x_m: Floats, y_m: Floats, side_m: float) -> Ints:
    return np.unique(np.floor(x_m / side_m) * 2**26 + np.floor(y_m / side_m), return_inverse=True)[1]


def level_evidence(levels: Patches, x_m: Singles, y_m: Singles) -> tuple[Singles, Singles]:
    """For each trial mast: the log likelihood of each azimuth (the last is omni), and the mean of ln ρ."""
    east, north = levels.x_m - x_m[:, None], levels.y_m - y_m[:, None]
    rho = np.sqrt(east * east + north * north + np.float32(UNDER_BEAM_M**2))
    terms = np.stack([-np.log10(rho), east / rho, north / rho], axis=1)
    level, places = levels.value - levels.weight @ levels.value, levels.places
    mean = terms @ levels.weight
    terms -= mean[:, :, None]
    weighted = terms * levels.weight
    among, with_level = weighted @ terms.transpose(0, 2, 1), weighted @ level

    def along(pair: Singles) -> Singles:
        return pair[:, 1, None] * _EAST + pair[:, 2, None] * _NORTH

    # Covariances of the distance term (d), the pattern term (p) and the level (y), by trial and azimuth.
    dd, dp, pp = among[:, :1, 0], along(among[:, 0]), along(among[:, 1]) * _EAST + along(among[:, 2]) * _NORTH
    dy, py = with_level[:, :1], along(with_level)
    # The same for what the prior means leave (r), and then what a ridge regression leaves of that.
    dr, pr = dy - _SLOPE_DB * dd - _SWING_DB * dp, py - _SLOPE_DB * dp - _SWING_DB * pp
    left = levels.weight @ level**2 - _SLOPE_DB * (dy + dr) - _SWING_DB * (py + pr)
    dd, pp = (v + (_SCATTER_DB / sd) ** 2 / places for v, sd in ((dd, _SLOPE_SD_DB), (pp, _SWING_SD_DB)))
    determinant = dd * pp - dp * dp
    left -= (dr * dr * pp - 2 * dr * pr * dp + pr * pr * dd) / determinant
    fit = _unknown_scatter(np.maximum(left, 0), places, _SCATTER_DB) - np.log(determinant) / 2
    return fit + _FACING * along(mean) + _LOG_PRIOR, -mean[:, 0] * np.float32(np.log(10))


def range_evidence(ranges: Patches, x_m: Singles, y_m: Singles) -> Singles:
    """The log likelihood of each trial mast, from the distances that timing advance gives."""
    excess = ranges.value - np.hypot(ranges.x_m - x_m[:, None], ranges.y_m - y_m[:, None])
    mean = excess @ ranges.weight
    variance = (excess - mean[:, None]) ** 2 @ ranges.weight
    mean_variance = _RANGE_EXCESS_SD_M**2 + (variance + _RANGE_SCATTER_M**2) / ranges.places
    # Student's t with 3 degrees of freedom: a repeater or a long fibre adds hundreds of metres to every range.
    common = -2 * np.log1p((mean - _RANGE_EXCESS_M) ** 2 / mean_variance / 3) - np.log(mean_variance) / 2
    return np.asarray(common + _unknown_scatter(variance, ranges.places, _RANGE_SCATTER_M), np.float32)


def _unknown_scatter(variance: Singles, places: float, expected: float) -> Singles:
    log_squares = np.log(_PRIOR_PLACES * expected**2 + places * variance)
    return np.asarray(-(places + _PRIOR_PLACES - 1) / 2 * log_squares, np.float32)

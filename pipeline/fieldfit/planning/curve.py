"""Loss against distance for a new site, and the distance at which it uses up a budget."""

import math
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from fieldfit.arrays import Floats, floats
from fieldfit.propagation.free_space import friis_db

# A range is sought between these, which lie far outside any real cell.
NEAREST_KM, FARTHEST_KM = 1e-3, 1e5
_SCAN_KM = np.geomspace(NEAREST_KM, FARTHEST_KM, 401)
# The radio horizon is this many km times √(height in m), over an Earth of 4/3 its true radius.
_HORIZON_KM = 4.12
# Line-of-sight formulas dip a little under free space by design, so less than this is not flagged.
_UNDER_FREE_SPACE_DB = 1.0


class Curve(Protocol):
    """Median loss in a site's main beam. Frequency and heights default to the curve's own."""

    @property
    def label(self) -> str: ...

    @property
    def freq_mhz(self) -> float: ...

    @property
    def tx_height_m(self) -> float: ...

    @property
    def rx_height_m(self) -> float: ...

    @property
    def sigma_db(self) -> float | None:
        """The spread of real loss about the curve, where it is known."""

    @property
    def measured_km(self) -> tuple[float, float] | None:
        """The distances that the curve was tuned on; None for a standard model."""

    @property
    def absolute(self) -> bool:
        """False where the tuning absorbed an unknown power, so that the loss is no true path loss."""

    def loss_db(
        self,
        distance_km: ArrayLike,
        freq_mhz: float | None = None,
        tx_height_m: float | None = None,
        rx_height_m: float | None = None,
    ) -> Floats:
        """The median loss in dB.

        Parameters
        ----------
        distance_km : distance from the site, km
        freq_mhz : frequency, MHz
        tx_height_m, rx_height_m : the antennas' heights above the ground, m
        """

    def warnings(
        self, distance_km: float, freq_mhz: float | None = None, tx_height_m: float | None = None
    ) -> list[str]:
        """One sentence for each way in which this use leaves what the curve is known to hold for."""


@runtime_checkable
class Judged(Protocol):
    """A curve that a calibration has passed or failed. A standard model is neither."""

    @property
    def passed(self) -> bool | None:
        """None where there is no verdict."""

    @property
    def verdict_warnings(self) -> tuple[str, ...]:
        """The reasons for a fail, as every result repeats them."""


def verdict_of(curve: Curve) -> tuple[bool | None, tuple[str, ...]]:
    """Whether the curve passed, and the warnings that go with that."""
    return (curve.passed, curve.verdict_warnings) if isinstance(curve, Judged) else (None, ())


def reach_km(curve: Curve, loss_db: float, tx_height_m: float | None = None) -> float:
    """The distance at which the loss first passes `loss_db`: 0 if it always does, infinity if never."""
    from scipy.optimize import brentq

    def excess_db(distance_km: ArrayLike) -> Floats:
        return floats(curve.loss_db(floats(distance_km), tx_height_m=tx_height_m)) - loss_db

    # A scan comes first because a tuned curve need not rise everywhere.
    over = excess_db(_SCAN_KM) > 0
    if over.all():
        return 0.0
    rising = np.flatnonzero(~over[:-1] & over[1:])
    if not rising.size:
        return math.inf
    near, far = _SCAN_KM[rising[0] : rising[0] + 2]
    return float(brentq(lambda km: excess_db([km])[0], near, far, xtol=1e-15, rtol=1e-13))


def slope_db_per_decade(curve: Curve, radius_km: float, tx_height_m: float | None = None) -> float:
    """The slope over the outer half of a cell's radius, which holds three quarters of its area."""
    inner, edge = floats(curve.loss_db(floats([radius_km / 2, radius_km]), tx_height_m=tx_height_m))
    return float(edge - inner) / math.log10(2)


def range_flags(curve: Curve, range_km: float, tx_height_m: float | None = None) -> list[str]:
    """Why a range should not be taken at face value."""
    flags = list(curve.warnings(range_km, tx_height_m=tx_height_m))
    horizon_km = _HORIZON_KM * (math.sqrt(tx_height_m or curve.tx_height_m) + math.sqrt(curve.rx_height_m))
    if range_km > horizon_km:
        flags.append(f"{range_km:,.1f} km is beyond the radio horizon of these heights ({horizon_km:.1f} km)")
    gain_db = (
        friis_db(curve.freq_mhz, 1000 * range_km) - curve.loss_db([range_km], tx_height_m=tx_height_m)[0]
    )
    if gain_db > _UNDER_FREE_SPACE_DB:
        flags.append(f"at this range the model gives {gain_db:.1f} dB less loss than free space")
    return flags


def standing_flags(curve: Curve) -> list[str]:
    """The flags that hold at any distance, such as its verdict and those on frequency and height."""
    first, *others = (curve.warnings(distance_km) for distance_km in np.geomspace(0.01, 100, 41).tolist())
    return [*verdict_of(curve)[1], *(flag for flag in first if all(flag in flags for flags in others))]


def distance_flags(curve: Curve, what: str, distance_km: float) -> list[str]:
    """The other flags, each saying which distance it is about."""
    flags = range_flags(curve, distance_km)
    standing = standing_flags(curve) if flags else []
    # A flag that begins with the distance needs only its name.
    return [
        f"{what} of {flag}" if flag[0].isdigit() else f"{what} of {distance_km:,.3f} km: {flag}"
        for flag in flags
        if flag not in standing
    ]

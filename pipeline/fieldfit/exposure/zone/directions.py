"""How far a system's zone reaches beside, behind, above and below it, relative to its front."""

import math
from dataclasses import dataclass

import numpy as np

from fieldfit import antenna
from fieldfit.antenna import Pattern
from fieldfit.arrays import Floats
from fieldfit.exposure.zone.site import System
from fieldfit.geo import wrap_deg
from fieldfit.units import wavelength_m

ANGLES_DEG = np.linspace(-180, 180, 3601)
DIRECTIONS = ("side", "back", "top", "bottom")


@dataclass(frozen=True)
class Spread:
    """Field relative to the main beam's, from 0 to 1. The cuts, where known, are at `ANGLES_DEG`."""

    factors: dict[str, float]
    tilt_deg: float
    horizontal: Floats | None
    vertical: Floats | None
    assumptions: tuple[str, ...]


def spread_of(system: System, pattern: Pattern | None, site_tilt_deg: float | None) -> Spread:
    """A stated attenuation wins over a pattern, and a pattern over beamwidths. Unknown means none."""
    electrical_deg = pattern.electrical_tilt_deg if pattern else 0.0
    tilt_deg = next(tilt for tilt in (system.tilt_deg, site_tilt_deg, electrical_deg) if tilt is not None)
    horizontal, vertical = _cuts(system, pattern, tilt_deg, tilt_deg - electrical_deg)
    factors = _across(horizontal) | _upright(vertical)
    for direction in DIRECTIONS:
        if (attenuation_db := getattr(system, f"{direction}_db")) is not None:
            factors[direction] = 10 ** (-attenuation_db / 20)
    assumed = []
    if missing := [name for name in ("side", "back") if name not in factors]:
        assumed.append(
            f"no horizontal pattern is given, so {_listed(missing)} taken to be as far as the front"
        )
    if missing := [name for name in ("top", "bottom") if name not in factors]:
        # A column of dipoles radiates little along its own axis; of a small antenna nothing is known.
        is_column = (system.antenna_length_m or 0) >= 2 * wavelength_m(system.freq_mhz)
        down_db = antenna.SIDE_LOBE_DB if is_column else 0
        factors |= dict.fromkeys(missing, 10 ** (-down_db / 20))
        level = f"{down_db:g} dB below the main beam" if down_db else "as far as the front"
        assumed.append(f"no vertical pattern is given, so {_listed(missing)} taken to be {level}")
    return Spread(dict.fromkeys(DIRECTIONS, 1.0) | factors, tilt_deg, horizontal, vertical, tuple(assumed))


def _listed(directions: list[str]) -> str:
    return " and ".join(directions) + (" are" if len(directions) > 1 else " is")


def _cuts(
    system: System, pattern: Pattern | None, tilt_deg: float, mechanical_deg: float
) -> tuple[Floats | None, Floats | None]:
    if pattern:
        cuts = pattern.horizontal(ANGLES_DEG), pattern.vertical(ANGLES_DEG - mechanical_deg)
        return _field(cuts[0]), _field(cuts[1])
    horizontal = vertical = None
    if system.h_beamwidth_deg == 360:
        horizontal = np.ones_like(ANGLES_DEG)
    elif system.h_beamwidth_deg:
        horizontal = _field(antenna.horizontal_db(ANGLES_DEG, system.h_beamwidth_deg))
    if system.v_beamwidth_deg:
        vertical = _field(antenna.vertical_db(wrap_deg(ANGLES_DEG - tilt_deg), system.v_beamwidth_deg))
    return horizontal, vertical


def _field(attenuation_db: Floats) -> Floats:
    # A cut that misses the peak is raised to it, which can only widen the zone.
    return 10 ** (-(attenuation_db - attenuation_db.min()) / 20)


def _across(cut: Floats | None) -> dict[str, float]:
    """The strongest field from 45° to 135° and from 135° on, or the lobe's own extent if that is more."""
    if cut is None:
        return {}
    off, radians = np.abs(ANGLES_DEG), np.radians(ANGLES_DEG)
    side = max(cut[(off >= 45) & (off <= 135)].max(), np.abs(cut * np.sin(radians)).max())
    return {"side": float(side), "back": float(max(cut[off >= 135].max(), (-cut * np.cos(radians)).max()))}


def _upright(cut: Floats | None) -> dict[str, float]:
    """The highest and lowest reach of any lobe, the tilted main lobe among them."""
    if cut is None:
        return {}
    depth = cut * np.sin(ANGLES_DEG * math.pi / 180)
    return {"top": float(-depth.min()), "bottom": float(depth.max())}

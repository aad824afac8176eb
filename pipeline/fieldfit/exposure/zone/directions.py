"""How far a system's zone reaches beside, behind, above and below it, relative to its front."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fieldfit import antenna
from fieldfit.antenna import Pattern
from fieldfit.arrays import Floats
from fieldfit.exposure.zone.site import System
from fieldfit.geo import wrap_deg
from fieldfit.units import wavelength_m

ANGLES_DEG = np.linspace(-180, 180, 3601)
DIRECTIONS = ("side", "back", "top", "bottom")
# A column L long has a beam this many degrees times λ/L wide: 50.8 if fed evenly, and real ones are tapered.
_BEAM_DEG_AT_ONE_WAVELENGTH = 55.0
# Gain is about 41,253 square degrees over the product of the beamwidths (Kraus). Sectors are seldom under
# 60° wide, and with less gain than this an antenna need not be a column at all.
_SPHERE_DEG2, _NARROWEST_SECTOR_DEG, _LEAST_COLUMN_DBI = 41_253.0, 60.0, 10.0
# An antenna whose back is within 3 dB of its front counts as omnidirectional.
_OMNI_FACTOR = 10 ** (-3 / 20)
# The most downtilt that an ordinary sector has.
MOST_TILT_DEG = 12.0
# A pattern measured further than this share from the system's frequency is another band's.
_SAME_BAND = 0.15


@dataclass(frozen=True)
class Spread:
    """Field relative to the main beam's, from 0 to 1. The cuts, where known, are at `ANGLES_DEG`.

    `depth` is how far down the beam reaches whatever is stated for straight down, and `omni` whether the
    antenna is known to radiate all round.
    """

    factors: dict[str, float]
    tilt_deg: float
    horizontal: Floats | None
    vertical: Floats | None
    assumptions: tuple[str, ...]
    depth: float
    omni: bool


def spread_of(
    system: System, pattern: Pattern | None, site_tilt_deg: float | None, gain_dbi: float | None = None
) -> Spread:
    """A stated attenuation wins over a pattern, and a pattern over beamwidths. Unknown means the worst."""
    electrical_deg = pattern.electrical_tilt_deg if pattern else None
    tilts = [tilt for tilt in (system.tilt_deg, site_tilt_deg, electrical_deg) if tilt is not None]
    tilt_deg = tilts[0] if tilts else 0.0
    horizontal, vertical = _cuts(system, pattern, tilt_deg, tilt_deg - (electrical_deg or 0))
    assumed = list(_pattern_doubts(system, pattern, tilt_deg)) if pattern else []
    if pattern and _is_another_bands(system, pattern):
        plain = spread_of(system, None, tilt_deg, gain_dbi)
        factors = _across(horizontal) | _upright(vertical)
        factors = {name: max(plain.factors[name], factors[name]) for name in DIRECTIONS}
        depth = max(plain.depth, _upright(vertical)["bottom"])
        return replace(plain, factors=factors, depth=depth, assumptions=(*assumed, *plain.assumptions))
    stated = {
        name: 10 ** (-down_db / 20)
        for name in DIRECTIONS
        if (down_db := getattr(system, f"{name}_db")) is not None
    }
    factors = _across(horizontal) | _upright(vertical) | stated
    omni = factors.get("back", 0) >= _OMNI_FACTOR
    if missing := [name for name in ("side", "back") if name not in factors]:
        assumed.append(
            f"no horizontal pattern is given, so {_listed(missing)} taken to be as far as the front"
        )
    if missing := [name for name in ("top", "bottom") if name not in factors]:
        if implied_deg := _column_beam_deg(system):
            vertical = _lobe(tilt_deg, implied_deg)
            factors = _upright(vertical) | factors
            level = f"those of the {implied_deg:.0f}° beam that the antenna's length implies"
        else:
            level = "as far as the front"
        assumed.append(f"no vertical pattern is given, so {_listed(missing)} taken to be {level}")
    depth = _depth(system, pattern, tilts[0] if tilts else MOST_TILT_DEG, gain_dbi)
    if not tilts and depth and factors.get("bottom", 1) < depth:
        assumed.append(f"no tilt_deg is given, so the least safe height allows for {MOST_TILT_DEG:g}°")
    factors = dict.fromkeys(DIRECTIONS, 1.0) | factors
    return Spread(factors, tilt_deg, horizontal, vertical, tuple(assumed), depth, omni)


def _column_beam_deg(system: System) -> float | None:
    """A column of dipoles radiates little along its own axis; of a small antenna nothing is known."""
    wavelengths = (system.antenna_length_m or 0) / float(wavelength_m(system.freq_mhz))
    return _BEAM_DEG_AT_ONE_WAVELENGTH / wavelengths if wavelengths >= 2 else None


def _lobe(tilt_deg: float, beamwidth_deg: float) -> Floats:
    return _field(antenna.vertical_db(wrap_deg(ANGLES_DEG - tilt_deg), beamwidth_deg))


def _depth(system: System, pattern: Pattern | None, tilt_deg: float, gain_dbi: float | None) -> float:
    """How far below the antenna its beam reaches, relative to the front; 0 if nothing tells its width."""
    if pattern:
        # A tilt under the pattern's own may have been meant as the mechanical part, on top of it.
        mechanical_deg = tilt_deg - pattern.electrical_tilt_deg
        turns = (mechanical_deg, max(tilt_deg, 0)) if mechanical_deg < -1 else (mechanical_deg,)
        return max(_upright(_field(pattern.vertical(ANGLES_DEG - turn)))["bottom"] for turn in turns)
    beam_deg = system.v_beamwidth_deg
    if not beam_deg and system.antenna_length_m:
        beam_deg = (
            _BEAM_DEG_AT_ONE_WAVELENGTH * float(wavelength_m(system.freq_mhz)) / system.antenna_length_m
        )
    if not beam_deg and gain_dbi is not None and gain_dbi >= _LEAST_COLUMN_DBI:
        across_deg = min(system.h_beamwidth_deg or _NARROWEST_SECTOR_DEG, _NARROWEST_SECTOR_DEG)
        beam_deg = _SPHERE_DEG2 / across_deg / 10 ** (gain_dbi / 10)
    if not beam_deg:
        return 0.0
    # Side lobes are the bottom's affair, which a stated attenuation may settle.
    lobe = _lobe(tilt_deg, beam_deg)
    return _upright(np.where(lobe > 10 ** (-antenna.SIDE_LOBE_DB / 20) * 1.001, lobe, 0))["bottom"]


def _is_another_bands(system: System, pattern: Pattern) -> bool:
    return bool(pattern.freq_mhz and abs(pattern.freq_mhz / system.freq_mhz - 1) > _SAME_BAND)


def _pattern_doubts(system: System, pattern: Pattern, tilt_deg: float) -> Iterator[str]:
    if _is_another_bands(system, pattern):
        gain = "; check gain_dbi, which is still taken from it" * (system.gain_dbi is None)
        yield (
            f"the pattern is for another band, {pattern.freq_mhz:g} MHz and not {system.freq_mhz:g} MHz, "
            f"so it may widen the zone but not narrow it{gain}"
        )
    elif system.gain_dbi is not None and (pattern.gain_dbi or -math.inf) > system.gain_dbi + 1:
        yield f"gain_dbi is used, but the pattern's {pattern.gain_dbi:.1f} dBi would give a larger zone"
    if tilt_deg < pattern.electrical_tilt_deg - 1:
        yield (
            f"tilt_deg is the total, yet less than the pattern's own {pattern.electrical_tilt_deg:g}°; "
            "the least safe height allows for the two added"
        )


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

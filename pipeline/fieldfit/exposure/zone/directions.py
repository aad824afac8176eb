"""How far a system's zone reaches beside, behind, above and below it, relative to its front.

Whatever is not stated takes its worst ordinary value, so that stating more can only narrow the zone.
"""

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
# A band may use only part of a long housing, so a length alone shows no beam to be narrower than this.
_NARROWEST_IMPLIED_DEG = 15.0
# Gain is about 41,253 square degrees over the product of the beamwidths (Kraus). The narrowest usual
# sector is 33° wide.
_SPHERE_DEG2, _NARROWEST_SECTOR_DEG = 41_253.0, 33.0
# A side lobe may point anywhere. An evenly fed column's strongest is 13 dB down; an antenna with a beam
# wider than this is no column, and radiates much more off it.
_COLUMN_LOBE_DB, _WIDEST_COLUMN_DEG, _SMALL_ANTENNA_LOBE_DB = 13.0, 30.0, 6.0
# A real sector's beam leans to one side, and falls off more slowly than a parabola, by about this much.
_SQUINT_DEG = 5.0
# An antenna whose back is within 3 dB of its front counts as omnidirectional.
_OMNI_FACTOR = 10 ** (-3 / 20)
# The most downtilt that an ordinary sector has.
MOST_TILT_DEG = 12.0
# A pattern measured further than this share from the system's frequency is another band's.
_SAME_BAND = 0.15


@dataclass(frozen=True)
class Spread:
    """Field relative to the main beam's, from 0 to 1. The cuts, where known, are at `ANGLES_DEG`.

    `most_tilt_deg` is the tilt, or the most that it may be if none is stated. `depth` is how far down the
    beam reaches whatever is stated for straight down, and `omni` whether the antenna is known to radiate all round.
    """

    factors: dict[str, float]
    tilt_deg: float
    most_tilt_deg: float
    horizontal: Floats | None
    vertical: Floats | None
    assumptions: tuple[str, ...]
    depth: float
    omni: bool


def spread_of(
    system: System, pattern: Pattern | None, site_tilt_deg: float | None, gain_dbi: float | None = None
) -> Spread:
    """A stated attenuation wins over a pattern, and a pattern over beamwidths. Unknown means the worst."""
    stated_deg = site_tilt_deg if system.tilt_deg is None else system.tilt_deg
    own_deg = pattern.electrical_tilt_deg if pattern else 0.0
    # An unstated tilt is anything from the pattern's own to the most, a degree at a time.
    tilts = (
        [*np.arange(own_deg, MOST_TILT_DEG), max(own_deg, MOST_TILT_DEG)]
        if stated_deg is None
        else [stated_deg]
    )
    known = _spread(system, pattern, [float(tilt) for tilt in tilts], gain_dbi)
    assumed = list(pattern_doubts(system, pattern, tilts[0])) if pattern else []
    if pattern and is_another_bands(system, pattern):
        plain = spread_of(system, None, site_tilt_deg, gain_dbi)
        factors = {name: max(plain.factors[name], known.factors[name]) for name in DIRECTIONS}
        depth = max(plain.depth, known.depth)
        return replace(plain, factors=factors, depth=depth, assumptions=(*assumed, *plain.assumptions))
    if len(tilts) > 1:
        assumed.append(f"no tilt_deg is given, so heights and depths allow for up to {MOST_TILT_DEG:g}°")
    return replace(known, assumptions=(*assumed, *known.assumptions))


def _spread(system: System, pattern: Pattern | None, tilts: list[float], gain_dbi: float | None) -> Spread:
    """The spread at the worst of some tilts, in each direction."""
    horizontal, beam_deg = _horizontal(system, pattern), system.v_beamwidth_deg or _column_beam_deg(system)
    cuts = [_turned(pattern, tilt) for tilt in tilts] if pattern else []
    if beam_deg and not pattern:
        lobe_db = _COLUMN_LOBE_DB if beam_deg <= _WIDEST_COLUMN_DEG else _SMALL_ANTENNA_LOBE_DB
        cuts = [np.maximum(_lobe(tilt, beam_deg), 10 ** (-lobe_db / 20)) for tilt in tilts]
    factors = _across(horizontal) | (_upright(np.max(cuts, axis=0)) if cuts else {})
    stated = {
        name: 10 ** (-down_db / 20)
        for name in DIRECTIONS
        if (down_db := getattr(system, f"{name}_db")) is not None
    }
    factors |= stated
    assumed = []
    if missing := [name for name in ("side", "back") if name not in factors]:
        assumed.append(
            f"no horizontal pattern is given, so {_listed(missing)} taken to be as far as the front"
        )
    missing = [name for name in ("top", "bottom") if name not in stated]
    if missing and not (pattern or system.v_beamwidth_deg):
        level = "as far as the front"
        if beam_deg:
            level = f"those of the {beam_deg:.0f}° beam that the antenna's length implies"
        assumed.append(f"no vertical pattern is given, so {_listed(missing)} taken to be {level}")
    return Spread(
        factors=dict.fromkeys(DIRECTIONS, 1.0) | factors,
        tilt_deg=tilts[0],
        most_tilt_deg=tilts[-1],
        horizontal=horizontal,
        vertical=cuts[0] if cuts else None,
        assumptions=tuple(assumed),
        depth=max(_depth(system, pattern, tilt, gain_dbi) for tilt in tilts),
        omni=factors.get("back", 0) >= _OMNI_FACTOR,
    )


def _column_beam_deg(system: System, least_wavelengths: float = 2) -> float | None:
    """A column of dipoles radiates little along its own axis; of a small antenna nothing is known."""
    wavelengths = (system.antenna_length_m or 0) / float(wavelength_m(system.freq_mhz))
    if wavelengths <= 0 or wavelengths < least_wavelengths:
        return None
    return max(_BEAM_DEG_AT_ONE_WAVELENGTH / wavelengths, _NARROWEST_IMPLIED_DEG)


def _lobe(tilt_deg: float, beamwidth_deg: float) -> Floats:
    """The main lobe alone, down to the level at which the parabola gives way to side lobes."""
    down_db = antenna.vertical_db(wrap_deg(ANGLES_DEG - tilt_deg), beamwidth_deg)
    return np.where(down_db < antenna.SIDE_LOBE_DB, _field(down_db), 0)


def _turned(pattern: Pattern, tilt_deg: float) -> Floats:
    return _field(pattern.vertical(ANGLES_DEG - tilt_deg + pattern.electrical_tilt_deg))


def _depth(system: System, pattern: Pattern | None, tilt_deg: float, gain_dbi: float | None) -> float:
    """How far below the antenna its beam reaches, relative to the front; 0 if nothing tells its width."""
    if pattern:
        # A tilt under the pattern's own may have been meant as the mechanical part, on top of it.
        own_deg = pattern.electrical_tilt_deg
        totals = [tilt_deg, *[own_deg + max(tilt_deg, 0)] * (tilt_deg < own_deg - 1)]
        return max(_upright(_turned(pattern, total))["bottom"] for total in totals)
    beam_deg = system.v_beamwidth_deg or _column_beam_deg(system, 0)
    if not beam_deg and gain_dbi is not None and gain_dbi > 0:
        across_deg = min(system.h_beamwidth_deg or _NARROWEST_SECTOR_DEG, _NARROWEST_SECTOR_DEG)
        beam_deg = max(_SPHERE_DEG2 / across_deg / 10 ** (gain_dbi / 10), _NARROWEST_IMPLIED_DEG)
    # Side lobes are the bottom's affair, which a stated attenuation may settle.
    return _upright(_lobe(tilt_deg, beam_deg))["bottom"] if beam_deg else 0.0


def is_another_bands(system: System, pattern: Pattern) -> bool:
    return bool(pattern.freq_mhz and abs(pattern.freq_mhz / system.freq_mhz - 1) > _SAME_BAND)


def pattern_doubts(system: System, pattern: Pattern, tilt_deg: float) -> Iterator[str]:
    yield from (f"{system.pattern}: {note.removesuffix('.')}" for note in pattern.notes)
    if is_another_bands(system, pattern):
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


def _horizontal(system: System, pattern: Pattern | None) -> Floats | None:
    if pattern:
        return _field(pattern.horizontal(ANGLES_DEG))
    if system.h_beamwidth_deg == 360:
        return np.ones_like(ANGLES_DEG)
    if system.h_beamwidth_deg:
        off_deg = np.maximum(np.abs(ANGLES_DEG) - _SQUINT_DEG, 0)
        return _field(antenna.horizontal_db(off_deg, system.h_beamwidth_deg))
    return None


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


def _upright(cut: Floats) -> dict[str, float]:
    """The highest and lowest reach of any lobe, the tilted main lobe among them."""
    depth = cut * np.sin(np.radians(ANGLES_DEG))
    return {"top": float(-depth.min()), "bottom": float(depth.max())}

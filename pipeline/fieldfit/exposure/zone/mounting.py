"""A system as an antenna in space. Whatever is not stated takes its worst ordinary value, and is named."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fieldfit.antenna import Pattern
from fieldfit.arrays import Floats, floats
from fieldfit.errors import InputError
from fieldfit.exposure.zone import line
from fieldfit.exposure.zone.directions import MOST_TILT_DEG, is_another_bands, pattern_doubts
from fieldfit.exposure.zone.dish import DishSource
from fieldfit.exposure.zone.fields import INDOOR, beam_of
from fieldfit.exposure.zone.line import LineSource
from fieldfit.exposure.zone.site import Site, System
from fieldfit.units import wavelength_m

# The least front-to-back ratio of an ordinary sector panel.
LEAST_FRONT_TO_BACK_DB = 20.0
# The longest ordinary panel; at long waves, a column of eight dipoles is longer.
_LONGEST_PANEL_M, _LONGEST_WAVELENGTHS = 2.7, 8
# An unknown mechanical tilt is tried in steps of this, with the beam widened to fill the gaps.
_TILT_STEP_DEG = 3.0
_NOT_USED = ("side_db", "top_db", "bottom_db")


@dataclass(frozen=True, eq=False)
class Mounted:
    """A system where it stands. `centre_m` is east, north and up, and `tilts_deg` the least and most downtilt.

    With no azimuth it points at every place, and with `any_height` it is level with every place.
    `source` is a dish, or each line of sources that the antenna may be, with its mechanical tilt.
    """

    system: System
    gain_dbi: float
    centre_m: Floats
    length_m: float
    any_height: bool
    tilts_deg: tuple[float, float]
    source: DishSource | tuple[tuple[float, LineSource], ...]
    assumptions: tuple[str, ...]

    def density_w_m2(self, points_m: Floats, summed: bool = False) -> Floats:
        """The mean power density in free space. The rows of `points_m` are east, north and up."""
        east, north, up = points_m - self.centre_m[:, None]
        if self.any_height:
            up = np.zeros_like(up)
        if self.system.azimuth_deg is None:
            ahead, right = np.hypot(east, north), np.zeros_like(up)
        else:
            sine, cosine = _sine_cosine(self.system.azimuth_deg)
            ahead, right = east * sine + north * cosine, east * cosine - north * sine
        if isinstance(self.source, DishSource):
            tilt = np.clip(np.arctan2(-up, ahead), *np.radians(self.tilts_deg)) * (not self.any_height)
            along, above = ahead * np.cos(tilt) - up * np.sin(tilt), ahead * np.sin(tilt) + up * np.cos(tilt)
            return self.source.density_w_m2(along, np.hypot(right, above))
        worst = np.zeros_like(up)
        for tilt_deg, source in self.source:
            sine, cosine = _sine_cosine(tilt_deg)
            along, above = (ahead * cosine - up * sine, ahead * sine + up * cosine) if sine else (ahead, up)
            density = source.summed_w_m2 if summed else source.integrated_w_m2
            found = density(np.sqrt(along**2 + right**2), np.degrees(np.arctan2(right, along)), above)
            worst = np.maximum(worst, found)
        return worst

    @property
    def has_narrow_beam(self) -> bool:
        """Whether it is under 20° wide, seen from above."""
        if isinstance(self.source, DishSource):
            return True
        return any(np.mean(own.horizontal_db <= 3) * 360 < 20 for _, own in self.source)

    def distance_m(self, points_m: Floats) -> Floats:
        """From the upright housing's axis."""
        east, north, up = points_m - self.centre_m[:, None]
        beyond = np.maximum(np.abs(up) - self.length_m / 2, 0) * (not self.any_height)
        return np.sqrt(east**2 + north**2 + beyond**2)


def _sine_cosine(angle_deg: float) -> tuple[float, float]:
    return math.sin(math.radians(angle_deg)), math.cos(math.radians(angle_deg))


def mount(system: System, site: Site, pattern: Pattern | None) -> Mounted:
    """The antenna that a system describes, or an error if none can be so."""
    gain_dbi, said = _gain_dbi(system, site, pattern), []
    wavelength = float(wavelength_m(system.freq_mhz))
    length_m = system.antenna_length_m or _worst_length_m(system, gain_dbi, wavelength)
    if not system.antenna_length_m:
        size = "the least diameter for its gain" if system.dish else "any length up to"
        said.append(f"no antenna_length_m is given, so it is taken to have {size} {length_m:.2f} m")
    height_m = system.centre_height_m
    if height_m is None and site.height_m is not None:
        height_m = site.height_m + length_m / 2
    centre_m = floats([system.east_m or 0, system.north_m or 0, height_m or 0])
    if height_m is None:
        said.append("no centre_height_m is given, so it is taken to be level with every place")
    elif height_m < (system.antenna_length_m or 0) / 2 and site.has_floor_at(*centre_m[:2]):
        raise InputError(
            f"{system.label}: with centre_height_m = {height_m:g}, the antenna reaches under the roof. "
            "Measure heights from the lowest level, or put it outside roof_m"
        )
    source: DishSource | tuple[tuple[float, LineSource], ...]
    if system.dish:
        source, tilts_deg = _dish(system, gain_dbi, length_m, wavelength), _dish_tilts_deg(system, site, said)
    else:
        poses = _poses(system, site, pattern, said)
        tilts_deg = min(m + low for m, low, _ in poses), max(m + high for m, _, high in poses)
        # The pattern of another band may raise the field, but not lower it.
        cuts = [pattern, None] if pattern and is_another_bands(system, pattern) else [pattern]
        source = tuple(
            pair
            for cut in cuts
            for pair in _lines(system, cut, gain_dbi, length_m, None if height_m is None else poses, said)
        )
        said += pattern_doubts(system, pattern, math.inf) if pattern else ()
    said += _doubts(system, site, pattern)
    return Mounted(system, gain_dbi, centre_m, length_m, height_m is None, tilts_deg, source, tuple(said))


def _gain_dbi(system: System, site: Site, pattern: Pattern | None) -> float:
    gain_dbi = pattern.gain_dbi if pattern and system.gain_dbi is None else system.gain_dbi
    if gain_dbi is not None:
        return gain_dbi
    if (method := system.method or site.method) not in INDOOR:
        raise InputError(f"{system.label}: gain_dbi is missing")
    return 10 * math.log10(beam_of(system, method, None).eirp_w / system.total_power_w)


def _worst_length_m(system: System, gain_dbi: float, wavelength: float) -> float:
    """The smallest dish with this gain, or the longest column: even an omni has a gain of 2L/λ."""
    gain = 10 ** (gain_dbi / 10)
    if system.dish:
        return wavelength * math.sqrt(gain) / math.pi
    return min(gain * wavelength / 2, max(_LONGEST_PANEL_M, _LONGEST_WAVELENGTHS * wavelength))


def _dish(system: System, gain_dbi: float, diameter_m: float, wavelength: float) -> DishSource:
    most_dbi = 20 * math.log10(math.pi * diameter_m / wavelength)
    if gain_dbi > most_dbi + 1e-6:
        raise InputError(
            f"{system.label}: a dish {diameter_m:g} m across has at most {most_dbi:.1f} dBi at "
            f"{system.freq_mhz:g} MHz, not {gain_dbi:g}; antenna_length_m is its diameter"
        )
    return DishSource(system.total_power_w, diameter_m, 10 ** ((gain_dbi - most_dbi) / 10), wavelength)


def _dish_tilts_deg(system: System, site: Site, said: list[str]) -> tuple[float, float]:
    own = (system.tilt_deg, system.mechanical_tilt_deg, site.tilt_deg)
    if (tilt_deg := next((tilt for tilt in own if tilt is not None), None)) is not None:
        return tilt_deg, tilt_deg
    said.append(f"no tilt_deg is given, so it may point from straight up to {MOST_TILT_DEG:g}° down")
    return -90.0, MOST_TILT_DEG


def _poses(
    system: System, site: Site, pattern: Pattern | None, said: list[str]
) -> list[tuple[float, float, float]]:
    """Each mechanical tilt that the antenna may have, with the least and most electrical tilt beside it."""
    electrical, mechanical = system.electrical_tilt_deg, system.mechanical_tilt_deg
    total = system.tilt_deg
    # The site's tilt is a default, and must not undo a part that the system states.
    if total is None and site.tilt_deg is not None and site.tilt_deg >= (electrical or mechanical or -90):
        total = site.tilt_deg
    own = pattern.electrical_tilt_deg if pattern else 0.0
    if mechanical is None and _is_omni(system, pattern):
        mechanical = 0.0
    if electrical is None and total is None and pattern:
        electrical = own
    if total is not None and electrical is None and mechanical is not None:
        electrical = total - mechanical
    if total is not None and mechanical is None and electrical is not None:
        mechanical = total - electrical

    if mechanical is not None and electrical is not None:
        poses = [(mechanical, electrical, electrical)]
    elif mechanical is not None:
        said.append(f"no electrical_tilt_deg is given, so it is anything from 0° to {MOST_TILT_DEG:g}°")
        poses = [(mechanical, 0, MOST_TILT_DEG)]
    elif total is not None:
        # A total under the pattern's own tilt may have been meant as the mechanical part, on top of it.
        poses = [(m, total - m, total - m) for m in _steps_deg(0, total - own)[0]]
        poses += [(total, own, own)] * (total < own - 1)
        if len(poses) > 1:
            said.append("tilt_deg does not tell electrical from mechanical tilt, so the worse counts")
    else:
        missing = "tilt" if electrical is None else "mechanical_tilt_deg"
        said.append(f"no {missing} is given, so the total tilt is anything up to {MOST_TILT_DEG:g}°")
        least = electrical or 0
        tilts, gap = _steps_deg(0, max(MOST_TILT_DEG - least, 0))
        poses = [
            (
                m,
                least - gap * (m > 0),
                MOST_TILT_DEG - m if electrical is None else least + gap * (m < tilts[-1]),
            )
            for m in tilts
        ]
    if system.azimuth_deg is None:
        # A place may be behind the antenna, where the housing's tilt lifts the beam, or anywhere between.
        poses += [
            (-m, low, high + 2 * m) if m > 0 else (-m, low + 2 * m, high) for m, low, high in poses if m
        ]
    return poses


def _steps_deg(first_deg: float, last_deg: float) -> tuple[list[float], float]:
    """Tilts from one to the other, and half the gap between two."""
    gaps = math.ceil(abs(last_deg - first_deg) / _TILT_STEP_DEG)
    return np.linspace(first_deg, last_deg, gaps + 1).tolist(), abs(last_deg - first_deg) / max(gaps, 1) / 2


def _lines(
    system: System,
    pattern: Pattern | None,
    gain_dbi: float,
    length_m: float,
    poses: list[tuple[float, float, float]] | None,
    said: list[str],
) -> Iterator[tuple[float, LineSource]]:
    """With no poses, the beam is on every place."""
    horizontal_db = _horizontal_db(system, pattern, said)
    beam_deg = system.v_beamwidth_deg or (_half_power_deg(pattern) if pattern else None)
    if not beam_deg:
        said.append("no v_beamwidth_deg or pattern is given, so the full gain counts above and below it")
    # The strongest source of the longest line bounds every shorter one.
    margin = line.margin(length_m, beam_deg, float(wavelength_m(system.freq_mhz)))
    margin = margin if system.antenna_length_m else math.inf
    is_slant = system.polarisation == "slant"
    for mechanical_deg, *electrical_deg in poses or [(0.0, 0.0, 0.0)]:
        if not (poses and beam_deg):
            vertical_db = np.zeros_like(line.DOWN_DEG)
        elif pattern:
            vertical_db = line.pattern_vertical_db(pattern, *electrical_deg)
        else:
            vertical_db = line.sheet_vertical_db(beam_deg, *electrical_deg)
        yield (
            mechanical_deg,
            LineSource(
                system.total_power_w, gain_dbi, length_m, margin, horizontal_db, vertical_db, is_slant
            ),
        )


def _horizontal_db(system: System, pattern: Pattern | None, said: list[str]) -> Floats:
    back_db = system.back_db if system.front_to_back_db is None else system.front_to_back_db
    if system.azimuth_deg is None:
        if not _is_omni(system, pattern):
            said.append("no azimuth_deg is given, so it may point anywhere")
    elif pattern:
        loss_db = line.pattern_horizontal_db(pattern)
        # Data sheets give the least loss within 30° of the back.
        behind_db = float(loss_db[np.abs(line.AROUND_DEG) >= 150].min())
        return line.capped_db(loss_db, behind_db if back_db is None else back_db)
    elif system.h_beamwidth_deg is None:
        said.append("no h_beamwidth_deg or pattern is given, so the full gain counts all round it")
    elif system.h_beamwidth_deg < 360:
        if back_db is None:
            back_db = LEAST_FRONT_TO_BACK_DB
            said.append(f"no front_to_back_db is given, so it is taken as {back_db:g} dB")
        return line.capped_db(line.sheet_horizontal_db(system.h_beamwidth_deg), back_db)
    return np.zeros_like(line.AROUND_DEG)


def _is_omni(system: System, pattern: Pattern | None) -> bool:
    return bool(np.ptp(pattern.horizontal_db) <= 3) if pattern else system.h_beamwidth_deg == 360


def _half_power_deg(pattern: Pattern) -> float:
    loss_db = pattern.vertical(line.DOWN_DEG)
    return float(np.ptp(line.DOWN_DEG[loss_db <= loss_db.min() + 3]))


def _doubts(system: System, site: Site, pattern: Pattern | None) -> Iterator[str]:
    if None in (system.east_m, system.north_m) and any(own.east_m or own.north_m for own in site.systems):
        yield "east_m or north_m is not given, and is taken as 0; check where it stands on the plan"
    unused = [name for name in _NOT_USED if getattr(system, name) is not None]
    unused += ["pattern"] * bool(system.dish and pattern)
    unused += [name for name in ("elements", "method") if name in system.model_fields_set]
    if unused:
        yield f"{', '.join(unused)} {'have' if len(unused) > 1 else 'has'} no effect on the field round a site"
    if (
        pattern
        and system.electrical_tilt_deg is not None
        and abs(system.electrical_tilt_deg - pattern.electrical_tilt_deg) > 1.5
    ):
        yield f"the pattern is for a tilt of {pattern.electrical_tilt_deg:g}°, and is moved to electrical_tilt_deg"
    if not pattern and (system.v_beamwidth_deg or 0) > 2 * (system.h_beamwidth_deg or math.inf):
        yield "the beam is far taller than it is wide; if the beamwidths are swapped, its sides are too low"
    if system.freq_mhz <= 30:
        yield "at 30 MHz and below, electric and magnetic fields near the antenna must be measured"

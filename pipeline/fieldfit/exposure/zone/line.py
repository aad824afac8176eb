"""The field round a panel or an omni: a line of sources that add as powers.

Each source gives s = P · max(G − H − V, floor) / 4πr², and S = min(M · mean(s), max(s)). The idea of
sub-sources is IEC 62232's, but powers add here, so no element count is needed and there are no nulls.
It was checked against simulated wire antennas, from 0.3 m out. The antenna's frame has its origin at the
middle of the line, which runs upward.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fieldfit.antenna import Pattern
from fieldfit.arrays import Floats, Ints, floats

CHECKED_FROM_M = 0.3
SOURCES_PER_M = 40
# The least gain in any direction, −10 dBi.
_FLOOR = 0.1
# Near the antenna, less of the front-to-back ratio holds than in the far field.
_BACK_ALLOWANCE_DB = 3.0
# A measured cut is filled in with its strongest value within this many whole degrees.
_FILL_DEG = 2
# An evenly fed array's strongest side lobe is 13 dB down.
_SIDE_LOBE_DB = 12.0
# The narrowest beam that one column of dipoles before a reflector has.
_ONE_COLUMN_DEG = 60.0
# Losses are tabulated at these angles: clockwise from the azimuth, and downward from the horizon.
_STEP_DEG = 0.05
AROUND_DEG, DOWN_DEG = np.linspace(-180, 180, 7201), np.linspace(-90, 90, 3601)
# The floor's rise at each of `DOWN_DEG`. Slant dipoles, unlike upright ones, radiate along their column, where
# simulated panels had up to −4.5 dBi. It rises no faster than cos²θ falls, and so adds no peak along the line.
_SLANT_RISE = 10 ** (np.interp(np.abs(DOWN_DEG), [73, 83], [0, 5]) / 10)
_FLOOR_STEP_DB = 0.25
# On the line itself, the field has no finite value.
_NEAREST_M = 1e-3


def sheet_horizontal_db(beamwidth_deg: float) -> Floats:
    """A parabola down to half power, then a straight line, since real panels fall off more slowly.

    A beam narrower than one column's comes from several side by side. They have side lobes, as a column has
    in the vertical, which fall off only as one column does.
    """

    def loss_db(width_deg: float) -> Floats:
        off = np.abs(AROUND_DEG) / width_deg
        return np.where(off <= 0.5, 12 * off**2, 12 * off - 3)

    return np.minimum(loss_db(beamwidth_deg), np.maximum(_SIDE_LOBE_DB, loss_db(_ONE_COLUMN_DEG)))


def sheet_vertical_db(beamwidth_deg: float, least_tilt_deg: float, most_tilt_deg: float) -> Floats:
    """The main lobe at the worst of these tilts, over side lobes 12 dB down that fall off beyond 45°."""
    off_deg = DOWN_DEG - np.clip(DOWN_DEG, least_tilt_deg, most_tilt_deg)
    return np.minimum(
        12 * (off_deg / beamwidth_deg) ** 2, _SIDE_LOBE_DB * np.maximum(1, np.abs(DOWN_DEG) / 45)
    )


def pattern_horizontal_db(pattern: Pattern) -> Floats:
    return _filled_db(pattern.horizontal_db, AROUND_DEG)


def pattern_vertical_db(pattern: Pattern, least_tilt_deg: float, most_tilt_deg: float) -> Floats:
    """The cut's front half, moved from its own tilt to the worst of these."""
    tilts_deg = np.linspace(least_tilt_deg, most_tilt_deg, math.ceil(most_tilt_deg - least_tilt_deg) + 1)
    angles_deg = DOWN_DEG - tilts_deg[:, None] + pattern.electrical_tilt_deg
    return floats(_filled_db(pattern.vertical_db, angles_deg).min(axis=0))


def _filled_db(cut_db: tuple[float, ...], angle_deg: Floats) -> Floats:
    filled = np.min([np.roll(cut_db, shift) for shift in range(-_FILL_DEG, _FILL_DEG + 1)], axis=0)
    # A cut that misses the peak is raised to it.
    return floats(np.interp(angle_deg, np.arange(360), filled - max(filled.min(), 0), period=360))


def capped_db(horizontal_db: Floats, front_to_back_db: float) -> Floats:
    return np.minimum(horizontal_db, max(front_to_back_db - _BACK_ALLOWANCE_DB, 0))


def margin(length_m: float, v_beamwidth_deg: float | None, wavelength_m: float) -> float:
    """M: 2, and more for a band whose beam is too wide for it to fill the housing."""
    return 2 * max(1, length_m * (v_beamwidth_deg or 0) / (60 * wavelength_m))


@dataclass(frozen=True, eq=False)
class LineSource:
    """`horizontal_db` and `vertical_db` are the losses H and V, at `AROUND_DEG` and `DOWN_DEG`."""

    power_w: float
    gain_dbi: float
    length_m: float
    margin: float
    horizontal_db: Floats
    vertical_db: Floats
    is_slant: bool

    @property
    def _floor_rise(self) -> Floats:
        return _SLANT_RISE if self.is_slant else np.ones_like(DOWN_DEG)

    def summed_w_m2(self, off_axis_m: Floats, around_deg: Floats, up_m: Floats) -> Floats:
        """The power density at some points, source by source."""
        count = math.ceil(round(SOURCES_PER_M * self.length_m, 6))
        ahead_dbi = self.gain_dbi - np.interp(around_deg, AROUND_DEG, self.horizontal_db)
        total, most = np.zeros_like(up_m), np.zeros_like(up_m)
        heights_m = ((np.arange(count) + 0.5) / count - 0.5) * self.length_m
        for some_m in np.array_split(heights_m, math.ceil(count / 64)):
            below_m = some_m[:, None] - up_m
            down_deg = np.degrees(np.arctan2(below_m, off_axis_m))
            gain = 10 ** ((ahead_dbi - np.interp(down_deg, DOWN_DEG, self.vertical_db)) / 10)
            each = np.maximum(gain, _FLOOR * np.interp(down_deg, DOWN_DEG, self._floor_rise))
            each /= np.maximum(off_axis_m**2 + below_m**2, _NEAREST_M**2)
            total, most = total + each.sum(axis=0), np.maximum(most, each.max(axis=0))
        return self.power_w / (4 * math.pi) * np.minimum(self.margin * total / count, most)

    def integrated_w_m2(self, off_axis_m: Floats, around_deg: Floats, up_m: Floats) -> Floats:
        """The same for an unbroken line, in a time that does not grow with its length. Tables round upward.

        At a distance ρ from the axis dz/r² = dθ/ρ, so the mean is an integral of the gain over the angles
        to the two ends. The strongest source is at an end, or where gain × cos²θ has a peak between them.
        """
        tables, off_axis_m = self._tables, np.maximum(off_axis_m, _NEAREST_M)
        around = ((around_deg + 180) / _STEP_DEG).astype(np.int64)
        row, squared = tables.row[around], off_axis_m**2
        integrals, at_ends, ranks = [], [], []
        for below_m in (-self.length_m / 2 - up_m, self.length_m / 2 - up_m):
            position = (np.arctan(below_m / off_axis_m) + math.pi / 2) / math.radians(_STEP_DEG)
            cell = position.astype(np.int64)
            at = row + cell
            gain = tables.gain[at]
            integrals.append(tables.integral[at] + gain * (position - cell))
            at_ends.append(gain / (squared + below_m**2))
            ranks.append(tables.rank[cell])
        mean = (integrals[1] - integrals[0]) * (math.radians(_STEP_DEG) / self.length_m) / off_axis_m
        most = np.maximum(np.maximum(*at_ends), tables.peak[ranks[0], ranks[1]] / squared)
        ahead = tables.ahead[around]
        nearest = np.maximum(np.abs(up_m) - self.length_m / 2, 0) ** 2 + squared
        most = np.maximum(ahead * most, _FLOOR / nearest)
        return self.power_w / (4 * math.pi) * np.minimum(self.margin * ahead * mean, most)

    @cached_property
    def _tables(self) -> "_GainTables":
        ahead = _cell_tops(10 ** ((self.gain_dbi - self.horizontal_db) / 10))
        upright = _cell_tops(10 ** (-self.vertical_db / 10))
        rise = _cell_tops(self._floor_rise)
        floor_db = 10 * np.log10(np.maximum(_FLOOR / ahead, (upright / rise).min()))
        steps, row = np.unique(np.ceil(floor_db / _FLOOR_STEP_DB), return_inverse=True)
        gain = np.maximum(upright, rise * 10 ** (steps[:, None] * _FLOOR_STEP_DB / 10))
        nearness = upright * _cell_tops(np.cos(np.radians(DOWN_DEG)) ** 2)
        is_peak = (nearness >= np.roll(nearness, 1)) & (nearness > np.roll(nearness, -1))
        tops = nearness[is_peak]
        between = np.maximum.accumulate(np.triu(np.tile(tops, (len(tops) + 1, 1))), axis=1)
        return _GainTables(
            ahead,
            row * len(upright),
            gain.ravel(),
            (np.cumsum(gain, axis=1) - gain).ravel(),
            np.cumsum(is_peak),
            np.pad(between, ((0, 0), (1, 0))),
        )


@dataclass(frozen=True)
class _GainTables:
    """By cell of `AROUND_DEG`: the gain in the beam, and the row of vertical gains that has the floor there.

    By row and cell of `DOWN_DEG`: the gain relative to the beam's, and its running sum. `rank` counts the
    peaks of gain × cos²θ up to a cell, and `peak` holds the highest between two ranks.
    """

    ahead: Floats
    row: Ints
    gain: Floats
    integral: Floats
    rank: Ints
    peak: Floats


def _cell_tops(values: Floats) -> Floats:
    """The larger of each value and the next."""
    return np.maximum(values, np.append(values[1:], values[-1]))

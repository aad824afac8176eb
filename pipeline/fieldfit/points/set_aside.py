"""Why an accepted reading takes no part in the fit."""

from enum import IntEnum

import numpy as np

from fieldfit.arrays import Bools


class Why(IntEnum):
    USED = 0
    OTHER_TRACE = 1
    SUMMARY = 2
    NO_POSITION = 3
    UNKNOWN_ID = 4
    UNKNOWN_PCI = 5
    NO_CELL_THERE = 6
    SEVERAL_CELLS = 7
    NOTHING_TO_MATCH = 8
    OTHER_FREQUENCY = 9
    OTHER_TECHNOLOGY = 10
    OUTSIDE_CHANNELS = 11
    OUTSIDE_ANTENNA = 12
    NO_SIGNAL = 13
    NOISE = 14
    SWAPPED = 15
    IMPLAUSIBLY_FAR = 16
    TOO_NEAR = 17
    TOO_FAR = 18
    NEAR_FIELD = 19
    TOO_WEAK = 20
    TOO_STRONG = 21
    EXCLUDED_CELL = 22
    EXCLUDED_ROUTE = 23
    OUTSIDE_AREA = 24
    EXCLUDED_AREA = 25
    TOO_EARLY = 26
    TOO_LATE = 27
    OFF_AXIS = 28


REASONS = {
    Why.OTHER_TRACE: "another trace than the one used",
    Why.SUMMARY: "a Total or Others row",
    Why.NO_POSITION: "no position or distance, from the file, a points table or a track",
    Why.UNKNOWN_ID: "unmatched: its cell_id is not in the cell table",
    Why.UNKNOWN_PCI: "unmatched: no cell has its PCI and channel",
    Why.NO_CELL_THERE: "unmatched: no cell is on its frequency or in its band",
    Why.SEVERAL_CELLS: "unmatched: it could be of several cells; give it a cell_id",
    Why.NOTHING_TO_MATCH: "unmatched: it has no cell_id, PCI or frequency",
    Why.OTHER_FREQUENCY: "its frequency is not that of the cell it names",
    Why.OTHER_TECHNOLOGY: "unmatched: the cell that it would be of has another technology",
    Why.OUTSIDE_CHANNELS: "a spectrum bin outside every channel that the sweep covers and resolves",
    Why.OUTSIDE_ANTENNA: "its frequency is outside the antenna table",
    Why.NO_SIGNAL: "a field of zero, which has no level in dB",
    Why.NOISE: "its channel's power is at or below noise_floor_dbm",
    Why.SWAPPED: "latitude and longitude are swapped",
    Why.IMPLAUSIBLY_FAR: "implausibly far from its cell",
    Why.TOO_NEAR: "filter: nearer than min_distance_m",
    Why.TOO_FAR: "filter: beyond max_distance_m",
    Why.NEAR_FIELD: "filter: in the antenna's near field",
    Why.TOO_WEAK: "filter: below min_level_dbm",
    Why.TOO_STRONG: "filter: above max_level_dbm",
    Why.EXCLUDED_CELL: "filter: its cell is in exclude_cells",
    Why.EXCLUDED_ROUTE: "filter: its route is in exclude_routes",
    Why.OUTSIDE_AREA: "filter: outside area",
    Why.EXCLUDED_AREA: "filter: inside exclude_area",
    Why.TOO_EARLY: "filter: before start",
    Why.TOO_LATE: "filter: after end",
    Why.OFF_AXIS: "filter: farther off the beam than max_off_axis_deg",
}
# These follow from how instruments save their data, and are no loss.
ROUTINE = (Why.OTHER_TRACE, Why.SUMMARY, Why.OUTSIDE_CHANNELS)


def set_aside(why: np.ndarray, rows: Bools, reason: Why) -> None:
    """Give a reason to those of the rows that have none yet."""
    why[rows & (why == Why.USED)] = reason

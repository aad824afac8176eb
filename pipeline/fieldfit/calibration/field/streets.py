"""Which way the street runs at a place, judged from the lines that the measured positions form.

A street is a vector (cos 2θ, sin 2θ), θ being its angle from east towards north, so that both ways along it are
alike. Its length runs from 1 on a clear line to 0 at a crossing, in an area that was measured all over, and away
from any line. Lines are carried across gaps by tensor voting (Guy and Medioni 1996).
"""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from fieldfit.arrays import Floats
from fieldfit.calibration.areas import group_means, group_numbers
from fieldfit.calibration.field.places import STREET, on_ground, street_angle

Complex = NDArray[np.complex128]

# Positions are merged in squares, so that a stop or a second cell at one spot counts once.
_SPOT_M, _VOTER_M = 10.0, 20.0
# A line is looked for among the spots within less than the width of a block, and must outweigh this scatter.
_LINE_M, _LINE_SPOTS, _SCATTER_M2 = 35.0, 40, 50.0
# A line that is less clear has no vote. Positions scattered over an area seldom reach this by chance.
_LEAST_CLARITY = 0.8
_VOTERS, _REACH_M = 32, 300.0
# A vote fades along its line, and across it over half a street's width, which widens by 2° for bends.
_ALONG_M, _ACROSS_M, _WIDENING = 60.0, 8.0, 0.04
# Votes of this weight in all give a street half its length.
_DOUBT = 0.3
# Draws the effect of the angle to zero where only a few of the points are on streets.
_FEW_STREETS = 0.05
_AT_ONCE = 20_000


def with_streets(places: Floats) -> Floats:
    """Measured places, with their street's columns filled in."""
    spot = group_numbers(*(on_ground(places) // _SPOT_M).T)
    spots = np.column_stack([group_means(spot, values) for values in on_ground(places).T])
    tree = KDTree(spots, balanced_tree=False)
    lines = np.concatenate([_lines(tree, part) for part in _in_parts(spots)])
    result = places.copy()
    # Rounded as they are saved, so that a saved model has the same voters.
    result[:, STREET] = Streets(spots, lines).at(spots).round(3)[spot]
    return result


def angle_effect_db(places: Floats, shadowing_db: Floats) -> float:
    """The loss that a path gains by running along a street, and loses by crossing it, by least squares."""
    angle = street_angle(places)
    return float(np.mean(angle * shadowing_db) / (np.mean(angle**2) + _FEW_STREETS))


class Streets:
    """The streets that are known at some positions, ready to be carried to others."""

    def __init__(self, xy_m: Floats, streets: Floats) -> None:
        clear = np.hypot(*streets.T) >= _LEAST_CLARITY
        square = group_numbers(*(xy_m[clear] // _VOTER_M).T)
        east, north, cos, sin = (group_means(square, values[clear]) for values in (*xy_m.T, *streets.T))
        self._tree = KDTree(np.c_[east, north], balanced_tree=False)
        # The tree gives a missing neighbour the index after the last, so that index gets a vote of zero.
        self._spots, self._streets = np.append(east + 1j * north, 0), np.append(cos + 1j * sin, 0)
        self._turns = np.exp(-0.5j * np.angle(self._streets))

    def at(self, xy_m: Floats) -> Floats:
        """The street at each position, as two columns."""
        return np.concatenate([self._voted(part) for part in _in_parts(xy_m)])

    def _voted(self, xy_m: Floats) -> Floats:
        voters = self._tree.query(xy_m, _VOTERS, distance_upper_bound=_REACH_M)[1]
        offset = (_complex(xy_m)[:, None] - self._spots[voters]) * self._turns[voters]
        along, streets = np.abs(offset.real), self._streets[voters]
        width = _ACROSS_M + _WIDENING * along
        weight = np.abs(streets) * np.exp(
            -np.minimum(along / _ALONG_M + 0.5 * (offset.imag / width) ** 2, 50)
        )
        return _columns(
            np.sum(weight * streets, axis=1) / (np.sum(weight * np.abs(streets), axis=1) + _DOUBT)
        )


def _lines(tree: KDTree, xy_m: Floats) -> Floats:
    """The principal axis of the spots round each position, as a street."""
    near = tree.query(xy_m, _LINE_SPOTS, distance_upper_bound=_LINE_M)[1]
    found = near < tree.n
    spots = _complex(tree.data[np.where(found, near, 0)]) * found
    offset = (spots - spots.sum(axis=1, keepdims=True) / found.sum(axis=1, keepdims=True)) * found
    return _columns(np.sum(offset**2, axis=1) / (np.sum(np.abs(offset) ** 2, axis=1) + _SCATTER_M2))


def _in_parts(xy_m: Floats) -> list[Floats]:
    return np.array_split(xy_m, len(xy_m) // _AT_ONCE + 1)


def _complex(xy: Floats) -> Complex:
    return xy[..., 0] + 1j * xy[..., 1]


def _columns(values: Complex) -> Floats:
    return np.c_[values.real, values.imag]

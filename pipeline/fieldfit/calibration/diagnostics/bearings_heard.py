"""Which of a site's sectors is logged in which direction.

A log of the serving cell hides most of a beam's shape, because a sibling takes over wherever the beam is weak.
The direction in which each sector is the one logged shows where it points all the same.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats, Ints, floats
from fieldfit.calibration.areas import group_means, group_numbers
from fieldfit.geo import wrap_deg

# Half a usual sector's beamwidth.
_WITHIN_DEG = 32.5
# With fewer patches in a direction, one street decides.
_LEAST_PATCHES = 4


@dataclass(frozen=True)
class BearingsHeard:
    """The patches of ground round a cell's site, and the share of each one's points that are the cell's."""

    bearing_deg: Floats
    share: Floats

    def share_towards(self, direction_deg: Floats) -> Floats:
        """The cell's share in each direction; NaN where the site was hardly measured there."""
        near = np.abs(wrap_deg(self.bearing_deg - direction_deg[:, None])) <= _WITHIN_DEG
        count = near.sum(axis=1)
        return near @ self.share / np.where(count >= _LEAST_PATCHES, count, np.nan)


def bearings_heard(points: pd.DataFrame, carrier: Ints, *patch_keys: Floats) -> dict[int, BearingsHeard]:
    """By the cell's row. Cells are compared with those of the same `carrier`: one frequency on one site."""
    patch = group_numbers(carrier, *patch_keys)
    bearing_deg, total = group_means(patch, points["bearing_deg"]), np.bincount(patch)
    starts = np.searchsorted(group_means(patch, carrier).round(), np.arange(carrier.max() + 2))
    found = {}
    for cell, rows in points.groupby("cell").indices.items():
        first, end = starts[carrier[rows[0]] : carrier[rows[0]] + 2]
        own = np.bincount(patch[rows] - first, minlength=end - first)
        found[int(str(cell))] = BearingsHeard(bearing_deg[first:end], floats(own / total[first:end]))
    return found

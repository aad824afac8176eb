"""Choosing between `local` and a simpler candidate, where few held-out areas or sites make the ranking luck."""

import numpy as np
from scipy.special import stdtrit

from fieldfit.arrays import Floats, Ints
from fieldfit.calibration.areas import group_numbers

# One-sided, and strict because the simpler candidate is the best of some thirty.
_CONFIDENCE = 0.99
# A loss in mean square error, of 2.5 % in the RMS error, that simplicity is worth.
_NON_INFERIORITY_MARGIN = 0.05


def is_non_inferior(simple_error_db: Floats, local_error_db: Floats, groups: Ints) -> bool:
    """Whether a simpler candidate, which scored at least as well, should be used and not `local`.

    It should if the held-out points rule out that it is worse by more than the margin: a paired test of
    non-inferiority on the squared errors, in which each of `groups` (areas, or sites) counts once.
    """
    excess = simple_error_db**2 - local_error_db**2
    by_group = np.bincount(group_numbers(groups), excess - excess.mean())
    count = len(by_group)
    standard_error = np.sqrt(np.sum(by_group**2) * count / max(count - 1, 1)) / len(excess)
    worst = excess.mean() + stdtrit(max(count - 1, 1), _CONFIDENCE) * standard_error
    # The last term is for campaigns without noise, where both errors are rounding.
    return bool(worst <= _NON_INFERIORITY_MARGIN * np.mean(local_error_db**2) + 1e-4)

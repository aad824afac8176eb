"""What the readers of spectrum traces share."""

import numpy as np

from fieldfit.arrays import Floats
from fieldfit.readers.batch import Draft


def bin_steps_mhz(freq_mhz: Floats) -> Floats:
    """The width of each bin: the distance to its nearer neighbour, so that a gap or a lost row widens none."""
    known = np.unique(freq_mhz[abs(freq_mhz) < 1e7])
    if len(known) < 2:
        return np.full(len(freq_mhz), np.nan)
    gaps = np.diff(known)
    nearer = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))
    # Frequencies are rounded when written, which makes an even step look uneven.
    usual = np.median(gaps)
    even = abs(gaps - usual) < 0.2 * usual
    nearer[abs(nearer - usual) < 0.2 * usual] = gaps[even].mean() if even.any() else usual
    return np.interp(freq_mhz, known, nearer).round(9)


def by_trace(draft: Draft, sweeps_before: int) -> Draft:
    """The rows of a table of traces, one whole trace after another, each numbered as a sweep."""
    draft = draft.take(np.argsort(draft.columns["sweep"], kind="stable"))
    draft.columns["sweep"] += sweeps_before
    return draft

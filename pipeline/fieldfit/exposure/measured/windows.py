"""Averaging power over time. A limit holds for any window, so the worst one counts."""

import numpy as np

from fieldfit.arrays import Floats, Ints


def worst_windows(
    group: Ints, time_s: Floats, power_sum: Floats, count: Floats, window_s: float, groups: int
) -> tuple[Floats, Floats]:
    """For each group, the highest mean power in any window, and the longest unbroken stretch of readings.

    A gap longer than the window ends a stretch. One shorter than the window is averaged whole. Rows
    without a time are left out, and a group that has only such rows gets NaN.
    """
    worst, longest_s = np.full(groups, np.nan), np.full(groups, np.nan)
    timed = np.flatnonzero(np.isfinite(time_s))
    if not len(timed):
        return worst, longest_s
    order = timed[np.lexsort((time_s[timed], group[timed]))]
    group, time_s = group[order], time_s[order]
    step_s = np.diff(time_s, prepend=time_s[0])
    starts = (np.diff(group, prepend=-1) != 0) | (step_s > window_s)
    # One clock for all stretches, in whole milliseconds, with gaps that no window can bridge.
    window = max(round(window_s * 1000), 1)
    clock = np.cumsum(np.where(starts, 2 * window, np.rint(step_s * 1000)).astype(np.int64))
    stretch = np.cumsum(starts) - 1
    elapsed = clock - clock[starts][stretch]

    # A window ends at a reading, once all readings of that instant are in and it can hold no more.
    following = np.append(
        np.where(starts[1:], 4 * window + elapsed[:-1], elapsed[1:]), np.iinfo(np.int64).max
    )
    ends = np.flatnonzero((following >= window) & (following > elapsed))
    begins = np.searchsorted(clock, clock[ends] - window, side="right")
    means = _sums(power_sum[order], stretch, begins, ends) / _sums(count[order], stretch, begins, ends)
    np.fmax.at(worst, group[ends], means)

    readings = np.bincount(stretch, weights=following > elapsed)
    span_s = np.maximum.reduceat(elapsed, np.flatnonzero(starts)) / 1000
    # N readings at even steps stand for N steps, not for the N − 1 between them.
    np.fmax.at(longest_s, group[starts], span_s * readings / np.maximum(readings - 1, 1))
    return worst, longest_s


def _sums(values: Floats, stretch: Ints, begins: Ints, ends: Ints) -> Floats:
    # Each stretch is scaled to 1 first, or a weak one would vanish in the running sum of strong ones.
    scale = np.maximum(np.bincount(stretch, weights=values), 1e-300)
    running = np.concatenate([[0], np.cumsum(values / scale[stretch])])
    return (running[ends + 1] - running[begins]) * scale[stretch[ends]]


def holds_s(group: Ints, time_s: Floats, window_s: float) -> Floats:
    """How long each reading stands for: until its group's next, or as long as the one before it did."""
    order = np.lexsort((time_s, group))
    step_s = np.where(np.diff(group[order]) == 0, np.diff(time_s[order]), np.nan)
    step_s[step_s > window_s] = np.nan
    after, before = np.append(step_s, np.nan), np.append(np.nan, step_s)
    held_s = np.empty(len(order))
    held_s[order] = np.nan_to_num(np.where(np.isnan(after), before, after), nan=1)
    return np.maximum(held_s, 1e-3)

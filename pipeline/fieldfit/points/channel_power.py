"""Integrating spectra into the power of each cell's channel."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats, Ints, column
from fieldfit.points.matching import NARROWEST_CHANNEL_MHZ, Matcher
from fieldfit.receiver import bin_share, bin_weight

_LEAST_COVERED = 0.95


@dataclass(frozen=True)
class Channels:
    """One entry for each sweep and channel: its first bin, its cell and its power at an isotropic antenna.

    `bins` and `bin_channel` pair every bin that was used with the entry that it went into.
    """

    first_bin: Ints
    cell: Ints
    level_dbm: Floats
    bins: Ints
    bin_channel: Ints


def channel_powers(
    bins: pd.DataFrame, level_dbm: Floats, x_m: Floats, y_m: Floats, cells: Matcher
) -> Channels:
    """Sum each bin's power, weighted by step / resolution bandwidth and by its share of the channel.

    A sweep that names a cell is read for that cell alone; any other for every channel in the cell table.
    """
    freq, step, rbw = (column(bins, name) for name in ("freq_mhz", "step_mhz", "rbw_mhz"))
    sweep, (named_cell, named) = pd.factorize(bins["sweep"])[0], cells.by_id(bins)
    power_mw = 10 ** (level_dbm / 10) * bin_weight(step, rbw)
    resolution = np.fmax(step, rbw)
    found: list[tuple[np.ndarray, ...]] = [(np.empty(0, int),) * 5]
    count = 0
    for centre in np.unique(cells.freq_mhz):
        users = np.flatnonzero(cells.freq_mhz == centre)
        # A carrier narrower than the filter is spread over the filter's width.
        width = np.fmax(np.fmax.reduce([*cells.width_mhz[users], NARROWEST_CHANNEL_MHZ]), resolution)
        share = bin_share(freq, step, centre - width / 2, centre + width / 2)
        gap = np.abs(cells.freq_mhz[cells.freq_mhz != centre] - centre).min(initial=np.inf)
        resolved = resolution <= gap * 1.001
        rows = np.flatnonzero((share > 1e-6) & resolved & (~named | np.isin(named_cell, users)))
        _, first, member = np.unique(sweep[rows], return_index=True, return_inverse=True)
        first = rows[first]
        whole = np.bincount(member, (share * step / width)[rows]) >= _LEAST_COVERED
        cell = np.where(named[first], named_cell[first], cells.nearest(users, x_m[first], y_m[first]))
        with np.errstate(divide="ignore"):
            level = 10 * np.log10(np.bincount(member, (share * power_mw)[rows]))
        entry = count + np.cumsum(whole) - 1
        found.append(
            (first[whole], cell[whole], level[whole], rows[whole[member]], entry[member][whole[member]])
        )
        count += int(whole.sum())
    return Channels(*(np.concatenate(parts) for parts in zip(*found, strict=True)))

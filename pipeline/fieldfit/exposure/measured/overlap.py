"""Counting power once where a point's spectra and bands cover the same frequencies."""

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats
from fieldfit.exposure.measured.grouping import group_numbers
from fieldfit.exposure.measured.merging import BIN

# Two tables may round the edges of one band differently, by up to this share of its width.
_EDGE_SLACK = 0.1
_USED = ["kind", "source", "name", "cell", "technology", "nominal", "sibling", "fmin_mhz", "fmax_mhz"]


def counted_power(signals: pd.DataFrame, power: Floats) -> Floats:
    """The part of each signal's power that no other signal of its point has brought in already.

    Narrow signals count first, and a wider one adds only what it has beyond those inside it. The same
    band from two files thus counts as the larger of the two. Different cells, carriers and labels all add,
    and a decoded signal holds no other.
    """
    counted = power.copy()
    columns = {name: signals[name].to_numpy() for name in _USED}
    for name in ("source", "name", "technology"):
        columns[name] = pd.factorize(signals[name].where(signals[name] != ""))[0]
    columns["is_bin"] = columns.pop("kind") == BIN
    columns["is_cell"] = (columns.pop("cell") != "") | signals["decoded"].to_numpy()
    key = ["point", "component", "operator", "labels", "port", "spectrum"]
    group = group_numbers(signals.assign(spectrum=signals["cell"].where(columns["is_bin"], "")), key)
    for rows in signals.groupby(group).indices.values():
        if len(rows) > 1 and not columns["is_cell"][rows].all():
            counted[rows] = _at_point({name: values[rows] for name, values in columns.items()}, counted[rows])
    return counted


def _at_point(signal: dict[str, np.ndarray], power: Floats) -> Floats:
    low, high, is_bin = signal["fmin_mhz"], signal["fmax_mhz"], signal["is_bin"]
    spectra: list[np.ndarray] = []
    for bins in _spectra(np.flatnonzero(is_bin), low, high):
        known = sum(_within(low[b], high[b], power[b], low[bins], high[bins]) for b in spectra)
        power[bins] = np.maximum(power[bins] - known, 0)
        spectra.append(bins)
    bands = np.flatnonzero(~is_bin)
    bands = bands[np.argsort(high[bands] - low[bands], kind="stable")]
    holds = _holds({name: values[bands] for name, values in signal.items()})
    in_spectra = np.zeros(len(bands))
    for bins in spectra:
        in_spectra += _within(low[bins], high[bins], power[bins], low[bands], high[bands])
    # The spectrum under a band is set against that band once, however many others share its range.
    spent = np.zeros(len(bands))
    same_range = (low[bands] >= low[bands, None]) & (high[bands] <= high[bands, None])
    for index in np.flatnonzero(holds.any(axis=1) | (in_spectra > 0)):
        own = max(power[bands[index]] - power[bands][holds[index]].sum(), 0)
        taken = spent[same_range[index] & ~holds[index]].sum()
        spent[index] = min(own, max(in_spectra[index] - taken, 0))
        power[bands[index]] = own - spent[index]
    return power


def _spectra(bins: np.ndarray, low: Floats, high: Floats) -> list[np.ndarray]:
    """The bins dealt into as few spectra as leaves none overlapping within one; the finest comes first."""
    bins = bins[np.lexsort((high[bins], low[bins]))]
    slack = (high[bins] - low[bins]) * _EDGE_SLACK
    if np.all(low[bins][1:] >= high[bins][:-1] - slack[1:]):
        return [bins] if len(bins) else []
    spectra: list[list[int]] = []
    for index, give in zip(bins, slack, strict=True):
        free = [s for s in spectra if high[s[-1]] - give <= low[index]]
        if free:
            max(free, key=lambda spectrum: high[spectrum[-1]]).append(index)
        else:
            spectra.append([index])
    return sorted(map(np.array, spectra), key=lambda rows: np.median(high[rows] - low[rows]))


def _within(low: Floats, high: Floats, power: Floats, from_mhz: Floats, to_mhz: Floats) -> Floats:
    """The power that one spectrum's rising bins hold between two frequencies."""
    edges = np.maximum.accumulate(np.column_stack([low, high]).ravel())
    after = np.cumsum(power)
    running = np.column_stack([after - power, after]).ravel()
    return np.maximum(np.interp(to_mhz, edges, running) - np.interp(from_mhz, edges, running), 0)


def _holds(band: dict[str, np.ndarray]) -> np.ndarray:
    """Whether the row's band includes the power of the column's, for bands in order of rising width."""

    def same(name: str) -> np.ndarray:
        return band[name][:, None] == band[name]

    def both(flags: np.ndarray) -> np.ndarray:
        return flags[:, None] & flags

    low, high = band["fmin_mhz"], band["fmax_mhz"]
    width = high - low
    inside = (low + width * _EDGE_SLACK >= low[:, None]) & (high - width * _EDGE_SLACK <= high[:, None])
    measured_range = (width > 0) & ~band["nominal"]
    # Two operators or technologies in one range were told apart by decoding, so they add.
    alike = inside & inside.T
    distinct = alike & (both(band["sibling"]) | (both(band["technology"] >= 0) & ~same("technology")))
    by_range = measured_range[:, None] & (measured_range | ~same("source")) & ~distinct
    by_name = same("name") & both(band["name"] >= 0) & ~same("source") & (width > 0)[:, None]
    # An unnamed reading at the very frequency of another file's is that carrier again.
    repeated = both(width == 0) & ~same("source") & ~both(band["name"] >= 0)
    earlier = np.tri(len(low), k=-1, dtype=bool)
    return earlier & inside & ~band["is_cell"][:, None] & (by_range | by_name | repeated)

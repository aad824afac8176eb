"""Counting power once where a point's spectra and bands cover the same frequencies."""

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats
from fieldfit.exposure.measured.grouping import group_numbers
from fieldfit.exposure.measured.merging import BIN

# Two tables may round the edges of one band differently, by up to this share of its width.
_EDGE_SLACK = 0.1
_USED = ["nominal", "sibling", "fmin_mhz", "fmax_mhz", "whole"]


def counted_power(signals: pd.DataFrame, power: Floats, track: str) -> Floats:
    """The part of each signal's power that no other signal of its point has brought in already.

    Narrow signals count first, and a wider one adds only what it has beyond those inside it. The lower bound
    counts once whatever may be the same power, and the upper bound only what must be. A cell holds no other.
    """
    counted, columns = power.copy(), {name: signals[name].to_numpy() for name in _USED}
    sender = signals["operator"] + signals["sender"] + signals["port"] + signals["beam"]
    for name, text in (*signals[["source", "name", "technology"]].items(), ("sender", sender)):
        columns[str(name)] = pd.factorize(text.where(text != ""))[0]
    columns["is_bin"] = (signals["kind"] == BIN).to_numpy()
    columns["is_cell"] = ((signals["cell"] != "") | (signals["control"] != "") | signals["exact"]).to_numpy()
    spectrum = (signals["cell"] + sender).where(columns["is_bin"], "")
    key = signals[["point", "component"]].assign(spectrum=spectrum)
    for rows in signals.groupby(group_numbers(key, list(key.columns))).indices.values():
        if len(rows) > 1 and not columns["is_cell"][rows].all():
            counted[rows] = _at_point(
                {name: own[rows] for name, own in columns.items()}, counted[rows], track
            )
    return counted


def _at_point(signal: dict[str, np.ndarray], power: Floats, track: str) -> Floats:
    low, high, is_bin = signal["fmin_mhz"], signal["fmax_mhz"], signal["is_bin"]
    spectra: list[np.ndarray] = []
    for bins in _spectra(np.flatnonzero(is_bin), low, high):
        known = sum(_within(low[b], high[b], power[b], low[bins], high[bins]) for b in spectra)
        power[bins] = np.maximum(power[bins] - known, 0)
        spectra.append(bins)
    bands = np.flatnonzero(~is_bin)
    bands = bands[
        np.lexsort((~signal["is_cell"][bands], signal["sender"][bands] < 0, high[bands] - low[bands]))
    ]
    holds = _holds({name: values[bands] for name, values in signal.items()}, track)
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


def _holds(band: dict[str, np.ndarray], track: str) -> np.ndarray:
    """Whether the row's band includes the power of the column's, for bands in order of rising width."""

    def same(name: str) -> np.ndarray:
        return band[name][:, None] == band[name]

    def both(flags: np.ndarray) -> np.ndarray:
        return flags[:, None] & flags

    low, high = band["fmin_mhz"], band["fmax_mhz"]
    width = high - low
    inside = (low + width * _EDGE_SLACK >= low[:, None]) & (high - width * _EDGE_SLACK <= high[:, None])
    alike, named = inside & inside.T, both(band["name"] >= 0)
    # Two operators or technologies in one range were told apart by decoding, so they add.
    unlike = both(band["technology"] >= 0) & ~same("technology")
    distinct = alike & (unlike | (both(band["sibling"]) & same("source") & same("sender")))
    within = np.tri(len(low), k=-1, dtype=bool) & inside & ~band["is_cell"][:, None] & ~distinct
    within &= same("sender") | (band["sender"] < 0)[:, None]
    if track == "lower":
        is_band = (width > 0) & ~(band["nominal"] & (high > 2 * low))
        return np.asarray(within & (is_band[:, None] | ~same("source") | (alike & (same("name") | ~named))))
    is_range = (width > 0) & ~band["nominal"]
    # A meter's band holds all that is in it, and so does a wider range that names no technology of its own.
    must = is_range[:, None] & (
        (band["whole"] == 1)[:, None] | (~alike & is_range & (band["technology"] < 0)[:, None])
    )
    must &= ~unlike
    if track == "upper":
        return np.asarray(
            within & must & (~alike | same("name") | both(band["whole"] == 1) | band["is_cell"])
        )
    by_range = is_range[:, None] & (is_range | ~same("source")) & ~(alike & both(band["sibling"]))
    by_name = same("name") & named & ~same("source") & (width > 0)[:, None]
    # An unnamed reading at the very frequency of another file's is that carrier again.
    repeated = both(width == 0) & ~same("source") & ~named
    return np.asarray(
        within & ((must & ~(alike & same("sender"))) | (same("sender") & (by_range | by_name | repeated)))
    )

"""From merged sums to the bounds of each signal at each point: over traces, labels, heights and axes."""

import numpy as np
import pandas as pd

from fieldfit.errors import InputError
from fieldfit.exposure.limits import Limits
from fieldfit.exposure.measured import bounds
from fieldfit.exposure.measured.bounds import MEAN, SUM, WORST, joined
from fieldfit.exposure.measured.grouping import first_rows, group_numbers
from fieldfit.exposure.measured.merging import LABELS, NEARLY, SIGNAL
from fieldfit.exposure.measured.places import NO_SQUARE
from fieldfit.exposure.settings import ExposureSettings

# Any other trace is a mean over time, and comes first. A held maximum overstates the mean, and a minimum
# cannot show compliance.
_RANKS = {"ACT": 1, "MAX": 2, "PEAK": 3}
_MEAN, _ASKED_FOR, _MINIMUM = 0, -1, 9
# The mean may lie this many times under a held maximum of traffic, or under the peaks of pulses.
_OVER_THE_MEAN = {"MAX": 10.0, "PEAK": 1000.0}
# A reading above this is not part of one standing body, so heights are then not averaged.
BODY_HEIGHT_M = 2.0
# The usual average over a body takes readings at 1.1, 1.5 and 1.7 m.
BODY_HEIGHTS = 3
# Heights stand for a body if they span this much of it, and no two neighbours are further apart than that.
_LEAST_SPAN_M, _WIDEST_STEP_M = 0.39, 0.61
# How rows that differ in each kind of label are joined: at least, usually and at most.
_WAYS = {
    "offsets": (MEAN, MEAN, MEAN),
    "repeats": (MEAN, MEAN, WORST),
    "spots": (MEAN, WORST, WORST),
    "labels": (MEAN, SUM, SUM),
}


def one_level_each(sums: pd.DataFrame, settings: ExposureSettings, limits: Limits) -> pd.DataFrame:
    """One row for each point and signal, with its `bounds.POWERS`, its `doubt` and any `gap`."""
    if settings.trace and len(sums) and not (sums["trace"] == settings.trace).any():
        found = ", ".join(sorted(set(sums["trace"]) - {""})) or "none"
        raise InputError(f"no reading has the trace {settings.trace}; the traces are: {found}")
    rows = _over_traces(sums.assign(own=group_numbers(sums, ["point", *SIGNAL])), settings, limits)
    for index, name in enumerate(LABELS):
        if (rows[name] != "").any():
            key, ways = ["own", "axis", "height_m", *LABELS[index + 1 :]], _WAYS[name]
            ways = ways if limits.whole_body or name != "offsets" else (WORST, WORST, WORST)
            rows = joined(rows, key, ways, _asked(rows, name), over_body=name == "offsets")
    return _over_axes(_over_heights(rows, settings, limits))


def _asked(rows: pd.DataFrame, name: str) -> pd.Series:
    """The question about the heading under which a signal's rows differ the most often."""
    pairs = rows[["own", name]].drop_duplicates()
    parts = pairs.assign(part=pairs[name].str.split("; ")).explode("part")
    parts = parts.assign(heading=parts["part"].str.replace("=.*", "", regex=True))
    varied = parts[parts["heading"] != ""].groupby(["own", "heading"])["part"].nunique().sort_values()
    return rows["own"].map({own: bounds.COLUMN.format(heading) for own, heading in varied.index}).fillna("")


def _over_traces(rows: pd.DataFrame, settings: ExposureSettings, limits: Limits) -> pd.DataFrame:
    """The worst mean counts. A log of instants that spans the averaging time is one of the means."""
    rows = rows.assign(gap="", heights=rows["height_m"].notna().astype(int))
    if (rows["trace"] == "").all():
        return rows
    trace, group = rows["trace"], group_numbers(rows, ["own", "axis", "height_m", *LABELS])
    rank = trace.map({t: _MINIMUM if "MIN" in t else _RANKS.get(t, _MEAN) for t in trace.unique()}).astype(
        int
    )
    window_s = NEARLY * limits.averaging_time_s(rows["fmax_mhz"].fillna(0))
    is_log = (rows["count"] > 1) & (rows["end_s"] - rows["time_s"] >= window_s / 2)
    rank = rank.mask((trace == "ACT") & is_log, _MEAN)
    is_mean = rank == _MEAN
    # On a walk, a running average is of the ground behind, which the samples there already cover.
    sampled = (trace == "RMS").groupby(group).transform("any") & (rows["zoom"] != NO_SQUARE)
    rank = rank.mask(sampled & (trace == "AVG"), 1).mask(trace == settings.trace, _ASKED_FOR)
    best = rank == rank.groupby(group).transform("min")
    # One instant says little of the mean, which may be anything up to the held maximum.
    no_mean = ~(is_mean | (rank == _ASKED_FOR)).groupby(group).transform("any")
    short = (is_mean & (rows["averaged_s"] < window_s)).groupby(group).transform("any")
    possible = best | is_mean | (no_mean & (trace == "MAX")) | (short & (trace == "ACT"))
    order = np.lexsort((trace.to_numpy(), -rows["level"], rank))
    # A control signal is steady, so its maximum is its level.
    over = trace.map(_OVER_THE_MEAN).where((rank != _ASKED_FOR) & (rows["control"] == "")).fillna(1)
    rows = rows.assign(over=over, lower=rows["lower"] / over, local_lower=rows["local_lower"] / over)
    chosen = first_rows(rows.iloc[order], group[order])
    highest = rows[["peak", "crest", "carriers", "uncertainty_db"]].assign(
        **{name: rows[name].where(possible) for name in ("upper", "local_upper")},
        **{name: rows[name].where(best) for name in ("local_lower", "local_level")},
    )
    highest = highest.groupby(group).max().reset_index(drop=True)
    gap = np.where(chosen["trace"].str.contains("MIN"), "only a minimum trace", "")
    times = chosen["over"] * bounds.widening(chosen["upper"], highest["upper"])
    return bounds.doubted(chosen.assign(**highest, gap=gap), times, bounds.TRACE)


def _over_heights(rows: pd.DataFrame, settings: ExposureSettings, limits: Limits) -> pd.DataFrame:
    """The mean over a body's heights, or else the worst. Under other labels, they may be other signals."""
    rows = rows.assign(stated=rows["height_m"].notna()).sort_values("height_m", kind="stable")
    if rows["stated"].any():
        own = rows.groupby(group := group_numbers(rows, ["own", "axis", "stated"]))
        steps_m, heights = own["height_m"].diff().groupby(group), own["heights"].transform("sum")
        told = rows["load"].str.contains("stated_factor") | ("height" in settings.average_by)
        spread = (steps_m.transform("sum") >= _LEAST_SPAN_M) & (steps_m.transform("max") <= _WIDEST_STEP_M)
        spread = told | (spread & (heights >= BODY_HEIGHTS))
        one_body = (own["height_m"].transform("max") <= BODY_HEIGHT_M) & (rows["zoom"] == NO_SQUARE)
        usual = np.where(one_body & limits.whole_body, MEAN, WORST)
        labelled = own["labels"].transform("nunique") > 1
        filed = (
            ~spread & (own["source"].transform("nunique") > 1) & (rows["whole"] < 1) & (not settings.repeats)
        )
        most = np.where(labelled | filed, SUM, np.where(spread, usual, WORST))
        of_label = _asked(rows, "labels") if labelled.any() else ""
        question = np.where(labelled, of_label, np.where(filed, bounds.FILES, bounds.HEIGHTS))
        rows = joined(
            rows.assign(heights=heights), ["own", "axis", "stated"], (usual, usual, most), question, True
        )
    rows["heights"] = rows["heights"].groupby(rows["own"]).transform("max")
    return joined(rows.sort_values("own", kind="stable"), ["own", "axis"], (WORST, WORST, WORST), "")


def _over_axes(rows: pd.DataFrame) -> pd.DataFrame:
    """The axes add, and stand against any isotropic reading. Fewer than all of them are incomplete."""
    rows = rows.assign(single=rows["axis"] != "")
    if not rows["single"].any():
        return rows
    names = rows[rows["single"]].groupby("own")["axis"].agg(lambda own: ", ".join(sorted(own)))
    rows = joined(rows, ["own", "single"], (SUM, SUM, SUM), "")
    axes = rows["own"].map(names).where(rows["single"], "")
    whole = (axes.isin(["", "H, V"]) | (axes.str.count(",") >= 2)).groupby(rows["own"]).transform("any")
    rows = rows.assign(gap=rows["gap"].where(whole, "not all axes: only " + axes))
    return joined(rows, ["own"], (WORST, WORST, WORST), "")

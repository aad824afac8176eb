"""From merged sums to one level for each signal at each point: over traces, heights, axes and beams."""

import numpy as np
import pandas as pd

from fieldfit.errors import InputError
from fieldfit.exposure import services
from fieldfit.exposure.limits import Limits
from fieldfit.exposure.measured.grouping import first_rows, group_numbers
from fieldfit.exposure.measured.merging import NEARLY, SIGNAL, level
from fieldfit.exposure.measured.places import NO_SQUARE
from fieldfit.exposure.settings import ExposureSettings

# Any other trace is a mean over time, and comes first. A held maximum overstates the mean, and a minimum
# cannot show compliance.
_RANKS = {"ACT": 1, "MAX": 2, "PEAK": 3}
_MEAN, _ASKED_FOR, _MINIMUM = 0, -1, 9
# A reading above this is not part of one standing body, so heights are then not averaged.
BODY_HEIGHT_M = 2.0
# The usual average over a body takes readings at 1.1, 1.5 and 1.7 m.
BODY_HEIGHTS = 3
# Heights stand for a body if they span this much of it, and no two neighbours are further apart than that.
_LEAST_SPAN_M, _WIDEST_STEP_M = 0.39, 0.61
# `bound` is the level if every doubt goes the worse way. rules.Powers describes the others.
POWERS = ["level", "bound", "local", "peak", "crest"]
_LEAST = ["heights", "averaged_s"]
_MOST = ["carriers", "uncertainty_db"]
_DOUBTS = {
    "stack": "rows with no time or label are separate signals (repeats)",
    "bound": "the worst position or spell, or all files of the same time, count in full",
    "trace": "the highest trace counts, as none is a mean (AVG) over the whole time",
    "height": "the worst height counts, for want of three spread over a body",
    "beam": "the beams are of different cells (pci)",
}


def one_level_each(sums: pd.DataFrame, settings: ExposureSettings, limits: Limits) -> pd.DataFrame:
    """One row for each point and signal, with its `POWERS`, the `doubt` behind its bound, and any `gap`."""
    if settings.trace and len(sums) and not (sums["trace"] == settings.trace).any():
        found = ", ".join(sorted(set(sums["trace"]) - {""})) or "none"
        raise InputError(f"no reading has the trace {settings.trace}; the traces are: {found}")
    mean = level(sums)
    stacked = (sums["stack"] > 0) & (sums["count"] > 1)
    rows = sums.assign(
        signal=group_numbers(sums, ["point", *SIGNAL]),
        level=mean,
        bound=np.fmax(mean, sums["bound"]),
        local=np.fmax(mean, sums["worst_local"]),
        # Rows that may be separate carriers may also add as fields.
        crest_bound=np.fmax(sums["crest"], (sums["stack"] * sums["count"]).where(stacked)),
        doubt=np.where(sums["time_s"].isna() | stacked, _DOUBTS["stack"], _DOUBTS["bound"]),
        decoded=(sums["quantity"] != "") | sums["service"].map(services.is_control_signal).astype(bool),
    )
    return _over_beams(_over_axes(_over_heights(_over_traces(rows, settings, limits), limits)))


def _over_traces(rows: pd.DataFrame, settings: ExposureSettings, limits: Limits) -> pd.DataFrame:
    """The worst mean counts. A log of instants that spans the averaging time is one of the means."""
    trace, group = rows["trace"], group_numbers(rows, ["signal", "axis", "beam", "height_m"])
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
    no_mean = ~is_mean.groupby(group).transform("any")
    short = (is_mean & (rows["averaged_s"] < window_s)).groupby(group).transform("any")
    bounds = best | is_mean | (no_mean & (trace == "MAX")) | (short & (trace == "ACT"))
    order = np.lexsort((trace.to_numpy(), -rows["level"], rank))
    chosen = first_rows(rows.iloc[order], group[order])
    highest = rows[["peak", "crest", "crest_bound", *_MOST]].assign(
        bound=rows["bound"].where(bounds), local=rows["local"].where(best)
    )
    highest = highest.groupby(group).max().reset_index(drop=True)
    doubt = chosen["doubt"].mask(highest["bound"] > chosen["bound"], _DOUBTS["trace"])
    gap = np.where(chosen["trace"].str.contains("MIN"), "only a minimum trace", "")
    return chosen.assign(**highest, doubt=doubt, gap=gap, heights=chosen["height_m"].notna().astype(int))


def _joined(rows: pd.DataFrame, group: np.ndarray, how: str) -> pd.DataFrame:
    """Each group as one row, with the doubt of its most doubtful part and any gap."""
    if group.max(initial=-1) + 1 == len(rows):
        return first_rows(rows, group)
    order = np.argsort((rows["level"] - rows["bound"]).to_numpy(), kind="stable")
    ways = (
        dict.fromkeys([*POWERS, "crest_bound"], how)
        | dict.fromkeys(_LEAST, "min")
        | dict.fromkeys(_MOST, "max")
    )
    totals = rows.groupby(group).agg(ways).reset_index(drop=True)
    by_gap = np.argsort((rows["gap"] == "").to_numpy(), kind="stable")
    gap = first_rows(rows[["gap"]].iloc[by_gap], group[by_gap])["gap"]
    return first_rows(rows.iloc[order], group[order]).assign(**totals, gap=gap)


def _over_heights(rows: pd.DataFrame, limits: Limits) -> pd.DataFrame:
    """The mean over a body's stated heights, or else the worst."""
    group = group_numbers(rows, ["signal", "axis", "beam"])
    joined, stated = _joined(rows, group, "max"), rows["height_m"].notna()
    heights = stated.groupby(group).sum().to_numpy()
    if heights.max(initial=0) < 2 or not limits.whole_body:
        return joined.assign(heights=heights)
    one_body = (rows["height_m"].groupby(group).max() <= BODY_HEIGHT_M).to_numpy()
    one_body = one_body & (joined["zoom"] == NO_SQUARE).to_numpy()
    rising = rows["height_m"].sort_values()
    steps_m = (
        rising.groupby(group[rows.index.get_indexer(rising.index)]).diff().reindex(rows.index).groupby(group)
    )
    spread = ((steps_m.sum() >= _LEAST_SPAN_M) & (steps_m.max() <= _WIDEST_STEP_M)).to_numpy()
    spread = spread & (heights >= BODY_HEIGHTS)
    for name, wanted in (("level", one_body), ("bound", one_body & spread)):
        mean = np.fmax(
            rows[name].where(stated).groupby(group).mean(), rows[name].mask(stated).groupby(group).max()
        )
        joined[name] = np.where(wanted, mean, joined[name])
    doubt = joined["doubt"].mask(one_body & (heights > 1) & ~spread, _DOUBTS["height"])
    return joined.assign(heights=heights, doubt=doubt)


def _over_axes(rows: pd.DataFrame) -> pd.DataFrame:
    """The axes add, and stand against any isotropic reading. Fewer than all of them are incomplete."""
    single = rows["axis"] != ""
    if not single.any():
        return rows
    axes = rows[single]
    group = group_numbers(axes, ["signal", "beam"])
    names = axes["axis"].groupby(group).agg(lambda own: ", ".join(sorted(own))).reset_index(drop=True)
    rows = pd.concat([rows[~single], _joined(axes, group, "sum").assign(axis=names)], ignore_index=True)
    whole = (rows["axis"] == "") | (rows["axis"] == "H, V") | (rows["axis"].str.count(",") >= 2)
    group = group_numbers(rows, ["signal", "beam"])
    gap = rows["gap"].where(whole.groupby(group).transform("any"), "not all axes: only " + rows["axis"])
    return _joined(rows.assign(gap=gap), group, "max")


def _over_beams(rows: pd.DataFrame) -> pd.DataFrame:
    """A cell sweeps its SSB beams in turn and traffic follows the strongest. Any other beams add."""
    group = group_numbers(rows, ["signal"])
    added = _joined(rows, group, "sum")
    if len(added) == len(rows):
        return added
    strongest, swept = _joined(rows, group, "max"), added["decoded"]
    unsure = swept & (added["cell"] == "") & (added["bound"] > strongest["bound"])
    return added.assign(
        **{name: strongest[name].where(swept, added[name]) for name in POWERS if name != "bound"},
        bound=strongest["bound"].where(swept & ~unsure, added["bound"]),
        doubt=added["doubt"].mask(unsure, _DOUBTS["beam"]),
    )

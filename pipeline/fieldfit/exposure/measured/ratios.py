"""From the bounds of each signal to those of each point, under every rule of the limits."""

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats, Ints, column
from fieldfit.exposure import rules
from fieldfit.exposure.limits import Limits
from fieldfit.exposure.measured import bounds
from fieldfit.exposure.measured.grouping import group_numbers
from fieldfit.exposure.measured.merging import ELECTRIC, MAGNETIC
from fieldfit.exposure.measured.overlap import counted_power
from fieldfit.exposure.rules import DEVICE, LOCAL, PEAK, STIMULATION, SUM, Powers, Rules
from fieldfit.exposure.services import OTHERS, TOTAL, spectrum_names

# A total may differ from the sum of its printed parts by this much through rounding alone.
_ROUNDING = 0.02
_FACTORS = {"lower": "least_factor", "level": "factor", "upper": "most_factor"}


def rated(signals: pd.DataFrame, limits: Limits) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The signals that count, with their ratios; and the ratios of each point, by its number."""
    is_total, is_others = signals["service"] == TOTAL, signals["service"] == OTHERS
    # A total with nothing under it is a broadband reading, and all that the point has.
    field = pd.Series(group_numbers(signals, ["point", "component"]), index=signals.index)
    itemised, has_total = field.isin(field[~is_total & ~is_others]), field.isin(field[is_total])
    is_summary = (is_total & itemised) | (is_others & (itemised | has_total))
    summaries, signals = signals[is_summary], signals[~is_summary].reset_index(drop=True)
    point = signals["point"].to_numpy()
    strictest, lenient = _tiered(signals, limits, lenient=False), _tiered(signals, limits, lenient=True)
    found, terms, counted = {}, {}, {}
    for track in bounds.TRACKS:
        levels = lenient if track == "lower" else strictest
        both = levels.terms(powers := _powers(signals, track, limits))
        terms[track], counted[track] = _stronger_field(both, signals), powers.mean
        for rule in both.keys() & {SUM, LOCAL} if track == "upper" else ():
            terms[track][rule] = np.where(signals["fields_add"], both[rule], terms[track][rule])
        by_rule = rules.ratios(terms[track], point, _devices(signals, track, limits))
        found[track] = pd.DataFrame(by_rule, index=np.unique(point))
    lower, usual, upper = found.values()
    # Where both fields were measured, the point's field strength is the electric one.
    shown = (signals["component"] == ELECTRIC) | ~signals["twin"].duplicated(keep=False)
    weight = column(signals, "weight", 1)
    signals = signals.assign(
        full_power=signals["level"] * weight * signals["factor"],
        counted_power=counted["level"],
        shown_power=np.where(shown, counted["level"], 0),
        overlap_times=bounds.widening(counted["lower"], signals["lower"] * weight * signals["least_factor"]),
        limit_times=(lenient.levels_v_m[SUM] / strictest.levels_v_m[SUM]) ** 2,
        limit_v_m=strictest.levels_v_m[SUM],
        **{f"{rule}_limit_v_m": own for rule, own in strictest.levels_v_m.items() if rule != SUM},
        **{f"{rule}_part": own for rule, own in terms["level"].items() if rule != SUM},
        lower_ratio=terms["lower"][SUM],
        ratio=terms["level"][SUM],
        upper_ratio=terms["upper"][SUM],
        burst_ratio=rules.burst_ratio(
            limits,
            signals["fmin_mhz"],
            signals["fmax_mhz"],
            column(signals, "peak") * weight * column(signals, "factor"),
        ),
    )
    rest, most_rest = (
        _unassigned(summaries, signals, t, limits).reindex(usual.index, fill_value=0.0)
        for t in ("level", "upper")
    )
    points = {
        "exposure_ratio": usual.drop(columns=PEAK).max(axis=1),
        "summed_ratio": usual[SUM],
        "unassigned_ratio": rest,
        "peak_ratio": usual[PEAK],
        "upper_ratio": np.maximum(usual.max(axis=1), usual[SUM] + rest),
        "lower_bound_ratio": np.minimum(lower.max(axis=1), usual.max(axis=1)),
        "upper_rules": upper.max(axis=1),
        "upper_sum": upper[SUM],
        "upper_rest": np.maximum(rest, most_rest),
        "devices": (upper[DEVICE] - lower[DEVICE]).clip(0) if DEVICE in upper else 0.0,
        "rule": usual.drop(columns=PEAK).idxmax(axis=1) if len(usual) else SUM,
        "lower_rule": lower.idxmax(axis=1) if len(usual) else SUM,
        "upper_rule": upper.idxmax(axis=1) if len(usual) else SUM,
    }
    return signals, pd.DataFrame(points)


def _tiered(signals: pd.DataFrame, limits: Limits, lenient: bool) -> Rules:
    """The levels for each signal's kind of place. Where that is unknown, the strictest or the most `lenient`."""
    levels = _levels(signals, limits, lenient)
    tiers = [_levels(signals, tier, lenient) for _, tier in limits.tiers]
    for rule in levels if tiers else ():
        each = np.array([own.get(rule, np.full(len(signals), np.inf)) for own in tiers])
        known, unknown = (
            each[signals["tier"], np.arange(len(signals))],
            each.max(axis=0) if lenient else levels[rule],
        )
        levels[rule] = np.where(signals["tier"] >= 0, known, unknown)
    return Rules(levels)


def _levels(signals: pd.DataFrame, limits: Limits, lenient: bool) -> dict[str, Floats]:
    low, high = column(signals, "fmin_mhz"), column(signals, "fmax_mhz")
    # The power of a broadband reading may lie at the top of its range, where the limits are the highest.
    low = np.where(lenient & (high > 2 * low), high, low)
    levels = Rules.of(limits, low, high).levels_v_m
    magnetic = (signals["component"] == MAGNETIC).to_numpy()
    if magnetic.any():
        # A magnetic field that stands alone speaks for a plane wave's electric field too.
        alone = ~signals["twin"].duplicated(keep=False).to_numpy()
        for rule, own in Rules.magnetic(limits, low, high).levels_v_m.items():
            own = np.where(alone, np.minimum(own, levels[rule]), own)
            levels[rule] = np.where(magnetic, own, levels[rule])
    if STIMULATION in levels:
        levels[STIMULATION] = np.where(signals["unknown_range"], np.inf, levels[STIMULATION])
    return levels


def _powers(signals: pd.DataFrame, track: str, limits: Limits) -> Powers:
    """At full load, with overlaps counted once."""
    factor, level = column(signals, _FACTORS[track]) * column(signals, "weight", 1), column(signals, track)
    mean = counted_power(signals, level * factor, track)
    local = (
        counted_power(signals, column(signals, f"local_{track}") * factor, track) if limits.local else mean
    )
    peak = np.maximum(column(signals, "crest" if track == "upper" else "peak"), level) * factor
    return Powers(mean, local, peak, peak * column(signals, "carriers", 1))


def _stronger_field(terms: dict[str, Floats], signals: pd.DataFrame) -> dict[str, Floats]:
    """Of a signal's electric and magnetic field, only the one nearer its limit counts in each rule."""
    twin = signals["twin"].to_numpy()
    if not signals["twin"].duplicated().any():
        return dict(terms)
    kept = {}
    for rule, parts in terms.items():
        order = np.lexsort((-parts, twin))
        kept[rule] = np.zeros(len(parts))
        first = order[np.diff(twin[order], prepend=-1) != 0]
        kept[rule][first] = parts[first]
    return kept


def _devices(signals: pd.DataFrame, track: str, limits: Limits) -> Ints:
    """A stated installation is one, and under a table so is an operator. Else a cell is a device, with all its
    channels. Without one, an operator's part of the spectrum is, and at worst all that it sends.
    """
    if not limits.per_source:
        return np.zeros(len(signals), np.int64)
    stated = signals["sender"].str.extract(r"(?i)(?:installation|anlage)[^=;]*=([^;]*)", expand=False)
    cell = signals["cell"].str.replace(r"(^| )ch \d+", "", regex=True).str.strip()
    centre_mhz = (column(signals, "fmin_mhz") + column(signals, "fmax_mhz")) / 2
    part = cell.mask(cell == "", pd.Series(spectrum_names(centre_mhz), cell.index))
    if limits.name == "table":
        part = part.where((signals["owner"] == "") & (track != "upper"), "")
    elif track == "upper":
        part = cell
    device = stated.fillna(signals["owner"] + "\n" + part)
    # A signal of no known sender may be any one's.
    unknown = (
        (stated.isna() & (signals["owner"] == "") & (part == "")).groupby(signals["point"]).transform("any")
    )
    return pd.factorize(device.mask(unknown & (track == "upper"), ""))[0].astype(np.int64)


def _unassigned(summaries: pd.DataFrame, signals: pd.DataFrame, track: str, limits: Limits) -> pd.Series:
    """By point, the ratio of the power in Total and Others rows that no service within their range claims."""
    if summaries.empty:
        return pd.Series(dtype=float)
    summaries, signals = (
        own.assign(power=own[track] * column(own, "weight", 1)) for own in (summaries, signals)
    )
    key = ["point", "component"]
    used = [*key, "operator", "sender", "fmin_mhz", "fmax_mhz"]
    totals = summaries.loc[summaries["service"] == TOTAL, used].reset_index()
    # A total may hold a decoded signal's whole cell.
    parts = signals.assign(power=signals["power"] * signals["factor"].where(signals["control"] != "", 1))
    pairs = totals.merge(parts[[*used, "power"]], on=key, suffixes=("", "_part"))
    inside = ((pairs["fmin_mhz_part"] + pairs["fmax_mhz_part"]) / 2).between(
        pairs["fmin_mhz"], pairs["fmax_mhz"]
    )
    for name in ("operator", "sender"):
        inside &= (pairs[name] == "") | (pairs[name] == pairs[f"{name}_part"])
    rest = summaries["power"] - pairs[inside].groupby("index")["power"].sum().reindex(
        summaries.index, fill_value=0
    )
    limit_v_m = _tiered(summaries, limits, lenient=False).levels_v_m[SUM]
    ratio = rest.where(rest > _ROUNDING * summaries["power"], 0) / limit_v_m**2
    by_kind = ratio.groupby([summaries[name] for name in (*key, "service")]).sum()
    return by_kind.groupby(level="point").max()

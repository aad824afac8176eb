"""From each signal's level to each point's ratios: as measured, and with every doubt at its worst."""

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats, Ints, column
from fieldfit.exposure import rules
from fieldfit.exposure.limits import Limits
from fieldfit.exposure.measured.colocated import colocated_ratio
from fieldfit.exposure.measured.grouping import group_numbers
from fieldfit.exposure.measured.labels import device_of
from fieldfit.exposure.measured.merging import ELECTRIC, MAGNETIC
from fieldfit.exposure.measured.overlap import counted_power
from fieldfit.exposure.rules import LOCAL, PEAK, STIMULATION, SUM, Powers, Rules
from fieldfit.exposure.services import OTHERS, TOTAL, spectrum_names

# A total may differ from the sum of its printed parts by this much through rounding alone.
_ROUNDING = 0.02
TWO_NAMES = "bands that files name differently are different signals"
ONE_DEVICE = "signals without a cell_id come from one device"


def rated(signals: pd.DataFrame, places: pd.DataFrame, limits: Limits) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The signals that count, with their ratios; and the ratios of each point, by its number."""
    weight = signals["weight"].fillna(1)
    signals = signals.assign(measured_power=signals["level"] * weight, bound_power=signals["bound"] * weight)
    is_total, is_others = signals["service"] == TOTAL, signals["service"] == OTHERS
    # A total with nothing under it is a broadband reading, and all that the point has.
    field = pd.Series(group_numbers(signals, ["point", "component"]), index=signals.index)
    itemised, has_total = field.isin(field[~is_total & ~is_others]), field.isin(field[is_total])
    is_summary = (is_total & itemised) | (is_others & (itemised | has_total))
    summaries, signals = signals[is_summary], signals[~is_summary].reset_index(drop=True)

    levels, (usual, worst) = _rules(signals, limits), _powers(signals, limits)
    terms = _stronger_field(levels.terms(usual), signals)
    point = signals["point"].to_numpy()
    found = pd.DataFrame(rules.ratios(terms, point, _devices(signals, False)), index=np.unique(point))
    both = levels.terms(worst)
    doubted = _stronger_field(both, signals)
    for rule in doubted.keys() & {SUM, LOCAL}:
        doubted[rule] = np.where(signals["fields_add"], both[rule], doubted[rule])
    at_worst = pd.DataFrame(rules.ratios(doubted, point, _devices(signals, True)), index=found.index)
    # Where both fields were measured, the point's field strength is the electric one.
    shown = (signals["component"] == ELECTRIC) | ~signals["twin"].duplicated(keep=False)
    signals = signals.assign(
        full_power=signals["measured_power"] * signals["factor"],
        counted_power=usual.mean,
        renamed=(usual.mean < signals["measured_power"] * signals["factor"]) & (worst.mean > usual.mean),
        shown_power=np.where(shown, usual.mean, 0),
        limit_v_m=levels.levels_v_m[SUM],
        ratio=terms[SUM],
        worst_ratio=doubted[SUM],
        burst_ratio=rules.burst_ratio(limits, signals["fmin_mhz"], signals["fmax_mhz"], usual.peak),
    )
    rest, worst_rest = (
        _unassigned(summaries, signals, name, limits).reindex(found.index, fill_value=0.0)
        for name in ("measured_power", "bound_power")
    )
    nearby = colocated_ratio(places, signals).reindex(found.index, fill_value=0.0)
    worst_rest = worst_rest + nearby
    upper = np.maximum(found.max(axis=1), found[SUM] + rest)
    points = {
        "exposure_ratio": found.drop(columns=PEAK).max(axis=1),
        "summed_ratio": found[SUM],
        "unassigned_ratio": rest,
        "peak_ratio": found[PEAK],
        "upper_ratio": upper,
        "worst_case_ratio": np.maximum(np.maximum(at_worst.max(axis=1), at_worst[SUM] + worst_rest), upper),
        "nearby": nearby,
        "rule": found.idxmax(axis=1) if len(found) else SUM,
        "worst_rule": at_worst.idxmax(axis=1) if len(found) else SUM,
    }
    return signals, pd.DataFrame(points)


def _rules(signals: pd.DataFrame, limits: Limits) -> Rules:
    low, high = column(signals, "fmin_mhz"), column(signals, "fmax_mhz")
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
    return Rules(levels)


def _powers(signals: pd.DataFrame, limits: Limits) -> tuple[Powers, Powers]:
    """At full load, with overlaps counted once: as measured, and at worst."""
    factor = column(signals, "factor") * signals["weight"].fillna(1).to_numpy()
    worse = factor * column(signals, "worst")
    full = column(signals, "level") * factor
    mean = counted_power(signals, full)

    def counted(power: Floats) -> Floats:
        return mean if np.array_equal(power, full) else counted_power(signals, power)

    bound, peak, carriers = column(signals, "bound"), column(signals, "peak"), signals["carriers"].fillna(1)
    local = counted(column(signals, "local") * factor) if limits.local else mean
    most = counted(bound * worse)
    if signals["source"].nunique() > 1 and signals["service"].nunique() > 1:
        # Two files' names for one range may be two operators, as they would be within one file.
        most = counted_power(signals.assign(sibling=signals["service"] != ""), bound * worse)
    crest, most_crest = (column(signals, name) * carriers.to_numpy() for name in ("crest", "crest_bound"))
    most_local = counted(np.maximum(column(signals, "local"), bound) * worse) if limits.local else most
    return (
        Powers(mean, local, peak * factor, crest * factor),
        Powers(most, most_local, np.maximum(peak, bound) * worse, most_crest * worse),
    )


def _stronger_field(terms: dict[str, Floats], signals: pd.DataFrame) -> dict[str, Floats]:
    """Of a signal's electric and magnetic field, only the one nearer its limit counts in each rule."""
    twin = signals["twin"].to_numpy()
    if not signals["twin"].duplicated().any():
        return terms
    kept = {}
    for rule, parts in terms.items():
        order = np.lexsort((-parts, twin))
        kept[rule] = np.zeros(len(parts))
        first = order[np.diff(twin[order], prepend=-1) != 0]
        kept[rule][first] = parts[first]
    return kept


def _devices(signals: pd.DataFrame, at_worst: bool) -> Ints:
    """A cell is a device. Without one, an operator's part of the spectrum is, and at worst all that it sends."""
    cell = signals["cell"].map({name: device_of(name) for name in signals["cell"].unique()})
    part = "" if at_worst else spectrum_names((signals["fmin_mhz"] + signals["fmax_mhz"]).to_numpy() / 2)
    table = pd.DataFrame({"owner": signals["owner"], "cell": cell, "part": part})
    return group_numbers(table.assign(part=table["part"].where(cell == "", "")), list(table.columns))


def _unassigned(summaries: pd.DataFrame, signals: pd.DataFrame, power: str, limits: Limits) -> pd.Series:
    """By point, the ratio of the power in Total and Others rows that no service within their range claims."""
    if summaries.empty:
        return pd.Series(dtype=float)
    key = ["point", "component"]
    used = [*key, "operator", "labels", "fmin_mhz", "fmax_mhz"]
    totals = summaries.loc[summaries["service"] == TOTAL, used].reset_index()
    pairs = totals.merge(signals[[*used, power]], on=key, suffixes=("", "_part"))
    inside = ((pairs["fmin_mhz_part"] + pairs["fmax_mhz_part"]) / 2).between(
        pairs["fmin_mhz"], pairs["fmax_mhz"]
    )
    for name in ("operator", "labels"):
        inside &= (pairs[name] == "") | (pairs[name] == pairs[f"{name}_part"])
    rest = summaries[power] - pairs[inside].groupby("index")[power].sum().reindex(
        summaries.index, fill_value=0
    )
    ratio = (
        rest.where(rest > _ROUNDING * summaries[power], 0) / _rules(summaries, limits).levels_v_m[SUM] ** 2
    )
    by_kind = ratio.groupby([summaries[name] for name in (*key, "service")]).sum()
    return by_kind.groupby(level="point").max()

"""Making one level of a signal's readings. Power here is E², in V²/m².

Only readings at different times are averaged. Those of one instant add. Where it cannot be told which of
the two holds, the level is the mean and its `bound` the worse case, which a point must also pass to comply.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats, Ints, column
from fieldfit.exposure.measured import places
from fieldfit.exposure.measured.grouping import first_rows, group_numbers
from fieldfit.exposure.measured.places import NO_SQUARE, PLACE
from fieldfit.exposure.measured.windows import holds_s, worst_windows
from fieldfit.exposure.settings import ExposureSettings

# What a row is: a band or carrier, a spectrum bin, or a mark of what the point lacks.
BAND, BIN, OVERDRIVEN, LOST, FLOOR, GAP = "band", "bin", "overdriven", "lost", "floor", "gap"
ELECTRIC, MAGNETIC = "E", "H"
# What tells one transmitter's signal from another's.
SENDER = ["cell", "operator", "labels"]
SIGNAL = ["kind", "service", *SENDER, "port", "technology", "quantity", "component", "fmin_mhz", "fmax_mhz"]
KEY = [*PLACE, *SIGNAL, "axis", "beam", "trace", "height_m"]
# schemas.exposure says what each of these is.
MERGED = {
    **dict.fromkeys(("count", "power", "stack"), "sum"),
    **dict.fromkeys(("worst", "worst_local", "bound", "peak", "crest"), "max"),
    **dict.fromkeys(("end_s", "averaged_s", "carriers", "weight", "uncertainty_db"), "max"),
    **{"time_s": "min", "lat": "mean", "lon": "mean", "distance_m": "min"},
}
# Loggers stop a sample or two short of the time that was set.
NEARLY = 0.98
# Positions further apart than this may be of a probe that moved, and a person may stay at the worst of them.
_MOVED_M = 3.0


def level(sums: pd.DataFrame) -> pd.Series:
    """The power that counts: the mean, or the worst window or small square where that is higher."""
    return pd.Series(np.fmax(sums["power"] / sums["count"], sums["worst"]), index=sums.index)


def windows_s(settings: ExposureSettings, fmax_mhz: Floats) -> dict[str, Floats]:
    """Each row's averaging times, by the column that holds the worst mean over them."""
    if settings.limit_table:
        return {"worst": np.full(len(fmax_mhz), settings.limit_averaging_s)}
    limits = settings.built_in()
    tables = {"worst": limits, "worst_local": limits.local}
    return {name: own.averaging_time_s(np.nan_to_num(fmax_mhz)) for name, own in tables.items() if own}


def aggregated(rows: pd.DataFrame, group: Ints) -> pd.DataFrame:
    if group.max(initial=-1) + 1 == len(rows):
        return first_rows(rows, group)
    numbers = {name: how for name, how in (MERGED | {"sibling": "max"}).items() if name in rows}
    totals = rows[list(numbers)].groupby(group).agg(numbers).reset_index(drop=True)
    return pd.concat([first_rows(rows.drop(columns=list(numbers)), group), totals], axis=1)


def instants(rows: pd.DataFrame, key: Sequence[str], settings: ExposureSettings) -> pd.DataFrame:
    """One row for each instant, in which all add; and one for each file and position that has no time."""
    timed = rows["time_s"].notna().to_numpy()
    apart = {"at": rows["time_s"], "until": rows["end_s"]}
    if not timed.all():
        apart |= {f"own_{name}": rows[name].where(~timed) for name in ("source", "lat", "lon")}
    group = group_numbers(rows[list(key)].assign(**apart), [*key, *apart])
    sums = aggregated(rows, group)
    together = (np.bincount(group, timed) > 1) & (not settings.repeats)
    if not together.any():
        return sums
    mean, count = level(rows).to_numpy(), rows["count"].groupby(group).max().to_numpy()

    def total(values: Floats) -> Floats:
        return np.bincount(group, values).astype(np.float64)

    added = {
        "count": count,
        "power": total(column(rows, "power") / column(rows, "count")) * count,
        "peak": total(column(rows, "peak")),
        "crest": total(np.sqrt(column(rows, "crest"))) ** 2,
    }
    for name in ("worst", "worst_local", "bound"):
        added[name] = np.where(sums[name].notna(), total(np.fmax(column(rows, name), mean)), np.nan)
    return sums.assign(**{name: np.where(together, new, sums[name]) for name, new in added.items()})


def merged(rows: pd.DataFrame, key: Sequence[str], settings: ExposureSettings, final: bool) -> pd.DataFrame:
    """`instants` with the same key made one. Until it is `final`, a short stretch may go on elsewhere."""
    group = group_numbers(rows, key)
    rows = _with_untimed(rows, group)
    sums = aggregated(rows, group)
    span_s = column(sums, "end_s") - column(sums, "time_s")
    time_s, power, count = (column(rows, name) for name in ("time_s", "power", "count"))
    is_named, timed_level = column(sums, "zoom") == NO_SQUARE, np.zeros(len(sums))
    for name, window_s in windows_s(settings, column(sums, "fmax_mhz")).items():
        # A signal with a shorter averaging time has its clock run faster instead.
        usual_s = float(window_s.max(initial=1))
        pace = usual_s / window_s
        clock_s = (time_s - column(sums, "time_s")[group]) * pace[group]
        worst, longest_s = worst_windows(group, clock_s, power, count, usual_s, len(sums))
        whole = final | (span_s >= window_s)
        sums[name] = np.fmax(sums[name], np.where(whole, worst, np.nan))
        if name == "worst":
            timed_level = np.nan_to_num(worst)
            sums["averaged_s"] = np.fmax(sums["averaged_s"], longest_s / pace)
            # Many quiet readings close together must not outweigh a few loud ones far apart.
            own = is_named[group] & (np.bincount(group)[group] > 2) & np.isfinite(clock_s)
            if own.any():
                held_s = holds_s(group[own], clock_s[own], usual_s)
                energy = (power / count)[own] * held_s
                by_time, _ = worst_windows(group[own], clock_s[own], energy, held_s, usual_s, len(sums))
                sums["bound"] = np.fmax(sums["bound"], np.where(whole, by_time, np.nan))
    moved = np.zeros(len(sums), bool)
    moved[group] = places.extent_m(column(rows, "lat"), column(rows, "lon"), group) > _MOVED_M
    sums["bound"] = np.fmax(sums["bound"], np.where(moved, sums["peak"], np.nan))
    sums["stack"] = np.where(is_named, sums["stack"], 0)
    sums["bound"] = np.fmax(sums["bound"], np.where(sums["stack"] > 0, sums["stack"] + timed_level, np.nan))
    if final and rows["lat"].notna().any():
        strongest = np.lexsort((rows["lon"], rows["lat"], -level(rows)))
        sums[["lat", "lon"]] = (
            rows[["lat", "lon"]].iloc[strongest].groupby(group[strongest]).first().to_numpy()
        )
    return sums


def _with_untimed(rows: pd.DataFrame, group: Ints) -> pd.DataFrame:
    """Without times, no file or position can be shown to share a window with another: the strongest counts."""
    untimed = rows["time_s"].isna()
    if not untimed.any():
        return rows
    stack = rows["stack"].groupby([group, rows["lat"], rows["lon"]], dropna=False).transform("sum")
    return rows.assign(
        worst=rows["worst"].mask(untimed, level(rows)), bound=np.fmax(rows["bound"], stack.where(untimed))
    )


def with_concurrent_files(rows: pd.DataFrame, settings: ExposureSettings) -> pd.DataFrame:
    """Files that log one signal over the same time may each hold another part of it, so their sum is the bound."""
    timed = rows[rows["time_s"].notna()]
    if settings.repeats or timed["source"].nunique() < 2:
        return rows
    signal = pd.Series(group_numbers(timed, KEY), index=timed.index)
    timed = timed.assign(signal=signal, log=lambda table: group_numbers(table, ["signal", "source"]))
    logs = timed.groupby("log").agg(signal=("signal", "first"), start=("time_s", "min"), end=("end_s", "max"))
    logs = logs.sort_values(["signal", "start"])
    joins = logs["start"] < logs.groupby("signal")["end"].cummax().groupby(logs["signal"]).shift()
    if not joins.any():
        return rows
    spell = (~joins).cumsum()
    timed = timed[timed["log"].map(spell.duplicated(keep=False))]
    each = merged(timed, ["log"], settings, final=True)
    total = pd.Series(np.fmax(level(each), each["bound"])).groupby(each["log"].map(spell)).sum()
    return rows.assign(bound=np.fmax(rows["bound"], timed["log"].map(spell).map(total).reindex(rows.index)))


def enlarged(sums: pd.DataFrame, zoom: int) -> pd.DataFrame:
    """The sums under larger squares. Each signal keeps the level and the position of its strongest one."""
    if not sums["zoom"].between(0, zoom - 1).any():
        return sums
    grown = sums["zoom"] != NO_SQUARE
    rows = sums[grown].assign(worst=level).sort_values("worst", ascending=False, kind="stable")
    rows = places.zoomed(rows, zoom)
    group = group_numbers(rows, KEY)
    strongest = first_rows(rows[["lat", "lon", "averaged_s"]], group)
    return pd.concat([sums[~grown], aggregated(rows, group).assign(**strongest)], ignore_index=True)

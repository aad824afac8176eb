"""The bounds of one signal's readings over time and files. Power here is E², in V²/m².

A log is averaged over its worst window. Rows that share an instant or have no time, a few readings taken in
turn, and different files may each be repeats or different signals, unless a row holds its `whole` signal.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats, Ints, column
from fieldfit.exposure.measured import bounds, places
from fieldfit.exposure.measured.bounds import MOST_SIGNALS, SUM, WORST, by_way, most_of
from fieldfit.exposure.measured.grouping import first_rows, group_numbers
from fieldfit.exposure.measured.places import NO_SQUARE, PLACE
from fieldfit.exposure.measured.windows import holds_s, worst_windows
from fieldfit.exposure.settings import ExposureSettings

# What a row is: a band or carrier, a spectrum bin, or a mark of what the point lacks.
BAND, BIN, OVERDRIVEN, LOST, BLANK = "band", "bin", "overdriven", "lost", "blank"
FLOOR, GAP = "floor", "gap"
ELECTRIC, MAGNETIC = "E", "H"
# What tells one transmitter's signal from another's, and the labels that leave more or less open.
SENDER = ["cell", "operator", "sender"]
LABELS = ["offsets", "repeats", "spots", "labels"]
SIGNAL = ["kind", "service", *SENDER, "port", "beam", "technology", "control", "part", "load", "component"]
SIGNAL += ["fmin_mhz", "fmax_mhz"]
KEY = [*PLACE, *SIGNAL, *LABELS, "axis", "trace", "height_m"]
# For each track, the sum over the instants and the worst window. schemas.exposure says what each column is.
SUMS = {"lower": ("least", "worst_least"), "level": ("power", "worst"), "upper": ("most", "worst_most")}
MERGED = {
    **dict.fromkeys(("count", "least", "power", "most"), "sum"),
    **dict.fromkeys(("worst_least", "worst", "worst_most", "worst_local", "peak", "crest", "end_s"), "max"),
    **dict.fromkeys(("averaged_s", "carriers", "power_factor", "rbw_mhz", "weight", "uncertainty_db"), "max"),
    **{"time_s": "min", "lat": "mean", "lon": "mean", "distance_m": "min", "line": "min", "whole": "min"},
}
# Loggers stop a sample or two short of the time that was set.
NEARLY = 0.98
# Positions further apart than this may be of a probe that moved, and a person may stay at the worst of them.
_MOVED_M = 3.0
# Nobody walks to another spot and reads a meter in less; and signals are measured in turn within a day.
WALK_S, _DAY_S = 20, 86_400


def level(sums: pd.DataFrame, track: str = "level") -> Floats:
    """The power that counts: that of the worst window or small square, or else the mean."""
    total, worst = SUMS[track]
    return column(sums, worst, column(sums, total) / column(sums, "count"))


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
    """One row for each instant, and one for each file and position that has no time."""
    timed = rows["time_s"].notna().to_numpy()
    apart = {"at": rows["time_s"], "until": rows["end_s"]}
    if not timed.all():
        apart |= {f"own_{name}": rows[name].where(~timed) for name in ("source", "lat", "lon")}
    group = group_numbers(rows[list(key)].assign(**apart), [*key, *apart])
    sums = aggregated(rows, group)
    if len(sums) == len(rows):
        return sums
    time_s, count = column(sums, "time_s"), column(rows, "count")
    # Too many to be signals, at one of several stamps: a log whose times lost their seconds.
    is_log = (np.bincount(group) > MOST_SIGNALS) & (time_s % _DAY_S > 0) & sums.duplicated(key, keep=False)
    adds = sums["load"].str.contains("stated_factor").to_numpy() | ("row" in settings.add_by)
    is_mean = ~adds & (is_log.to_numpy() | settings.repeats)
    usually_adds = adds | (~is_mean & (time_s % _DAY_S > 0))
    sums["count"] = np.where(usually_adds, by_way(count, group, WORST), sums["count"])

    def together(values: Floats, track: str) -> Floats:
        found = by_way(values, group, (adds if track == "lower" else usually_adds) * SUM, count)
        return np.where(is_mean, found, np.fmax(found, most_of(values, group))) if track == "upper" else found

    for track, (total, worst) in SUMS.items():
        sums[total] = together(column(rows, total) / count, track) * sums["count"]
        sums[worst] = np.where(sums[worst].isna(), np.nan, together(level(rows, track), track))
    sums["worst_local"] += together(column(rows, "worst_local", level(rows)), "level") - sums["worst_local"]
    return sums.assign(
        crest=np.where(is_mean, sums["crest"], most_of(column(rows, "crest") ** 0.5, group) ** 2)
    )


def merged(rows: pd.DataFrame, key: Sequence[str], settings: ExposureSettings, final: bool) -> pd.DataFrame:
    """`instants` with the same key made one. Until it is `final`, a short stretch may go on elsewhere."""
    group = group_numbers(rows, key)
    sums = aggregated(rows, group)
    span_s, count = column(sums, "end_s") - column(sums, "time_s"), column(rows, "count")
    is_named, untimed = column(sums, "zoom") == NO_SQUARE, rows["time_s"].isna().to_numpy()
    for name, window_s in windows_s(settings, column(sums, "fmax_mhz")).items():
        # A signal with a shorter averaging time has its clock run faster instead.
        usual_s = float(window_s.max(initial=1))
        pace, whole = usual_s / window_s, final | (span_s >= window_s)
        clock_s = (column(rows, "time_s") - column(sums, "time_s")[group]) * pace[group]
        usual, longest_s = worst_windows(group, clock_s, column(rows, "power"), count, usual_s, len(sums))
        if name != "worst":
            sums[name] = np.fmax(sums[name], np.where(whole, usual, np.nan))
            continue
        sums["averaged_s"] = np.fmax(sums["averaged_s"], longest_s / pace)
        # In an uneven log, readings may weigh the same or by the time that they stand for.
        uneven, own = np.ones(len(sums)), (is_named & (np.bincount(group) > 2))[group] & ~untimed
        if own.any():
            held_s = holds_s(group[own], clock_s[own], usual_s)
            energy = (column(rows, "power") / count)[own] * held_s
            by_time, _ = worst_windows(group[own], clock_s[own], energy, held_s, usual_s, len(sums))
            uneven = np.nan_to_num(bounds.widening(usual, by_time), nan=1)
        scales = np.fmin(uneven, 1), np.ones(len(sums)), np.fmax(uneven, 1)
        for (total, worst), by in zip(SUMS.values(), scales, strict=True):
            found = usual
            if not rows[total].equals(rows["power"]):
                found, _ = worst_windows(group, clock_s, column(rows, total), count, usual_s, len(sums))
            sums[worst] = np.fmax(sums[worst], np.where(whole, found * by, np.nan))
    if untimed.any():
        # No file or position without a time can be shown to share a window with another.
        own, row = np.unique(group[untimed], return_inverse=True)
        lower, usual, upper = (level(rows, track)[untimed] for track in SUMS)
        apart = ~is_named[own] | settings.repeats
        upper = np.where(
            apart,
            by_way(upper, row, WORST),
            most_of(upper, row) + column(sums, "worst_most", 0)[own] * np.isfinite(span_s[own]),
        )
        found_by = {
            "worst_least": by_way(lower, row, apart * WORST),
            "worst": by_way(usual, row, WORST),
            "worst_most": upper,
        }
        for name, found in found_by.items():
            sums.loc[own, name] = np.fmax(column(sums, name)[own], found)
    sums["moved"] = (
        by_way(places.extent_m(column(rows, "lat"), column(rows, "lon"), group), group, WORST) > _MOVED_M
    )
    sums["worst_most"] = np.fmax(
        sums["worst_most"], sums["peak"].where(sums["moved"] & (not settings.repeats))
    )
    if final and rows["lat"].notna().any():
        strongest = np.lexsort((rows["lon"], rows["lat"], -level(rows)))
        sums[["lat", "lon"]] = (
            rows[["lat", "lon"]].iloc[strongest].groupby(group[strongest]).first().to_numpy()
        )
    return sums


def _series(rows: pd.DataFrame, key: Sequence[str], settings: ExposureSettings) -> pd.DataFrame:
    """The three tracks of each key's readings, with the question that parts them."""
    sums = merged(instants(rows, key, settings), key, settings, final=True)
    lower, usual, upper = (level(sums, track) for track in SUMS)
    count, is_open = column(sums, "count"), (sums["zoom"] == NO_SQUARE) & (not settings.repeats)
    step_s = (column(sums, "end_s") - column(sums, "time_s")) / np.where(count > 1, count - 1, np.nan)
    is_few = (count <= MOST_SIGNALS) & (step_s < _DAY_S / 2)
    selective = (sums["kind"] == BAND) & ((sums["service"] != "") | sums["fmax_mhz"].notna())
    in_turn = is_open & is_few & ((selective & (sums["whole"] == 0)) | ("row" in settings.add_by))
    in_turn &= (sums["end_s"] > sums["time_s"]) & (sums["files"] == 1)
    walked = is_open & (sums["point_id"] == "") & sums["lat"].isna() & (step_s >= WALK_S)
    # A few rows within the hour may be a body's heights, whose mean counts however far apart in time.
    of_body = (
        is_open & is_few & selective & (count > 2) & (step_s * (count - 1) <= 3600) & sums["height_m"].isna()
    )
    of_body &= (sums["point_id"] != "") & (sums["least"] / count < lower)
    lower = np.where(of_body, sums["least"] / count, lower)
    if "row" in settings.add_by:
        lower, usual = (np.where(in_turn, sums["power"], own) for own in (lower, usual))
    upper = np.fmax(upper, np.fmax(usual, np.fmax(sums["most"].where(in_turn), sums["peak"].where(walked))))
    unread = sums["unassessed"].map(
        {name: bounds.UNREAD.format(name) for name in sums["unassessed"].unique()}
    )
    questions = [
        (in_turn | ((sums["most"] > sums["power"]) & (sums["unassessed"] == "")), bounds.ROWS),
        (of_body, bounds.LOG),
        (sums["unassessed"] != "", unread),
        (sums["time_s"].isna(), bounds.ROWS),
        (walked | sums["moved"], bounds.PLACES),
        (sums["least"] < sums["power"], bounds.ROWS),
    ]
    doubt = pd.Series(bounds.SPELLS, sums.index).case_when(questions)  # type: ignore[arg-type]
    return sums.assign(lower=np.fmin(lower, usual), level=usual, upper=upper, doubt=doubt)


def over_time_and_files(rows: pd.DataFrame, settings: ExposureSettings) -> pd.DataFrame:
    """One row for each `KEY`. At least, its files are parts of one log; at most, each is another signal."""
    rows = rows.assign(key=group_numbers(rows, KEY))
    rows["files"] = rows["source"].groupby(rows["key"]).transform("nunique")
    sums = _series(rows, ["key"], settings)
    several = rows[(rows["files"] > 1) & (rows["zoom"] == NO_SQUARE)]
    if len(several) and not settings.repeats:
        each = _series(several.assign(files=1), ["key", "source"], settings)
        own, group = np.unique(each["key"], return_inverse=True)
        span_s = column(each, "end_s") - column(each, "time_s")
        in_turn = by_way(span_s, group, SUM) <= (column(sums, "end_s") - column(sums, "time_s"))[own]
        in_turn &= np.bincount(group) == each["time_s"].groupby(group).nunique()
        is_one_log = in_turn & (np.bincount(group, (each["whole"] < 1) & ~(span_s > 3600)) == 0)
        worst = by_way(column(each, "upper"), group, WORST)
        upper = np.where(is_one_log, worst, most_of(column(each, "upper"), group))
        sums.loc[own, "upper"] = np.fmax(column(sums, "upper")[own], upper)
        sums.loc[own[bounds.widening(worst, upper) > 1.01], "doubt"] = bounds.FILES
    together = _in_one_window(rows, sums, settings)
    sums.loc[together < 0.9 * sums["lower"], "doubt"] = bounds.TOGETHER
    sums["lower"] = np.fmin(sums["lower"], together)
    scale = bounds.widening(sums["level"], np.fmax(sums["level"], sums["worst_local"]))
    local = {name: sums[track] * scale for name, track in zip(bounds.LOCAL_TRACKS, SUMS, strict=True)}
    return sums.assign(**local, doubt_times=bounds.widening(sums["lower"], sums["upper"]))


def _in_one_window(rows: pd.DataFrame, sums: pd.DataFrame, settings: ExposureSettings) -> Floats:
    """Each logged signal's mean in the one window that is worst for all of a point's. Their own may not coincide."""
    found, window_s = np.full(len(sums), np.nan), settings.window_s(0)
    is_log = (
        (sums["end_s"] - sums["time_s"] > window_s) & (sums["zoom"] == NO_SQUARE) & (sums["kind"] == BAND)
    )
    logs = rows[is_log.to_numpy()[rows["key"]] & rows["time_s"].notna()]
    key, time_s, end_s, power = (logs[name].to_numpy() for name in ("key", "time_s", "end_s", "least"))
    # Any window is a lower bound, so the shape that most limits have is near enough to choose one.
    weight = 1 / np.clip(column(sums, "fmin_mhz", 400), 400, 2000)
    for own in logs.groupby(group_numbers(logs, [*PLACE, *LABELS, "trace", "height_m"])).indices.values():
        (keys, signal), (times, instant) = (np.unique(v[own], return_inverse=True) for v in (key, time_s))
        if len(keys) > 1 and len(times) > 1 and (end_s[own] == time_s[own]).all():
            running = np.zeros((len(times) + 1, len(keys), 2))
            np.add.at(running, (instant + 1, signal), np.column_stack([power[own], np.ones(len(own))]))
            running = running.cumsum(axis=0)
            total, count = (running[1:] - running[np.searchsorted(times, times - window_s, "right")]).T
            whole = (count > 0).all(axis=0) & (times - times[0] >= window_s - np.diff(times).min())
            if whole.any():
                means = total[:, whole] / count[:, whole]
                found[keys] = means[:, np.argmax(weight[keys] @ means)]
    return found


def enlarged(sums: pd.DataFrame, zoom: int) -> pd.DataFrame:
    """The sums under larger squares. Each signal keeps the level and the position of its strongest one."""
    if not sums["zoom"].between(0, zoom - 1).any():
        return sums
    grown = sums["zoom"] != NO_SQUARE
    rows = sums.assign(**{worst: level(sums, track) for track, (_, worst) in SUMS.items()})[grown]
    rows = places.zoomed(rows.sort_values("worst", ascending=False, kind="stable"), zoom)
    group = group_numbers(rows, KEY)
    strongest = first_rows(rows[["lat", "lon", "averaged_s"]], group)
    highest = rows.filter([*bounds.TRACKS, *bounds.LOCAL_TRACKS]).groupby(group).max().reset_index(drop=True)
    return pd.concat(
        [sums[~grown], aggregated(rows, group).assign(**strongest, **highest)], ignore_index=True
    )

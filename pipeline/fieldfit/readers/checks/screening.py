"""Faults that show only across rows: a stuck receiver, a stale fix, readings clipped at a floor.

Each test errs on the side of keeping data. A level repeats honestly at a red light, when it is rounded, and
along a circle in a computed table; none of those is a stuck receiver.
"""

from collections import Counter, deque
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from fieldfit.arrays import Bools, Floats, Ints
from fieldfit.readers.batch import Draft, names_of
from fieldfit.readers.job import Job

STUCK_READINGS = 50
STUCK_METRES = 300.0
STALE_METRES = 200.0
# How far a test looks beyond the batch that it judges.
CONTEXT_ROWS = 20_000
_LEAST_REPEATS = 10
_FASTEST_M_S = 90.0
_METRES_PER_DEGREE = 111_200.0
STUCK = (
    f"stuck receiver: one level for {STUCK_READINGS} readings or more while moving over {STUCK_METRES:g} m"
)
STALE = "stale fix: the position stood still on the move and then jumped"

_Rows = dict[str, np.ndarray]


def screened(job: Job, drafts: Iterable[Draft]) -> Iterator[Draft]:
    """The drafts, each judged together with the rows before and after it."""
    waiting: deque[tuple[Draft, _Rows]] = deque()
    before: list[_Rows] = []
    streams: dict[str, int] = {}
    lowest: Counter[float] = Counter()

    def judge_first() -> Draft:
        draft, rows = waiting.popleft()
        after = _joined([_part(other, slice(CONTEXT_ROWS)) for _, other in waiting]) if waiting else None
        context = _joined([*before, rows, *([_part(after, slice(CONTEXT_ROWS))] if after else [])])
        start = len(before[0]["level"]) if before else 0
        _judge(job, draft, context, slice(start, start + len(draft)))
        before[:] = [_part(context, slice(max(0, start + len(draft) - CONTEXT_ROWS), start + len(draft)))]
        _count_lowest(lowest, draft)
        return draft

    for draft in drafts:
        if not _applies(job, draft):
            yield from (judge_first() for _ in range(len(waiting)))
            yield draft
            continue
        waiting.append((draft, _rows(draft, streams)))
        while sum(len(other) for other, _ in waiting) - len(waiting[0][0]) >= CONTEXT_ROWS:
            yield judge_first()
    yield from (judge_first() for _ in range(len(waiting)))
    total, repeats = lowest[np.inf], job.found.get("repeats", 0)
    if total >= 2 * _LEAST_REPEATS and total > repeats >= total / 2:
        job.note(
            f"Only {total - repeats:,} of {total:,} readings are distinct: the others repeat the position and "
            "level before them, as from a frozen logger. They add no places to a fit."
        )
    _note_floor(job, lowest)


def _applies(job: Job, draft: Draft) -> bool:
    names = draft.columns.keys()
    return job.options.screening and "step_mhz" not in names and bool({"level_dbm", "path_loss_db"} & names)


def _rows(draft: Draft, streams: dict[str, int]) -> _Rows:
    """What the tests need. `stream` is equal for the readings of one cell."""
    rows: _Rows = {
        name: draft.columns[name] for name in ("lat", "lon", "time", "distance_m") if name in draft.columns
    }
    level_dbm = draft.numbers("level_dbm")
    rows["level"] = np.where(draft.faulty(), np.nan, level_dbm) if draft.faults else level_dbm
    stream = np.zeros(len(draft), np.uint16)
    if "cell_id" in draft.columns:
        cells = draft.columns["cell_id"]
        known = [streams.setdefault(name, len(streams) + 1) for name in names_of(cells)]
        stream = np.array([*known, 0]).astype(np.uint16).take(cells.codes)
    for name, weight in (("pci", 61), ("freq_mhz", 10)):
        if name in draft.columns:
            stream += (
                (np.nan_to_num(draft.columns[name], posinf=0, neginf=0).clip(0, 1e6) * weight)
                .astype(np.int64)
                .astype(np.uint16)
            )
    return rows | {"stream": stream}


def _part(rows: _Rows, which: slice | Ints) -> _Rows:
    return {name: values[which] for name, values in rows.items()}


def _joined(parts: list[_Rows]) -> _Rows:
    return (
        parts[0] if len(parts) == 1 else {name: np.concatenate([p[name] for p in parts]) for name in parts[0]}
    )


def _judge(job: Job, draft: Draft, rows: _Rows, own: slice) -> None:
    stuck = _stuck(rows)[own]
    job.found["repeats"] = job.found.get("repeats", 0) + np.count_nonzero(_repeats(rows)[own] & ~stuck)
    if "time" in rows:
        draft.reject(stuck, STUCK)
    else:
        # Without times this may be a computed table, and not a receiver's log.
        job.count(
            "Readings kept that repeat one level over a long way, as from a stuck receiver", stuck.sum()
        )
    if "time" in rows and "lat" in rows:
        draft.reject_rest(_stale(rows, job.options.max_gap_s)[own], STALE)


def _repeats(rows: _Rows) -> Bools:
    """The readings with the position and the level of their cell's last one."""
    repeats = np.zeros(len(rows["level"]), bool)
    if "lat" in rows and 2 * np.count_nonzero(rows["lat"][1:] == rows["lat"][:-1]) >= len(repeats):
        order = np.argsort(rows["stream"], kind="stable")
        same = (rows[name][order[1:]] == rows[name][order[:-1]] for name in ("stream", "lat", "lon", "level"))
        repeats[order[1:]] = np.all(list(same), axis=0)
    return repeats


def _long_runs(same: Bools, length: int) -> list[tuple[int, int]]:
    """Where `length` or more rows in a row are alike, given whether each is like the next."""
    if np.count_nonzero(same) < length - 1:
        return []
    edges = np.flatnonzero(np.diff(same, prepend=False, append=False)).reshape(-1, 2)
    return [(start, stop + 1) for start, stop in edges[edges[:, 1] - edges[:, 0] >= length - 1].tolist()]


def _stuck(rows: _Rows) -> Bools:
    level, stream = rows["level"], rows["stream"]
    stuck = np.zeros(len(level), bool)
    runs = [np.arange(*run) for run in _long_runs(level[1:] == level[:-1], STUCK_READINGS)]
    if len(level) and stream.min() < stream.max():
        order = np.argsort(stream, kind="stable")
        level = level[order]
        for start, stop in _long_runs(level[1:] == level[:-1], STUCK_READINGS):
            cuts = [start, *(start + 1 + np.flatnonzero(np.diff(stream[order[start:stop]]))), stop]
            runs += [order[a:b] for a, b in pairwise(cuts) if b - a >= STUCK_READINGS]
    for run in runs:
        stuck[run] |= _should_have_changed(_part(rows, run))
    return stuck


def _should_have_changed(run: _Rows) -> bool:
    if "distance_m" in run and not np.isnan(run["distance_m"]).any():
        nearest, farthest = run["distance_m"].min(), run["distance_m"].max()
        return bool(farthest - nearest > max(STUCK_METRES, nearest / 4))
    if "lat" not in run or np.count_nonzero(known := (abs(run["lat"]) <= 90) & (abs(run["lon"]) <= 180)) < 3:
        return False
    lat, lon = run["lat"][known], run["lon"][known]
    east, north = _offsets_m(lat[0], lon[0], lat, lon)
    return bool(np.hypot(np.ptp(east), np.ptp(north)) > STUCK_METRES) and not _is_circle(east, north)


def _is_circle(east: Floats, north: Floats) -> bool:
    terms = np.column_stack([2 * east, 2 * north, np.ones(len(east))])
    (x, y, _), *_ = np.linalg.lstsq(terms, east**2 + north**2)
    radius = np.hypot(east - x, north - y)
    return bool(np.ptp(radius) < 0.02 * radius.mean() < 0.02 * np.hypot(np.ptp(east), np.ptp(north)))


def _offsets_m(from_lat: Floats, from_lon: Floats, lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
    with np.errstate(invalid="ignore", over="ignore"):
        east_deg = ((lon - from_lon + 180) % 360 - 180) * np.cos(np.radians(from_lat))
        return east_deg * _METRES_PER_DEGREE, (lat - from_lat) * _METRES_PER_DEGREE


def _stale(rows: _Rows, max_gap_s: float) -> Bools:
    """A vehicle that stops drives off from where it stood. A fix that froze resumes far down the road."""
    lat, lon, time = rows["lat"], rows["lon"], rows["time"]
    stale = np.zeros(len(lat), bool)
    same = (lat[1:] == lat[:-1]) & (lon[1:] == lon[:-1])
    if not same.any():
        return stale
    starts = np.concatenate([[0], np.flatnonzero(~same) + 1])
    first, last = time[starts], time[np.append(starts[1:], len(lat)) - 1]
    second = np.timedelta64(1, "s")
    stood_s = (last - first) / second
    held = np.flatnonzero(stood_s[1:-2] > max_gap_s) + 1

    def leg(start: Ints) -> tuple[Floats, Floats]:
        here, there = starts[start], starts[start + 1]
        metres = np.hypot(*_offsets_m(lat[here], lon[here], lat[there], lon[there]))
        return metres, np.maximum((first[start + 1] - last[start]) / second, 1)

    jump_m, jump_s = leg(held)
    frozen = (
        (jump_m > STALE_METRES) & (jump_m > _FASTEST_M_S * jump_s) & (jump_m < _FASTEST_M_S * stood_s[held])
    )
    for beside in (held - 1, held + 1):
        metres, seconds = leg(beside)
        frozen &= (stood_s[beside] <= max_gap_s) & (metres <= _FASTEST_M_S * seconds)
    for run in held[frozen]:
        span = slice(starts[run], starts[run + 1])
        stale[span] = time[span] > first[run]
    return stale


def _count_lowest(lowest: Counter[float], draft: Draft) -> None:
    """Keep the counts of the levels within 3 dB of the lowest; under infinity, the count of all."""
    level_dbm = draft.numbers("level_dbm")
    level_dbm = level_dbm[~draft.faulty()] if draft.faults else level_dbm
    lowest[np.inf] += len(level_dbm)
    floor_dbm = min(*lowest, np.fmin.reduce(level_dbm, initial=np.inf))
    values, counts = np.unique(level_dbm[level_dbm <= floor_dbm + 3], return_counts=True)
    most = np.argsort(-counts, kind="stable")[:100]
    lowest.update({floor_dbm: 0} | dict(zip(values[most].tolist(), counts[most].tolist(), strict=True)))


def _note_floor(job: Job, lowest: Counter[float]) -> None:
    total = lowest.pop(np.inf, 0)
    floor_dbm = min(lowest, default=np.nan)
    above = [rows for level, rows in lowest.items() if floor_dbm < level <= floor_dbm + 3]
    if above and lowest[floor_dbm] >= max(20, 0.02 * total, 4 * max(above)):
        job.note(
            f"{lowest[floor_dbm]:,} readings are exactly {floor_dbm:g} dBm and none is lower, as at "
            f"the receiver's noise floor; the setting noise_floor_dbm = {floor_dbm:g} rejects them."
        )


def dead_receivers(levels: pd.DataFrame) -> dict[str, str]:
    """Among receivers that heard one transmitter go a long way: those that did not follow it, and why.

    `levels` has a row for each receiver: readings, lowest_dbm, mean_dbm, spread_db and moved_m.
    """
    heard = levels[(levels.readings >= 100) & (levels.moved_m >= 1000)]
    if len(heard) < 5:
        return {}
    floor_dbm, usual_db = heard.lowest_dbm.median(), heard.spread_db.median()
    noise = (heard.spread_db < min(1.0, usual_db / 5)) & (heard.mean_dbm < floor_dbm + 5)
    stuck = (heard.lowest_dbm > floor_dbm + 35) & (heard.spread_db < usual_db)
    return dict.fromkeys(
        heard.index[noise], "at the noise floor: this receiver's level never rose above it"
    ) | dict.fromkeys(
        heard.index[stuck], "stuck receiver: its level stayed high and steady wherever the transmitter went"
    )

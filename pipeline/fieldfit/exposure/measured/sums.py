"""Reducing a batch of readings to sums that merge across batches and files. Power here is E², in V²/m²."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fieldfit.arrays import Ints, column
from fieldfit.exposure.measured import places
from fieldfit.exposure.measured.places import NO_SQUARE, PLACE, labels
from fieldfit.exposure.measured.windows import worst_windows
from fieldfit.exposure.settings import ExposureSettings
from fieldfit.receiver import bin_weight

# What a row is: a band or carrier, a spectrum bin, or a mark that a reading of the point was lost.
BAND, BIN, OVERDRIVEN, LOST, FLOOR = "band", "bin", "overdriven", "lost", "floor"
SIGNAL = ["kind", "service", "cell", "technology", "quantity", "fmin_mhz", "fmax_mhz"]
KEY = [*PLACE, *SIGNAL, "trace", "height_m"]
TEXT = ["source", "origin", "route", "point_id", "kind", "service", "cell", "technology", "quantity", "trace"]
# `worst` is the highest mean over a whole window or a small square, and `peak` the highest reading.
_MERGED = {
    "source": "first",
    "count": "sum",
    "power": "sum",
    "worst": "max",
    "peak": "max",
    "time_s": "min",
    "averaged_s": "max",
    "carriers": "max",
    "weight": "max",
    "lat": "mean",
    "lon": "mean",
    "distance_m": "min",
}
COLUMNS = [*KEY, *_MERGED]


def group_numbers(table: pd.DataFrame, key: Sequence[str]) -> Ints:
    """A number for each distinct key, in the order of first appearance."""
    # Most columns hold one value throughout a batch, and grouping by each of them is what takes the time.
    varying = [name for name in key if _varies(table[name])]
    if not varying:
        return np.zeros(len(table), np.int64)
    groups = table.groupby(varying, sort=False, dropna=False, observed=True)
    return np.asarray(groups.ngroup(), np.int64)


def _varies(values: pd.Series) -> bool:
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = values.cat.codes
    if values.empty or (missing := values.isna()).all():
        return False
    return bool(missing.any() or (values != values.iloc[0]).any())


def first_rows(table: pd.DataFrame, group: Ints) -> pd.DataFrame:
    """The first row of each group, in the order of the groups' numbers."""
    first = np.full(group.max(initial=-1) + 1, len(group))
    np.minimum.at(first, group, np.arange(len(group)))
    return table.iloc[first[first < len(group)]].reset_index(drop=True)


def reduce_readings(
    readings: pd.DataFrame,
    rejected: pd.DataFrame,
    file_name: str,
    settings: ExposureSettings,
) -> pd.DataFrame:
    """One row of `COLUMNS` for each point, signal, trace and height, and a mark for what was lost."""
    readings = readings.reset_index(drop=True)
    rows = _rows(readings, file_name, settings.square_m)
    has_field = np.isfinite(rows["power"].to_numpy())
    marks = _marks(rows, has_field, column(readings, "line"), rejected, file_name)
    sums = merged(rows[has_field], settings.window_s(rows["fmax_mhz"].max()))
    # A long drive keeps its strongest squares' levels under larger squares, so that memory stays bounded.
    most_squares = max(500, len(readings) // 500)
    if (sums["kind"] == BIN).any():
        per_square = len(sums) / len(sums[["ix", "iy"]].drop_duplicates())
        most_squares = min(most_squares, int(max(50_000, len(readings) // 20) / per_square))
    sums = enlarged(sums, places.zoom_for(sums, most_squares))
    if len(marks):
        sums = pd.concat([sums, marks], ignore_index=True)
    return sums[COLUMNS].astype(dict.fromkeys(TEXT, "str"))


def _rows(readings: pd.DataFrame, file_name: str, square_m: float) -> pd.DataFrame:
    freq, step = column(readings, "freq_mhz"), column(readings, "step_mhz")
    is_bin = step > 0
    low, high = column(readings, "fmin_mhz"), column(readings, "fmax_mhz")
    low, high = np.fmin(low, high), np.fmax(low, high)
    power = column(readings, "field_v_m") ** 2
    rows = places.places_of(readings, file_name, square_m)
    time = readings["time"].astype("datetime64[us]") if "time" in readings else None
    return rows.assign(
        kind=pd.Categorical.from_codes(is_bin.astype(np.int8), pd.Index([BAND, BIN], dtype="str")),
        service=labels(readings, "service"),
        cell=_cells(readings),
        technology=labels(readings, "technology"),
        quantity=labels(readings, "quantity"),
        fmin_mhz=np.where(is_bin, freq - step / 2, np.where(np.isnan(low), freq, low)).round(9),
        fmax_mhz=np.where(is_bin, freq + step / 2, np.where(np.isnan(high), freq, high)).round(9),
        trace=labels(readings, "trace"),
        height_m=np.where(rows["zoom"] == NO_SQUARE, column(readings, "rx_height_m").round(2), np.nan),
        source=places.constant(file_name, len(readings)),
        count=1.0,
        power=power,
        worst=np.nan,
        peak=power,
        time_s=np.nan if time is None else (time - pd.Timestamp(0)).dt.total_seconds(),
        averaged_s=column(readings, "averaging_s"),
        carriers=column(readings, "carriers"),
        weight=np.where(
            np.isnan(rbw := column(readings, "rbw_mhz")) | ~is_bin, np.nan, bin_weight(step, rbw)
        ),
        lat=column(readings, "lat"),
        lon=column(readings, "lon"),
        distance_m=column(readings, "distance_m"),
    )


def _cells(readings: pd.DataFrame) -> pd.Categorical:
    """What tells one cell's or carrier's readings from another's: its id, channel and PCI."""
    parts = pd.DataFrame(
        {"id": labels(readings, "cell_id")} | {n: column(readings, n) for n in ("channel", "pci")}
    )
    # One cell can have several carriers, but a row that merely lacks the PCI is no other cell.
    parts.loc[parts["id"] != "", "pci"] = np.nan
    group = group_numbers(parts, list(parts.columns))
    names = [
        " ".join(filter(None, [cell, f"ch {channel:.0f}" * (channel >= 0), f"PCI {pci:.0f}" * (pci >= 0)]))
        for cell, channel, pci in first_rows(parts, group).itertuples(index=False)
    ]
    codes, unique = pd.factorize(np.array(names, dtype=object))
    return pd.Categorical.from_codes(codes[group], pd.Index(unique, dtype="str"))


def merged(rows: pd.DataFrame, window_s: float, final: bool = False) -> pd.DataFrame:
    """Rows with the same `KEY` made one. Until it is `final`, a short stretch may yet go on elsewhere."""
    group = group_numbers(rows, KEY)
    sums = _aggregated(rows, group)
    time_s, power, count = (rows[name].to_numpy(np.float64) for name in ("time_s", "power", "count"))
    worst, longest_s = worst_windows(group, time_s, power, count, window_s, len(sums))
    span_s = rows["time_s"].groupby(group).max().to_numpy() - sums["time_s"].to_numpy()
    worst = np.fmax(sums["worst"], np.where(final | (span_s >= window_s), worst, np.nan))
    # Readings that share an id but lie far apart, with no time to go by, are not one place to average.
    untimed = (
        (rows["zoom"] == NO_SQUARE).to_numpy() & np.isnan(span_s)[group] & rows["lat"].notna().to_numpy()
    )
    if untimed.any():
        apart = group[untimed][places.far_from_first(rows[untimed], group[untimed])]
        worst = np.where(np.isin(np.arange(len(sums)), apart), sums["peak"], worst)
    if final:
        strongest = np.argsort(-level(rows).to_numpy(), kind="stable")
        sums[["lat", "lon"]] = (
            rows[["lat", "lon"]].iloc[strongest].groupby(group[strongest]).first().to_numpy()
        )
    return sums.assign(worst=worst, averaged_s=np.fmax(sums["averaged_s"], longest_s))


def _aggregated(rows: pd.DataFrame, group: Ints) -> pd.DataFrame:
    numbers = {
        name: how for name, how in (_MERGED | {"sibling": "max"}).items() if name in rows and how != "first"
    }
    totals = rows[list(numbers)].groupby(group).agg(numbers).reset_index(drop=True)
    return pd.concat([first_rows(rows[[*KEY, "source"]], group), totals], axis=1)


def level(sums: pd.DataFrame) -> pd.Series:
    """The power that counts: the mean, or the worst window or small square where that is higher."""
    return pd.Series(np.fmax(sums["power"] / sums["count"], sums["worst"]), index=sums.index)


def enlarged(sums: pd.DataFrame, zoom: int) -> pd.DataFrame:
    """The sums under larger squares. Each signal keeps the level and the position of its strongest one."""
    if not sums["zoom"].between(0, zoom - 1).any():
        return sums
    grown = sums["zoom"] != NO_SQUARE
    rows = sums[grown].assign(worst=level).sort_values("worst", ascending=False, kind="stable")
    rows = places.zoomed(rows, zoom)
    group = group_numbers(rows, KEY)
    strongest = first_rows(rows[["lat", "lon", "averaged_s"]], group)
    return pd.concat([sums[~grown], _aggregated(rows, group).assign(**strongest)], ignore_index=True)


def _marks(
    rows: pd.DataFrame, has_field: np.ndarray, lines: np.ndarray, rejected: pd.DataFrame, file_name: str
) -> pd.DataFrame:
    """Lost readings, tied to a point by their line or their id, and otherwise to the whole file."""
    if rejected.empty and has_field.all():
        return rows.iloc[:0]
    rejected = rejected.reset_index(drop=True)
    reasons = labels(rejected, "reason")
    at_floor = np.asarray(reasons.categories.str.contains("floor", case=False))[reasons.codes]
    kind = np.where(column(rejected, "overdriven") > 0, OVERDRIVEN, np.where(at_floor, FLOOR, LOST))
    lost = pd.DataFrame({"line": column(rejected, "line"), "kind": kind})
    by_line = lost.merge(
        rows[PLACE].assign(line=lines).dropna(subset="line").drop_duplicates("line"), on="line"
    )
    alone = ~lost["line"].isin(by_line["line"]).to_numpy()
    by_id = places.places_of(rejected.loc[alone].filter(["point_id", "route"]), file_name, 1)
    found = [by_line, by_id.assign(kind=kind[alone]), rows.loc[~has_field, PLACE].assign(kind=LOST)]
    marks = pd.concat([part.astype({"origin": "str", "route": "str", "point_id": "str"}) for part in found])
    marks = places.zoomed(marks, places.zoom_for(marks, 500))
    marks = (
        marks.groupby([*PLACE, "kind"], sort=False, dropna=False)
        .size()
        .astype(float)
        .reset_index(name="count")
    )
    text = {name: "" for name in TEXT if name not in marks} | {"source": file_name}
    return marks.assign(**text).reindex(columns=COLUMNS)

"""Reducing a batch of readings to sums that merge across batches and files. Power here is E², in V²/m²."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from fieldfit.arrays import column
from fieldfit.exposure.measured import labels as texts
from fieldfit.exposure.measured import merging, places
from fieldfit.exposure.measured.grouping import constant, group_numbers, labels, relabelled, where
from fieldfit.exposure.measured.labels import flagged
from fieldfit.exposure.measured.merging import (
    BAND,
    BIN,
    BLANK,
    ELECTRIC,
    FLOOR,
    GAP,
    KEY,
    LOST,
    MAGNETIC,
    OVERDRIVEN,
)
from fieldfit.exposure.measured.places import NO_SQUARE, PLACE
from fieldfit.exposure.settings import ExposureSettings
from fieldfit.receiver import bin_weight
from fieldfit.units import IMPEDANCE_OHM

_ABOUT = ["source", "unassessed", "headings", "place_kind"]
COLUMNS = [*KEY, *_ABOUT, *merging.MERGED]
_NUMBERS = ("at_m", "zoom", "ix", "iy", "fmin_mhz", "fmax_mhz", "height_m")
TEXT = [*_ABOUT, *(name for name in KEY if name not in _NUMBERS)]
# A file's batch keeps every reading up to these sizes. Beyond, it is summed so that memory stays bounded.
_MOST_INSTANTS, _MOST_SQUARES = 50_000, 500
# The first and last averaging time of a long log stay in this many steps, for the windows that span batches.
_EDGE_STEPS = 36
# A band seldom has more operators than this.
_OPERATORS = 4
# Rows that a reader rejects although they hold no reading.
_NO_READING = "the limit line|a row of totals"


def reduce_readings(
    readings: pd.DataFrame,
    rejected: pd.DataFrame,
    file_name: str | None,
    settings: ExposureSettings,
    from_phone: bool = False,
    from_meter: bool = False,
) -> pd.DataFrame:
    """Rows of `COLUMNS` for each reading, or sums of them if there are many, and a mark for what each point lacks.

    With no `file_name`, both tables hold several files, and each row names its own in `file`.
    """
    readings = texts.without_ignored(readings, settings.ignored_columns)
    readings, rejected = readings.reset_index(drop=True), rejected.reset_index(drop=True)
    source, rejected_source = (
        labels(table, "file") if file_name is None else constant(file_name, len(table))
        for table in (readings, rejected)
    )
    rows = _rows(readings, source, settings, from_meter)
    marks = [
        _lost(rows, column(readings, "line"), rejected, rejected_source),
        *_gaps(rows, readings, settings, from_phone or texts.is_phone_log(readings)),
    ]
    rows = _by_component(rows, column(readings, "magnetic_a_m"))
    rows = _with_levels(rows[np.isfinite(rows["power"].to_numpy())], settings)
    is_long = _is_long(rows)
    sums = merging.instants(rows[is_long], [*KEY, "source"], settings)
    parts = [rows[~is_long], *(_summed(own, settings) for _, own in sums.groupby("source", observed=True))]
    parts += [_counted(found) for found in marks if len(found)]
    return pd.concat([part[COLUMNS].astype(dict.fromkeys(TEXT, "str")) for part in parts], ignore_index=True)


def left_out(causes: Mapping[str, str], are_points: bool = False) -> pd.DataFrame:
    """Sums for files, or points, that could not be assessed, by name. Each makes an incomplete point."""
    names = pd.Series(list(causes), dtype="str")
    files = pd.DataFrame({"file": "", "point_id": names} if are_points else {"file": names})
    marks = places.places_of(files, labels(files, "file"), 1)
    return _counted(marks.assign(source=files["file"], kind=GAP, service=list(causes.values())))


def _rows(
    readings: pd.DataFrame, source: pd.Categorical, settings: ExposureSettings, from_meter: bool
) -> pd.DataFrame:
    freq, step = column(readings, "freq_mhz"), column(readings, "step_mhz")
    is_bin = step > 0
    low, high = column(readings, "fmin_mhz"), column(readings, "fmax_mhz")
    low, high = np.fmin(low, high), np.fmax(low, high)
    said, rbw_mhz = texts.signal_labels(readings, source, settings), column(readings, "rbw_mhz")
    rows = places.places_of(readings.assign(spot=said.pop("spot")), source, settings.square_m)
    time = readings["time"].astype("datetime64[us]") if "time" in readings else None
    at_marker = ~is_bin & (np.isnan(low) | flagged(said["load"], lambda text: "marker" in text))
    # A reading holds all of its signal if it names its sender, or if a meter took all the power in its range.
    has_sender = (said["cell"] != "") | ((said["operator"] != "") & (said["control"] == ""))
    rows = rows.assign(
        kind=pd.Categorical.from_codes(is_bin.astype(np.int8), pd.Index([BAND, BIN], dtype="str")),
        **said | {"whole": 1.0 * (has_sender | (said["whole"] > 0) | (high > 2 * low) | from_meter)},
        fmin_mhz=np.where(is_bin, freq - step / 2, np.where(np.isnan(low), freq, low)).round(9),
        fmax_mhz=np.where(is_bin, freq + step / 2, np.where(np.isnan(high), freq, high)).round(9),
        height_m=column(readings, "rx_height_m").round(2),
        source=source,
        unassessed=relabelled(
            labels(readings, "unassessed"), partial(texts.without, settings.ignored_columns)
        ),
        power=column(readings, "field_v_m") ** 2,
        time_s=np.nan if time is None else (time - pd.Timestamp(0)).dt.total_seconds(),
        averaged_s=column(readings, "averaging_s"),
        rbw_mhz=np.where(at_marker, rbw_mhz, np.nan),
        weight=np.where(np.isnan(rbw_mhz) | ~is_bin, np.nan, bin_weight(step, rbw_mhz)),
        **{
            name: column(readings, name)
            for name in ("line", "carriers", "uncertainty_db", "lat", "lon", "distance_m")
        },
    )
    rows = _without_row_numbers(rows) if len(said["spots"].categories) > 2 else rows
    if not (rows["repeats"] != "").any():
        return rows
    # A repeat's number that comes once for its signal makes timed rows a log. One that recurs tells less.
    key = pd.Series(group_numbers(rows, [*(name for name in KEY if name != "component"), "source"]))
    once = (~key.duplicated(keep=False) & rows["time_s"].notna() & (rows["repeats"] != "")).to_numpy()
    whole = np.maximum(rows["whole"], once / 2)
    return rows.assign(repeats=where(~once, pd.Categorical(rows["repeats"])), whole=whole)


def _without_row_numbers(rows: pd.DataFrame) -> pd.DataFrame:
    """A number that changes with every row names places only if there was time to walk between many of them."""
    file = rows.groupby("source", observed=True)
    count, span_s = (
        file["line"].transform("nunique"),
        file["time_s"].transform("max") - file["time_s"].transform("min"),
    )
    walked = (count > _OPERATORS) & (span_s >= merging.WALK_S * (count - 1))
    counts_rows = (file["spots"].transform("nunique") == count) & (rows["point_id"] == "") & ~walked
    return rows.assign(spots=where(~counts_rows.to_numpy(), pd.Categorical(rows["spots"])))


def _by_component(rows: pd.DataFrame, magnetic_a_m: np.ndarray) -> pd.DataFrame:
    """A row for the electric field and one for the magnetic, which is held as a plane wave's E²."""
    power, electric = (IMPEDANCE_OHM * magnetic_a_m) ** 2, rows["power"].to_numpy()
    # Where only H was measured, the readers derive E from it.
    own = ~np.isclose(electric, power, rtol=1e-9, atol=0)
    has_h = np.isfinite(power)
    if has_h.any():
        rows = pd.concat([rows[own], rows.assign(power=power)[has_h]], ignore_index=True)
    codes = (np.arange(len(rows)) >= own.sum()).astype(np.int8)
    return rows.assign(
        component=pd.Categorical.from_codes(codes, pd.Index([ELECTRIC, MAGNETIC], dtype="str"))
    )


def _with_levels(rows: pd.DataFrame, settings: ExposureSettings) -> pd.DataFrame:
    """A reading that is itself a mean over a whole averaging time is a window, and no other dilutes it."""
    power, is_mean = rows["power"], (rows["trace"] != "ACT") & rows["time_s"].notna()
    most = power + np.where(rows["unassessed"] != "", column(rows, "unassessed_v_m", 0), 0) ** 2
    worst = {
        name: power.where(is_mean & (rows["averaged_s"] >= merging.NEARLY * window_s))
        for name, window_s in merging.windows_s(settings, column(rows, "fmax_mhz")).items()
    }
    worst |= {"worst_least": worst["worst"], "worst_most": most.where(worst["worst"].notna())}
    return rows.assign(
        **{"worst_local": np.nan} | worst,
        count=1.0,
        least=power,
        most=most,
        peak=power,
        crest=most,
        end_s=rows["time_s"],
    )


def _is_long(sums: pd.DataFrame) -> np.ndarray:
    file = sums["source"].cat.codes.to_numpy()
    squares = pd.Series(sums["ix"].to_numpy() * 2**26 + sums["iy"].to_numpy()).groupby(file)
    return np.asarray(
        (np.bincount(file)[file] > _MOST_INSTANTS) | (squares.transform("nunique") > _MOST_SQUARES), bool
    )


def _summed(rows: pd.DataFrame, settings: ExposureSettings) -> pd.DataFrame:
    """One file's long batch. A drive keeps its strongest squares' levels under larger squares."""
    is_named = rows["zoom"] == NO_SQUARE
    parts = [_summed_log(rows[is_named], settings)] if is_named.any() else []
    if not is_named.all():
        # Heights that follow the ground, as a drone's do, would keep every reading apart if not rounded.
        drive = rows[~is_named].assign(height_m=lambda table: table["height_m"].round(-1))
        sums, most_squares = (
            merging.merged(drive, KEY, settings, final=False),
            max(_MOST_SQUARES, len(rows) // 500),
        )
        if (sums["kind"] == BIN).any():
            per_square = len(sums) / len(sums[["ix", "iy"]].drop_duplicates())
            most_squares = min(most_squares, int(max(50_000, len(rows) // 20) / per_square))
        parts.append(merging.enlarged(sums, places.zoom_for(sums, most_squares)))
    return pd.concat(parts, ignore_index=True)


def _summed_log(rows: pd.DataFrame, settings: ExposureSettings) -> pd.DataFrame:
    """Each signal's worst windows, on sums of its first steps, its middle and its last steps."""
    lat, lon = (np.nan_to_num(column(rows, name)) for name in ("lat", "lon"))
    east, north = places.squares(lat, lon, places.SAME_PLACE_M / 2)
    rows = rows.assign(east=east, north=north, timed=rows["time_s"].notna())
    signal = group_numbers(rows, [*KEY, "east", "north", "timed"])
    whole = merging.merged(rows.assign(signal=signal), ["signal"], settings, final=False)
    steps = int(min(_EDGE_STEPS, _MOST_INSTANTS // (2 * len(whole))))
    step_s = merging.windows_s(settings, column(whole, "fmax_mhz"))["worst"][signal] / max(steps, 1)
    after = (column(rows, "time_s") - column(whole, "time_s")[signal]) // step_s
    before = (column(whole, "end_s")[signal] - column(rows, "time_s")) // step_s
    step = np.where(after < steps, after, np.where(before < steps, -1 - before, steps))
    kept = {
        name: column(whole, name)[signal]
        for name in ("worst_least", "worst", "worst_most", "worst_local", "averaged_s")
    }
    rows = rows.assign(**kept, signal=signal, step=step)
    return merging.aggregated(rows, group_numbers(rows, ["signal", "step"]))


def _gaps(
    rows: pd.DataFrame, readings: pd.DataFrame, settings: ExposureSettings, is_log: bool
) -> list[pd.DataFrame]:
    """Marks for the readings that cannot show compliance, each with the reason as its `service`."""
    place, file = rows[[*PLACE, "source"]], rows["source"].cat.codes.to_numpy()
    reasons = relabelled(
        pd.Categorical(rows["unassessed"]),
        lambda text: text and f"a column is not assessed: {text} (ignored_columns)",
    )
    no_field = np.isnan(column(rows, "power")) & np.isnan(column(readings, "magnetic_a_m"))
    nowhere = (rows["origin"] != "") & rows["lat"].isna() & rows["at_m"].isna()
    nowhere &= np.asarray(labels(readings, "point_id") == "")
    # A spreadsheet often names a point on its first row only.
    mixed = (np.bincount(file, nowhere) * np.bincount(file, rows["point_id"] != ""))[file] > 0
    found = [
        place.assign(kind=GAP, service=reasons)[flagged(reasons, bool) & rows["unassessed_v_m"].isna()],
        place[flagged(labels(readings, "labels"), texts.says_overload)].assign(kind=OVERDRIVEN, service=""),
        place[no_field].assign(kind=LOST, service=""),
        place[mixed].assign(
            kind=GAP, service="some rows of its file have no point_id; fill it in on every row"
        ),
    ]
    return found + [place.assign(kind=GAP, service=texts.PHONE_LOG)] * is_log


def _lost(
    rows: pd.DataFrame, lines: np.ndarray, rejected: pd.DataFrame, source: pd.Categorical
) -> pd.DataFrame:
    """Rejected readings, tied to a point by their line or their id, and otherwise to the whole file."""
    if rejected.empty:
        return rejected
    reasons = labels(rejected, "reason")
    at_floor = flagged(reasons, lambda text: "floor" in text.casefold() and ";" not in text)
    is_blank = np.asarray(reasons == "no reading in this row")
    kind = np.select(
        [column(rejected, "overdriven") > 0, at_floor, is_blank], [OVERDRIVEN, FLOOR, BLANK], LOST
    )
    lost = pd.DataFrame({"source": source.astype("str"), "line": column(rejected, "line"), "kind": kind})
    lost = lost[~np.asarray(reasons.categories.str.contains(_NO_READING))[reasons.codes]]
    read = (
        rows[[*PLACE, "source"]].assign(line=lines).dropna(subset="line").drop_duplicates(["source", "line"])
    )
    by_line = lost.reset_index().merge(read.astype({"source": "str"}), on=["source", "line"])
    alone = lost.drop(index=by_line["index"])
    by_id = places.places_of(rejected.loc[alone.index].filter(["point_id", "route"]), source[alone.index], 1)
    found = [by_line, by_id.assign(kind=alone["kind"].to_numpy(), source=alone["source"].to_numpy())]
    text = dict.fromkeys(("origin", "route", "spot", "point_id", "source"), "str")
    return pd.concat([part.astype(text) for part in found], ignore_index=True).assign(service="")


def _counted(marks: pd.DataFrame) -> pd.DataFrame:
    key = [*PLACE, "source", "kind", "service"]
    marks = places.zoomed(marks, places.zoom_for(marks, _MOST_SQUARES * max(marks["source"].nunique(), 1)))
    counts = marks.groupby(key, sort=False, dropna=False, observed=True).size().astype(float)
    marks = counts.reset_index(name="count").assign(**{name: "" for name in TEXT if name not in key})
    return marks.reindex(columns=COLUMNS).astype(dict.fromkeys(TEXT, "str"))

"""Gathering the sums of all batches into numbered points, with the marks that belong to each."""

from dataclasses import dataclass, replace
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from fieldfit.arrays import column
from fieldfit.exposure.measured import merging, places
from fieldfit.exposure.measured.grouping import first_rows, group_numbers
from fieldfit.exposure.measured.merging import BAND, BIN, FLOOR, GAP, OVERDRIVEN, SENDER, SIGNAL
from fieldfit.exposure.measured.places import NO_SQUARE, PLACE
from fieldfit.exposure.measured.sums import TEXT
from fieldfit.exposure.services import plain_name, technology_of
from fieldfit.exposure.settings import ExposureSettings
from fieldfit.exposure.vocabulary import NameParts, parts_of_name, point_number

# A long drive test's squares grow until there are no more than this, to keep its report usable.
MOST_SQUARES = 2000
_UNSURE_AXES = "the axes' files are taken for one place, but their names do not show it; give a points table"
# Readings further apart than a month are of two visits; within an hour, nobody reaches another site.
_VISIT_S, _ONE_SITE_S = 30 * 86_400, 3600
# No two carriers of UMTS, LTE or NR lie closer, so markers that do are on one.
_CARRIER_MHZ = 1.3
# No signal is wider than this share of its frequency.
_DRIFT = 0.02


@dataclass(frozen=True)
class Survey:
    """`points` has a row for each point number. `marks` holds (point, kind, service, count).

    `readings` are the rows that went into the `sums`, with which they share their `point` and `signal`.
    """

    points: pd.DataFrame
    sums: pd.DataFrame
    marks: pd.DataFrame
    sources: pd.DataFrame
    readings: pd.DataFrame


def gathered(reduced: pd.DataFrame, settings: ExposureSettings) -> Survey:
    reduced = reduced.astype(dict.fromkeys(TEXT, "str"))
    reduced = reduced.sort_values("source", kind="stable", ignore_index=True)
    reduced = _with_ids_from_names(_with_sheet_names(_with_file_names(reduced, settings), settings))
    is_reading = reduced["kind"].isin([BAND, BIN])
    zoom = places.zoom_for(reduced, MOST_SQUARES)
    rows = _with_siblings(_spelt_alike(_by_visit(_by_position(_by_distance(reduced[is_reading])))))
    rows = rows.assign(signal=group_numbers(rows, [*PLACE, *SIGNAL]))
    sums = merging.enlarged(merging.over_time_and_files(rows, settings), zoom)
    sums = sums.assign(point=group_numbers(sums, PLACE))
    points = first_rows(sums[[*PLACE, "point"]], sums["point"].to_numpy())
    points = points.join(_positions(sums)).join(sums.groupby("point")["distance_m"].min())

    sources = places.zoomed(rows[[*PLACE, "source"]].drop_duplicates(), zoom)
    sources = sources.merge(points[[*PLACE, "point"]], on=PLACE).drop_duplicates(["source", "point"])
    marks, unseen = _attached(places.zoomed(reduced[~is_reading], zoom), sources, len(points))
    points = pd.concat([points, unseen], ignore_index=True).astype({"point": np.int64})
    points["name"] = places.point_names(points[PLACE])
    in_squares = sources.loc[(sources["zoom"] != NO_SQUARE) | (sources["point_id"] != ""), "source"]
    points.loc[points["origin"].isin(in_squares) & (points["point_id"] == ""), "name"] += " (no position)"
    readings = places.zoomed(rows, zoom).merge(points[[*PLACE, "point"]], on=PLACE)
    return Survey(points, sums, marks, sources, readings)


def _with_ids_from_names(rows: pd.DataFrame) -> pd.DataFrame:
    """A file named P1 belongs to the point that other files call P1."""
    stems = rows["origin"].map({name: PurePosixPath(name).stem for name in rows["origin"].unique()})
    known = stems.isin(set(rows["point_id"]) - {""})
    return rows.assign(point_id=rows["point_id"].mask(known, stems), origin=rows["origin"].mask(known, ""))


def _telling(parts: dict[str, NameParts]) -> pd.DataFrame:
    """By name, the parts in which the names of files or sheets differ. Axes tell only if all three are there."""
    table = pd.DataFrame(list(parts.values()), index=list(parts)).drop(columns="rest").replace("", None)
    return table.loc[:, table.nunique() > np.where(table.columns == "axis", 2, 1)]


def _with_name_parts(rows: pd.DataFrame, name: pd.Series, parts: pd.DataFrame) -> pd.DataFrame:
    """What the names say, for the readings that do not say it themselves."""
    lacking = {
        "operator": ("sender", (rows["operator"] == "") & (rows["sender"] == "")),
        "service": ("service", (rows["service"] == "") & rows["fmax_mhz"].isna()),
        "axis": ("axis", rows["axis"] == ""),
        "height_m": ("height_m", rows["height_m"].isna()),
    }
    for part, given in parts.items():
        (to, lacks), own = lacking[str(part)], name.map(given)
        rows = rows.assign(**{to: rows[to].mask(lacks & rows["kind"].isin([BAND, BIN]) & own.notna(), own)})
    return (
        rows.assign(
            technology=rows["technology"].mask(rows["technology"] == "", rows["service"].map(technology_of))
        )
        if "service" in parts
        else rows
    )


def _with_sheet_names(rows: pd.DataFrame, settings: ExposureSettings) -> pd.DataFrame:
    """A sheet for each operator, band, height or axis is no other place."""
    parts = {name: parts_of_name(name) for name in rows["route"].unique()}
    if len(parts) < 2:
        return rows
    told = _telling(parts)
    rests = {name: own.rest if told.loc[name].notna().any() else name for name, own in parts.items()}
    joins = "sheet" in (*settings.add_by, *settings.average_by)
    return _with_name_parts(rows, rows["route"], told).assign(route="" if joins else rows["route"].map(rests))


def _with_file_names(rows: pd.DataFrame, settings: ExposureSettings) -> pd.DataFrame:
    """Files with no point id are one point, if their names differ by operator, band, height or axis alone.

    So are those of a folder that is named as a point, and those of one name that took different bands in turn.
    A folder's only X, Y and Z under other names are added too, but can then show no more than an excess.
    """
    paths = {name: PurePosixPath(name) for name in rows["source"].unique()}
    if len(paths) < 2:
        return rows
    parts = {name: parts_of_name(path.stem) for name, path in paths.items()}
    by_folder = {name: parts_of_name(path.parent.name).operator for name, path in paths.items()}
    parts = {name: replace(own, operator=own.operator or by_folder[name]) for name, own in parts.items()}
    rows = _with_name_parts(rows, rows["source"], _telling(parts))
    unnamed = rows[(rows["origin"] != "") & rows["kind"].isin([BAND, BIN])]
    own = unnamed.groupby("origin")
    files = own.agg(
        last_axis=("axis", "max"), axes=("axis", "nunique"), start=("time_s", "min"), end=("end_s", "max")
    )
    joins, named = "file" in (*settings.add_by, *settings.average_by), {}
    for file, axis in files["last_axis"].items():
        path, rest = paths[str(file)], parts[str(file)].rest
        folder = path.parent.parent if by_folder[str(file)] else path.parent
        if point_number(folder.name) and not point_number(rest):
            named[file] = str(folder)
        elif joins:
            named[file] = path.stem if point_number(rest) else str(folder / (folder.name or "survey"))
        else:
            named[file] = str(folder / (rest or "XYZ")) if rest or axis else str(file)
    files["name"] = pd.Series(named, dtype="str").where(lambda name: name.duplicated(keep=False))
    alone = files[files["name"].isna()]
    for _, same in alone.groupby(lambda file: paths[file].stem):
        if (
            len(same) > 1
            and same["end"].max() - same["start"].min() <= _ONE_SITE_S
            and same["end"].notna().all()
        ):
            signals = unnamed[unnamed["origin"].isin(same.index)].drop_duplicates(["origin", "fmin_mhz"])
            files.loc[same.index, "name"] = None if signals["fmin_mhz"].duplicated().any() else same.index[0]
    for _, near in alone[(alone["axes"] == 1) & (alone["last_axis"] != "")].groupby(
        lambda file: paths[file].parent
    ):
        if sorted(near["last_axis"]) == ["X", "Y", "Z"]:
            files.loc[near.index, "name"] = near.index[0]
            mark = unnamed[unnamed["origin"] == near.index[0]][:1].assign(kind=GAP, service=_UNSURE_AXES)
            rows = pd.concat([rows, mark], ignore_index=True)
    return rows.assign(origin=rows["origin"].map(files["name"]).astype("str").fillna(rows["origin"]))


def _by_visit(rows: pd.DataFrame) -> pd.DataFrame:
    """A floor or campaign parts a point only if it has several. So does a month or more between its readings."""
    if (rows["spot"] != "").any():
        point = group_numbers(rows, [name for name in PLACE if name != "spot"])
        spots = rows["spot"].replace("", None).groupby(point).transform("nunique")
        rows = rows.assign(spot=rows["spot"].where(spots > 1, ""))
    timed = rows[(rows["zoom"] == NO_SQUARE) & rows["time_s"].notna()].sort_values("time_s", kind="stable")
    if not timed["time_s"].max() - timed["time_s"].min() > _VISIT_S:
        return rows
    place = group_numbers(timed, PLACE)
    visit = (timed["time_s"] - timed["end_s"].groupby(place).shift() > _VISIT_S).groupby(place).cumsum()
    start = pd.to_datetime(timed["time_s"].groupby([place, visit]).transform("min"), unit="s")
    dated = start.dt.strftime("%Y-%m-%d")[visit.groupby(place).transform("max") > 0].reindex(rows.index)
    return rows.assign(spot=(rows["spot"] + " " + dated.fillna("").astype("str")).str.strip())


def _spelt_alike(rows: pd.DataFrame) -> pd.DataFrame:
    """One spelling for each service and operator, and one frequency for the markers on each carrier."""
    for name in ("service", "operator"):
        first: dict[str, str] = {}
        rows[name] = rows[name].map(
            {own: first.setdefault(plain_name(own), own) for own in rows[name].unique()}
        )
    marks = rows[(rows["fmin_mhz"] == rows["fmax_mhz"]) & (rows["zoom"] == NO_SQUARE)].sort_values("fmin_mhz")
    freq_mhz, group = marks["fmin_mhz"], group_numbers(marks, [*PLACE, "service", *SENDER, "component"])
    step_mhz = freq_mhz.groupby(group).diff()
    order = np.argsort(group, kind="stable")
    one_carrier = step_mhz <= _CARRIER_MHZ * marks["technology"].isin(["UMTS", "LTE", "NR"])
    near, carrier = ((~same.iloc[order]).cumsum() for same in (step_mhz < _DRIFT * freq_mhz, one_carrier))
    # Where each height has another frequency, the marker may have found the top of one signal anew.
    by_height = marks.assign(carrier=carrier).groupby(near)
    drifts = (by_height["height_m"].transform("nunique") == by_height["height_m"].transform("size")) & (
        by_height["carrier"].transform("nunique") > 1
    )
    common = freq_mhz.groupby(carrier.mask(drifts, -near)).transform("min")
    found = {"labels": "frequency=" + freq_mhz[drifts].astype("str"), "fmin_mhz": common, "fmax_mhz": common}
    return rows.assign(**{name: own.reindex(rows.index).fillna(rows[name]) for name, own in found.items()})


def _by_distance(rows: pd.DataFrame) -> pd.DataFrame:
    """Two surveys may both have a point 1. Where one signal has two distances, each keeps its file's name."""
    named = rows[(rows["point_id"] != "") & rows["distance_m"].notna()]
    if named["source"].nunique() < 2:
        return rows
    signal = group_numbers(named, [*PLACE, *SIGNAL])
    distance_m = named["distance_m"].groupby([signal, named["time_s"]]).transform("min")
    distance_m = distance_m.fillna(named["distance_m"]).groupby([signal, named["source"]]).transform("min")
    apart = rows["point_id"].isin(named.loc[distance_m.groupby(signal).transform("nunique") > 1, "point_id"])
    return rows.assign(origin=rows["origin"].mask(apart, rows["source"]))


def _by_position(rows: pd.DataFrame) -> pd.DataFrame:
    """An id at two places is two points. Its readings that have no position count at both."""
    group = group_numbers(rows, PLACE)
    spread = places.extent_m(column(rows, "lat"), column(rows, "lon"), group) > places.SAME_PLACE_M
    spread &= rows["zoom"].to_numpy() == NO_SQUARE
    if not spread.any():
        return rows
    parts = [rows[~spread]]
    for _, own in rows[spread].groupby(group[spread]):
        placed = own.dropna(subset="lat")
        placed = placed.assign(ix=places.place_numbers(column(placed, "lat"), column(placed, "lon")))
        if placed["source"].nunique() > 1:
            files = placed.groupby("ix")["source"]
            placed["origin"] = placed["origin"].mask(files.transform("nunique") == 1, placed["source"])
        spots = placed[["origin", "ix"]].drop_duplicates()
        parts += [placed, own[own["lat"].isna()].drop(columns=["origin", "ix"]).merge(spots, how="cross")]
    return pd.concat(parts, ignore_index=True).sort_values("source", kind="stable", ignore_index=True)


def _with_siblings(rows: pd.DataFrame) -> pd.DataFrame:
    """Mark the services that share their range with another of the same file, such as two operators."""
    bands = rows[rows["kind"] == BAND]
    group = group_numbers(bands, [*PLACE, "source", "component", "fmin_mhz", "fmax_mhz"])
    shared = bands["service"].groupby(group).transform("nunique") > 1
    return rows.assign(sibling=shared.reindex(rows.index, fill_value=False).astype(bool))


def _positions(sums: pd.DataFrame) -> pd.DataFrame:
    """Where each point's strongest signal was measured."""
    placed = sums.dropna(subset="lat").sort_values(["level", "lat", "lon"], ascending=False)
    return placed.drop_duplicates("point").set_index("point")[["lat", "lon"]]


def _attached(marks: pd.DataFrame, sources: pd.DataFrame, known: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Marks by point number, and the points of which nothing but marks is left."""
    exact = sources[[*PLACE, "point"]].drop_duplicates()
    marks = marks[[*PLACE, "source", "kind", "service", "count"]].merge(exact, on=PLACE, how="left")
    kept = ["point", "kind", "service", "count"]
    attached = list(marks.dropna(subset="point")[kept].itertuples(index=False, name=None))
    by_source = sources.groupby("source")["point"].unique()
    by_id = sources.groupby("point_id")["point"].unique()
    unseen: dict[tuple[object, ...], int] = {}
    for mark in marks[marks["point"].isna()].itertuples(index=False):
        in_file = by_source.get(mark.source, np.array([], np.int64))
        if mark.point_id:
            same_id = by_id.get(mark.point_id, np.array([], np.int64))
            found = np.intersect1d(same_id, in_file) if np.isin(same_id, in_file).any() else same_id
        elif mark.zoom == NO_SQUARE and pd.isna(mark.at_m) and len(in_file):
            # Any point of the file may be the overdriven one. Another lost row is a point of its own.
            found = in_file if mark.kind in (OVERDRIVEN, GAP) or len(in_file) == 1 else in_file[:0]
            if mark.kind == FLOOR and not len(found):
                continue
        else:
            found = np.array([], np.int64)
        if not len(found):
            place = tuple(None if pd.isna(part) else part for part in mark[: len(PLACE)])
            found = np.array([unseen.setdefault(place, known + len(unseen))])
        attached += [(point, mark.kind, mark.service, mark.count) for point in found]
    only_marked = pd.DataFrame(list(unseen), columns=PLACE).astype(sources[PLACE].dtypes)
    return (
        pd.DataFrame(attached, columns=kept).astype({"point": np.int64}),
        only_marked.assign(point=list(unseen.values())),
    )

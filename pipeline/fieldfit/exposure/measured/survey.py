"""Gathering the sums of all batches into numbered points, with the marks that belong to each."""

import re
from dataclasses import dataclass
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from fieldfit.arrays import column
from fieldfit.exposure.measured import merging, places
from fieldfit.exposure.measured.grouping import first_rows, group_numbers
from fieldfit.exposure.measured.merging import BAND, BIN, FLOOR, GAP, KEY, OVERDRIVEN, SIGNAL, level
from fieldfit.exposure.measured.places import NO_SQUARE, PLACE
from fieldfit.exposure.measured.sums import TEXT
from fieldfit.exposure.settings import ExposureSettings

# A long drive test's squares grow until there are no more than this, to keep its report usable.
MOST_SQUARES = 2000
_UNSURE_AXES = "the axes' files are taken for one place, but their names do not show it; give a points table"


@dataclass(frozen=True)
class Survey:
    """`points` has a row for each point number. `marks` holds (point, kind, service, count)."""

    points: pd.DataFrame
    sums: pd.DataFrame
    marks: pd.DataFrame
    sources: pd.DataFrame


def gathered(reduced: pd.DataFrame, settings: ExposureSettings) -> Survey:
    reduced = reduced.astype(dict.fromkeys(TEXT, "str")).sort_values(
        "source", kind="stable", ignore_index=True
    )
    reduced = _with_ids_from_names(_with_axes_together(reduced))
    is_reading = reduced["kind"].isin([BAND, BIN])
    zoom = places.zoom_for(reduced, MOST_SQUARES)
    rows = _with_siblings(_by_position(_by_distance(reduced[is_reading])))
    sums = merging.instants(merging.with_concurrent_files(rows, settings), KEY, settings)
    sums = merging.enlarged(merging.merged(sums, KEY, settings, final=True), zoom)
    sums = sums.assign(point=group_numbers(sums, PLACE))
    points = first_rows(sums[[*PLACE, "point"]], sums["point"].to_numpy())
    points = points.join(_positions(sums)).join(sums.groupby("point")["distance_m"].min())

    sources = places.zoomed(rows[[*PLACE, "source"]].drop_duplicates(), zoom)
    sources = sources.merge(points[[*PLACE, "point"]], on=PLACE).drop_duplicates(["source", "point"])
    marks, unseen = _attached(places.zoomed(reduced[~is_reading], zoom), sources, len(points))
    points = pd.concat([points, unseen], ignore_index=True)
    points["name"] = places.point_names(points[PLACE])
    in_squares = sources.loc[(sources["zoom"] != NO_SQUARE) | (sources["point_id"] != ""), "source"]
    points.loc[points["origin"].isin(in_squares) & (points["point_id"] == ""), "name"] += " (no position)"
    return Survey(points, sums, marks, sources)


def _with_ids_from_names(rows: pd.DataFrame) -> pd.DataFrame:
    """A file named P1 belongs to the point that other files call P1."""
    stems = rows["origin"].map({name: PurePosixPath(name).stem for name in rows["origin"].unique()})
    known = stems.isin(set(rows["point_id"]) - {""})
    return rows.assign(point_id=rows["point_id"].mask(known, stems), origin=rows["origin"].mask(known, ""))


def _with_axes_together(rows: pd.DataFrame) -> pd.DataFrame:
    """Files of one axis each and no point id are one point, if their names differ by the axis alone.

    A folder's only X, Y and Z under other names are added too, but can then show no more than an excess.
    """
    unnamed = rows[(rows["origin"] != "") & rows["kind"].isin([BAND, BIN])]
    axes = unnamed.groupby("origin")["axis"].agg(["first", "nunique"]) if unnamed["axis"].any() else None
    if axes is None:
        return rows
    by_name: dict[str, dict[str, str]] = {}
    for file, axis in axes.loc[(axes["nunique"] == 1) & (axes["first"] != ""), "first"].items():
        by_name.setdefault(_without_axis(str(file), axis), {})[str(file)] = axis
    names = {file: name for name, files in by_name.items() if len(files) > 1 for file in files}
    by_folder: dict[PurePosixPath, dict[str, str]] = {}
    for files in (files for files in by_name.values() if len(files) == 1):
        by_folder.setdefault(PurePosixPath(next(iter(files))).parent, {}).update(files)
    unsure = [list(files) for files in by_folder.values() if sorted(files.values()) == ["X", "Y", "Z"]]
    names |= {file: files[0] for files in unsure for file in files}
    marks = rows[rows["origin"].isin([files[0] for files in unsure])].drop_duplicates("origin")
    rows = pd.concat([rows, marks.assign(kind=GAP, service=_UNSURE_AXES)], ignore_index=True)
    return rows.assign(origin=rows["origin"].replace(names))


def _without_axis(file: str, axis: str) -> str:
    path = PurePosixPath(file)
    word = rf"(?i)[ _.-]*(?<![a-z])(?:axis[ _-]?|[eh])?{re.escape(axis)}(?:[ _-]?axis)?(?![a-z])"
    stem = re.sub(word, "", path.stem).strip(" _.-")
    return str(path.with_name((stem or "XYZ") + path.suffix))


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
    placed = (
        sums.assign(level=level).dropna(subset="lat").sort_values(["level", "lat", "lon"], ascending=False)
    )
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

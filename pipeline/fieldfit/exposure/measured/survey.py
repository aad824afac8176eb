"""Gathering the sums of all batches into numbered points, and finding what each point lacks."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from fieldfit.exposure.measured import places
from fieldfit.exposure.measured.places import NO_SQUARE, PLACE
from fieldfit.exposure.measured.sums import (
    BAND,
    BIN,
    FLOOR,
    KEY,
    OVERDRIVEN,
    SIGNAL,
    TEXT,
    enlarged,
    first_rows,
    group_numbers,
    level,
    merged,
)
from fieldfit.exposure.services import plain_name

# A long drive test's squares grow until there are no more than this, to keep its report usable.
MOST_SQUARES = 2000


@dataclass(frozen=True)
class Survey:
    """`points` has a row for each point number. `marks` holds (point, kind, count), with −1 for no point."""

    points: pd.DataFrame
    sums: pd.DataFrame
    marks: pd.DataFrame
    sources: pd.DataFrame


def gathered(reduced: pd.DataFrame, window_s: float) -> Survey:
    reduced = reduced.astype(dict.fromkeys(TEXT, "str")).sort_values(
        "source", kind="stable", ignore_index=True
    )
    reduced = _with_ids_from_names(reduced)
    is_reading = reduced["kind"].isin([BAND, BIN])
    zoom = places.zoom_for(reduced, MOST_SQUARES)
    rows = _with_siblings(_parted(reduced[is_reading]))
    sums = enlarged(merged(_with_file_means(rows), window_s, final=True), zoom)
    sums = sums.assign(point=group_numbers(sums, PLACE))
    points = first_rows(sums[[*PLACE, "point"]], sums["point"].to_numpy())
    points = points.join(_positions(sums)).join(sums.groupby("point")["distance_m"].min())

    sources = places.zoomed(rows[[*PLACE, "source"]].drop_duplicates(), zoom)
    sources = sources.merge(points[[*PLACE, "point"]], on=PLACE).drop_duplicates(["source", "point"])
    marks, unseen = _attached(places.zoomed(reduced[~is_reading], zoom), sources, len(points))
    points = pd.concat([points, unseen], ignore_index=True)
    points["name"] = places.point_names(points[PLACE])
    in_squares = sources.loc[sources["zoom"] != NO_SQUARE, "source"]
    points.loc[points["origin"].isin(in_squares) & (points["point_id"] == ""), "name"] += " (no position)"
    return Survey(points, sums, marks, sources)


def _with_ids_from_names(rows: pd.DataFrame) -> pd.DataFrame:
    """A file named P1 belongs to the point that other files call P1."""
    stems = rows["origin"].map({name: PurePosixPath(name).stem for name in rows["origin"].unique()})
    known = stems.isin(set(rows["point_id"]) - {""})
    return rows.assign(point_id=rows["point_id"].mask(known, stems), origin=rows["origin"].mask(known, ""))


def _parted(rows: pd.DataFrame) -> pd.DataFrame:
    """Two surveys may both have a point 1. Where they lie apart, each keeps its file's name."""
    named = rows[rows["point_id"] != ""]
    if named["source"].nunique() < 2:
        return rows
    by_file = named.groupby([*PLACE, "source"], dropna=False)[["lat", "lon"]].median().reset_index()
    apart = set(by_file.loc[places.far_from_first(by_file, group_numbers(by_file, PLACE)), "point_id"])
    distances = named["distance_m"].groupby(group_numbers(named, [*PLACE, *SIGNAL])).transform("nunique")
    apart |= set(named.loc[distances > 1, "point_id"])
    return rows.assign(origin=rows["origin"].where(~rows["point_id"].isin(apart), rows["source"]))


def _with_file_means(rows: pd.DataFrame) -> pd.DataFrame:
    """Files without times cannot be shown to share an averaging window, so the stronger file counts."""
    totals = rows[["power", "count"]].groupby(group_numbers(rows, [*KEY, "source"])).transform("sum")
    mean = (totals["power"] / totals["count"]).where(rows["time_s"].isna())
    return rows.assign(worst=np.fmax(rows["worst"], mean))


def _with_siblings(rows: pd.DataFrame) -> pd.DataFrame:
    """Mark the services that share their range with another of the same file, such as two operators."""
    bands = rows[rows["kind"] == BAND]
    group = group_numbers(bands, [*PLACE, "source", "fmin_mhz", "fmax_mhz"])
    shared = bands["service"].groupby(group).transform("nunique") > 1
    return rows.assign(sibling=shared.reindex(rows.index, fill_value=False).astype(bool))


def _positions(sums: pd.DataFrame) -> pd.DataFrame:
    """Where each point's strongest signal was measured."""
    placed = (
        sums.assign(level=level).dropna(subset="lat").sort_values("level", ascending=False, kind="stable")
    )
    return placed.drop_duplicates("point").set_index("point")[["lat", "lon"]]


def _attached(marks: pd.DataFrame, sources: pd.DataFrame, known: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Marks by point number, and the points of which nothing but marks is left."""
    exact = sources[[*PLACE, "point"]].drop_duplicates()
    marks = marks[[*PLACE, "source", "kind", "count"]].merge(exact, on=PLACE, how="left")
    attached = list(
        marks.dropna(subset="point")[["point", "kind", "count"]].itertuples(index=False, name=None)
    )
    by_source = sources.groupby("source")["point"].unique()
    by_id = sources.groupby("point_id")["point"].unique()
    unseen: dict[tuple[object, ...], int] = {}
    for mark in marks[marks["point"].isna()].itertuples(index=False):
        in_file = by_source.get(mark.source, np.array([], np.int64))
        if mark.point_id:
            same_id = by_id.get(mark.point_id, np.array([], np.int64))
            found = np.intersect1d(same_id, in_file) if np.isin(same_id, in_file).any() else same_id
        elif mark.zoom == NO_SQUARE and pd.isna(mark.at_m) and len(in_file):
            # Any point of the file may be the overdriven one. Another lost row is only reported.
            found = in_file if mark.kind == OVERDRIVEN or len(in_file) == 1 else np.array([-1])
        else:
            found = np.array([], np.int64)
        if not len(found):
            place = tuple(None if pd.isna(part) else part for part in mark[: len(PLACE)])
            found = np.array([unseen.setdefault(place, known + len(unseen))])
        attached += [(point, mark.kind, mark.count) for point in found]
    only_marked = pd.DataFrame(list(unseen), columns=PLACE).astype(sources[PLACE].dtypes)
    return (
        pd.DataFrame(attached, columns=["point", "kind", "count"]).astype({"point": np.int64}),
        only_marked.assign(point=list(unseen.values())),
    )


def missing_services(
    survey: Survey, signals: pd.DataFrame, required: tuple[str, ...] | None
) -> dict[int, list[str]]:
    """For each point, the services that it should have and does not.

    Without a stated list, a point is compared with the others of its route and file (of its folder, where
    each file is one point). It lacks what most of them have, and what one that has all of its own has too.
    """
    if required is None:
        # Which cells and carriers a drive test hears differs from place to place; its bands do not.
        is_band = signals["named"] | (signals["fmax_mhz"] > signals["fmin_mhz"])
        signals = signals[(signals["cell"] == "") & (is_band | (signals["zoom"] == NO_SQUARE))]
    pairs = signals[["point", "label"]].drop_duplicates()
    spelling = {plain_name(label): label for label in (*pairs["label"].unique(), *(required or ()))}
    by_point = pairs["label"].map(plain_name).groupby(pairs["point"]).agg(frozenset)
    has: dict[int, frozenset[str]] = dict(zip(by_point.index, by_point, strict=True))
    lacks: dict[int, frozenset[str]] = {}
    if required is not None:
        wanted = frozenset(map(plain_name, required))
        lacks = {point: wanted - has.get(point, frozenset()) for point in survey.points["point"]}
    else:
        for peers in _peer_groups(survey, signals):
            for point, names in _lacking_among(peers, has):
                lacks[point] = lacks.get(point, frozenset()) | names
        # A reading dropped at the noise floor was measured, and adds nothing.
        for point in survey.marks.loc[survey.marks["kind"] == FLOOR, "point"]:
            lacks.pop(point, None)
    return {point: sorted(spelling[name] for name in names) for point, names in lacks.items() if names}


def _lacking_among(peers: np.ndarray, has: dict[int, frozenset[str]]) -> Iterator[tuple[int, frozenset[str]]]:
    by_services: dict[frozenset[str], list[int]] = {}
    for point in peers:
        by_services.setdefault(has[point], []).append(point)
    counts = Counter(name for point in peers for name in has[point])
    usual = frozenset(name for name, count in counts.items() if count > len(peers) / 2)
    for own, points in by_services.items():
        fuller = np.array([point for other, found in by_services.items() if other > own for point in found])
        for point in points:
            # The fuller point that was measured nearest in the order is the likeliest to share its mast.
            example = has[fuller[np.abs(fuller - point).argmin()]] if len(fuller) else own
            yield point, (usual | example) - own


def _peer_groups(survey: Survey, signals: pd.DataFrame) -> list[np.ndarray]:
    sources = survey.sources[survey.sources["point"].isin(signals["point"])]
    alone = sources.groupby("source")["point"].transform("size") == 1
    folders = sources["source"].map(lambda name: f"{PurePosixPath(name).parent}/")
    has_spectrum = sources["point"].isin(signals.loc[signals["kind"] == BIN, "point"])
    key = [sources["source"].where(~alone, folders), sources["route"], has_spectrum]
    return [points.unique() for _, points in sources["point"].groupby(key)]

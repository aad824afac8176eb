"""Points that may be one place, so that each may also have the signals measured at the others."""

from pathlib import PurePosixPath

import pandas as pd

from fieldfit.arrays import column
from fieldfit.exposure.measured import places
from fieldfit.exposure.measured.grouping import group_numbers
from fieldfit.exposure.services import plain_name
from fieldfit.exposure.vocabulary import bare_point, parts_of_name, point_number


def colocated_ratio(points: pd.DataFrame, signals: pd.DataFrame) -> pd.Series:
    """By point, the upper bound of what the points that may be the same place add to it.

    Points of one name but for its spelling, station, route or folder may each hold other signals. Those with
    no id that lie together, or share a folder and have no position, may hold the signals that it lacks.
    """
    ids, files = points["point_id"], points["origin"].map(PurePosixPath)
    station, name = (ids.map(lambda text, n=n: plain_name(text).rpartition("/")[n]) for n in (0, 2))
    stems = files.map(lambda file: point_number(file.stem) or parts_of_name(file.stem).rest or str(file))
    name = name.mask((ids == "") & (points["origin"] != ""), stems.map(plain_name)).map(bare_point)
    by_name = _lent(
        points, signals, name, (station + " " + points["route"]).where(ids != "", points["origin"])
    )
    folder = files.map(lambda file: str(file.parent)).where(points["lat"].isna(), "")
    return pd.concat([by_name, _lent(points[ids == ""], signals, folder, ids)]).groupby(level=0).max()


def _lent(points: pd.DataFrame, signals: pd.DataFrame, name: pd.Series, sender: pd.Series) -> pd.Series:
    """What was measured under one `sender` is not known to hold what was under another."""
    table = points.assign(name=name, at_m=points["distance_m"].where(points["lat"].isna()), place=0)
    for _, own in table[table["lat"].notna() & table["name"].duplicated(keep=False)].groupby("name"):
        table.loc[own.index, "place"] = places.place_numbers(column(own, "lat"), column(own, "lon"))
    table = table.assign(family=group_numbers(table, ["name", "at_m", "place"]), under=sender)
    table = table.loc[table["family"].duplicated(keep=False), ["point", "family", "under"]]
    if table.empty:
        return pd.Series(dtype=float)
    own = signals.loc[~signals["exact"], ["point", "label", "owner", "cell", "sender", "upper_ratio"]].merge(
        table
    )
    own = own.assign(signal=group_numbers(own, ["family", "under", "label", "owner", "cell", "sender"]))
    each = own.groupby(["family", "signal", "point"])["upper_ratio"].sum().reset_index()
    each["most"] = each.groupby("signal")["upper_ratio"].transform("max")
    whole = each.drop_duplicates("signal").groupby("family")["most"].sum()
    here = each.groupby("point").agg({"most": "sum", "family": "first"})
    rest = here["family"].map(whole) - here["most"]
    return rest.where(rest > 1e-9 * here["most"], 0)

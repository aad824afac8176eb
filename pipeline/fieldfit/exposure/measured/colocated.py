"""Points that may be one place, so that each may also have the signals measured at the others."""

import re
from pathlib import PurePosixPath

import pandas as pd

from fieldfit.arrays import column
from fieldfit.exposure.measured import places
from fieldfit.exposure.measured.grouping import group_numbers
from fieldfit.exposure.services import plain_name

ONE_PLACE = "it is one place with other points, whose signals add (point_id)"


def _bare(name: str) -> str:
    """P1, P01, MP 1, Point 1 and 1 may all be one point."""
    return re.sub(r"^(?:m?p|pt|point|punto|ponto|(?:mess)?punkt|no|nr)?[.#]?0*(?=\d)", "", name)


def colocated_ratio(points: pd.DataFrame, signals: pd.DataFrame) -> pd.Series:
    """By point, the worst-case ratio of the signals that it lacks and that points which may be the same place have.

    Such points have no id and lie together; or have no id, position or distance and share a folder; or have
    one id but for its spelling, station or route, and nothing to show that they lie apart.
    """
    ids, origin = points["point_id"], points["origin"]
    station, name = (ids.map(lambda text, n=n: plain_name(text).rpartition("/")[n]) for n in (0, 2))
    name = name.map(_bare)
    folder = origin.map(lambda file: str(PurePosixPath(file).parent))
    table = pd.DataFrame({"name": name, "folder": folder.where((ids == "") & points["lat"].isna(), "")})
    table = table.assign(at_m=points["distance_m"].where(points["lat"].isna()), place=0)
    placed, shared = points["lat"].notna(), name.duplicated(keep=False)
    for _, own in points[placed & shared].groupby(name):
        table.loc[own.index, "place"] = places.place_numbers(column(own, "lat"), column(own, "lon"))
    family = pd.Series(group_numbers(table, list(table.columns)), index=points["point"])
    if not family.duplicated().any():
        return pd.Series(dtype=float)
    # What was measured for one station or on one route is not known to hold what was for another.
    sender = pd.Series(
        (station + " " + points["route"]).where(ids != "", "").to_numpy(), index=points["point"]
    )
    own = signals.assign(family=signals["point"].map(family), sender=signals["point"].map(sender))
    own = own.assign(
        signal=group_numbers(own, ["family", "sender", "label", "owner", "cell", "labels", "port"])
    )
    each = own.groupby(["family", "signal", "point"])["worst_ratio"].sum().reset_index()
    each["most"] = each.groupby("signal")["worst_ratio"].transform("max")
    whole = each.drop_duplicates("signal").groupby("family")["most"].sum()
    here = each.groupby("point")["most"].sum()
    rest = family[here.index].map(whole) - here
    return rest.where(rest > 1e-9 * here, 0)

"""The squares that two drives share, like with like: one operator, technology, band and height."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fieldfit.drives.levels import best_first, strength_db
from fieldfit.drives.points import SurveyPoints
from fieldfit.drives.squares import LOST
from fieldfit.errors import InputError, some_of
from fieldfit.geo import LocalPlane

# About one lane's width plus a GPS fix's error either way.
SQUARE_M = 25.0
LAYER = "layer"
_KINDS = {"operator": "operators", "technology": "technologies", "band": "bands", "quantity": "quantities"}
_VALUES = ["level_dbm", "path_loss_db", "rsrq_db", "sinr_db"]


@dataclass(frozen=True)
class Pairs:
    """`squares` has the later drive's best point in each layer and shared square, with the earlier one's values
    under names that end in `_before`. A drive that had no service there has no values. `of_cells` pairs each cell
    with itself instead. `alone` are the best points of the squares that one `drive`, 0 or 1, has to itself.
    """

    squares: pd.DataFrame
    of_cells: pd.DataFrame
    alone: pd.DataFrame


def paired(survey: SurveyPoints) -> Pairs:
    """`survey` holds both drives."""
    plane = LocalPlane.around(survey.points["lat"], survey.points["lon"])
    points, lost = (_plain(table, plane) for table in (survey.points, survey.lost))
    points[LAYER] = _layer_names(points)
    keys, drives = [LAYER, "quantity", "square"], [points[points["drive"] == number] for number in (0, 1)]
    best = [best_first(own).drop_duplicates(keys) for own in drives]
    for number in (0, 1):
        gone = lost[lost["drive"] == number]
        # A square without service has none in any layer that the other drive found there.
        blank = best[1 - number][best[1 - number]["square"].isin(gone["square"])]
        blank = blank.assign(drive=number, cell_id=LOST, **dict.fromkeys(_VALUES, np.nan))
        best[number] = pd.concat([best[number][~best[number]["square"].isin(gone["square"])], blank])
    squares = _merged(best, keys)
    if not squares["change_db"].count():
        raise InputError(
            "the drives share no ground"
            if not set(drives[0]["square"]) & set(drives[1]["square"])
            else "on the ground that the drives share, they hold different operators, technologies or bands"
        )
    shared = pd.MultiIndex.from_frame(squares[keys])
    alone = pd.concat([own[~pd.MultiIndex.from_frame(own[keys]).isin(shared)] for own in best])
    # A cell's readings as a neighbour are weaker by selection, unless both drives have them.
    if not all(own["neighbour"].any() for own in drives):
        drives = [best_first(own) for own in drives]
    keys.append("cell_id")
    return Pairs(squares, _merged([own.drop_duplicates(keys) for own in drives], keys), alone)


def _plain(points: pd.DataFrame, plane: LocalPlane) -> pd.DataFrame:
    x_m, y_m = plane.to_xy(points["lat"], points["lon"])
    kinds = dict.fromkeys([*_KINDS, "cell_id"], "str") | {"drive": int, "storey": int}
    # The functions of `areas` take points that may have a distance from a site in place of a position.
    return points.astype(kinds).assign(x_m=x_m, y_m=y_m, distance_m=0.0, site=0)


def _layer_names(points: pd.DataFrame) -> pd.Series:
    """Of what both drives state. A kind that only one states must not mix several."""
    names = pd.Series("", points.index, "str")
    for kind, plural in _KINDS.items():
        before, after = (sorted(set(points[kind][points["drive"] == number].dropna())) for number in (0, 1))
        if before and after and not set(before) & set(after):
            raise InputError(
                f"the drives are of different {plural}: {some_of(before)} before, and {some_of(after)} after"
            )
        if not (before and after) and len(before + after) > 1:
            raise InputError(
                f"one drive holds several {plural} ({some_of(before + after)}), and the other does not say which "
                "it is of"
            )
        if before and after and kind != "quantity" and (kind != "operator" or len({*before, *after}) > 1):
            names += " " + points[kind].fillna("")
    return names.str.split().str.join(" ").replace("", "All cells")


def _merged(drives: list[pd.DataFrame], keys: list[str]) -> pd.DataFrame:
    before, after = (own.assign(strength_db=strength_db(own)) for own in drives)
    kept = list(dict.fromkeys([*keys, "cell_id", "strength_db", *_VALUES]))
    both = after.merge(before[kept], on=keys, suffixes=("", "_before"))
    return both.assign(change_db=both["strength_db"] - both["strength_db_before"])

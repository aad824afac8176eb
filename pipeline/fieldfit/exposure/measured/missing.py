"""The services and operators that a point should have been measured for, and was not."""

from collections import Counter
from collections.abc import Iterator
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from fieldfit.exposure.measured.merging import BIN, BLANK, FLOOR
from fieldfit.exposure.measured.places import NO_SQUARE
from fieldfit.exposure.measured.survey import Survey
from fieldfit.exposure.services import plain_name

# A service may be this many times stronger where it was not measured than wherever it was.
_UNSEEN = 30.0


def missing_services(
    survey: Survey, signals: pd.DataFrame, required: tuple[str, ...] | None
) -> dict[int, tuple[list[str], float]]:
    """For each point, the services that it should have and does not, and the most that they can add to its ratio.

    That has no bound for a required service, or at a point that lacks as many as it has (more, if left blank).
    Without a stated list, a point is compared with the others of its route and file (of its folder, where
    each file is one point). It lacks what most of them have, and what one that has all of its own has too.
    """
    if required is None:
        # Which cells and carriers a drive test hears differs from place to place; its bands do not.
        is_band = signals["named"] | (signals["fmax_mhz"] > signals["fmin_mhz"])
        signals = signals[(signals["cell"] == "") & (is_band | (signals["zoom"] == NO_SQUARE))]
        label, operator = signals["label"].astype("str"), signals["operator"].astype("str")
        signals = signals.assign(label=label.where(operator == "", label + " of " + operator))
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
    blank = set(survey.marks.loc[survey.marks["kind"] == BLANK, "point"])
    by_name = signals["upper_ratio"].groupby([signals["label"].map(plain_name), signals["point"]]).sum()
    most = (_UNSEEN * by_name.groupby(level=0).max()).to_dict()
    return {
        point: (
            sorted(spelling[name] for name in names),
            np.inf
            if required or len(names) >= len(has[point]) + (point in blank)
            else sum(most[name] for name in names),
        )
        for point, names in lacks.items()
        if names
    }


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
    key = [sources["source"].where(~alone, folders), sources["route"], sources["spot"], has_spectrum]
    return [points.unique() for _, points in sources["point"].groupby(key)]

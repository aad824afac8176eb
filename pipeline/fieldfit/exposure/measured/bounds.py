"""The two bounds. Power here is E², in V²/m².

Rows of one point are samples of one signal, whose mean counts; or alternatives, of which the worst counts; or
different signals, which add. The mean is the least of these and the sum the most. So wherever rows are joined,
the lower bound takes the least way that the evidence leaves open, and the upper bound the most. Between them
runs the usual reading. Each row keeps the question that parts its bounds the most.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fieldfit.arrays import Floats, Ints, column
from fieldfit.exposure.measured.grouping import first_rows, group_numbers

MEAN, WORST, SUM = 0, 1, 2
# The lower bound, the usual reading and the upper bound; then the same for the standards' local levels.
TRACKS = ("lower", "level", "upper")
LOCAL_TRACKS = ("local_lower", "local_level", "local_upper")
POWERS = [*TRACKS, *LOCAL_TRACKS, "peak", "crest"]
# No band holds more signals at one place: four operators with three sectors and two carriers each.
MOST_SIGNALS = 24
_KEPT = {"heights": "min", "averaged_s": "min", "whole": "min", "gap": "max"}
_KEPT |= dict.fromkeys(("carriers", "power_factor", "uncertainty_db"), "max")

# Each question is followed, on a second line, by what answers it.
ROWS = "Are rows that nothing tells apart different signals, or repeats of one?\n--add-by row, or --repeats"
FILES = "Do the files hold different signals, or repeats of one?\n--add-by file, or --repeats"
COLUMN = "Are rows that differ under '{0}' different signals, samples of one, or different places?\n"
COLUMN += '--add-by, --average-by or --split-by "{0}"'
PLACES = "Were the readings all taken at one place?\n--repeats if so, else a point_id for each place"
LOG = "Are the rows a log in time, or of different heights?\n--repeats if a log, else a height column"
SPELLS = "How long does each reading of the uneven log stand for?\na log at even steps, or averaging_s"
TOGETHER = "Can the signals' highest spells come at the same time?\na measurement at the busiest time"
UNREAD = "Does the column '{0}' raise the exposure?\nits effect in the readings, or --ignore-column \"{0}\""
TRACE = (
    "What is the mean over the whole averaging time?\nan AVG trace, or --trace to name the one that counts"
)
HEIGHTS = "Do the heights stand for one body?\n--average-by height, or --split-by height"
CONTROL = (
    "Is the level of a cell its control signal?\nRS, SSS or CPICH in its heading if so, else 'channel power'"
)
BEAMS = "Are the beams of one cell?\na PCI column"
OVERLAP = "Do overlapping bands hold the same power?\nan operator or a carrier's own frequency on each row"
ONE_PLACE = "Is this one place with other points, so that their signals add?\n"
ONE_PLACE += "one point_id for them all, --add-by sheet or --add-by file; if not, --split-by point"
ONE_DEVICE = "Which signals come from one device or installation?\nan installation or cell_id column"
FREQUENCY = "At which frequencies is the power?\na reading for each band, or --range-mhz"
UNASSIGNED = "At which frequencies is the power that a total leaves unassigned?\na reading for each band"
TIER = "What kind of place is this?\na place_kind column, or --place-kind"
NEAR = "Is a source below 30 MHz near?\n--far-field if not, else both E and H"
UNCERTAINTY = (
    "Can the uncertainty be made smaller than the margin?\na closer measurement, and --uncertainty-db"
)


def by_way(values: Floats, group: Ints, way: ArrayLike, weight: Floats | None = None) -> Floats:
    """Each group's mean, worst or sum. `way` is one for all groups, or one for each."""
    weight = np.ones(len(values)) if weight is None else weight
    worst = np.zeros(group.max(initial=-1) + 1)
    np.fmax.at(worst, group, values)
    mean = np.bincount(group, values * weight) / np.bincount(group, weight)
    return np.choose(way, [mean, worst, np.bincount(group, values)])  # type: ignore[arg-type]


def most_of(values: Floats, group: Ints) -> Floats:
    """The most that rows can come to if nothing tells how many signals they are of."""
    return np.minimum(by_way(values, group, SUM), MOST_SIGNALS * by_way(values, group, WORST))


def widening(lower: ArrayLike, upper: ArrayLike) -> Floats:
    """How many times the lower bound the upper one is."""
    return (np.asarray(upper) + 1e-30) / (np.asarray(lower) + 1e-30)


def doubted(rows: pd.DataFrame, times: ArrayLike, question: ArrayLike) -> pd.DataFrame:
    """The rows with this question, where it parts their bounds more `times` than the one that they had."""
    wider = np.asarray(times) > np.maximum(column(rows, "doubt_times"), 1 + 1e-9)
    kept = {"doubt": question, "doubt_times": times}
    return rows.assign(**{name: np.where(wider, new, rows[name]) for name, new in kept.items()})


def joined(
    rows: pd.DataFrame,
    key: Sequence[str],
    ways: Sequence[ArrayLike],
    question: ArrayLike,
    over_body: bool = False,
) -> pd.DataFrame:
    """The rows that share a key as one. `ways` are those of the three `TRACKS`: each one for all, or one a row.

    `over_body` is for the places on a body, which weigh the same, and of which the worst is its local level.
    """
    group = group_numbers(rows, key)
    if group.max(initial=-1) + 1 == len(rows):
        return rows.reset_index(drop=True)
    given = pd.DataFrame(dict(zip(TRACKS, ways, strict=True)), index=rows.index).groupby(group).max()
    weight = None if over_body else column(rows, "count")
    totals = rows.groupby(group).agg(_KEPT | {"count": "sum"}).reset_index(drop=True)
    for name, local in zip(TRACKS, LOCAL_TRACKS, strict=True):
        way = given[name].to_numpy()
        totals[name] = by_way(column(rows, name), group, way, weight)
        totals[local] = by_way(column(rows, local), group, np.maximum(way, WORST * over_body), weight)
    least, most = (given[name].to_numpy() for name in ("lower", "upper"))
    totals["peak"] = by_way(column(rows, "peak"), group, np.maximum(least, WORST))
    # Signals that may be different add as fields against the level for nerve stimulation; axes never do.
    as_fields = by_way(np.sqrt(column(rows, "crest")), group, np.maximum(most, WORST)) ** 2
    totals["crest"] = np.where(least == SUM, by_way(column(rows, "crest"), group, SUM), as_fields)
    order = np.argsort((rows["lower"] - rows["upper"]).to_numpy(), kind="stable")
    rows = rows.assign(question=np.broadcast_to(question, len(rows)))
    kept = first_rows(rows.iloc[order], group[order]).assign(
        **totals, labels=rows["labels"].groupby(group).min()
    )
    times = widening(*(by_way(column(rows, "level"), group, way, weight) for way in (least, most)))
    return doubted(kept, times, kept["question"])

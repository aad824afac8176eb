"""One drive against another, paired by place, with error bars that allow for shadowing and for the day.

Neighbouring squares share their shadowing, and a whole day's readings an offset. A t-test on squares allows for
neither, and so calls most pairs of drives changed.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit
from scipy.stats import median_abs_deviation

from fieldfit.arrays import Floats, Ints, column, floats
from fieldfit.calibration.areas import areas, independent_areas
from fieldfit.drives.levels import Measure, measures_of
from fieldfit.drives.pairs import LAYER, Pairs
from fieldfit.drives.settings import SurveySettings
from fieldfit.drives.squares import LOST
from fieldfit.errors import InputError
from fieldfit.notices import Notice, warning

# The σ of one day's levels against another's, with the same equipment carried alike, and of one cell's.
DAY_DB = 1.0
_Z95 = float(ndtri(0.975))
# A cell is tested on so many squares, whose differences are independent between blocks of this side.
LEAST_CELL_SQUARES, _BLOCK_M = 15, 100.0
# The median of so many other cells is not moved by one that changed.
_LEAST_OTHER_CELLS = 3
STRETCH_M, LEAST_STRETCH_SQUARES = 300.0, 5
# A stretch has changed beyond so many robust σ of all stretches, and this many dB.
_STRETCH_SIGMAS, _LEAST_STRETCH_DB = 3.0, 4.0
# With fewer stretches their σ is not known well, and that of single squares sets a floor to it.
_MANY_STRETCHES = 10
_LITTLE_SHARED = 0.25
_ALL = "All"


@dataclass(frozen=True)
class MeanChange:
    """After less before, over the squares of both drives. `half_width_db` is that of its 95 % interval."""

    layer: str
    measure: str
    squares: int
    before: float
    after: float
    change_db: float
    half_width_db: float
    changed: bool


@dataclass(frozen=True)
class ShareChange:
    """The share of those squares, from 0 to 1, that reach a threshold. One without service does not."""

    layer: str
    measure: str
    threshold: float
    before: float
    after: float
    change: float
    half_width: float
    changed: bool


@dataclass(frozen=True)
class CellChange:
    """`measured_db` is the mean change where both drives logged the cell, and `change_db` that less the others'.

    The half-width is at 95 % for all the cells together. A cell with too few squares is not `tested`.
    """

    cell_id: str
    squares: int
    measured_db: float
    change_db: float
    half_width_db: float
    tested: bool
    changed: bool


@dataclass(frozen=True)
class StretchChange:
    """A piece of the later route. `change_db` is over its squares with one server, less the drive's median change."""

    number: int
    layer: str
    lat: float
    lon: float
    cell_id: str
    squares: int
    other_server_squares: int
    change_db: float
    half_width_db: float
    tested: bool
    changed: bool


@dataclass(frozen=True)
class DriveComparison:
    """`level`, `rsrq` and `sinr` are over all layers, and `layers` has each one's.

    `other_server_share` is that of the shared squares where the server differs.
    """

    level: MeanChange
    rsrq: MeanChange | None
    sinr: MeanChange | None
    layers: tuple[MeanChange, ...]
    shares: tuple[ShareChange, ...]
    cells: tuple[CellChange, ...]
    stretches: tuple[StretchChange, ...]
    square_m: float
    shared_squares: int
    only_before_squares: int
    only_after_squares: int
    service_lost_squares: int
    service_gained_squares: int
    other_server_share: float
    cells_only_before: tuple[str, ...]
    cells_only_after: tuple[str, ...]
    warnings: tuple[Notice, ...]


def compare(
    pairs: Pairs, square_m: float, settings: SurveySettings, doubts: Sequence[Notice]
) -> DriveComparison:
    squares, served = pairs.squares, pairs.squares.dropna(subset="change_db")
    is_loss = (served["quantity"] == "path_loss").all()
    level = _mean_change(
        served, *(("path_loss_db", "Path loss") if is_loss else ("strength_db", "Level")), _ALL
    )
    if level is None:
        raise InputError(
            f"the drives share too little ground: {len(served)} squares of {square_m:g} m, and "
            f"{LEAST_CELL_SQUARES} are needed"
        )
    means, shares = _by_layer(squares, settings)
    alone = [int((pairs.alone["drive"] == number).sum()) for number in (0, 1)]
    before, after = (set(squares[name]) - {LOST} for name in ("cell_id_before", "cell_id"))
    return DriveComparison(
        level,
        _mean_change(served, "rsrq_db", "RSRQ", _ALL),
        _mean_change(served, "sinr_db", "SINR", _ALL),
        tuple(means),
        tuple(shares),
        tuple(_cell_changes(pairs.of_cells)),
        tuple(_stretch_changes(served)),
        square_m,
        len(squares),
        alone[0],
        alone[1],
        int((squares["cell_id"] == LOST).sum()),
        int((squares["cell_id_before"] == LOST).sum()),
        float((served["cell_id"] != served["cell_id_before"]).mean()),
        tuple(sorted(before - after)),
        tuple(sorted(after - before)),
        (*doubts, *_cautions(len(squares), min(alone))),
    )


def _cautions(shared: int, alone: int) -> Iterator[Notice]:
    if shared < _LITTLE_SHARED * (shared + alone):
        yield warning(
            "little-shared",
            f"Only {shared / (shared + alone):.0%} of the shorter drive lies on the other. "
            "The result holds only there.",
            "Drive the same route both times.",
        )


def _mean_change(squares: pd.DataFrame, name: str, measure: str, layer: str) -> MeanChange | None:
    """`name` is the column, whose value before is in `name`_before."""
    squares = squares.dropna(subset=[name, f"{name}_before"])
    if len(squares) < LEAST_CELL_SQUARES:
        return None
    before, after = floats(squares[f"{name}_before"]), floats(squares[name])
    change_db = float(np.mean(after - before))
    half_db = float(np.hypot(_half_width(after - before, independent_areas(squares)), _Z95 * DAY_DB))
    means = float(before.mean()), float(after.mean())
    return MeanChange(layer, measure, len(squares), *means, change_db, half_db, abs(change_db) > half_db)


def _by_layer(squares: pd.DataFrame, settings: SurveySettings) -> tuple[list[MeanChange], list[ShareChange]]:
    means, shares = [], []
    for (layer, quantity), own in squares.groupby([LAYER, "quantity"], sort=False):
        measures = measures_of(str(quantity), settings)
        found = (_mean_change(own, measure.column, measure.name, str(layer)) for measure in measures)
        means += [change for change in found if change]
        if len(own) >= LEAST_CELL_SQUARES:
            shares += [_share_change(own, measures[0], limit, str(layer)) for limit in measures[0].thresholds]
    return means, shares


def _share_change(squares: pd.DataFrame, measure: Measure, limit: float, layer: str) -> ShareChange:
    before, after = (
        measure.sign * (floats(squares[name]) - limit)
        for name in (f"{measure.column}_before", measure.column)
    )
    # How far a day's offset would move the share, either way.
    moved = np.mean(np.abs(np.r_[before, after]) < _Z95 * DAY_DB) / 2
    change = floats(after >= 0) - (before >= 0)
    half = float(np.hypot(_half_width(change, independent_areas(squares)), moved))
    shares = float(np.mean(before >= 0)), float(np.mean(after >= 0)), float(change.mean())
    return ShareChange(layer, measure.name, limit, *shares, half, abs(shares[2]) > half)


def _half_width(values: Floats, groups: Ints) -> float:
    """That of the mean's 95 % interval, with the groups independent (a cluster-robust standard error)."""
    sums = np.bincount(groups, values - values.mean())
    count = len(sums)
    error = np.sqrt(np.sum(sums**2) * count / (count - 1)) / len(values)
    return float(stdtrit(count - 1, 0.975) * error)


def _cell_changes(table: pd.DataFrame) -> list[CellChange]:
    """Every cell that both drives logged in one square, the greatest change first."""
    if table.empty:
        return []
    table = table.assign(block=areas(table, _BLOCK_M))
    cells = table.groupby("cell_id")["change_db"].agg(["size", "mean"])
    blocks = table.groupby(["cell_id", "block"])["change_db"].agg(["size", "mean"])
    by_cell = blocks.groupby("cell_id")
    # A cell has too few blocks to show their scatter, so the cells' is pooled unless its own is greater.
    squares = ((blocks["mean"] - by_cell["mean"].transform("mean")) ** 2).groupby("cell_id").sum()
    pooled = squares.sum() / max((by_cell.size() - 1).sum(), 1) or table["change_db"].var()
    variance = np.fmax(squares / (by_cell.size() - 1), pooled)
    variance *= (blocks["size"] ** 2).groupby("cell_id").sum() / cells["size"] ** 2
    tested = cells["mean"][cells["size"] >= LEAST_CELL_SQUARES]
    z, found = ndtri(1 - 0.025 / max(len(tested), 1)), []
    for (name, (size, measured_db)), own in zip(cells.iterrows(), variance, strict=True):
        others = tested.drop(name, errors="ignore")
        is_relative, is_tested = len(others) >= _LEAST_OTHER_CELLS, name in tested.index
        change_db = float(measured_db - (others.median() if is_relative else 0))
        half_db = float(z * np.sqrt(own + DAY_DB**2 * (2 - is_relative))) if is_tested else np.nan
        found.append(
            CellChange(
                str(name), int(size), measured_db, change_db, half_db, is_tested, abs(change_db) > half_db
            )
        )
    return sorted(found, key=lambda cell: (not cell.changed, not cell.tested, -abs(cell.change_db)))


def _stretch_changes(squares: pd.DataFrame) -> list[StretchChange]:
    """Along the later route, in its order. Squares under different servers differ twice as much, and do not count."""
    squares = squares.sort_values([LAYER, "storey", "source", "line"], kind="stable")
    squares = squares.assign(stretch=_stretch_numbers(squares))
    same = squares["cell_id"] == squares["cell_id_before"]
    squares["own_db"] = squares["change_db"].where(same) - squares["change_db"][same].median()
    groups = squares.groupby("stretch")
    count, change_db = groups["own_db"].count(), groups["own_db"].mean()
    tested = count >= LEAST_STRETCH_SQUARES
    sigma_db = median_abs_deviation(change_db[tested], scale="normal") if tested.any() else np.nan
    floor_db = squares["own_db"].std() / np.sqrt(count.clip(lower=1)) * (tested.sum() < _MANY_STRETCHES)
    half_db = np.fmax(_STRETCH_SIGMAS * np.fmax(floor_db, sigma_db), _LEAST_STRETCH_DB).where(tested)
    middles = squares[groups.cumcount() == groups["lat"].transform("size") // 2].set_index("stretch")
    table = middles[[LAYER, "lat", "lon", "cell_id"]].assign(
        squares=count,
        other_server_squares=groups.size() - count,
        change_db=change_db,
        half_width_db=half_db,
        tested=tested,
        changed=change_db.abs() > half_db,
    )
    return [StretchChange(number, *row) for number, row in enumerate(table.itertuples(index=False), 1)]


def _stretch_numbers(squares: pd.DataFrame) -> Ints:
    """Pieces of the route in the order of its rows; or, if the rows are in no such order, squares of ground."""
    kind = squares.groupby([LAYER, "storey"], sort=False).ngroup().to_numpy(np.int64)
    step_m = np.hypot(*(np.diff(column(squares, name), prepend=np.inf) for name in ("x_m", "y_m")))
    if np.median(step_m) > STRETCH_M / 2:
        piece, run = areas(squares, STRETCH_M), kind
    else:
        is_new = (step_m > STRETCH_M) | (np.diff(kind, prepend=-1) != 0)
        run = np.cumsum(is_new, dtype=np.int64)
        along_m = pd.Series(np.where(is_new, 0, step_m)).groupby(run).cumsum()
        piece = (floats(along_m) // STRETCH_M).astype(np.int64)
    return pd.factorize(run * (piece.max() + 1) + piece)[0]

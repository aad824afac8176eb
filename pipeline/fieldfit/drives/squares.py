"""Summing a log's signals over the grid of squares, batch by batch."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from fieldfit.arrays import Bools, Floats, Ints, column
from fieldfit.drives.settings import SurveySettings
from fieldfit.geo import LocalPlane
from fieldfit.points.grid import Columns, SquareGrid, counted, square_index
from fieldfit.radio import timing_step_m
from fieldfit.units import field_to_power_dbm

# What tells one signal from another. Text that is not given is None, and a number NaN.
TEXTS = ("cell_id", "site_id", "operator", "technology", "quantity")
NUMBERS = ("channel", "pci", "freq_mhz", "neighbour", "storey", "drive")
MEANS = ("x_m", "y_m", "level_dbm", "path_loss_db", "rsrq_db", "sinr_db", "range_m")
# Heights within this ratio are one storey, and all those under the second are the ground.
_STOREY_RATIO, _GROUND_M = 1.2, 5.0

# The `quantity`, and the `cell_id`, of a row that says that there was no service.
LOST = "no service"
NO_POSITION = "they have no position"
NO_CELL_LEVEL = "they are spectra, whole bands or fields, and not the level of one cell"


@dataclass(frozen=True)
class LogSums:
    """`sums` has a row for each signal and square: `signal` (a row of `signals`), `east`, `north`, `count`, the
    `source` and `line` of its first reading, and for each of `MEANS` its sum and a `:count`.

    `left_out` counts the other readings by reason. `stuck` numbers the batches whose timing advance is always 0.
    """

    sums: Columns
    signals: pd.DataFrame
    plane: LocalPlane
    square_m: float
    left_out: dict[str, int]
    stuck: tuple[int, ...]


def as_lost(rows: pd.DataFrame) -> pd.DataFrame:
    """Rows that had a position and no service, in the form of readings."""
    return rows.filter(["line", "lat", "lon", "operator"]).assign(
        cell_id=LOST, quantity=LOST, level_dbm=-200.0
    )


def sum_squares(batches: Iterable[pd.DataFrame], settings: SurveySettings) -> LogSums | None:
    """Sum tables of readings over squares, which double in size as `max_points` requires. None if no reading
    is a cell's level at a position."""
    summing = _Summing(
        SquareGrid(("signal", "east", "north"), settings.square_m, lambda _: settings.max_points)
    )
    for source, readings in enumerate(batches):
        summing.add(readings, source)
    if summing.plane is None or all(LOST in signal for signal in summing.signals):
        return None
    signals = pd.DataFrame(list(summing.signals), columns=[*TEXTS, *NUMBERS])
    signals = signals.astype(dict.fromkeys(TEXTS, "str") | dict.fromkeys(NUMBERS, "float64"))
    sums = summing.grid.sums()
    return LogSums(
        sums, signals, summing.plane, summing.grid.square_m, +summing.left_out, tuple(summing.stuck)
    )


@dataclass
class _Summing:
    grid: SquareGrid
    plane: LocalPlane | None = None
    signals: dict[tuple[object, ...], int] = field(default_factory=dict)
    left_out: Counter[str] = field(default_factory=Counter)
    stuck: list[int] = field(default_factory=list)

    def add(self, readings: pd.DataFrame, source: int) -> None:
        level_dbm, is_level = _levels(readings)
        usable = is_level & np.isfinite(column(readings, "lat"))
        self.left_out.update(
            {NO_CELL_LEVEL: int((~is_level).sum()), NO_POSITION: int((is_level & ~usable).sum())}
        )
        if not usable.any():
            return
        readings, level_dbm = readings[usable], level_dbm[usable]
        if self.plane is None:
            # A round origin, so that the squares do not depend on which file comes first.
            middle = LocalPlane.around(readings["lat"], readings["lon"])
            self.plane = LocalPlane(round(middle.lat), round(middle.lon))
        x_m, y_m = self.plane.to_xy(readings["lat"], readings["lon"])
        signal, step_m = self._signals(readings, level_dbm)
        steps = column(readings, "timing_advance")
        # Only the reader knows of a unit other than the technology's step.
        range_m = np.where(
            column(readings, "neighbour") == 1, np.nan, column(readings, "timing_advance_m", steps * step_m)
        )
        if np.fmax.reduce(steps) == 0:
            # Many phones write 0 because they do not know.
            self.stuck.append(source)
            range_m = range_m * np.nan
        values = {name: column(readings, name) for name in ("rsrq_db", "sinr_db")}
        values |= {"x_m": x_m, "y_m": y_m, "level_dbm": level_dbm, "range_m": range_m}
        values["path_loss_db"] = np.where(np.isnan(level_dbm), column(readings, "path_loss_db"), np.nan)
        east, north = (square_index(metres, self.grid.least_m) for metres in (x_m, y_m))
        rows: Columns = {"signal": signal, "east": east, "north": north, "count": np.ones(len(signal))}
        rows |= {"source": np.full(len(signal), source), "line": readings["line"].to_numpy()}
        self.grid.add(rows | counted({name: own for name, own in values.items() if np.isfinite(own).any()}))

    def _signals(self, readings: pd.DataFrame, level_dbm: Floats) -> tuple[Ints, Floats]:
        """Each reading's signal by number, and the length of a step of its timing advance."""
        storey = np.log(np.fmax(column(readings, "rx_height_m") / _GROUND_M, 1)) / np.log(_STOREY_RATIO)
        keys = readings.filter([*TEXTS, *NUMBERS]).assign(is_loss=np.isnan(level_dbm), storey=storey.round())
        groups = keys.groupby(list(keys), sort=False, dropna=False, observed=True).ngroup().to_numpy()
        first = np.unique(groups, return_index=True)[1]
        distinct = keys.iloc[first].astype(object)
        numbers, steps_m = [], []
        for row in distinct.where(distinct.notna(), None).to_dict("records"):
            quantity = row.get("quantity") if row.get("quantity") in ("rsrp", "rscp", LOST) else "level"
            row |= {
                "quantity": "path_loss" if row["is_loss"] else quantity,
                "neighbour": row.get("neighbour") or 0,
            }
            numbers.append(
                self.signals.setdefault(tuple(map(row.get, (*TEXTS, *NUMBERS))), len(self.signals))
            )
            # Timing advance belongs to the serving cell, whichever rows repeat it.
            technology = row.get("technology") or ("LTE" if quantity == "rsrp" else None)
            steps_m.append(np.nan if row["neighbour"] else timing_step_m(technology, row.get("freq_mhz")))
        return np.array(numbers)[groups], np.array(steps_m)[groups]


def _levels(readings: pd.DataFrame) -> tuple[Floats, Bools]:
    """The level in dBm, and the readings that are of one cell. A field counts only if it names its cell."""
    named = readings.filter(["cell_id", "pci"]).notna().any(axis=1).to_numpy()
    has_field = np.isfinite(column(readings, "field_v_m"))
    from_field = field_to_power_dbm(column(readings, "field_dbuv_m"), column(readings, "freq_mhz").clip(1e-6))
    level_dbm = column(readings, "level_dbm", np.where(named, from_field, np.nan))
    wide = np.isfinite(column(readings, "fmin_mhz")) | (has_field & np.isnan(level_dbm))
    if "service" in readings:
        wide |= (readings["service"].notna() & readings.reindex(columns=["band"])["band"].isna()).to_numpy()
    measured = np.isfinite(level_dbm) | np.isfinite(column(readings, "path_loss_db"))
    return level_dbm, measured & (named | ~wide) & np.isnan(column(readings, "step_mhz"))

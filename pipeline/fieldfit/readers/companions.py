"""What the files that are not readings add to those that are: positions, and the receiving antenna."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from fieldfit import readers, units
from fieldfit.arrays import Floats, Ints, column
from fieldfit.readers import ReadOptions
from fieldfit.readers.point_lookup import PointLookup
from fieldfit.readers.positions import join_track, with_points
from fieldfit.readers.registry import is_from
from fieldfit.receiver import ReceiveChain


@dataclass(frozen=True)
class Companions:
    points: pd.DataFrame | None = None
    track: pd.DataFrame | None = None
    antenna: ReceiveChain | None = None

    @cached_property
    def _lookup(self) -> PointLookup | None:
        return None if self.points is None else PointLookup(self.points)

    def placed(self, table: pd.DataFrame, name: str, options: ReadOptions) -> pd.DataFrame:
        return self.all_placed(table, [name], np.zeros(len(table), np.int64), options)

    def all_placed(
        self, table: pd.DataFrame, files: Sequence[str], file: Ints, options: ReadOptions
    ) -> pd.DataFrame:
        """The readings of several files, one below the other. `file` is each row's, by number."""
        if self._lookup is not None:
            table = with_points(table, self._lookup, files, file)
        return table if self.track is None else join_track(table, self.track, options)

    def identified(self, rejected: pd.DataFrame, name: str) -> pd.DataFrame:
        """A file that is overdriven throughout must still taint the point that the points table gives it."""
        if self._lookup is None or rejected.empty:
            return rejected
        return with_points(rejected, self._lookup, [name], np.zeros(len(rejected), np.int64)).filter(
            rejected.columns
        )

    def chain(self, options: ReadOptions, folder: Path) -> ReceiveChain | None:
        """The antenna that the options state, or else the table among the files, with the stated cable."""
        if options.antenna_gain_dbi is not None or options.antenna_table is not None:
            return readers.receive_chain(options, folder)
        return self.antenna and replace(self.antenna, cable_loss_db=options.cable_loss_db or 0.0)


def centre_mhz(table: pd.DataFrame) -> Floats:
    """Each reading's frequency, or the middle of its band."""
    return column(table, "freq_mhz", (column(table, "fmin_mhz") + column(table, "fmax_mhz")) / 2)


def lacking_field(table: pd.DataFrame) -> np.ndarray:
    return np.isnan(column(table, "field_v_m")) & np.isfinite(column(table, "level_dbm"))


def with_field(table: pd.DataFrame, chain: ReceiveChain) -> pd.DataFrame:
    """Field strength for the readings that are power at the instrument's input."""
    if not lacking_field(table).any():
        return table
    freq_mhz = centre_mhz(table)
    converted = units.power_to_field_dbuv_m(
        chain.isotropic_dbm(column(table, "level_dbm"), freq_mhz), freq_mhz
    )
    return table.assign(field_v_m=column(table, "field_v_m", units.unit_named("V/m").from_db(converted)))


def is_analyser(format_name: str, table: pd.DataFrame) -> bool:
    """An analyser measures through an antenna that it does not know; a phone or a scanner has its own."""
    return is_from("analyser", format_name) or "step_mhz" in table

"""pandera schemas: the contract between the readers and the stages."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from threading import Lock
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fieldfit.arrays import Bools, Floats

if TYPE_CHECKING:
    from pandera.pandas import DataFrameSchema

# pandera registers its backends on first use, with no lock of its own.
_ONE_AT_A_TIME = Lock()


@dataclass(frozen=True)
class Range:
    """The values that a column can hold. A missing value is within every range."""

    low: float
    high: float
    what: str = "impossible value"

    def outside(self, values: Floats) -> Bools:
        return (values < self.low) | (values > self.high)

    def holds_all(self, values: Floats) -> bool:
        lowest, highest = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
        return bool(lowest >= self.low and highest <= self.high)

    def reason(self, column: str) -> str:
        return f"{self.what}: {column} is outside {self.low:g} to {self.high:g}"


@dataclass(frozen=True)
class Contract:
    """The numeric columns of one kind of table, with their ranges."""

    name: str
    ranges: Mapping[str, Range]

    @cached_property
    def schema(self) -> "DataFrameSchema":
        import pandera.pandas as pa

        def column(name: str, allowed: Range) -> "pa.Column":
            check = pa.Check(
                lambda values: ~allowed.outside(values), error=allowed.reason(name), ignore_na=False
            )
            return pa.Column(float, check, nullable=True, required=False)

        return pa.DataFrameSchema({name: column(name, r) for name, r in self.ranges.items()}, name=self.name)

    def failures(self, columns: Mapping[str, Any]) -> dict[str, Bools]:
        """Every failure of every row: for each reason, the rows that it applies to.

        A call to pandera costs as much as parsing ten thousand rows. So each column is first tested whole
        against the range that its check is built from, and the schema then judges those that fail.
        """
        suspect = {
            name: columns[name]
            for name, allowed in self.ranges.items()
            if name in columns and not allowed.holds_all(columns[name])
        }
        if not suspect:
            return {}
        with _ONE_AT_A_TIME:
            from pandera.errors import SchemaErrors

            try:
                self.schema.validate(pd.DataFrame(suspect, copy=False), lazy=True)
            except SchemaErrors as errors:
                return {e.check.error: ~e.check_output.to_numpy(dtype=bool) for e in errors.schema_errors}
        return {}


_SENTINEL = "sentinel or impossible level"
_FREQUENCY = Range(1e-6, 1e6)
_POSITION = {"lat": Range(-90, 90, "impossible position"), "lon": Range(-180, 180, "impossible position")}
_IDENTIFIERS = {"channel": Range(0, 3_279_165), "pci": Range(0, 1007)}
_PLACE = {
    **_POSITION,
    "distance_m": Range(0, 2e7),
    "rx_height_m": Range(0, 20_000),
    "street_width_m": Range(0.1, 10_000),
    "building_spacing_m": Range(0.1, 10_000),
    "roof_height_m": Range(0, 1000),
    "street_angle_deg": Range(-360, 360),
    "line_of_sight": Range(0, 1),
}

READINGS = Contract(
    "readings",
    {
        **_PLACE,
        **_IDENTIFIERS,
        "freq_mhz": Range(0, 1e6),  # A sweep may start at 0 Hz.
        "fmin_mhz": Range(0, 1e6),
        "fmax_mhz": _FREQUENCY,
        "step_mhz": Range(1e-9, 1e5),
        "rbw_mhz": Range(1e-9, 1e5),
        # Thermal noise in one hertz, and the power that burns out a receiver.
        "level_dbm": Range(-174, 40, _SENTINEL),
        "field_v_m": Range(0, 9000, _SENTINEL),
        "field_dbuv_m": Range(-60, 200, _SENTINEL),
        "path_loss_db": Range(1, 300, "sentinel or impossible loss"),
        "averaging_s": Range(0, 1e7),
        "carriers": Range(1, 1000),
    },
)
POINTS = Contract("points", {**_PLACE, "freq_mhz": _FREQUENCY})
TRACK = Contract("track", _POSITION)
ANTENNA_TABLE = Contract("antenna table", {"freq_mhz": _FREQUENCY, "gain_dbi": Range(-150, 80)})
CELLS = Contract(
    "cells",
    {
        **_POSITION,
        **_IDENTIFIERS,
        "height_m": Range(0, 3000),
        "freq_mhz": Range(0.1, 300_000),
        "azimuth_deg": Range(-360, 360),
        "tilt_deg": Range(-90, 90),
        "mechanical_tilt_deg": Range(-90, 90),
        "electrical_tilt_deg": Range(-90, 90),
        "eirp_dbm": Range(-50, 110),
        "power_dbm": Range(-50, 100),
        "gain_dbi": Range(-50, 70),
        "feeder_loss_db": Range(0, 60),
        "rs_power_dbm": Range(-60, 70),
        "bandwidth_mhz": Range(0.001, 2000),
        "subcarrier_khz": Range(1, 1000),
        "h_beamwidth_deg": Range(0.1, 360),
        "v_beamwidth_deg": Range(0.1, 360),
        "antenna_length_m": Range(0.001, 100),
    },
)

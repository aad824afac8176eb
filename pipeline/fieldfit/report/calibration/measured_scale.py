"""Showing losses in the unit in which the campaign was measured."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd

from fieldfit.arrays import Floats, floats
from fieldfit.units import power_to_field_dbuv_m

MeasuredUnit = Literal["dB", "dBm", "dBµV/m"]
_QUANTITIES = {"dB": "path loss", "dBm": "level", "dBµV/m": "field strength"}


@dataclass(frozen=True)
class MeasuredScale:
    """`at_no_loss` is what each point would read at a loss of 0 dB. It is None for a scale of losses."""

    unit: MeasuredUnit
    at_no_loss: Floats | None = None

    @classmethod
    def of(cls, points: pd.DataFrame) -> "MeasuredScale":
        """The commonest `measured_unit` of the points. Without their cells' power only the loss can be shown."""
        unit = points["measured_unit"].mode().iloc[0]
        if unit == "dB" or points["reference_dbm"].hasnans:
            return cls("dB")
        power_dbm = floats(points["reference_dbm"])
        return cls(unit, power_dbm if unit == "dBm" else power_to_field_dbuv_m(power_dbm, points["freq_mhz"]))

    @property
    def quantity(self) -> str:
        return _QUANTITIES[self.unit]

    @property
    def label(self) -> str:
        return f"{self.quantity} ({self.unit})"

    def values(self, loss_db: Floats | pd.Series) -> Floats:
        """A loss for each point, on this scale."""
        return floats(loss_db) if self.at_no_loss is None else self.at_no_loss - floats(loss_db)

"""A formula as planning uses it: loss against distance from a new site, in the main beam."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fieldfit.arrays import Bools, Floats, floats, positive
from fieldfit.calibration.formula import GEOMETRY, Formula
from fieldfit.calibration.verdict import Verdict
from fieldfit.points.paths import Network, straight_line
from fieldfit.propagation import MODELS, Link
from fieldfit.propagation.hata import hata_for

# Ratios beyond the measured range that move Hata's loss by under about 2 dB, and so need no warning.
_SIMILAR_FREQUENCY, _SIMILAR_HEIGHT, _SIMILAR_DISTANCE, _SIMILAR_RECEIVER = 1.15, 1.25, 1.15, 1.5


@dataclass(frozen=True)
class Conditions:
    """What the campaign was like: its usual frequency and heights, and the ranges that it covered.

    `surroundings_db` is the line (dB at 1 km, dB a decade) that terrain, clutter and street data added on
    average, and `surroundings_sigma_db` their scatter about it, which a plan without a map cannot know.
    `quantity` is what most levels measured: the carrier, RSRP or RSCP.
    """

    freq_mhz: float
    tx_height_m: float
    rx_height_m: float
    freq_range_mhz: tuple[float, float]
    tx_height_range_m: tuple[float, float]
    surroundings_db: tuple[float, float] = (0.0, 0.0)
    surroundings_sigma_db: float = 0.0
    quantity: str = "carrier"
    rx_height_range_m: tuple[float, float] | None = None

    @classmethod
    def of(cls, network: Network, paths: pd.DataFrame, formula: Formula) -> "Conditions":
        geometry, formula = paths[list(GEOMETRY)], formula.for_new_cells
        added_db = formula.beam_db(paths) - formula.beam_db(_over_typical_ground(network, geometry))
        at_1_km, slope = straight_line(paths["lg_km"], added_db)
        freq, tx, rx = (float(paths[name].quantile(0.5, "lower")) for name in geometry.columns[1:])
        ranges = [(float(paths[name].min()), float(paths[name].max())) for name in geometry.columns[1:]]
        scatter = float(np.std(added_db - slope * paths["lg_km"]))
        return cls(
            freq,
            tx,
            rx,
            ranges[0],
            ranges[1],
            (at_1_km, slope),
            scatter,
            str(paths["quantity"].mode().iloc[0]),
            ranges[2],
        )


@dataclass(frozen=True)
class PlanningCurve:
    """`absolute` is False where k absorbed an unknown power, so that the loss is no true path loss.

    A model saved in format 1 has no planning formula, and gives its best formula for new sites instead.
    """

    formula: Formula
    network: Network
    conditions: Conditions
    sigma_db: float
    measured_km: tuple[float, float]
    absolute: bool
    verdict: Verdict

    @property
    def label(self) -> str:
        return self.formula.label

    @property
    def freq_mhz(self) -> float:
        return self.conditions.freq_mhz

    @property
    def tx_height_m(self) -> float:
        return self.conditions.tx_height_m

    @property
    def rx_height_m(self) -> float:
        return self.conditions.rx_height_m

    @property
    def passed(self) -> bool | None:
        return self.verdict.passed

    @property
    def verdict_warnings(self) -> tuple[str, ...]:
        return self.verdict.warnings

    def untuned(self, model: str | None = None) -> "PlanningCurve":
        """The same site under a standard model: by default Hata, which a plan would have used without a survey."""
        formula = Formula(model or hata_for(self.freq_mhz), "none", self.formula.options)
        conditions = replace(self.conditions, surroundings_db=(0.0, 0.0))
        return replace(self, formula=formula, conditions=conditions, absolute=True, verdict=Verdict(True))

    def loss_db(
        self,
        distance_km: ArrayLike,
        freq_mhz: float | None = None,
        tx_height_m: float | None = None,
        rx_height_m: float | None = None,
    ) -> Floats:
        """Median loss. What is not given is the campaign's usual value."""
        distance = positive("distance_km", distance_km)
        geometry = pd.DataFrame({"distance_m": 1000 * distance.ravel()}).assign(
            freq_mhz=freq_mhz or self.freq_mhz,
            tx_height_m=tx_height_m or self.tx_height_m,
            rx_height_m=rx_height_m or self.rx_height_m,
        )
        at_1_km, slope = self.conditions.surroundings_db
        loss = self.formula.beam_db(_over_typical_ground(self.network, geometry)).reshape(distance.shape)
        return floats(loss + at_1_km + slope * np.log10(distance))

    def is_new_height(self, paths: pd.DataFrame) -> Bools:
        """The paths whose receiver is well above or below those measured. Formats 1 and 2 know only the usual one."""
        low_m, high_m = self.conditions.rx_height_range_m or (self.rx_height_m, self.rx_height_m)
        return ~paths["rx_height_m"].between(low_m / _SIMILAR_RECEIVER, high_m * _SIMILAR_RECEIVER).to_numpy()

    def warnings(
        self, distance_km: float, freq_mhz: float | None = None, tx_height_m: float | None = None
    ) -> list[str]:
        """One sentence for each way in which this use leaves what was measured, or if untuned what is valid."""
        if self.formula.tuning == "none":
            link = Link.of(
                freq_mhz or self.freq_mhz, tx_height_m or self.tx_height_m, self.rx_height_m, distance_km
            )
            return MODELS[self.formula.model].range_warnings(link)
        checks = (
            (distance_km, self.measured_km, 1.0, "km", "distances"),
            (freq_mhz, self.conditions.freq_range_mhz, _SIMILAR_FREQUENCY, "MHz", "frequencies"),
            (tx_height_m, self.conditions.tx_height_range_m, _SIMILAR_HEIGHT, "m", "antenna heights"),
        )
        flags = [
            f"{value:.4g} {unit} is outside the measured {what} ({low:.4g} to {high:.4g} {unit})"
            for value, (low, high), slack, unit, what in checks
            if value is not None and not low / slack <= value <= high * slack
        ]
        far_km = self.formula.fitted_km[1] if self.formula.fitted_km else np.inf
        if _SIMILAR_DISTANCE * far_km < distance_km <= self.measured_km[1]:
            flags.append(
                f"{distance_km:.4g} km is beyond all but a few stray points (the fit ends at {far_km:.4g} km)"
            )
        return flags


def _over_typical_ground(network: Network, geometry: pd.DataFrame) -> pd.DataFrame:
    return network.with_typical_diffraction(geometry.assign(lg_km=np.log10(geometry["distance_m"] / 1000)))

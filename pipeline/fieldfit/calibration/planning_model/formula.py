"""The planning formula: a standard model with fitted terms, kept physical wherever it is applied."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from fieldfit.arrays import Bools, Floats, column, floats
from fieldfit.calibration.formula import Formula, pattern_db, term_named
from fieldfit.points.paths import STREET_COLUMNS, free_space_floor_db
from fieldfit.propagation import MODELS, Link, ModelOptions

# In dB a decade: from free space to well above the steepest measured in a city, with the mast below the roofs.
LEAST_SLOPE_DB, MOST_SLOPE_DB = 20.0, 80.0
# A slope does not end where the drive did: on real campaigns it holds for about this ratio of distance further.
_HOLDS_BEYOND = 2.0
PATTERN_TERMS = ("horizontal_weight", "vertical_weight", "tilt_weight")


@dataclass(frozen=True)
class PlanningFormula:
    """loss = max(model + k + slope × lg d′ + Σ coefficient × variable, free-space floor) + weighted pattern.

    d′ is the distance held within `sloped_km`, so beyond that the standard model's own slope returns.
    `typical` holds the campaign's line (value at 1 km, change a decade) of each variable of the surroundings.
    Such a term counts only the departure from its line, so k and the slope alone give the loss over typical
    ground. `freq_mhz` is the f0 of the frequency term.
    """

    model: str
    options: ModelOptions
    freq_mhz: float
    fitted_km: tuple[float, float]
    coefficients: Mapping[str, float] = field(default_factory=dict)
    typical: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    @property
    def tuning(self) -> str:
        return "planning"

    @property
    def sloped_km(self) -> tuple[float, float]:
        """The distances between which the fitted slope applies: a little beyond those that it was fitted on."""
        return self.fitted_km[0] / _HOLDS_BEYOND, self.fitted_km[1] * _HOLDS_BEYOND

    def standard_db(self, paths: pd.DataFrame, distance_km: float | None = None) -> Floats:
        """The standard model's loss on level ground, at each path's distance or else at the one given."""
        distance = floats(paths["distance_m"]) / 1000 if distance_km is None else distance_km
        freq, tx, rx = (floats(paths[name]) for name in ("freq_mhz", "tx_height_m", "rx_height_m"))
        link = Link(freq, tx, rx, np.broadcast_to(distance, len(paths)))
        return MODELS[self.model].loss_db(link, self.options)

    def standard_slope_db(self, paths: pd.DataFrame) -> Floats:
        """The standard model's mean slope over the fitted distances, in dB a decade, for each path's mast."""
        near_km, far_km = self.fitted_km[0], max(self.fitted_km[1], 1.1 * self.fitted_km[0])
        return (self.standard_db(paths, far_km) - self.standard_db(paths, near_km)) / np.log10(
            far_km / near_km
        )

    def variable(self, name: str, paths: pd.DataFrame) -> Floats:
        """What the coefficient `name` multiplies, on each path."""
        lg_km = np.clip(floats(paths["lg_km"]), *np.log10(self.sloped_km))
        if name == "slope_db":
            return lg_km
        values = Formula(self.model, "full", self.options, freq_mhz=self.freq_mhz).variable(name, paths)
        if name not in self.typical:
            return values
        at_1_km, slope = self.typical[name]
        return np.where(is_known(name, paths), values - at_1_km - slope * lg_km, 0.0)

    def unfloored_db(self, paths: pd.DataFrame) -> Floats:
        """The loss in the main beam, before free space limits it."""
        # A taller mast has a flatter standard model, which the added slope must not take under the least.
        spare_db = self.standard_slope_db(paths) + self.coefficients.get("slope_db", 0.0) - LEAST_SLOPE_DB
        from_middle = self.variable("slope_db", paths) - np.log10(self.fitted_km).mean()
        others = [name for name in self.coefficients if name not in PATTERN_TERMS]
        loss_db = (
            self.standard_db(paths) + self.added_db(others, paths) - np.minimum(spare_db, 0) * from_middle
        )
        return loss_db + self._no_obstacle_db(paths, spare_db)

    def _no_obstacle_db(self, paths: pd.DataFrame, spare_db: Floats) -> Floats:
        """Near the mast an obstacle's typical line can fall below nothing, which would be a gain.

        This takes the gain back on paths without a map, as far as `spare_db` of slope allows.
        """
        lg_km, gain_db, rise_db = self.variable("slope_db", paths), np.zeros(len(paths)), 0.0
        for name, (at_1_km, slope) in self.typical.items():
            weight = self.coefficients.get(name, 0.0)
            if weight > 0 and slope > 0 and name != "street_weight":
                gain_db += weight * np.maximum(-at_1_km - slope * lg_km, 0) * ~is_known(name, paths)
                rise_db += weight * slope
        return gain_db * np.clip(spare_db / rise_db, 0, 1) if rise_db else gain_db

    def beam_db(self, paths: pd.DataFrame) -> Floats:
        """The loss that each path would have in the main beam."""
        return np.maximum(self.unfloored_db(paths), free_space_floor_db(paths))

    def loss_db(self, paths: pd.DataFrame) -> Floats:
        """The loss on each path, from `Network.paths`, with the antenna pattern included."""
        weights = [name for name in self.coefficients if name in PATTERN_TERMS]
        return self.beam_db(paths) + pattern_db(paths) + self.added_db(weights, paths)

    def added_db(self, names: list[str], paths: pd.DataFrame) -> Floats:
        """What the named terms add on each path."""
        terms = ((self.coefficients[n] - term_named(n).default) * self.variable(n, paths) for n in names)
        return sum(terms, np.zeros(len(paths)))


def is_known(name: str, paths: pd.DataFrame) -> Bools:
    """The paths for which there is data behind a term of the surroundings."""
    if name == "street_weight":
        return np.any([np.isfinite(column(paths, street)) for street in STREET_COLUMNS], axis=0)
    return column(paths, "terrain_missing", 1.0) == 0

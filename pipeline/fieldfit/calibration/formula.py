"""A tuned formula: a standard model, the stated antenna pattern, and fitted terms added to them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats, column, floats
from fieldfit.calibration.settings import Tuning
from fieldfit.points.paths import STREET_COLUMNS, link_of
from fieldfit.points.surroundings import DEPTH_SCALE_M, on_scale
from fieldfit.propagation import MODELS, ModelOptions
from fieldfit.propagation.spm import DIFFRACTION_METHOD


@dataclass(frozen=True)
class Term:
    """A fitted term: coefficient × `variable`. The bounds are physical; `spread` is how far from the default
    the coefficient is expected to lie before any data is seen."""

    meaning: str
    symbol: str
    variable: Callable[[pd.DataFrame, "Formula"], Floats | pd.Series | float]
    low: float
    high: float
    spread: float
    default: float = 0.0


def _effective_height(paths: pd.DataFrame, formula: "Formula") -> Floats | float:
    if "effective_height_m" not in paths:
        return 0.0
    return np.nan_to_num(np.log10(floats(paths["effective_height_m"] / paths["tx_height_m"])))


def _street(paths: pd.DataFrame, formula: "Formula") -> Floats | float:
    stated = [name for name in STREET_COLUMNS if name in paths]
    if not stated:
        return 0.0
    model, link = MODELS["cost231-wi"], link_of(paths)
    plain = link_of(paths.drop(columns=stated))
    loss_db = model.loss_db(link, formula.options)
    if "obstruction_m" in paths and link.line_of_sight is not None:
        # Where the buildings are unknown, line of sight is the campaign's chance of it.
        chance = link.in_sight(formula.options)
        seen, hidden = (replace(link, line_of_sight=floats(state)) for state in (1, 0))
        loss_db = chance * model.loss_db(seen, formula.options)
        loss_db += (1 - chance) * model.loss_db(hidden, formula.options)
    return loss_db - model.loss_db(plain, formula.options)


def _along_street(paths: pd.DataFrame, formula: "Formula") -> Floats:
    """From 0 for a street at 45° or more to the path, where COST-WI's Lori levels off, to 1 for one along it."""
    angle_deg = 90 - np.abs(column(paths, "street_angle_deg", 90.0) % 180 - 90)
    return np.maximum(1 - angle_deg / 45, 0)


def _mapped(meaning: str, symbol: str, name: str, high: float, spread: float) -> Term:
    """A loss that grows with one of the columns that a map gives each path."""
    return Term(meaning, symbol, lambda paths, _: on_scale(paths, name), 0, high, spread)


# None may turn an obstacle into a gain. The upper bounds are about twice what a mast below the roofs of a dense
# city, or a deep valley, gives.
_OF_SURROUNDINGS: Mapping[str, Term] = {
    "diffraction_weight": Term(
        "weight of Deygout diffraction", "Ldiff", lambda p, f: p.get(DIFFRACTION_METHOD, 0.0), 0, 1, 0.4
    ),
    "effective_height_db": Term("effective-height term", "lg(heff/hb)", _effective_height, -25, 0, 8),
    "street_weight": Term("weight of the street data's effect in COST-WI", "Lstreet", _street, 0, 1, 0.5),
    "ground_weight": _mapped(
        "weight of Bullington diffraction over the bare ground", "Lground", "ground_diffraction_db", 1.2, 0.4
    ),
    "tx_horizon_db": _mapped(
        "ground above the ray, seen from the mast", "lg(1 + θt)", "tx_horizon_deg", 30, 10
    ),
    "rx_horizon_db": _mapped(
        "ground above the ray, seen from the point", "lg(1 + θr)", "rx_horizon_deg", 30, 10
    ),
    "obstruction_db": _mapped(
        "metres of the ray inside buildings", f"lg(1 + D/{DEPTH_SCALE_M:g})", "obstruction_m", 30, 8
    ),
    "blocked_db": _mapped("loss behind any building", "[blocked]", "blocked", 20, 5),
    "crossed_db": _mapped("number of buildings crossed", "√N", "buildings_crossed", 8, 2),
    "tx_roof_db": _mapped("roofs above the ray at the mast, dB a degree", "αt", "tx_roof_deg", 1, 0.3),
    "rx_roof_db": _mapped("roofs above the ray at the point, dB a degree", "αr", "rx_roof_deg", 0.4, 0.1),
    "indoor_db": _mapped("loss inside a building", "[indoors]", "indoors", 30, 8),
    "along_street_db": Term("gain in a street along the path", "max(1 − φ/45, 0)", _along_street, -15, 0, 4),
}
# The terms that describe the ground and the buildings. Each is zero on a path that has no such data.
SURROUNDINGS_TERMS: tuple[str, ...] = tuple(_OF_SURROUNDINGS)

# In order of precedence: of two terms that the data cannot tell apart, the earlier is fitted.
# Slopes are added to the model's; their bounds keep Hata's 35 dB a decade between 10 and 60.
TERMS: Mapping[str, Term] = {
    "k_db": Term("offset", "", lambda p, f: 1.0, -np.inf, np.inf, 1000),
    "slope_db": Term(
        "added slope, dB a decade", "lg d", lambda p, f: np.minimum(p["lg_km"], f.lg_break_km), -25, 25, 20
    ),
    "far_slope_db": Term(
        "added slope beyond the break",
        "lg(d/db)",
        lambda p, f: np.maximum(p["lg_km"] - f.lg_break_km, 0),
        -25,
        25,
        20,
    ),
    "horizontal_weight": Term(
        "weight of the horizontal pattern", "Ah", lambda p, f: p["horizontal_db"], 0, 1.5, 0.4, 1
    ),
    "vertical_weight": Term(
        "weight of the vertical pattern", "Av", lambda p, f: p["vertical_db"], 0, 1.5, 0.4, 1
    ),
    "tilt_weight": Term(
        "weight of a nominal 10° vertical beam", "At", lambda p, f: p["tilt_db"], 0, 1.5, 0.4
    ),
    "height_db": Term(
        "added mast-height term", "lg(hb/30)", lambda p, f: np.log10(p["tx_height_m"] / 30), -15, 10, 8
    ),
    "frequency_db": Term(
        "added frequency term", "lg(f/f0)", lambda p, f: np.log10(p["freq_mhz"] / f.freq_mhz), -20, 20, 10
    ),
    "rx_height_db": Term(
        "added receiver-height term", "lg(hm/1.5)", lambda p, f: np.log10(p["rx_height_m"] / 1.5), -20, 20, 10
    ),
    **_OF_SURROUNDINGS,
}


# Points that a clutter class needs for an offset of its own, so that one shadow does not set it.
_LEAST_IN_CLASS = 20


def clutter_terms(paths: pd.DataFrame) -> list[str]:
    """The names of the offsets of the clutter classes that have points enough."""
    if "clutter" not in paths:
        return []
    counts = paths["clutter"].value_counts()
    # The commonest class is the reference: with every class in, they would add up to k.
    return [f"clutter_{kind:.0f}_db" for kind in sorted(counts[counts >= _LEAST_IN_CLASS].index[1:])]


def term_named(name: str) -> Term:
    """A term from the table, or the offset of one clutter class, `clutter_<class>_db`."""
    if name in TERMS:
        return TERMS[name]
    kind = int(name.split("_")[1])
    return Term(
        f"loss in clutter class {kind}",
        f"[clutter {kind}]",
        lambda p, f: floats(p.get("clutter", np.nan)) == kind,
        -30,
        30,
        5,
    )


@dataclass(frozen=True)
class Formula:
    """loss = model + Ah + Av + Σ (coefficient − default) × variable + the cell's offset.

    `freq_mhz` is the f0 of the frequency term, and `break_km` the distance where a second slope begins.
    `cell_offset_db` has a value for each row of the cell table, or is empty.
    """

    model: str
    tuning: Tuning
    options: ModelOptions
    coefficients: Mapping[str, float] = field(default_factory=dict)
    freq_mhz: float = 1000.0
    break_km: float | None = None
    cell_offset_db: tuple[float, ...] = ()

    @property
    def lg_break_km(self) -> float:
        return np.inf if self.break_km is None else float(np.log10(self.break_km))

    @property
    def for_new_cells(self) -> "Formula":
        """The same formula without the measured cells' own offsets."""
        return replace(self, cell_offset_db=())

    def variable(self, name: str, paths: pd.DataFrame) -> Floats:
        """What the coefficient `name` multiplies, on each path."""
        return np.broadcast_to(floats(term_named(name).variable(paths, self)), len(paths))

    def untuned_db(self, paths: pd.DataFrame) -> Floats:
        """The standard model's loss plus the stated antenna pattern, on each path."""
        return MODELS[self.model].loss_db(link_of(paths), self.options) + pattern_db(paths)

    def tuning_db(self, paths: pd.DataFrame) -> Floats:
        """What the tuning adds. A cell beyond the end of the offsets is new and gets none."""
        offsets = np.append(self.cell_offset_db, 0.0)
        total = offsets[np.minimum(paths["cell"].to_numpy(), len(offsets) - 1)]
        for name, value in self.coefficients.items():
            total = total + (value - term_named(name).default) * self.variable(name, paths)
        return total

    def loss_db(self, paths: pd.DataFrame) -> Floats:
        """The tuned loss on each path, from `Network.paths`, with the antenna pattern included."""
        return self.untuned_db(paths) + self.tuning_db(paths)


def pattern_db(paths: pd.DataFrame) -> Floats:
    """Attenuation by the antenna pattern as the cell table states it."""
    return floats(paths["horizontal_db"]) + floats(paths["vertical_db"])


def in_main_beam(paths: pd.DataFrame) -> pd.DataFrame:
    """The same paths with no pattern loss."""
    return paths.assign(horizontal_db=0.0, vertical_db=0.0, tilt_db=0.0)

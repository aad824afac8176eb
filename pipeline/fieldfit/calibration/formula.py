"""A tuned formula: a standard model, the stated antenna pattern, and fitted terms added to them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd

from fieldfit.arrays import Bools, Floats, column, floats
from fieldfit.calibration.settings import Tuning
from fieldfit.points.paths import STREET_COLUMNS, free_space_db, from_higher_end, link_of
from fieldfit.points.surroundings import DEPTH_SCALE_M, on_scale
from fieldfit.propagation import MODELS, ModelOptions
from fieldfit.propagation.hata import hata_for
from fieldfit.propagation.spm import DIFFRACTION_METHOD

# In dB a decade: from free space to well above the steepest measured in a city, with the mast below the roofs.
LEAST_SLOPE_DB, MOST_SLOPE_DB = 20.0, 80.0
GEOMETRY = ("distance_m", "freq_mhz", "tx_height_m", "rx_height_m")
# On real campaigns a slope holds for about this ratio of distance beyond the end of the drive.
_SLOPE_REACH = 2.0
PATTERN_WEIGHTS = ("horizontal_weight", "vertical_weight", "tilt_weight")
_HEIGHT_TERMS = {"tx_height_m": "height_db", "rx_height_m": "rx_height_db"}
# A ground reflection or a street canyon can double the power that free space would deliver.
REFLECTION_GAIN_DB = 3.0
_TUNED = {
    "none": ", untuned",
    "offset": " + k",
    "slope": " + k + slope",
    "full": ", full tuning",
    "local": ", local tuning",
    "planning": ", tuned for planning",
}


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
    "k_db": Term("constant offset", "", lambda p, f: 1.0, -np.inf, np.inf, 1000),
    "slope_db": Term(
        "added slope, dB a decade", "lg d", lambda p, f: np.minimum(f.lg_km(p), f.lg_break_km), -25, 25, 20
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
        "added mast-height term",
        "lg(hb/30)",
        lambda p, f: np.log10(f.fitted_m("tx_height_m", p) / 30),
        -15,
        10,
        8,
    ),
    "frequency_db": Term(
        "added frequency term", "lg(f/f0)", lambda p, f: np.log10(p["freq_mhz"] / f.freq_mhz), -20, 20, 10
    ),
    "rx_height_db": Term(
        "added receiver-height term",
        "lg(hm/1.5)",
        lambda p, f: np.log10(f.fitted_m("rx_height_m", p) / 1.5),
        -20,
        20,
        10,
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

    The higher antenna of a path counts as the mast, and the model gives no gain for height beyond its valid range.
    A fitted term in height ends with `heights_m`, the range that was measured at that end. None of this holds for
    a formula that is not `reciprocal`, as those of formats 1 and 2 are not.

    A formula with `fitted_km` is for planning, and stays physical wherever it is applied. Its model runs over
    level ground, and its added slope ends at `sloped_km`. Its loss rises by at least `LEAST_SLOPE_DB` a decade, and
    is never under free space. `typical` holds the campaign's line (value at 1 km, change a decade) of
    each variable of the surroundings. Such a term counts only the departure from its line, so k and the slope
    alone give the loss over typical ground.
    """

    model: str
    tuning: Tuning | Literal["planning"]
    options: ModelOptions
    coefficients: Mapping[str, float] = field(default_factory=dict)
    freq_mhz: float = 1000.0
    break_km: float | None = None
    cell_offset_db: tuple[float, ...] = ()
    fitted_km: tuple[float, float] | None = None
    typical: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    heights_m: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    reciprocal: bool = True

    @property
    def label(self) -> str:
        # Of a local tuning, the formula is that of the full one.
        return label_of(self.model, self.tuning.replace("local", "full"))

    @property
    def lg_break_km(self) -> float:
        return np.inf if self.break_km is None else float(np.log10(self.break_km))

    @property
    def sloped_km(self) -> tuple[float, float] | None:
        """The distances between which the added slope applies: a little beyond those that it was fitted on."""
        return self.fitted_km and (self.fitted_km[0] / _SLOPE_REACH, self.fitted_km[1] * _SLOPE_REACH)

    @property
    def for_new_cells(self) -> "Formula":
        """The same formula without the measured cells' own offsets."""
        return replace(self, cell_offset_db=())

    def to_be_fitted(
        self, tuning: Tuning | Literal["planning"], paths: pd.DataFrame, locked: Iterable[str]
    ) -> "Formula":
        """This formula, with the usual frequency and the heights of these paths. A locked term holds at any height."""
        ends = from_higher_end(paths)
        heights_m = {
            name: (float(ends[name].min()), float(ends[name].max()))
            for name, term in _HEIGHT_TERMS.items()
            if term not in locked
        }
        return replace(self, tuning=tuning, freq_mhz=float(paths["freq_mhz"].median()), heights_m=heights_m)

    def fitted_m(self, name: str, paths: pd.DataFrame) -> Floats:
        return np.clip(floats(paths[name]), *self.heights_m.get(name, (0, np.inf)))

    def lg_km(self, paths: pd.DataFrame) -> Floats:
        lg_km = floats(paths["lg_km"])
        return np.clip(lg_km, *np.log10(self.sloped_km)) if self.sloped_km else lg_km

    def variable(self, name: str, paths: pd.DataFrame) -> Floats:
        """What the coefficient `name` multiplies, on each path."""
        ends = from_higher_end(paths) if self.reciprocal else paths
        values = np.broadcast_to(floats(term_named(name).variable(ends, self)), len(paths))
        if name not in self.typical:
            return values
        at_1_km, slope = self.typical[name]
        return np.where(is_known(name, paths), values - at_1_km - slope * self.lg_km(paths), 0.0)

    def standard_db(self, paths: pd.DataFrame) -> Floats:
        """The standard model's loss on each path."""
        model, paths = MODELS[self.model], paths[list(GEOMETRY)] if self.fitted_km else paths
        if not self.reciprocal:
            return model.loss_db(link_of(paths), self.options)
        link = link_of(from_higher_end(paths))
        mast_m, mobile_m = (model.valid.get(name, (0, np.inf))[1] for name in _HEIGHT_TERMS)
        # A mast's term is logarithmic, and holds as high as it was measured. A mobile's runs away.
        mast_m = max(mast_m, self.heights_m.get("tx_height_m", (0, np.inf))[1])
        link = replace(
            link,
            tx_height_m=np.minimum(link.tx_height_m, mast_m),
            rx_height_m=np.minimum(link.rx_height_m, mobile_m),
        )
        return model.loss_db(link, self.options)

    def standard_slope_db(self, paths: pd.DataFrame) -> Floats:
        """The standard model's mean slope over the fitted distances, in dB a decade, for each path's mast."""
        assert self.fitted_km
        near_km, far_km = self.fitted_km[0], max(self.fitted_km[1], 1.1 * self.fitted_km[0])
        near_db, far_db = (self.standard_db(paths.assign(distance_m=1000 * km)) for km in (near_km, far_km))
        return (far_db - near_db) / np.log10(far_km / near_km)

    def untuned_db(self, paths: pd.DataFrame) -> Floats:
        """The standard model's loss plus the stated antenna pattern, on each path."""
        return self.standard_db(paths) + pattern_db(paths)

    def added_db(self, names: Iterable[str], paths: pd.DataFrame) -> Floats:
        """What the named terms add on each path."""
        terms = ((self.coefficients[n] - term_named(n).default) * self.variable(n, paths) for n in names)
        return sum(terms, np.zeros(len(paths)))

    def unfloored_db(self, paths: pd.DataFrame) -> Floats:
        """`beam_db` before free space limits it. A cell beyond the end of the offsets is new, and gets none."""
        loss_db = self.standard_db(paths)
        loss_db = loss_db + self.added_db((n for n in self.coefficients if n not in PATTERN_WEIGHTS), paths)
        if self.cell_offset_db:
            offsets = np.append(self.cell_offset_db, 0.0)
            loss_db += offsets[np.minimum(paths["cell"].to_numpy(), len(offsets) - 1)]
        return loss_db + self._physical_correction_db(paths) if self.fitted_km else loss_db

    def _physical_correction_db(self, paths: pd.DataFrame) -> Floats:
        """A taller mast has a flatter standard model, which the added slope must not take under the least.

        And near the mast an obstacle's typical line can fall below nothing, which would be a gain. On paths
        without a map that gain is taken back, as far as the slope allows.
        """
        spare_db = self.standard_slope_db(paths) + self.coefficients.get("slope_db", 0.0) - LEAST_SLOPE_DB
        lg_km, gain_db, rise_db = self.lg_km(paths), np.zeros(len(paths)), 0.0
        for name, (at_1_km, slope) in self.typical.items():
            weight = self.coefficients.get(name, 0.0)
            if weight > 0 and slope > 0 and name != "street_weight":
                gain_db += weight * np.maximum(-at_1_km - slope * lg_km, 0) * ~is_known(name, paths)
                rise_db += weight * slope
        steepened_db = np.maximum(-spare_db, 0) * (lg_km - np.log10(floats(self.fitted_km or 1)).mean())
        return steepened_db + gain_db * np.clip(spare_db / (rise_db or 1), 0, 1)

    def beam_db(self, paths: pd.DataFrame) -> Floats:
        """The loss that each path would have in the main beam."""
        loss_db = self.unfloored_db(paths)
        return np.maximum(loss_db, self.floor_db(paths)) if self.fitted_km else loss_db

    def floor_db(self, paths: pd.DataFrame) -> Floats:
        """Free space. Formats 1 and 2 allowed a reflection's gain on it."""
        return np.maximum(free_space_db(paths) - (0 if self.reciprocal else REFLECTION_GAIN_DB), 0)

    def loss_db(self, paths: pd.DataFrame) -> Floats:
        """The loss on each path, from `Network.paths`, with the antenna pattern included."""
        weights = (name for name in self.coefficients if name in PATTERN_WEIGHTS)
        return self.beam_db(paths) + pattern_db(paths) + self.added_db(weights, paths)


def family_for(paths: pd.DataFrame) -> str:
    """The standard model to tune: Hata, or free space where both ends are mostly above Hata's valid heights."""
    hata = hata_for(float(paths["freq_mhz"].median()))
    is_valid = from_higher_end(paths)["rx_height_m"].median() <= MODELS[hata].valid["rx_height_m"][1]
    return hata if is_valid else "free-space"


def label_of(model: str, tuning: str) -> str:
    """A model and its tuning as the report names them."""
    return MODELS[model].title + _TUNED[tuning]


def pattern_db(paths: pd.DataFrame) -> Floats:
    """Attenuation by the antenna pattern as the cell table states it."""
    return floats(paths["horizontal_db"]) + floats(paths["vertical_db"])


def is_known(name: str, paths: pd.DataFrame) -> Bools:
    """The paths for which there is data behind a term of the surroundings."""
    if name == "street_weight":
        return np.any([np.isfinite(column(paths, street)) for street in STREET_COLUMNS], axis=0)
    return column(paths, "terrain_missing", 1.0) == 0

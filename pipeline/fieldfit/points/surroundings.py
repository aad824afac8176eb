"""The columns that ground and buildings give a path, and what stands in for them where they are unknown."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats, column, floats
from fieldfit.propagation.profile import EARTH_RADIUS_KM, METHODS

if TYPE_CHECKING:
    from fieldfit.terrain import Terrain

STREET_COLUMNS = (
    "line_of_sight",
    "roof_height_m",
    "building_spacing_m",
    "street_width_m",
    "street_angle_deg",
)
BUILDING_COLUMNS = ("obstruction_m", "blocked", "buildings_crossed", "tx_roof_deg", "rx_roof_deg", "indoors")
# About one building's depth. Loss grows in proportion up to there, and beyond it ever more slowly, as the
# signal finds ways over and round.
DEPTH_SCALE_M = 20.0
Lines = Mapping[str, tuple[float, float]]


class LossScale(NamedTuple):
    """A column's values to the scale on which loss is linear in them, and back."""

    linear: Callable[[Floats], Floats] = floats
    back: Callable[[Floats], Floats] = floats


def _logarithmic(unit: float) -> LossScale:
    return LossScale(lambda values: np.log10(1 + values / unit), lambda values: unit * (10**values - 1))


_SHARE = LossScale(back=lambda values: np.minimum(values, 1))
_SCALES = {
    "tx_horizon_deg": _logarithmic(1.0),
    "rx_horizon_deg": _logarithmic(1.0),
    "obstruction_m": _logarithmic(DEPTH_SCALE_M),
    "buildings_crossed": LossScale(np.sqrt, np.square),
    "blocked": _SHARE,
    "indoors": _SHARE,
    "line_of_sight": _SHARE,
}
_BARE_COLUMNS = ("ground_diffraction_db", "tx_horizon_deg", "rx_horizon_deg")
TYPICAL_COLUMNS = (*METHODS, *_BARE_COLUMNS, *BUILDING_COLUMNS, *STREET_COLUMNS)


def on_scale(paths: pd.DataFrame, name: str) -> Floats:
    """A column on the scale on which loss is linear in it; zero where it is absent or unknown."""
    return _SCALES.get(name, LossScale()).linear(column(paths, name, 0.0))


def over_terrain(paths: pd.DataFrame, cell: pd.DataFrame, terrain: "Terrain") -> pd.DataFrame:
    """The paths with the terrain's columns. Street data that a reading states is kept."""
    ends = (paths[name] for name in ("tx_height_m", "lat", "lon", "rx_height_m", "freq_mhz"))
    found = terrain.paths(*map(floats, (cell["lat"], cell["lon"], *ends)))
    columns = {
        "terrain_missing": ~found.covered,
        "void_share": found.void_share,
        "ground_drop_m": ground_drop_m(paths, found.tx_ground_m, found.rx_ground_m, terrain.files.k_factor),
        "effective_height_m": found.effective_height_m,
        "clutter": found.clutter,
        **found.diffraction_db,
    }
    if terrain.layers.ground:
        columns |= {name: getattr(found, name) for name in _BARE_COLUMNS}
    if terrain.layers.obstacles:
        columns |= {name: getattr(found, name) for name in BUILDING_COLUMNS if name != "blocked"}
        columns["blocked"] = np.sign(found.obstruction_m)
        street = {"line_of_sight": found.line_of_sight, "roof_height_m": found.roof_height_m}
        if terrain.files.footprints:
            # Outside the footprints' extent the profile holds no buildings, and would read as open ground.
            known = np.where(np.isnan(found.obstruction_m), np.nan, 1.0)
            street = {name: known * getattr(found, name) for name in STREET_COLUMNS}
            columns |= {name: known * values for name, values in found.diffraction_db.items()}
        columns |= {name: column(paths, name, values) for name, values in street.items()}
    return paths.assign(**columns)


def ground_drop_m(paths: pd.DataFrame, tx_ground_m: Floats, rx_ground_m: Floats, k_factor: float) -> Floats:
    """How far the ground falls below the mast's horizontal, with the Earth's bulge."""
    return tx_ground_m - rx_ground_m + floats(paths["distance_m"]) ** 2 / (2000 * k_factor * EARTH_RADIUS_KM)


def typical_lines(paths: pd.DataFrame, with_streets: bool) -> dict[str, tuple[float, float]]:
    """Each column's line (value at 1 km, change a decade) over the paths where it is known."""
    lines = {}
    for name in (*METHODS, *_BARE_COLUMNS, *BUILDING_COLUMNS, *["line_of_sight"] * with_streets):
        if (known := np.isfinite(column(paths, name))).any():
            lines[name] = straight_line(floats(paths["lg_km"])[known], on_scale(paths, name)[known])
    for name in STREET_COLUMNS if with_streets else ():
        if name not in lines and paths[name].count():
            lines[name] = (float(paths[name].median()), 0.0)
    return lines


def with_typical(paths: pd.DataFrame, lines: Lines) -> pd.DataFrame:
    """The paths with each column's typical value wherever it is absent or unknown."""
    filled: dict[str, np.ndarray] = {}
    for name, (at_1_km, slope) in lines.items():
        values = column(paths, name).copy()
        unknown = np.isnan(values)
        typical = np.maximum(at_1_km + slope * floats(paths["lg_km"])[unknown], 0)
        values[unknown] = _SCALES.get(name, LossScale()).back(typical)
        filled[name] = values
        if name == "obstruction_m" and "terrain_missing" in paths:
            filled["terrain_missing"] = paths["terrain_missing"].to_numpy(bool) | unknown
    return paths.assign(**filled)


def straight_line(x: pd.Series | Floats, y: pd.Series | Floats) -> tuple[float, float]:
    """Intercept and slope by least squares; no slope where x hardly varies."""
    x, y = floats(x), floats(y)
    slope = float(np.mean((x - x.mean()) * y) / x.var()) if x.std() > 0.05 else 0.0
    return float(y.mean() - slope * x.mean()), slope

"""The physical effect of changing a cell, and how much of what was learned about it still holds.

A campaign seldom varies a cell's tilt, height or frequency, so its fitted terms say little about changing
them. Those effects come from the antenna's pattern and from Hata's formulas instead.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fieldfit import antenna
from fieldfit.arrays import Floats, floats
from fieldfit.calibration.formula import Formula
from fieldfit.calibration.model.tuned import TunedModel
from fieldfit.geo import distance_and_bearing, wrap_deg
from fieldfit.points.paths import DEFAULT_BEAMWIDTH_DEG, Network

# A typical panel's, for a cell that states none.
ASSUMED_VERTICAL_DEG = 10.0
# The move that leaves 1/e of what was learned: the usual decorrelation distance of outdoor shadowing.
FADE_M = 200.0
# Scattering fills in a horizontal pattern, but a fitted weight under a half comes from how the log was made.
_HORIZONTAL_WEIGHTS = (0.5, 1.0)
# Levels in a city follow the nominal vertical pattern only in part: likeliest, least and most. This is a judgement
# from one network's tilts, and was never checked against a change.
_TILT_WEIGHTS = (0.4, 0.2, 1.0)
# Measured cells whose tilts differ by half a usual beamwidth show the share for themselves.
_TELLING_TILT_DEG = 5.0
# Loss against lg f: Hata's 26.16 dB a decade from 150 MHz, COST-231's 33.9 from 1,500 to 2,000, free space's outside.
_LG_MHZ = np.log10([0.1, 150, 1500, 2000, 300_000])
_FREQUENCY_DB = np.r_[0, np.cumsum(np.diff(_LG_MHZ) * [20, 26.16, 33.9, 20])]
# Assumed, not measured: a calculated effect has a σ of this share of itself.
_EFFECT_ERROR = 1 / 3
# Assumed too: the turn, the tilt, and the ratios of height and frequency that each count as much as FADE_M in σ.
_TURN_DEG, _TILT_DEG, _HEIGHT_RATIO, _FREQUENCY_RATIO = 180.0, 20.0, 2.0, 4.0


@dataclass(frozen=True)
class ChangeEffect:
    """On each path: the added loss, and its variance in dB². The loss has a row for each of `tilt_weights`.

    `kept` is the share of what was learned that a move leaves. `likeness`, from 1 to 0, falls with every
    kind of change, and takes σ from the measured cell's to a new site's.
    """

    loss_db: Floats
    variance: Floats
    kept: Floats
    likeness: Floats


def tilt_weights(model: TunedModel) -> Floats:
    """The share of the vertical pattern's nominal effect that is likeliest, the least, and the most.

    A complete log of cells with different tilts shows the share. Other logs understate it or say nothing.
    """
    cells, fitted = model.network.cells, model.planning.formula.coefficients
    tilts = cells["tilt_deg"][cells["measured"]]
    weight = fitted.get("vertical_weight", fitted.get("tilt_weight"))
    if weight is None or model.observation == "serving" or not tilts.max() - tilts.min() >= _TELLING_TILT_DEG:
        return floats(_TILT_WEIGHTS)
    low, high = _TILT_WEIGHTS[1:]
    return floats([np.clip(weight, low, high), min(low, max(weight - low, 0)), high])


def change_effect(model: TunedModel, old: pd.DataFrame, new: pd.DataFrame) -> ChangeEffect:
    """Compare the paths to the same points from cells as they were (`old`) and as they are to be (`new`)."""
    network, formula = (
        model.network,
        model.formula if model.observation in (None, "complete") else model.planning.formula,
    )
    was, now = (network.cells.iloc[paths["cell"]].reset_index(drop=True) for paths in (old, new))
    heights, frequencies = (floats(new[name]) / floats(old[name]) for name in ("tx_height_m", "freq_mhz"))
    weight = np.clip(formula.coefficients.get("horizontal_weight", 1.0), *_HORIZONTAL_WEIGHTS)
    parts = np.array(
        [
            weight * (_horizontal_db(network, now, new) - _horizontal_db(network, was, old)),
            # Hata's terms in the mast's height, which change sign a few metres from it.
            -np.maximum(13.82 + 6.55 * floats(new["lg_km"]), 0) * np.log10(heights),
            _frequency_db(new) - _frequency_db(old),
            _path_change_db(formula, old, new, heights),
        ]
    )
    moved = np.nan_to_num(distance_and_bearing(was["lat"], was["lon"], now["lat"], now["lon"])[0]) / FADE_M
    sizes = [
        moved,
        np.nan_to_num(wrap_deg(now["azimuth_deg"] - was["azimuth_deg"])) / _TURN_DEG,
        floats(now["tilt_deg"].fillna(0) - was["tilt_deg"].fillna(0)) / _TILT_DEG,
        np.log(heights) / np.log(_HEIGHT_RATIO),
        np.log(frequencies) / np.log(_FREQUENCY_RATIO),
    ]
    vertical_db = np.outer(tilt_weights(model), _vertical_db(network, new) - _vertical_db(network, old))
    # The variance about the likeliest, if any effect between the two ends is as likely as another.
    variance = (vertical_db[2] - vertical_db[1]) ** 2 / 12 + (
        vertical_db[1:].mean(axis=0) - vertical_db[0]
    ) ** 2
    variance += np.sum((_EFFECT_ERROR * parts) ** 2, axis=0)
    return ChangeEffect(
        parts.sum(axis=0) + vertical_db, variance, np.exp(-moved), np.exp(-np.linalg.norm(sizes, axis=0))
    )


def tilt_effect_db(model: TunedModel, paths: pd.DataFrame, turn_deg: float) -> Floats:
    """The loss that so much more electrical downtilt adds on each path, with a row for each of `tilt_weights`."""
    network, cells = model.network, model.network.cells
    turned = cells.assign(**{name: cells[name] + turn_deg for name in ("tilt_deg", "electrical_tilt_deg")})
    added_db = _vertical_db(replace(network, cells=turned), paths) - _vertical_db(network, paths)
    return np.outer(tilt_weights(model), added_db)


def _frequency_db(paths: pd.DataFrame) -> Floats:
    return np.interp(np.log10(floats(paths["freq_mhz"])), _LG_MHZ, _FREQUENCY_DB)


def _horizontal_db(network: Network, cell: pd.DataFrame, paths: pd.DataFrame) -> Floats:
    """By bearing alone. In a tilted antenna's own frame, the azimuth swings wildly just below the mast."""
    off_deg = floats(paths["bearing_deg"]) - floats(cell["azimuth_deg"])
    width_deg = floats(cell["h_beamwidth_deg"].fillna(DEFAULT_BEAMWIDTH_DEG))
    loss_db = np.where(width_deg < 360, antenna.horizontal_db(off_deg, width_deg), 0.0)
    for name, rows in cell.groupby("pattern").indices.items():
        if name in network.patterns:
            loss_db[rows] = network.patterns[str(name)].horizontal(off_deg[rows])
    return np.nan_to_num(loss_db)


def _vertical_db(network: Network, paths: pd.DataFrame) -> Floats:
    """The vertical pattern at full weight, with an assumed beam where none is stated, and its nulls filled."""
    rows, cell = np.unique(paths["cell"], return_inverse=True)
    cells = network.cells.iloc[rows].reset_index(drop=True).fillna({"v_beamwidth_deg": ASSUMED_VERTICAL_DEG})
    used = set(cells["pattern"]) & set(network.patterns)
    beams = Network(cells, network.plane, {name: _filled(network.patterns[name]) for name in used})
    geometry = paths.filter(["lat", "lon", "distance_m", "rx_height_m", "ground_drop_m"])
    return floats(beams.paths(geometry.assign(cell=cell))["vertical_db"])


def _filled(pattern: antenna.Pattern) -> antenna.Pattern:
    """Scattered power arrives even in a null, whose steep sides would make a small change of tilt worth many dB."""
    power = 10 ** (-floats(pattern.vertical_db) / 10) + 10 ** (-antenna.SIDE_LOBE_DB / 10)
    return replace(pattern, vertical_db=tuple(-10 * np.log10(power / power.max())))


def _path_change_db(formula: Formula, old: pd.DataFrame, new: pd.DataFrame, heights: Floats) -> Floats:
    """What the tuned formula makes of the new distance, ground and buildings, with the antenna as it was."""
    held = ("cell", "tx_height_m", "freq_mhz", "horizontal_db", "vertical_db", "tilt_db")
    moved = new.assign(**{name: old[name].to_numpy() for name in held})
    if "effective_height_m" in new:
        moved["effective_height_m"] /= heights
    return formula.loss_db(moved) - formula.loss_db(old)

"""The tuned formula recast as the Standard Propagation Model, to type into a planning tool."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import lsq_linear

from fieldfit.arrays import Floats, floats
from fieldfit.calibration.tunings.formula import Formula, pattern_db
from fieldfit.network.paths import link_of
from fieldfit.propagation import MODELS, ModelOptions
from fieldfit.propagation.spm import hata_coefficients

# Carriers further apart than this ratio differ by over 1 dB, and get their own coefficients.
_BAND_GAP = 1.12
# The coefficients that are fitted where the data varies enough, and the bounds usual in planning tools.
_FITTED = {"k1": (-np.inf, np.inf), "k2": (0.0, 90.0), "k3": (-20.0, 20.0), "k4": (0.0, 1.0)}


@dataclass(frozen=True)
class SpmExport:
    """One band's coefficients, with distance in metres.

    Heff is the mast's height unless `effective_height` says that it is the height over the receiver's ground.
    `difference_db` is the RMS by which this form departs from the tuned formula on the campaign's points,
    and `rmse_db` its error on their measurements.
    """

    freq_mhz: float
    coefficients: dict[str, float]
    clutter_loss_db: dict[int, float]
    effective_height: bool
    difference_db: float
    rmse_db: float


def export_spm(paths: pd.DataFrame, formula: Formula) -> list[SpmExport]:
    """A set for each band, since the form has no frequency term."""
    frequencies = np.unique(paths["freq_mhz"])
    edges = frequencies[1:][frequencies[1:] > _BAND_GAP * frequencies[:-1]]
    bands = np.searchsorted(edges, paths["freq_mhz"], side="right")
    return [_export(band, formula.for_new_cells) for _, band in paths.groupby(bands)]


def _export(paths: pd.DataFrame, formula: Formula) -> SpmExport:
    """Least squares against the formula, given that the tool will apply the stated pattern in full."""
    effective = "effective_height_m" in paths and (
        formula.model == "spm" or formula.coefficients.get("effective_height_db", 0) < -4
    )
    link = link_of(paths if effective else paths.drop(columns="effective_height_m", errors="ignore"))
    freq_mhz = float(paths["freq_mhz"].median())
    clutter = {int(n.split("_")[1]): round(v, 2) for n, v in formula.coefficients.items() if "clutter" in n}
    k = {name: float(value) for name, value in hata_coefficients(freq_mhz).items()} | {"k4": 0.0}

    def loss_db(coefficients: dict[str, float]) -> Floats:
        options = ModelOptions.model_validate({"spm_k": coefficients, "clutter_loss_db": clutter})
        return MODELS["spm"].loss_db(link, options) + pattern_db(paths)

    start_db, tuned_db = loss_db(k), formula.loss_db(paths)
    variables = {name: loss_db(k | {name: k[name] + 1}) - start_db for name in _FITTED}
    free = [name for name, values in variables.items() if name == "k1" or values.std() > 0.05]
    low, high = floats([_FITTED[name] for name in free]).T - [k[name] for name in free]
    steps = lsq_linear(
        np.column_stack([variables[name] for name in free]), tuned_db - start_db, (low, high), "bvls"
    )
    k |= {name: k[name] + float(step) for name, step in zip(free, steps.x, strict=True)}
    k = {name: round(value, 3) + 0.0 for name, value in k.items()}
    difference, error = (
        float(np.sqrt(np.mean((loss_db(k) - x) ** 2))) for x in (tuned_db, paths["path_loss_db"])
    )
    return SpmExport(freq_mhz, k, clutter, effective, difference, error)

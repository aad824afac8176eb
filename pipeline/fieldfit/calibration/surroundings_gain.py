"""What ground and buildings gain: the `full` formula with and without them, on points that it has not seen."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats, Ints, floats
from fieldfit.calibration import mixed
from fieldfit.calibration.formula import Formula
from fieldfit.calibration.observation.floors import Censoring
from fieldfit.calibration.validation import Campaign
from fieldfit.points.paths import STREET_COLUMNS, Network
from fieldfit.propagation import MODELS
from fieldfit.propagation.hata import hata_for
from fieldfit.schemas.surroundings import PATH_SURROUNDINGS

# A difference between two errors is steady long before this, and every fold costs two fits.
_MOST_POINTS = 8000
_MOST_FOLDS = 4


@dataclass(frozen=True)
class Gain:
    """RMS errors in dB. `held_out` is "areas", "sites" or "quadrants" about the points' median position."""

    held_out: str
    without_db: float
    with_db: float


def surroundings_gains(network: Network, campaign: Campaign) -> tuple[Gain, ...]:
    """The gain under each way of holding points out that leaves enough of them to fit."""
    chosen = np.sort(np.random.default_rng(0).permutation(len(campaign.paths))[:_MOST_POINTS])
    paths = campaign.paths.iloc[chosen].reset_index(drop=True)
    known = [*(spec.name for spec in PATH_SURROUNDINGS), *STREET_COLUMNS]
    bare = replace(network, typical_diffraction={}).paths(paths.drop(columns=known, errors="ignore"))
    schemes: dict[str, Ints] = {name: folds[chosen] % _MOST_FOLDS for name, folds in campaign.folds.items()}
    if paths["x_m"].notna().all():
        east, north = (floats(paths[name]) > paths[name].median() for name in ("x_m", "y_m"))
        schemes["quadrants"] = 2 * east.astype(np.int64) + north
    base = campaign.base_model
    plain = hata_for(float(paths["freq_mhz"].median())) if MODELS[base].needs_terrain else base
    return tuple(
        Gain(name, _held_out_db(bare, plain, folds, campaign), _held_out_db(paths, base, folds, campaign))
        for name, folds in schemes.items()
        if len(folds) - np.bincount(folds).max() >= mixed.LEAST_POINTS
    )


def _held_out_db(paths: pd.DataFrame, model: str, folds: Ints, campaign: Campaign) -> float:
    predicted: Floats = np.empty(len(paths))
    for fold in np.unique(folds):
        test = paths[folds == fold]
        fit = mixed.fit_full(
            paths[folds != fold], Formula(model, "none", campaign.options), campaign.settings
        )
        predicted[folds == fold] = Censoring.of(fit.floors, test).observed(
            fit.formula.loss_db(test), fit.sigma_db
        )
    return float(np.sqrt(np.mean((floats(paths["path_loss_db"]) - predicted) ** 2)))

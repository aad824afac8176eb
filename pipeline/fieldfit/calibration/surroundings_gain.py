"""What ground and buildings gain: the `full` formula with and without them, on points that it has not seen."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats, Ints, floats
from fieldfit.calibration import full
from fieldfit.calibration.campaign import Campaign, leaves_enough
from fieldfit.calibration.formula import Formula, family_for
from fieldfit.calibration.settings import CalibrationSettings
from fieldfit.calibration.tasks import Runner
from fieldfit.calibration.validation import Split, cross_validate
from fieldfit.points.paths import STREET_COLUMNS, Network
from fieldfit.propagation import MODELS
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


def surroundings_gains(network: Network, campaign: Campaign, run: Runner) -> tuple[Gain, ...]:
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
    plain = family_for(paths) if MODELS[base].needs_terrain else base
    schemes = {name: folds for name, folds in schemes.items() if leaves_enough(folds, full.LEAST_POINTS)}
    shared = [
        (own, Formula(model, "none", campaign.options), campaign.settings)
        for own, model in ((bare, plain), (paths, base))
    ]
    without, with_them = (cross_validate(_errors_db, own, schemes, run) for own in shared)
    return tuple(
        Gain(name, *(float(np.sqrt(np.mean(own[name].predicted(np.square)))) for own in (without, with_them)))
        for name in schemes
    )


def _errors_db(shared: tuple[pd.DataFrame, Formula, CalibrationSettings], split: Split) -> Floats:
    paths, start, settings = shared
    fit, test = full.fit_full(paths[split.train], start, settings), paths[split.test]
    return floats(test["path_loss_db"]) - fit.observation.as_logged_db(
        test, fit.formula.loss_db(test), fit.sigma_db
    )

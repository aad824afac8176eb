"""The map model's prediction: the formula, and all that was learned near the place."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from fieldfit.arrays import Floats, floats
from fieldfit.calibration.tunings.formula import Formula
from fieldfit.cores import cores

if TYPE_CHECKING:
    from fieldfit.calibration.model.tuned import TunedModel


def predict_map(model: "TunedModel", points: pd.DataFrame) -> pd.DataFrame:
    paths = model.network.paths(points, model.terrain)
    cell = model.network.cells.iloc[paths["cell"]]
    measured = cell["measured"].to_numpy(bool)
    loss_db, variance = np.empty(len(paths)), np.zeros(len(paths))
    for rows, formula in ((measured, model.formula), (~measured, model.new_site_formula.for_new_cells)):
        loss_db[rows], variance[rows] = _apply(model, formula, paths[rows])
    sigma_db = model.uncertainty.sigma_db(paths, measured, variance if model.tuning == "local" else None)
    missing = paths.get("terrain_missing", bool(model.network.typical_diffraction))
    return pd.DataFrame(
        {
            "predicted_path_loss_db": loss_db,
            "sigma_db": np.hypot(sigma_db, floats(missing) * model.conditions.surroundings_sigma_db),
            "predicted_level_dbm": floats(cell["reference_dbm"]) - loss_db,
            "new_cell": ~measured,
            "extrapolated": ~(paths["distance_m"] / 1000).between(*model.uncertainty.measured_km),
            "terrain_missing": missing,
        }
    )


def _apply(model: "TunedModel", formula: Formula, paths: pd.DataFrame) -> tuple[Floats, Floats | float]:
    if formula.tuning != "local" or model.field is None:
        return formula.loss_db(paths), 0.0
    with threadpool_limits(1):
        shift_db, variance = model.field.correction(paths, cores())
    return formula.loss_db(paths) + shift_db, variance

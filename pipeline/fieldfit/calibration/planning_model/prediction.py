"""The planning model's prediction: the true loss from a cell taken as new, with nothing learned locally."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fieldfit.arrays import column, floats

if TYPE_CHECKING:
    from fieldfit.calibration.model.tuned import TunedModel


def predict_planning(model: "TunedModel", points: pd.DataFrame) -> pd.DataFrame:
    """The columns of `TunedModel.predict`, for points that have `cell`, a row of the cell table."""
    paths, curve, own = model.network.paths(points, model.terrain), model.planning, model.planning_model
    cell, loss_db = model.network.cells.iloc[paths["cell"]], curve.formula.loss_db(paths)
    over_terrain = column(paths, "terrain_missing", 1.0) == 0
    sigma_db = np.where(over_terrain, own.sigma_db if own else model.uncertainty.new_site_db, curve.sigma_db)
    decades = floats(paths["lg_km"] - paths["lg_km"].clip(*np.log10(curve.measured_km)))
    return pd.DataFrame(
        {
            "predicted_path_loss_db": loss_db,
            "sigma_db": sigma_db * np.hypot(1, decades),
            "predicted_level_dbm": floats(cell["reference_dbm"]) - loss_db,
            "new_cell": ~cell["measured"].to_numpy(bool),
            "extrapolated": ~(paths["distance_m"] / 1000).between(*curve.measured_km),
            "terrain_missing": ~over_terrain & bool(model.network.typical_diffraction),
        }
    )

"""The map model's prediction: the formula, all that was learned near the place, and any change to the cell."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from fieldfit.arrays import Floats, Ints, floats
from fieldfit.calibration.formula import Formula
from fieldfit.calibration.least_loss import least_loss_db
from fieldfit.cores import cores
from fieldfit.coverage.change_effect import change_effect
from fieldfit.coverage.changes import NEW, ORIGIN, origins
from fieldfit.points.paths import Network

if TYPE_CHECKING:
    from fieldfit.calibration.model.tuned import TunedModel


def predict_map(model: "TunedModel", points: pd.DataFrame) -> pd.DataFrame:
    """The columns of `TunedModel.predict`, for points that have `cell`, a row of the model's cells."""
    paths = _paths(model, points)
    cells, row = model.network.cells, paths["cell"].to_numpy()
    origin, measured = origins(cells)[row], cells["measured"].to_numpy(bool)[row]
    loss_db, sigma_db = _as_listed(model, paths)
    if (changed := (origin != row) & (origin != NEW)).any():
        old = _paths(model, points[changed].assign(cell=origin[changed]))
        loss_db[changed], sigma_db[changed], measured[changed] = _as_changed(
            model, old, paths[changed].reset_index(drop=True), loss_db[changed], sigma_db[changed]
        )
    missing = paths.get("terrain_missing", bool(model.network.typical_diffraction))
    return pd.DataFrame(
        {
            "predicted_path_loss_db": loss_db,
            "sigma_db": np.hypot(sigma_db, floats(missing) * model.conditions.surroundings_sigma_db),
            "predicted_level_dbm": floats(cells["reference_dbm"])[row] - loss_db,
            "new_cell": ~measured,
            "extrapolated": ~(paths["distance_m"] / 1000).between(*model.uncertainty.measured_km),
            "terrain_missing": missing,
        }
    )


def _paths(model: "TunedModel", points: pd.DataFrame) -> pd.DataFrame:
    paths = model.network.paths(points, model.terrain)
    if ORIGIN in model.network.cells:
        paths["site"] = _sites_as_tuned(model.network)[paths["cell"]]
    return paths


def _sites_as_tuned(network: Network) -> Ints:
    """Site numbers that mean what they did at tuning, even where an added cell links two sites.

    A new cell joins the site that it stands on. A changed cell's row serves only for where it has moved to.
    """
    origin, now = origins(network.cells), network.sites()
    tuned = origin == network.cells.index
    then = replace(network, cells=network.cells[tuned]).sites()
    joined = pd.Series(then).groupby(now[tuned]).first().reindex(now).to_numpy(float)
    sites = np.where((origin == NEW) & np.isfinite(joined), joined, len(then) + now).astype(np.int64)
    sites[tuned] = then
    return sites


def _as_listed(model: "TunedModel", paths: pd.DataFrame) -> tuple[Floats, Floats]:
    """Loss and σ from each path's own row of the cells, which was either measured as it stands or is new."""
    measured = model.network.cells["measured"].to_numpy(bool)[paths["cell"]]
    loss_db, variance = np.empty(len(paths)), np.zeros(len(paths))
    for rows, formula in ((measured, model.formula), (~measured, model.new_site_formula.for_new_cells)):
        if rows.any():
            loss_db[rows], variance[rows] = _apply(model, formula, paths[rows])
    sigma_db = model.uncertainty.sigma_db(paths, measured, variance if model.tuning == "local" else None)
    return _floored(model, paths, loss_db), sigma_db


def _as_changed(
    model: "TunedModel", old: pd.DataFrame, new: pd.DataFrame, fresh_db: Floats, fresh_sigma_db: Floats
) -> tuple[Floats, Floats, np.ndarray]:
    """The old prediction plus the change's effect, giving way to a new site's (`fresh`) as the mast moves.

    Returns the loss, its σ, and whether it rests mostly on the cell's measurements.
    """
    loss_db, sigma_db = _as_listed(model, old)
    effect = change_effect(model.network, model.formula, old, new)
    # A cell that had no position gives no old path to a point that has only a position.
    kept = np.where(np.isfinite(loss_db), effect.kept, 0.0)
    loss_db = fresh_db + kept * np.nan_to_num(loss_db + effect.loss_db - fresh_db)
    ceiling = np.fmax(fresh_sigma_db**2, kept * sigma_db**2)
    variance = ceiling + np.nan_to_num(effect.likeness**2 * (sigma_db**2 - ceiling) + kept * effect.variance)
    measured = model.network.cells["measured"].to_numpy(bool)[old["cell"]]
    return _floored(model, new, loss_db), np.sqrt(variance), measured & (kept > 0.5)


def _floored(model: "TunedModel", paths: pd.DataFrame, loss_db: Floats) -> Floats:
    guessed = model.network.cells["assumed_power"].to_numpy(bool)[paths["cell"]] | (not model.absolute)
    return np.maximum(loss_db, least_loss_db(paths, guessed, model.uncertainty.below_floor_db))


def _apply(model: "TunedModel", formula: Formula, paths: pd.DataFrame) -> tuple[Floats, Floats | float]:
    if formula.tuning != "local" or model.field is None:
        return formula.loss_db(paths), 0.0
    with threadpool_limits(1):
        shift_db, variance = model.field.correction(paths, cores())
    return formula.loss_db(paths) + shift_db, variance

"""Synthetic paths on a plane and Gaussian fields over them, to test the statistics without running a project."""

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from fieldfit.calibration.formula import Formula
from fieldfit.calibration.full import fit_full
from fieldfit.calibration.settings import CalibrationSettings
from fieldfit.propagation import ModelOptions
from synthetic import cost231


def paths_to(xy_m, cell=0, masts_m=((0, 0),), height_m=30.0):
    """Paths to these positions from omnidirectional cells, each on its own site."""
    east, north = (xy_m - np.asarray(masts_m)[cell]).T
    distance = np.maximum(np.hypot(east, north), 20)
    return pd.DataFrame(
        {"x_m": xy_m[:, 0], "y_m": xy_m[:, 1], "cell": cell, "site": cell, "tx_height_m": height_m}
        | {"distance_m": distance, "lg_km": np.log10(distance / 1000)}
        | {"bearing_deg": np.degrees(np.arctan2(east, north)) % 360, "freq_mhz": 1800.0, "rx_height_m": 1.5}
        | {"horizontal_db": 0.0, "vertical_db": 0.0, "tilt_db": 0.0, "count": 1, "spread_db": 0.0}
        | {"reference_dbm": np.nan, "assumed_power": False}
    )


def apart_m(paths):
    return cdist(*[paths[["x_m", "y_m"]].to_numpy()] * 2)


def matern(paths, range_m):
    scaled = 3**0.5 * apart_m(paths) / range_m
    return (1 + scaled) * np.exp(-scaled)


def draws(covariance, count, seed=0):
    """Rows drawn from a Gaussian with zero mean."""
    noise = np.random.default_rng(seed).normal(size=(count, len(covariance)))
    return noise @ np.linalg.cholesky(covariance).T


def dense_process(covariance, values, known):
    """The exact mean and variance of the unknown values (Rasmussen and Williams 2006, equation 2.19)."""
    cross = covariance[known][:, ~known]
    weights = np.linalg.solve(covariance[known][:, known], cross)
    return values[known] @ weights, np.diag(covariance)[~known] - np.sum(weights * cross, axis=0)


def full_fit(paths, excess_db):
    """The full tuning of losses that exceed COST-231 Hata by `excess_db`."""
    loss_db = cost231(paths.distance_m, paths.tx_height_m) + excess_db
    start = Formula("cost231-hata", "none", ModelOptions())
    return fit_full(paths.assign(path_loss_db=loss_db, weakest_db=loss_db), start, CalibrationSettings())


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))

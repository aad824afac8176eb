"""The planning model's campaign fitted in the form of the Standard Propagation Model, to type into a planning tool."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.optimize import lsq_linear

from fieldfit.arrays import Floats, column, floats
from fieldfit.calibration.formula import LEAST_SLOPE_DB, Formula, clutter_terms, pattern_db
from fieldfit.calibration.settings import CalibrationSettings
from fieldfit.propagation.spm import DIFFRACTION_METHOD, hata_coefficients

# The planning curve weighs so many times as much as the readings, which keeps the two within about a dB.
_TIE_TO_CURVE = 3.0
# A variable with a smaller standard deviation cannot be told from K1, and keeps Hata's coefficient.
_LEAST_VARIATION = 0.02
# Tools work the effective height out in different ways, so it is used only if it lowers the error to this share.
_CLEARLY_BETTER = 0.98


@dataclass(frozen=True)
class SpmExport:
    """One band's coefficients, with distance in metres.

    Heff is the mast's height unless `effective_height` says that it is the height over the receiver's ground.
    `difference_db` is the RMS by which this form departs from the planning model in the main beam.
    `rmse_db` is its error on the campaign's points, and `held_out_rmse_db` that on points it was not fitted to.
    """

    freq_mhz: float
    coefficients: dict[str, float]
    clutter_loss_db: dict[int, float]
    effective_height: bool
    difference_db: float
    rmse_db: float
    held_out_rmse_db: float = np.nan
    held_out_mean_error_db: float = np.nan
    passed: bool = False
    group: str = ""
    rx_height_m: float = 1.5
    diffraction_method: str = DIFFRACTION_METHOD

    def judged(self, mean_error_db: float, std_db: float, limits: CalibrationSettings) -> "SpmExport":
        """With its own held-out error, against the planning model's limits."""
        passed = (
            abs(mean_error_db) <= limits.planning_max_mean_error_db and std_db < limits.planning_max_std_db
        )
        rmse_db = float(np.hypot(mean_error_db, std_db))
        return replace(self, held_out_rmse_db=rmse_db, held_out_mean_error_db=mean_error_db, passed=passed)

    def loss_db(self, paths: pd.DataFrame) -> Floats:
        """The loss as a planning tool works it out: the formula, and the stated pattern in full."""
        variables = _variables(paths, self.effective_height, list(self.clutter_loss_db))
        return variables @ floats([*self.coefficients.values(), *self.clutter_loss_db.values()]) + pattern_db(
            paths
        )


def fit_spm(paths: pd.DataFrame, formula: Formula) -> SpmExport:
    """Fit the Standard Propagation Model to one band's paths, by bounded least squares.

    The stated pattern is taken off in full, as a tool will put it back. Scatter fills in the back of a real
    antenna, so readings there would make the main beam optimistic: each counts by its pattern's gain, and the
    fit is tied to the planning model in the main beam. K6 is 0, its part being in K1.

    paths: the measured points, with `weight` and the true `path_loss_db`, what the survey hid included.
    formula: the planning model that was fitted to them.
    """
    plain = _fitted(paths, formula, effective=False)
    if "effective_height_m" not in paths:
        return plain
    effective = _fitted(paths, formula, effective=True)
    return effective if effective.rmse_db < _CLEARLY_BETTER * plain.rmse_db else plain


def _fitted(paths: pd.DataFrame, formula: Formula, effective: bool) -> SpmExport:
    classes = [int(name.split("_")[1]) for name in clutter_terms(paths)]
    variables, freq_mhz = _variables(paths, effective, classes), float(paths["freq_mhz"].median())
    measured_db, beam_db = floats(paths["path_loss_db"]) - pattern_db(paths), formula.beam_db(paths)
    in_beam = floats(paths["weight"]) * 10 ** (-(pattern_db(paths) + floats(paths["tilt_db"])) / 10)
    tie = _TIE_TO_CURVE * in_beam.mean()
    target_db, root = (in_beam * measured_db + tie * beam_db) / (in_beam + tie), np.sqrt(in_beam + tie)

    k = {name: float(value) for name, value in hata_coefficients(freq_mhz).items()} | {"k4": 0.0, "k6": 0.0}
    least_k2 = LEAST_SLOPE_DB - k["k5"] * float(np.median(variables[:, 2]))
    bounds = {0: (-np.inf, np.inf), 1: (least_k2, 120.0), 2: (-30.0, 30.0), 3: (0.0, 1.0), 6: (-40.0, 20.0)}
    bounds |= dict.fromkeys(range(len(k), variables.shape[1]), (-30.0, 30.0))
    free = [index for index in bounds if index == 0 or variables[:, index].std() > _LEAST_VARIATION]
    values = floats([*k.values(), *np.zeros(len(classes))])
    values[1] += 0 if 1 in free else formula.coefficients["slope_db"]
    values[free] = 0
    limits = tuple(floats([bounds[index] for index in free]).T)
    values[free] = lsq_linear(
        variables[:, free] * root[:, None], (target_db - variables @ values) * root, limits, "bvls"
    ).x
    values = values.round(3) + 0.0
    difference, error = (
        float(np.sqrt(np.mean((variables @ values - x) ** 2))) for x in (beam_db, measured_db)
    )
    k, clutter = dict(zip(k, values.tolist(), strict=False)), values[len(k) :].round(2).tolist()
    return SpmExport(
        freq_mhz,
        k,
        dict(zip(classes, clutter, strict=True)),
        effective,
        difference,
        error,
        rx_height_m=float(paths["rx_height_m"].median()),
    )


def _variables(paths: pd.DataFrame, effective: bool, classes: list[int]) -> Floats:
    """What K1 to K7 multiply, and then each clutter class's loss."""
    height_m = (
        column(paths, "effective_height_m", paths["tx_height_m"]) if effective else paths["tx_height_m"]
    )
    lg_d, lg_h, rx_m = np.log10(paths["distance_m"]), np.log10(height_m), paths["rx_height_m"]
    diffraction_db, clutter = column(paths, DIFFRACTION_METHOD, 0.0), column(paths, "clutter")
    own = [np.ones(len(paths)), lg_d, lg_h, diffraction_db, lg_d * lg_h, rx_m, np.log10(rx_m)]
    return np.column_stack(own + [clutter == kind for kind in classes])

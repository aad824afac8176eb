"""A calibration's figures without its tables: what is stored, summarised and shown."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fieldfit.calibration.diagnostics.beams import MeasuredBeam
from fieldfit.calibration.diagnostics.shadowing import ShadowingStatistics
from fieldfit.calibration.model.planning import PlanningOutcome
from fieldfit.calibration.model.spm_export import SpmExport
from fieldfit.calibration.planning_model.faults import CellFault
from fieldfit.calibration.proof import Proof
from fieldfit.calibration.settings import Tuning
from fieldfit.calibration.surroundings_gain import Gain
from fieldfit.calibration.verdict import Verdict

Intervals = Mapping[str, tuple[float, float]]


@dataclass(frozen=True)
class ModelChoice:
    model: str
    tuning: Tuning


@dataclass(frozen=True)
class RankedModel:
    """One row of the comparison. `calibration.scores` defines the statistics; one that has no value is NaN."""

    model: str
    tuning: Tuning
    held_out_rmse_db: float
    held_out_bias_db: float
    held_out_std_db: float
    held_out_sites_rmse_db: float
    points: int
    bias_db: float
    std_db: float
    held_out_mse_db2: float
    mse_db2: float
    rmse_db: float
    rmse_n1_db: float
    mae_db: float
    correlation: float
    outside_share: float
    coefficients: Mapping[str, float]
    intervals: Intervals


@dataclass(frozen=True)
class ValidationPlan:
    """The side of a held-out area, the number of folds of each scheme, and what they were drawn from."""

    area_m: float
    folds: Mapping[str, int]
    sites: int
    cells: int


@dataclass(frozen=True)
class CalibrationOutcome:
    """`models` runs from best to worst. `status` says why a coefficient of `full` was not fitted freely.

    `regression` is statsmodels' summary of the fit that `headline` names: Hata's k, where Hata was tried.
    With several `groups`, `planning` has the figures of a fit to them all, and passes if each of them does.
    """

    models: tuple[RankedModel, ...]
    new_site: ModelChoice
    status: Mapping[str, str]
    headline: ModelChoice | None
    regression: str
    beams: tuple[MeasuredBeam, ...]
    shadowing: ShadowingStatistics
    gains: tuple[Gain, ...]
    spm: tuple[SpmExport, ...]
    validation: ValidationPlan
    planning: PlanningOutcome
    map_verdict: Verdict
    groups: tuple[PlanningOutcome, ...]
    faults: tuple[CellFault, ...]
    verification: Proof | None

    def row(self, model: str, tuning: str) -> RankedModel | None:
        return next((row for row in self.models if (row.model, row.tuning) == (model, tuning)), None)

    @property
    def comparison(self) -> pd.DataFrame:
        """A row for each model and tuning, best first, with each coefficient and its 95 % interval."""

        def flat(row: RankedModel) -> dict[str, object]:
            values = {name: value for name, value in vars(row).items() if not isinstance(value, Mapping)}
            for name, value in row.coefficients.items():
                low, high = row.intervals.get(name, (np.nan, np.nan))
                values |= {name: value, f"{name}_low": low, f"{name}_high": high}
            return values

        return pd.DataFrame(map(flat, self.models))

"""The planning model as it is saved, and the account of it that the report gives."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats
from fieldfit.calibration.formula import Formula
from fieldfit.calibration.observation.floors import Floor, depth_db
from fieldfit.calibration.observation.model import Kind, Observation
from fieldfit.calibration.observation.rivals import find_rivals
from fieldfit.calibration.verdict import Verdict
from fieldfit.points.paths import Network

# What showed that a log holds the serving cell only.
ServingEvidence = Literal["setting", "format", "data"]
# A slope or a pattern that was fitted to an incomplete log is out by about this share, in synthetic trials.
_UNHEARD_ERROR = 0.15


@dataclass(frozen=True)
class SurveyFit:
    """What the fit found of the survey: how it logs, and a new cell's scatter `sigma_db` about the formula.

    `cell_offset_db` holds the measured cells' true offsets, and `weak_end_db` the depth of the weakest readings.
    A log `is_flat` if it falls off about as slowly as free space. Something then keeps weak readings out of it.
    """

    observation: Observation
    sigma_db: float
    cell_offset_db: tuple[float, ...]
    weak_end_db: float
    is_flat: bool

    def as_logged_db(self, network: Network, paths: pd.DataFrame, formula: Formula) -> Floats:
        """The mean reading on each path, where its cell is logged at all."""
        rivals = find_rivals(network, paths) if self.observation.serving and len(paths) else None
        observation = self.observation
        if self.is_flat and not observation.floors:
            observation = replace(observation, floors=(Floor("missing", self.weak_end_db, 0.0, None),))
        return observation.expected_db(paths, formula, self.sigma_db, rivals)

    def unheard_db(self, paths: pd.DataFrame, loss_db: Floats) -> Floats:
        """The further σ of a true loss that is greater than any the survey could show."""
        beyond_db = np.maximum(depth_db(paths, loss_db) - self.weak_end_db, 0)
        return _UNHEARD_ERROR * beyond_db * (self.observation.kind != "complete")


@dataclass(frozen=True)
class PlanningModel:
    """`sigma_db` is that of one reading from a new site, on a path whose surroundings are known.

    `surroundings_sigma_db` is the further scatter where they are not, as in a plan without a map.
    A model of format 2 knows nothing of its `survey`.
    """

    formula: Formula
    sigma_db: float
    surroundings_sigma_db: float
    verdict: Verdict
    survey: SurveyFit | None = None


@dataclass(frozen=True)
class OtherFit:
    """The planning model as it would be if what it `assumes` were so."""

    assumes: str
    slope_db_per_decade: float
    above_standard_db: float


@dataclass(frozen=True)
class KAlone:
    """The planning model with its family's slope, where the data cannot fix one, and how it did held out."""

    k_db: float
    mean_error_db: float
    std_db: float
    passed: bool
    reasons: tuple[str, ...]


@dataclass(frozen=True)
class PlanningOutcome:
    """`planning` in summary.json, or one of its `groups`; docs/planning-model.md lists the keys."""

    name: str
    freq_mhz: float
    points: int
    sites: int
    model: str
    tuning: str
    passed: bool
    reasons: tuple[str, ...]
    held_out: Literal["sites", "distances"]
    mean_error_db: float
    std_db: float
    rmse_db: float
    max_mean_error_db: float
    max_std_db: float
    slope_db_per_decade: float
    above_standard_db: float
    fitted_km: tuple[float, float]
    coefficients: Mapping[str, float]
    at_bounds: tuple[str, ...]
    serving_only: ServingEvidence | None
    observation: Kind
    other_fits: tuple[OtherFit, ...]
    correction_db: float
    notes: tuple[str, ...]
    k_alone: KAlone | None = None

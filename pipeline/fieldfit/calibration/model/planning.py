"""The planning model as it is saved, and the account of it that the report gives."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from fieldfit.calibration.formula import Formula
from fieldfit.calibration.verdict import Verdict

# What showed that a log holds the serving cell only.
ServingEvidence = Literal["setting", "format", "data"]


@dataclass(frozen=True)
class PlanningModel:
    """`sigma_db` is that of one reading from a new site, on a path whose surroundings are known.

    `surroundings_sigma_db` is the further scatter where they are not, as in a plan without a map.
    """

    formula: Formula
    sigma_db: float
    surroundings_sigma_db: float
    verdict: Verdict


@dataclass(frozen=True)
class PlanningOutcome:
    """`planning` in summary.json; docs/planning-model.md explains each key."""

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
    correction_db: float
    notes: tuple[str, ...]

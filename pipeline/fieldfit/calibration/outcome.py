"""A calibration's figures without its tables: what is stored, summarised and shown."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass

import numpy as np

from fieldfit.calibration.compare import Calibration
from fieldfit.calibration.diagnostics.beams import MeasuredBeam
from fieldfit.calibration.diagnostics.findings import Finding
from fieldfit.calibration.mixed import FullFit
from fieldfit.calibration.model.planning import PlanningOutcome
from fieldfit.calibration.model.spm_export import SpmExport
from fieldfit.calibration.model.uncertainty import within_variance
from fieldfit.calibration.planning_model.tune import TunedPlanning
from fieldfit.calibration.settings import CalibrationSettings, Tuning
from fieldfit.calibration.validation import Campaign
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
    mse_db2: float
    rmse_db: float
    rmse_n1_db: float
    mae_db: float
    correlation: float
    outside_share: float
    coefficients: Mapping[str, float]
    intervals: Intervals


@dataclass(frozen=True)
class Scatter:
    """The shadowing about the formula, and the spread of the readings within one square."""

    sigma_db: float
    decorrelation_m: float | None
    within_square_db: float


@dataclass(frozen=True)
class FullTuning:
    """The `full` tuning, whether or not it won. `status` says why a coefficient was not fitted freely."""

    model: str
    coefficients: Mapping[str, float]
    intervals: Intervals
    status: Mapping[str, str]
    freq_mhz: float
    break_km: float | None
    cell_offset_db: tuple[float, ...]
    outliers: int

    @classmethod
    def of(cls, fit: FullFit) -> "FullTuning":
        formula = fit.formula
        return cls(
            model=formula.model,
            coefficients=dict(formula.coefficients),
            intervals=dict(fit.intervals),
            status=dict(fit.status),
            freq_mhz=formula.freq_mhz,
            break_km=formula.break_km,
            cell_offset_db=formula.cell_offset_db,
            outliers=fit.outliers,
        )


@dataclass(frozen=True)
class ValidationPlan:
    """The side of a held-out area, the number of folds of each scheme, and what they were drawn from."""

    area_m: float
    folds: Mapping[str, int]
    sites: int
    cells: int


@dataclass(frozen=True)
class CalibrationOutcome:
    """`models` runs from best to worst."""

    models: tuple[RankedModel, ...]
    new_site: ModelChoice
    findings: tuple[Finding, ...]
    beams: tuple[MeasuredBeam, ...]
    shadowing: Scatter
    spm: tuple[SpmExport, ...]
    full: FullTuning | None
    validation: ValidationPlan
    planning: PlanningOutcome
    map_verdict: Verdict

    @classmethod
    def of(
        cls, result: Calibration, campaign: Campaign, planning: TunedPlanning, slips: Sequence[str]
    ) -> "CalibrationOutcome":
        """`slips` name slips of unit in the input, with which no model passes."""
        paths, new_site = campaign.paths, result.model.new_site_formula
        rows = result.overall.to_dict("records")
        models = tuple(RankedModel(**{str(name): value for name, value in row.items()}) for row in rows)
        return cls(
            models=models,
            new_site=ModelChoice(new_site.model, new_site.tuning),
            findings=tuple(result.findings),
            beams=tuple(result.beams),
            shadowing=Scatter(**asdict(result.shadowing), within_square_db=np.sqrt(within_variance(paths))),
            spm=planning.spm,
            full=FullTuning.of(result.full_fit) if result.full_fit else None,
            validation=ValidationPlan(
                area_m=campaign.area_m,
                folds={scheme: int(folds.max()) + 1 for scheme, folds in campaign.folds.items()},
                sites=paths["site"].nunique(),
                cells=paths["cell"].nunique(),
            ),
            planning=planning.outcome,
            map_verdict=Verdict.of([*slips, *_over_limits(models[0], campaign.settings)]),
        )


def _over_limits(best: RankedModel, limits: CalibrationSettings) -> Iterator[str]:
    if not limits.passes(best.held_out_bias_db, 0.0):
        yield (
            f"On held-out areas its mean error is {best.held_out_bias_db:+.1f} dB, and the limit is "
            f"±{limits.max_mean_error_db:g} dB."
        )
    if not limits.passes(0.0, best.held_out_std_db):
        yield (
            f"On held-out areas its error has a σ of {best.held_out_std_db:.1f} dB, and the limit is "
            f"{limits.max_std_db:g} dB."
        )

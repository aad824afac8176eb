"""The planning model as model.json holds it, from format 2 on."""

import re
from typing import Any, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from fieldfit.calibration.formula import TERMS, Formula
from fieldfit.calibration.groups import PlanningGroup
from fieldfit.calibration.model.curve import Conditions
from fieldfit.calibration.model.planning import PlanningModel, SurveyFit
from fieldfit.calibration.observation.floors import Floor
from fieldfit.calibration.observation.likelihood import Nuisance
from fieldfit.calibration.observation.model import Observation
from fieldfit.calibration.verdict import Verdict
from fieldfit.config import Section
from fieldfit.propagation import ModelOptions, model_named

_OF_THE_FORMULA = ("model", "freq_mhz", "fitted_km", "coefficients", "typical", "heights_m")


def check_term(name: str) -> None:
    if name not in TERMS and not re.fullmatch(r"clutter_-?\d+_db", name):
        raise ValueError(f"unknown term '{name}'")


Heights = dict[Literal["tx_height_m", "rx_height_m"], tuple[PositiveFloat, PositiveFloat]]


class StoredObservation(Section):
    nuisance: dict[str, float]
    floors: tuple[Floor, ...]
    serving: bool

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if set(self.nuisance) != set(Nuisance._fields):
            raise ValueError(f"nuisance should have {', '.join(Nuisance._fields)}")
        return self

    @property
    def observation(self) -> Observation:
        return Observation(Nuisance(**self.nuisance), self.floors, self.serving)


class StoredSurvey(StoredObservation):
    sigma_db: PositiveFloat
    cell_offset_db: tuple[float, ...]
    weak_end_db: float
    is_flat: bool


class StoredVerdict(Section):
    passed: bool
    reasons: tuple[str, ...]

    @model_validator(mode="after")
    def _has_reasons(self) -> Self:
        if self.passed == bool(self.reasons):
            raise ValueError("passed should be true if there are no reasons, and false otherwise")
        return self


class StoredPlanning(StoredVerdict):
    model: str
    freq_mhz: PositiveFloat
    fitted_km: tuple[PositiveFloat, PositiveFloat]
    coefficients: dict[str, float]
    typical: dict[str, tuple[float, float]]
    sigma_db: NonNegativeFloat
    surroundings_sigma_db: NonNegativeFloat
    heights_m: Heights = Field(default_factory=dict)
    survey: StoredSurvey | None = None

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        if model_named(self.model).needs_terrain:
            raise ValueError(f"model cannot be {self.model}, which needs terrain")
        for name in self.coefficients:
            check_term(name)
        for name in ("k_db", "slope_db", *self.typical):
            if name not in self.coefficients:
                raise ValueError(f"coefficients.{name} is missing")
        if self.fitted_km[0] > self.fitted_km[1]:
            raise ValueError("fitted_km should rise")
        return self


class StoredGroup(Section):
    name: str
    keys: dict[str, str]
    cell_ids: tuple[str, ...]
    planning: StoredPlanning
    conditions: Conditions
    measured_km: tuple[PositiveFloat, PositiveFloat]

    def group(self, options: ModelOptions) -> PlanningGroup:
        return PlanningGroup(**{**vars(self), "planning": planning_of(self.planning, options)})


def observation_document(observation: Observation) -> dict[str, Any]:
    return vars(observation) | {"nuisance": observation.nuisance._asdict()}


def verdict_document(verdict: Verdict) -> dict[str, Any]:
    return {"passed": verdict.passed, "reasons": verdict.reasons}


def planning_document(model: PlanningModel) -> dict[str, Any]:
    survey = dict(vars(model.survey)) if model.survey else {}
    return {name: getattr(model.formula, name) for name in _OF_THE_FORMULA} | {
        "sigma_db": model.sigma_db,
        "surroundings_sigma_db": model.surroundings_sigma_db,
        **verdict_document(model.verdict),
        "survey": observation_document(survey.pop("observation")) | survey if survey else None,
    }


def planning_of(stored: StoredPlanning, options: ModelOptions) -> PlanningModel:
    given, own = {name: getattr(stored, name) for name in _OF_THE_FORMULA}, stored.survey
    formula = Formula(tuning="planning", options=options, reciprocal=own is not None, **given)
    survey = (
        SurveyFit(own.observation, own.sigma_db, own.cell_offset_db, own.weak_end_db, own.is_flat)
        if own
        else None
    )
    verdict = Verdict(stored.passed, stored.reasons)
    return PlanningModel(formula, stored.sigma_db, stored.surroundings_sigma_db, verdict, survey)

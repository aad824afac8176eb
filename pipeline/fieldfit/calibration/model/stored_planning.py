"""The planning model as model.json holds it, from format 2 on."""

import re
from typing import Any, Self

from pydantic import NonNegativeFloat, PositiveFloat, model_validator

from fieldfit.calibration.formula import TERMS, Formula
from fieldfit.calibration.model.planning import PlanningModel
from fieldfit.calibration.verdict import Verdict
from fieldfit.config import Section
from fieldfit.propagation import ModelOptions, model_named

_OF_THE_FORMULA = ("model", "freq_mhz", "fitted_km", "coefficients", "typical")


def check_term(name: str) -> None:
    if name not in TERMS and not re.fullmatch(r"clutter_-?\d+_db", name):
        raise ValueError(f"unknown term '{name}'")


class StoredPlanning(Section):
    model: str
    freq_mhz: PositiveFloat
    fitted_km: tuple[PositiveFloat, PositiveFloat]
    coefficients: dict[str, float]
    typical: dict[str, tuple[float, float]]
    sigma_db: NonNegativeFloat
    surroundings_sigma_db: NonNegativeFloat
    passed: bool
    reasons: tuple[str, ...]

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
        if self.passed == bool(self.reasons):
            raise ValueError("passed should be true if there are no reasons, and false otherwise")
        return self


def planning_document(model: PlanningModel) -> dict[str, Any]:
    return {name: getattr(model.formula, name) for name in _OF_THE_FORMULA} | {
        "sigma_db": model.sigma_db,
        "surroundings_sigma_db": model.surroundings_sigma_db,
        "passed": model.verdict.passed,
        "reasons": model.verdict.reasons,
    }


def planning_of(stored: StoredPlanning, options: ModelOptions) -> PlanningModel:
    formula = Formula(
        tuning="planning", options=options, **{name: getattr(stored, name) for name in _OF_THE_FORMULA}
    )
    verdict = Verdict(stored.passed, stored.reasons)
    return PlanningModel(formula, stored.sigma_db, stored.surroundings_sigma_db, verdict)

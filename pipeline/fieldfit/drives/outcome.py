"""A whole survey: its tables, and the `survey` part of summary.json."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from fieldfit.drives.levels import Layer, LayerLevels, cell_levels, distributions, layers_of, weak_stretches
from fieldfit.drives.masts import estimate_cells
from fieldfit.drives.points import SurveyPoints
from fieldfit.drives.settings import SurveySettings
from fieldfit.output import plain

_STRETCHES_LISTED = 50


@dataclass(frozen=True)
class SurveyOutcome:
    """`points` follows `schemas.SURVEY_POINTS`, and `estimated` follows `schemas.ESTIMATED_CELLS`."""

    points: pd.DataFrame
    square_m: float
    layers: list[Layer]
    levels: list[LayerLevels]
    by_cell: pd.DataFrame
    stretches: pd.DataFrame
    estimated: pd.DataFrame

    @classmethod
    def of(cls, survey: SurveyPoints, square_m: float, settings: SurveySettings) -> "SurveyOutcome":
        """`survey.points` must have its `file` column. `square_m` is the side of its squares."""
        layers = layers_of(survey.points, settings)
        levels = [row for layer in layers for row in distributions(layer)]
        tables = (
            cell_levels(survey.points),
            weak_stretches(layers, square_m),
            estimate_cells(survey, settings),
        )
        return cls(survey.points, square_m, layers, levels, *tables)

    def summary(self) -> dict[str, Any]:
        placed = self.estimated.dropna(subset="lat")
        summary = {
            "readings": int(self.points["count"].sum()),
            "points": len(self.points),
            "squares": self.points["square"].nunique(),
            "square_m": self.square_m,
            "cells": len(self.estimated),
            "cells_placed": len(placed),
            "masts": len(placed.drop_duplicates(["lat", "lon"])),
            "median_position_error_m": float(placed["position_error_m"].median()),
            "levels": self.levels,
            "weak_stretch_count": len(self.stretches),
            "weak_stretches": self.stretches.head(_STRETCHES_LISTED).to_dict("records"),
        }
        return dict(plain(summary))

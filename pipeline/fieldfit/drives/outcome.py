"""A whole survey: its tables, and the `survey` part of summary.json."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from fieldfit.drives.levels import Layer, LayerLevels, cell_levels, distributions, layers_of, weak_stretches
from fieldfit.drives.masts import estimate_cells
from fieldfit.drives.points import SurveyPoints
from fieldfit.drives.settings import SurveySettings
from fieldfit.output import plain

_STRETCHES_LISTED, _WEAKEST = 50, 5


@dataclass(frozen=True)
class SurveyOutcome:
    """`points` follows `schemas.SURVEY_POINTS`, as do the squares without service, `lost`.

    `weakest` are the `stretches`, or if there are none the few where the level is lowest. `estimated` follows
    `schemas.ESTIMATED_CELLS`, and is None where a cell table gives the masts.
    """

    points: pd.DataFrame
    lost: pd.DataFrame
    square_m: float
    layers: list[Layer]
    levels: list[LayerLevels]
    by_cell: pd.DataFrame
    stretches: pd.DataFrame
    weakest: pd.DataFrame
    estimated: pd.DataFrame | None

    @classmethod
    def of(
        cls, survey: SurveyPoints, square_m: float, settings: SurveySettings, with_masts: bool = True
    ) -> "SurveyOutcome":
        """The survey's tables must have their `file` column. `square_m` is the side of its squares."""
        layers = layers_of(survey, settings)
        levels = [row for layer in layers for row in distributions(layer)]
        weakest = stretches = weak_stretches(layers, square_m)
        if stretches.empty:
            weakest = weak_stretches([own.at_its_weak_end() for own in layers if own.all_bands], square_m)[
                :_WEAKEST
            ]
        estimated = estimate_cells(survey, settings) if with_masts else None
        by_cell = cell_levels(survey.points)
        return cls(
            survey.points, survey.lost, square_m, layers, levels, by_cell, stretches, weakest, estimated
        )

    def summary(self) -> dict[str, Any]:
        columns = ["lat", "lon", "position_error_m"]
        placed = (
            pd.DataFrame(columns=columns) if self.estimated is None else self.estimated.dropna(subset="lat")
        )
        summary = {
            "readings": int(self.points["count"].sum()),
            "points": len(self.points),
            "squares": len({*self.points["square"], *self.lost["square"]}),
            "square_m": self.square_m,
            "no_service_squares": self.lost["square"].nunique(),
            "cells": self.points["cell_id"].nunique(),
            "masts_estimated": self.estimated is not None,
            "cells_placed": len(placed),
            "masts": len(placed.drop_duplicates(["lat", "lon"])),
            "median_position_error_m": float(placed["position_error_m"].median()),
            "levels": self.levels,
            "weak_stretch_count": len(self.stretches),
            "weak_stretches": self.stretches.head(_STRETCHES_LISTED).to_dict("records"),
            "weakest_stretches": self.weakest.head(_WEAKEST).to_dict("records"),
        }
        return dict(plain(summary))

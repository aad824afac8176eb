"""The survey report's page."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd
from markupsafe import Markup

from fieldfit.drives.levels import LayerLevels
from fieldfit.drives.outcome import SurveyOutcome
from fieldfit.report.page import Page
from fieldfit.report.picture import Picture
from fieldfit.report.survey import figures

_STRETCHES_SHOWN, _CELLS_IN_FRONT, _CELLS_SHOWN, _MOST_CURVES = 10, 15, 300, 8


def survey_page(summary: Mapping[str, Any], outcome: SurveyOutcome, provenance: Markup) -> Page:
    """One self-contained page. `summary` is summary.json, with its `survey` part."""
    route = figures.DrawnRoute.of(outcome.points)
    stretches, placed = outcome.stretches.head(_STRETCHES_SHOWN), outcome.estimated.dropna(subset="lat")
    level_maps, quality_maps = [], []
    for layer in (layer for layer in outcome.layers if layer.all_bands):
        level, *qualities = layer.measures
        marked = stretches[
            (stretches["technology"].fillna("") == (layer.technology or ""))
            & (stretches["measure"] == level.name)
        ]
        level_maps.append(figures.route_map(layer, level, route, marked))
        quality_maps += [
            figures.route_map(layer, q, route, marked[:0]) for q in qualities if len(layer.values(q))
        ]
    tables: dict[str, list[LayerLevels]] = {}
    for row in outcome.levels:
        tables.setdefault(row.measure, []).append(row)
    estimated = outcome.estimated.sort_values("position_error_m", kind="stable")
    return Page(
        "survey.html",
        **{name: summary[name] for name in ("title", "warnings", "survey", "exposure")},
        map_file=summary.get("map_file"),
        headlines=[row for row in outcome.levels if row.all_bands and row.measure not in ("RSRQ", "SINR")],
        tables=tables,
        level=level_maps,
        quality=quality_maps,
        distribution=list(_curves(outcome)),
        stretches=_records(stretches),
        by_cell=_records(outcome.by_cell.head(_CELLS_SHOWN)),
        estimated=_records(estimated.head(_CELLS_SHOWN)),
        in_front=_CELLS_IN_FRONT,
        masts=figures.mast_map(placed, route) if len(placed) else None,
        provenance=provenance,
    )


def _curves(outcome: SurveyOutcome) -> Iterator[Picture]:
    for measure in dict.fromkeys(measure for layer in outcome.layers for measure in layer.measures):
        layers = [
            layer for layer in outcome.layers if measure in layer.measures and len(layer.values(measure))
        ]
        if layers:
            yield figures.distribution(
                sorted(layers, key=lambda own: -len(own.points))[:_MOST_CURVES], measure
            )


def _records(table: pd.DataFrame) -> list[Any]:
    return table.astype(object).where(table.notna(), None).to_dict("records")

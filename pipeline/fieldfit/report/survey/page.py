"""The survey report's page."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd
from markupsafe import Markup

from fieldfit.calibration.diagnostics.findings import DIRECTION_KINDS
from fieldfit.drives.levels import LayerLevels
from fieldfit.drives.outcome import SurveyOutcome
from fieldfit.report.page import Page
from fieldfit.report.picture import Picture
from fieldfit.report.survey import figures

_STRETCHES_SHOWN, _CELLS_IN_FRONT, _CELLS_SHOWN, _MOST_CURVES = 10, 15, 300, 8


def survey_page(summary: Mapping[str, Any], outcome: SurveyOutcome, provenance: Markup) -> Page:
    """One self-contained page. `summary` is summary.json, with its `survey` part."""
    route = figures.DrawnRoute.of(outcome.points)
    stretches, estimated = outcome.weakest.head(_STRETCHES_SHOWN), outcome.estimated
    placed = None if estimated is None else estimated.dropna(subset="lat")
    level_maps, quality_maps = [], []
    for layer in (layer for layer in outcome.layers if layer.all_bands):
        level, *qualities = layer.measures
        marked = stretches[
            (stretches["technology"].fillna("") == (layer.technology or ""))
            & stretches["layer"].astype("str").str.startswith(layer.operator or "")
            & (stretches["measure"] == level.name)
        ]
        level_maps.append(figures.route_map(layer, level, route, marked))
        quality_maps += [
            figures.route_map(layer, q, route, marked[:0]) for q in qualities if len(layer.values(q))
        ]
    tables: dict[str, list[LayerLevels]] = {}
    for row in outcome.levels:
        tables.setdefault(row.measure, []).append(row)
    is_tuned = summary["best"] is not None
    return Page(
        "survey.html",
        **{name: summary[name] for name in ("title", "survey", "exposure", "optimisation")},
        warnings=summary["survey"]["warnings"] if is_tuned else summary["warnings"],
        is_tuned=is_tuned,
        crossed=[own for own in summary["findings"] if own["kind"] in DIRECTION_KINDS],
        map_file=summary.get("map_file"),
        headlines=[row for row in outcome.levels if row.all_bands and row.measure not in ("RSRQ", "SINR")],
        tables=tables,
        level=level_maps,
        quality=quality_maps,
        distribution=list(_curves(outcome)),
        stretches=_records(stretches),
        by_cell=_records(outcome.by_cell.head(_CELLS_SHOWN)),
        estimated=[]
        if estimated is None
        else _records(estimated.sort_values("position_error_m", kind="stable")[:_CELLS_SHOWN]),
        in_front=_CELLS_IN_FRONT,
        masts=figures.mast_map(placed, route) if placed is not None and len(placed) else None,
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

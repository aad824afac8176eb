"""A drive's survey on the map: its levels and quality, lost service, the estimated masts, and the weak stretches."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fieldfit.arrays import column
from fieldfit.drives.outcome import SurveyOutcome
from fieldfit.report.map.cells import CELL_SHADES, drawn_cells, shades_of
from fieldfit.report.map.content import Detail, Features, MapLayer, MapPart, Shade, Spot, file_names
from fieldfit.report.map.shades import level_classes
from fieldfit.report.page import number

_LOST = Shade("no service", "#000000", "diamond")
_IDS = ("level", "rsrq", "sinr")
_DETAILS = [
    Detail("level_dbm", "Level", "dBm"),
    Detail("path_loss_db", "Path loss", "dB"),
    Detail("rsrq_db", "RSRQ", "dB"),
    Detail("sinr_db", "SINR", "dB"),
    Detail("technology", "Technology"),
    Detail("band", "Band"),
    Detail("role", "Heard as"),
    Detail("range_m", "Distance by timing", "m", 0),
    Detail("count", "Readings averaged", digits=0),
    Detail("file", "File"),
    Detail("line", "First line", digits=0),
]


def survey_part(outcome: SurveyOutcome) -> MapPart:
    """Each technology and band has the report's own points and thresholds. The most driven comes first.

    Beside a calibration, which draws the levels and the cells, it has only the layers that add something.
    """
    cells = None if outcome.estimated is None else drawn_cells(outcome.estimated.drop(columns="height_m"))
    lost = outcome.lost.assign(level_dbm=np.nan).set_axis(-1 - outcome.lost.index)
    ids = _IDS if cells is not None else ("drive" if len(lost) else None, *_IDS[1:])
    points = pd.concat([outcome.points, lost]) if len(lost) else outcome.points
    table = points.filter(["lat", "lon", "cell_id", *(detail.column for detail in _DETAILS)]).assign(
        file=file_names(points), role=np.where(points["neighbour"], "neighbour", "")
    )
    added = {f"{name}_shade": np.full(len(table), np.nan) for name in ids if name}
    marks, layers = {}, []
    for count, own in enumerate(
        sorted(outcome.layers, key=lambda own: (not own.all_bands, -len(own.points)))
    ):
        kind = ["technology", "quantity", *["band"] * (not own.all_bands), *["operator"] * bool(own.operator)]
        alike = np.logical_and.reduce([points[name].isin(own.points[name].iloc[:1]) for name in kind])
        among, front, is_lost = f"among_{count}", f"front_{count}", points.index.isin(-1 - own.lost.index)
        marks[among], marks[front] = alike | is_lost, points.index.isin(own.points.index) | is_lost
        serving = MapLayer("serving", "Serving cell", "Serving cell", CELL_SHADES, "cell_shade")
        serving = replace(serving, among=among, front=front, group=own.name)
        for name, measure in zip(ids, own.measures, strict=True):
            if name and len(own.values(measure)):
                scale = level_classes(measure.thresholds, measure.sign, last_fails=True)
                added[f"{name}_shade"][alike] = scale.of(column(points, measure.column)[alike])
                added[f"{name}_shade"][is_lost] = len(scale.shades)
                layers.append(
                    replace(
                        serving,
                        id=name,
                        name=f"{measure.name} and lost service" if name == "drive" else measure.name,
                        title=f"{measure.name}, {measure.unit}",
                        shades=[*scale.shades, *[_LOST] * bool(len(lost))],
                        shade_column=f"{name}_shade",
                        worst=(measure.column, "low" if measure.sign > 0 else "high"),
                        note=f"The best serving cell in each {outcome.square_m:g} m square, or the chosen one.",
                    )
                )
        layers += [replace(serving, among=front)] * (cells is not None)
    if cells is not None:
        table["cell_shade"] = shades_of(points["cell_id"], cells).where(points.index >= 0)
    features = [Features(table.assign(**added, **marks), "cell_id", _DETAILS, layers)] * bool(layers)
    rows = enumerate(outcome.weakest.to_dict("records"), 1)
    spots = [_spot(count, row, ids[0] or "level") for count, row in rows]
    return MapPart(
        features, "Weak stretches" if len(outcome.stretches) else "Weakest stretches", spots, cells
    )


def _spot(count: int, row: dict[Any, Any], layer: str) -> Spot:
    worst = "no service" if row["no_service_squares"] else number(row["worst"])
    text = (
        f"{row['layer']}: {row['measure']} is worse than {number(row['threshold'], 0)} over "
        f"{row['length_m']:,.0f} m, and {worst} at worst."
    )
    return Spot(
        f"stretch-{count}", f"Weak stretch {count}", text, None, (row["lat"], row["lon"]), layer, row["layer"]
    )

"""A log with no cell table on the map: its levels and quality, the estimated masts, and the weak stretches."""

from dataclasses import replace

import numpy as np

from fieldfit.arrays import column
from fieldfit.drives.outcome import SurveyOutcome
from fieldfit.report.map.cells import CELL_SHADES, drawn_cells, shades_of
from fieldfit.report.map.content import Detail, Features, MapLayer, MapPart, Spot, file_names
from fieldfit.report.map.shades import level_classes
from fieldfit.report.page import number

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
    """Each technology and band has the report's own points and thresholds. The most driven comes first."""
    points, cells = outcome.points, drawn_cells(outcome.estimated.drop(columns="height_m"))
    table = points.filter(["lat", "lon", "cell_id", *(detail.column for detail in _DETAILS)]).assign(
        file=file_names(points),
        role=np.where(points["neighbour"], "neighbour", ""),
        cell_shade=shades_of(points["cell_id"], cells),
    )
    added = {f"{name}_shade": np.full(len(table), np.nan) for name in _IDS}
    marks, layers = {}, []
    for count, own in enumerate(
        sorted(outcome.layers, key=lambda own: (not own.all_bands, -len(own.points)))
    ):
        kind = ["technology", "quantity", *([] if own.all_bands else ["band"])]
        alike = (points[name].isin(own.points[name].iloc[:1]) for name in kind)
        among, front = f"among_{count}", f"front_{count}"
        marks[among], marks[front] = np.logical_and.reduce([*alike]), points.index.isin(own.points.index)
        serving = MapLayer("serving", "Serving cell", "Serving cell", CELL_SHADES, "cell_shade")
        serving = replace(serving, among=among, front=front, group=own.name)
        for name, measure in zip(_IDS, own.measures, strict=True):
            if len(own.values(measure)):
                scale = level_classes(measure.thresholds, measure.sign, last_fails=True)
                added[f"{name}_shade"][marks[among]] = scale.of(column(points, measure.column)[marks[among]])
                layers.append(
                    replace(
                        serving,
                        id=name,
                        name=measure.name,
                        title=f"{measure.name}, {measure.unit}",
                        shades=scale.shades,
                        shade_column=f"{name}_shade",
                        worst=(measure.column, "low" if measure.sign > 0 else "high"),
                        note=f"The best serving cell in each {outcome.square_m:g} m square, or the chosen one.",
                    )
                )
        layers.append(replace(serving, among=front))
    features = Features(table.assign(**added, **marks), "cell_id", _DETAILS, layers)
    spots = [
        Spot(
            f"stretch-{count}",
            f"Weak stretch {count}",
            f"{row['layer']}: {row['measure']} is worse than {number(row['threshold'], 0)} over "
            f"{row['length_m']:,.0f} m, and {number(row['worst'])} at worst.",
            at=(row["lat"], row["lon"]),
            layer="level",
            group=row["layer"],
        )
        for count, row in enumerate(outcome.stretches.to_dict("records"), 1)
    ]
    return MapPart([features], "Weak stretches", spots, cells)

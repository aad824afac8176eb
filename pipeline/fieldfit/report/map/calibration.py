"""A calibration on the map: its points, the model's coverage, and the findings."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from fieldfit.arrays import Bools, Floats, column, floats
from fieldfit.calibration.diagnostics.findings import DIRECTION_KINDS
from fieldfit.coverage.maps import Coverage
from fieldfit.points.account import Filtered
from fieldfit.report.calibration.measured_scale import MeasuredScale
from fieldfit.report.calibration.page import of_campaign
from fieldfit.report.coverage.figure import RATIO_EDGES_DB
from fieldfit.report.map.cells import CELL_SHADES, drawn_cells, shades_of
from fieldfit.report.map.content import Detail, Features, MapLayer, MapPart, Shade, Spot, file_names
from fieldfit.report.map.shades import Classes, classes, level_classes, ramp, round_edges
from fieldfit.report.style import SERIES
from fieldfit.units import power_to_field_dbuv_m

# Of the loss, so that red is weaker than predicted in every unit, as in the report's own map.
_ERRORS = Classes(
    (-15, -9, -3, 3, 9, 15),
    [
        Shade("over 15 weaker", "#a50f26"),
        Shade("9 to 15 weaker", "#e0603f"),
        Shade("3 to 9 weaker", "#f7b799"),
        Shade("within 3", "#f2e394"),
        Shade("3 to 9 stronger", "#a2cde3"),
        Shade("9 to 15 stronger", "#4393c3"),
        Shade("over 15 stronger", "#174f8f"),
    ],
)
# A round edge nearer than this to the threshold would make a sliver of a class.
_LEAST_CLASS_DB = 3
_ERRORS_LISTED = 10


def calibration_part(
    summary: Mapping[str, Any],
    cells: pd.DataFrame,
    points: pd.DataFrame,
    preview: Coverage | str,
    filtered: Sequence[Filtered] = (),
) -> MapPart | None:
    """None if no point and no cell has a position.

    `summary` is what summary.json holds, `points` are the predictions with `measured_unit`, and `preview` is as
    `coverage_preview` gives it.
    """
    if np.isnan(column(points, "lat")).all() and np.isnan(column(cells, "lat")).all():
        return None
    coverage = None if isinstance(preview, str) else preview
    cells, scale = drawn_cells(cells), MeasuredScale.of(points)
    measured = scale.values(points["path_loss_db"])
    threshold_dbm = coverage.threshold_dbm if coverage and scale.unit == "dBm" else None
    levels = _level_classes(measured, scale.unit, threshold_dbm)
    features = []
    if np.isfinite(column(points, "lat")).any():
        features.append(_measured(points, scale, levels, cells, summary["square_m"]))
    if coverage and (coverage.server >= 0).any():
        passed = summary["acceptance"]["passed"]
        features.append(_predicted(coverage, scale.unit, levels, cells, passed))
    features += [_filtered(filtered)] if filtered else []
    spots = [
        Spot(
            f"finding-{number}",
            found["kind"],
            found["message"],
            found["cell_id"],
            bearing_deg=found["value"] if found["kind"] in DIRECTION_KINDS else None,
        )
        for number, found in enumerate(of_campaign(summary), 1)
    ]
    spots += [
        Spot(
            own["spot"],
            own["kind"],
            f"{own['message']} {own['remedy']}",
            own["cell_id"],
            (own["lat"], own["lon"]),
            "serving",
        )
        for own in (summary["optimisation"] or {}).get("findings", ())
    ]
    remarks = [] if coverage else [f"No coverage is drawn: {preview}."]
    return MapPart(features, "Findings", spots, cells, remarks)


def largest_errors(points: pd.DataFrame) -> MapPart:
    """A list of the points that are farthest from their held-out prediction."""
    placed = points.assign(error_db=points["path_loss_db"] - points["held_out_db"])[points["lat"].notna()]
    largest = placed.loc[placed["error_db"].abs().nlargest(_ERRORS_LISTED).index]
    spots = [
        Spot(
            f"error-{number}",
            f"{abs(row['error_db']):.1f} dB {'weaker' if row['error_db'] > 0 else 'stronger'} than predicted",
            f"{row['cell_id']}, {row['distance_m']:,.0f} m out",
            at=(row["lat"], row["lon"]),
            layer="error",
            fine=True,
        )
        for number, row in enumerate(largest.to_dict("records"), 1)
    ]
    return MapPart([], "Largest errors", spots)


def _level_classes(values: Floats, unit: str, threshold: float | None) -> Classes:
    if threshold is None:
        return level_classes(round_edges(values), -1 if unit == "dB" else 1, last_fails=False)
    above = [
        edge for edge in round_edges(np.maximum(values, threshold)) if edge > threshold + _LEAST_CLASS_DB
    ]
    return level_classes([threshold, *above], 1, last_fails=True)


def _strongest_in_square(points: pd.DataFrame, strength: Floats, square_m: float | None) -> Bools:
    """Whether each point is of its square's strongest cell. That cell may have a point on each of several routes."""
    side_m = square_m or 1.0
    square = [column(points, name) // side_m for name in ("x_m", "y_m")]
    cell = pd.Series(pd.factorize(points["cell_id"])[0])
    strongest = pd.Series(strength).groupby(square, dropna=False).transform("idxmax")
    return cell.to_numpy() == cell.to_numpy()[strongest.to_numpy(int)]


def _measured(
    points: pd.DataFrame, scale: MeasuredScale, levels: Classes, cells: pd.DataFrame, square_m: float | None
) -> Features:
    measured, is_loss = scale.values(points["path_loss_db"]), scale.unit == "dB"
    error_db = floats(points["path_loss_db"] - points["held_out_db"])
    table = points[["lat", "lon", "cell_id", "route", "distance_m", "count", "line"]].assign(
        file=file_names(points),
        measured=measured,
        predicted=scale.values(points["held_out_db"]),
        error_db=error_db,
        level_shade=levels.of(measured),
        error_shade=_ERRORS.of(error_db),
        cell_shade=shades_of(points["cell_id"], cells),
        strongest=_strongest_in_square(points, -measured if is_loss else measured, square_m),
    )
    placed = table[table["lat"].notna()]
    details = [
        Detail("measured", f"Measured {scale.quantity}", scale.unit),
        Detail("predicted", "Predicted, held out", scale.unit),
        Detail("error_db", "Held-out error", "dB", signs=("stronger", "weaker")),
        Detail("distance_m", "Distance", "m", 0),
        Detail("count", "Readings averaged", digits=0),
        Detail("route", "Route"),
        Detail("file", "File"),
        Detail("line", "First line", digits=0),
    ]
    name = f"Measured {scale.quantity}"
    layers = [
        MapLayer(
            *("level", name, f"{name}, {scale.unit}", levels.shades, "level_shade"),
            worst=("measured", "high" if is_loss else "low"),
            front="strongest",
            note="" if placed["strongest"].all() else "The strongest cell at each place, or the chosen one.",
        ),
        MapLayer(
            *("error", "Held-out error", "Measured against predicted, dB", _ERRORS.shades, "error_shade"),
            worst=("error_db", "large"),
            note="Each point is predicted by a model tuned without its area.",
        ),
        MapLayer(
            *("serving", "Serving cell", "Strongest cell measured", CELL_SHADES, "cell_shade"),
            among="strongest",
            front="strongest",
        ),
    ]
    unplaced = len(table) - len(placed)
    notes = [f"{unplaced:,} of {len(table):,} points have no position."] if unplaced else []
    return Features(placed, "cell_id", details, layers, notes)


def _filtered(filtered: Sequence[Filtered]) -> Features:
    table = pd.DataFrame(filtered, columns=["lat", "lon", "reason"])
    table["reason"] = table["reason"].str.removeprefix("filter: ")
    table["shade"], reasons = pd.factorize(table["reason"])
    shades = [
        Shade(str(reason), SERIES[number % len(SERIES)], "diamond") for number, reason in enumerate(reasons)
    ]
    note = "The report counts them. Where they are many, only some are drawn."
    return Features(
        table,
        "reason",
        [],
        [MapLayer("filtered", "Filtered out", "Readings left out", shades, "shade", note=note)],
    )


def _predicted(coverage: Coverage, unit: str, levels: Classes, cells: pd.DataFrame, passed: bool) -> Features:
    rows, columns = np.nonzero(coverage.server >= 0)
    cell_ids = pd.Series(np.array(coverage.cell_ids, dtype=object)[coverage.server[rows, columns]])
    level, sigma_db = coverage.level_dbm[rows, columns], coverage.sigma_db[rows, columns]
    if unit == "dBµV/m":
        level = power_to_field_dbuv_m(level, cell_ids.map(cells.set_index("cell_id")["freq_mhz"]))
    elif unit == "dB":
        # The best server's loss would jump wherever the power does, so coverage stays a level.
        unit, levels = "dBm", _level_classes(level, "dBm", coverage.threshold_dbm)
    edges = round_edges(sigma_db, (0.5, 1, 2, 5))
    sigmas = classes(edges, ramp("Purples", len(edges) + 1, 0.95, 0.25))
    table = pd.DataFrame(
        {
            "lat": coverage.grid.lat[rows],
            "lon": coverage.grid.lon[columns],
            "cell_id": cell_ids,
            "level": level,
            "sigma_db": sigma_db,
            # Rounded down, so that no chance reads as certain.
            "chance": np.minimum(np.floor(100 * coverage.probability[rows, columns]), 99),
            "hatched": coverage.extrapolated[rows, columns],
            "caution": np.where(coverage.extrapolated[rows, columns], "extrapolated", ""),
            "level_shade": levels.of(level),
            "sigma_shade": sigmas.of(sigma_db),
            "cell_shade": shades_of(cell_ids, cells),
        }
    )
    details = [
        Detail("level", "Predicted, best server", unit),
        Detail("sigma_db", "σ", "dB"),
        Detail("chance", f"Chance of {coverage.threshold_dbm:g} dBm".replace("-", "−"), "%", 0),
        Detail("caution", "Caution"),
    ]
    layers = [
        MapLayer("coverage", "Coverage", f"Predicted, best server, {unit}", levels.shades, "level_shade"),
        MapLayer("server", "Best server", "Predicted best server", CELL_SHADES, "cell_shade"),
        MapLayer("sigma", "Uncertainty σ", "σ of the prediction, dB", sigmas.shades, "sigma_shade"),
    ]
    if coverage.ratio:
        name, label, values = coverage.ratio
        ratios = level_classes(RATIO_EDGES_DB, 1, last_fails=True)
        table = table.assign(ratio_db=values[rows, columns], ratio_shade=ratios.of(values[rows, columns]))
        short = "SINR" if name == "sinr" else "Modelled signal to interference"
        details.insert(1, Detail("ratio_db", short, "dB"))
        layers.append(MapLayer(f"predicted-{name}", short, label, ratios.shades, "ratio_shade"))
    notes = [
        *([] if passed else ["The map model did not pass: see the report."]),
        f"Each pixel of {coverage.grid.resolution_m:,g} m has the value at its centre.",
        *coverage.notes,
    ]
    return Features(table, "cell_id", details, layers, notes, coverage.grid.step_deg)

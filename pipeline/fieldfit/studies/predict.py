"""Applying a saved model to a table of places."""

import os
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from fieldfit.arrays import column
from fieldfit.calibration.model.tuned import RANGE_COLUMNS, TunedModel
from fieldfit.coverage.change_notes import change_notes
from fieldfit.coverage.changes import switched_off
from fieldfit.errors import InputError, some_of
from fieldfit.geo import distance_and_bearing
from fieldfit.notices import Notice, warned
from fieldfit.points.paths import PLAUSIBLE_M
from fieldfit.readers import ReadOptions, read_locations

_VALUES = ["predicted_path_loss_db", "sigma_db", "predicted_level_dbm", "predicted_sinr_db", *RANGE_COLUMNS]
_FLAGS = {
    "new_cell": "cell not measured",
    "extrapolated": "outside the measured distances",
    "new_height": "this receiver height was not measured",
    "terrain_missing": "no terrain on this path",
}
_NOTE = "prediction_note"


@dataclass(frozen=True)
class Predictions:
    """Every input row, in order and as typed, with the predictions after it."""

    table: pd.DataFrame
    warnings: tuple[Notice, ...]


def predict_file(
    model: TunedModel,
    points: str | os.PathLike[str],
    options: ReadOptions | None = None,
    planning: bool = False,
    as_logged: bool = False,
) -> Predictions:
    """Predict at each row of a file.

    A row that cannot be predicted keeps its place, with empty values and the reason in `prediction_note`.

    Parameters
    ----------
    model : the tuned model, as from `load_model`
    points : a table of positions or distances, with `cell_id` if the model has several cells
    options : how to read that table
    planning : predict with the planning model, not the map model
    as_logged : give what such a survey would log, not the true loss

    Returns
    -------
    Predictions : the rows as typed, with loss and σ in dB and, where the power is known, the level in dBm
    """
    path = Path(points)
    places = read_locations(path, (options or ReadOptions()).for_file(path.name))
    table, problems = places.table.reset_index(drop=True), pd.Series(places.problems, dtype=object)
    if "cell_id" not in table:
        if len(model.cells) > 1:
            raise InputError(
                f"it needs a cell_id column: the model has {some_of(model.cells['cell_id'])}", path
            )
        table["cell_id"] = model.cells["cell_id"].iloc[0]
    problems = problems.mask(problems == "", _cell_problems(model, table))
    good = (problems == "").to_numpy()
    if len(good) and not good.any():
        raise InputError(f"no row can be predicted: {problems[0]}", path, int(table["line"][0]))

    predicted = model.predict(table[good], planning, as_logged).reindex(table.index)
    flags = {text: predicted[name].eq(True).to_numpy() for name, text in _FLAGS.items()}
    notes = problems
    for text, rows in flags.items():
        notes = notes.mask(rows, notes.where(notes == "", notes + "; ") + text)
    values = predicted.filter(_VALUES).astype(float).round(4)
    values = values if values["predicted_level_dbm"].count() else values.filter(regex="_db$")
    given = places.text.reset_index(drop=True)
    output = pd.concat(
        [given.loc[:, ~given.columns.isin([*_VALUES, _NOTE])], values, notes.rename(_NOTE)], axis=1
    )

    first_line = dict(zip(problems[::-1], table["line"][::-1], strict=True))
    warnings = [
        f"{path.name}, line {first_line[problem]}: {problem}; {count:,} such rows have no prediction"
        for problem, count in Counter(problems[~good]).most_common(10)
    ]
    warnings += [
        f"{rows.sum():,} of {len(table):,} rows: {text}" for text, rows in flags.items() if rows.any()
    ]
    if ungrouped := sorted(set(model.ungrouped) & set(table["cell_id"])):
        warnings.append(
            f"the group of {some_of(ungrouped)} is not known, so the fit to all groups is used; give --group"
        )
    if not model.absolute:
        warnings.append(
            "the cells' power was unknown, so losses are relative; levels hold for the measured cells"
        )
    if "predicted_sinr_db" in predicted and (unknown := predicted["predicted_sinr_db"][good].isna().sum()):
        warnings.append(
            f"{unknown:,} rows have no SINR: they have no position, or none was measured on their carrier"
        )
    if as_logged and model.observation is None:
        warnings.append(
            "this model was saved by an earlier release, and gives the same with --as-logged as without"
        )
    warnings += model.verdict.warnings if planning else model.map_warnings if model.observation else ()
    warnings += warned("change", change_notes(model, planning))
    return Predictions(output, warned("file", places.notes) + warned("prediction", warnings))


def _cell_problems(model: TunedModel, table: pd.DataFrame) -> pd.Series:
    rows = model.network.index_of(table["cell_id"])
    cell = model.network.cells.iloc[rows]
    geodesic_m = distance_and_bearing(cell["lat"], cell["lon"], column(table, "lat"), column(table, "lon"))[0]
    distance_m = column(table, "distance_m", geodesic_m)
    reach_m = max(3 * PLAUSIBLE_M, 3000 * model.uncertainty.measured_km[1])
    unknown = (
        "cell '" + table["cell_id"].astype("str").fillna("") + "' is not in the model; give it with --cells"
    )
    reasons = np.select(
        [
            table["cell_id"].isna(),
            table["cell_id"].isin(switched_off(model)),
            rows < 0,
            np.isnan(distance_m),
            distance_m > reach_m,
        ],
        [
            "no cell_id",
            "its cell is switched off",
            unknown.to_numpy(object),
            "its cell has no position, so it needs distance_m",
            "implausibly far from its cell; are latitude and longitude swapped?",
        ],
        "",
    )
    return pd.Series(reasons, dtype=object)

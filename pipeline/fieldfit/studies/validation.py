"""Scoring a saved model on a later drive, without tuning it again."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fieldfit.arrays import floats
from fieldfit.calibration.formula import label_of
from fieldfit.calibration.model.tuned import TunedModel
from fieldfit.calibration.proof import Proof, prove, site_names
from fieldfit.errors import InputError, some_of
from fieldfit.notices import Notice, of_severity, warned
from fieldfit.output import write_text
from fieldfit.points.cell_table import CellTable
from fieldfit.project.settings import Settings
from fieldfit.studies.reading import read
from fieldfit.studies.survey import File
from fieldfit.studies.tuning import measurements

# These filters are for the drive that was tuned on.
_NOT_FOR_A_LATER_DRIVE = {"start": None, "end": None, "exclude_routes": ()}


@dataclass(frozen=True)
class Validation(Proof):
    """How a model did on new readings. The planning model predicted `planned_points`, the map model the rest."""

    readings: int
    set_aside: dict[str, int]
    planned_points: int
    warnings: tuple[Notice, ...]


def validate(
    model: TunedModel,
    files: File | Iterable[File],
    settings: Settings | None = None,
    planning: bool = False,
    report: File | None = None,
    folder: File = ".",
) -> Validation:
    """Score a model on a later drive: its measured cells by the map model, and others by the planning model.

    Parameters
    ----------
    model : the tuned model, as from `load_model`
    files : the later drive, in any supported format
    settings : a project's, for how to read and filter the files and for the limits; the defaults if None
    planning : score the planning model on all cells
    report : an HTML file to write
    folder : where the files that the settings name are

    Returns
    -------
    Validation : the errors in dB, whole, by site and by distance, and the verdict
    """
    settings = settings or Settings()
    prepare = settings.prepare.model_copy(update={"rx_height_m": model.rx_height_m})
    filters = settings.filters.model_copy(update=_NOT_FOR_A_LATER_DRIVE)
    settings = settings.model_copy(update={"prepare": prepare, "filters": filters})
    with warnings.catch_warnings(action="ignore"):
        readings = read(files, **settings.input.model_dump(exclude_defaults=True))
    if "height_m" in readings:
        raise InputError(
            "it is a cell table; give the readings, and new cells with --cells", readings["file"].iloc[0]
        )
    cells = model.cells.reset_index(drop=True).assign(file="the model's cells", line=0)
    table = CellTable(cells, model.network.patterns, ())
    measured = measurements(readings, table, settings, readings.attrs["notices"], Path(folder))
    points = measured.points
    own = cells.set_index("cell_id", drop=False).loc[points["cell_id"]]
    # A guessed power must be the same guess as when the model was tuned.
    guess_db = (
        np.nan_to_num(floats(own["reference_dbm"]) - floats(points["reference_dbm"]))
        * points["assumed_power"]
    )
    is_planned, predicted_db = planning | ~own["measured"].to_numpy(bool), np.empty(len(points))
    for by_planning in (False, True):
        if (rows := is_planned == by_planning).any():
            predicted_db[rows] = model.losses(points[rows], by_planning, as_logged=True)[
                "predicted_path_loss_db"
            ]
    errors = points[["distance_m"]].assign(
        site_id=site_names(own).to_numpy(), error_db=points["path_loss_db"] + guess_db - predicted_db
    )
    limits = settings.calibration
    # Another day and another receiver move the mean by more than held-out areas of one drive do.
    std_db = limits.planning_max_std_db if is_planned.any() else limits.max_std_db
    proof = prove(errors, limits.planning_max_mean_error_db, std_db)
    told = (
        *of_severity("warning", measured.account.notices),
        *(model.verdict.warnings if is_planned.any() else model.map_verdict.warnings),
        *warned(
            "group",
            [f"In no group: {some_of(lost)}." for lost in [set(model.ungrouped) & set(own.index)] if lost],
        ),
    )
    account = measured.account
    result = Validation(
        **vars(proof),
        readings=account.used,
        set_aside=dict(account.set_aside),
        planned_points=int(is_planned.sum()),
        warnings=told,
    )
    if report:
        from fieldfit.report.calibration.validation_page import validation_page

        label = model.planning.label if is_planned.all() else label_of(model.name, model.tuning)
        write_text(
            Path(report), validation_page(result, label, errors, list(dict.fromkeys(readings["file"])))
        )
    return result

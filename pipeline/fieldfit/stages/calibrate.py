"""The calibrate stage: points to a comparison of models and the tuned model."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from fieldfit import schemas
from fieldfit.calibration.compare import LEAST_POINTS, Calibration, compare_models
from fieldfit.calibration.model.file import model_text
from fieldfit.calibration.model.stored_points import write_points
from fieldfit.calibration.outcome import CalibrationOutcome
from fieldfit.calibration.planning_model.reasons import export_warnings
from fieldfit.calibration.planning_model.tune import tune_planning_model
from fieldfit.calibration.validation import Campaign
from fieldfit.errors import InputError
from fieldfit.output import write_text
from fieldfit.points.cell_table import known_reference_dbm
from fieldfit.points.paths import DIFFRACTION_METHODS, Network
from fieldfit.project.folder import Project
from fieldfit.project.tables import read_table, write_table
from fieldfit.propagation import MODELS
from fieldfit.stages.calibrated import Calibrated
from fieldfit.stages.mast_check import estimate_warnings, mast_findings, unplaced_cells
from fieldfit.stages.network import network_of, stored_cells
from fieldfit.stages.phone_logs import is_serving_cell_log
from fieldfit.stages.prepare.notes import too_few_points
from fieldfit.stages.records import (
    MODEL_FILE,
    POINTS_FILE,
    PREDICTIONS_FILE,
    SCORES_FILES,
    Ingested,
    Prepared,
)
from fieldfit.stages.surroundings import files_in_use, trace_paths, with_gains

_FEW_POINTS = 30
# Errors are printed to a hundredth of a decibel.
_NOTICEABLE_DB = 0.01


def calibrate(project: Project, ingested: Ingested, prepared: Prepared) -> Calibrated:
    if ingested.cells is None:
        return Calibrated()
    if prepared.points < LEAST_POINTS:
        cause = too_few_points(prepared, LEAST_POINTS)
        if unplaced_cells(project, ingested):
            return Calibrated(warnings=(f"Only a survey is reported: {cause}",))
        if not prepared.exposure:
            raise InputError(cause, project.folder / "raw")
        return Calibrated(warnings=(f"Only exposure is reported: {cause}",))
    points = read_table(project.folder / POINTS_FILE)
    network = network_of(project, stored_cells(project, ingested.cells))
    misplaced = mast_findings(project, ingested, network.cells, points)
    points["cell"] = network.index_of(points["cell_id"])
    network, paths, terrain = trace_paths(project, _with_measurements(network, points), points)

    settings = project.settings.calibration
    # Squares that straddle a held-out area's edge would leak into it.
    area_m = max(settings.area_m, 4 * prepared.square_m)
    models = _models(project, with_terrain=terrain.used, why_not=terrain.note)
    campaign = Campaign.of(
        paths, models, settings.model_copy(update={"area_m": area_m}), project.settings.models
    )
    result = compare_models(network, campaign, partial(project.workers.map, "Fitting and validating"))
    # A wrong position also shows as a wrong azimuth or offset, so it comes first.
    result = replace(result, findings=[*misplaced, *result.findings])
    is_phone_log = is_serving_cell_log(project.folder, ingested)
    planning = tune_planning_model(network, campaign, result.findings, prepared.slips, is_phone_log)
    model = replace(result.model, planning_model=planning.model)

    files = files_in_use(project, terrain)
    beside = [f"processed/{file.name}" for file in write_points(model.field, project.folder / "processed")]
    write_text(project.folder / MODEL_FILE, model_text(model, files, project.folder / "processed"))
    write_table(project.folder / PREDICTIONS_FILE, result.points, schemas.PREDICTIONS)
    write_table(project.folder / SCORES_FILES["cell"], result.by_cell, schemas.SCORES)
    write_table(project.folder / SCORES_FILES["route"], result.by_route, schemas.SCORES)
    return Calibrated(
        CalibrationOutcome.of(result, campaign, planning, prepared.slips),
        with_gains(terrain, network, campaign),
        (
            *_warnings(result, campaign),
            *export_warnings(planning.outcome, planning.spm),
            *estimate_warnings(network.cells),
        ),
        outputs=(MODEL_FILE, *beside, PREDICTIONS_FILE, *SCORES_FILES.values()),
    )


def _with_measurements(network: Network, points: pd.DataFrame) -> Network:
    """Each measured cell's levels refer to the power that most of its points were compared with."""
    counts = (
        points.groupby(["cell", "reference_dbm", "assumed_power"], dropna=False)
        .size()
        .sort_values(kind="stable")
    )
    usual = counts.reset_index().drop_duplicates("cell", keep="last").set_index("cell")
    cells = network.cells.assign(measured=network.cells.index.isin(usual.index))
    unmeasured = known_reference_dbm(cells, str(points["quantity"].mode().iloc[0]))
    if usual["assumed_power"].mean() > 0.5:
        # Losses are then relative to the guess, and a true power does not go with them.
        unmeasured *= np.nan
    cells["reference_dbm"] = unmeasured.mask(cells["measured"], usual["reference_dbm"])
    cells["assumed_power"] = usual["assumed_power"].reindex(cells.index, fill_value=False)
    rx_height_m = (
        points["rx_height_m"].fillna(network.rx_height_m).median() if "rx_height_m" in points else None
    )
    if rx_height_m:
        points["rx_height_m"] = points["rx_height_m"].fillna(network.rx_height_m)
    return replace(network, cells=cells, rx_height_m=float(rx_height_m or network.rx_height_m))


def _models(project: Project, with_terrain: bool, why_not: str) -> list[str]:
    settings = project.settings.calibration
    asked = dict.fromkeys((*(settings.models or MODELS), *filter(None, [settings.base_model])))
    models = [name for name in asked if with_terrain or name not in DIFFRACTION_METHODS]
    if not models or settings.base_model not in (None, *models):
        raise InputError(f"the chosen models need terrain, and {why_not}", project.folder / "fieldfit.toml")
    return models


def _warnings(result: Calibration, campaign: Campaign) -> Iterator[str]:
    count = len(campaign.paths)
    if count < _FEW_POINTS:
        yield (
            f"With only {count} points the ranking is rough and the winner's error is optimistic: models within "
            "1 or 2 dB of it are as good."
        )
    if 0 < campaign.area_m < min(campaign.settings.area_m, 100) or not campaign.area_m:
        yield "The points lie so close together that held-out areas adjoin the fitted ones, and flatter the errors."
    errors = result.overall["held_out_rmse_db"]
    if errors.iloc[0] > errors.min() + _NOTICEABLE_DB:
        yield (
            f"A simpler model scored {errors.min():.2f} dB on held-out areas, against {errors.iloc[0]:.2f} dB for "
            "the local tuning. With so few areas that can be luck, so local is kept. Measure a wider area to settle it."
        )
    if result.full_fit and result.full_fit.outliers:
        yield f"Gross outliers, which have no weight in the full tuning but are scored: {result.full_fit.outliers:,}."

"""Points to a calibration: the step that a project's run and `tune` share."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from fieldfit.arrays import column
from fieldfit.calibration.campaign import Campaign
from fieldfit.calibration.planning_model.reading_of_log import LogFacts
from fieldfit.calibration.result import Calibration
from fieldfit.calibration.tune import tune_campaign
from fieldfit.drives.masts import misplaced_masts
from fieldfit.drives.points import survey_points
from fieldfit.drives.squares import sum_squares
from fieldfit.errors import InputError, some_of
from fieldfit.notices import Notice, warning
from fieldfit.points.account import PointAccount
from fieldfit.points.cell_table import CellTable, with_measurements
from fieldfit.points.ground import trace_paths
from fieldfit.points.paths import DIFFRACTION_METHODS
from fieldfit.points.terrain_use import TerrainUse
from fieldfit.project.settings import SETTINGS_FILE, Settings
from fieldfit.project.workers import Workers
from fieldfit.propagation import MODELS
from fieldfit.terrain import TerrainFiles

# Nemo is not among them: its scanners write the same format, and its phones' rows say which are neighbours.
_PHONE_FORMATS = ("g-nettrack", "network-survey", "cellmapper", "sigcap")
# A log with a smaller share of neighbours was not recording them as a rule.
_LEAST_NEIGHBOURS = 0.1


@dataclass(frozen=True)
class Measurements:
    """A campaign's points with their account, and what only its readings can tell.

    `timed` gives the tables of readings if they hold timing advance, and otherwise none. `is_phone_log` says that
    most readings come from files of serving cells only.
    """

    points: pd.DataFrame
    account: PointAccount
    cells: CellTable
    timed: Iterable[pd.DataFrame]
    is_phone_log: bool


def is_serving_only(readings: pd.DataFrame, formats: Iterable[str]) -> bool:
    """Whether some readings of a file, and its formats, show that it is a phone's log without neighbours."""
    neighbour = column(readings, "neighbour")
    if not len(readings) or 2 * np.isfinite(neighbour).sum() < len(readings):
        return all(name in _PHONE_FORMATS for name in formats)
    return bool(np.sum(neighbour == 1) < _LEAST_NEIGHBOURS * len(readings))


def calibrate_points(
    measured: Measurements,
    settings: Settings,
    terrain: TerrainFiles | None,
    workers: Workers,
    folder: Path | None = None,
) -> tuple[Calibration, TerrainUse]:
    """Trace the paths, and tune on them. `folder` is the project, if there is one."""
    network = measured.cells.network(settings.prepare.rx_height_m)
    doubts = (*measured.account.notices, *_mast_doubts(measured, network.cells, settings))
    points = measured.points.assign(cell=network.index_of(measured.points["cell_id"]))
    network = with_measurements(network, points)
    if is_mapped := bool(terrain and terrain.has_maps):
        workers.progress("Tracing terrain profiles", 0, 1)
    traced = trace_paths(network, points, terrain, folder, settings.terrain.enabled)
    if is_mapped:
        workers.progress("Tracing terrain profiles", 1, 1)
    own = settings.calibration
    asked = dict.fromkeys((*(own.models or MODELS), *filter(None, [own.base_model])))
    models = [name for name in asked if traced.use.used or name not in DIFFRACTION_METHODS]
    if not models or own.base_model not in (None, *models):
        raise InputError(
            f"the chosen models need terrain, and {traced.use.note}", folder and folder / SETTINGS_FILE
        )
    # Squares that straddle a held-out area's edge would leak into it.
    own = own.model_copy(update={"area_m": max(own.area_m, 4 * measured.account.square_m)})
    campaign, run = (
        Campaign.of(traced.paths, models, own, settings.models),
        partial(workers.map, "Fitting and validating"),
    )
    facts = LogFacts(measured.is_phone_log, measured.account.unlisted_share)
    return tune_campaign(traced, campaign, doubts, facts, run), traced.use


def _mast_doubts(measured: Measurements, cells: pd.DataFrame, settings: Settings) -> Iterator[Notice]:
    """The masts that are not where the table says, and those whose position is only an estimate."""
    points = measured.points.filter(["cell_id", "lat", "lon", "path_loss_db"])
    estimated = cells[np.isfinite(column(cells, "position_error_m"))]
    if len(estimated) < cells["lat"].count() and (log := sum_squares(measured.timed, settings.survey)):
        # A calibration's points hold no timing advance, so the cells that have it bring the survey's.
        own = survey_points(log).points
        timed = own["cell_id"][own["range_m"].notna()].unique()
        points = pd.concat([points[~points["cell_id"].isin(timed)], own[own["cell_id"].isin(timed)]])
    yield from misplaced_masts(points, cells)
    if len(estimated):
        yield warning(
            "estimated-masts",
            f"The positions of {some_of(estimated['cell_id'])} are estimates, typically within "
            f"{estimated['position_error_m'].median():,.0f} m, and their heights are assumed unless you have "
            "corrected them.",
            "Once a cell's true values are in, empty its position_error_m.",
        )

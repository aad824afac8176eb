"""Points to a calibration: the step that a project's run and `tune` share."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from fieldfit.arrays import Bools, column
from fieldfit.calibration.campaign import Campaign
from fieldfit.calibration.planning_model.reading_of_log import LogFacts
from fieldfit.calibration.proof import site_names
from fieldfit.calibration.result import Calibration
from fieldfit.calibration.tune import LEAST_POINTS, tune_campaign
from fieldfit.config import unknown_name
from fieldfit.drives.masts import misplaced_masts
from fieldfit.drives.points import survey_points
from fieldfit.drives.squares import sum_squares
from fieldfit.errors import InputError, some_of
from fieldfit.notices import Notice, warning
from fieldfit.points.account import PointAccount
from fieldfit.points.cell_table import CellTable, with_measurements
from fieldfit.points.ground import trace_paths
from fieldfit.points.paths import DIFFRACTION_METHODS, Network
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
    points = measured.points.assign(cell=network.index_of(measured.points["cell_id"]))
    is_unseen = _of_verification_sites(network, points, settings.calibration.verification_sites)
    points, unseen = points[~is_unseen].reset_index(drop=True), points[is_unseen]
    masts = _misplaced_masts(replace(measured, points=points), network.cells, settings)
    doubts = (*measured.account.notices, *masts, *_estimated_masts(network.cells))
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
    facts = LogFacts(
        measured.is_phone_log,
        measured.account.unlisted_share,
        {str(n.subject): at for n, at in masts.items()},
    )
    unseen = traced.network.paths(unseen, traced.open_terrain()) if len(unseen) else traced.paths[:0]
    return tune_campaign(traced, campaign, unseen, doubts, facts, run), traced.use


def _of_verification_sites(network: Network, points: pd.DataFrame, names: tuple[str, ...]) -> Bools:
    """The points of the named sites, and of all other cells on their masts. A cell's id names its site too."""
    cells, site = network.cells, network.sites()
    is_unseen = np.zeros(len(points), bool)
    for name in names:
        named = site[(cells["site_id"] == name) | (cells["cell_id"] == name)]
        if not len(named):
            raise InputError(
                f"verification_sites: {unknown_name('site', name, site_names(cells).unique()[:200])}"
            )
        if not (own := np.isin(site[points["cell"]], named)).any():
            raise InputError(f"verification_sites: no usable reading is of the site {name}")
        is_unseen |= own
    if np.sum(~is_unseen) < LEAST_POINTS:
        raise InputError("verification_sites leaves too few points to tune on; name fewer sites")
    return is_unseen


def _misplaced_masts(
    measured: Measurements, cells: pd.DataFrame, settings: Settings
) -> dict[Notice, tuple[float, float]]:
    points = measured.points.filter(["cell_id", "lat", "lon", "path_loss_db"])
    if np.isfinite(column(cells, "position_error_m")).sum() < cells["lat"].count() and (
        log := sum_squares(measured.timed, settings.survey)
    ):
        # A calibration's points hold no timing advance, so the cells that have it bring the survey's.
        own = survey_points(log).points
        timed = own["cell_id"][own["range_m"].notna()].unique()
        points = pd.concat([points[~points["cell_id"].isin(timed)], own[own["cell_id"].isin(timed)]])
    return misplaced_masts(points, cells)


def _estimated_masts(cells: pd.DataFrame) -> Iterator[Notice]:
    if len(estimated := cells[np.isfinite(column(cells, "position_error_m"))]):
        yield warning(
            "estimated-masts",
            f"The positions of {some_of(estimated['cell_id'])} are estimates, typically within "
            f"{estimated['position_error_m'].median():,.0f} m, and their heights are assumed unless you have "
            "corrected them.",
            "Once a cell's true values are in, empty its position_error_m.",
        )

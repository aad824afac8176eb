"""The prepare stage: readings to points, each the mean path loss from one cell over one square."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from fieldfit import schemas
from fieldfit.errors import InputError
from fieldfit.network.cell_table import QUANTITIES, known_reference_dbm
from fieldfit.project.folder import Project
from fieldfit.project.keys import key_of
from fieldfit.project.tables import printable, read_table, with_plain_text, write_table
from fieldfit.project.workers import one_by_one
from fieldfit.readers.companions import Companions
from fieldfit.stages.network import network_of, stored_cells
from fieldfit.stages.prepare import notes
from fieldfit.stages.prepare.losses import STATED_LOSS, Columns, LossMeter
from fieldfit.stages.prepare.one_batch import CACHE, BatchTask, Preparing, prepare_batch
from fieldfit.stages.prepare.records import PreparedBatch, with_losses
from fieldfit.stages.prepare.set_aside import REASONS, Why
from fieldfit.stages.prepare.squares import merge_sums, square_means
from fieldfit.stages.records import POINTS_FILE, Ingested, Prepared


def prepare(project: Project, ingested: Ingested) -> Prepared:
    settings = project.settings
    if not ingested.accepted:
        raise InputError(notes.no_readings(ingested), project.folder / "raw")
    table = stored_cells(project, ingested.cells) if ingested.cells else None
    meter = LossMeter.of(network_of(project, table), settings.prepare, settings.filters) if table else None
    companions = _companions(project, ingested)
    preparing = Preparing(project.folder, settings, companions, ingested.stated_antennas, meter)
    tasks = [(task.key, task) for task in _tasks(project, ingested)]
    batches = project.each(
        "Preparing readings", CACHE, PreparedBatch, one_by_one(prepare_batch), preparing, tasks
    )
    project.store.sweep("set_aside", [key for key, _ in tasks])

    result = Prepared(
        exposure=tuple(batch.exposure for batch in batches if batch.exposure),
        exposure_warnings=tuple(notes.exposure_warnings(batches)),
        outputs=tuple(output for batch in batches for output in batch.outputs),
    )
    if table is None or meter is None:
        return result
    measured = [batch for batch in batches if batch.losses]
    counts = np.sum([losses.why for _, losses in with_losses(measured)], axis=0)
    result = replace(
        result,
        used=int(counts[Why.USED]),
        set_aside={REASONS[why]: int(counts[why]) for why in REASONS if counts[why]},
        unknown_ids=tuple(
            sorted({name for _, losses in with_losses(measured) for name in losses.unknown_ids})
        ),
    )
    points, square_m = _points(project, meter, measured) if result.used else (None, 0.0)
    notes.require_plausible_cells(project, table.cells, measured, points)
    if points is None:
        return result
    write_table(project.folder / POINTS_FILE, points, schemas.POINTS)
    result = replace(result, points=len(points), square_m=square_m, outputs=(*result.outputs, POINTS_FILE))
    return notes.with_notes(result, project, table, measured, points)


def _tasks(project: Project, ingested: Ingested) -> Iterator[BatchTask]:
    settings, cell_files = project.settings, ingested.cells.files if ingested.cells else ()
    # Every file that is not only readings can change what any batch comes to.
    others = [
        file.key
        for file in ingested.files
        if file.name in cell_files or any(part.kind not in ("readings", "other") for part in file.parts)
    ]
    shared = key_of(others, cell_files, project.tables, settings.prepare, settings.filters, settings.exposure)
    for file in ingested.files:
        for index, part in enumerate(file.parts):
            if part.kind == "readings":
                yield BatchTask(key_of(shared, file.key, index), file.name, index, part)


def _companions(project: Project, ingested: Ingested) -> Companions:
    def joined(kind: str) -> pd.DataFrame | None:
        names = [
            part.table for file in ingested.files for part in file.parts if part.kind == kind and part.table
        ]
        tables = [with_plain_text(read_table(project.folder / name)) for name in names]
        return pd.concat(tables, ignore_index=True) if tables else None

    return Companions(joined("points"), joined("track"), ingested.antenna)


def _points(project: Project, meter: LossMeter, measured: list[PreparedBatch]) -> tuple[pd.DataFrame, float]:
    routes = pd.Index(sorted({route for _, losses in with_losses(measured) for route in losses.routes}))

    def batches() -> Iterator[Columns]:
        for source, (_, losses) in enumerate(with_losses(measured)):
            if losses.sums:
                sums = {str(n): v.to_numpy() for n, v in read_table(project.folder / losses.sums).items()}
                route = routes.get_indexer(pd.Index(losses.routes)).astype(np.int32)[sums["route"]]
                yield sums | {"route": route, "source": np.full(len(route), source, np.int32)}

    sums, square_m = merge_sums(batches(), meter.settings)
    means, cells, plane = square_means(sums), meter.network.cells, meter.network.plane
    cell, quantity = means["cell"].to_numpy(), means["quantity"].to_numpy()
    known = np.array([known_reference_dbm(cells, name) for name in QUANTITIES])
    stated = quantity == STATED_LOSS
    # A stated loss needs no power, but where the table has one its level can be shown and predicted.
    reference = np.r_[meter.reference_dbm, known[:1]][quantity, cell]
    lat, lon = plane.to_lat_lon(means["x_m"], means["y_m"]) if plane else (np.nan, np.nan)
    front = {
        "file": np.array([printable(batch.file) for batch in measured], object)[means["source"]],
        "part": np.array([batch.part for batch in measured], object)[means["source"]],
        "line": means["line"],
        "cell_id": cells["cell_id"].to_numpy()[cell],
        "route": routes.to_numpy()[means["route"]],
        "lat": lat,
        "lon": np.where(np.isnan(means["x_m"]), np.nan, lon),
    }
    points = pd.DataFrame(front).join(means.drop(columns=["source", "line", "cell", "route", "x_m", "y_m"]))
    return points.assign(
        lat=points["lat"].where(points["lon"].notna()),
        quantity=np.array([*QUANTITIES, QUANTITIES[0]], object)[quantity],
        level_dbm=reference - means["path_loss_db"],
        reference_dbm=reference,
        assumed_power=~stated & np.isnan(known[np.where(stated, 0, quantity), cell]),
    ), square_m

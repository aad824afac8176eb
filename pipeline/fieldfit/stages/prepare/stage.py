"""The prepare stage: readings to points, each the mean path loss from one cell over one square."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from fieldfit import schemas
from fieldfit.errors import InputError
from fieldfit.points.cell_table import QUANTITIES, known_reference_dbm
from fieldfit.points.losses import STATED_LOSS, Columns, LossMeter
from fieldfit.points.set_aside import REASONS, Why
from fieldfit.points.squares import merge_sums, square_means
from fieldfit.project.folder import Project
from fieldfit.project.keys import key_of
from fieldfit.project.tables import printable, read_table, with_plain_text, write_table
from fieldfit.project.workers import one_by_one
from fieldfit.readers.companions import Companions
from fieldfit.stages.network import network_of, stored_cells
from fieldfit.stages.prepare import notes, slips
from fieldfit.stages.prepare.groups import batch_groups
from fieldfit.stages.prepare.one_group import CACHE, Preparing, prepare_group
from fieldfit.stages.prepare.records import PreparedGroup, counts_by_file, with_losses
from fieldfit.stages.records import POINTS_FILE, Ingested, Prepared


def prepare(project: Project, ingested: Ingested) -> Prepared:
    settings = project.settings
    if not ingested.accepted:
        raise InputError(notes.no_readings(ingested), project.folder / "raw")
    table = stored_cells(project, ingested.cells) if ingested.cells else None
    meter = LossMeter.of(network_of(project, table), settings.prepare, settings.filters) if table else None
    companions = companions_of(project, ingested)
    preparing = Preparing(project.folder, settings, companions, ingested.stated_antennas, meter)
    tasks = [(g.key, g) for g in batch_groups(ingested, settings.input, _shared_key(project, ingested))]
    groups = project.each(
        "Preparing readings", CACHE, PreparedGroup, one_by_one(prepare_group), preparing, tasks
    )
    project.store.sweep("set_aside", [key for key, _ in tasks])

    result = Prepared(
        exposure=tuple(group.exposure for group in groups if group.exposure),
        exposure_warnings=tuple(notes.exposure_warnings(groups)),
        no_antenna=tuple(file for group in groups if group.antenna == "lacking" for file in group.files),
        outputs=tuple(output for group in groups for output in group.outputs),
    )
    if table is None or meter is None:
        return result
    measured = [group for group in groups if group.losses]
    counts = np.sum([why for _, why in counts_by_file(measured)], axis=0)
    result = replace(
        result,
        used=int(counts[Why.USED]),
        set_aside={REASONS[why]: int(counts[why]) for why in REASONS if counts[why]},
        unknown_ids=tuple(
            sorted({name for _, losses in with_losses(measured) for name in losses.unknown_ids})
        ),
    )
    points, square_m = _points(project, meter, measured) if result.used else (None, 0.0)
    slips.require_no_certain_slip(project, ingested, table.cells, result.used)
    notes.require_plausible_cells(project, table.cells, measured, points)
    if points is None:
        return slips.with_slips(result, project, ingested, table.cells)
    write_table(project.folder / POINTS_FILE, points, schemas.POINTS)
    result = replace(result, points=len(points), square_m=square_m, outputs=(*result.outputs, POINTS_FILE))
    result = notes.with_notes(result, project, table, measured, points)
    return slips.with_slips(result, project, ingested, table.cells)


def _shared_key(project: Project, ingested: Ingested) -> str:
    settings, cell_files = project.settings, ingested.cells.files if ingested.cells else ()
    # Every file that is not only readings can change what any batch comes to.
    others = [
        file.key
        for file in ingested.files
        if file.name in cell_files or any(part.kind not in ("readings", "other") for part in file.parts)
    ]
    return key_of(others, cell_files, project.tables, settings.prepare, settings.filters, settings.exposure)


def companions_of(project: Project, ingested: Ingested) -> Companions:
    def joined(kind: str) -> pd.DataFrame | None:
        names = [
            part.table for file in ingested.files for part in file.parts if part.kind == kind and part.table
        ]
        tables = [with_plain_text(read_table(project.folder / name)) for name in names]
        return pd.concat(tables, ignore_index=True) if tables else None

    return Companions(joined("points"), joined("track"), ingested.antenna)


def _points(project: Project, meter: LossMeter, measured: list[PreparedGroup]) -> tuple[pd.DataFrame, float]:
    routes = pd.Index(sorted({route for _, losses in with_losses(measured) for route in losses.routes}))

    def batches() -> Iterator[Columns]:
        before = 0
        for group, losses in with_losses(measured):
            if losses.sums:
                sums = {str(n): v.to_numpy() for n, v in read_table(project.folder / losses.sums).items()}
                route = routes.get_indexer(pd.Index(losses.routes)).astype(np.int32)[sums["route"]]
                yield sums | {"route": route, "source": sums["source"] + before}
            before += len(group.files)

    sums, square_m = merge_sums(batches(), meter.settings, len(meter.network.cells))
    means, cells, plane = square_means(sums), meter.network.cells, meter.network.plane
    cell, quantity = means["cell"].to_numpy(), means["quantity"].to_numpy()
    known = np.array([known_reference_dbm(cells, name) for name in QUANTITIES])
    stated = quantity == STATED_LOSS
    # A stated loss needs no power, but where the table has one its level can be shown and predicted.
    reference = np.r_[meter.reference_dbm, known[:1]][quantity, cell]
    lat, lon = plane.to_lat_lon(means["x_m"], means["y_m"]) if plane else (np.nan, np.nan)
    front = {
        "file": np.array([printable(name) for group in measured for name in group.files], object)[
            means["source"]
        ],
        "part": np.array([part for group in measured for part in group.parts], object)[means["source"]],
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

"""The prepare stage: readings to points, each the mean path loss from one cell over one square."""

from collections import Counter
from dataclasses import replace

import pandas as pd

from fieldfit import schemas
from fieldfit.errors import InputError
from fieldfit.points.account import PointAccount
from fieldfit.points.grid import Columns
from fieldfit.points.losses import LossMeter
from fieldfit.points.making import make_points
from fieldfit.points.slips import Inputs
from fieldfit.project.folder import Project
from fieldfit.project.keys import key_of
from fieldfit.project.tables import read_table, with_plain_text, write_table
from fieldfit.project.workers import one_by_one
from fieldfit.readers.companions import Companions
from fieldfit.stages.ingest.equipment import stored_cells
from fieldfit.stages.prepare.clocks import missed_track
from fieldfit.stages.prepare.groups import batch_groups
from fieldfit.stages.prepare.one_group import CACHE, PreparedGroup, Preparing, prepare_group
from fieldfit.stages.records import POINTS_FILE, Ingested, Prepared, by_cause
from fieldfit.studies.area_file import filter_areas


def prepare(project: Project, ingested: Ingested) -> Prepared:
    settings = project.settings
    if not ingested.accepted:
        raise InputError(_no_readings(ingested), project.folder / "raw")
    table = stored_cells(project, ingested.cells) if ingested.cells else None
    areas = filter_areas(settings.filters, project.folder)
    meter = (
        LossMeter.of(table.network(settings.prepare.rx_height_m), settings.prepare, settings.filters, areas)
        if table
        else None
    )
    companions = companions_of(project, ingested)
    preparing = Preparing(project.folder, settings, companions, ingested.stated_antennas, meter)
    tasks = [(g.key, g) for g in batch_groups(ingested, settings.input, _shared_key(project, ingested))]
    groups = project.each(
        "Preparing readings", CACHE, PreparedGroup, one_by_one(prepare_group), preparing, tasks
    )
    project.store.sweep("set_aside", [key for key, _ in tasks])

    outputs = [output for group in groups for output in group.outputs]
    points, account = None, PointAccount()
    if table and meter:
        tallies = [group.tally for group in groups if group.tally]
        sums = (_stored_sums(project, group) for group in groups if group.tally)
        inputs = Inputs(
            project.folder / "raw", settings.input, {file.name: file.columns for file in ingested.files}
        )
        points, account = make_points(meter, table, tallies, sums, inputs)
    if points is not None:
        write_table(project.folder / POINTS_FILE, points, schemas.POINTS)
        outputs.append(POINTS_FILE)
    account = replace(account, notices=(*account.notices, *missed_track(project, ingested, companions.track)))
    return Prepared(
        exposure=tuple(group.exposure for group in groups if group.exposure),
        no_antenna=tuple(file for group in groups for file in group.no_antenna),
        outputs=tuple(outputs),
        **vars(account),
    )


def _stored_sums(project: Project, group: PreparedGroup) -> Columns | None:
    stored = read_table(project.folder / group.sums) if group.sums else None
    return None if stored is None else {str(name): values.to_numpy() for name, values in stored.items()}


def _no_readings(ingested: Ingested) -> str:
    files = ingested.files
    errors = by_cause(files, lambda file: [file.error] if file.error else [])
    rows = sum((Counter(file.reasons) for file in files), Counter[str]())
    others = by_cause(
        files, lambda file: file.notes[:1] if file.notes and file.parts[0].kind == "other" else []
    )
    causes = [f"{names}: {error}" for error, names in errors.items()]
    causes += [
        f"{names}: {reason} ({rows[reason]:,} rows)"
        for reason, names in by_cause(files, lambda f: f.reasons).items()
    ]
    causes += [f"{names}: {note}" for note, names in others.items()]
    listed = "".join(f"\n  {cause}" for cause in causes[:10])
    return f"there are no usable readings{listed or '; put the measurement files here'}"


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

"""A plain table's column of stations or sites, which may name the cell, or be part of a point's name."""

from dataclasses import replace

import pandas as pd

from fieldfit.readers.tables import layout
from fieldfit.readers.tables.column import Column
from fieldfit.readers.tables.groups import Found
from fieldfit.readers.tables.headings import EXACT, MAPPED
from fieldfit.readers.tables.layout import Layout
from fieldfit.readers.tables.table import Table
from fieldfit.readers.tables.vocabulary import term_named


def with_site(found: Found) -> Found:
    """A column headed `site_id` is a station like any other: it may name the cell, or part of a point."""
    sites = found.get("site_id", [])
    if sites and sites[0].rank == EXACT:
        return {"station": sites[:1]} | found
    return dict(found)


def with_station(table: Table, columns: Layout, station: Column | None) -> Layout:
    """A survey may number its points afresh at each station. In a drive test, the station is the cell."""
    point = columns.get("point_id")
    if station is None:
        return columns
    is_drive = bool({"level_dbm", "path_loss_db"} & columns.keys())
    if point and point.rank != MAPPED and not is_drive and _reused(table, point, station, columns.get("lat")):
        table.job.note(
            f"'{point.heading}' repeats under each '{station.heading}', so both name a point; "
            f"{layout.setting('point_id', point.heading)} keeps them as typed, and merges those points."
        )
        return columns | {"point_id": replace(point, index=station.index, also=(point.index,))}
    if is_drive and "site_id" not in columns:
        columns = columns | {"site_id": replace(station, term=term_named("site_id"))}
    if is_drive and "cell_id" not in columns and not table.job.options.cell_id:
        table.job.note(f"'{station.heading}' was read as cell_id; [input.columns] changes that.")
        return columns | {"cell_id": replace(station, term=term_named("cell_id"))}
    return columns


def _reused(table: Table, point: Column, station: Column, lat: Column | None) -> bool:
    """Whether one name is given to different places at different stations."""
    indices = [point.index, station.index, (lat or station).index]
    seen = [
        pd.DataFrame(
            {place: table.labels(block, index) for place, index in enumerate(indices)}
        ).drop_duplicates()
        for block in table.blocks(indices)
    ]
    return bool(seen) and bool((pd.concat(seen).astype(object).groupby(0).nunique() > 1).all(axis=1).any())

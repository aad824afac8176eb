"""The cell table, and the table of sites that some planning tools keep the positions in."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePath

import numpy as np
import pandas as pd

from fieldfit import schemas
from fieldfit.errors import some_of
from fieldfit.radio import whole_identity
from fieldfit.readers.batch import Draft, each_label, labels, relabelled
from fieldfit.readers.checks.identities import name_cells
from fieldfit.readers.checks.rows import name_technologies
from fieldfit.readers.formats import cells_on_rows, plain
from fieldfit.readers.formats.cell_antenna import complete_antennas
from fieldfit.readers.formats.cell_frequency import add_frequency
from fieldfit.readers.formats.cell_offsets import OFFSETS, apply_offsets
from fieldfit.readers.formats.plain_advice import is_sent
from fieldfit.readers.job import Job
from fieldfit.readers.options import Kind, ReadOptions
from fieldfit.readers.tables import fields, layout, qualifiers
from fieldfit.readers.tables.account import account, uses_of
from fieldfit.readers.tables.column import Column
from fieldfit.readers.tables.delimited import Block
from fieldfit.readers.tables.dialect import required_table, table_of
from fieldfit.readers.tables.groups import Found, systems_of
from fieldfit.readers.tables.headings import MAPPED, WEAK, meaning
from fieldfit.readers.tables.layout import Layout
from fieldfit.readers.tables.table import Table
from fieldfit.readers.tables.vocabulary import TECHNOLOGY_OF, VALUES, term_named
from fieldfit.schemas.companions import SITES

COLUMNS = tuple(schemas.TRANSMITTER.columns)
TEXT = tuple(name for name, spec in schemas.TRANSMITTER.columns.items() if spec.dtype == "text")
INACTIVE = "the cell is marked as not active"
# Our own CSV files put an apostrophe before text that a spreadsheet would take for a formula.
_GUARD = re.compile(r"^'(?=[=+@-])")
_NETWORK = ("mcc", "mnc", "lac")
_TRANSMITTER = {"azimuth_deg", "tilt_deg", "electrical_tilt_deg", "eirp_dbm", "erp_dbm", "rs_power_dbm"}
_TRANSMITTER |= {"gain_dbi"}


def identify(job: Job) -> Kind | None:
    """A table of transmitters with no readings. `Power` and `Loss` can be either, so their size decides."""
    table = table_of(job)
    if job.options.kind or table is None:
        return job.options.kind if job.options.kind in ("cells", "sites") else None
    if job.known_cells is not None and "cell_id" in plain.found_in(table) and not plain.has_readings(job):
        return "cells"
    readings = plain.found_in(table)
    values = [column for name in VALUES for column in readings.get(name, ())]
    # As a key of the settings, power_w is a cell's power too.
    named_power = any(
        getattr(meaning(key, "cells"), "stem", "").startswith("power") for key in job.options.columns
    )
    vague = [c for c in values if c.stem in ("power", "loss") and (c.rank >= WEAK or named_power)]
    if _is_register(table, readings, bool(values)):
        return "cells"
    if len(vague) < len(values):
        return None
    found = layout.candidates(table, "cells")
    name = PurePath(job.source.part or job.source.file).name.casefold().split(".")[0]
    if name == "cells" or ("time" not in readings and any(is_sent(table, own.index) for own in values)):
        return "cells"
    if not values and _is_sites(job, name, found, readings):
        return "sites"
    if any(
        not 0 <= (table.typical(column.index) or 0) <= (30 if column.stem == "loss" else np.inf)
        for column in values
    ):
        return None
    if "height_m" in found and _TRANSMITTER & found.keys() and "time" not in readings:
        return "cells"
    named = "cell_id" in readings or "station" in readings
    if not {"cell_id", "site_id"} & found.keys() or any(
        c.rank < WEAK for n in ("point_id", "source", "time") for c in readings.get(n, ())
    ):
        return None
    radio = {"freq_mhz", "channel", "band"} & found.keys()
    if job.options.default_height_m and radio and {"lat", "x"} & found.keys() and not plain.has_readings(job):
        return "cells"
    return "cells" if _TRANSMITTER & found.keys() or ("height_m" in found and (named or radio)) else None


def _is_register(table: Table, readings: Found, has_level: bool) -> bool:
    """Each of a network's cells once, at a place and no time. A level there is a mean over so many samples."""
    if not {"cell_id", "lat"} <= readings.keys() or {"time", "date", "source"} & readings.keys():
        return False
    if has_level and table.index("samples", "changeable") is None:
        return False
    network = fields.wanted(qualifiers.find(table, (), _NETWORK))
    identity = [readings["cell_id"][0].index, *network]
    rows = [tuple(row[index] for index in identity) for _, row in table.sample if len(row) > max(identity)]
    return bool(network) and len(set(rows)) >= 0.9 * len(rows) and not plain.is_mapped(table.job)


def _is_sites(job: Job, name: str, found: Found, readings: Found) -> bool:
    """Named places and nothing of a transmitter. With a vague `Name`, the file's own name must say sites."""
    ids = found.get("cell_id", [])
    if any(column.stem not in ("name", "id") for column in ids) or not {"lat", "x"} & found.keys():
        return False
    if {"freq_mhz", "channel", "band", *_TRANSMITTER} & found.keys() or "time" in readings:
        return False
    is_named = "site_id" in found or (bool(ids) and "site" in name)
    return is_named and not plain.has_readings(job) and plain.identify(job) == "readings"


def read_sites(job: Job) -> Draft | None:
    """Each named place of a table, as `site_id`, `lat` and `lon`; None if it has no names or positions."""
    table = table_of(job)
    found = {} if table is None else layout.candidates(table, "cells")
    names = found.get("site_id", []) + found.get("cell_id", [])
    if table is None or not names or not {"lat", "x"} & found.keys():
        return None
    table.short_rows = True
    chosen = layout.choose(table, {name: found[name] for name in ("lat", "lon", "x", "y") if name in found})
    columns = layout.with_units(table, fields.with_position(table, chosen))
    columns["site_id"] = replace(names[0], term=term_named("site_id"))
    account(table, uses_of(columns.values()), is_cells=True)
    draft = fields.read_fields(table, table.whole(fields.wanted(columns)), columns)
    draft.check(SITES)
    return draft


def read(job: Job) -> Iterator[Draft]:
    table = required_table(job)
    if job.options.kind != "cells" and identify(job) == "sites":
        if (sites := read_sites(job)) is None:
            raise job.error("a table of sites needs the columns site_id, lat and lon", table.line)
        yield sites
        return
    table.short_rows = True
    on_rows = cells_on_rows.columns_in(table, plain.found_in(table))
    found = on_rows or layout.candidates(table, "cells")
    if "active" in found and not fields.holds_flags(table, found["active"][0]):
        job.warn(f"'{found.pop('active')[0].heading}' is not all yes or no, so every cell was kept.")
    by_system = {name: _by_system(found, name) for name in ("channel", "pci")}
    columns = _layout(table, found)
    further = [column for own in by_system.values() for column in own]
    network = {} if on_rows else qualifiers.find(table, (), _NETWORK)
    wanted = fields.wanted(columns | network) + [column.index for column in further]
    block = cells_on_rows.distinct_rows(table, wanted) if on_rows else table.whole(wanted)
    draft = fields.read_fields(table, block, columns)
    for name in ("cell_id", "site_id"):
        if name in draft.columns:
            draft.columns[name] = relabelled(draft.columns[name], _as_typed)
    name_technologies(draft)
    if network and pd.Series(draft.numbers("cell_id")).duplicated().any():
        job.note("Ids repeat, so each was joined to its area or its network, as in a log.")
        qualifiers.add(table, block, draft, network)
        name_cells(Job(job.source, ReadOptions()), draft, is_phone=False)
        further += network.values()
    account(table, uses_of([*columns.values(), *further]), is_cells=True, warn=not on_rows)
    for name, own in by_system.items():
        _fill_by_system(table, block, draft, name, own)
    if job.known_cells is not None:
        _fill_from_known(draft, job.known_cells)
    add_frequency(job, draft, TECHNOLOGY_OF.get(columns["channel"].stem) if "channel" in columns else None)
    complete_antennas(job, draft, columns.get("height_m"))
    if "cell_id" not in found:
        _number_within_sites(job, draft)
    _leave_out_inactive(job, draft)
    apply_offsets(job, draft)
    yield _checked(draft)


def _as_typed(name: str) -> str:
    """Without what a spreadsheet or a column of floats has added to it. 1.0 may be a name, as 1.10 is."""
    return (len(name) > 4 and whole_identity(name)) or _GUARD.sub("", name)


def _layout(table: Table, found: Found) -> Layout:
    job = table.job
    columns = fields.with_position(
        table, layout.choose(table, {name: own for name, own in found.items() if own})
    )
    if "cell_id" not in columns and "site_id" in columns:
        columns["cell_id"] = replace(columns["site_id"], term=term_named("cell_id"))
    elif "site_id" in columns and columns["cell_id"].stem.startswith("sector"):
        site, sector = columns["site_id"], columns["cell_id"]
        if len(set(names := table.texts(sector.index))) < len(names):
            job.note(f"'{sector.heading}' repeats at each '{site.heading}', so both name a cell, as in S1/2.")
            columns["cell_id"] = replace(sector, index=site.index, also=(sector.index,))
    lacking = [] if "cell_id" in columns else ["cell_id"]
    if job.known_cells is None:
        lacking += [] if "height_m" in columns or job.options.default_height_m else ["height_m"]
        has_frequency = {"freq_mhz", "channel", "band"} & found.keys() or job.options.default_freq_mhz
        lacking += [] if has_frequency else ["freq_mhz"]
    if lacking:
        cause = (
            f"the cell table has no column {' or '.join(lacking)}; add it, or name it under [input.columns]"
        )
        if "cell_id" in lacking:
            cause += ". Where only the site has a name, name that as site_id"
        else:
            count = sum(map(len, table.blocks([0])))
            what = " and ".join({"height_m": "height", "freq_mhz": "frequency"}[name] for name in lacking)
            cause += f", or give its {count:,} cells one {what} with default_{' and default_'.join(lacking)}"
        raise job.error(cause, table.line)
    return layout.with_units(table, columns)


def _by_system(found: Found, name: str) -> list[Column]:
    """A column for each technology, such as `ARFCN` and `UARFCN`, taken out of `found`."""
    columns = found.get(name, [])
    systems = {systems_of(column) for column in columns}
    is_gsm_only = name == "channel" and "pci" in found and {c.stem for c in found["pci"]} == {"bsic"}
    if not columns or columns[0].rank == MAPPED or () in systems or len(systems) < len(columns):
        return []
    if len(columns) == 1 and not is_gsm_only:
        return []
    found[name] = []
    return columns


def _fill_by_system(table: Table, block: Block, draft: Draft, name: str, columns: list[Column]) -> None:
    """Each row takes the column of its technology. Where it states none, the filled channel tells it."""
    # ARFCN is also a word for any channel, so it comes last.
    for column in sorted(columns, key=lambda column: column.stem == "arfcn"):
        own, systems = fields.read_fields(table, block, {name: column}), systems_of(column)
        values, fits = own.columns[name], draft.lacks("technology")
        if "technology" in draft.columns:
            fits = fits | each_label(draft.columns["technology"], systems.__contains__, False)
        fits = (fits | (column.stem == "arfcn")) & draft.lacks(name)
        for reason, rows in own.faults.items():
            draft.reject(rows & fits, reason)
        draft.fill(name, np.where(fits, values, np.nan))
        if name == "channel":
            draft.fill("technology", labels(systems[:1], np.where(fits & ~np.isnan(values), 0, -1)))


def _fill_from_known(draft: Draft, known: pd.DataFrame) -> None:
    """A known cell keeps its height, and its frequency unless a channel or band is stated."""
    own = (
        known.dropna(subset="cell_id")
        .set_index("cell_id")
        .reindex(np.asarray(draft.columns["cell_id"], object))
    )
    draft.fill("height_m", own["height_m"].to_numpy(float))
    draft.fill("freq_mhz", np.where(draft.lacks("channel", "band"), own["freq_mhz"].to_numpy(float), np.nan))
    if "technology" in own:
        needed = own["technology"].where(~draft.lacks("channel") & draft.lacks("band"))
        draft.fill("technology", labels(needed.to_numpy(object, na_value=""), np.arange(len(draft))))


def _leave_out_inactive(job: Job, draft: Draft) -> None:
    inactive = draft.numbers("active") == 0
    draft.reject(inactive, INACTIVE)
    if inactive.any() and "cell_id" in draft.columns:
        job.metadata["inactive"] = [str(name) for name in draft.columns["cell_id"][inactive]]
    if job.metadata.get("inactive") and job.known_cells is None:
        job.warn(
            f"Cells marked as not active were left out: {some_of(draft.columns['cell_id'][inactive])}; "
            f"{layout.setting('active', '')} keeps them."
        )


def _number_within_sites(job: Job, draft: Draft) -> None:
    """A register names only the station, and has a row for each of its antennas and frequencies."""
    rows = pd.DataFrame({name: draft.numbers(name) for name in ("cell_id", "freq_mhz", "azimuth_deg")})
    if rows.drop_duplicates()["cell_id"].duplicated().any():
        job.note("The table names only sites, so the cells of each were numbered in its order, as in S1/2.")
        names = (
            rows["cell_id"].astype("str")
            + "/"
            + (rows.groupby("cell_id").cumcount() + 1).map("{:.0f}".format)
        )
        draft.columns["cell_id"] = labels(names.fillna(""), np.arange(len(draft)))


def _checked(draft: Draft) -> Draft:
    empty = pd.Categorical([None] * len(draft), pd.Index([], dtype="str"))
    names = (*COLUMNS, *(name for name in OFFSETS if name in draft.columns))
    draft.columns = {
        name: draft.columns.get(name, empty) if name in TEXT else draft.numbers(name) for name in names
    }
    # A row that is repeated exactly says nothing new, and does no harm.
    draft = draft.take(np.flatnonzero(~pd.DataFrame(draft.columns).duplicated().to_numpy() | draft.faulty()))
    draft.check(schemas.CELLS)
    return draft

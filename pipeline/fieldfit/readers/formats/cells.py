"""The cell table."""

import re
from collections.abc import Iterator
from pathlib import PurePath

import numpy as np
import pandas as pd

from fieldfit import bands, schemas
from fieldfit.readers.batch import Draft, each_label, relabelled
from fieldfit.readers.checks.rows import channel_frequencies
from fieldfit.readers.formats import plain
from fieldfit.readers.job import Job
from fieldfit.readers.options import Kind
from fieldfit.readers.tables import fields, layout
from fieldfit.readers.tables.dialect import required_table, table_of
from fieldfit.readers.tables.headings import WEAK
from fieldfit.readers.tables.numbers import parse_number
from fieldfit.readers.tables.vocabulary import TECHNOLOGY_OF
from fieldfit.units import DIPOLE_GAIN_DBI

COLUMNS = tuple(schemas.TRANSMITTER.columns)
TEXT = tuple(name for name, spec in schemas.TRANSMITTER.columns.items() if spec.dtype == "text")
_TRANSMITTER = {
    "azimuth_deg",
    "tilt_deg",
    "electrical_tilt_deg",
    "eirp_dbm",
    "erp_dbm",
    "rs_power_dbm",
    "gain_dbi",
}


def identify(job: Job) -> Kind | None:
    """A table of transmitters with no readings. `Power` and `Loss` can be either, so their size decides."""
    table = table_of(job)
    if job.options.kind or table is None:
        return "cells" if job.options.kind == "cells" else None
    readings = plain.found_in(table)
    values = [column for name in plain.VALUES for column in readings.get(name, ())]
    if any(column.rank < WEAK or column.stem not in ("power", "loss") for column in values):
        return None
    found = layout.candidates(table, "cells")
    if PurePath(job.source.part or job.source.file).name.casefold().split(".")[0] == "cells":
        return "cells"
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
    return "cells" if _TRANSMITTER & found.keys() or ("height_m" in found and (named or radio)) else None


def read(job: Job) -> Iterator[Draft]:
    table = required_table(job)
    table.short_rows = True
    columns = fields.with_position(table, layout.choose(table, layout.candidates(table, "cells")))
    if "cell_id" not in columns and "site_id" in columns:
        columns["cell_id"] = columns["site_id"]
    lacking = [name for name in ("cell_id", "height_m") if name not in columns]
    lacking += [] if {"freq_mhz", "channel", "band"} & columns.keys() else ["freq_mhz"]
    if lacking:
        cause = (
            f"the cell table has no column {' or '.join(lacking)}; add it, or name it under [input.columns]"
        )
        raise job.error(cause, table.line)
    columns = layout.with_units(table, columns)
    block = table.whole(fields.wanted(columns))
    draft = fields.read_fields(table, block, columns)
    _frequency(job, draft, TECHNOLOGY_OF.get(columns["channel"].stem) if "channel" in columns else None)
    with np.errstate(invalid="ignore", over="ignore"):
        _tilt(draft)
        _power(draft)
    yield _checked(draft)


def _frequency(job: Job, draft: Draft, by_heading: str | None) -> None:
    own = draft.columns
    band = own.pop("band", None)
    if "technology" in own:
        own["technology"] = relabelled(own["technology"], bands.technology_of)
    if band is not None:
        draft.fill("technology", relabelled(band, bands.technology_of))
    draft.fill("technology", by_heading or job.options.technology)
    if "channel" in own and "technology" in own:
        freq_mhz = channel_frequencies(own["technology"], own["channel"], band)
        unknown = (
            np.isnan(freq_mhz)
            & ~draft.lacks("channel")
            & ~draft.lacks("technology")
            & draft.lacks("freq_mhz")
        )
        draft.reject(unknown, "the channel lies in no band of its technology")
        draft.fill("freq_mhz", freq_mhz)
    if band is not None and draft.lacks("freq_mhz").any():
        job.note("Where a cell has no frequency or channel, its band was taken for its frequency.")
        draft.fill("freq_mhz", each_label(band, _band_mhz))


def _band_mhz(name: str) -> float:
    number = parse_number(re.sub(r"(?i) ?mhz$", "", name), lambda text: "," if "." in text else ".")
    if number is not None:
        return number if number >= 100 else np.nan  # Anything smaller is the band's number.
    return float(np.mean(bands.band_edges_mhz(name) or np.nan))


def _tilt(draft: Draft) -> None:
    total, mechanical, electrical = (
        draft.numbers(f"{kind}tilt_deg") for kind in ("", "mechanical_", "electrical_")
    )
    neither = np.isnan(mechanical) & np.isnan(electrical)
    draft.fill("tilt_deg", np.where(neither, np.nan, np.nan_to_num(mechanical) + np.nan_to_num(electrical)))
    draft.fill("mechanical_tilt_deg", total - electrical)
    draft.fill("electrical_tilt_deg", total - mechanical)


def _power(draft: Draft) -> None:
    draft.fill("eirp_dbm", draft.numbers("erp_dbm") + DIPOLE_GAIN_DBI)
    feeder_db = np.nan_to_num(draft.numbers("feeder_loss_db"))
    draft.fill("eirp_dbm", draft.numbers("power_dbm") + draft.numbers("gain_dbi") - feeder_db)


def _checked(draft: Draft) -> Draft:
    empty = pd.Categorical([None] * len(draft), pd.Index([], dtype="str"))
    draft.columns = {
        name: draft.columns.get(name, empty) if name in TEXT else draft.numbers(name) for name in COLUMNS
    }
    # A row that is repeated exactly says nothing new, and does no harm.
    draft = draft.take(np.flatnonzero(~pd.DataFrame(draft.columns).duplicated().to_numpy() | draft.faulty()))
    draft.check(schemas.CELLS)
    return draft

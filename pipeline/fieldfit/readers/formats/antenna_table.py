"""A measuring antenna's gain or antenna factor against frequency."""

from collections.abc import Iterator

import numpy as np

from fieldfit import schemas
from fieldfit.readers.batch import Draft
from fieldfit.readers.formats import plain
from fieldfit.readers.job import Job
from fieldfit.readers.options import Kind
from fieldfit.readers.tables import fields, layout
from fieldfit.readers.tables.account import account, uses_of
from fieldfit.readers.tables.dialect import required_table, table_of
from fieldfit.readers.tables.vocabulary import VALUES
from fieldfit.units import antenna_factor_to_gain_dbi


def identify(job: Job) -> Kind | None:
    table = table_of(job)
    if (
        table is None
        or job.options.kind
        or {"cell_id", "station", "lat", "height", *VALUES} & plain.found_in(table).keys()
    ):
        return None
    found = layout.candidates(table, "antenna")
    return "antenna-table" if "freq_mhz" in found and len(found) > 1 else None


def read(job: Job) -> Iterator[Draft]:
    table = required_table(job)
    columns = layout.with_units(table, layout.choose(table, layout.candidates(table, "antenna")))
    account(table, uses_of(columns.values()), warn=False)
    block = table.whole(fields.wanted(columns))
    draft = fields.read_fields(table, block, columns)
    own = draft.columns
    if "antenna_factor_db_m" in own:
        with np.errstate(all="ignore"):
            draft.fill("gain_dbi", antenna_factor_to_gain_dbi(own["antenna_factor_db_m"], own["freq_mhz"]))
    draft.check(schemas.ANTENNA_TABLE)
    yield draft

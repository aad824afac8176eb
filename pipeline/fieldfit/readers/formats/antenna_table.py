"""A measuring antenna's gain or antenna factor against frequency."""

from collections.abc import Iterator
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from fieldfit import schemas
from fieldfit.errors import InputError
from fieldfit.readers import fields, layout
from fieldfit.readers.batch import Draft
from fieldfit.readers.dialect import required_table, table_of
from fieldfit.readers.formats import plain
from fieldfit.readers.job import Job
from fieldfit.readers.options import Kind, ReadOptions
from fieldfit.receiver import ReceiveChain
from fieldfit.units import antenna_factor_to_gain_dbi


def identify(job: Job) -> Kind | None:
    table = table_of(job)
    if (
        table is None
        or job.options.kind
        or {"cell_id", "station", "lat", "height", *plain.VALUES} & plain.found_in(table).keys()
    ):
        return None
    found = layout.candidates(table, "antenna")
    return "antenna-table" if "freq_mhz" in found and len(found) > 1 else None


def read(job: Job) -> Iterator[Draft]:
    table = required_table(job)
    columns = layout.with_units(table, layout.choose(table, layout.candidates(table, "antenna")))
    block = table.whole(fields.wanted(columns))
    draft = fields.read_fields(table, block, columns)
    own = draft.columns
    if "antenna_factor_db_m" in own:
        with np.errstate(all="ignore"):
            draft.fill("gain_dbi", antenna_factor_to_gain_dbi(own["antenna_factor_db_m"], own["freq_mhz"]))
    for reason, rows in schemas.ANTENNA_TABLE.failures(own).items():
        draft.reject(rows, reason)
    draft.reject_rest(draft.lacks("freq_mhz") | draft.lacks("gain_dbi"), "a value is missing")
    repeated = pd.Series(own["freq_mhz"]).duplicated() & ~pd.DataFrame(own).duplicated()
    draft.reject_rest(repeated.to_numpy(), "an earlier row has this frequency with another value")
    yield draft


def read_antenna_table(path: str | PathLike[str], options: ReadOptions | None = None) -> ReceiveChain:
    """The antenna in a table of `freq_mhz` and `gain_dbi` or `antenna_factor_db_m`, with the options' cable."""
    from fieldfit.readers.registry import read_kind

    first, *others = read_kind(path, "antenna-table", options)
    if others:
        raise InputError("it holds several antenna tables; choose one with the setting sheets", path)
    for row in first.rejected.itertuples():
        raise InputError(f"{row.reason} ({row.text})", path, row.line)
    if first.table.empty:
        raise InputError("the antenna table has no rows", path)
    rows = first.table.drop_duplicates("freq_mhz").sort_values("freq_mhz")
    cable_loss_db = (options.cable_loss_db if options else None) or 0.0
    return ReceiveChain(tuple(rows.gain_dbi.tolist()), tuple(rows.freq_mhz.tolist()), cable_loss_db)


def receive_chain(options: ReadOptions, folder: str | PathLike[str]) -> ReceiveChain | None:
    """The measuring antenna and cable that the options state, or None. A table is looked for in `folder`, then in its raw/."""
    if options.antenna_table is None:
        if options.antenna_gain_dbi is None and options.cable_loss_db is None:
            return None
        return ReceiveChain((options.antenna_gain_dbi or 0.0,), (), options.cable_loss_db or 0.0)
    if options.antenna_gain_dbi is not None:
        raise InputError("give antenna_gain_dbi or antenna_table, not both")
    places = [Path(folder, inner, options.antenna_table) for inner in ("", "raw")]
    # The other settings describe the measurement file, and not this one.
    own = ReadOptions(decimal=options.decimal, freq_unit=options.freq_unit, columns=options.columns)
    chain = read_antenna_table(next((place for place in places if place.exists()), places[0]), own)
    return replace(chain, cable_loss_db=options.cable_loss_db or 0.0)

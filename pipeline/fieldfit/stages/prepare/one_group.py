"""Preparing one group of batches: the unit of work that is cached, and that may run on another machine."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fieldfit import schemas
from fieldfit.arrays import Ints, column
from fieldfit.points.account import Tally
from fieldfit.points.losses import LossMeter
from fieldfit.points.making import Batches, antenna_of, measure_batches
from fieldfit.points.set_aside import REASONS, Why
from fieldfit.project.settings import Settings
from fieldfit.project.store import Stored
from fieldfit.project.tables import printable, read_table, write_table
from fieldfit.readers.batch import labels
from fieldfit.readers.companions import Companions, is_analyser, with_field
from fieldfit.readers.registry import is_from
from fieldfit.receiver import ReceiveChain
from fieldfit.stages.prepare.groups import BatchGroup, FileBatch
from fieldfit.stages.records import StatedAntenna

CACHE = "cache/prepare"


@dataclass(frozen=True)
class Preparing:
    """What all batches are prepared with. Without a cell table there is no `meter`."""

    folder: Path
    settings: Settings
    companions: Companions
    stated_antennas: Sequence[StatedAntenna]
    meter: LossMeter | None


@dataclass(frozen=True)
class PreparedGroup(Stored):
    """There is no `tally` without a cell table. `sums` and `exposure` name the tables of sums, where there are any.

    `no_antenna` are the files in dBm whose field strength is unknown.
    """

    tally: Tally | None
    sums: str | None
    exposure: str | None
    no_antenna: tuple[str, ...]


def prepare_group(preparing: Preparing, group: BatchGroup) -> PreparedGroup:
    first = group.members[0]
    options = preparing.settings.input.for_file(first.file)
    table, member = group.readings(preparing.folder)
    table = preparing.companions.all_placed(table, group.files, member, options)
    needs_antenna = is_analyser(first.batch.format, table) or preparing.meter is None
    chain = _receive_chain(preparing, first.file, needs_antenna)
    tally, sums_file, set_aside_file, exposure = None, None, None, None
    if preparing.meter is not None and len(table):
        batches = Batches(table, member, [(printable(m.file), m.batch.part, m.index) for m in group.members])
        tally, sums, why = measure_batches(preparing.meter, batches, chain, needs_antenna, options)
        if sums:
            sums_file = f"processed/{CACHE}/{group.key}.arrow"
            write_table(preparing.folder / sums_file, sums, schemas.SQUARE_SUMS)
        if (why != Why.USED).any():
            set_aside_file = f"processed/set_aside/{group.key}.parquet"
            write_table(preparing.folder / set_aside_file, _set_aside(batches, why), schemas.SET_ASIDE)
    if preparing.settings.exposure.enabled:
        exposure = _expose(
            preparing, group, with_field(table, chain) if chain and needs_antenna else table, member
        )
    lacks_antenna = antenna_of(table, chain, needs_antenna) == "lacking"
    if lacks_antenna and preparing.meter is None:
        from fieldfit.studies.exposure import is_no_survey

        # No antenna would make a phone's log a survey of exposure, so none is asked for.
        lacks_antenna = not is_no_survey(table, first.batch.format)
    outputs = tuple(filter(None, (sums_file, set_aside_file, exposure)))
    return PreparedGroup(tally, sums_file, exposure, tuple(group.files) * lacks_antenna, outputs=outputs)


def _receive_chain(preparing: Preparing, file: str, needs_antenna: bool) -> ReceiveChain | None:
    """An antenna table lying in raw/ is an analyser's; a phone or a drive-test scanner has its own antenna."""
    for stated in preparing.stated_antennas:
        if file in stated.files:
            return stated.chain
    antenna, options = preparing.companions.antenna, preparing.settings.input.for_file(file)
    return replace(antenna, cable_loss_db=options.cable_loss_db or 0.0) if antenna and needs_antenna else None


def _set_aside(batches: Batches, why: np.ndarray) -> dict[str, Any]:
    """The rows that are not used, with their `part` where the files have parts."""
    unused, (files, parts, _) = why != Why.USED, zip(*batches.names, strict=True)
    origins = {
        name: labels(own, batches.member[unused])
        for name, own in (("file", files), ("part", parts))
        if any(own)
    }
    reason = pd.Categorical.from_codes(why[unused] - 1, pd.Index(list(REASONS.values())))
    return {**origins, "line": batches.table["line"].to_numpy()[unused], "reason": reason}


def _expose(preparing: Preparing, group: BatchGroup, table: pd.DataFrame, member: Ints) -> str | None:
    """Store the group's exposure sums."""
    if "field_v_m" not in table and not (
        table.empty and is_from("exposure meter", group.members[0].batch.format)
    ):
        return None
    from fieldfit.studies.exposure import reduce_batch

    if preparing.meter is not None and "fmin_mhz" not in table:
        cell, named = preparing.meter.matcher.by_id(table)
        cell = np.where(named | (len(preparing.meter.lat) > 1), cell, 0)
        table = table.assign(
            freq_mhz=column(table, "freq_mhz", np.append(preparing.meter.matcher.freq_mhz, np.nan)[cell])
        )
    lost = [
        _rejected(preparing, batch).assign(file=batch.file) for batch in group.members if batch.batch.rejected
    ]
    sums = reduce_batch(
        table.assign(file=pd.Categorical(group.files)[member]),
        pd.concat(lost) if lost else pd.DataFrame(),
        None,
        preparing.settings.exposure,
        group.members[0].batch.format,
    )
    name = f"processed/{CACHE}/{group.key}.exposure.arrow"
    write_table(preparing.folder / name, sums, schemas.EXPOSURE_SUMS)
    return name


def _rejected(preparing: Preparing, batch: FileBatch) -> pd.DataFrame:
    """Readings that were rejected count too: they make their point incomplete."""
    columns = ["line", "reason", "text", "point_id", "overdriven"]
    assert batch.batch.rejected
    rejected = read_table(preparing.folder / batch.batch.rejected)[columns]
    return preparing.companions.identified(rejected.astype({"point_id": "str"}), batch.file)

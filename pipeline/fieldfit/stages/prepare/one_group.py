"""Preparing one group of batches: the unit of work that is cached, and that may run on another machine."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from fieldfit import schemas
from fieldfit.arrays import Ints, column
from fieldfit.points.losses import LossMeter, within_files
from fieldfit.points.set_aside import REASONS, Why
from fieldfit.points.squares import square_sums
from fieldfit.project.settings import Settings
from fieldfit.project.tables import printable, read_table, write_table
from fieldfit.readers.batch import labels
from fieldfit.readers.companions import Companions, lacking_field, with_field
from fieldfit.readers.registry import is_from
from fieldfit.receiver import ReceiveChain
from fieldfit.stages.prepare.groups import BatchGroup, FileBatch
from fieldfit.stages.prepare.records import MeasuredLosses, PreparedGroup
from fieldfit.stages.records import StatedAntenna

CACHE = "cache/prepare"
_ONE_AXIS = re.compile(r"(?i)(axis ?|e_?)?[xyz]([ -]?axis)?")
_UNKNOWN_IDS_KEPT = 10


@dataclass(frozen=True)
class Preparing:
    """What all batches are prepared with. Without a cell table there is no `meter`."""

    folder: Path
    settings: Settings
    companions: Companions
    stated_antennas: Sequence[StatedAntenna]
    meter: LossMeter | None


def prepare_group(preparing: Preparing, group: BatchGroup) -> PreparedGroup:
    first = group.members[0]
    options = preparing.settings.input.for_file(first.file)
    table, member = group.readings(preparing.folder)
    table = preparing.companions.all_placed(table, group.files, member, options)

    is_analyser = is_from("analyser", first.batch.format) or "step_mhz" in table or preparing.meter is None
    chain = _receive_chain(preparing, first.file, is_analyser)
    losses, exposure = None, None
    if preparing.meter is not None and len(table):
        chain_used = chain or ReceiveChain(cable_loss_db=options.cable_loss_db or 0.0)
        losses = _measure(preparing, preparing.meter, group, table, member, chain_used)
    if preparing.settings.exposure.enabled:
        fields = with_field(table, chain) if chain and is_analyser else table
        exposure = _expose(preparing, group, fields, member)
    has_levels = bool(lacking_field(table).any())
    if has_levels and is_analyser and not chain and preparing.meter is None:
        from fieldfit.studies.exposure import is_no_survey

        # No antenna would make a phone's log a survey of exposure, so none is asked for.
        is_analyser = not is_no_survey(table, first.batch.format)
    return PreparedGroup(
        files=tuple(group.files),
        parts=tuple(member.batch.part for member in group.members),
        antenna=None if not has_levels else "known" if chain else "lacking" if is_analyser else "isotropic",
        losses=losses,
        exposure=exposure,
        outputs=tuple(filter(None, (losses.sums, losses.set_aside, exposure) if losses else (exposure,))),
    )


def _receive_chain(preparing: Preparing, file: str, is_analyser: bool) -> ReceiveChain | None:
    """An antenna table lying in raw/ is an analyser's; a phone or a drive-test scanner has its own antenna."""
    for stated in preparing.stated_antennas:
        if file in stated.files:
            return stated.chain
    antenna, options = preparing.companions.antenna, preparing.settings.input.for_file(file)
    return replace(antenna, cable_loss_db=options.cable_loss_db or 0.0) if antenna and is_analyser else None


def _measure(
    preparing: Preparing,
    meter: LossMeter,
    group: BatchGroup,
    table: pd.DataFrame,
    member: Ints,
    chain: ReceiveChain,
) -> MeasuredLosses:
    floor_dbm = preparing.settings.input.for_file(group.files[0]).noise_floor_dbm
    losses, cells = meter.measure(table, member, chain, floor_dbm), len(meter.lat)
    origin, (far_cell, swapped) = losses.used["origin"], losses.far

    named = pd.Categorical(table["route"] if "route" in table else np.full(len(table), ""))
    route, routes = named.codes[origin].astype(np.int64) + 1, ("", *named.categories)
    sums_file, set_aside_file = None, None
    if len(origin):
        point = within_files(table["point_id"], member) if "point_id" in table else member
        names = [f"{batch.file} {batch.index}" for batch in group.members]
        sums = square_sums(losses.used, route, point[origin], member[origin], names, meter.settings)
        sums_file = f"processed/{CACHE}/{group.key}.arrow"
        write_table(preparing.folder / sums_file, sums, schemas.SQUARE_SUMS)
    if (unused := losses.why != Why.USED).any():
        listed = {
            **_origins(group, member[unused]),
            "line": table["line"].to_numpy()[unused],
            "reason": pd.Categorical.from_codes(losses.why[unused] - 1, pd.Index(list(REASONS.values()))),
        }
        set_aside_file = f"processed/set_aside/{group.key}.parquet"
        write_table(preparing.folder / set_aside_file, listed, schemas.SET_ASIDE)
    counts = np.bincount(member * len(Why) + losses.why, minlength=len(group.members) * len(Why))
    unknown = table["cell_id"][losses.why == Why.UNKNOWN_ID].unique() if "cell_id" in table else []
    spectra = "step_mhz" in table
    return MeasuredLosses(
        sums=sums_file,
        set_aside=set_aside_file,
        routes=routes,
        why=tuple(map(tuple, counts.reshape(-1, len(Why)).tolist())),
        traces=tuple(losses.traces),
        unknown_ids=tuple(map(str, unknown[:_UNKNOWN_IDS_KEPT])),
        far=tuple(np.bincount(far_cell, minlength=cells).tolist()) if len(far_cell) else None,
        swapped=int(swapped.sum()),
        disagreeing=losses.disagreeing,
        spectra=spectra,
        one_axis="axis" in table
        and any(_ONE_AXIS.fullmatch(name) for name in table["axis"].dropna().unique()),
        no_rbw=spectra and bool((table["step_mhz"].notna() & np.isnan(column(table, "rbw_mhz"))).any()),
    )


def _origins(group: BatchGroup, member: Ints) -> dict[str, pd.Categorical]:
    """The `file` of some rows, and their `part` where the files have parts."""
    names = {"file": [printable(name) for name in group.files], "part": [m.batch.part for m in group.members]}
    return {column: labels(own, member) for column, own in names.items() if any(own)}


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

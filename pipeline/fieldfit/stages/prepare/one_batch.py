"""Preparing one batch of readings: the unit of work that is cached, and that may run on another machine."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from fieldfit import schemas
from fieldfit.arrays import column
from fieldfit.errors import InputError
from fieldfit.project.settings import Settings
from fieldfit.project.tables import read_table, write_table
from fieldfit.readers.companions import Companions, lacking_field, with_field
from fieldfit.receiver import ReceiveChain
from fieldfit.stages.prepare.losses import LossMeter
from fieldfit.stages.prepare.records import MeasuredLosses, PreparedBatch
from fieldfit.stages.prepare.set_aside import REASONS, Why
from fieldfit.stages.prepare.squares import square_sums
from fieldfit.stages.records import IngestedPart, StatedAntenna

CACHE = "cache/prepare"
_ANALYSERS = ("narda-srm", "aaronia-mcs", "aaronia-rtsa", "fieldfox")
_EXPOSURE_METERS = ("narda-srm", "expom-rf")
_UNKNOWN_IDS_KEPT = 10


@dataclass(frozen=True)
class Preparing:
    """What all batches are prepared with. Without a cell table there is no `meter`."""

    folder: Path
    settings: Settings
    companions: Companions
    stated_antennas: Sequence[StatedAntenna]
    meter: LossMeter | None


@dataclass(frozen=True)
class BatchTask:
    """Batch number `index` of a file, with its key in this stage."""

    key: str
    file: str
    index: int
    batch: IngestedPart


def prepare_batch(preparing: Preparing, task: BatchTask) -> PreparedBatch:
    options, stored = preparing.settings.input.for_file(task.file), task.batch.table
    table = read_table(preparing.folder / stored) if stored else pd.DataFrame({"line": np.empty(0, int)})
    table = preparing.companions.placed(
        table.drop(columns=["file", "part"], errors="ignore"), task.file, options
    )

    is_analyser = task.batch.format in _ANALYSERS or "step_mhz" in table or preparing.meter is None
    chain = _receive_chain(preparing, task.file, is_analyser)
    losses, exposure, exposure_error = None, None, None
    if preparing.meter is not None and len(table):
        chain_used = chain or ReceiveChain(cable_loss_db=options.cable_loss_db or 0.0)
        losses = _measure(preparing, preparing.meter, task, table, chain_used)
    if preparing.settings.exposure.enabled:
        fields = with_field(table, chain) if chain and is_analyser else table
        try:
            exposure = _expose(preparing, task, fields)
        except InputError as error:
            exposure_error = f"{task.file}: {error.cause}"
    has_levels = bool(lacking_field(table).any())
    return PreparedBatch(
        file=task.file,
        part=task.batch.part,
        antenna=None if not has_levels else "known" if chain else "lacking" if is_analyser else "isotropic",
        losses=losses,
        exposure=exposure,
        exposure_error=exposure_error,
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
    preparing: Preparing, meter: LossMeter, task: BatchTask, table: pd.DataFrame, chain: ReceiveChain
) -> MeasuredLosses:
    floor_dbm = preparing.settings.input.for_file(task.file).noise_floor_dbm
    losses, cells = meter.measure(table, chain, floor_dbm), len(meter.lat)
    origin, (far_cell, swapped) = losses.used["origin"], losses.far

    def codes(name: str) -> tuple[np.ndarray, tuple[str, ...]]:
        if name not in table:
            return np.zeros(len(origin), np.int64), ("",)
        labels = pd.Categorical(table[name])
        return labels.codes[origin].astype(np.int64) + 1, ("", *labels.categories)

    route, routes = codes("route")
    sums_file, set_aside_file = None, None
    if len(origin):
        sums = square_sums(
            losses.used, route, codes("point_id")[0], meter.settings, f"{task.file} {task.index}"
        )
        sums_file = f"processed/{CACHE}/{task.key}.arrow"
        write_table(preparing.folder / sums_file, sums, schemas.SQUARE_SUMS)
    unused = losses.why != Why.USED
    if unused.any():
        reason = pd.Categorical.from_codes(losses.why[unused] - 1, pd.Index(list(REASONS.values())))
        listed = pd.DataFrame({"line": table["line"].to_numpy()[unused], "reason": reason})
        set_aside_file = f"processed/set_aside/{task.key}.parquet"
        write_table(
            preparing.folder / set_aside_file, listed, schemas.SET_ASIDE, file=task.file, part=task.batch.part
        )
    unknown = table["cell_id"][losses.why == Why.UNKNOWN_ID].unique() if "cell_id" in table else []
    spectra = "step_mhz" in table
    return MeasuredLosses(
        sums=sums_file,
        set_aside=set_aside_file,
        routes=routes,
        why=tuple(np.bincount(losses.why, minlength=len(Why)).tolist()),
        traces=tuple(losses.traces),
        unknown_ids=tuple(map(str, unknown[:_UNKNOWN_IDS_KEPT])),
        far=tuple(np.bincount(far_cell, minlength=cells).tolist()) if len(far_cell) else None,
        swapped=int(swapped.sum()),
        disagreeing=losses.disagreeing,
        spectra=spectra,
        no_rbw=spectra and bool((table["step_mhz"].notna() & np.isnan(column(table, "rbw_mhz"))).any()),
    )


def _expose(preparing: Preparing, task: BatchTask, table: pd.DataFrame) -> str | None:
    """Store the batch's exposure sums. Readings that were rejected count too: they make their point incomplete."""
    if "field_v_m" not in table and not (table.empty and task.batch.format in _EXPOSURE_METERS):
        return None
    from fieldfit.studies.exposure import reduce_batch

    rejected = pd.DataFrame(columns=["line", "reason", "text", "point_id", "overdriven"])
    if task.batch.rejected:
        rejected = read_table(preparing.folder / task.batch.rejected)[rejected.columns]
        rejected = preparing.companions.identified(rejected.astype({"point_id": "str"}), task.file)
    if preparing.meter is not None and "fmin_mhz" not in table:
        cell, named = preparing.meter.matcher.by_id(table)
        cell = np.where(named | (len(preparing.meter.lat) > 1), cell, 0)
        table = table.assign(
            freq_mhz=column(table, "freq_mhz", np.append(preparing.meter.matcher.freq_mhz, np.nan)[cell])
        )
    name = f"processed/{CACHE}/{task.key}.exposure.arrow"
    sums = reduce_batch(table, rejected, task.file, preparing.settings.exposure)
    write_table(preparing.folder / name, sums, schemas.EXPOSURE_SUMS)
    return name

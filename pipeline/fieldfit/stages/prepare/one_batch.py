"""Preparing one batch of readings: the unit of work that is cached, and that may run on another machine."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from fieldfit.arrays import column
from fieldfit.errors import InputError
from fieldfit.project.settings import Settings
from fieldfit.project.store import Record
from fieldfit.project.tables import read_table, write_table
from fieldfit.readers.companions import Companions, lacking_field, with_field
from fieldfit.receiver import ReceiveChain
from fieldfit.stages.prepare.losses import LossMeter
from fieldfit.stages.prepare.set_aside import REASONS, Why
from fieldfit.stages.prepare.squares import square_sums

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
    meter: LossMeter | None


def prepare_part(preparing: Preparing, part: Record) -> Record:
    """`part` is one of ingest's, with its `file` and its `key` in this stage."""
    folder, name = preparing.folder, part["file"]
    options = preparing.settings.input.for_file(name)
    table = (
        read_table(folder / part["table"]) if "table" in part else pd.DataFrame({"line": np.empty(0, int)})
    )
    table = preparing.companions.placed(table.drop(columns=["file", "part"], errors="ignore"), name, options)

    # An antenna table lying in raw/ is an analyser's; a phone or a drive-test scanner has its own antenna.
    is_analyser = part["format"] in _ANALYSERS or "step_mhz" in table or preparing.meter is None
    companions = preparing.companions if is_analyser else replace(preparing.companions, antenna=None)
    chain = companions.chain(options, folder)
    has_levels = bool(lacking_field(table).any())
    record: Record = {"file": name, "part": part["part"], "outputs": []}
    record["antenna"] = (
        None if not has_levels else "known" if chain else "lacking" if is_analyser else "isotropic"
    )
    if preparing.meter is not None and len(table):
        chain_used = chain or ReceiveChain(cable_loss_db=options.cable_loss_db or 0.0)
        _measure(preparing, preparing.meter, part, table, chain_used, record)
    if preparing.settings.exposure.enabled:
        _expose(preparing, part, with_field(table, chain) if chain and is_analyser else table, record)
    return record


def _measure(
    preparing: Preparing,
    meter: LossMeter,
    part: Record,
    table: pd.DataFrame,
    chain: ReceiveChain,
    record: Record,
) -> None:
    floor_dbm = preparing.settings.input.for_file(part["file"]).noise_floor_dbm
    losses, cells = meter.measure(table, chain, floor_dbm), len(meter.lat)
    origin, (far_cell, swapped) = losses.used["origin"], losses.far

    def codes(name: str) -> tuple[np.ndarray, list[str]]:
        if name not in table:
            return np.zeros(len(origin), np.int64), [""]
        labels = table[name].astype("category").array
        return labels.codes[origin].astype(np.int64) + 1, ["", *labels.categories]

    route, record["routes"] = codes("route")
    if len(origin):
        sums = square_sums(
            losses.used, route, codes("point_id")[0], meter.settings, f"{part['file']} {part['index']}"
        )
        _store(preparing, record, "sums", f"{CACHE}/{part['key']}.arrow", pd.DataFrame(sums, copy=False))
    unused = losses.why != Why.USED
    if unused.any():
        reason = pd.Categorical.from_codes(losses.why[unused] - 1, pd.Index(list(REASONS.values())))
        listed = pd.DataFrame({"line": table["line"].to_numpy()[unused], "reason": reason})
        source = {"file": part["file"], "part": part["part"]}
        _store(preparing, record, "set_aside", f"set_aside/{part['key']}.parquet", listed, **source)
    unknown = table["cell_id"][losses.why == Why.UNKNOWN_ID].unique() if "cell_id" in table else []
    record |= {
        "why": np.bincount(losses.why, minlength=len(Why)).tolist(),
        "traces": losses.traces,
        "unknown_ids": list(unknown[:_UNKNOWN_IDS_KEPT]),
        "far": np.bincount(far_cell, minlength=cells).tolist() if len(far_cell) else None,
        "swapped": int(swapped.sum()),
        "disagreeing": losses.disagreeing,
        "spectra": "step_mhz" in table,
        "no_rbw": "step_mhz" in table
        and bool((table["step_mhz"].notna() & np.isnan(column(table, "rbw_mhz"))).any()),
    }


def _expose(preparing: Preparing, part: Record, table: pd.DataFrame, record: Record) -> None:
    """Readings that were rejected count too: they make their point incomplete."""
    if "field_v_m" not in table and not (table.empty and part["format"] in _EXPOSURE_METERS):
        return
    from fieldfit.studies.exposure import reduce_batch

    rejected = pd.DataFrame(columns=["line", "reason", "text", "point_id", "overdriven"])
    if "rejected" in part:
        rejected = read_table(preparing.folder / part["rejected"])[rejected.columns]
        rejected = preparing.companions.identified(rejected.astype({"point_id": "str"}), part["file"])
    if preparing.meter is not None and "fmin_mhz" not in table:
        cell, named = preparing.meter.matcher.by_id(table)
        cell = np.where(named | (len(preparing.meter.lat) > 1), cell, 0)
        table = table.assign(
            freq_mhz=column(table, "freq_mhz", np.append(preparing.meter.matcher.freq_mhz, np.nan)[cell])
        )
    try:
        sums = reduce_batch(table, rejected, part["file"], preparing.settings.exposure)
    except InputError as error:
        record["exposure_error"] = f"{part['file']}: {error.cause}"
    else:
        _store(preparing, record, "exposure", f"{CACHE}/{part['key']}.exposure.arrow", sums)


def _store(
    preparing: Preparing, record: Record, what: str, name: str, table: pd.DataFrame, **source: str
) -> None:
    record[what] = f"processed/{name}"
    record["outputs"].append(record[what])
    write_table(preparing.folder / record[what], table, **source)

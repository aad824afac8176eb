"""`fieldfit read`: what a file holds, as we read it."""

import re
import sys
from collections import Counter
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fieldfit.cli.console import option, say
from fieldfit.config import validated
from fieldfit.errors import InputError, some_of
from fieldfit.output import to_csv

if TYPE_CHECKING:
    import pandas as pd

    from fieldfit.readers import Batch, ReadOptions

app = typer.Typer()
_REASONS_SHOWN = 20
_COLUMNS_SHOWN = 60
_VALUES = {
    "level_dbm": "received power of the whole signal, in dBm",
    "field_v_m": "field strength",
    "path_loss_db": "path loss as the file states it",
}
_OTHER_LEVELS = {
    "signal": "a phone's signal: RSRP if the cell table says LTE or NR, RSCP if UMTS, else the whole carrier",
    "uncalibrated": "dB on the receiver's own scale",
}
# Columns that are read for what they say about a row, and are not kept.
_ON_THE_WAY = {
    "mcc": "the network's country",
    "mnc": "the network within its country",
    "lac": "the area within which a GSM cell is numbered",
    "service_state": "searched for words such as 'no service'",
    "accuracy_m": "how far off the position may be",
    "hdop": "how far off the position may be, in steps of 5 m",
    "fix": "whether the position is good",
    "gateway": "the cell that heard the packet",
    "sender": "the cell that sent the packet",
    **dict.fromkeys(("hops", "hop_limit", "hop_start", "via_mqtt"), "whether the packet was relayed"),
}


@app.command(epilog="Example: fieldfit read raw/drive.csv --date-order dmy --column level_dbm=Pegel")
def read(
    file: Annotated[Path, typer.Argument(help="A measurement file, track, pattern or table.")],
    settings: Annotated[Path | None, option("A fieldfit.toml whose input table applies.")] = None,
    column: Annotated[
        list[str] | None, option("Which heading, or position from 1, holds a column.", metavar="NAME=HEADING")
    ] = None,
    cell_columns: Annotated[list[str] | None, option("Headings (or globs) that each name a cell.")] = None,
    unit: Annotated[str | None, option("The unit of readings that state none, such as V/m.")] = None,
    level_coding: Annotated[str | None, option("rxlev, rsrp, asu or unsigned, for positive levels.")] = None,
    distance_unit: Annotated[str | None, option("m or km, where a heading does not say.")] = None,
    freq_unit: Annotated[str | None, option("Hz, kHz, MHz or GHz, where a heading does not say.")] = None,
    date_order: Annotated[str | None, option("dmy or mdy, for dates such as 05/02/2026.")] = None,
    decimal: Annotated[str | None, option("The decimal mark, for numbers such as 1,234.")] = None,
    date: Annotated[str | None, option("The day, as 2026-05-22, of times that have no date.")] = None,
    time_zone: Annotated[str | None, option("The zone of times that state none.")] = None,
    encoding: Annotated[str | None, option("The code page of text that is not Unicode.")] = None,
    technology: Annotated[str | None, option("GSM, UMTS, LTE or NR, for rows that state none.")] = None,
    epsg: Annotated[int | None, option("The coordinate system of x and y columns.")] = None,
    default_height_m: Annotated[float | None, option("The height of cells that state none.")] = None,
    default_freq_mhz: Annotated[float | None, option("The frequency of cells that state none.")] = None,
    quantity: Annotated[
        str | None, option("carrier, rsrp, rscp or rxlev, where a heading does not say.")
    ] = None,
    network: Annotated[str | None, option("The one network to keep, as 262-01.")] = None,
    missing: Annotated[list[str] | None, option("A value that stands for no reading.")] = None,
) -> None:
    """Print a file's accepted readings as CSV, and say what was rejected and why."""
    flags = {
        "cell_columns": cell_columns,
        "unit": unit,
        "distance_unit": distance_unit,
        "freq_unit": freq_unit,
    }
    flags |= {"date_order": date_order, "decimal": decimal, "time_zone": time_zone, "encoding": encoding}
    flags |= {"level_coding": level_coding, "date": date, "technology": technology}
    given: dict[str, Any] = {**flags, "epsg": epsg, "missing": missing, "columns": _mapping(column or [])}
    given |= {"default_height_m": default_height_m, "default_freq_mhz": default_freq_mhz}
    given |= {"quantity": quantity, "network": network}
    _print_file(
        file,
        _options(file, settings, {name: value for name, value in given.items() if value not in (None, {})}),
    )


def _mapping(pairs: list[str]) -> dict[str, list[str | int]]:
    """A name given twice takes both headings."""
    columns: dict[str, list[str | int]] = {}
    for pair in pairs:
        name, equals, heading = pair.partition("=")
        if not equals:
            raise InputError(f"--column takes NAME=HEADING, such as level_dbm=Pegel, not '{pair}'")
        heading = heading.strip()
        columns.setdefault(name.strip(), []).append(
            int(heading) if re.fullmatch("[1-9][0-9]{0,4}", heading) else heading
        )
    return columns


def _options(file: Path, settings: Path | None, flags: dict[str, Any]) -> "ReadOptions":
    from fieldfit.project.settings import read_settings
    from fieldfit.readers import ReadOptions

    options = ReadOptions()
    if settings:
        raw = settings.resolve().parent / "raw"
        name = file.resolve().relative_to(raw) if file.resolve().is_relative_to(raw) else file
        options = read_settings(settings).input.for_file(name.as_posix())
    checked = validated(ReadOptions, flags)
    update = {name: getattr(checked, name) for name in flags}
    return options.model_copy(update=update | {"columns": options.columns | checked.columns})


def _print_file(file: Path, options: "ReadOptions") -> None:
    """Sheets and members can differ in their columns, so all are read before the headings are printed."""
    import pyarrow as pa

    from fieldfit.readers import read_batches

    reasons: Counter[str] = Counter()
    quantities: Counter[str] = Counter()
    first_line: dict[str, str] = {}
    notes: dict[str, None] = {}
    about: dict[str, None] = {}
    kept: list[tuple[str, bool, int]] = []
    columns: dict[str, dict[str, None]] = {}
    accepted = 0
    with SpooledTemporaryFile(max_size=2**27) as spool:
        for batch in read_batches(file, options):
            notes |= dict.fromkeys(batch.notes)
            about |= dict.fromkeys(_about_columns(batch))
            _count(batch, reasons, first_line)
            quantities += _quantities(batch)
            accepted += len(batch.table)
            columns.setdefault(batch.kind, {}).update(dict.fromkeys(batch.table.columns.drop("line")))
            kept.append(
                (batch.kind, bool(batch.metadata.get("utc")), spool.write(pa.serialize_pandas(batch.table)))
            )
            if batch.kind != "other":
                form = batch.format
        kind = (
            "readings" if "readings" in columns else next((kind for kind in columns if kind != "other"), None)
        )
        if kind is None:
            raise InputError(" ".join(notes), file)
        if accepted or reasons:
            headings = _in_order(kind, list(columns[kind]))
            sys.stdout.write(",".join(headings) + "\n")
            spool.seek(0)
            for own_kind, is_utc, size in kept:
                table = pa.deserialize_pandas(spool.read(size))
                if own_kind == kind:
                    sys.stdout.write(to_csv(_printable(table, headings, is_utc), header=False))
    for line in about:
        say(line)
    for what, count in quantities.most_common():
        say(f"quantity: {what} ({count:,} reading{'s' * (count > 1)})")
    if notes:
        say("assumed, or left out:")
    for note in notes:
        say(f"note: {note}")
    for other in columns.keys() - {kind, "other"}:
        say(f"note: It also holds {other}, counted below but not printed.")
    rejected = reasons.total()
    say(f"{kind} ({form}): {accepted + rejected:,} read, {accepted:,} accepted, {rejected:,} rejected")
    for reason, count in reasons.most_common(_REASONS_SHOWN):
        say(f"  {count:,} rejected, first at {first_line[reason]}: {reason}")
    if not accepted and not rejected:
        raise InputError("it has headings but no rows", file)


def _about_columns(batch: "Batch") -> list[str]:
    """What each heading was taken for, which were not used, and the warnings of the reader."""
    from fieldfit import schemas

    specs = (schemas.CELLS if batch.kind == "cells" else schemas.READINGS).columns
    words = _ON_THE_WAY | {name: spec.meaning for name, spec in specs.items()}
    used = [
        f"  '{own}' as {name}" + (f": {words[name]}" if name in words else "")
        for own, name in list(batch.metadata.get("columns", {}).items())[:_COLUMNS_SHOWN]
    ]
    of_part = f" of {batch.part}" if batch.part else ""
    unused = [f"'{heading}'" for heading in batch.metadata.get("unused_columns", ())]
    return [
        *(["\n".join([f"columns{of_part}:", *used])] if used else []),
        *([f"not used{of_part}: {some_of(unused, _COLUMNS_SHOWN)}"] if unused else []),
        *(f"warning: {warning}" for warning in batch.metadata.get("warnings", ())),
    ]


def _quantities(batch: "Batch") -> Counter[str]:
    """How many of the readings are of each quantity, in words."""
    from fieldfit.radio import LEVELS

    table, found = batch.table, Counter[str]()
    for name, what in _VALUES.items() if batch.kind == "readings" else ():
        rows = table.reindex(columns=[name, "technology", "quantity"]).dropna(subset=name)
        kinds = rows[["technology", "quantity"]].astype("str").fillna("").value_counts()
        for technology, quantity, count in kinds.reset_index().to_numpy():
            own = LEVELS[quantity].meaning if quantity in LEVELS else _OTHER_LEVELS.get(quantity, what)
            found[f"{technology and technology + ' '}{own if name == 'level_dbm' else what}"] += count
    return found


def _count(batch: "Batch", reasons: Counter[str], first_line: dict[str, str]) -> None:
    for reason, lines in batch.rejected.groupby("reason", sort=False).line:
        reasons[str(reason)] += len(lines)
        first_line.setdefault(
            str(reason), f"line {lines.min()}" + (f" of {batch.part}" if batch.part else "")
        )


def _in_order(kind: str, names: list[str]) -> list[str]:
    from fieldfit.readers.batch import PUBLIC
    from fieldfit.readers.formats.cells import COLUMNS

    if kind in ("pattern", "antenna-table"):
        return sorted(names, key=lambda name: (name not in ("angle_deg", "freq_mhz"), name))
    known = COLUMNS if kind == "cells" else PUBLIC
    return [name for name in known if name in names] + sorted(set(names) - set(known))


def _printable(table: "pd.DataFrame", headings: list[str], is_utc: bool) -> "pd.DataFrame":
    import numpy as np
    import pandas as pd

    table = table.reindex(columns=headings)
    if "time" in table and table.time.dtype.kind == "M":
        text = pd.Series(np.datetime_as_string(table.time.to_numpy("M8[us]")), table.index, "str")
        table["time"] = (text.str.replace(r"(\.000)?000$", "", regex=True) + "Z" * is_utc).mask(
            table.time.isna()
        )
    return table.astype({name: "str" for name, kind in table.dtypes.items() if kind == "category"})

"""The files that describe equipment, each read whole: cells, patterns and measuring antennas."""

from collections.abc import Iterable
from contextlib import nullcontext, suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path, PurePath

import pandas as pd

from fieldfit.antenna import Pattern
from fieldfit.errors import InputError, some_of
from fieldfit.readers.files.containers import file_source, parts
from fieldfit.readers.formats.cell_offsets import OFFSETS, moved
from fieldfit.readers.formats.cells import COLUMNS, INACTIVE, TEXT, read_sites
from fieldfit.readers.job import Job
from fieldfit.readers.options import ReadOptions
from fieldfit.readers.registry import format_of, read_kind
from fieldfit.receiver import ReceiveChain

_FAILURES_SHOWN = 50


def read_cells(
    path: str | PathLike[str], options: ReadOptions | None = None, known: pd.DataFrame | None = None
) -> pd.DataFrame:
    """The cell table, with every column whether given or not. One InputError lists all that is wrong with it.

    The assumptions made in reading it are in `attrs["notes"]`, doubts in `attrs["warnings"]`, the ids of
    cells that are not active in `attrs["inactive"]`, and headings that were not read in `attrs["unused"]`. Cells
    without a position take their site's from another sheet of the workbook, or member of the archive. Where some
    of them stand beside their site, the columns `dx_m` and `dy_m` say how far, for `with_sites`.

    A cell that is among the `known` ones need not repeat its `height_m` and `freq_mhz`.
    """
    batches = read_kind(path, "cells", options, known)
    failures = [
        f"line {line}{f' of {batch.part}' if batch.part else ''}: {reason} ({text[:80]})"
        for batch in batches
        for line, reason, text in batch.rejected[["line", "reason", "text"]].to_numpy()
        if INACTIVE not in reason
    ]
    cells = pd.concat(
        [batch.table.astype(dict.fromkeys(TEXT, "str")) for batch in batches], ignore_index=True
    )
    failures += [f"cell '{name}' is listed twice" for name in cells.cell_id[cells.cell_id.duplicated()]]
    if failures:
        more = [f"and {len(failures) - _FAILURES_SHOWN} more"] if len(failures) > _FAILURES_SHOWN else []
        raise InputError(
            "\n  ".join(["the cell table has faults:", *failures[:_FAILURES_SHOWN], *more]), path
        )
    inactive = tuple(name for batch in batches for name in batch.metadata.get("inactive", ()))
    if cells.empty and (known is None or not inactive):
        has_rows = any(len(batch.rejected) for batch in batches)
        raise InputError(f"the cell table has no {'active cell' if has_rows else 'rows'}", path)
    cells = cells[[*COLUMNS, "line", *(name for name in OFFSETS if name in cells)]]
    cells.attrs["inactive"] = inactive
    cells.attrs["unused"] = tuple(
        name for batch in batches for name in batch.metadata.get("unused_columns", ())
    )
    cells.attrs["notes"] = tuple(note for batch in batches for note in batch.notes)
    cells.attrs["warnings"] = tuple(text for batch in batches for text in batch.metadata.get("warnings", ()))
    return with_sites(cells, [(path, options or ReadOptions())]) if batches[0].part else cells


def with_sites(cells: pd.DataFrame, files: Iterable[tuple[str | PathLike[str], ReadOptions]]) -> pd.DataFrame:
    """The cells, with the positions that they lack taken by `site_id` from tables of sites or of named points."""
    for path, options in files:
        lacking = cells["lat"].isna() & cells["site_id"].notna()
        for source in parts(file_source(path, options), options) if lacking.any() else ():
            job = Job(source, options)
            kind, draft = format_of(job)[1], None
            # A table of points that cannot give positions is no fault: it is there for the readings.
            with suppress(InputError) if kind == "points" else nullcontext():
                draft = read_sites(job) if kind in ("sites", "points") else None
            if draft is None:
                continue
            sites = pd.DataFrame(draft.split()[0]).astype({"site_id": "str"}).dropna()
            sites = sites[sites["site_id"].isin(cells["site_id"][lacking])].drop_duplicates(
                ["site_id", "lat", "lon"]
            )
            if len(twice := sites[sites["site_id"].duplicated()]):
                cause = f"{some_of(twice['site_id'])}: listed twice, with different positions"
                raise job.error(cause, int(twice["line"].iloc[0]))
            cells, known = cells.copy(), sites.set_index("site_id")
            lat, lon = (cells["site_id"].map(known[name]).astype(float) for name in ("lat", "lon"))
            east_m, north_m = cells.reindex(columns=list(OFFSETS)).to_numpy(float).T
            for name, values in zip(("lat", "lon"), moved(lat, lon, east_m, north_m), strict=True):
                cells[name] = cells[name].where(cells[name].notna(), values)
    return cells


def read_pattern(path: str | PathLike[str], options: ReadOptions | None = None) -> Pattern:
    """The antenna pattern in an MSI file, with its gain in dBi."""
    batch, *others = read_kind(path, "pattern", options)
    if others:
        raise InputError("it holds several patterns; unpack it", path)
    cuts = (tuple(batch.table[name].tolist()) for name in ("horizontal_db", "vertical_db"))
    name = batch.metadata.get("NAME") or PurePath(path).stem
    gain_dbi, freq_mhz = batch.metadata["gain_dbi"], batch.metadata["freq_mhz"]
    return Pattern(name, next(cuts), next(cuts), gain_dbi, freq_mhz, batch.notes)


def read_antenna_table(path: str | PathLike[str], options: ReadOptions | None = None) -> ReceiveChain:
    """The antenna in a table of `freq_mhz` and `gain_dbi` or `antenna_factor_db_m`, with its cable."""
    first, *others = read_kind(path, "antenna-table", options)
    if others:
        raise InputError("it holds several antenna tables; choose one with the setting sheets", path)
    for line, reason, text in first.rejected[["line", "reason", "text"]].to_numpy():
        raise InputError(f"{reason} ({text})", path, line)
    if first.table.empty:
        raise InputError("the antenna table has no rows", path)
    rows = first.table.drop_duplicates("freq_mhz").sort_values("freq_mhz")
    cable_loss_db = (options.cable_loss_db if options else None) or 0.0
    return ReceiveChain(tuple(rows.gain_dbi.tolist()), tuple(rows.freq_mhz.tolist()), cable_loss_db)


def receive_chain(options: ReadOptions, folder: str | PathLike[str]) -> ReceiveChain | None:
    """The antenna and cable that the options state, or None. A table lies in `folder` or its raw/."""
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

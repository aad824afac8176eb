"""What there is to say about the points: why there can be none, what is in doubt, and what was assumed."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from fieldfit.errors import InputError, some_of
from fieldfit.notices import Notice, note, warning
from fieldfit.points.account import PointAccount, Tally
from fieldfit.points.cell_table import CellTable
from fieldfit.points.paths import DEFAULT_BEAMWIDTH_DEG, LOWEST_MAST_M, PLAUSIBLE_M
from fieldfit.points.set_aside import REASONS, ROUTINE, Why
from fieldfit.points.settings import PrepareSettings
from fieldfit.propagation.free_space import friis_db

_STRAY_READINGS = 2
# So few readings were taken by hand, and whoever took them expects to see each one.
_HAND_TAKEN = 300
_WORTH_A_WARNING = 0.05
_BIASED_TRACES = ("MAX", "MAX_AVG", "PEAK", "MIN", "MIN_AVG")


def require_plausible_cells(
    cells: pd.DataFrame, tallies: Sequence[Tally], points: pd.DataFrame | None, folder: Path
) -> None:
    """Stop for a cell that is far from all its readings: its position is wrong, and so would its model be."""
    far = sum((np.array(own.far) for own in tallies if own.far), np.zeros(len(cells), int))
    used = cells["cell_id"].isin([] if points is None else points["cell_id"].unique())
    lost = cells[(far > (0 if points is None else _STRAY_READINGS)) & ~used]
    if lost.empty:
        return
    named = some_of((f"{c.cell_id} (line {c.line}: {c.lat:.6g}, {c.lon:.6g})" for c in lost.itertuples()), 20)
    swapped = 2 * sum(own.swapped for own in tallies) > far.sum()
    remedy = (
        "Latitude and longitude are swapped, in the cell table or in the readings"
        if swapped
        else "Check their latitude and longitude; if the distances are real, set max_distance_m under [filters]"
    )
    cause = f"these cells lie over {PLAUSIBLE_M / 1000:.0f} km from their readings: {named}. {remedy}"
    raise InputError(cause, folder / lost["file"].iloc[0])


def about_points(
    account: PointAccount,
    table: CellTable,
    tallies: Sequence[Tally],
    points: pd.DataFrame,
    settings: PrepareSettings,
) -> Iterator[Notice]:
    cells = table.cells[table.cells["cell_id"].isin(points["cell_id"].unique())]
    yield from _lost_readings(tallies, account)
    yield from _merged_readings(points, account)
    yield from _power_warnings(cells, points)
    yield from _doubts(cells, tallies, account)
    yield from (note("cell-table", said) for said in table.notes)
    yield from _assumptions(settings, cells, tallies, account)


def _files(tallies: Iterable[Tally]) -> str:
    return some_of(dict.fromkeys(file for own in tallies for file in own.files), 4)


def _traces(tallies: Sequence[Tally]) -> list[str]:
    return sorted({trace for own in tallies for trace in own.traces})


def _lost_readings(tallies: Sequence[Tally], account: PointAccount) -> Iterator[Notice]:
    """Filters are asked for, so they are reported only when they take much; the rest always are."""
    counts = [pair for own in tallies for pair in zip(own.files, own.why, strict=True)]
    total = account.used + sum(n for r, n in account.set_aside.items() if r not in map(REASONS.get, ROUTINE))
    tolerated = 0 if total <= _HAND_TAKEN else _WORTH_A_WARNING * total
    for why, reason in REASONS.items():
        count = account.set_aside.get(reason, 0)
        if why not in ROUTINE and count > (tolerated if why >= Why.TOO_NEAR else 0):
            files = some_of(dict.fromkeys(file for file, own in counts if own[why]), 3)
            ids = f" ({some_of(account.unknown_ids)})" if why == Why.UNKNOWN_ID else ""
            yield warning(
                "set-aside", f"{count:,} reading{'s' * (count > 1)} of {files} set aside, {reason}{ids}."
            )
    using = {file for file, own in counts if own[Why.USED]}
    silent = [file for file, own in counts if file not in using and sum(own) == sum(own[w] for w in ROUTINE)]
    if silent:
        names = some_of(dict.fromkeys(silent), 4)
        yield warning(
            "unused-file", f"Nothing in {names} is used: it resolves no cell's channel, or lacks the trace."
        )


def _merged_readings(points: pd.DataFrame, account: PointAccount) -> Iterator[Notice]:
    readings, merged = points["count"].sum(), points[points["count"] > 1]
    if readings <= _HAND_TAKEN and len(merged):
        starts = some_of((f"{file} line {line}" for file, line in merged[["file", "line"]].to_numpy()), 3)
        yield warning(
            "merged-readings",
            f"The {readings} readings make {len(points)} points, because those taken within one {account.square_m:g} m "
            f"square, or one after another at one distance, are averaged (from {starts}).",
            "To keep each, set square_m = 0 under [prepare].",
        )


def _power_warnings(cells: pd.DataFrame, points: pd.DataFrame) -> Iterator[Notice]:
    assumed = points[points["assumed_power"]].groupby("cell_id")["reference_dbm"].first()
    if len(assumed):
        guess = f"{assumed.min():.1f}" + (f" to {assumed.max():.1f}" if np.ptp(assumed) > 0.05 else "")
        who = "every cell" if len(assumed) == len(cells) else some_of(assumed.index)
        per_element = points.loc[points["assumed_power"], "quantity"].eq("rsrp").any()
        remedy = "rs_power_dbm with gain_dbi, or eirp_dbm with bandwidth_mhz" if per_element else "eirp_dbm"
        yield warning(
            "unknown-power",
            f"The radiated power is unknown for {who}. {guess} dBm is assumed and k absorbs the difference, so "
            "predicted levels hold but losses are relative.",
            f"Give {remedy} in the cell table.",
        )
    freq_mhz = points["cell_id"].map(cells.set_index("cell_id")["freq_mhz"])
    excess = (points["path_loss_db"] - friis_db(freq_mhz, points["distance_m"]))[~points["assumed_power"]]
    below = excess.groupby(points["cell_id"]).median() < -3
    if below.any():
        yield warning(
            "below-free-space",
            f"{some_of(below.index[below])}: most readings beat free space.",
            "Check position, power and units.",
        )
    nearest = points.groupby("cell_id")["distance_m"].min()
    remote = nearest > max(5000, 5 * points.groupby("cell_id")["distance_m"].median().median())
    if remote.any():
        yield warning(
            "remote-cell",
            f"{some_of(nearest.index[remote])}: every reading is unusually far from the cell.",
            "Check its position.",
        )


def _doubts(cells: pd.DataFrame, tallies: Sequence[Tally], account: PointAccount) -> Iterator[Notice]:
    no_width = cells["bandwidth_mhz"].isna() & ~cells["technology"].isin(["GSM", "UMTS"])
    if no_width.any() and any(own.spectra for own in tallies):
        names = some_of(cells["cell_id"][no_width])
        yield warning(
            "bandwidth",
            f"Spectra are integrated over 200 kHz for {names}.",
            "For a wider carrier, give bandwidth_mhz.",
        )
    disagreeing = sum(own.disagreeing for own in tallies)
    if disagreeing > _WORTH_A_WARNING * account.used:
        yield warning(
            "distances",
            f"{disagreeing:,} stated distances differ by over 20 % from their coordinates. The stated ones are used.",
        )
    if biased := [trace for trace in _traces(tallies) if trace in _BIASED_TRACES]:
        yield warning(
            "trace",
            f"The trace {some_of(biased)} is used, which holds extremes and so biases k.",
            "An AVG trace is better.",
        )
    if files := _files(own for own in tallies if own.antenna == "lacking"):
        yield warning(
            "antenna",
            f"No receiving antenna is given for {files}, so 0 dBi is assumed.",
            "Set antenna_gain_dbi or antenna_table.",
        )
    if files := _files(own for own in tallies if own.one_axis):
        yield warning(
            "one-axis",
            f"Readings in {files} are of one axis of the probe, so the loss is too high.",
            "Use the isotropic result.",
        )
    if files := _files(own for own in tallies if own.no_rbw):
        yield warning(
            "bandwidth",
            f"No resolution bandwidth is stated in {files}, so bins are taken not to overlap; set rbw_mhz.",
        )


def _assumptions(
    settings: PrepareSettings, cells: pd.DataFrame, tallies: Sequence[Tally], account: PointAccount
) -> Iterator[Notice]:
    if traces := _traces(tallies):
        yield note("trace", f"Trace used: {some_of(traces)}.")
    if files := _files(own for own in tallies if own.antenna == "isotropic"):
        yield note("antenna", f"Levels in {files} are taken as those at a 0 dBi antenna.")
    if account.square_m > (settings.square_m or 20):
        limit = (
            f"({settings.max_points:,})"
            if settings.max_points
            else "for so few cells; set it higher to keep more"
        )
        yield note(
            "squares", f"Squares were enlarged to {account.square_m:g} m to keep within max_points {limit}."
        )
    stated_pattern = cells["h_beamwidth_deg"].notna() | cells["pattern"].notna()
    both_powers = cells["eirp_dbm"].notna() & cells["rs_power_dbm"].notna()
    for which, assumption in (
        (cells["azimuth_deg"].isna(), "No azimuth, so the antenna is taken as omnidirectional"),
        (
            cells["azimuth_deg"].notna() & ~stated_pattern,
            f"No beamwidth, so {DEFAULT_BEAMWIDTH_DEG:g}° is assumed",
        ),
        (
            cells["height_m"] < LOWEST_MAST_M,
            f"Height taken as {LOWEST_MAST_M:g} m, the least that the formulas bear",
        ),
        (
            both_powers,
            "Levels headed RSRP or RSCP are compared with rs_power_dbm, and any other with eirp_dbm",
        ),
    ):
        if which.any():
            yield note(
                "cell-table",
                f"{assumption}: {'all cells' if which.all() else some_of(cells['cell_id'][which])}.",
            )

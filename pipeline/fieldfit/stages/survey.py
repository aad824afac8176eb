"""Exposure from loose files, outside a project: readings, and the tables and tracks that go with them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from fieldfit import readers, units
from fieldfit.errors import InputError
from fieldfit.exposure.assessment import Assessment, assess
from fieldfit.exposure.places import column
from fieldfit.exposure.settings import ExposureSettings
from fieldfit.readers import ReadOptions
from fieldfit.readers.positions import join_points, join_track
from fieldfit.receiver import ReceiveChain
from fieldfit.stages.exposure import reduce_batch
from fieldfit.stages.exposure_limits import load_limits

File = str | PathLike[str]


@dataclass(frozen=True)
class FileCount:
    name: str
    format: str
    accepted: int
    rejected: int


@dataclass(frozen=True)
class SurveySums:
    reduced: pd.DataFrame
    files: tuple[FileCount, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class _Companions:
    """What the files that are not readings add to those that are."""

    points: pd.DataFrame | None
    track: pd.DataFrame | None
    chain: ReceiveChain | None


def assess_files(
    files: Iterable[File],
    settings: ExposureSettings | None = None,
    options: ReadOptions | None = None,
    folder: File = ".",
) -> Assessment:
    """Judge the readings in some files or folders. Tables named in the settings are relative to `folder`."""
    settings = settings or ExposureSettings()
    limits = load_limits(settings, folder)
    return assess(
        reduce_files(files, settings, options or ReadOptions(), Path(folder)).reduced, settings, limits
    )


def reduce_files(
    files: Iterable[File], settings: ExposureSettings, options: ReadOptions, folder: Path
) -> SurveySums:
    """A file that cannot be read is an error, since a verdict without it could be wrong."""
    named = {path: options.for_file(path.as_posix()) for path in expanded(files)}
    kinds = {path: readers.identify(path, own) for path, own in named.items() if not own.ignore}
    companions = _companions(kinds, named)
    sums, counts, warnings = [], [], []
    for path, kind in kinds.items():
        if kind in ("cells", "pattern", "other"):
            warnings.append(f"{path}: holds no readings of field strength, and is left out.")
        elif kind == "readings":
            chain = readers.receive_chain(named[path], folder) if _has_antenna(named[path]) else None
            chain = chain or _with_cable(companions.chain, named[path])
            for batch in _readings(path, named[path]):
                table = _with_field(_placed(batch.table, companions, path, named[path]), chain, path)
                rejected = _with_ids(batch.rejected, companions, path)
                warnings += [f"{path.name}: {note}" for note in batch.notes]
                counts.append(FileCount(path.name, batch.format, len(table), len(rejected)))
                if "field_v_m" in table or table.empty:
                    sums.append(reduce_batch(table, rejected, path.as_posix(), settings))
                else:
                    warnings.append(f"{path}: holds no readings of field strength, and is left out.")
    if not sums:
        raise InputError("no readings of field strength", ", ".join(path.name for path in list(named)[:5]))
    totals = pd.DataFrame(counts).groupby(["name", "format"], sort=False, as_index=False).sum()
    files_read = tuple(FileCount(*row) for row in totals.itertuples(index=False))
    return SurveySums(pd.concat(sums, ignore_index=True), files_read, tuple(dict.fromkeys(warnings)))


def expanded(files: Iterable[File]) -> list[Path]:
    """The files, and those in the folders, each once."""
    paths: dict[Path, Path] = {}
    for given in map(Path, files):
        if not given.exists():
            raise InputError("no such file", given)
        inside = sorted(p for p in given.rglob("*") if p.is_file() and not p.name.startswith((".", "~$")))
        for path in inside if given.is_dir() else [given]:
            paths.setdefault(path.resolve(), path)
    return list(paths.values())


def _readings(path: Path, options: ReadOptions) -> Iterator[readers.Batch]:
    return (batch for batch in readers.read_batches(path, options) if batch.kind == "readings")


def _companions(kinds: dict[Path, readers.Kind], options: dict[Path, ReadOptions]) -> _Companions:
    tables: dict[str, list[pd.DataFrame]] = {"points": [], "track": []}
    for path, kind in kinds.items():
        # A workbook or an archive may carry its own points table beside the readings.
        if kind in tables or (
            kind == "readings" and path.suffix.lower() in (".xlsx", ".xls", ".ods", ".zip")
        ):
            for batch in readers.read_batches(path, options[path]):
                tables.get(batch.kind, []).append(batch.table)
    antennas = [path for path, kind in kinds.items() if kind == "antenna-table"]
    if len(antennas) > 1:
        raise InputError(f"{antennas[0].name} and {antennas[1].name} are both antenna tables; give one")
    points, track = (pd.concat(found, ignore_index=True) if found else None for found in tables.values())
    chain = readers.read_antenna_table(antennas[0], options[antennas[0]]) if antennas else None
    return _Companions(points, track, chain)


def _has_antenna(options: ReadOptions) -> bool:
    return options.antenna_gain_dbi is not None or options.antenna_table is not None


def _with_cable(chain: ReceiveChain | None, options: ReadOptions) -> ReceiveChain | None:
    if chain is None or options.cable_loss_db is None:
        return chain
    return ReceiveChain(chain.gain_dbi, chain.freq_mhz, options.cable_loss_db)


def _placed(table: pd.DataFrame, companions: _Companions, path: Path, options: ReadOptions) -> pd.DataFrame:
    if companions.points is not None:
        table = join_points(table, companions.points, path.as_posix())
    return table if companions.track is None else join_track(table, companions.track, options)


def _with_ids(rejected: pd.DataFrame, companions: _Companions, path: Path) -> pd.DataFrame:
    """A file that is overdriven throughout must still taint the point that the points table gives it."""
    if companions.points is None or rejected.empty:
        return rejected
    return join_points(rejected, companions.points, path.as_posix()).filter(rejected.columns)


def _with_field(table: pd.DataFrame, chain: ReceiveChain | None, path: Path) -> pd.DataFrame:
    """Field strength for the readings that are power at the instrument's input."""
    field, level_dbm = column(table, "field_v_m"), column(table, "level_dbm")
    wanted = np.isnan(field) & np.isfinite(level_dbm)
    if not wanted.any():
        return table
    if chain is None:
        cause = "levels in dBm need the receiving antenna: give --antenna-gain-dbi or --antenna-table"
        raise InputError(cause, path)
    centre_mhz = (column(table, "fmin_mhz") + column(table, "fmax_mhz")) / 2
    freq_mhz = np.where(np.isnan(stated := column(table, "freq_mhz")), centre_mhz, stated)
    converted = units.power_to_field_dbuv_m(chain.isotropic_dbm(level_dbm, freq_mhz), freq_mhz)
    return table.assign(field_v_m=np.where(wanted, units.unit_named("V/m").from_db(converted), field))

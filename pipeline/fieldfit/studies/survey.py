"""Exposure from loose files, outside a project: readings, and the tables and tracks that go with them."""

from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import pandas as pd

from fieldfit import readers
from fieldfit.errors import InputError
from fieldfit.exposure.measured.assessment import Assessment, assess
from fieldfit.exposure.measured.sums import left_out
from fieldfit.exposure.settings import ExposureSettings
from fieldfit.notices import Notice, warned
from fieldfit.readers import ReadOptions
from fieldfit.readers.companions import Companions, lacking_field, with_field
from fieldfit.readers.registry import calibrated
from fieldfit.receiver import ReceiveChain
from fieldfit.studies.exposure import is_no_survey, reduce_batch
from fieldfit.studies.exposure_limits import load_limits
from fieldfit.studies.exposure_workbook import with_workbook

File = str | PathLike[str]
_UNREAD = "it could not be read; name its columns, or leave it out with the setting sheets"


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
    warnings: tuple[Notice, ...]


def assess_files(
    files: Iterable[File],
    settings: ExposureSettings | None = None,
    options: ReadOptions | None = None,
    folder: File = ".",
) -> Assessment:
    """Judge the readings in some files, as `assess_readings` does those in a table.

    Parameters
    ----------
    files : files or folders of readings, with any points table, track and antenna table
    settings : the limits, uncertainty and full-load figures; ICNIRP 1998 for the public if None
    options : how to read the files, and the receiving antenna
    folder : where the paths of tables named in the settings start from

    Returns
    -------
    Assessment : each point's exposure ratio (of power; 1 is the limit) and verdict
    """
    paths = expanded(files)
    settings = with_workbook(settings or ExposureSettings(), paths)
    limits = load_limits(settings, folder)
    sums = reduce_files(paths, settings, options or ReadOptions(), Path(folder))
    return assess(sums.reduced, settings, limits)


def reduce_files(
    files: Iterable[File], settings: ExposureSettings, options: ReadOptions, folder: Path
) -> SurveySums:
    """A file that cannot be read is an error, since a verdict without it could be wrong."""
    others = [settings.limit_table, settings.job.plan, *(point.photo for point in settings.points)]
    taken = {(folder / name).resolve() for name in others if name}
    named = {p: options.for_file(p.as_posix()) for p in expanded(files) if p.resolve() not in taken}
    kinds = {path: readers.identify(path, own) for path, own in named.items() if not own.ignore}
    companions = companions_among(kinds, named)
    sums, counts, warnings = [], [], []
    for path, kind in kinds.items():
        if kind in ("cells", "pattern", "other"):
            warnings.append(f"{path}: holds no readings of field strength, and is left out.")
        elif kind == "readings":
            chain = companions.chain(named[path], folder)
            for batch in calibrated(readers.read_batches(path, named[path]), path):
                if batch.kind == "other":
                    warnings += [f"{path.name}: {note}" for note in batch.notes]
                    if batch.metadata.get("unreadable"):
                        sums.append(left_out({f"{batch.part} in {path.name}": _UNREAD}))
                if batch.kind != "readings":
                    continue
                table = companions.placed(batch.table, path.as_posix(), named[path])
                if chain is None and is_no_survey(table, batch.format):
                    warnings.append(f"{path.name}: this is no survey. Its antenna is taken as 0 dBi.")
                    table = with_field(table, ReceiveChain())
                else:
                    table = _in_field_strength(table, chain, path)
                rejected = companions.identified(batch.rejected, path.as_posix())
                warnings += [f"{path.name}: {note}" for note in batch.notes]
                warnings += [
                    f"{path.name}, line {line}: rejected: {reason}"
                    for line, reason in rejected.drop_duplicates("reason")[["line", "reason"]].to_numpy()[:3]
                ]
                counts.append(FileCount(path.name, batch.format, len(table), len(rejected)))
                if "field_v_m" in table or table.empty:
                    sums.append(reduce_batch(table, rejected, path.as_posix(), settings, batch.format))
                else:
                    warnings.append(f"{path}: holds no readings of field strength, and is left out.")
    if not sums:
        raise InputError("no readings of field strength", ", ".join(path.name for path in list(named)[:5]))
    totals = pd.DataFrame(counts).groupby(["name", "format"], sort=False, as_index=False).sum()
    files_read = tuple(FileCount(*row) for row in totals.itertuples(index=False))
    return SurveySums(pd.concat(sums, ignore_index=True), files_read, warned("file", dict.fromkeys(warnings)))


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


def companions_among(kinds: dict[Path, readers.Kind], options: dict[Path, ReadOptions]) -> Companions:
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
    return Companions(points, track, chain)


def _in_field_strength(table: pd.DataFrame, chain: ReceiveChain | None, path: Path) -> pd.DataFrame:
    if chain is None and lacking_field(table).any():
        cause = "levels in dBm need the receiving antenna: give --antenna-gain-dbi or --antenna-table"
        raise InputError(cause, path)
    return with_field(table, chain) if chain else table

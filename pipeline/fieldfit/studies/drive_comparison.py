"""Two drives, from their files to what changed between them."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from fieldfit.drives import comparison
from fieldfit.drives.comparison import DriveComparison
from fieldfit.drives.pairs import SQUARE_M, paired
from fieldfit.drives.points import survey_points
from fieldfit.drives.squares import LOST, as_lost, sum_squares
from fieldfit.errors import InputError
from fieldfit.notices import Notice, of_severity, warning
from fieldfit.output import all_or_none, to_json, write_text
from fieldfit.project.settings import Settings, load_settings
from fieldfit.studies.reading import read
from fieldfit.studies.survey import File


def compare_drives(
    before: File, after: File, folder: File | None = None, settings: Settings | None = None
) -> DriveComparison:
    """Compare two drives over the ground that they share: as a whole, cell by cell and stretch by stretch.

    Parameters
    ----------
    before, after : each a file of readings, a folder of them, or a project, whose own settings then read it
    folder : where to write the page, the map and the workbook; nothing is written if None
    settings : for how to read loose files, and for the thresholds; by default the later project's, if it is one

    Returns
    -------
    DriveComparison : the changes in dB, after less before, with their 95 % intervals
    """
    drives = [_Drive.of(Path(place), settings) for place in (before, after)]
    own = (settings or drives[1].settings).survey.model_copy(update={"square_m": SQUARE_M})
    batches = (rows.assign(drive=number) for number, drive in enumerate(drives) for rows in drive.batches)
    log = sum_squares(batches, own)
    with_levels = set(log.signals["drive"][log.signals["quantity"] != LOST]) if log else set()
    for number, drive in enumerate(drives):
        if number not in with_levels:
            is_field = any(rows.filter(like="field_").count().any() for rows in drive.batches)
            remedy = "; a field strength needs the columns cell_id and freq_mhz" * is_field
            raise InputError(f"it holds no level of a cell at a position{remedy}", drive.place)
    assert log
    told = [notice for drive in drives for notice in drive.warnings]
    told += [
        warning("set-aside", f"{count:,} readings are not compared: {why}.")
        for why, count in log.left_out.items()
    ]
    try:
        pairs = paired(survey_points(log))
        result = comparison.compare(pairs, log.square_m, own, told)
    except InputError as error:
        raise InputError(error.cause, f"{before} and {after}") from None
    if folder is not None:
        from fieldfit.report.drives.comparison import write_comparison

        with all_or_none(Path(folder)) as staging:
            write_comparison(
                result,
                pairs,
                [drive.place.resolve().name for drive in drives],
                drives[1].settings.map,
                staging,
            )
            write_text(staging / "comparison.json", to_json(result))
    return result


@dataclass(frozen=True)
class _Drive:
    place: Path
    settings: Settings
    batches: list[pd.DataFrame]
    warnings: tuple[Notice, ...]

    @classmethod
    def of(cls, place: Path, given: Settings | None) -> "_Drive":
        is_project = (place / "raw").is_dir()
        settings = load_settings(place) if is_project else given or Settings()
        with warnings.catch_warnings(action="ignore"):
            readings = read(
                place / "raw" if is_project else place, **settings.input.model_dump(exclude_defaults=True)
            )
        if "height_m" in readings:
            raise InputError("it holds a cell table, and no readings", place)
        return cls(
            place, settings, list(_by_file(readings)), of_severity("warning", readings.attrs["notices"])
        )


def _by_file(readings: pd.DataFrame) -> Iterator[pd.DataFrame]:
    lost = readings.attrs.get("no_service", ())
    readings = readings.copy(deep=False)
    readings.attrs = {}
    yield from (rows for _, rows in readings.groupby(["file", "part"], dropna=False, sort=False))
    if lost:
        yield as_lost(pd.DataFrame(list(lost), columns=["lat", "lon"]).assign(line=0))

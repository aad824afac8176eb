"""The way from a path to validated batches."""

import re
from collections.abc import Iterable, Iterator
from os import PathLike

import numpy as np
import pandas as pd

from fieldfit import schemas
from fieldfit.errors import InputError
from fieldfit.readers.batch import Batch, Columns, Draft, each_label, no_rows, rejections
from fieldfit.readers.catalogue import FORMATS, Format, Role
from fieldfit.readers.checks.identities import several_networks
from fieldfit.readers.checks.reception import check_fix
from fieldfit.readers.checks.rows import check_reception, complete_readings
from fieldfit.readers.checks.screening import screened
from fieldfit.readers.files import points, records
from fieldfit.readers.files.containers import file_source, parts
from fieldfit.readers.files.source import CannotOpenError, Source
from fieldfit.readers.files.workbooks import ERROR_VALUE
from fieldfit.readers.formats import nmea_table, other, plain
from fieldfit.readers.job import Job, NeedsSettingError, NoReadingsError, with_remedies
from fieldfit.readers.options import Kind, ReadOptions

# These formats follow the settings kind and columns themselves, and these follow columns.
_GENERAL = ("cell-table", "table")
_TAKE_COLUMNS = ("nmea-table", "g-nettrack", "network-survey", "cellmapper", "wigle", "sdr-sweep")
_OWN_JSON = ("sigcap", "aaronia-rtsa")
# The readers of cells and antenna tables apply their own.
_SCHEMAS = {"readings": schemas.READINGS, "track": schemas.TRACK, "points": schemas.POINTS_TABLE}
_DEFAULTS = ReadOptions()


def is_from(role: Role, format_name: str) -> bool:
    """Whether the format that a batch names is that of an "analyser", an "exposure meter" or a "phone"."""
    return any(form.name == format_name and role in form.roles for form in FORMATS)


def calibrated(batches: Iterable[Batch], path: str | PathLike[str]) -> Iterator[Batch]:
    """The batches, for those who need true levels: an uncalibrated receiver's raise InputError."""
    for batch in batches:
        if batch.metadata.get("uncalibrated"):
            raise InputError(
                "its levels are uncalibrated, and give no loss or exposure; measure a known signal, and give "
                "the dB that turn them into dBm as the setting level_offset_db",
                path,
            )
        yield batch


def identify(
    path: str | PathLike[str], options: ReadOptions | None = None, cell_ids: frozenset[str] = frozenset()
) -> Kind:
    """What a file holds, from its first lines. One that cannot be read is "readings": reading it says why."""
    options = options or _DEFAULTS
    try:
        kinds = {
            _kind(Job(source, options, cell_ids)) for source in parts(file_source(path, options), options)
        }
    except InputError:
        return "readings"
    known: set[Kind] = {kind for kind in kinds if kind not in (None, "other")}
    return known.pop() if len(known) == 1 else "other" if kinds == {"other"} else "readings"


def read_batches(
    path: str | PathLike[str], options: ReadOptions | None = None, cell_ids: frozenset[str] = frozenset()
) -> Iterator[Batch]:
    """Read any supported file, in batches of bounded size; each part of it gives at least one.

    Columns headed by one of `cell_ids` hold that cell's readings. An unreadable file raises InputError.
    In an archive, such a file gives a batch of kind "other" with one rejected row, and the rest are read.
    """
    options = options or _DEFAULTS
    skipped: list[tuple[InputError, Batch]] = []
    any_read = False
    for job in _jobs(file_source(path, options), options, cell_ids):
        started = False
        try:
            for batch in _batches(job):
                started = any_read = True
                yield batch
        except InputError as error:
            no_table = isinstance(error, NoReadingsError)
            if isinstance(error, CannotOpenError):
                raise
            if started or not job.source.part or (job.source.is_sheet and not no_table):
                raise
            skipped.append((error, _skipped(job.source, error)))
    if not any_read:
        errors = [error for error, _ in skipped] or [InputError("the archive or workbook is empty", path)]
        raise max(errors, key=lambda error: error.line is not None)
    yield from (batch for _, batch in skipped)


def read_kind(
    path: str | PathLike[str],
    kind: Kind,
    options: ReadOptions | None,
    known_cells: pd.DataFrame | None = None,
) -> list[Batch]:
    """The parts of a small file that are of one kind. A lone table can always be tried as cells."""
    options = (options or _DEFAULTS).model_copy(update={"kind": None})
    found: list[Batch] = []
    for source in parts(file_source(path, options), options):
        source.must_be_small()
        job = Job(source, options, known_cells=known_cells)
        if kind == "cells" and not source.part:
            job.options = options.model_copy(update={"kind": kind})
        if _kind(job) == kind:
            found += _batches(job)
    for cause in filter(None, (batch.metadata.get("incomplete") for batch in found)):
        raise InputError(cause, path)
    if not found:
        wanted = {
            "cells": "cell table with the columns cell_id, height_m and freq_mhz",
            "antenna-table": "table with the columns freq_mhz and gain_dbi or antenna_factor_db_m",
        }
        raise InputError(f"it holds no {wanted.get(kind, kind)}", path)
    return found


def _jobs(source: Source, options: ReadOptions, cell_ids: frozenset[str]) -> Iterator[Job]:
    """A job for each part. Where a workbook has several sheets of readings, their names are the routes."""
    sheets: list[Job] = []
    for part in parts(source, options):
        if sheets and not (part.is_sheet and _book(part) == _book(sheets[0].source)):
            yield from _as_routes(sheets)
            sheets = []
        if part.is_sheet:
            sheets.append(Job(part, options, cell_ids))
        else:
            yield Job(part, options, cell_ids)
    yield from _as_routes(sheets)


def _book(sheet: Source) -> str:
    return sheet.part.rpartition("/")[0]


def _as_routes(sheets: list[Job]) -> list[Job]:
    if len(sheets) > 1 and sum(_kind(job) == "readings" for job in sheets) > 1:
        for job in sheets:
            job.route = job.source.part.rpartition("/")[2]
    return sheets


def format_of(job: Job) -> tuple[Format, Kind]:
    """The first format that knows the file, unless the settings say that it is something else.

    A layer of points or JSON records become the job's text as a table, which any format of tables may then know.
    """
    if not any(form.identify(job) for form in FORMATS if form.name in _OWN_JSON):
        job.source = points.as_table(job.source) or records.as_table(job.source) or job.source
    found = ((form, kind) for form in FORMATS if (kind := form.identify(job)))
    return next((form, kind) for form, kind in found if not _is_overruled(job, form, kind))


def _is_overruled(job: Job, form: Format, kind: Kind) -> bool:
    """Settings often serve a whole folder, so a file that holds no table at all stays what it is."""
    stated, is_contradicted = job.options.kind, job.options.kind not in (None, kind)
    if form.name in _GENERAL or not (is_contradicted or job.options.columns) or other.is_binary(job):
        return False
    if form.name == "gpx" or (kind in ("other", "pattern") and not plain.has_readings(job)):
        return False
    if is_contradicted:
        return kind == "readings" or nmea_table.has_headings(job)
    if form.name in _TAKE_COLUMNS or stated not in (None, "readings") or not plain.is_mapped(job):
        return False
    job.warn(
        f"It looks like a file of the format {form.name}, but [input.columns] names its readings. So it was "
        "read as a plain table, without that format's header, flags and checks."
    )
    return True


def _kind(job: Job) -> Kind | None:
    """None for a sheet or member in which nothing is recognised."""
    form, kind = format_of(job)
    return None if form.name == "table" and kind == "readings" and not plain.has_readings(job) else kind


def _batches(job: Job) -> Iterator[Batch]:
    form, kind = format_of(job)

    def checked() -> Iterator[Draft]:
        for draft in drafts_of(job, form, kind):
            if kind in _SCHEMAS:
                draft.check(_SCHEMAS[kind])
            yield draft

    return batches_of(job, form, kind, checked())


def drafts_of(job: Job, form: Format, kind: Kind) -> Iterator[Draft]:
    """A part's rows, ready for their schema."""
    for note in job.source.notes:
        job.note(note)
    try:
        for draft in form.read(job):
            if job.source.is_sheet:
                _reject_error_values(draft)
            if job.source.origin:
                draft.line = np.array(job.source.origin)[draft.line]
                draft.reject(
                    np.isin(draft.line, job.source.damaged), "a JSON record that is cut short or damaged"
                )
            if kind == "readings":
                complete_readings(job, draft, "phone" in form.roles)
            elif kind == "track":
                check_fix(job, draft)
                draft.columns.pop("accuracy_m", None)
            yield draft
    except NeedsSettingError as error:
        if "is_trial" in job.found:
            raise
        working = [words for words, given in error.remedies.items() if _works(job.trial(given), error)]
        raise job.error(with_remedies(error.problem, working), error.line) from None


def _works(trial: Job, refusal: NeedsSettingError) -> bool:
    """Whether the first rows get past a refusal, and most of them then hold values that could be meant."""
    form, kind = format_of(trial)
    try:
        draft = next(drafts_of(trial, form, kind), no_rows())
    except InputError as error:
        # Another fault of the file has its own message, once this one is mended.
        return getattr(error, "problem", None) != refusal.problem
    if kind in _SCHEMAS:
        draft.check(_SCHEMAS[kind])
    senseless = [rows for reason, rows in draft.faults.items() if re.search("impossible|too low", reason)]
    return bool(np.count_nonzero(np.any(senseless, axis=0)) <= np.count_nonzero(~draft.faulty()))


def _reject_error_values(draft: Draft) -> None:
    """Under a number's heading an error value is unreadable already. Under a name's it would pass for one."""
    for name, column in draft.columns.items():
        if isinstance(column, pd.Categorical):
            rows = each_label(column, lambda text: bool(ERROR_VALUE.fullmatch(text)), False)
            draft.reject(rows, f"an error value or uncalculated formula under {name}")


def batches_of(job: Job, form: Format, kind: Kind, checked: Iterable[Draft]) -> Iterator[Batch]:
    """A part's batches, from drafts that have been through their schema."""

    def received() -> Iterator[Draft]:
        for draft in checked:
            check_reception(job, draft)
            yield draft

    def batch(rows: tuple[Columns, pd.DataFrame], last: bool) -> Batch:
        return Batch(kind, form.name, job.source.part, *rows, job.new_notes(last), dict(job.metadata))

    # One is held back, so that what is known only at the end goes out with the last.
    held = None
    for draft in screened(job, received()) if kind == "readings" else checked:
        if held:
            yield batch(held, last=False)
        held = draft.split()
    if len(networks := job.metadata.get("networks", ())) > 1:
        job.warn(several_networks(networks))
    yield batch(held or no_rows().split(), last=True)


def _skipped(source: Source, error: InputError) -> Batch:
    columns, rejected = no_rows().split()
    if not source.is_sheet:
        rejected = rejections([error.line or 1], [f"unreadable file: {error.cause}"], [source.part])
    note = f"'{source.part}' was not read: {error.cause}."
    # A sheet of notes is no fault. One with a column of numbers that we cannot name may hold readings.
    unreadable = not source.is_sheet or "(unknown:" in error.cause
    return Batch("other", "other", source.part, columns, rejected, (note,), {"unreadable": unreadable})

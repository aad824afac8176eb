"""The survey workbook: a layout that leaves nothing to guess. Writing it empty, and reading it as settings."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from fieldfit.config import Section, validated
from fieldfit.errors import InputError, some_of
from fieldfit.exposure.job import PointDetails
from fieldfit.exposure.settings import ExposureSettings, with_changes
from fieldfit.exposure.standards import STANDARDS
from fieldfit.exposure.uncertainty import UncertaintyItem
from fieldfit.output import replacing
from fieldfit.readers.formats.survey_facts import STATED_FACTOR
from fieldfit.readers.formats.survey_workbook import SIGNS, SheetRows, read_sheets
from fieldfit.readers.tables.headings import squashed

# For each sheet, what it asks for: the heading, the setting that it gives, and a word of help.
_ITEMS = {
    "job": [
        ("Client", "job.client", ""),
        ("Site", "job.site", ""),
        ("Reference", "job.reference", "The job's or the report's number."),
        ("Date", "job.date", "Of the measurements."),
        ("Surveyor", "job.surveyor", ""),
        ("Checker", "job.checker", ""),
        ("Method", "job.method", "The procedure that was followed."),
        ("Standard", "standard", "icnirp1998 if this and the table of limits are empty."),
        ("Population", "population", "public if empty."),
        ("Table of limits", "limit_table", "A file beside this one, in place of a standard."),
        ("Source of the limits", "job.limits_source", "The rule in force, as the report is to cite it."),
        ("Far field", "far_field", "yes if no source below 30 MHz is near, so that E alone is enough."),
        ("Plan", "job.plan", "A PNG or JPEG of the site, beside this file."),
    ],
    "instrument": [
        ("Model", "instrument.model", ""),
        ("Serial number", "instrument.serial_number", ""),
        ("Probe", "instrument.probe", "Or antenna, with its range and serial number."),
        ("Calibration date", "instrument.calibration_date", ""),
        ("Certificate", "instrument.certificate", "Its number and laboratory."),
    ],
}
_COLUMNS = {
    "points": [
        ("Point", "id", "One name for each place where a person could stand."),
        ("Kind of place", "place_kind", "A tier of your table of limits, such as school."),
        ("Description", "description", ""),
        ("Latitude", "lat", "Decimal degrees, north positive."),
        ("Longitude", "lon", "Decimal degrees, east positive."),
        ("Plan, % from left", "plan_x_percent", "0 to 100, across the plan that the Job sheet names."),
        ("Plan, % from top", "plan_y_percent", "0 to 100, down that plan."),
        (SIGNS["points"], "photo", "A PNG or JPEG beside this file."),
    ],
    "readings": [
        ("Point", "", "As on the Points sheet. Rows of one point and height add: average any repeats first."),
        ("Height (m)", "", "One signal's heights up to 2 m are averaged; above that, the worst counts."),
        ("Service", "", "Such as FM or LTE1800. Write it the same way at each height."),
        ("Operator", "", ""),
        ("Installation", "", "Needed where the limits have a level for one installation."),
        ("Frequency (MHz)", "", "The carrier's, or the lower edge of the band."),
        (
            "E (V/m)",
            "",
            "The mean over time, all three axes together. Write n.d. where nothing was detected.",
        ),
        ("H (A/m)", "", "Needed below 30 MHz, unless the Job sheet says far field."),
        (
            STATED_FACTOR,
            "",
            "1 for a reading that counts as it is; 2400 for one RS of 20 MHz LTE with 2 ports.",
        ),
        ("Averaging time (s)", "", ""),
    ],
    "uncertainty": [
        (SIGNS["uncertainty"], "name", "Such as the probe's calibration or isotropy."),
        ("± dB", "value_db", "Give this or the percentage."),
        ("± % of the field", "value_percent", ""),
        ("Distribution", "distribution", "normal if empty."),
        ("Quoted at k", "k", "For a normal figure, often 2 on a certificate; 1 if empty."),
        ("Sensitivity", "sensitivity", "1 if empty."),
    ],
}
_CHOICES = {
    "standard": list(STANDARDS),
    "population": ["public", "occupational"],
    "far_field": ["yes", "no"],
    "distribution": ["normal", "rectangular", "triangular", "u-shaped"],
}
_FILES, _ROWS = ("limit_table", "job.plan", "photo"), 2000
_ENTRIES: dict[str, type[Section]] = {"points": PointDetails, "uncertainty": UncertaintyItem}


def write_template(path: Path) -> None:
    """Write an empty survey workbook. An existing file, which may hold a day's work, is never replaced."""
    import xlsxwriter

    if path.exists():
        raise InputError("it exists already, and is kept; name a new file", path)
    with replacing(path) as scratch, xlsxwriter.Workbook(scratch) as book:
        bold = book.add_format({"bold": True, "text_wrap": True, "valign": "top", "bottom": 1})
        # Excel would make a date of the point 1.10, and drop a serial number's zeros.
        text, grey = book.add_format({"num_format": "@"}), book.add_format({"font_color": "#56616d"})
        for name, items in _ITEMS.items():
            sheet = book.add_worksheet(name.title())
            for index, (width, form) in enumerate(((22, None), (48, text), (66, grey))):
                sheet.set_column(index, index, width, form)
            sheet.write_row(0, 0, [SIGNS[name], "Entry", "Help"], bold)
            for row, (label, key, hint) in enumerate(items, 1):
                sheet.write_row(row, 0, [label, None, hint or None])
                if key in _CHOICES:
                    sheet.data_validation(row, 1, row, 1, {"validate": "list", "source": _CHOICES[key]})
        for name, columns in _COLUMNS.items():
            sheet = book.add_worksheet(name.title())
            sheet.freeze_panes(1, 0)
            sheet.set_row(0, 32)
            for index, (heading, key, hint) in enumerate(columns):
                sheet.set_column(index, index, 17, None if index else text)
                sheet.write_string(0, index, heading, bold)
                rule = (
                    {"validate": "list", "source": _CHOICES[key]} if key in _CHOICES else {"validate": "any"}
                )
                if hint:
                    sheet.data_validation(1, index, _ROWS, index, rule | {"input_message": hint})


def with_workbook(settings: ExposureSettings, files: Iterable[Path]) -> ExposureSettings:
    """The settings with what a survey workbook among the files adds. What they state themselves wins."""
    books = {
        path: sheets
        for path in files
        if path.suffix.lower() in (".xlsx", ".xlsm", ".xls", ".ods") and (sheets := _sheets(path))
    }
    if not books:
        return settings
    if len(books) > 1:
        names = some_of(path.name for path in books)
        raise InputError(f"{names} are each the workbook of a job; assess one at a time, or join their rows")
    ((path, sheets),) = books.items()
    found, stated = _settings_in(sheets, path), settings.model_dump(exclude_unset=True)
    stated |= {name: found.get(name, {}) | stated[name] for name in _ITEMS if name in stated}
    return validated(ExposureSettings, with_changes(found, stated), path)


def _sheets(path: Path) -> dict[str, SheetRows]:
    try:
        return read_sheets(path)
    except InputError:
        # Reading its readings says what is wrong with the file.
        return {}


def _settings_in(sheets: Mapping[str, SheetRows], path: Path) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, items in _ITEMS.items():
        keys = {squashed(label): key for label, key, _ in items}
        for line, cells in sheets.get(name, []):
            label, text = cells.get(SIGNS[name], ""), cells.get("Entry")
            if text and squashed(label) not in keys:
                raise InputError(
                    f"the sheet {name.title()} has no item '{label}'; put it in another", path, line
                )
            if text:
                table, _, key = keys[squashed(label)].rpartition(".")
                target = found.setdefault(table, {}) if table else found
                target[key] = _value(keys[squashed(label)], text, path)
    for name, kind in _ENTRIES.items():
        for line, cells in sheets.get(name, []):
            given = ((key, cells.get(heading)) for heading, key, _ in _COLUMNS[name])
            if entry := {key: _value(key, text, path) for key, text in given if text}:
                try:
                    found.setdefault(name, []).append(validated(kind, entry))
                except InputError as error:
                    raise InputError(f"on the sheet {name.title()}, {error.cause}", path, line) from None
    return found


def _value(key: str, text: str, book: Path) -> str:
    if key in _FILES:
        return str(book.absolute().parent / text.replace("\\", "/"))
    if key in ("lat", "lon", "k", "sensitivity") or key.endswith(("_db", "_percent")):
        return text.replace(",", ".")
    return text.casefold() if key in _CHOICES else text.removesuffix(" 00:00:00").removesuffix("T00:00:00")

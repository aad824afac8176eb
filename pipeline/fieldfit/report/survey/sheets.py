"""The survey's tables for the workbook."""

from collections.abc import Mapping
from dataclasses import asdict

import pandas as pd

from fieldfit.drives.outcome import SurveyOutcome
from fieldfit.report.handover.workbook import (
    AS_TEXT,
    DEGREES,
    ONE_DECIMAL,
    SHARE,
    WHOLE,
    ExportSheet,
    SheetColumn,
)

_HEADINGS = {
    **{name: (name.capitalize(), AS_TEXT) for name in ("layer", "technology", "band", "measure", "unit")},
    **{name: (name.capitalize(), AS_TEXT) for name in ("quantity", "file", "note")},
    "squares": ("Squares", WHOLE),
    "p5": ("5 %", ONE_DECIMAL),
    "median": ("Median", ONE_DECIMAL),
    "p95": ("95 %", ONE_DECIMAL),
    "cell_id": ("Cell", AS_TEXT),
    "site_id": ("Site", AS_TEXT),
    "lat": ("Latitude (°)", DEGREES),
    "lon": ("Longitude (°)", DEGREES),
    "threshold": ("Threshold", ONE_DECIMAL),
    "share": ("At least this good", SHARE),
    "neighbour_only": ("Neighbour only", WHOLE),
    "readings": ("Readings", WHOLE),
    "median_rsrq_db": ("Median RSRQ (dB)", ONE_DECIMAL),
    "median_sinr_db": ("Median SINR (dB)", ONE_DECIMAL),
    "length_m": ("Length (m)", WHOLE),
    "worst": ("Worst", ONE_DECIMAL),
    "line": ("Line", WHOLE),
    "position_error_m": ("Position error (m)", WHOLE),
    "azimuth_deg": ("Azimuth (°)", WHOLE),
    "height_m": ("Assumed height (m)", ONE_DECIMAL),
    "freq_mhz": ("Frequency (MHz)", ONE_DECIMAL),
    "channel": ("Channel", WHOLE),
    "pci": ("PCI", WHOLE),
}


def survey_sheets(outcome: SurveyOutcome) -> list[ExportSheet]:
    levels = pd.DataFrame([asdict(row) | asdict(own) for row in outcome.levels for own in row.shares])
    units = "Levels are in dBm and losses in dB."
    tables: Mapping[str, tuple[str, pd.DataFrame]] = {
        "Levels": ("Each layer's squares, with a row for each threshold.", levels),
        "Cells": (f"Each cell's levels over the squares where it served. {units}", outcome.by_cell),
        "Weak stretches": (f"Each weak stretch, with its worst square. {units}", outcome.stretches),
        "Estimated masts": ("The position error holds the mast nine times in ten.", outcome.estimated),
    }
    return [ExportSheet(name, about, _columns(table)) for name, (about, table) in tables.items()]


def _columns(table: pd.DataFrame) -> list[SheetColumn]:
    listed = (name for name in table.columns if name in _HEADINGS)
    return [SheetColumn(_HEADINGS[name][0], table[name], _HEADINGS[name][1]) for name in listed]

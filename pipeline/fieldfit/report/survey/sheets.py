"""A drive's tables for a workbook."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import pandas as pd

from fieldfit.drives.outcome import SurveyOutcome
from fieldfit.report.handover.workbook import (
    AS_TEXT,
    DEGREES,
    ONE_DECIMAL,
    SHARE,
    TWO_DECIMALS,
    WHOLE,
    ExportSheet,
    SheetColumn,
)

_HEADINGS = {
    **{
        name: (name.capitalize(), AS_TEXT)
        for name in ("layer", "operator", "technology", "band", "measure", "unit")
    },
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
    "no_service_squares": ("Squares without service", WHOLE),
    **{name: (name.capitalize(), WHOLE) for name in ("number", "tested", "changed")},
    **{name: (name.capitalize(), TWO_DECIMALS) for name in ("before", "after", "change")},
    "change_db": ("Change (dB)", ONE_DECIMAL),
    "measured_db": ("Change as measured (dB)", ONE_DECIMAL),
    "half_width_db": ("95 % half-width (dB)", ONE_DECIMAL),
    "half_width": ("95 % half-width", TWO_DECIMALS),
    "other_server_squares": ("Squares under another server", WHOLE),
    "cell_id_before": ("Cell before", AS_TEXT),
    "from_deg": ("Tilt now (°)", ONE_DECIMAL),
    "tilt_deg": ("Proposed tilt (°)", ONE_DECIMAL),
    "gain_db": ("Gain in SINR (dB)", TWO_DECIMALS),
    "low_db": ("Least gain (dB)", TWO_DECIMALS),
    "high_db": ("Most gain (dB)", TWO_DECIMALS),
    **{name: (name.capitalize(), AS_TEXT) for name in ("kind", "message", "remedy")},
}


def survey_sheets(outcome: SurveyOutcome, optimisation: Mapping[str, Any] | None) -> list[ExportSheet]:
    levels = pd.DataFrame([asdict(row) | asdict(own) for row in outcome.levels for own in row.shares])
    units = "Levels are in dBm and losses in dB."
    tables: dict[str, tuple[str, pd.DataFrame | None]] = {
        "Levels": ("Each layer's squares, with a row for each threshold.", levels),
        "Cells": (f"Each cell's levels over the squares where it served. {units}", outcome.by_cell),
        "Weak stretches": (f"Each weak stretch, with its worst square. {units}", outcome.weakest),
        "Estimated masts": ("The position error holds the mast nine times in ten.", outcome.estimated),
    }
    if optimisation:
        tables["Findings"] = (
            "What was found in the network, and where.",
            pd.DataFrame(optimisation["findings"]),
        )
        tables["Tilts"] = (
            "Modelled, and never checked against a real change.",
            pd.DataFrame(optimisation["tilts"]),
        )
    return sheets_of(tables)


def sheets_of(tables: Mapping[str, tuple[str, pd.DataFrame | None]]) -> list[ExportSheet]:
    """Tables by their sheet's name, each with what it holds. One that has no columns is left out."""
    given = ((name, about, _columns(table)) for name, (about, table) in tables.items() if table is not None)
    return [ExportSheet(*sheet) for sheet in given if sheet[2]]


def _columns(table: pd.DataFrame) -> list[SheetColumn]:
    listed = (name for name in table.columns if name in _HEADINGS)
    return [SheetColumn(_HEADINGS[name][0], table[name], _HEADINGS[name][1]) for name in listed]

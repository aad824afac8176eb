"""Tuning in memory: two DataFrames in, and a calibration out."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fieldfit import schemas
from fieldfit.calibration.groups import joined
from fieldfit.calibration.result import Calibration
from fieldfit.calibration.tune import LEAST_POINTS
from fieldfit.config import unknown_name, validated
from fieldfit.errors import InputError, some_of
from fieldfit.notices import Notice
from fieldfit.points.cell_table import CellTable, with_patterns
from fieldfit.points.losses import LossMeter
from fieldfit.points.making import Batches, make_points, measure_batches
from fieldfit.points.slips import Inputs
from fieldfit.project.settings import Settings
from fieldfit.project.workers import Workers
from fieldfit.readers import ReadOptions
from fieldfit.readers.companions import Companions, is_analyser
from fieldfit.readers.formats.cells import COLUMNS
from fieldfit.schemas.columns import NUMBER, TEXT
from fieldfit.studies.area_file import filter_areas
from fieldfit.studies.calibration import Measurements, calibrate_points, is_serving_only
from fieldfit.studies.reading import OF_RECEIVER, as_cells, as_readings
from fieldfit.studies.survey import expanded
from fieldfit.terrain import TerrainFiles, terrain_in

# The tables of fieldfit.toml whose settings are keywords. No two of them share a name.
_TABLES = ("calibration", "prepare", "filters", "models", "input")
# A table with these columns has been through the readers.
_ORIGIN = frozenset({"file", "line"})
# A file's name, part, format and receiver, and its readings with the columns that it has.
_File = tuple[dict[str, Any], pd.DataFrame]


def tune(
    readings: pd.DataFrame,
    cells: pd.DataFrame,
    *,
    terrain: str | PathLike[str] | TerrainFiles | None = None,
    patterns: str | PathLike[str] | None = None,
    **settings: Any,
) -> Calibration:
    """Tune, cross-validate and rank the propagation models, as `run` does, without a project folder.

    Parameters
    ----------
    readings : from `read`, or any table with headings that fieldfit knows, such as cell_id, lat, lon and level_dbm
    cells : likewise, with at least cell_id, height_m and freq_mhz
    terrain : a file or folder of elevation and buildings, or what `fieldfit.terrain.find_terrain` gives
    patterns : the folder of the antenna patterns that the cells name; by default that of the cell table's file
    settings : those of `[calibration]`, `[prepare]`, `[filters]`, `[models]` and `[input]`, such as `folds=4`

    Returns
    -------
    Calibration : the comparison, each fit with its intervals, and the tuned model
    """
    for name, frame in (("readings", readings), ("cells", cells)):
        if not isinstance(frame, pd.DataFrame):
            raise InputError(f"{name} must be a DataFrame, such as read() gives, not {type(frame).__name__}")
    own = _settings(settings)
    readings, cells = (_with_morphology(frame, own.calibration.own_headings) for frame in (readings, cells))
    if not _ORIGIN.union(COLUMNS) <= set(cells):
        cells = as_cells(cells, own.input)
    if not _ORIGIN.issubset(readings):
        readings = as_readings(readings, own.input, frozenset(cells["cell_id"]))
    elif late := own.input.model_fields_set - {*OF_RECEIVER, "heights_above_ground"}:
        raise InputError(f"these readings have been read already; give {some_of(sorted(late))} to read()")
    said = (*readings.attrs.get("notices", ()), *cells.attrs.get("notices", ()))
    if readings.empty:
        raise InputError("\n  ".join(["there are no usable readings", *said[:10]]))
    cells = _checked(cells, schemas.CELLS)
    source = Path(cells["file"].iloc[0])
    folder = (patterns or (source.is_file() and source.parent)) if cells["pattern"].count() else None
    table = with_patterns(cells, expanded([folder] if folder else []), own.input, str(source))
    measured = measurements(readings, table.in_order(), own, said)
    ground = terrain if terrain is None or isinstance(terrain, TerrainFiles) else terrain_in(terrain)
    return calibrate_points(measured, own, ground, Workers(lambda *_: None))[0]


def measurements(
    readings: pd.DataFrame,
    cells: CellTable,
    settings: Settings,
    said: Iterable[Notice],
    folder: Path = Path(),
) -> Measurements:
    """Readings, as `read` gives them, to points. `folder` is where the files that the settings name are."""
    files = list(_by_file(readings))
    areas = filter_areas(settings.filters, folder)
    meter = LossMeter.of(
        cells.network(settings.prepare.rx_height_m), settings.prepare, settings.filters, areas
    )
    receiver, measured = settings.input.model_dump(include=set(OF_RECEIVER), exclude_none=True), []
    for origin, rows in files:
        options = ReadOptions(**{name: origin[name] for name in OF_RECEIVER if name in origin} | receiver)
        batches = Batches(rows, np.zeros(len(rows), np.int64), [(origin["file"], origin["part"], 0)])
        chain = Companions().chain(options, folder if settings.input.antenna_table else Path())
        measured.append(measure_batches(meter, batches, chain, is_analyser(origin["format"], rows), options))
    tallies, sums, _ = zip(*measured, strict=True)
    points, account = make_points(meter, cells, tallies, sums, Inputs(Path(), settings.input))
    if points is None or len(points) < LEAST_POINTS:
        raise InputError(account.too_few(LEAST_POINTS))
    schemas.POINTS.validate(points)
    tables = [rows for _, rows in files]
    serving = sum(len(rows) * is_serving_only(rows, [origin["format"]]) for origin, rows in files)
    timed = tables if any("timing_advance" in rows for rows in tables) else []
    account = replace(account, notices=(*said, *account.notices))
    return Measurements(points, account, cells, timed, 2 * serving > sum(map(len, tables)))


def _with_morphology(frame: pd.DataFrame, headings: tuple[str, ...]) -> pd.DataFrame:
    """The columns of `group_by` that would not be read, as the one that is."""
    if not headings or not set(headings) <= set(frame):
        return frame
    named = frame[list(headings)].convert_dtypes().astype("str")
    return frame.drop(columns=list(headings)).assign(morphology=joined(named, "/"))


def _settings(keywords: dict[str, Any]) -> Settings:
    defaults = Settings()
    table_of = {name: table for table in _TABLES for name in type(getattr(defaults, table)).model_fields}
    tables: dict[str, dict[str, Any]] = {}
    for name, value in keywords.items():
        if name not in table_of:
            raise InputError(unknown_name("setting", name, table_of))
        tables.setdefault(table_of[name], {})[name] = value
    return validated(Settings, tables)


def _checked(frame: pd.DataFrame, schema: schemas.TableSchema) -> pd.DataFrame:
    """The schema's columns, which the user may have changed since they were read."""
    types = {NUMBER: NUMBER, TEXT: "str"}
    known = {name: types.get(spec.dtype) for name, spec in schema.columns.items() if name in frame}
    try:
        frame = frame[list(known)].astype({name: kind for name, kind in known.items() if kind})
    except (TypeError, ValueError) as error:
        raise InputError(f"not a valid table of {schema.name}: {error}") from None
    for reason, rows in schema.failures(frame).items():
        first = frame[rows].iloc[0]
        raise InputError(
            f"{reason} ({rows.sum():,} of the {schema.name})", str(first["file"]), int(first["line"])
        )
    if frame.empty:
        raise InputError(f"there are no {schema.name}")
    frame.attrs = {}
    return frame.reset_index(drop=True)


def _by_file(readings: pd.DataFrame) -> Iterator[_File]:
    names = readings.reindex(columns=["file", "part", "format"]).astype("str").fillna("")
    origins = pd.concat([names, readings.filter(OF_RECEIVER)], axis=1).reset_index(drop=True)
    for _, rows in _checked(readings, schemas.READINGS).groupby(
        [origins[name] for name in origins], dropna=False
    ):
        origin = {str(name): value for name, value in origins.iloc[rows.index[0]].dropna().items()}
        yield origin, rows.dropna(axis=1, how="all").reset_index(drop=True)

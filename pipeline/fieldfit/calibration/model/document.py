"""What a model.json holds, and what makes one damaged.

The classes here, and the dataclasses that they name, are the stored format: a change to them needs a new
`FORMAT_VERSION`.
"""

from collections.abc import Iterator
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from pydantic import Field, NonNegativeFloat, PositiveFloat, field_validator, model_validator

from fieldfit.antenna import Pattern
from fieldfit.calibration.model.curve import Conditions
from fieldfit.calibration.model.sinr import SinrCurve
from fieldfit.calibration.model.stored_local import StoredField, StoredUncertainty, field_faults
from fieldfit.calibration.model.stored_planning import (
    Heights,
    StoredGroup,
    StoredObservation,
    StoredPlanning,
    StoredVerdict,
    check_term,
)
from fieldfit.calibration.model.stored_terrain import StoredTerrain
from fieldfit.calibration.settings import Tuning
from fieldfit.config import Section
from fieldfit.errors import InputError
from fieldfit.points.cell_table import QUANTITIES
from fieldfit.propagation import ModelOptions, model_named
from fieldfit.schemas import MODEL_CELLS
from fieldfit.schemas.columns import FLAG, NUMBER, TEXT

FORMAT_VERSION = 3
_SINCE_FORMAT_3 = ("groups", "verdict", "floors", "true_field", "heights_m", "sinr")
_JSON_TYPES: dict[str, tuple[str, tuple[type, ...]]] = {
    TEXT: ("text", (str, type(None))),
    NUMBER: ("a number", (int, float, type(None))),
    FLAG: ("true or false", (bool,)),
}
# Every release has stored these for each cell, so one that is absent was lost.
_FIRST_CELL_FIELDS = frozenset(
    """cell_id site_id lat lon height_m freq_mhz azimuth_deg tilt_deg mechanical_tilt_deg electrical_tilt_deg
    eirp_dbm power_dbm gain_dbi feeder_loss_db rs_power_dbm bandwidth_mhz subcarrier_khz h_beamwidth_deg
    v_beamwidth_deg antenna_length_m pattern technology channel pci measured reference_dbm assumed_power""".split()  # noqa: SIM905
)


class StoredFormula(Section):
    model: str
    tuning: Tuning
    coefficients: dict[str, float]
    freq_mhz: PositiveFloat
    break_km: PositiveFloat | None
    cell_offset_db: tuple[float, ...]
    heights_m: Heights = Field(default_factory=dict)

    @field_validator("model")
    @classmethod
    def _known_model(cls, name: str) -> str:
        model_named(name)
        return name

    @field_validator("coefficients")
    @classmethod
    def _known_terms(cls, coefficients: dict[str, float]) -> dict[str, float]:
        for name in coefficients:
            check_term(name)
        return coefficients


class StoredSinr(Section):
    curves: tuple[SinrCurve, ...]
    field: StoredField | None
    tie_db: NonNegativeFloat


class ModelDocument(StoredFormula):
    format_version: int
    fieldfit_version: str
    new_site: StoredFormula
    options: ModelOptions
    rx_height_m: Annotated[float, Field(ge=0, le=20_000)]
    origin: tuple[Annotated[float, Field(ge=-90, le=90)], Annotated[float, Field(ge=-360, le=360)]] | None
    conditions: Conditions
    terrain: StoredTerrain | None
    cells: list[dict[str, Any]]
    patterns: dict[str, Pattern]
    uncertainty: StoredUncertainty
    local: StoredField | None
    planning: StoredPlanning | None = None
    groups: tuple[StoredGroup, ...] = ()
    verdict: StoredVerdict | None = None
    floors: StoredObservation | None = None
    true_field: StoredField | None = None
    sinr: StoredSinr | None = None

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        for fault in _faults(self):
            raise ValueError(fault)
        return self


def cells_of(document: ModelDocument) -> pd.DataFrame:
    """The model's cells, checked against their schema. A column that a later release added is empty."""
    specs = MODEL_CELLS.columns

    def damaged(row: int, fault: str) -> InputError:
        name = document.cells[row].get("cell_id")
        return InputError(f"cells.{row + 1}{f' (cell {name})' if name else ''}: {fault}")

    for row, cell in enumerate(document.cells):
        for name, spec in specs.items():
            wanted, types = _JSON_TYPES[spec.dtype]
            if name not in cell and name in _FIRST_CELL_FIELDS:
                raise damaged(row, f"{name} is missing")
            if type(cell.get(name)) not in types:
                raise damaged(row, f"{name} should be {wanted}, not {cell.get(name)!r:.60}")
    cells = pd.DataFrame(document.cells, columns=list(specs))
    cells = cells.astype({name: "str" if spec.dtype == TEXT else spec.dtype for name, spec in specs.items()})
    for reason, rows in MODEL_CELLS.failures(cells).items():
        raise damaged(int(rows.argmax()), reason)
    if not cells["measured"].any():
        raise InputError("cells: none is measured")
    if document.origin is None and cells["lat"].count():
        raise InputError("origin is missing, though the cells have positions")
    return cells


def _faults(document: ModelDocument) -> Iterator[str]:
    count = len(document.cells)
    if not count:
        yield "cells is empty"
    for prefix, formula in (("", document), ("new_site.", document.new_site)):
        # The offsets end with the last cell that was measured.
        if len(formula.cell_offset_db) > count:
            yield f"{prefix}cell_offset_db has {len(formula.cell_offset_db)} values for {count} cells"
        if formula.tuning == "local" and document.local is None:
            yield f"local is missing, though {prefix}tuning is local"
        if model_named(formula.model).needs_terrain and document.terrain is None:
            yield f"terrain is missing, though {prefix}model needs it"
    for name, pattern in document.patterns.items():
        for cut in ("horizontal_db", "vertical_db"):
            if len(getattr(pattern, cut)) != 360:
                yield f"patterns.{name}.{cut} should have 360 values"
    nearest_km, farthest_km = document.uncertainty.measured_km
    if nearest_km > farthest_km:
        yield "uncertainty.measured_km should rise"
    if any(cell not in range(count) for cell in {cell for _, _, cell in document.uncertainty.footprint}):
        yield "uncertainty.footprint names a cell that is not in cells"
    if document.format_version >= 2 and document.planning is None:
        yield "planning is missing"
    if document.format_version >= 3:
        if not (document.planning and document.planning.survey):
            yield "planning.survey is missing"
        yield from (f"{name} is missing" for name in _SINCE_FORMAT_3 if name not in document.model_fields_set)
    yield from _condition_faults(document.conditions)
    sinr = document.sinr
    if sinr and any(curve.cell not in range(count) for curve in sinr.curves):
        yield "sinr.curves names a cell that is not in cells"
    fields = {
        "true_field": document.true_field,
        "local": document.local,
        "sinr.field": sinr.field if sinr else None,
    }
    for name, field in fields.items():
        yield from (
            fault.replace("local.", f"{name}.") for fault in (field_faults(field, count) if field else ())
        )


def _condition_faults(conditions: Conditions) -> Iterator[str]:
    for name in ("freq_mhz", "tx_height_m", "rx_height_m", "freq_range_mhz", "tx_height_range_m"):
        if np.min(getattr(conditions, name)) <= 0:
            yield f"conditions.{name} should be greater than 0"
    if conditions.surroundings_sigma_db < 0:
        yield "conditions.surroundings_sigma_db should not be negative"
    if conditions.quantity not in QUANTITIES:
        yield f"conditions.quantity should be one of {', '.join(QUANTITIES)}"

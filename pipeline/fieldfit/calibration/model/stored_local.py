"""The parts of model.json that hold what was learned locally: the field and the uncertainty."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from pydantic import NonNegativeFloat, PositiveFloat

from fieldfit.arrays import floats
from fieldfit.calibration.model.uncertainty import Uncertainty
from fieldfit.calibration.tunings.local.bearing_pattern import basis
from fieldfit.calibration.tunings.local.covariance import (
    CELL,
    COS,
    LN_KM,
    PARTS,
    PER_READING,
    SIN,
    X,
    Y,
    places_of,
)
from fieldfit.calibration.tunings.local.field import LocalField
from fieldfit.config import Section
from fieldfit.network.paths import Network

_POINT_FIELDS = ("cell", "x_m", "y_m", "bearing_deg", "lg_km", "count", "shadowing_db")


class StoredField(Section):
    variances: dict[str, NonNegativeFloat]
    centre_ln_km: float
    fade_m: PositiveFloat
    transfer: float
    patterns: list[list[float]]
    pattern_covariance: list[list[list[float]]]
    points: dict[str, list[float]]


class StoredUncertainty(Section):
    measured_db: NonNegativeFloat
    new_site_db: NonNegativeFloat
    local_scale: NonNegativeFloat
    extra_variance: NonNegativeFloat
    measured_km: tuple[PositiveFloat, PositiveFloat]
    footprint: list[tuple[float, float, float]]


def field_document(field: LocalField) -> dict[str, Any]:
    places = field.places
    return {
        "variances": dict(zip(PARTS, field.variances.tolist(), strict=True)),
        **{name: getattr(field, name) for name in ("centre_ln_km", "fade_m", "transfer", "patterns")},
        "pattern_covariance": field.pattern_covariance.round(5),
        "points": {
            "cell": places[:, CELL].astype(int),
            "x_m": places[:, X].round(3),
            "y_m": places[:, Y].round(3),
            "bearing_deg": np.degrees(np.arctan2(places[:, SIN], places[:, COS])).round(4),
            "lg_km": (places[:, LN_KM] / np.log(10)).round(6),
            "count": (1 / places[:, PER_READING]).round().astype(int),
            "shadowing_db": field.shadowing_db.round(4),
        }
        | ({} if field.weights is None else {"weight": field.weights}),
    }


def field_of(stored: StoredField, network: Network) -> LocalField:
    points = pd.DataFrame(stored.points)
    return LocalField(
        places_of(points.assign(site=network.sites()[points["cell"].astype(int)])),
        floats(points["shadowing_db"]),
        floats([stored.variances[part] for part in PARTS]),
        floats(stored.patterns),
        floats(stored.pattern_covariance),
        stored.centre_ln_km,
        stored.fade_m,
        stored.transfer,
        floats(points["weight"]) if "weight" in points else None,
    )


def field_faults(field: StoredField, cell_count: int) -> Iterator[str]:
    """Each fault is looked for only if there was none before it."""
    points = field.points
    yield from (f"local.variances.{part} is missing" for part in PARTS if part not in field.variances)
    yield from (f"local.points.{name} is missing" for name in _POINT_FIELDS if not points.get(name))
    for name, values in points.items():
        if len(values) != len(points["cell"]):
            yield f"local.points.{name} has {len(values)} values for {len(points['cell'])} points"
    if any(cell not in range(cell_count) for cell in set(points["cell"])):
        yield "local.points.cell names a cell that is not in cells"
    if min(points["count"]) < 1:
        yield "local.points.count should be 1 or more"
    terms = basis(places_of(pd.DataFrame(points).head(1).assign(site=0)), field.centre_ln_km).shape[1]
    if len(field.patterns) <= max(points["cell"]) or any(len(row) != terms for row in field.patterns):
        yield f"local.patterns should have {terms} values for each measured cell"
    shapes = {(len(matrix), len(row)) for matrix in field.pattern_covariance for row in matrix or [[]]}
    if len(field.pattern_covariance) != len(field.patterns) or shapes != {(terms, terms)}:
        yield f"local.pattern_covariance should have {terms} by {terms} values for each of local.patterns"


def uncertainty_of(stored: StoredUncertainty) -> Uncertainty:
    footprint = floats(stored.footprint).reshape(-1, 3)
    return Uncertainty(**stored.model_dump(exclude={"footprint"}), footprint=footprint)

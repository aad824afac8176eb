"""The parts of model.json that hold what was learned locally: the field and the uncertainty."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import NonNegativeFloat, PositiveFloat

from fieldfit.arrays import floats
from fieldfit.calibration.field.bearing_pattern import PATTERN_TERMS
from fieldfit.calibration.field.covariance import PARTS
from fieldfit.calibration.field.field import FieldTerms, LocalField
from fieldfit.calibration.field.new_sites import RADII_M, NewSiteTerms
from fieldfit.calibration.field.tiles import Field, Tile, TiledField
from fieldfit.calibration.model import stored_points
from fieldfit.calibration.model.uncertainty import Uncertainty
from fieldfit.config import Section
from fieldfit.points.paths import Network

# A model has all of each group or none, in which case they are zero. One of format 1 has neither.
_OPTIONAL_PARTS = (
    {part for part in PARTS if "like paths" in part or "wedge" in part},
    {part for part in PARTS if "nearby sites" in part or "street" in part},
)
_POINT_FIELDS = ("cell", "x_m", "y_m", "bearing_deg", "lg_km", "count", "shadowing_db")


class StoredTile(Section):
    east: int
    north: int
    cells: tuple[int, ...]
    crc32: int


class StoredField(Section):
    """It has its `points`, or lists the `tiles` of the file that holds them."""

    variances: dict[str, NonNegativeFloat]
    centre_ln_km: float
    fade_m: PositiveFloat
    transfer: float = 0.0
    mast_share: NonNegativeFloat = 0.0
    street_angle_db: float = 0.0
    new_sites: NewSiteTerms | None = None
    patterns: list[list[float]]
    pattern_covariance: list[list[list[float]]]
    points: dict[str, list[float]] | None = None
    tiles: list[StoredTile] | None = None


class StoredUncertainty(Section):
    measured_db: NonNegativeFloat
    new_site_db: NonNegativeFloat
    local_scale: NonNegativeFloat
    extra_variance: NonNegativeFloat
    measured_km: tuple[PositiveFloat, PositiveFloat]
    footprint: list[tuple[float, float, float]]
    below_floor_db: NonNegativeFloat = 0.0


def field_document(field: Field) -> dict[str, Any]:
    terms = field.terms
    document = {
        "variances": dict(zip(PARTS, terms.variances.tolist(), strict=True)),
        **{
            name: getattr(terms, name)
            for name in ("centre_ln_km", "fade_m", "transfer", "mast_share", "street_angle_db", "new_sites")
        },
        "patterns": terms.patterns.round(6),
        "pattern_covariance": terms.pattern_covariance.round(5),
    }
    if isinstance(field, TiledField):
        tiles = [
            asdict(tile) | {"crc32": stored_points.checksum(stored_points.tile_columns(field, number))}
            for number, tile in enumerate(field.tiles)
        ]
        return document | {"tiles": tiles}
    points = stored_points.point_columns(field.places, field.shadowing_db)
    return document | {"points": points | ({} if field.weights is None else {"weight": field.weights})}


def field_of(stored: StoredField, network: Network, folder: Path = Path(), tiles_before: int = 0) -> Field:
    """A field of a model.json that lies in `folder`, whose file of points may hold another field's tiles first."""
    terms = FieldTerms(
        floats([stored.variances.get(part, 0.0) for part in PARTS]),
        floats(stored.patterns),
        floats(stored.pattern_covariance),
        stored.centre_ln_km,
        stored.fade_m,
        stored.mast_share,
        stored.street_angle_db,
        stored.new_sites,
        stored.transfer,
        knows_heights=bool(stored.tiles) or "rx_height_m" in (stored.points or {}),
    )
    if stored.tiles:
        reader = stored_points.TileReader(
            folder, [tile.crc32 for tile in stored.tiles], network.sites(), tiles_before
        )
        return TiledField(terms, [Tile(t.east, t.north, t.cells) for t in stored.tiles], reader.read)
    points = pd.DataFrame(stored.points)
    weights = floats(points["weight"]) if "weight" in points else None
    places = stored_points.places_in(points, network.sites())
    return LocalField(terms, places, floats(points["shadowing_db"]), weights)


def field_faults(field: StoredField, cell_count: int) -> Iterator[str]:
    """Each fault is looked for only if there was none before it."""
    absent = {part for group in _OPTIONAL_PARTS if group.isdisjoint(field.variances) for part in group}
    parts = (part for part in PARTS if part not in absent)
    yield from (f"local.variances.{part} is missing" for part in parts if part not in field.variances)
    if not field.tiles:
        yield from _point_faults(field.points or {})
    cells = (
        {cell for tile in field.tiles for cell in tile.cells}
        if field.tiles
        else set((field.points or {})["cell"])
    )
    if not cells or any(cell not in range(cell_count) for cell in cells):
        yield f"local.{'tiles' if field.tiles else 'points.cell'} names a cell that is not in cells"
    terms = PATTERN_TERMS
    if len(field.patterns) <= max(cells) or any(len(row) != terms for row in field.patterns):
        yield f"local.patterns should have {terms} values for each measured cell"
    shapes = {(len(matrix), len(row)) for matrix in field.pattern_covariance for row in matrix or [[]]}
    if len(field.pattern_covariance) != len(field.patterns) or shapes != {(terms, terms)}:
        yield f"local.pattern_covariance should have {terms} by {terms} values for each of local.patterns"
    for name in ("residual_weights", "distance_weights_db") if field.new_sites else ():
        if len(getattr(field.new_sites, name)) != len(RADII_M):
            yield f"local.new_sites.{name} should have {len(RADII_M)} values"


def _point_faults(points: dict[str, list[float]]) -> Iterator[str]:
    yield from (f"local.points.{name} is missing" for name in _POINT_FIELDS if not points.get(name))
    for name, values in points.items():
        if len(values) != len(points["cell"]):
            yield f"local.points.{name} has {len(values)} values for {len(points['cell'])} points"
    if min(points["count"]) <= 0:
        yield "local.points.count should be greater than 0"
    if any(abs(value) > 1 for name in ("street_cos", "street_sin") for value in points.get(name, ())):
        yield "local.points.street_cos and street_sin should be from -1 to 1"
    if min(points.get("rx_height_m", [1])) <= 0:
        yield "local.points.rx_height_m should be greater than 0"


def uncertainty_of(stored: StoredUncertainty) -> Uncertainty:
    footprint = floats(stored.footprint).reshape(-1, 3)
    return Uncertainty(**stored.model_dump(exclude={"footprint"}), footprint=footprint)

"""All that the map's scripts draw, as one JSON document of bounded size."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from itertools import accumulate, chain

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats, column, floats
from fieldfit.geo import LocalPlane, wrap_deg
from fieldfit.report.map.cells import CELL_DETAILS, CELL_SHADES, mast_spacing_m
from fieldfit.report.map.content import Features, MapPart, Spot
from fieldfit.report.map.packing import DEGREE_DIGITS, Packed, clipped, packed_numbers, packed_table
from fieldfit.report.map.thinning import thinned

# An outer wall's [longitude, latitude] corners and its height in m, as `building_outlines` gives them.
Outline = tuple[list[list[float]], float]


@dataclass(frozen=True)
class MapLimits:
    """The most of each thing. With usual names they come to about 8 MB."""

    points: int = 150_000
    cells: int = 40_000
    spots: int = 4_000
    buildings: int = 40_000
    corners: int = 500_000

    def lowered(self) -> "MapLimits":
        return MapLimits(**{name: most * 2 // 3 for name, most in asdict(self).items()})


def positions(parts: Sequence[MapPart]) -> tuple[Floats, Floats]:
    """Every latitude and longitude on the map. Across the date line, longitudes run on past ±180°."""
    tables = [own.table for part in parts for own in part.features]
    tables += [part.cells for part in parts if part.cells is not None]
    lat, lon = (np.concatenate([column(table, name) for table in tables]) for name in ("lat", "lon"))
    lat, lon = lat[np.isfinite(lat)], lon[np.isfinite(lat)]
    middle = LocalPlane.around(lat, lon).lon
    return lat, middle + wrap_deg(lon - middle)


def map_document(parts: Sequence[MapPart], buildings: Sequence[Outline], limits: MapLimits) -> Packed:
    """`buildings` come largest first. Whatever passes `limits` is left out, and a note says so."""
    spots = [spot for part in parts for spot in part.spots[: limits.spots]]
    cells = next((part.cells for part in parts if part.cells is not None), None)
    return {
        "middle_lon": float(np.median(positions(parts)[1])),
        "features": [_features(own, limits.points) for part in parts for own in part.features],
        "cells": None if cells is None else _cells(cells, spots, limits.cells),
        "buildings": _buildings(buildings, limits) if buildings else None,
        "remarks": [clipped(remark) for part in parts for remark in part.remarks],
        "lists": [
            {
                "title": part.spots_title,
                "count": len(part.spots),
                "spots": [_spot(spot) for spot in part.spots[: limits.spots]],
            }
            for part in parts
            if part.spots
        ],
    }


def _features(whole: Features, most: int) -> Packed:
    features = thinned(whole, most)
    return {
        "thinned": len(features.table) < len(whole.table),
        "table": packed_table(features.table, {own.column: own.digits for own in features.details}),
        "heading": features.heading,
        "details": list(map(asdict, features.details)),
        "layers": list(map(asdict, features.layers)),
        "notes": list(map(clipped, features.notes)),
        "pixel_deg": features.pixel_deg,
    }


def _spot(spot: Spot) -> Packed:
    cell = spot.cell and clipped(spot.cell)
    return vars(replace(spot, title=clipped(spot.title), text=clipped(spot.text), cell=cell))


def _cells(cells: pd.DataFrame, spots: Sequence[Spot], most: int) -> Packed:
    notes = []
    if unplaced := int(cells["lat"].isna().sum()):
        notes.append(f"{unplaced:,} of {len(cells):,} cells have no position.")
    if len(cells) > most:
        notes.append(f"Only {most:,} of {len(cells):,} cells are drawn, those with findings first.")
        ordinary = ~cells["cell_id"].isin([spot.cell for spot in spots])
        cells = cells.iloc[np.argsort(ordinary.to_numpy(), kind="stable")[:most]]
    return {
        "table": packed_table(cells, {own.column: own.digits for own in CELL_DETAILS}),
        "heading": "cell_id",
        "details": [asdict(own) for own in CELL_DETAILS if own.column in cells],
        "spacing_m": mast_spacing_m(cells),
        "colours": [shade.colour for shade in CELL_SHADES],
        "notes": notes,
    }


def _buildings(buildings: Sequence[Outline], limits: MapLimits) -> Packed:
    """Each building's first corner, and its corners as steps from that, which take half the room."""
    totals = accumulate(len(ring) - 1 for ring, _ in buildings[: limits.buildings])
    kept = buildings[: sum(total <= limits.corners for total in totals)]
    sizes = np.array([len(ring) - 1 for ring, _ in kept], dtype=int)
    corners = floats(list(chain.from_iterable(ring[:-1] for ring, _ in kept))).reshape(-1, 2)
    firsts = corners[np.cumsum(sizes) - sizes]
    steps = corners - np.repeat(firsts, sizes, axis=0)
    table = pd.DataFrame(
        {"lon": firsts[:, 0], "lat": firsts[:, 1], "corners": sizes, "height_m": [own[1] for own in kept]}
    )
    return {
        "table": packed_table(table, {"height_m": 1}),
        "east": packed_numbers(steps[:, 0], DEGREE_DIGITS),
        "north": packed_numbers(steps[:, 1], DEGREE_DIGITS),
        "notes": [f"Only the {len(kept):,} largest buildings are drawn."]
        if len(kept) < len(buildings)
        else [],
    }

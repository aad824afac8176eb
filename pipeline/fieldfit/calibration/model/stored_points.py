"""A field's points as they are stored: inside model.json, or for a city in a Parquet file beside it."""

import zlib
from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from fieldfit.arrays import Floats, Ints
from fieldfit.calibration.field.places import (
    CELL,
    COS,
    LN_KM,
    PER_READING,
    SIN,
    STREET_COS,
    STREET_SIN,
    X,
    Y,
    places_of,
    rx_height_m,
)
from fieldfit.calibration.field.tiles import Field, TiledField
from fieldfit.errors import InputError
from fieldfit.output import replacing
from fieldfit.schemas.predictions import MODEL_POINTS

POINTS_NAME = "model-points.parquet"
# About 3 MB each in a dense city: enough for all that the widest cell of one map reaches.
_TILES_KEPT = 40
_ADVICE = "copy it with the model.json that the same run wrote, into the same folder"


def point_columns(places: Floats, shadowing_db: Floats) -> dict[str, Floats | Ints]:
    """The columns of `MODEL_POINTS`."""
    return {
        "cell": places[:, CELL].astype(np.int64),
        "x_m": places[:, X].round(3),
        "y_m": places[:, Y].round(3),
        "rx_height_m": rx_height_m(places).round(3),
        "bearing_deg": np.degrees(np.arctan2(places[:, SIN], places[:, COS])).round(4),
        "lg_km": (places[:, LN_KM] / np.log(10)).round(6),
        "count": (1 / places[:, PER_READING]).round(5),
        "shadowing_db": shadowing_db.round(4),
        "street_cos": places[:, STREET_COS],
        "street_sin": places[:, STREET_SIN],
    }


def places_in(points: pd.DataFrame, sites: Ints) -> Floats:
    """Stored points as places. `sites` has each cell's site."""
    return places_of(points.assign(site=sites[points["cell"].astype(int)]))


def tile_columns(field: TiledField, number: int) -> dict[str, Floats | Ints]:
    table = field.read(number)
    return point_columns(table[:, :-1], table[:, -1])


def checksum(columns: Mapping[str, Floats | Ints]) -> int:
    """Ties a tile in the file of points to the model.json that it belongs with."""
    return zlib.crc32(b"".join(np.asarray(values, "<f8").tobytes() for values in columns.values()))


def write_points(fields: Sequence[Field | None], folder: Path) -> list[Path]:
    """Write into `folder` the file that a model in tiles needs, a row group for each tile, and list it."""
    path, tiled = folder / POINTS_NAME, [field for field in fields if isinstance(field, TiledField)]
    if not tiled:
        return []
    tables = [pa.table(tile_columns(field, number)) for field in tiled for number in range(len(field.tiles))]
    MODEL_POINTS.validate(pa.concat_tables(tables).to_pandas(), path)
    with (
        replacing(path) as scratch,
        scratch.open("wb") as file,
        pq.ParquetWriter(file, tables[0].schema, compression="zstd") as writer,
    ):
        for table in tables:
            writer.write_table(table, len(table))
    return [path]


class TileReader:
    """Reads a tile when it is first needed, and keeps the latest. The field's row groups begin at `first`."""

    def __init__(self, folder: Path, checksums: Sequence[int], sites: Ints, first: int) -> None:
        self._first = first
        self._path, self._checksums, self._sites = folder.resolve() / POINTS_NAME, checksums, sites
        self.read = lru_cache(_TILES_KEPT)(self._read)

    def _read(self, number: int) -> Floats:
        if not self._path.is_file():
            raise InputError(f"this file is missing, and a model so large needs it; {_ADVICE}", self._path)
        try:
            with self._path.open("rb") as file:
                points = (
                    pq.ParquetFile(file).read_row_group(self._first + number, use_threads=False).to_pandas()
                )
            whole = checksum({name: points[name] for name in points}) == self._checksums[number]
        except (OSError, pa.ArrowException, LookupError, ValueError):
            whole = False
        if not whole:
            raise InputError(f"this file is damaged, or is another model's; {_ADVICE}", self._path)
        return np.c_[places_in(points, self._sites), points["shadowing_db"]]

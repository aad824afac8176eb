"""Measured points and their residuals, as GeoJSON for a GIS and KMZ for Google Earth."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps

from fieldfit.output import replacing
from fieldfit.report import kml, style

FORMAT_VERSION = 1
MOST_PLACEMARKS = 10_000
_LOSSES = ("path_loss_db", "predicted_path_loss_db", "residual_db")
_LIMITS_DB = (-15, -9, -3, 3, 9, 15)
_CLASSES = ("below −15", "−15 to −9", "−9 to −3", "−3 to +3", "+3 to +9", "+9 to +15", "above +15")


def write_points(points: pd.DataFrame, cells: pd.DataFrame, folder: Path) -> None:
    """Write points.geojson, with every point that has a position, and points.kmz, thinned if need be."""
    placed = points[np.isfinite(points["lat"]) & np.isfinite(points["lon"])]
    _write_geojson(placed, folder / "points.geojson")
    _write_kmz(placed[np.isfinite(placed["residual_db"])], cells, folder / "points.kmz")


def _rows(points: pd.DataFrame, quoted: Any) -> Iterator[tuple[Any, ...]]:
    codes, names = pd.factorize(points["cell_id"], use_na_sentinel=False)
    cell_ids = np.array([quoted(str(name)) for name in names], dtype=object)[codes]
    losses = [
        [f"{value:.2f}" if math.isfinite(value) else "null" for value in points[name].tolist()]
        for name in _LOSSES
    ]
    return zip(points["lon"].tolist(), points["lat"].tolist(), cell_ids, *losses, strict=True)


def _write_geojson(points: pd.DataFrame, path: Path) -> None:
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="\n") as file:
        file.write(f'{{"type":"FeatureCollection","format_version":{FORMAT_VERSION},"features":[')
        for start in range(0, len(points), 50_000):
            features = (
                f'\n{{"type":"Feature","geometry":{{"type":"Point","coordinates":[{lon:.7f},{lat:.7f}]}},'
                f'"properties":{{"cell_id":{cell},"path_loss_db":{measured},'
                f'"predicted_path_loss_db":{predicted},"residual_db":{residual}}}}}'
                for lon, lat, cell, measured, predicted, residual in _rows(
                    points[start : start + 50_000], json.dumps
                )
            )
            file.write(("," if start else "") + ",".join(features))
        file.write("\n]}\n")


def _write_kmz(points: pd.DataFrame, cells: pd.DataFrame, path: Path) -> None:
    about = "Residual = measured less predicted path loss. Red: weaker than predicted. Blue: stronger."
    if len(points) > MOST_PLACEMARKS:
        about += (
            f" Thinned evenly to {MOST_PLACEMARKS:,} of {len(points):,} points; points.geojson has them all."
        )
        points = points.iloc[np.linspace(0, len(points) - 1, MOST_PLACEMARKS).astype(int)]
    classes = np.digitize(points["residual_db"], _LIMITS_DB)
    colours = colormaps[style.DIVERGING](np.linspace(0.05, 0.95, len(_CLASSES)))
    styles = "".join(kml.dot_style(f"r{n}", colour, 0.45) for n, colour in enumerate(colours))
    folders = (
        f"<Folder><name>Residual {label} dB</name>{_placemarks(points[classes == n], f'r{n}')}</Folder>"
        for n, label in enumerate(_CLASSES)
    )
    kml.write_kmz(path, "Measured points", about, styles, kml.sites(cells) + "".join(folders), {})


def _placemarks(points: pd.DataFrame, style_name: str) -> str:
    return "".join(
        f"\n<Placemark><styleUrl>#{style_name}</styleUrl><ExtendedData>"
        + "".join(
            f'<Data name="{name}"><value>{value}</value></Data>'
            for name, value in zip(("cell_id", *_LOSSES), values, strict=True)
        )
        + f"</ExtendedData><Point><coordinates>{lon:.7f},{lat:.7f}</coordinates></Point></Placemark>"
        for lon, lat, *values in _rows(points, kml.text)
    )

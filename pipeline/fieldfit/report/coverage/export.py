"""Coverage maps as files: GeoTIFF for a GIS, KMZ for Google Earth, and a page."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fieldfit.coverage.maps import Coverage
from fieldfit.output import replacing, to_csv, write_text
from fieldfit.report import kml, style
from fieldfit.report.coverage import figure as coverage_figure
from fieldfit.report.page import render

NODATA = -9999.0
GEOTIFFS = ("level.tif", "probability.tif", "best_server.tif", "sigma.tif", "extrapolated.tif")
CHANGE_GEOTIFFS = ("level_before.tif", "difference.tif")
OUTPUTS = (*GEOTIFFS, *CHANGE_GEOTIFFS, "sinr.tif", "sir.tif")


def geotiff_names(coverage: Coverage) -> tuple[str, ...]:
    ratio = (f"{coverage.ratio[0]}.tif",) if coverage.ratio else ()
    return GEOTIFFS + (CHANGE_GEOTIFFS if coverage.before else ()) + ratio


def write_geotiffs(coverage: Coverage, folder: Path) -> None:
    """The maps in EPSG:4326. This alone needs rasterio."""
    import rasterio

    rows, columns = coverage.grid.shape
    layers = [
        (_filled(coverage.level_dbm), NODATA, "Median level of the best server (dBm)"),
        (
            _filled(coverage.probability),
            NODATA,
            f"Probability of {coverage.threshold_dbm:g} dBm or more (0 to 1)",
        ),
        ((coverage.server + 1).astype(np.int32), 0, "Best server: its code in best_server.csv"),
        (_filled(coverage.sigma_db), NODATA, "Standard deviation of the level (dB)"),
        (
            np.where(coverage.server < 0, 255, coverage.extrapolated).astype(np.uint8),
            255,
            "1 if extrapolated",
        ),
    ]
    if coverage.before:
        layers.append((_filled(coverage.before.level_dbm), NODATA, "Median level before the change (dBm)"))
        layers.append((_filled(coverage.difference_db), NODATA, "Level after less level before (dB)"))
    if coverage.ratio:
        layers.append((_filled(coverage.ratio[2]), NODATA, coverage.ratio[1]))
    (west, _, _, north), (down, across) = coverage.grid.bounds_deg, coverage.grid.step_deg
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(across, 0, west, 0, -down, north)}
    for name, (values, nodata, meaning) in zip(geotiff_names(coverage), layers, strict=True):
        # GDAL only logs a failed write, so the file is made in memory and written by Python.
        with rasterio.MemoryFile() as memory, replacing(folder / name) as scratch:
            layout = {"width": columns, "height": rows, "count": 1, "dtype": values.dtype, "nodata": nodata}
            with memory.open(driver="GTiff", compress="deflate", **layout, **place) as raster:
                raster.write(values, 1)
                raster.set_band_description(1, meaning)
            scratch.write_bytes(memory.read())


def _filled(values: Any) -> Any:
    return np.nan_to_num(values.astype(np.float32), nan=NODATA)


def server_table(coverage: Coverage) -> pd.DataFrame:
    codes = np.arange(len(coverage.cell_ids)) + 1
    served_km2 = np.nan if coverage.too_coarse else coverage.served_km2.round(4)
    table = pd.DataFrame({"code": codes, "cell_id": coverage.cell_ids, "served_km2": served_km2})
    if coverage.before:
        table["served_before_km2"] = np.nan if coverage.too_coarse else coverage.before.served_km2.round(4)
    return table


def write_server_table(coverage: Coverage, path: Path) -> None:
    write_text(path, to_csv(server_table(coverage)))


def write_coverage_kmz(coverage: Coverage, cells: pd.DataFrame, notes: Sequence[str], path: Path) -> None:
    """Overlays, of which one shows at a time, each with its key."""
    level, chance = coverage_figure.level_scale(coverage), coverage_figure.probability_scale(coverage)
    layers = {
        "level": (level.label, level.rgba(coverage.level_dbm), level),
        "probability": (chance.label, chance.rgba(100 * coverage.probability), chance),
        "best_server": ("Best server", coverage_figure.server_rgba(coverage), None),
    }
    sigma = coverage_figure.sigma_scale(coverage)
    layers["sigma"] = (sigma.label, sigma.rgba(coverage.sigma_db), sigma)
    if coverage.ratio:
        name, label, values = coverage.ratio
        layers[name] = (
            label,
            coverage_figure.ratio_scale(label).rgba(values),
            coverage_figure.ratio_scale(label),
        )
    layers["extrapolated"] = ("Extrapolated ground", coverage_figure.extrapolated_rgba(coverage), None)
    if coverage.before and coverage.difference_db is not None:
        layers["before"] = (
            "Median level before the change (dBm)",
            level.rgba(coverage.before.level_dbm),
            level,
        )
        change = coverage_figure.difference_scale()
        layers["difference"] = (change.label, change.rgba(coverage.difference_db), change)
    images, folders = {}, []
    for name, (label, rgba, scale) in layers.items():
        shown = f"<visibility>{int(name == 'level')}</visibility>"
        images[f"{name}.png"] = kml.image(rgba)
        parts = _overlay(coverage, name, shown)
        if scale:
            images[f"{name}_key.png"] = _key(scale)
            parts += _corner(f"{name}_key.png", shown)
        folders.append(f"<Folder><name>{kml.text(label)}</name>{shown}{parts}</Folder>")
    one_of = "<Style><ListStyle><listItemType>radioFolder</listItemType></ListStyle></Style>"
    body = f"<Folder><name>Maps</name><open>1</open>{one_of}{''.join(folders)}</Folder>{kml.sites(cells)}"
    kml.write_kmz(path, "Coverage", " ".join(notes), "", body, images)


def _overlay(coverage: Coverage, name: str, shown: str) -> str:
    west, south, east, north = coverage.grid.bounds_deg
    return (
        f"<GroundOverlay><name>Map</name>{shown}<color>b0ffffff</color><Icon><href>{name}.png</href></Icon>"
        f"<LatLonBox><north>{north:.8f}</north><south>{south:.8f}</south><east>{east:.8f}</east>"
        f"<west>{west:.8f}</west></LatLonBox></GroundOverlay>"
    )


def _corner(image: str, shown: str) -> str:
    place = 'x="0" y="1" xunits="fraction" yunits="fraction"'
    return (
        f"<ScreenOverlay><name>Key</name>{shown}<Icon><href>{image}</href></Icon>"
        f"<overlayXY {place}/><screenXY {place}/></ScreenOverlay>"
    )


def _key(scale: coverage_figure.Scale) -> bytes:
    figure = style.new_figure((1.05, 2.8))
    scale.draw(figure, cax=figure.add_subplot())
    return style.png(figure)


def write_coverage_page(coverage: Coverage, cells: pd.DataFrame, summary: Any, path: Path) -> None:
    page = render(
        "coverage.html",
        summary=summary,
        own_files=[name for name in summary.files if name != path.name],
        level=coverage_figure.coverage_picture(coverage, cells),
        probability=coverage_figure.probability_picture(coverage, cells),
        server=coverage_figure.server_picture(coverage, cells),
        sigma=coverage_figure.sigma_picture(coverage, cells),
        ratio=coverage_figure.ratio_picture(coverage, cells),
        before=coverage.before and coverage_figure.before_picture(coverage, cells),
        difference=coverage.before and coverage_figure.difference_picture(coverage, cells),
        servers=server_table(coverage).sort_values("served_km2", ascending=False, kind="stable").itertuples(),
    )
    write_text(path, page)

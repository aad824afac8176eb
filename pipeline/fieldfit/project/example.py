"""The example campaign's files, made from a seed. All of it is synthetic."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from fieldfit import units
from fieldfit.arrays import Floats, floats
from fieldfit.output import write_text
from fieldfit.project import example_truth as truth
from fieldfit.project.example_truth import PLANE, SECTORS

_START = datetime(2026, 5, 18, 9)
_BINS_MHZ = np.round(np.arange(1805.0, 1810.21, 0.05), 2)
_RBW_MHZ = 0.1
_ANTENNA_GAIN_DBI, _NOISE_DBM = 1.5, -128.0
_SRM_POINTS = 10
# The corners of the driven streets, in hundreds of metres east and north of the site.
_DRIVES = {
    "inner loop": ((-4, -3), (-4, 4), (1, 4), (1, 1), (5, 1), (5, -3), (-1, -3), (-1, -1), (-4, -1)),
    "ring road": ((-11, -8), (-12, 2), (-6, 9), (4, 11), (12, 6), (12, -4), (6, -12), (-4, -12), (-11, -8)),
    "cross streets": (
        (-17, -9),
        (-8, -6),
        (2, -7),
        (8, -6),
        (8, 3),
        (6, 7),
        (-2, 7),
        (-8, 3),
        (-8, -3),
        (-15, -1),
    ),
}


def write_example(raw: Path) -> None:
    """Write the campaign into a folder. The terrain needs the terrain extra, and is left out without it."""
    random = np.random.RandomState(2014)
    _write(raw / "cells.csv", _cells())
    _write(raw / "synthetic-drive.csv", _drive(random))
    _srm(raw, random)
    _write(raw / "synthetic-spectran.csv", _spectran(random))
    _write(
        raw / "spectran-antenna.csv",
        ["freq_mhz,gain_dbi", f"1700,{_ANTENNA_GAIN_DBI}", f"1900,{_ANTENNA_GAIN_DBI}"],
    )
    if find_spec("rasterio"):
        _terrain(raw / "terrain" / "synthetic-elevation.tif")


def _write(path: Path, lines: Iterable[str]) -> None:
    write_text(path, "\n".join(lines) + "\n")


def _cells() -> Iterable[str]:
    yield (
        "cell_id,site_id,lat,lon,height_m,freq_mhz,technology,azimuth_deg,tilt_deg,power_w,gain_dbi,"
        "h_beamwidth_deg,v_beamwidth_deg,antenna_length_m"
    )
    for s in SECTORS:
        place = f"{PLANE.lat:.6f},{PLANE.lon:.6f},{truth.MAST_M}"
        antenna = f"{s.azimuth_deg},{s.tilt_deg},{s.power_w},{truth.GAIN_DBI},67,7,1.3"
        yield f"{s.cell_id},Synthetic,{place},{s.freq_mhz},GSM,{antenna}"


def _drive(random: np.random.RandomState) -> Iterable[str]:
    yield "time,lat,lon,cell_id,route,level_dbm,rx_height_m"
    time = _START
    for route, corners in _DRIVES.items():
        ends = 100 * floats(corners)
        travelled = np.r_[0, np.cumsum(np.hypot(*np.diff(ends, axis=0).T))]
        # One stop at a red light, which averaging must not let outweigh the street.
        at_m = np.sort(np.r_[np.arange(0, travelled[-1], 24), np.full(30, travelled[2])])
        x_m, y_m = (
            np.interp(at_m, travelled, ends[:, axis]) + random.normal(0, 1, len(at_m)) for axis in (0, 1)
        )
        levels = [truth.level_dbm(sector, x_m, y_m) + random.normal(0, 2.5, len(at_m)) for sector in SECTORS]
        for index, (lat, lon) in enumerate(zip(*PLANE.to_lat_lon(x_m, y_m), strict=True)):
            time += timedelta(seconds=1)
            for sector, level in zip(SECTORS, levels, strict=True):
                yield f"{time},{lat:.6f},{lon:.6f},{sector.cell_id},{route},{level[index]:.1f},{truth.RECEIVER_M:g}"


def _spectra_dbm(x_m: Floats, y_m: Floats, random: np.random.RandomState) -> Floats:
    """A sweep at each place, as the power that an isotropic antenna gives in the resolution bandwidth."""
    power_mw = 10 ** ((_NOISE_DBM + random.normal(0, 1, (len(x_m), len(_BINS_MHZ)))) / 10)
    for sector in SECTORS:
        shape = np.exp(-0.5 * ((_BINS_MHZ - sector.freq_mhz) / 0.04) ** 2)
        level = truth.level_dbm(sector, x_m, y_m) + random.normal(0, 1, len(x_m))
        power_mw += np.outer(10 ** (level / 10), shape / shape.sum() * _RBW_MHZ / 0.05)
    return 10 * np.log10(power_mw)


def _srm(raw: Path, random: np.random.RandomState) -> None:
    distance_m, bearing = np.geomspace(110, 1900, _SRM_POINTS), random.uniform(0, 2 * np.pi, _SRM_POINTS)
    x_m, y_m = distance_m * np.sin(bearing), distance_m * np.cos(bearing)
    fields = units.convert(_spectra_dbm(x_m, y_m, random), "dBm", "V/m", _BINS_MHZ)
    points = ["point_id,lat,lon,route,rx_height_m,street_width_m,roof_height_m,street_angle_deg"]
    for index, (lat, lon) in enumerate(zip(*PLANE.to_lat_lon(x_m, y_m), strict=True)):
        name, time = f"synthetic-P{index + 1:02d}", _START + timedelta(hours=2, minutes=20 * index)
        street = f"{random.randint(12, 30)},{random.randint(9, 16)},{10 * random.randint(1, 10)}"
        points.append(f"{name},{lat:.6f},{lon:.6f},random points,{truth.RECEIVER_M:g},{street}")
        head = [
            *("Dataset Type,SPECTRUM", "Text Comment,Synthetic data: not a measurement"),
            *(f"Date,{time:%m/%d/%Y}", f"Time,{time:%H:%M:%S}", "RBW [Hz],100000", "df [Hz],50000"),
            *("Time Avg. [s],360", "Overdriven,NO,NO", "", "Frequency [Hz],AVG [V/m],MAX [V/m]"),
        ]
        rows = (f"{1e6 * f:.0f},{e:.4g},{1.5 * e:.4g}" for f, e in zip(_BINS_MHZ, fields[index], strict=True))
        _write(raw / "srm" / f"{name}.csv", [*head, *rows])
    _write(raw / "points.csv", points)


def _spectran(random: np.random.RandomState) -> Iterable[str]:
    distance_m, bearing = np.arange(100, 2001, 100.0), np.radians(SECTORS[0].azimuth_deg)
    x_m, y_m = distance_m * np.sin(bearing), distance_m * np.cos(bearing)
    sweeps = _spectra_dbm(x_m, y_m, random) + _ANTENNA_GAIN_DBI
    yield "Synthetic data: not a measurement"
    yield "Timestamp;Measure Unit;Latitude;Longitude;" + ";".join(f"{1e6 * f:.0f}" for f in _BINS_MHZ)
    for index, (lat, lon) in enumerate(zip(*PLANE.to_lat_lon(x_m, y_m), strict=True)):
        time = _START + timedelta(hours=6, minutes=7 * index)
        yield f"{time:%Y-%m-%dT%H:%M:%S};dBm;{lat:.6f};{lon:.6f};" + ";".join(
            f"{v:.1f}" for v in sweeps[index]
        )


def _terrain(path: Path) -> None:
    import rasterio
    from rasterio.transform import Affine

    step_deg, rows, columns = 1 / 2400, 140, 180
    north, west = round(PLANE.lat + rows * step_deg / 2, 4), round(PLANE.lon - columns * step_deg / 2, 4)
    lat, lon = np.meshgrid(
        north - (np.arange(rows) + 0.5) * step_deg,
        west + (np.arange(columns) + 0.5) * step_deg,
        indexing="ij",
    )
    grid = {"height": rows, "width": columns, "transform": Affine(step_deg, 0, west, 0, -step_deg, north)}
    path.parent.mkdir(exist_ok=True)
    with rasterio.open(
        path, "w", "GTiff", count=1, dtype="float32", crs="EPSG:4326", compress="deflate", **grid
    ) as file:
        file.write((np.round(truth.ground_m(*PLANE.to_xy(lat, lon)) * 8) / 8).astype("float32"), 1)
        file.update_tags(TIFFTAG_IMAGEDESCRIPTION="Synthetic terrain")

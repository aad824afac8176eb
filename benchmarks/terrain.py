"""Terrain speed beside pycraf, on one SRTM tile and with the same number of threads.

    python benchmarks/terrain.py [--tile N44W072.hgt] [--threads N]

pycraf is GPL, so it is installed only in an environment of its own, which this script creates. Each
measurement runs in a fresh process, and is timed after a small warm-up call that pays for imports and
compilation. The exit status is 1 if a target is missed.

The two do not compute the same figures. For a path, pycraf gives the P.452 path geometry and delta-Bullington
loss, and its map has all of P.452's mechanisms; fieldfit gives six diffraction losses, clearance and
effective height. Both maps share profiles between neighbouring pixels.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
import venv
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("FIELDFIT_SHARED", ROOT.parent / "shared"))
PEER = "pycraf==2.1.0"
PATHS, PEER_PATHS, STEP_M = 100_000, 1000, 30.0
FREQ_MHZ, TX_HEIGHT_M, RX_HEIGHT_M = 1800.0, 30.0, 1.5
# The map has the tile's own 3" pixels, which is also pycraf's default: 67 km across.
MAP_PIXELS, MAP_DEG, MAP_LAT, MAP_LON = 721, 0.6, 44.5, -71.5
PATH_RATIO, MAP_RATIO, MAP_MEMORY_MB = 300, 10, 1000


def scattered_paths():
    """Each path has a transmitter of its own, and a receiver spread evenly over the 10 km around it."""
    from pyproj import Geod

    random = np.random.default_rng(4)
    lat, lon = random.uniform(44.15, 44.85, PATHS), random.uniform(-71.8, -71.2, PATHS)
    length_m = 10_000 * np.sqrt(random.uniform(0.001, 1, PATHS))
    rx_lon, rx_lat, _ = Geod(ellps="WGS84").fwd(lon, lat, random.uniform(0, 360, PATHS), length_m)
    return np.array([lat, lon, rx_lat, rx_lon])


def fieldfit_paths(tile, threads):
    from fieldfit.terrain import Terrain, terrain_in

    ends = scattered_paths()

    def run(small):
        lat, lon, rx_lat, rx_lon = ends[:, :5] if small else ends
        terrain = Terrain(terrain_in(tile, step_m=STEP_M), threads)
        found = terrain.paths(lat, lon, TX_HEIGHT_M, rx_lat, rx_lon, RX_HEIGHT_M, FREQ_MHZ)
        return found.diffraction_db["bullington"]

    return run


def fieldfit_map(tile, threads):
    from fieldfit.geo import distance_and_bearing
    from fieldfit.propagation import MODELS, Link
    from fieldfit.terrain import Terrain, terrain_in

    def run(small):
        offsets = np.linspace(-MAP_DEG / 2, MAP_DEG / 2, 4 if small else MAP_PIXELS)
        lat, lon = np.meshgrid(MAP_LAT + offsets, MAP_LON + offsets / np.cos(np.radians(MAP_LAT)))
        # Rays half a pixel apart, as in `fieldfit coverage`, and here all the way to the corners.
        rays = int(2 * np.pi * np.sqrt(2) * MAP_PIXELS)
        terrain = Terrain(terrain_in(tile, step_m=STEP_M), threads).with_shared_rays(rays)
        found = terrain.paths(MAP_LAT, MAP_LON, TX_HEIGHT_M, lat, lon, RX_HEIGHT_M, FREQ_MHZ)
        distance_km = np.maximum(distance_and_bearing(MAP_LAT, MAP_LON, lat, lon)[0].ravel(), 1) / 1000
        link = Link(FREQ_MHZ, TX_HEIGHT_M, RX_HEIGHT_M, distance_km, diffraction_db=found.diffraction_db)
        return MODELS["bullington-itu"].loss_db(link)

    return run


def pycraf_ready(tile, threads):
    from astropy import units
    from pycraf import pathprof

    pathprof.SrtmConf.set(srtm_dir=str(tile.parent), download="never")
    pathprof.set_num_threads(threads)
    return pathprof, units, (FREQ_MHZ * units.MHz, 290 * units.K, 1013 * units.hPa)


def pycraf_paths(tile, threads):
    pathprof, u, air = pycraf_ready(tile, threads)
    ends = scattered_paths().T[:PEER_PATHS] * u.deg
    link = (TX_HEIGHT_M * u.m, RX_HEIGHT_M * u.m, STEP_M * u.m, 50 * u.percent)
    k_of_1_33 = {"delta_N": 157 * (1 - 1 / 1.33) / u.km, "N0": 325 * u.one}

    def run(small):
        nu = []
        for lat, lon, rx_lat, rx_lon in ends[:5] if small else ends:
            path = pathprof.PathProp(*air, lon, lat, rx_lon, rx_lat, *link, **k_of_1_33)
            pathprof.loss_diffraction(path)
            nu.append(float(path.nu_bull_50))
        return np.array(nu)

    return run


def pycraf_map(tile, threads):
    pathprof, u, air = pycraf_ready(tile, threads)

    def run(small):
        size = (0.01 if small else MAP_DEG) * u.deg
        heights = pathprof.height_map_data(MAP_LON * u.deg, MAP_LAT * u.deg, size, size)
        link = (TX_HEIGHT_M * u.m, RX_HEIGHT_M * u.m, 50 * u.percent)
        return pathprof.atten_map_fast(*air, *link, heights)["L_b"].value.ravel()

    return run


JOBS = {job.__name__: job for job in (fieldfit_paths, fieldfit_map, pycraf_paths, pycraf_map)}


def work(job, tile, threads, result):
    run = JOBS[job](tile, threads)
    run(small=True)
    wall, cpu = time.perf_counter(), time.process_time()
    values = run(small=False)
    figures = {"wall_s": time.perf_counter() - wall, "cpu_s": time.process_time() - cpu}
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    figures["peak_mb"] = peak / 1e6 * (1 if sys.platform == "darwin" else 1024)
    figures |= {"count": int(np.isfinite(values).sum()), "first": values[:PEER_PATHS].tolist()}
    result.write_text(json.dumps(figures))


def measure(python, job, options):
    with tempfile.TemporaryDirectory() as folder:
        result = Path(folder, "result.json")
        command = [
            python,
            __file__,
            "--tile",
            options.tile,
            "--threads",
            options.threads,
            "--job",
            job,
            result,
        ]
        done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
        if done.returncode:
            sys.exit(f"{job} failed:\n{done.stderr}")
        found = json.loads(result.read_text())
    print(
        f"{job:15} {found['count']:7,} values  {found['wall_s']:6.2f} s  {found['cpu_s']:6.2f} s CPU  "
        f"{found['count'] / found['wall_s']:9,.0f} a second  {found['peak_mb']:5.0f} MB",
        flush=True,
    )
    return found


def peer_python(folder):
    python = folder / "bin" / "python"
    if not python.exists():
        venv.create(folder, with_pip=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", PEER], check=True)
    return python


def compare(options):
    from fieldfit.propagation import knife_edge_db

    peer = peer_python(options.peer_env)
    paths, peer_paths = (
        measure(sys.executable, "fieldfit_paths", options),
        measure(peer, "pycraf_paths", options),
    )
    area, peer_area = measure(sys.executable, "fieldfit_map", options), measure(peer, "pycraf_map", options)
    if (paths["count"], area["count"], peer_area["count"]) != (PATHS, MAP_PIXELS**2, MAP_PIXELS**2):
        sys.exit("some paths have no value, so the times cannot be compared")
    # A check that both did the work. pycraf's profiles end up to a step past the receiver, so some differ.
    apart_db = np.abs(np.array(paths["first"]) - knife_edge_db(peer_paths["first"]))
    print(
        "Bullington loss against pycraf's: {:.2f} dB apart at the median, {:.2f} dB at 95 %".format(
            *np.percentile(apart_db, [50, 95])
        )
    )
    path_ratio = PATHS / paths["wall_s"] / (PEER_PATHS / peer_paths["wall_s"])
    map_ratio = peer_area["wall_s"] / area["wall_s"]
    verdicts = {
        f"paths: {path_ratio:.0f} times pycraf's rate (target {PATH_RATIO})": path_ratio >= PATH_RATIO,
        f"map: {map_ratio:.1f} times faster (target {MAP_RATIO})": map_ratio >= MAP_RATIO,
        f"map: {area['peak_mb']:.0f} MB (target under {MAP_MEMORY_MB})": area["peak_mb"] < MAP_MEMORY_MB,
    }
    for verdict, met in verdicts.items():
        print("met   " if met else "MISSED", verdict)
    return all(verdicts.values())


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--tile", type=Path, default=SHARED / "formats/srtm/N44W072.hgt")
    parser.add_argument("--threads", type=int, default=os.cpu_count())
    parser.add_argument("--peer-env", type=Path, default=ROOT / ".venv-pycraf", help="where pycraf goes")
    parser.add_argument("--job", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if not options.tile.is_file():
        sys.exit(f"{options.tile} is missing; give the SRTM3 tile N44W072.hgt with --tile")
    if options.job:
        work(options.job[0], options.tile, options.threads, Path(options.job[1]))
    else:
        sys.exit(0 if compare(options) else 1)


if __name__ == "__main__":
    main()

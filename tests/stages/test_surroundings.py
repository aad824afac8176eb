"""Whole calibrations over synthetic footprints and route profiles."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely

from fieldfit import load_model, run
from fieldfit.errors import InputError
from fieldfit.points import ground
from synthetic import GEOD, HATA_ONLY, NO_LOCAL, Calibrated, cost231, drive, network

METRES_A_DEGREE = np.array([74_625, 111_191])


def town(folder):
    """Blocks 60 m wide and 40 m high, scattered within 1 km of the mast; the readings lose 12 dB behind any."""
    corners = np.random.default_rng(1).uniform(-1000, 1000, (60, 2))
    corners = np.r_[corners[np.abs(corners).max(axis=1) > 200], [[-1100, -1100], [1100, 1100]]]
    low, high = (corners / METRES_A_DEGREE + [11, 48], (corners + 60) / METRES_A_DEGREE + [11, 48])
    blocks = shapely.box(*low.T, *high.T)
    features = [
        {"type": "Feature", "properties": {"height_m": 40}, "geometry": block.__geo_interface__}
        for block in blocks
    ]
    (folder / "raw/terrain").mkdir(parents=True)
    document = {"type": "FeatureCollection", "features": features}
    (folder / "raw/terrain/buildings.geojson").write_text(json.dumps(document))
    readings, built = drive(network(), 400, far_m=1000, noise_db=2), shapely.union_all(blocks)
    readings = readings[~shapely.contains_xy(built, readings.lon, readings.lat)]
    rays = shapely.linestrings([[(11, 48), end] for end in zip(readings.lon, readings.lat, strict=True)])
    behind = shapely.intersects(built, rays)
    return readings.assign(path_loss_db=readings.path_loss_db + 12 * behind, true_behind=behind)


def test_footprints_alone_lower_the_error_and_unknown_ground_is_not_open(tmp_path):
    readings = town(tmp_path)
    (tmp_path / "raw/terrain/city.dxf").write_text("0")
    done = Calibrated(tmp_path, network(), NO_LOCAL + HATA_ONLY, drive=readings)
    use = done.record["terrain"]
    assert (
        use["files"]["terrain/buildings.geojson"] == "building footprints" and use["heights"]["default"] == 0
    )
    assert any("terrain/city.dxf" in warning for warning in done.result.warnings)
    gains = {gain["held_out"]: gain for gain in done.record["gains"]}
    assert gains["quadrants"]["with_db"] < 3 and gains["quadrants"]["without_db"] > 4.5
    excess_db = done.model.predict(readings).predicted_path_loss_db - cost231(readings.true_m)
    assert excess_db.groupby(readings.true_behind).median().tolist() == pytest.approx([0, 12], abs=1)

    lon, lat, _ = GEOD.fwd(11, 48, 90, 1400)
    outside = done.model.predict(pd.DataFrame({"lat": [lat], "lon": [lon]})).iloc[0]
    assert outside.terrain_missing and outside.predicted_path_loss_db > cost231(1400) + 5
    moved = load_model(done.file, terrain=(tmp_path / "raw/terrain").rename(tmp_path / "maps"))
    assert moved.predict(readings).equals(done.model.predict(readings))


def test_without_the_vector_libraries_the_run_says_so_and_goes_on(tmp_path, monkeypatch):
    monkeypatch.setattr(ground, "missing_libraries", lambda: ("pyogrio",))
    use = Calibrated(tmp_path, network(), NO_LOCAL + HATA_ONLY, drive=town(tmp_path)).record["terrain"]
    assert not use["used"] and use["warn"] and "install the terrain extra" in use["note"]
    assert use["files"]["terrain/buildings.geojson"].startswith("unused: install")


def behind_a_wall_db(distance_m):
    """Free space at 1800 MHz, and ITU-R P.526's knife edge for a wall 60 m high at 500 m, on flat ground."""
    beyond_m = np.maximum(distance_m - 500, 1)
    nu = (60 - 30 + 28.5 * 500 / distance_m) * np.sqrt(2 * distance_m / (0.16655 * 500 * beyond_m))
    edge_db = 6.9 + 20 * np.log10(np.hypot(nu - 0.1, 1) + nu - 0.1)
    return 20 * np.log10(distance_m) + 37.55 + edge_db * (distance_m > 500)


def test_readings_with_only_distances_take_their_ground_from_their_routes_profile(tmp_path):
    distance_m = np.r_[np.arange(150, 450, 50), np.arange(600, 2000, 100), 2500, 800, 900]
    routes = ["North"] * (len(distance_m) - 2) + ["South"] * 2
    readings = pd.DataFrame(
        {"distance_m": distance_m, "path_loss_db": behind_a_wall_db(distance_m), "route": routes}
    )
    (tmp_path / "raw/profiles").mkdir(parents=True)
    profile = tmp_path / "raw/profiles/north.csv"
    profile.write_text("dist_km,ground_m,clutter_m\n0,900,0\n0.5,900,60\n2,900,0\n")
    profile.with_stem("east").write_text("dist_km,ground_m\n0,1\n1,1\n2,1\n")
    settings = 'calibration.tunings = ["offset"]\ncalibration.models = ["cost231-hata", "epstein-peterson"]\n'
    done = Calibrated(tmp_path, network(), settings, drive=readings)
    assert done.result.rows_read == len(readings) and done.best["model"] == "epstein-peterson"
    points = pd.read_parquet(tmp_path / "processed/predictions.parquet")
    covered = points[~points.terrain_missing]
    assert len(covered) == len(readings) - 3
    np.testing.assert_allclose(covered.untuned_db, behind_a_wall_db(covered.distance_m), atol=0.1)
    said = " ".join(done.record["terrain"]["warnings"])
    assert "no profile of the route South" in said and "profiles/east.csv" in said
    assert "1 of the 21 points on the route North lie beyond the end of north.csv" in said

    predicted = done.model.predict(pd.DataFrame({"distance_m": [1200.0]})).iloc[0]
    assert predicted.terrain_missing
    assert predicted.predicted_path_loss_db == pytest.approx(behind_a_wall_db(np.array(1200.0)), abs=5)
    profile.write_text("dist_km,ground_m\n0.1,900\n0.5,960\n2,900\n")
    with pytest.raises(InputError, match=r"north\.csv.*2.*must start at the mast"):
        run(tmp_path, until="calibrate")

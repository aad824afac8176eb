"""`fieldfit coverage` on a small synthetic campaign: two sites, and a ridge east of them."""

import json
import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest
import rasterio
from defusedxml import ElementTree

from fieldfit.coverage.loading import load_model
from fieldfit.geo import destination
from fieldfit.stages.pipeline import run
from fieldfit.studies import coverage as stage
from fieldfit.terrain import Terrain, terrain_in
from synthetic import HATA_ONLY, LINES, NO_LOCAL, Calibrated, drive, network

SITES = {"=<b>$a$&": (40.0, 33.0), "007": (40.02, 33.0)}
QUICK = ("--radius-km", 2.5, "--resolution-m", 100, "--level-dbm", -85)


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ridge")
    (folder / "raw/terrain").mkdir(parents=True)
    lon = 32.98 + 0.0005 * (np.arange(140) + 0.5)
    ground = np.tile(900 + 60 * np.exp(-(((lon - 33.01) / 0.002) ** 2)), (200, 1))
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(0.0005, 0, 32.98, 0, -0.0005, 40.06)}
    with rasterio.open(
        folder / "raw/terrain/dem.tif", "w", "GTiff", 140, 200, 1, dtype="float64", **place
    ) as dem:
        dem.write(ground, 1)
    random, terrain, readings = np.random.default_rng(0), Terrain(terrain_in(folder / "raw/terrain")), []
    for cell_id, site in SITES.items():
        distance_m = random.uniform(100, 1600, 200)
        lat, lon = destination(*site, random.uniform(0, 360, 200), distance_m)
        shadow_db = terrain.paths(*site, 30, lat, lon, 1.5, 900).diffraction_db["bullington"]
        level_dbm = 50 - 125 - 35 * np.log10(distance_m / 1000) - shadow_db + random.normal(0, 3, 200)
        readings.append(pd.DataFrame({"cell_id": cell_id, "lat": lat, "lon": lon, "level_dbm": level_dbm}))
    pd.concat(readings).to_csv(folder / "raw/drive.csv", index=False)
    rows = "".join(f"{cell_id},{lat},{lon},30,900,50\n" for cell_id, (lat, lon) in SITES.items())
    (folder / "raw/cells.csv").write_text(f"cell_id,lat,lon,height_m,freq_mhz,eirp_dbm\n{rows}")
    (folder / "fieldfit.toml").write_text("[coverage]\nlevel_dbm = -90\nresolution_m = 200\n")
    run(folder)
    return folder


def value_at(path, lat, lon):
    with rasterio.open(path) as raster:
        row, column = map(int, raster.index(lon, lat))
        centre_lon, centre_lat = raster.xy(row, column)
        return raster.read(1, masked=True)[row, column], centre_lat, centre_lon


def test_maps_hold_the_models_predictions_in_the_right_places(cli, project, tmp_path, check_page):
    result = cli("coverage", project / "reports/model.json", "-o", tmp_path, *QUICK, "--json")
    assert result.json == json.loads((tmp_path / "coverage.json").read_text())
    assert sorted(result.json["files"]) == sorted(file.name for file in tmp_path.iterdir())
    assert "Mapping coverage" in result.err

    level_dbm, lat, lon = value_at(tmp_path / "level.tif", 40.025, 32.99)
    predicted = load_model(project / "reports/model.json").predict(
        pd.DataFrame({"cell_id": ["007"], "lat": lat, "lon": lon})
    )
    assert level_dbm == pytest.approx(predicted["predicted_level_dbm"][0], abs=0.2)
    assert (
        value_at(tmp_path / "level.tif", 40.02, 32.985)[0]
        - value_at(tmp_path / "level.tif", 40.02, 33.015)[0]
        > 15
    )
    assert value_at(tmp_path / "probability.tif", 40.02, 32.995)[0] > 0.99
    assert value_at(tmp_path / "probability.tif", 40.02, 33.015)[0] < 0.01
    codes = pd.read_csv(tmp_path / "best_server.csv", dtype={"cell_id": str}, index_col="code")["cell_id"]
    assert [codes[value_at(tmp_path / "best_server.tif", lat, 33)[0]] for lat in (39.995, 40.025)] == [
        "'=<b>$a$&",
        "007",
    ]
    for name in ("level.tif", "probability.tif", "best_server.tif"):
        assert value_at(tmp_path / name, 40.0, 32.975)[0] is np.ma.masked

    with (
        zipfile.ZipFile(tmp_path / "coverage.kmz") as archive,
        rasterio.open(tmp_path / "level.tif") as raster,
    ):
        document = ElementTree.fromstring(archive.read("doc.kml"))
        assert {link.text for link in document.iterfind(".//{*}href")} == set(archive.namelist()) - {
            "doc.kml"
        }
        box = [float(document.findtext(f".//{{*}}{side}")) for side in ("west", "south", "east", "north")]
        assert box == pytest.approx(raster.bounds, abs=1e-7)
    text = check_page(tmp_path / "coverage.html")
    assert "=<b>$a$&" in text
    assert "terrain is missing" in text


def test_a_project_gives_its_model_and_settings_and_planned_cells_join(cli, project, tmp_path, monkeypatch):
    (tmp_path / "new.csv").write_text(
        "cell_id,lat,lon,height_m,freq_mhz,eirp_dbm\nnew,40.01,33.025,30,900,50\n"
    )
    monkeypatch.chdir(project)
    summary = cli("coverage", "--cells", tmp_path / "new.csv", "--json").json
    # Midway between two equal sites, west of the ridge, neither is the stronger.
    assert (
        value_at(project / "reports/coverage/sir.tif", 40.01, 32.995)[0] < 5
        and "sinr.tif" not in summary["files"]
    )
    assert (summary["level_dbm"], summary["resolution_m"], summary["cells"]) == (-90, 200, 3)
    assert value_at(project / "reports/coverage/best_server.tif", 40.01, 33.02)[0] == 3


def test_a_change_gives_before_after_and_difference_within_an_area(cli, project, tmp_path, check_page):
    (tmp_path / "new.csv").write_text("cell_id,height_m,freq_mhz,eirp_dbm\n007,30,900,44\n")
    ring = [[32.99, 39.995], [33.02, 39.995], [33.02, 40.03], [32.99, 40.03], [32.99, 39.995]]
    (tmp_path / "town.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    options = (project, "-o", tmp_path, *QUICK, "--area", tmp_path / "town.geojson", "--json")
    summary = cli("coverage", *options, "--cells", tmp_path / "new.csv").json
    # 0.03° by 0.035°, at 85.4 and 111.0 km a degree.
    assert summary["area_km2"] == pytest.approx(9.95, abs=0.02)
    assert summary["mapped_km2"] == pytest.approx(9.95, rel=0.04)
    differences = [value_at(tmp_path / "difference.tif", lat, 32.995)[0] for lat in (40.0, 40.025)]
    assert differences == pytest.approx([0, -6], abs=1e-4)
    change = summary["change"]
    assert change["cells"] == {"007": "power -6.0 dB"} and change["gained_km2"] == 0 < change["lost_km2"]
    assert "power -6.0 dB" in check_page(tmp_path / "coverage.html")

    small = cli("coverage", *options, "--cells", tmp_path / "new.csv", "--resolution-m", 500).json
    assert small["change"]["lost_km2"] is None and "too few pixels" in " ".join(small["warnings"])

    plain = cli("coverage", *options).json
    assert plain["covered_km2"] == change["covered_before_km2"]
    assert plain["covered_km2"] - summary["covered_km2"] == pytest.approx(change["lost_km2"])
    assert plain["change"] is None and not (tmp_path / "difference.tif").exists()


def test_a_link_over_the_ridge_is_blocked_both_ways(cli, project, tmp_path, check_page):
    ends = "40,33,30", "40,33.014,1.5"
    there, back = (
        cli("link", project, "--from", one, "--to", other, "-o", tmp_path / "link.html", "--json").json
        for one, other in (ends, ends[::-1])
    )
    # At 854 of 1,196 m the crest is 50 m above the ray, and the first Fresnel zone's radius is 9.0 m.
    assert not there["line_of_sight"] and there["fresnel_clearance"] == pytest.approx(-5.6, abs=0.4)
    assert there["path_loss_db"] == back["path_loss_db"] == pytest.approx(125 + 2.7 + 30.8, abs=4)
    assert there["margin_db"] == pytest.approx(50 + 90 - there["path_loss_db"])
    assert "Blocked" in check_page(tmp_path / "link.html")
    assert "outside the terrain" in cli("link", project, "--from", ends[0], "--to", "40,33.2,2").err


def test_a_model_without_terrain_gives_a_link_at_least_its_diffraction(cli, project, tmp_path):
    cells = network(eirp_dbm=58.0)
    file = Calibrated(tmp_path, cells, LINES + HATA_ONLY, drive=drive(cells, 60, noise_db=1)).file
    options = (file, "--from", "40,33.007,3", "--to", "40,33.013,3", "--json")
    flat, hilly = cli("link", *options).json, cli("link", *options, "--terrain", project / "raw/terrain").json
    assert hilly["path_loss_db"] == max(
        flat["path_loss_db"], hilly["free_space_db"] + hilly["diffraction_db"]
    )
    assert flat["line_of_sight"] is None and hilly["diffraction_db"] > 35


def test_new_sites_outside_the_terrain_are_refused(cli, project, tmp_path):
    ring = [[33.3, 40], [33.31, 40], [33.31, 40.01], [33.3, 40]]
    (tmp_path / "town.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    outcome = cli("place", project, "--area", tmp_path / "town.geojson", "--spacing-m", 300)
    assert outcome.status == 2 and "100% of the paths lie outside the terrain" in outcome.err


def test_a_far_cell_is_named_and_does_not_coarsen_the_map(cli, tmp_path):
    cells = network(1, (0, 120, 240), eirp_dbm=58.0)
    table = pd.concat([cells, cells[:1].assign(cell_id="Z", lon=-11)])
    done = Calibrated(tmp_path, table, NO_LOCAL + HATA_ONLY, drive=drive(cells, 60, far_m=2000, noise_db=4))
    summary = cli("coverage", done.file, "--resolution-m", 100, "--json").json
    assert summary["mapped_km2"] == pytest.approx(np.pi * summary["radius_km"] ** 2, rel=0.02)
    assert summary["covered_km2"] > 0.95 * summary["mapped_km2"]
    assert any(warning.endswith(": Z.") for warning in summary["warnings"])
    assert set(done.model.verdict.warnings) <= set(summary["warnings"])


def test_a_moved_model_is_told_where_its_terrain_is(cli, project, tmp_path):
    moved = shutil.copy(project / "reports/model.json", tmp_path)
    assert "--terrain" in cli("coverage", moved, *QUICK).err
    found = cli("coverage", moved, *QUICK, "--terrain", project / "raw/terrain", "--json").json
    without = cli("coverage", moved, *QUICK, "--no-terrain", "--json").json
    assert without["mapped_km2"] == pytest.approx(found["mapped_km2"] + found["terrain_missing_km2"])
    assert "typical diffraction" in without["warnings"][-1]


def test_without_rasterio_the_rest_is_written(cli, project, tmp_path, monkeypatch):
    monkeypatch.setattr(stage, "find_spec", lambda name: None)
    (tmp_path / "level.tif").write_text("from an earlier run")
    assert "No GeoTIFF" in cli("coverage", project, "-o", tmp_path).err
    assert sorted(file.suffix for file in tmp_path.iterdir()) == [".csv", ".html", ".json", ".kmz"]


@pytest.mark.parametrize(
    ("option", "value"),
    [("--radius-km", 0), ("--radius-km", 1e9), ("--resolution-m", -1), ("--level-dbm", "nan")],
)
def test_bad_options(cli, project, option, value):
    result = cli("coverage", project, option, value)
    assert (result.status, result.out) == (2, "")
    assert option[2:].replace("-", "_") in result.err


def test_no_model(cli, tmp_path):
    assert "fieldfit run" in cli("coverage", tmp_path).err
    assert cli("coverage", tmp_path / "model.json").status == 2

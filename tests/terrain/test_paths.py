import gzip
import subprocess
import sys
import zipfile

import numba
import numpy as np
import pytest
from pyproj import Transformer
from scipy.interpolate import RegularGridInterpolator

from fieldfit.errors import InputError
from fieldfit.geo import destination
from fieldfit.propagation import Profile, diffract
from fieldfit.terrain import Terrain, TerrainFiles, TerrainWarning, kernels, raster, terrain_in, windows

UTM = Transformer.from_crs(32636, 4326)


def at(east_m, south_m=1010.0):
    """A place measured from the top left corner of the synthetic rasters."""
    return UTM.transform(*np.broadcast_arrays(500_000.0 + np.asarray(east_m), 4_420_000.0 - south_m))


def across(place, to_m, from_m=10, tx_height_m=30):
    return Terrain(terrain_in(place)).paths(*at(from_m), tx_height_m, *at(to_m), 1.5, 900)


def plain(height_m=800.0, columns=200):
    return np.full((100, columns), height_m)


def test_srtm_paths_equal_profiles_taken_from_the_files_bytes(shared):
    tile = shared / "formats/srtm/N44W072.hgt"
    heights = np.fromfile(tile, ">i2").reshape(1201, 1201)[::-1].astype(float)
    ground = RegularGridInterpolator((np.linspace(44, 45, 1201), np.linspace(-72, -71, 1201)), heights)
    random = np.random.default_rng(1)
    bearing_deg, length_m = random.uniform(0, 360, 25), random.uniform(600, 25_000, 25)
    found = Terrain(terrain_in(tile)).paths(
        44.4, -71.4, 40, *destination(44.4, -71.4, bearing_deg, length_m), 2, 900
    )
    assert 0 < found.line_of_sight.sum() < 25
    for n in range(25):
        along_m = np.linspace(0, length_m[n], int(np.ceil(length_m[n] / 30)) + 1)
        profile = Profile.of(along_m / 1000, ground(destination(44.4, -71.4, bearing_deg[n], along_m)))
        assert (found.tx_ground_m[n], found.rx_ground_m[n]) == pytest.approx(
            profile.ground_m[[0, -1]], abs=0.001
        )
        for method, losses in found.diffraction_db.items():
            expected = diffract(method, profile, freq_mhz=900, tx_height_m=40, rx_height_m=2)
            assert losses[n] == pytest.approx(expected.diffraction_db, abs=0.05)
        assert found.line_of_sight[n] == expected.line_of_sight
        assert found.fresnel_clearance[n] == pytest.approx(expected.fresnel_clearance, abs=0.002)
        assert found.effective_height_m[n] == pytest.approx(expected.effective_height_m, abs=0.01)


@pytest.mark.parametrize(("crs", "pixel"), [(4326, 0.0005), (32636, 40), (3857, 50), (3035, 40)])
def test_any_coordinate_system_gives_the_same_ground(write_raster, crs, pixel):
    project = Transformer.from_crs(4326, crs, always_xy=True)
    x, y = project.transform(33, 40)
    offsets = (np.arange(200) - 99.5) * pixel
    lon, lat = project.transform(*np.meshgrid(x + offsets, y - offsets), direction="INVERSE")
    corner = (x - 100 * pixel, y + 100 * pixel)
    dem = write_raster("dem.tif", 900 + 5000 * (lat - 40) + 1000 * (lon - 33), pixel, corner, f"EPSG:{crs}")
    found = Terrain(terrain_in(dem)).paths(40.01, 32.99, 30, 39.99, 33.02, 1.5, 900)
    assert (found.tx_ground_m[0], found.rx_ground_m[0]) == pytest.approx((940, 870), abs=0.01)
    assert found.effective_height_m[0] == pytest.approx(30 + 0.6 * 70, abs=0.05)


def test_the_earth_curves_by_the_k_factor(write_raster):
    dem = write_raster("dem.tif", plain(0), pixel=200)
    # The radio horizon of two 10 m masts is 22.6 km at k = 1 and 26.0 km at k = 1.33.
    for k_factor, expected in [(1, [1, 0, 0]), (1.33, [1, 1, 0])]:
        found = Terrain(terrain_in(dem, k_factor)).paths(*at(0.5), 10, *at([22_000, 25_500, 26_500]), 10, 900)
        assert found.line_of_sight.tolist() == expected


def test_tiles_join_and_a_missing_one_is_not_sea(write_raster, tmp_path):
    for number in (0, 1, 3):
        write_raster(f"{number}.tif", plain(800 + number, 50), corner=(500_000 + 1000 * number, 4_420_000))
    found = across(tmp_path, [1000, 1900, 2500, 3500, 9000])
    assert found.covered.tolist() == [True, True, False, False, False]
    assert found.rx_ground_m[:2] == pytest.approx([800.5, 801], abs=0.001)
    assert np.isnan(
        [found.rx_ground_m[2:], found.line_of_sight[2:], *(d[2:] for d in found.diffraction_db.values())]
    ).all()


def test_a_coarse_raster_in_another_system_fills_in_around_a_fine_one(write_raster, tmp_path):
    write_raster("a.tif", plain(700), 0.002, (32.9, 40), "EPSG:4326")
    write_raster("b.tif", plain(800, 50))
    with pytest.warns(TerrainWarning, match="disagree by about 100 m"):
        assert across(tmp_path, [900, 3000]).rx_ground_m.tolist() == [800, 700]


@pytest.mark.parametrize(("void", "nodata"), [(0, 0), (-32768, None), (-9999, None), (np.nan, None)])
def test_short_voids_are_bridged_and_counted_and_long_ones_are_not(write_raster, void, nodata):
    ground = plain()
    ground[:, 40:50] = void
    found = across(write_raster("dem.tif", ground, nodata=nodata), [500, 900, 1500, 3990])
    assert found.covered.tolist() == [True, False, False, True]
    assert found.void_share[[0, 3]] == pytest.approx([0, 0.05], abs=0.005)
    assert found.effective_height_m[3] == pytest.approx(30)


def test_a_mast_in_a_void_covers_nothing(write_raster):
    ground = plain()
    ground[:, 0] = np.nan
    assert not across(write_raster("dem.tif", ground), [3000]).covered.any()


def test_scale_offset_and_feet(write_raster):
    dem = write_raster("dem.tif", plain(20_000), scales=0.1, offsets=1000, units="ft")
    assert across(dem, [500]).rx_ground_m == pytest.approx([914.4])


@pytest.mark.parametrize("name", ["S01E179.hgt", "S01E179.hgt.gz", "S01E179.SRTMGL3.hgt.zip"])
def test_hgt_tiles_join_across_the_180th_meridian(tmp_path, name):
    tile = np.full((1201, 1201), 40, ">i2").tobytes()
    (tmp_path / name).write_bytes(gzip.compress(tile) if name.endswith("gz") else tile)
    if name.endswith("zip"):
        with zipfile.ZipFile(tmp_path / name, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("S01E179.hgt", tile)
    (tmp_path / "S01W180.hgt").write_bytes(np.full((1201, 1201), 45, ">i2").tobytes())
    found = Terrain(terrain_in(tmp_path)).paths(-0.5, [179.98, -179.98], 30, -0.5, [-179.98, 179.98], 2, 900)
    assert (found.rx_ground_m.tolist(), found.void_share.tolist()) == ([45, 40], [0, 0])
    assert len(list(tmp_path.iterdir())) == 2


@pytest.fixture
def town(write_raster, tmp_path):
    buildings, clutter = plain(0), plain(4)
    buildings[:, 0:2], buildings[:, 50:52], buildings[:, 100:102], clutter[:, 100:] = 35, 20, 10, -1
    write_raster("dem.tif", plain())
    write_raster("buildings.tif", buildings)
    write_raster("clutter.tif", clutter, nodata=-1)
    return tmp_path


def test_buildings_block_and_give_the_roof_height_except_those_under_an_antenna(town):
    found = across(town, [500, 1030, 1100, 2100])
    assert found.line_of_sight.tolist() == [1, 1, 0, 0]
    np.testing.assert_allclose(found.roof_height_m, [np.nan, np.nan, 20, 15], atol=1)
    np.testing.assert_array_equal(found.clutter, [4, 4, 4, np.nan])
    assert found.effective_height_m == pytest.approx(30)


def test_no_building_data_is_the_same_as_no_building(town, write_raster):
    before = across(town, [500, 1100, 2100])
    buildings = plain(-1)
    buildings[:, 50:52], buildings[:, 100:102] = 20, 10
    write_raster("buildings.tif", buildings, nodata=-1)
    after = across(town, [500, 1100, 2100])
    np.testing.assert_array_equal(after.roof_height_m, before.roof_height_m)
    np.testing.assert_array_equal(after.diffraction_db["deygout"], before.diffraction_db["deygout"])


def test_odd_paths(town):
    terrain, (lat, lon) = Terrain(terrain_in(town)), at(500)
    found = terrain.paths(lat, lon, [30, 0, np.nan, 30, 30], [lat, lat, lat, np.nan, -lat], lon, 0, 900)
    assert found.covered.tolist() == [True, True, False, False, False]
    assert np.isfinite(found.diffraction_db["epstein-peterson"][:2]).all()
    assert terrain.paths([], [], [], [], [], [], []).covered.shape == (0,)


@pytest.fixture
def rough(write_raster, tmp_path):
    random = np.random.default_rng(2)
    ground = 800 + random.normal(0, 0.3, (300, 300)).cumsum(axis=0).cumsum(axis=1)
    ground[100:104, 200:230] = np.nan
    write_raster("dem.tif", ground)
    write_raster("buildings.tif", random.uniform(3, 25, (300, 300)) * (random.random((300, 300)) < 0.3))
    return Terrain(terrain_in(tmp_path))


def figures(paths):
    named = vars(paths) | paths.diffraction_db
    return np.array([values for name, values in named.items() if name != "diffraction_db"], dtype=float)


def test_shared_rays_equal_separate_profiles_for_receivers_that_stand_on_them(rough):
    random, mast = np.random.default_rng(3), at(3010, 3010)
    bearing_deg, length_m = 10 * random.integers(0, 36, 3000), 20 * random.integers(1, 170, 3000) - 1e-6
    ends = (
        *mast,
        np.repeat([30, 45], 1500),
        *destination(*mast, bearing_deg, length_m),
        random.uniform(1, 5, 3000),
        900,
    )
    separate, shared = figures(rough.paths(*ends)), figures(rough.with_shared_rays(36).paths(*ends))
    assert 0.7 < separate[0].mean() < 1
    assert np.isclose(shared, separate, atol=0.01, equal_nan=True).all(axis=0).mean() > 0.995


def test_only_the_ground_that_is_needed_is_read(rough, monkeypatch):
    random, sizes = np.random.default_rng(4), []
    masts = at(random.uniform(400, 5600, 200), random.uniform(400, 5600, 200))
    ends = (*masts, 30, *destination(*masts, random.uniform(0, 360, 200), 300), 1.5, 900)
    whole, read = figures(rough.paths(*ends)), raster.Grid.read
    monkeypatch.setattr(windows, "WINDOW_PIXELS", 5000)
    monkeypatch.setattr(raster.Grid, "read", lambda grid, box: sizes.append(box.pixels) or read(grid, box))
    np.testing.assert_allclose(figures(Terrain(rough.files).paths(*ends)), whole, atol=1e-6)
    assert 0 < max(sizes) <= 5000


def test_unreadable_rasters_are_named(write_raster, tmp_path):
    (tmp_path / "text.tif").write_text("no raster")
    (tmp_path / "tile.hgt").write_bytes(bytes(2 * 1201**2))
    cut = write_raster("cut.tif", plain())
    cut.write_bytes(cut.read_bytes()[:9000])
    write_raster("nowhere.tif", plain(), crs=None)
    causes = {
        "text.tif": "GeoTIFF",
        "cut.tif": "whole",
        "tile.hgt": "N44W072",
        "nowhere.tif": "coordinate system",
    }
    for name, cause in causes.items():
        with pytest.raises(InputError, match=f"{name}: .*{cause}"):
            across(tmp_path / name, [500])
    with pytest.raises(InputError, match="is missing"):
        Terrain(TerrainFiles((tmp_path / "gone.tif",)))


def test_without_the_extra_the_message_says_how_to_install_it():
    script = (
        "import sys; sys.modules.update(rasterio=None, numba=None)\n"
        "from fieldfit.terrain import Terrain, TerrainFiles; Terrain(TerrainFiles(('dem.tif',)))"
    )
    error = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True
    ).stderr.splitlines()[-1]
    assert "InputError" in error
    assert 'pip install ".[terrain]"' in error


def test_kernels_compile_where_no_cache_can_be_written(monkeypatch):
    def refuse(self):
        raise PermissionError

    monkeypatch.setattr(numba.core.caching._CacheLocator, "ensure_cache_path", refuse)
    assert kernels.compiled(lambda value: 2 * value)(21) == 42

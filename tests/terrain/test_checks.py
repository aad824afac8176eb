"""Rasters are never guessed. The folders under cases/ are synthetic."""

import zipfile
from pathlib import Path

import numpy as np
import pytest
import rasterio

from fieldfit.errors import InputError
from fieldfit.terrain import Terrain, TerrainFiles, TerrainWarning, terrain_in

CASES = Path(__file__).with_name("cases")
OVER_THE_RIDGE = (50.004, 10.003, 30, 50.004, 10.117, 10, 900)
OVER_THE_SEA = (54, 3.004, 10, 54, 3.396, 3, 900)
# Within the rasters that `write_raster` makes: 2.6 km from west to east.
EASTWARD = (39.92, 33.005, 30, 39.92, 33.035, 1.5, 900)
PLAIN = np.full((100, 200), 800.0)


def paths(place, ends=EASTWARD):
    return Terrain(terrain_in(place)).paths(*ends)


def test_a_water_mask_is_not_the_ground():
    found = paths(CASES / "mask-wins", OVER_THE_RIDGE)
    assert found.tx_ground_m[0] == 100
    assert found.diffraction_db["bullington"][0] == pytest.approx(37.0, abs=0.1)


def test_differing_vertical_datums_are_named():
    with pytest.warns(
        TerrainWarning, match="datums differ .a.tif in EGM96.* b.tif in height above the ellipsoid"
    ):
        paths(CASES / "datum-seam", OVER_THE_RIDGE)


def test_feet_are_known_by_any_spelling_and_an_unknown_unit_is_refused(write_raster):
    ends = (35.065134, -106.216303, 30, 35.0651, -106.152807, 2, 900)
    assert paths(CASES / "feet-spelling", ends).diffraction_db["bullington"][0] == pytest.approx(
        22.3, abs=0.1
    )
    for unit, metres in {"US survey foot": 243.84, "Foot_US": 243.84, "Meters": 800, "m a.s.l.": 800}.items():
        assert paths(write_raster("a.tif", PLAIN, units=unit)).rx_ground_m[0] == pytest.approx(
            metres, abs=0.01
        )
    with pytest.raises(InputError, match=r"a\.tif.*'fathom', an unknown unit"):
        paths(write_raster("a.tif", PLAIN, units="fathom"))


def test_the_sea_floor_is_named_and_can_be_raised_to_the_surface():
    with pytest.warns(TerrainWarning, match=r"dem\.tif .* below sea level .*sea_level_m"):
        paths(CASES / "sea-floor", OVER_THE_SEA)
    raised = Terrain(TerrainFiles((CASES / "sea-floor/dem.tif",), sea_level_m=0))
    assert raised.paths(*OVER_THE_SEA).diffraction_db["bullington"][0] == pytest.approx(6.5, abs=0.1)
    assert raised.layers.warnings == []


def test_a_raster_with_a_mute_name_must_look_like_the_ground(write_raster, tmp_path):
    write_raster("dem.tif", PLAIN)
    other = write_raster("b.tif", np.full((200, 400), 3.0), pixel=10)
    with rasterio.open(other) as source:
        layout = source.profile | {"dtype": "uint8"}
    with rasterio.open(tmp_path / "c.tif", "w", **layout) as shade:
        shade.write(np.full((1, 200, 400), 180, np.uint8))
    terrain = Terrain(terrain_in(tmp_path))
    assert terrain.paths(*EASTWARD).rx_ground_m[0] == 800
    assert terrain.layers.unused[other] == "it disagrees with dem.tif by about 797 m"
    assert "single bytes" in terrain.layers.unused[tmp_path / "c.tif"]


def test_two_elevation_rasters_that_disagree_are_named(write_raster, tmp_path):
    write_raster("dem_a.tif", PLAIN)
    write_raster("dem_b.tif", PLAIN + 4)
    assert Terrain(terrain_in(tmp_path)).layers.warnings == []
    write_raster("dem_b.tif", PLAIN + 36)
    with pytest.warns(TerrainWarning, match=r"dem_a\.tif and dem_b\.tif disagree by about 36 m"):
        paths(tmp_path)


def test_a_surface_model_beside_a_terrain_model_gives_obstacles(write_raster, tmp_path):
    surface = PLAIN + 1
    surface[:, 130:140] += 19
    write_raster("dsm.tif", surface)
    alone = paths(tmp_path)
    assert alone.rx_ground_m[0] == 801 and np.isnan(alone.obstruction_m[0])
    write_raster("dtm.tif", PLAIN)
    found = paths(tmp_path)
    assert (found.rx_ground_m[0], found.buildings_crossed[0], found.indoors[0]) == (800, 1, 0)
    assert found.obstruction_m[0] == pytest.approx(200, abs=25)


def test_nasadem_zips_are_found(tmp_path):
    with zipfile.ZipFile(tmp_path / "NASADEM_HGT_n39e033.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("n39e033.num", bytes(10))
        archive.writestr("n39e033.hgt", np.full((1201, 1201), 640, ">i2").tobytes())
    assert paths(tmp_path).rx_ground_m[0] == 640


def zeros_vrt(source):
    """As a mask, it would make every pixel a void."""
    band = f"<SimpleSource><SourceFilename>{source}</SourceFilename><SourceBand>1</SourceBand></SimpleSource>"
    flags = '<Metadata><MDI key="INTERNAL_MASK_FLAGS_1">2</MDI></Metadata>'
    return (
        f'<VRTDataset rasterXSize="200" rasterYSize="100">{flags}'
        f'<VRTRasterBand dataType="Byte" band="1">{band}</VRTRasterBand></VRTDataset>'
    )


def test_a_side_car_cannot_bring_in_a_file_from_elsewhere(write_raster, tmp_path):
    dem, outside = write_raster("terrain/dem.tif", PLAIN), write_raster("elsewhere/zeros.tif", 0 * PLAIN)
    Path(f"{dem}.msk").write_text(zeros_vrt(outside))
    with rasterio.open(dem) as unguarded:
        assert not unguarded.read_masks(1).any()
    assert paths(dem.parent).rx_ground_m[0] == 800
    assert list(terrain_in(dem.parent).roles()) == [dem]


@pytest.mark.parametrize("inside", [True, False])
def test_real_masks_and_side_cars_still_count(write_raster, inside):
    dem, mask = write_raster("dem.tif", PLAIN), np.full(PLAIN.shape, 255, np.uint8)
    mask[:, 100:] = 0
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=inside), rasterio.open(dem, "r+") as raster:
        raster.write_mask(mask)
    band = '<PAMRasterBand band="1"><Offset>5</Offset><Scale>1</Scale></PAMRasterBand>'
    Path(f"{dem}.aux.xml").write_text(f"<PAMDataset>{band}</PAMDataset>")
    found = paths(dem, (*EASTWARD[:4], [33.015, 33.035], 1.5, 900))
    assert found.covered.tolist() == [True, False] and found.rx_ground_m[0] == 805
    assert len(terrain_in(dem).roles()) == (2 if inside else 3)

import pickle

import pytest

from fieldfit.config import validated
from fieldfit.errors import InputError
from fieldfit.terrain import TerrainSettings, find_terrain, surroundings_files, terrain_in
from fieldfit.terrain.files import why_unused


def project(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()
    return folder


def names(paths):
    return sorted(path.name for path in paths)


def test_rasters_are_told_apart_by_name_or_by_folder(tmp_path):
    files = ["N39E032.hgt", "tiles/a.TIF", "Building_height_5m.tif", "buildings/b.tiff", "clutter_height.tif"]
    files += ["landuse.tif", "README.md", "dem.tif.aux.xml", "._dem.tif"]
    found = find_terrain(project(tmp_path, *(f"raw/terrain/{name}" for name in files)), TerrainSettings())
    assert names(found.elevation) == ["N39E032.hgt", "a.TIF"]
    assert names(found.buildings) == ["Building_height_5m.tif", "b.tiff", "clutter_height.tif"]
    assert names(found.clutter) == ["landuse.tif"]
    assert (found.k_factor, found.step_m) == (1.33, None)
    assert pickle.loads(pickle.dumps(found)) == found == terrain_in(tmp_path / "raw/terrain")


def test_settings_name_what_names_cannot_tell(tmp_path):
    project(tmp_path, "raw/terrain/a.tif", "raw/terrain/b.tif", "maps/c.tif")
    found = find_terrain(
        tmp_path, TerrainSettings(buildings="raw/terrain/b.tif", clutter=["maps"], step_m=10)
    )
    assert [names(kind) for kind in (found.elevation, found.buildings, found.clutter)] == [
        ["a.tif"],
        ["b.tif"],
        ["c.tif"],
    ]
    assert found.step_m == 10


def test_masks_and_other_layers_are_accounted_for_but_not_used(tmp_path):
    others = ["x_DEM_HEM.tif", "ALPSMLC30_N039E032_MSK.tif", "dem_hillshade.tif", "slope/a.tif", "notes.txt"]
    used = ["mask_valley/dtm.tif", "dsm.tif", "dsm.tfw", "town.shp", "town.dbf"]
    found = find_terrain(project(tmp_path, *(f"raw/terrain/{name}" for name in others + used)))
    assert {file.name: role for file, role in found.roles().items()} == {
        "dtm.tif": "ground elevation",
        "dsm.tif": "surface model, for obstacle heights",
        "dsm.tfw": "read with dsm.tif",
        "town.shp": "building footprints",
        "town.dbf": "read with town.shp",
    }
    assert len(surroundings_files(tmp_path, found)) == len(others + used)
    assert "a hillshade" in why_unused(tmp_path / "raw/terrain/dem_hillshade.tif", tmp_path)


def test_no_terrain(tmp_path):
    assert find_terrain(tmp_path, TerrainSettings()) is None
    assert find_terrain(project(tmp_path, "raw/terrain/dem.tif"), TerrainSettings(enabled=False)) is None


@pytest.mark.parametrize(
    ("name", "settings", "cause"),
    [
        ("clutter.tif", {}, "no elevation raster"),
        ("dem_with_buildings.tif", {}, "could mean elevation or buildings"),
        ("dem.tif", {"clutter": "nowhere.tif"}, "nowhere.tif: terrain.clutter"),
        ("dem.tif", {"kfactor": 1}, "did you mean 'k_factor'"),
        ("dem.tif", {"step_m": 0}, "step_m"),
    ],
)
def test_refusals(tmp_path, name, settings, cause):
    with pytest.raises(InputError, match=cause):
        find_terrain(project(tmp_path, f"raw/terrain/{name}"), validated(TerrainSettings, settings))

import gzip
import json
import shutil
import zipfile

import numpy as np
import pyogrio
import pytest
import shapely
from pyproj import Transformer

from fieldfit.errors import InputError
from fieldfit.terrain import Terrain, terrain_in
from fieldfit.terrain.footprints import building_outlines, read_footprints

# On UTM 36N's central meridian, so that grid north is north.
EAST, NORTH = 500_000, 4_420_000
TO_DEGREES = Transformer.from_crs(32636, 4326, always_xy=True).transform
# Three rows of houses, 20 m deep and 600 m long, that run north with streets 30 m wide between them.
ROWS = np.array([shapely.box(EAST + x, NORTH - 300, EAST + x + 20, NORTH + 300) for x in (100, 150, 200)])


def at(east_m, north_m=0.0):
    return TO_DEGREES(*np.broadcast_arrays(EAST + np.asarray(east_m), NORTH + np.asarray(north_m)))[::-1]


def write(file, shapes=ROWS, crs="EPSG:32636", **columns):
    file.parent.mkdir(exist_ok=True)
    values = [
        np.array(column, dtype=object if isinstance(column[0], str) else float) for column in columns.values()
    ]
    pyogrio.raw.write(
        str(file), shapely.to_wkb(shapes), values, list(columns), crs=crs, geometry_type="Polygon"
    )
    return file


def test_a_path_through_rows_of_houses(tmp_path):
    terrain = Terrain(terrain_in(write(tmp_path / "town.gpkg", height_m=[20, 20, 20])))
    # In front of the rows, in the second street, inside the last row, and beyond the file's extent.
    found = terrain.paths(*at(20), 10, *at([80, 185, 210, 600]), 2, 900)
    assert found.covered.all() and found.line_of_sight[:3].tolist() == [1, 0, 0]
    assert found.obstruction_m[:3] == pytest.approx([0, 40, 40], abs=6)
    assert found.buildings_crossed[:3].tolist() == [0, 2, 2] and found.indoors[:3].tolist() == [0, 0, 1]
    assert np.isnan([found.obstruction_m[3], found.indoors[3]]).all()
    # The ray falls 8 m in 165 m. The first wall is 80 m from the mast, and the last 15 m from the receiver.
    assert found.tx_roof_deg[1] == pytest.approx(np.degrees(np.arctan(10 / 80 + 8 / 165)), abs=0.7)
    assert found.rx_roof_deg[1] == pytest.approx(np.degrees(np.arctan(18 / 15 - 8 / 165)), abs=9)
    street = found.roof_height_m, found.building_spacing_m, found.street_width_m, found.street_angle_deg
    assert [figure[1] for figure in street] == pytest.approx([20, 50, 30, 90], abs=3)
    # From a mast that is high enough, only the last row is in the way.
    assert terrain.paths(*at(20), 120, *at(185), 2, 900).buildings_crossed[0] == 1
    along = terrain.paths(*at(135, -250), 10, *at([135, 185], [250, -163.4]), 2, 900)
    assert along.street_angle_deg == pytest.approx([0, 30], abs=3) and along.obstruction_m[0] == 0


def test_a_courtyard_is_outdoors(tmp_path):
    block = shapely.box(EAST, NORTH, EAST + 100, NORTH + 100)
    write(tmp_path / "buildings.fgb", np.array([block.difference(block.buffer(-20))]))
    found = Terrain(terrain_in(tmp_path)).paths(*at(-50, 50), 5, *at([10, 50], 50), 2, 900)
    assert found.indoors.tolist() == [1, 0] and found.obstruction_m[1] == pytest.approx(20, abs=5)


@pytest.mark.parametrize(
    "name", ["a.geojson", "a.gpkg", "a.shp", "a.fgb", "a.zip", "a.geojson.gz", "a.geojsonl"]
)
def test_every_format_gives_the_same_buildings_and_leaves_nothing_behind(tmp_path, name):
    plain = write(tmp_path / "made" / name.replace(".zip", ".shp").removesuffix(".gz"), height=[12, 15, 18])
    folder = tmp_path / "terrain" if name.endswith((".zip", ".gz")) else plain.parent
    folder.mkdir(exist_ok=True)
    if name.endswith(".gz"):
        (folder / name).write_bytes(gzip.compress(plain.read_bytes()))
    elif name.endswith(".zip"):
        shutil.make_archive(folder / "a", "zip", plain.parent)
    before = {file: file.read_bytes() for file in folder.iterdir()}
    outlines = sorted(building_outlines(terrain_in(folder)), key=lambda outline: outline[1])
    assert [height_m for _, height_m in outlines] == [12, 15, 18]
    assert np.min(outlines[0][0], axis=0)[::-1] == pytest.approx(at(100, -300), abs=2e-6)
    assert {file: file.read_bytes() for file in folder.iterdir()} == before


def test_heights_come_from_an_attribute_then_storeys_then_the_default(tmp_path):
    columns = {"Height": ["12,5 m", "40 ft", "tall", "-1", ""], "building:levels": [9, 9, 4, 2, np.nan]}
    found = read_footprints(terrain_in(write(tmp_path / "a.gpkg", np.resize(ROWS, 5), **columns)))
    assert found.height_m == pytest.approx([12.5, 12.192, 12, 6, 9])
    assert found.counts == {"stated": 2, "storeys": 2, "default": 1}
    above_sea = read_footprints(terrain_in(write(tmp_path / "b.gpkg", height=[812, 815, 820])))
    assert above_sea.counts["default"] == 3 and "not metres above the ground" in above_sea.warnings[0]


def test_other_polygons_are_not_taken_for_buildings(tmp_path):
    write(tmp_path / "buildings.gpkg")
    others = [write(tmp_path / name) for name in ("landuse.gpkg", "x.gpkg")]
    found = read_footprints(terrain_in(tmp_path))
    assert len(found.height_m) == 3 and list(found.unused) == others


def test_a_real_openstreetmap_extract(shared):
    text = gzip.decompress((shared / "formats/osm/campus.osm.gz").read_bytes()).decode()
    found = read_footprints(terrain_in(shared / "formats/osm/campus.osm.gz"))
    # A few of the tags are on entrances and on outlines that the extract cuts.
    assert 0.93 <= len(found.height_m) / text.count('k="building"') <= 1
    assert found.counts["storeys"] == text.count('k="building:levels"')


@pytest.mark.parametrize("name", ["a.geojson", "a.shp", "a.gpkg", "a.fgb", "a.osm", "a.osm.pbf", "a.zip"])
def test_a_vrt_in_disguise_is_not_followed(tmp_path, name):
    source = f"<SrcDataSource>{write(tmp_path / 'elsewhere/b.gpkg', height=[5, 5, 5])}</SrcDataSource>"
    layer = f'<OGRVRTLayer name="multipolygons">{source}<SrcLayer>b</SrcLayer></OGRVRTLayer>'
    vrt = f'<OGRVRTDataSource><!-- "coordinates": -->{layer}</OGRVRTDataSource>'
    file = tmp_path / name
    if name == "a.zip":
        with zipfile.ZipFile(file, "w") as archive:
            archive.writestr("buildings.shp", vrt)
    else:
        file.write_text('<osm version="0.6"/>' * (name == "a.osm") + vrt)
    with pytest.raises(InputError, match=name):
        read_footprints(terrain_in(file))


def test_a_coordinate_system_that_is_a_link_or_does_not_fit_is_refused(tmp_path):
    file = write(tmp_path / "a.geojson")
    document = json.loads(file.read_text())
    link = {"type": "link", "properties": {"href": str(tmp_path / "elsewhere.prj")}}
    for crs, cause in ((link, "is a link"), (None, "do not fit its coordinate system")):
        file.write_text(json.dumps(document | {"crs": crs}))
        with pytest.raises(InputError, match=cause):
            read_footprints(terrain_in(file))


@pytest.mark.parametrize(
    ("name", "heights_m"),
    [
        ("parts.osm", [60, 10, 100]),
        ("tags.osm", [30, 18, 3.4544]),
        ("tags-through-gdal.geojson", [30, 18, 3.4544]),
        ("overture.geojson", [20.5, 45]),
        ("lines.geojson", [9, 7.5]),
        ("part-0001.csv.gz", [9, 7.5]),
    ],
)
def test_footprints_as_their_makers_specify_them(shared, name, heights_m):
    assert read_footprints(terrain_in(shared / "cases/footprints" / name)).height_m == pytest.approx(
        heights_m
    )


def test_what_a_part_leaves_of_its_building_stays(tmp_path):
    shapes = np.array([ROWS[0], shapely.clip_by_rect(ROWS[0], 0, NORTH, 1e6, 1e7)])
    tags = {"building": ["yes", "no"], "building:part": ["no", "yes"], "height": [12, 50]}
    found = read_footprints(terrain_in(write(tmp_path / "town.gpkg", shapes, **tags)))
    assert found.height_m.tolist() == [12, 50]
    assert found.outlines[0].area == pytest.approx(found.outlines[1].area, rel=1e-3)


@pytest.mark.parametrize("name", ["b.shp", "b.dbf", "b.geojsonl", "b.geojson", "b.gpkg"])
@pytest.mark.parametrize("kept", [0, 0.8])
def test_a_truncated_or_empty_file_is_refused_by_name(tmp_path, name, kept):
    file = write(tmp_path / name.replace("dbf", "shp"), height_m=[20, 20, 20])
    data = (tmp_path / name).read_bytes()
    (tmp_path / name).write_bytes(data[: int(kept * len(data))])
    with pytest.raises(InputError, match=file.name):
        read_footprints(terrain_in(file))


def test_a_file_without_features_is_refused_by_name(shared):
    with pytest.raises(InputError, match=r"b\.geojson: it is empty"):
        Terrain(terrain_in(shared / "cases/faults/empty-footprints/terrain"))

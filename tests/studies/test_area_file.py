import json

import pytest

from fieldfit.errors import InputError
from fieldfit.studies.area_file import area_km2, read_area


def square(west, south, side):
    return [[west + side * x, south + side * y] for x, y in ((0, 0), (1, 0), (1, 1), (0, 1), (0, 0))]


def test_a_projected_polygon_with_a_hole(tmp_path):
    rings = [square(499_000, 5_000_000, 2000), square(499_500, 5_000_500, 1000)]
    feature = {"type": "Feature", "properties": {}, "geometry": {"type": "Polygon", "coordinates": rings}}
    crs = {"type": "name", "properties": {"name": "EPSG:32632"}}
    (tmp_path / "a.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "crs": crs, "features": [feature]})
    )
    area = read_area(tmp_path / "a.geojson")
    assert area.centroid.x == pytest.approx(9, abs=1e-3) and area_km2(area) == pytest.approx(3, rel=0.002)


def test_a_polygon_drawn_in_google_earth(tmp_path):
    ring = " ".join(f"{lon},{lat},0" for lon, lat in square(10, 0, 0.01))
    (tmp_path / "a.kml").write_text(
        '<kml xmlns="http://www.opengis.net/kml/2.2"><Document><Placemark><Polygon><outerBoundaryIs><LinearRing>'
        f"<coordinates>{ring}</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark></Document></kml>"
    )
    assert area_km2(read_area(tmp_path / "a.kml")) == pytest.approx(1.1132 * 1.1057, rel=0.001)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("{", "cannot be read"),
        ('{"type": "Point", "coordinates": [1, 2]}', "no polygon"),
        (json.dumps({"type": "Polygon", "coordinates": [square(5e5, 5e6, 100)]}), "not longitude"),
    ],
)
def test_a_bad_area_is_named(tmp_path, text, cause):
    (tmp_path / "a.geojson").write_text(text)
    with pytest.raises(InputError, match=f"a.geojson.*{cause}"):
        read_area(tmp_path / "a.geojson")

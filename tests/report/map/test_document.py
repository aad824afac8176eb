"""Maps made straight from synthetic tables: size, thinning, units, buildings and the street background."""

import base64

import numpy as np
import pandas as pd
import pytest

from fieldfit.config import validated
from fieldfit.coverage.maps import Coverage
from fieldfit.errors import InputError
from fieldfit.geo import LocalPlane
from fieldfit.report.map.calibration import calibration_part
from fieldfit.report.map.page import map_page
from fieldfit.report.map.settings import MapSettings
from fieldfit.report.map.shades import level_classes
from fieldfit.report.map.thinning import thinned
from fieldfit.terrain.map_grid import MapGrid
from synthetic import network

SUMMARY = {"square_m": 20.0, "findings": [], "optimisation": None}
TILE = "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNkYPhfDwAChwGA60e6kgAAAABJRU5ErkJggg=="


def predictions(cells, count, **columns):
    """Points spread over 5 km, with a loss of about 130 dB that is predicted to within 6 dB."""
    random = np.random.default_rng(1)
    x_m, y_m = random.uniform(0, 5000, (2, count))
    loss_db = random.normal(130, 8, count)
    table = {
        "cell_id": random.choice(cells["cell_id"], count),
        **{"lat": 48 + y_m / 111_200, "lon": 11 + x_m / 74_600, "x_m": x_m, "y_m": y_m},
        **{"path_loss_db": loss_db, "held_out_db": loss_db + random.normal(0, 6, count)},
        **{"file": "drive.csv", "line": np.arange(count) + 2, "route": None, "count": 1, "distance_m": 500.0},
        **{"measured_unit": "dBm", "reference_dbm": 60.0, "freq_mhz": 1000.0},
    }
    return pd.DataFrame(table | columns)


def part_of(cells, points):
    return calibration_part(SUMMARY, cells, points, "none was asked for")


def written(folder, points, cells=None, settings=None, **more):
    part = part_of(network() if cells is None else cells, points)
    (folder / "map.html").write_text(
        map_page("Synthetic", [part], settings or MapSettings(), **more), "utf-8"
    )
    return folder / "map.html"


def test_thinning_keeps_the_worst_of_every_cell_and_neighbourhood_and_says_so():
    cells = network(sites=30)
    points = predictions(cells, 20_000)
    # Errors are so small in one corner that none is among the campaign's largest.
    corner = (points["x_m"] < 1200) & (points["y_m"] < 1200)
    points.loc[corner, "held_out_db"] = points["path_loss_db"] + 0.01
    planted = ((points["x_m"] - 500).abs() + (points["y_m"] - 500).abs()).idxmin()
    points.loc[planted, "held_out_db"] += 1
    error_db = (points["path_loss_db"] - points["held_out_db"]).abs()
    kept = thinned(part_of(cells, points).features[0], 1000)
    assert len(kept.table) == 1000 and "1,000 of 20,000 points" in kept.notes[-1]
    assert {planted, *error_db.groupby(points["cell_id"]).idxmax()} <= set(kept.table.index)
    assert (kept.table["error_db"].abs() < 6).mean() > 0.3


def test_the_page_keeps_to_its_size_and_to_the_worst_error(tmp_path, open_map):
    cells = network(sites=300, azimuths=(0, 120, 240))
    points = predictions(cells, 30_000, file=[f"a long name of a file {n // 3}.csv" for n in range(30_000)])
    points.loc[12_345, "held_out_db"] = points.loc[12_345, "path_loss_db"] - 45
    file, worst = written(tmp_path, points, cells, most_bytes=800_000), points.loc[12_345]
    shown = open_map(file, "#layer=error")
    assert file.stat().st_size <= 800_000 and "of 30,000 points" in shown.legend
    shown.page.uncheck("#sectors")
    values = shown.click(worst.lat, worst.lon, zoom=11)
    assert (values["Held-out error"], values["First line"]) == ("45.0 dB weaker", "12347")


@pytest.mark.parametrize(
    ("unit", "expected"),
    # −70 dBm at 1,000 MHz on an isotropic antenna is −70 + 20 lg 1000 + 77.2 dBµV/m.
    [("dBm", -70.0), ("dB", 130.0), ("dBµV/m", 67.2)],
)
def test_levels_are_in_the_unit_measured(unit, expected):
    features = part_of(network(), predictions(network(), 3, measured_unit=unit, path_loss_db=130.0)).features[
        0
    ]
    assert features.table["measured"].tolist() == pytest.approx([expected] * 3, abs=0.05)
    assert features.layers[0].title.endswith(f", {unit}") and features.details[0].unit == unit


def test_coverage_is_a_field_where_a_field_was_measured():
    cells, grid = network(freq_mhz=1000.0), MapGrid(LocalPlane(48, 11), 100, (1, 2))
    pair, never = np.ones((1, 2)), np.zeros((1, 2), bool)
    layers = (-70 * pair, np.array([[0, -1]]), 0.9999 * pair, never, (), 6 * pair, never)
    summary = SUMMARY | {"acceptance": {"passed": False}}
    points = predictions(cells, 3, measured_unit="dBµV/m")
    pixels = calibration_part(summary, cells, points, Coverage(grid, 1, -104, ("S0A",), *layers)).features[1]
    assert pixels.table["level"].tolist() == pytest.approx([67.2], abs=0.05)
    assert pixels.table["chance"].tolist() == [99] and "did not pass" in pixels.notes[0]


def test_the_strongest_cell_stands_for_a_square():
    cells = network(azimuths=(0, 120))
    points = predictions(cells, 3, cell_id=["S0A", "S0B", "S0A"], x_m=[1.0, 5.0, 90.0], y_m=1.0)
    points["path_loss_db"] = [130.0, 110.0, 150.0]
    assert part_of(cells, points).features[0].table["strongest"].tolist() == [False, True, True]


def test_a_value_on_a_threshold_passes_and_one_just_beyond_does_not():
    for edges, sign, values in (([-100, -110], 1, [-110, -110.01]), ([140, 150], -1, [150, 150.01])):
        scale = level_classes(edges, sign, last_fails=True)
        assert [scale.shades[int(n)].colour == "#D55E00" for n in scale.of(values)] == [False, True]


def test_without_any_position_there_is_no_part():
    points = predictions(network(), 3, lat=np.nan, lon=np.nan, x_m=np.nan, y_m=np.nan)
    assert part_of(network(lat=np.nan, lon=np.nan), points) is None
    assert part_of(network(), points).features == []


def test_buildings_and_points_across_the_date_line(tmp_path, open_map):
    cells = network(lat=-16.8, lon=179.999)
    points = predictions(cells, 2, lat=-16.8, lon=[179.998, -179.998])
    ring = [[179.9995, -16.801], [179.9998, -16.801], [179.9998, -16.8007], [179.9995, -16.801]]
    shown = open_map(written(tmp_path, points, cells, buildings=[(ring, 21.5)]))
    assert shown.page.evaluate("map.getZoom()") > 15
    assert shown.click(-16.8, 180.002)["Position"] == "-16.80000, -179.99800"
    assert shown.click(-16.8009, 179.9997) == {"": "Building", "Height, stated or assumed": "21.5 m"}
    assert shown.click(-16.8008, 179.9996) == {}


def test_streets_are_fetched_only_when_asked_for_and_are_credited(tmp_path, open_map):
    settings = MapSettings(
        tiles_url="http://localhost:8123/{z}/{x}/{y}.png",
        attribution="© <b>Own</b> tiles",
        attribution_url="http://localhost:8123/terms",
    )
    shown = open_map(written(tmp_path, predictions(network(), 3), settings=settings))
    shown.page.route("http://localhost:8123/**", lambda route: route.fulfill(body=base64.b64decode(TILE)))
    assert shown.outside == []
    shown.choose("Street background")
    shown.page.wait_for_selector(".leaflet-tile-loaded")
    credit = shown.page.get_by_role("link", name="© <b>Own</b> tiles")
    assert credit.get_attribute("href") == "http://localhost:8123/terms"
    shown.page.uncheck("#streets")
    assert credit.count() == 0 and {url.split("/")[2] for url in shown.outside} == {"localhost:8123"}
    shown.page.close()
    shown.requests.clear()


def test_tiles_that_need_a_referer_are_not_asked_for_from_a_file(tmp_path, open_map):
    class Strict(MapSettings):
        is_openstreetmap = property(lambda self: True)

    settings = Strict(tiles_url="http://localhost:8123/{z}/{x}/{y}.png")
    shown = open_map(written(tmp_path, predictions(network(), 3), settings=settings))
    shown.page.click("#streets")
    assert not shown.page.is_checked("#streets") and "opened as a file" in shown.page.inner_text("#panel")


def test_openstreetmap_is_always_credited():
    assert (
        "© OpenStreetMap contributors",
        "https://www.openstreetmap.org/copyright",
    ) in MapSettings().credits
    assert MapSettings(tiles_url="").credits == [] and MapSettings(tiles_url="").origin == ""


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"tiles_url": "https://tiles.example.org/{z}/{x}/{y}.png"}, "needs attribution"),
        ({"tiles_url": "https://tiles.example.org/streets.png", "attribution": "a"}, "give an address like"),
        (
            {"tiles_url": "https://tiles.example.org/{z}/{x}/{y}?key={key}", "attribution": "a"},
            "address like",
        ),
        ({"attribution_url": "terms.html"}, "starts with https"),
    ],
)
def test_bad_settings_are_refused(given, cause):
    with pytest.raises(InputError, match=cause):
        validated(MapSettings, given)

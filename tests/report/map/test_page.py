"""The map of whole projects, driven in a browser. All the data is synthetic, unless it is from `shared`."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

from fieldfit import run
from fieldfit.report.map.cells import CELL_SHADES, drawn_cells
from fieldfit.report.map.content import Features, MapLayer, MapPart
from fieldfit.report.map.page import map_page
from fieldfit.report.map.settings import MapSettings
from synthetic import GEOD, HATA_ONLY, NO_LOCAL, drive, network, project

ODD = "</script><img src=x onerror=alert(1)> & #1+é"


def number(text):
    return float(text.split()[0].replace("−", "-").replace(",", ""))


@pytest.fixture(scope="module")
def campaign(tmp_path_factory):
    """Three sectors, the first 100° off its stated azimuth, and a lone reading 25 dB too weak on line 2."""
    cells = network(azimuths=(0, 120, 240), eirp_dbm=60.0)
    cells.loc[0, "cell_id"] = ODD
    readings = drive(cells.assign(azimuth_deg=[100, 120, 240]), 200, far_m=1500, noise_db=2)
    lone = drive(cells[1:2], 1, near_m=1700, far_m=1700)
    readings = pd.concat([lone.assign(path_loss_db=lone["path_loss_db"] + 25), readings], ignore_index=True)
    readings["level_dbm"] = (60 - readings.pop("path_loss_db")).round(1)
    settings = f"title = '{ODD}'\n{HATA_ONLY}{NO_LOCAL}"
    folder = project(tmp_path_factory.mktemp("map"), cells, settings, drive=readings)
    run(folder)
    return folder / "reports", readings


def test_layers_switch_and_a_click_gives_the_input_s_values(campaign, open_map):
    reports, readings = campaign
    lone, shown = readings.iloc[0], open_map(reports / "map.html")
    assert "Measured level, dBm" in shown.legend and shown.page.inner_text(".leaflet-control-scale").endswith(
        "m"
    )
    values = shown.click(lone.lat, lone.lon)
    assert (values[""], values["File"], values["First line"]) == ("S0B", "drive.csv", "2")
    assert number(values["Measured level"]) == lone.level_dbm and values["Distance"] == "1,700 m"
    assert values["Position"] == f"{lone.lat:.5f}, {lone.lon:.5f}"
    assert number(values["Held-out error"]) > 15 and values["Held-out error"].endswith("weaker")
    error_db = number(values["Predicted, held out"]) - lone.level_dbm
    assert number(values["Held-out error"]) == pytest.approx(error_db, abs=0.11)

    shown.choose("Held-out error")
    red, green, blue = shown.colour(lone.lat, lone.lon)
    assert "over 15 weaker" in shown.legend and red > 3 * max(green, blue)
    for layer, title in (
        ("Serving cell", "S0C"),
        ("Uncertainty σ", "σ of the"),
        ("Coverage", "best server, dBm"),
    ):
        shown.choose(layer)
        assert title in shown.legend
    shown.page.check("#dots input[value=none]")
    lon, lat, _ = GEOD.fwd(11, 48, 240, 1000)
    values = shown.click(lat, lon)
    # COST-231 Hata gives 136.2 dB at 1 km.
    assert values[""] == "Best server: S0C"
    assert number(values["Predicted, best server"]) == pytest.approx(60 - 136.2, abs=6)


def test_a_wedge_lies_along_its_azimuth_and_one_cell_can_be_chosen(campaign, open_map):
    shown = open_map(campaign[0] / "map.html")
    values = shown.click(48, 11, east=-17, north=-10)
    assert (values[""], values["Azimuth"], values["Height"]) == ("S0C", "240°", "30.0 m")
    assert shown.click(48, 11, north=-20) == {}
    lone = campaign[1].iloc[0]
    shown.page.select_option("#cell", "S0C")
    assert shown.click(lone.lat, lone.lon) == {}
    shown.page.click("#chosen")
    assert shown.click(lone.lat, lone.lon)[""] == "S0B"


def test_a_finding_in_the_report_leads_to_its_cell_on_a_phone_and_text_stays_text(campaign, open_map):
    shown = open_map(campaign[0] / "index.html", width=375)
    assert shown.page.get_by_role("link", name="Explore the map").get_attribute("href") == "map.html"
    shown.page.locator("#findings div", has_text=f"{ODD} seems").last.get_by_role("link").click()
    shown.page.wait_for_selector("#legend .spot")
    assert shown.page.input_value("#cell") == shown.page.text_content("h1") == ODD
    assert f"{ODD} seems to point" in shown.legend
    assert shown.click(48, 11, north=20)[""] == ODD
    shown.page.click("#menu")
    shown.choose("Held-out error")
    assert shown.page.locator("img").count() == 0
    assert shown.page.evaluate("document.documentElement.scrollWidth") <= 375


def seen(shown):
    """What is drawn, what the controls say, and where the map is."""
    return shown.page.evaluate(
        """({drawn: [shown.dots?.layer.id, shown.pixels?.layer.id, state.cell, Boolean(shown.sectors)],
        controls: [...[...document.querySelectorAll(':checked[type=radio]')].map(own => own.value),
            byId('cell').value, byId('sectors').checked],
        view: [map.getCenter().lat.toFixed(4), map.getCenter().lng.toFixed(4), map.getZoom()]})"""
    )


def test_the_address_keeps_the_view_through_a_reload_and_the_back_button(campaign, open_map):
    shown = open_map(campaign[0] / "map.html")
    shown.page.select_option("#cell", ODD)
    shown.choose("Held-out error")
    shown.choose("Best server")
    shown.page.uncheck("#sectors")
    shown.centre(48.003, 11.004, 16.5)
    chosen = ["error", "server", ODD, False]
    expected = {"drawn": chosen, "controls": chosen, "view": ["48.0030", "11.0040", 16.5]}
    assert seen(open_map(campaign[0] / "map.html", "#" + shown.page.url.partition("#")[2])) == expected
    shown.page.reload()
    assert seen(shown) == expected
    shown.page.get_by_role("link", name="Report").click()
    shown.page.wait_for_url("**/index.html")
    shown.page.go_back()
    assert seen(shown) == expected


def test_the_largest_errors_are_listed_and_small_ones_are_not_grey(campaign, open_map):
    points = pd.read_parquet(campaign[0].parent / "processed/predictions.parquet")
    shown = open_map(campaign[0] / "index.html")
    worst = points.loc[(points["path_loss_db"] - points["held_out_db"]).abs().idxmax()]
    shown.page.get_by_role("link", name="The largest errors").click()
    shown.page.wait_for_selector(".leaflet-popup")
    assert shown.popup()["Position"] == f"{worst.lat:.5f}, {worst.lon:.5f}"
    listed = shown.page.locator("section", has_text="Largest errors").locator("a strong").all_inner_texts()
    assert len(listed) == 10 and list(map(number, listed)) == sorted(map(number, listed), reverse=True)
    pixel = "key => [...key.getContext('2d').getImageData(key.width / 2, key.height / 2, 1, 1).data]"
    colour = shown.page.locator("#legend li", has_text="within 3").locator("canvas").evaluate(pixel)
    assert np.ptp(colour[:3]) > 60


def test_every_control_works_from_the_keyboard(campaign, open_map):
    lone, shown = campaign[1].iloc[0], open_map(campaign[0] / "map.html")
    page, whole = shown.page, seen(shown)["view"]
    assert page.evaluate("[...document.querySelectorAll('a, button')].every(own => own.tabIndex === 0)")
    for key in ("Enter", "Space"):
        shown.centre(lone.lat, lone.lon, 19)
        page.press("#home", key)
        assert seen(shown)["view"] == whole
    page.press("#dots input:checked", "ArrowDown")
    page.press("#sectors", "Space")
    page.press("#cell", "End")
    assert seen(shown)["drawn"] == ["error", None, "S0C", False]
    page.press("#chosen", "Enter")
    shown.centre(lone.lat, lone.lon, 19)
    page.press("#map", "Enter")
    assert shown.popup()["First line"] == "2"


@pytest.mark.parametrize("sites", [8, 20])
def test_all_that_is_drawn_has_a_key_and_every_mast_a_name(sites, open_map, tmp_path):
    """The last mast has two cells with no azimuth."""
    site = np.arange(3 * sites - 1) // 3
    cells = pd.DataFrame(
        {"site_id": [f"M{own}" for own in site], "lat": 48 + site // 4 * 0.004, "freq_mhz": 900}
    )
    cells = cells.assign(
        cell_id=[f"cell-{own:02}" for own in cells.index],
        lon=11 + site % 4 * 0.006,
        azimuth_deg=np.where(site < sites - 1, cells.index % 3 * 120, np.nan),
    )
    drawn = drawn_cells(cells)
    points = drawn[["cell_id", "lat", "lon"]].assign(cell_shade=drawn["shade"])
    layer = MapLayer("serving", "Serving cell", "Serving cell", CELL_SHADES, "cell_shade")
    part = MapPart([Features(points, "cell_id", [], [layer])], "", [], drawn)
    (tmp_path / "map.html").write_text(map_page("Masts", [part], MapSettings()), encoding="utf-8")
    shown = open_map(tmp_path / "map.html")
    assert all(words in shown.legend for words in ("azimuth and beamwidth", "omni", *cells["cell_id"]))
    named = set(shown.page.evaluate("sectors.labelled.map(own => own.text)"))
    assert named == set(cells["cell_id" if sites == 8 else "site_id"])


def test_the_weakest_stretches_are_named_and_linked_where_none_is_weak(root, tmp_path, open_map):
    shutil.copytree(root / "examples/phone-log/raw", tmp_path / "raw")
    assert run(tmp_path).summary["survey"]["weak_stretches"] == []
    shown = open_map(tmp_path / "reports/index.html")
    shown.page.get_by_title("On the map").first.click()
    shown.page.wait_for_selector(".leaflet-popup")
    assert "WEAKEST STRETCHES" in shown.page.inner_text("#lists") and number(shown.popup()["Level"]) < -100


def test_leaflet_keeps_its_notice(campaign):
    text = (campaign[0] / "map.html").read_text(encoding="utf-8")
    assert "Vladimir Agafonkin" in text and "BSD 2-Clause" in text and "sourceMappingURL" not in text


def test_only_exposure_that_complies_is_blue_and_none_is_green(tmp_path, open_map):
    # ICNIRP's public limit is 41.25 V/m at 900 MHz. The row that is no number leaves its point incomplete.
    rows = [("low", 1), ("near", 38), ("over", 60), ("gap", 1), ("gap", "n/a?"), ("lost", 70)]
    lats = {"low": 48.0, "near": 48.001, "over": 48.002, "gap": 48.003}
    survey = pd.DataFrame(rows, columns=["point_id", "field_v_m"]).assign(freq_mhz=900)
    survey["lat"] = survey["point_id"].map(lats)
    survey["lon"] = np.where(survey["lat"].notna(), 11, np.nan)
    (tmp_path / "raw/terrain").mkdir(parents=True)
    walls = {"type": "Polygon", "coordinates": [[[11.001, 48], [11.002, 48], [11.002, 48.001], [11.001, 48]]]}
    house = {"type": "Feature", "properties": {"height_m": 12}, "geometry": walls}
    houses = json.dumps({"type": "FeatureCollection", "features": [house]})
    (tmp_path / "raw/terrain/buildings.geojson").write_text(houses, encoding="utf-8")
    run(project(tmp_path, settings="exposure.uncertainty_db = 3", survey=survey))
    shown = open_map(tmp_path / "reports/index.html")
    shown.page.get_by_role("link", name="Explore the map").click()
    assert "1 of 5 points, 1 of them not shown to comply" in shown.legend
    for name, verdict in {
        "low": "compliant",
        "near": "inconclusive",
        "over": "exceeds",
        "gap": "incomplete",
    }.items():
        red, green, blue = shown.colour(lats[name], 11)
        assert max(red, green, blue) == (blue if name == "low" else red) != green
        values = shown.click(lats[name], 11)
        assert (values[""], values["File"]) == (name, "survey.csv") and values["Verdict"].startswith(verdict)
    assert shown.click(48.0002, 11.0018)["Height, stated or assumed"] == "12.0 m"
    # Seen from far away, the four are one dot.
    assert shown.click(48.0015, 11, zoom=6)[""] == "over"
    shown.page.locator("a.spot").first.click()
    shown.page.wait_for_timeout(300)
    assert number(shown.popup()["Of the limit's power"]) == pytest.approx(100 * (60 / 41.25) ** 2, rel=0.01)

    run(project(tmp_path, survey=survey.drop(columns=["lat", "lon"])))
    assert not (tmp_path / "reports/map.html").exists()
    assert "map.html" not in (tmp_path / "reports/index.html").read_text(encoding="utf-8")
    assert json.loads((tmp_path / "reports/summary.json").read_text(encoding="utf-8"))["map_file"] is None


@pytest.mark.parametrize(
    ("log", "legend"),
    [
        ("gnettrack/Orange_log.txt", "LTE: RSRP"),
        ("nemo_nmf/phone_lte_umts_RYG0443_R3_R003.4.nmf", "UMTS: RSCP"),
    ],
)
def test_a_phone_log_alone_gives_a_map(log, legend, shared, tmp_path, open_map):
    (tmp_path / "raw").mkdir()
    shutil.copy(shared / "formats" / log, tmp_path / "raw")
    summary = run(tmp_path).summary
    stretches = summary["survey"]["weak_stretches"]
    shown = open_map(tmp_path / "reports/map.html")
    assert f"{legend}, dBm" in shown.legend
    if "Orange" in log:
        # Its SNR column holds only 0.0 and dashes.
        assert "SINR" not in shown.page.inner_text("#dots") and "RSRQ" in shown.page.inner_text("#dots")
        assert "SINR is always 0 in Orange_log.txt, so it is not used." in summary["notes"]
        shown = open_map(tmp_path / "reports/index.html")
        shown.page.get_by_title("On the map").first.click()
        shown.page.wait_for_selector(".leaflet-popup")
        values = shown.popup()
        assert (number(values["Level"]), int(values["First line"])) == (
            stretches[0]["worst"],
            stretches[0]["line"],
        )
        assert stretches[0]["layer"] in shown.legend and "estimated mast" in shown.legend

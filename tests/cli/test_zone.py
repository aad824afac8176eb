import json
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

from fieldfit.studies.zones import run_zone

ONE = ["zone", "--freq-mhz", 935, "--power-w", 25.24, "--gain-dbi", 17.5]
ARRAY = [*ONE, "--antenna-length-m", 1.977, "--polarisation", "vertical"]


def test_one_antenna(cli):
    assert round(cli(*ARRAY, "--carriers", 2, "--method", "array", "--json").json["front_m"], 2) == 6.12
    assert "less than 0.65 m in front" in cli(*ARRAY, "--duty", 0.001).out
    assert cli(*ONE, "--ground-reflection", "--json").json["front_m"] == pytest.approx(1.6 * 4.915, abs=0.002)


def test_the_twelve_scenarios_compare_before_and_after(root):
    studies = {path.stem: run_zone(path) for path in (root / "examples/zones").glob("*.toml")}
    assert len(studies) == 12
    assert all(study.before and study.before.systems != study.zone.systems for study in studies.values())
    assert studies["ipanel-1"].zone.less_than == ("front", "side", "back", "top", "bottom")


def test_a_scenario_with_sweeps_and_its_report(cli, root, tmp_path, check_page):
    site, page = root / "examples/zones/surban-1a.toml", tmp_path / "zone.html"
    flags = ["--method", "array", "--sweep-power-w", "10,40", "--sweep-elements", "1,8", "-o", page, "--json"]
    found = cli("zone", site, *flags).json
    assert (found["before"]["front_m"], found["front_m"]) == pytest.approx((7.27, 8.81), abs=0.007)
    # One element is a point source, and so has the far field's distance.
    assert [step["front_m"] for step in found["sweep"][1:]] == pytest.approx([8.81, 9.20, 8.81], abs=0.007)
    assert "before the change" in check_page(page)


def test_an_earlier_site_from_another_file(cli, root):
    folder = root / "examples/zones"
    found = cli(
        "zone",
        folder / "surban-1b.toml",
        "--before",
        folder / "surban-1a.toml",
        "--method",
        "far-field",
        "--json",
    )
    assert found.json["before"]["front_m"] == pytest.approx(9.20, abs=0.007)


def test_an_msi_pattern_brings_gain_and_tilt(cli, shared, tmp_path, check_page):
    pattern = shared / "formats/antenna_msi/kathrein_742215/742215_1855_X_CO_P45_06T.msi"
    flags = ["--pattern", pattern, "--height-m", 2, "-o", tmp_path / "zone.html", "--json"]
    found = cli("zone", "--freq-mhz", 1855, "--power-w", 100, *flags).json
    assert (found["front_m"], found["tilt_deg"]) == pytest.approx((6.95, 6), abs=0.02)
    assert found["side_m"] / found["front_m"] == pytest.approx(10 ** (-12 * (45 / 67) ** 2 / 20), abs=0.05)
    assert found["back_m"] < found["front_m"] / 10
    assert "does not clear a person" in check_page(tmp_path / "zone.html")


def test_measured_readings_lie_over_the_curve(cli, tmp_path, check_page):
    readings = tmp_path / "synthetic.csv"
    readings.write_text("point_id,distance_m,freq_mhz,field_v_m\nlow,10,935,2\nhigh,20,935,30\n")
    outcome = cli(*ONE, "--measured", readings, "-o", tmp_path / "zone.html", "--json")
    low = outcome.json["measured"][0]
    assert (low["exposure_ratio"], low["predicted_ratio"]) == pytest.approx(
        (4 / 376.73 / 4.675, 0.4915**2), rel=1e-3
    )
    assert "above the prediction, the first being high" in check_page(tmp_path / "zone.html")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[[systems]]\nfreq_mhz = 900\npower_w = 1\ngain_db = 3", "did you mean 'gain_dbi'"),
        ("[[systems]]\nfreq_mhz = 900\npower_w = 1", "gain_dbi is missing"),
        ("format_version = 2\nnew_key = 1", "format_version 2 is newer"),
        ("ground_reflection = 0.5\n[[systems]]\nfreq_mhz = 900\npower_w = 1", "from 1 to 4"),
        ("name = 'empty'", "systems is missing"),
    ],
)
def test_a_bad_site_file_is_named(cli, tmp_path, text, message):
    (tmp_path / "site.toml").write_text(text)
    outcome = cli("zone", tmp_path / "site.toml")
    assert outcome.status == 2
    assert "site.toml" in outcome.err
    assert message in outcome.err


@pytest.mark.parametrize(
    ("flag", "value"),
    [
        *(("--power-w", value) for value in ("nan", "0", "1e300")),
        *(
            (flag, value)
            for flag in ("--freq-mhz", "--antenna-length-m", "--sweep-power-w")
            for value in ("0", "inf")
        ),
    ],
)
def test_impossible_numbers(cli, flag, value):
    outcome = cli(*ARRAY, flag, value)
    assert outcome.status == 2
    assert flag.removeprefix("--sweep").strip("-").replace("-", "_") in outcome.err


def test_a_dish_has_a_zone_only_until_it_is_stated_to_be_one(cli):
    """Its face has 4P/A = 1.6 W/m²."""
    flags = ["zone", "--freq-mhz", 7500, "--power-w", 1, "--gain-dbi", 41, "--antenna-length-m", 1.8]
    assert "--dish" in cli(*flags).err
    assert "there is no zone" in cli(*flags, "--dish").out


ANTENNAS = """Name;Operator;When;Freq (MHz);power_w;gain_dbi;antenna_length_m;centre_height_m;h_beamwidth_deg;notes
<b>old</b>;=Å;;2600;50;0;0,3;1,5;360;on a pipe
new;B;after;2600;150;0;0,3;1,5;360;
"""


def test_a_site_from_its_tables_to_its_documents(cli, tmp_path, check_page):
    """200 W at 0 dBi fall to 10 W/m² at √(5/π) = 1.26 m, and the 50 W before the change at half that."""
    (tmp_path / "antennas.csv").write_text(ANTENNAS, encoding="cp1252")
    (tmp_path / "site.toml").write_text(
        'antennas = "antennas.csv"\nroof_m = [[-3, -3], [-3, 3], [3, 3], [3, -3]]\nground_reflection = false\n'
        "lat = 60\nlon = 10\n"
    )
    (tmp_path / "at.csv").write_text("place,east_m,north_m,height_m\ndoor,1,0,1.5\n<i>far</i>,0,3,1.5\n")
    (tmp_path / "read.csv").write_text(
        "point_id,east_m,north_m,freq_mhz,field_v_m\ndoor,1,0,2600,5\nhot,-2,0,2600,50\n"
    )
    flags = [
        "--at",
        tmp_path / "at.csv",
        "--measured",
        tmp_path / "read.csv",
        "-o",
        tmp_path / "out/roof.html",
    ]
    found = cli("zone", tmp_path / "site.toml", *flags, "--json").json
    door = found["places"][0]
    assert (door["exposure_ratio"], door["before_ratio"]) == pytest.approx((1.592, 0.398), abs=0.002)
    assert {own["name"]: own["share"] for own in door["operators"]} == pytest.approx({"=Å": 0.25, "B": 0.75})
    assert [own["predicted_ratio"] for own in found["measured"]] == pytest.approx([1.592, 0.398], abs=0.002)
    text = check_page(tmp_path / "out/roof.html")
    for said in (
        "the first being hot",
        "<i>far</i>",
        "cut every power to 62 %",
        "before: 2 m²",
        "no certification",
    ):
        assert said in text
    features = json.loads((tmp_path / "out/roof-zones.geojson").read_text())["features"]
    for when, radius_m in (("after", 1.26), ("before", 0.63)):
        zone = next(own for own in features if own["properties"].get("when") == when)
        east_north_m = (np.array(zone["geometry"]["coordinates"][0][0]) - [10, 60]) * [55_800, 111_412]
        np.testing.assert_allclose(np.hypot(*east_north_m.T), radius_m, atol=0.02)
    for name in ("roof-zones.geojson", "roof-zones.kml"):
        shapes = shapely.from_wkb(pyogrio.raw.read(tmp_path / "out" / name)[2])
        assert shapely.area(shapes).max() * 55_800 * 111_412 >= 0.95 * np.pi * 1.26**2 and name in text
        assert len(shapes) == len(features) and shapely.is_valid(shapes).all()
    kml = ElementTree.parse(tmp_path / "out/roof-zones.kml")
    assert [own.text for own in kml.iterfind(".//{*}Placemark/{*}name")] == [
        f["properties"]["name"] for f in features
    ]
    assert pd.read_csv(tmp_path / "out/roof-place-ratios.csv")["verdict"].tolist() == ["exceeds", "compliant"]


@pytest.mark.parametrize(
    ("old", "new", "places", "message"),
    [
        ("centre_height_m", "centre_hieght_m", "", "did you mean 'centre_height_m'"),
        ("150", "-150", "", "antennas.csv, line 3: power_w"),
        ("new;", "Total;", "", "line 3: a row of totals"),
        ("150", "high", "", "line 3: unreadable number under 'power_w'"),
        ("", "", "east_m,north_m\n1,2\n3,\n", "at.csv, line 3: a place needs east_m and north_m"),
        ("", "", "east_m,north_m,height_ft\n1,2,6\n", "head it height_m"),
        ("", "", "x,y\n1,2\n", "no row of headings with east_m and north_m"),
    ],
)
def test_a_bad_table_is_named(cli, tmp_path, old, new, places, message):
    (tmp_path / "antennas.csv").write_text(ANTENNAS.replace(old, new), encoding="utf-8")
    (tmp_path / "at.csv").write_text(places)
    outcome = cli("zone", tmp_path / "antennas.csv", "--at", tmp_path / "at.csv")
    assert outcome.status == 2 and message in outcome.err

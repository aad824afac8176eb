import json
import zipfile

import numpy as np
import pandas as pd
from defusedxml import ElementTree

from fieldfit.report.calibration import points_export
from fieldfit.report.calibration.points_export import write_points

NASTY = '<b>"A&ş\x01'
CELLS = pd.DataFrame({"cell_id": [NASTY, "007"], "lat": 39.9, "lon": 32.7})


def points(count):
    residual_db = np.linspace(-20, 20, count)
    columns = {"cell_id": np.resize([NASTY, "007"], count), "lat": np.linspace(39.8, 40, count), "lon": 32.75}
    losses = {"path_loss_db": 120 + residual_db, "predicted_path_loss_db": 120.0, "residual_db": residual_db}
    return pd.DataFrame(columns | losses)


def written(folder):
    with zipfile.ZipFile(folder / "points.kmz") as archive:
        document = ElementTree.fromstring(archive.read("doc.kml"))
        assert {link.text for link in document.iterfind(".//{*}href")} <= set(archive.namelist())
    features = json.loads((folder / "points.geojson").read_text())["features"]
    return (
        features,
        document,
        [mark for mark in document.iterfind(".//{*}Placemark") if mark.find("{*}name") is None],
    )


def test_points_keep_their_place_values_and_names(tmp_path):
    write_points(points(3), CELLS, tmp_path)
    features, document, marks = written(tmp_path)
    assert features[0]["geometry"] == {"type": "Point", "coordinates": [32.75, 39.8]}
    expected = {"cell_id": NASTY, "path_loss_db": 100, "predicted_path_loss_db": 120, "residual_db": -20}
    assert features[0]["properties"] == expected
    assert features[1]["properties"]["cell_id"] == "007"
    assert [value.text for value in marks[0].iterfind(".//{*}value")] == [
        '<b>"A&ş\ufffd',
        "100.00",
        "120.00",
        "-20.00",
    ]
    assert marks[0].findtext(".//{*}coordinates") == "32.7500000,39.8000000"
    style = document.find(f".//{{*}}Style[@id='{marks[2].findtext('{*}styleUrl')[1:]}']")
    _, blue, _, red = bytes.fromhex(style.findtext(".//{*}color"))
    assert red > 2 * blue


def test_only_the_kmz_is_thinned_and_it_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(points_export, "MOST_PLACEMARKS", 100)
    write_points(points(50_001), CELLS, tmp_path)
    features, document, marks = written(tmp_path)
    assert (len(features), len(marks)) == (50_001, 100)
    assert "100 of 50,001 points" in document.findtext(".//{*}description")


def test_missing_values_and_no_points(tmp_path):
    write_points(points(3).assign(lat=[np.nan, 40, 40], residual_db=[1, np.nan, 2]), CELLS, tmp_path)
    features, _, marks = written(tmp_path)
    assert ([feature["properties"]["residual_db"] for feature in features], len(marks)) == ([None, 2], 1)
    write_points(points(0), CELLS, tmp_path)
    assert written(tmp_path)[::2] == ([], [])

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fieldfit import InputError, load_model

STORED = Path(__file__).parents[2] / "stored/1/project/reports/model.json"
GONE = object()


def changed(tmp_path, place, value):
    document = part = json.loads(STORED.read_text())
    *way, last = (int(key) if key.isdigit() else key for key in place.split("."))
    for key in way:
        part = part[key]
    if value is GONE:
        del part[last]
    else:
        part[last] = value
    (tmp_path / "model.json").write_text(json.dumps(document))
    return tmp_path / "model.json"


@pytest.mark.parametrize(
    ("place", "value", "named"),
    [
        ("cells", [], "cells is empty"),
        ("cells.0.height_m", None, "height_m is missing"),
        ("cells.0.height_m", -30, "height_m is outside"),
        ("cells.0.height_m", "tall", "height_m should be a number"),
        ("cells.0.freq_mhz", float("nan"), "freq_mhz is missing"),
        ("cells.0.azimuth_deg", GONE, "azimuth_deg is missing"),
        ("cells.0.lon", None, "one coordinate is missing"),
        ("cells.0.measured", None, "measured should be true or false"),
        ("origin", None, "origin is missing"),
        ("origin.0", 95, "origin.1"),
        ("rx_height_m", -1, "rx_height_m"),
        ("coefficients", {"k_12": 1}, "coefficients: unknown term"),
        ("cell_offset_db", [0] * 50, "cell_offset_db has 50 values"),
        ("new_site.freq_mhz", 0, "new_site.freq_mhz"),
        ("conditions.tx_height_m", -30, "conditions.tx_height_m"),
        ("conditions.freq_mhz", float("nan"), "conditions.freq_mhz"),
        ("uncertainty.new_site_db", -4, "uncertainty.new_site_db"),
        ("uncertainty.measured_km", [2, 1], "uncertainty.measured_km"),
        ("patterns", {"p": {"name": "p", "horizontal_db": [0], "vertical_db": [0]}}, "patterns.p"),
        ("local", None, "local is missing"),
        ("local.fade_m", 0, "local.fade_m"),
        ("local.variances.point", GONE, "local.variances.point"),
        ("local.points.x_m.0", GONE, "local.points.x_m"),
        ("local.points.cell.0", -1, "local.points.cell"),
        ("local.patterns.0.0", GONE, "local.patterns"),
        ("local.pattern_covariance.0", GONE, "local.pattern_covariance"),
    ],
)
def test_the_damaged_field_is_named(tmp_path, place, value, named):
    with pytest.raises(InputError, match=f"the model is damaged: .*{named}"):
        load_model(changed(tmp_path, place, value))


def test_a_model_stored_with_a_wrong_pci_still_opens(tmp_path):
    assert load_model(changed(tmp_path, "cells.0.pci", 12.5)).cells.pci.iloc[0] == 12.5


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"distance_m": [500, -5]}, "index 1: impossible value: distance_m"),
        ({"distance_m": [500, 600], "rx_height_m": [1.5, -2]}, "rx_height_m is outside"),
        ({"distance_m": [500, 600], "freq_mhz": [0, 900]}, "freq_mhz is outside"),
        ({"distance_m": ["near", "far"]}, "distance_m must be numbers"),
        ({"latitude": [40, 41], "lon": [32, 33]}, "lat and lon, or distance_m"),
    ],
)
def test_predict_refuses_an_impossible_frame(columns, message):
    model = load_model(STORED)
    with pytest.raises(InputError, match=message):
        model.predict(pd.DataFrame(columns).assign(cell_id=model.cells.cell_id.iloc[0]))


def test_an_impossible_position_gets_no_prediction():
    model = load_model(STORED)
    cell = model.cells.iloc[0]
    points = pd.DataFrame(
        {"lat": [cell.lat + 0.01, 95, cell.lat], "lon": cell.lon + np.array([0, 0, 720.01])}
    )
    loss_db = model.predict(points.assign(cell_id=cell.cell_id)).predicted_path_loss_db
    assert loss_db.isna().tolist() == [False, True, True]

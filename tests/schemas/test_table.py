import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from pandera.config import ValidationDepth, config_context, get_config_context
from pandera.errors import SchemaErrors

from fieldfit import InputError
from fieldfit.schemas import CELLS, READINGS

TABLE = pd.DataFrame(
    {
        "line": [2, 3, 4, 5],
        "lat": [91, np.nan, 10, 10],
        "lon": [100, np.nan, 5, 5],
        "level_dbm": [-999, -80, np.nan, np.inf],
    }
)
FOUND = {
    "impossible position: lat is outside -90 to 90": [0],
    "sentinel or impossible level: level_dbm is outside -174 to 40": [0, 3],
    "no reading in this row": [2],
}


def rows_of(failures):
    return {reason: np.flatnonzero(rows).tolist() for reason, rows in failures.items()}


def test_every_failure_of_every_row_is_collected_in_any_thread():
    with ThreadPoolExecutor(4) as pool:
        assert [rows_of(found) for found in pool.map(READINGS.failures, [TABLE] * 8)] == [FOUND] * 8


@pytest.mark.parametrize(
    "setting", [{"validation_enabled": False}, *({"validation_depth": depth} for depth in ValidationDepth)]
)
def test_the_host_s_pandera_settings_neither_matter_nor_change(setting):
    with config_context(**setting):
        before = get_config_context()
        assert rows_of(READINGS.failures(TABLE)) == FOUND
        with pytest.raises(InputError, match="lat must be of type float64"):
            READINGS.validate(TABLE[1:2].assign(lat="north"))
        assert get_config_context() == before


def test_pandera_s_environment_variables_switch_nothing_off(tmp_path):
    (tmp_path / "drive.csv").write_text(
        "lat,lon,level_dbm\n39.9,32.7,-70\n39.9,32.71,-999\n39.9,432.72,-72\n"
    )
    off = {"VALIDATION_ENABLED": "False", "VALIDATION_DEPTH": "SCHEMA_ONLY", "USE_NARWHALS_BACKEND": "True"}
    done = subprocess.run(
        [sys.executable, "-m", "fieldfit", "read", tmp_path / "drive.csv"],
        env=os.environ | {f"PANDERA_{name}": value for name, value in off.items()},
        capture_output=True,
        text=True,
        check=True,
    )
    assert "3 read, 1 accepted, 2 rejected" in done.stderr


def test_the_whole_schema_is_pandera_s_own():
    assert len(READINGS.schema.validate(TABLE[1:2])) == 1
    for bad in (TABLE, pd.DataFrame(), TABLE[1:2].assign(cell_id=7)):
        with pytest.raises(SchemaErrors):
            READINGS.schema.validate(bad, lazy=True)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cell_id": ["A", "A"]}, "row 2: this cell_id is used by an earlier row"),
        ({"cell_id": ["A", 7]}, "row 2: cell_id is not text"),
        ({"height_m": [30, np.nan]}, "row 2: height_m is missing"),
        ({"height_m": None}, "there is no column height_m"),
        ({"height_m": ["30", "20"]}, "height_m must be of type float64"),
        ({"lat": [40.0, 41.0]}, "row 1: one coordinate is missing"),
        ({"colour": ["red", "blue"]}, "the schema has no column colour"),
    ],
)
def test_types_gaps_repeats_and_columns_are_named(change, message):
    good = {"line": [2, 3], "cell_id": ["A", "B"], "height_m": [30.0, 20.0], "freq_mhz": [900.0, 1800.0]}
    CELLS.validate(pd.DataFrame(good))
    with pytest.raises(InputError, match=message):
        CELLS.validate(pd.DataFrame({name: v for name, v in (good | change).items() if v is not None}))

import numpy as np
import pandas as pd
import pytest

from fieldfit import InputError
from synthetic import GEOD, HATA_ONLY, LINES, Calibrated, drive, network

PATTERN = "742215_1855_X_CO_P45_06T.msi"


def pattern_loss(tmp_path, shared, bearing_deg, depression_deg, **columns):
    """The attenuation towards one direction, for a cell with Kathrein's 6° pattern."""
    (tmp_path / "raw").mkdir()
    (tmp_path / "raw" / PATTERN).write_bytes(
        (shared / "formats/antenna_msi/kathrein_742215" / PATTERN).read_bytes()
    )
    cells = network(1, (100,), pattern=PATTERN, **columns)
    model = Calibrated(tmp_path, cells, HATA_ONLY + LINES, drive=drive(cells, 20)).model
    lon, lat, _ = GEOD.fwd(11, 48, bearing_deg, 28.5 / np.tan(np.radians(depression_deg)))
    path = model.network.paths(pd.DataFrame({"cell": [0], "lat": lat, "lon": lon})).iloc[0]
    return path.horizontal_db + path.vertical_db, model


# The file's vertical cut is 0.00 at 6° and 13.94 at 0°, and its horizontal cut 0.02 at 0°.
@pytest.mark.parametrize(
    ("tilts", "depression_deg", "expected_db"),
    [
        ({}, 6, 0.02),
        ({"tilt_deg": 6}, 6, 0.02),
        ({"electrical_tilt_deg": 6}, 6, 0.02),
        ({"electrical_tilt_deg": 6, "mechanical_tilt_deg": 3}, 9, 0.02),
        ({"mechanical_tilt_deg": 3}, 3, 13.96),
        ({"tilt_deg": 8}, 2, 13.96),
        ({"electrical_tilt_deg": 4}, 4, 0.02),
    ],
)
def test_the_pattern_s_own_tilt_is_not_counted_twice(tmp_path, shared, tilts, depression_deg, expected_db):
    assert pattern_loss(tmp_path, shared, 100, depression_deg, **tilts)[0] == pytest.approx(
        expected_db, abs=0.05
    )


def test_the_pattern_gives_the_gain_and_turns_with_the_azimuth(tmp_path, shared):
    loss_db, model = pattern_loss(tmp_path, shared, 133.5, 6, power_dbm=43, feeder_loss_db=2)
    assert loss_db == pytest.approx(3, abs=0.5) and model.cells.eirp_dbm[0] == pytest.approx(58.5)


def test_a_missing_pattern_file_is_named(tmp_path):
    cells = network(1, (100,), pattern="absent.msi")
    with pytest.raises(InputError, match=r"cells\.csv, line 2: .*absent\.msi"):
        Calibrated(tmp_path, cells, drive=drive(cells, 20))

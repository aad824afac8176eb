import math

import pytest

from fieldfit.config import validated
from fieldfit.errors import InputError
from fieldfit.planning.area.inputs import Design


@pytest.mark.parametrize(
    "table",
    [
        {"eirp": "40 W"},
        {"eirp": "40W"},
        {"eirp": "4e4 mW"},
        {"eirp": "0.04 kW"},
        {"eirp": "16.0206 dBW"},
        {"eirp": "+46.0206 dBm"},
        {"eirp_w": 40},
        {"eirp_mw": 40_000},
        {"eirp_dbw": 16.0206},
        {"eirp_dbm": 46.0206},
    ],
)
def test_a_power_may_be_written_in_any_unit(table):
    assert validated(Design, table).eirp_dbm == pytest.approx(46.0206, abs=1e-4)


@pytest.mark.parametrize("value", [40, 40.0, "40", "40 dB", "40 V/m", "40 MW", "0,8 W", "W", True, [40]])
def test_a_power_without_a_unit_of_power_is_refused(value):
    with pytest.raises(InputError, match="not a number with a unit of power; write eirp_dbm or eirp_w"):
        validated(Design, {"eirp": value})


@pytest.mark.parametrize(
    "table",
    [
        {"eirp_w": 0},
        {"eirp": "-3 W"},
        {"eirp_w": math.nan},
        {"eirp_w": 10**400},
        {"eirp_w": "40 dBm"},
        {"eirp_dbm": "40 W"},
        {"eirp_dbm": 320},
        {"eirp_dbm": True},
        {"eirp_dbm": 46, "eirp_w": 40},
    ],
)
def test_an_impossible_power_is_refused_by_name(table):
    with pytest.raises(InputError, match="eirp"):
        validated(Design, table)

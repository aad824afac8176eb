import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldfit import units
from fieldfit.errors import InputError


@pytest.mark.parametrize(
    ("value", "source", "target", "expected"),
    [
        (0, "dBm", "dBµV", 106.99),
        (0, "dBm", "dBmV", 46.99),
        (15, "W", "dBm", 41.761),
        (15, "W", "dBW", 11.761),
        (1, "V", "W", 0.02),
        (1, "V/m", "dBµV/m", 120),
        (2500, "mV/m", "V/m", 2.5),
        (61.378, "V/m", "W/m²", 10),
        (376.73, "V/m", "A/m", 1),
        (1, "mW/cm²", "W/m²", 10),
        (100, "µW/cm²", "mW/m²", 1000),
        (0, "dBµA/m", "dBµV/m", 51.521),
    ],
)
def test_known_conversions(value, source, target, expected):
    assert units.convert(value, source, target) == pytest.approx(expected, rel=5e-5)


@pytest.mark.parametrize(("freq_mhz", "level_dbm"), [(900, -104.3), (1809.6, -110.4)])
def test_field_to_power_follows_the_frequency(freq_mhz, level_dbm):
    assert units.convert(32, "dBuV/m", "dBm", freq_mhz) == pytest.approx(level_dbm, abs=0.05)


def test_gain_raises_the_reading_and_the_cable_lowers_it():
    level_dbm = units.convert(100, "dBuV/m", "dBm", 1000, gain_dbi=6, cable_loss_db=2)
    assert level_dbm == pytest.approx(100 - 60 + 6 - 2 - 77.22, abs=0.005)


def test_antenna_factor():
    assert units.antenna_factor_to_gain_dbi(28, 1000) == pytest.approx(60 - 28 - 29.77, abs=0.005)


@given(st.sampled_from(units.UNITS), st.sampled_from(units.UNITS), st.floats(0.001, 150))
def test_there_and_back(source, target, value):
    chain = {"freq_mhz": 1800, "gain_dbi": 3, "cable_loss_db": 1}
    there = units.convert(value, source.name, target.name, **chain)
    assert units.convert(there, target.name, source.name, **chain) == pytest.approx(value)


@pytest.mark.parametrize("spelling", ["dBuV/m", "dBμV/m", "dBµV/m", "DBUV/M", "dbuv_m", "dB(uV/m)"])
def test_spellings(spelling):
    assert units.unit_named(spelling).name == "dBµV/m"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((0, "W", "dBm"), "above 0"),
        ((math.nan, "dBm", "W"), "finite"),
        ((1e6, "dBm", "W"), "finite"),
        ((1, "V/m", "dBm"), "needs a frequency"),
        ((1, "V/m", "dBm", -900), "freq_mhz"),
        ((1, "furlong", "dBm"), "unknown unit"),
    ],
)
def test_bad_input(arguments, cause):
    with pytest.raises(InputError, match=cause):
        units.convert(*arguments)

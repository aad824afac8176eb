import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldfit.errors import InputError
from fieldfit.exposure import limits_named
from fieldfit.exposure.limits import Row, own_limits
from fieldfit.exposure.standards import STANDARDS


def test_icnirp_reference_values(shared):
    rows = pd.read_csv(shared / "vectors/icnirp_levels.csv")
    assert len(rows) == 54
    for row in rows.itertuples():
        limits = limits_named(row.standard + "-local" * (row.scope == "local"), row.population)
        assert limits.field_v_m(row.freq_mhz) == pytest.approx(row.e_v_m, rel=1e-5, nan_ok=True)
        assert limits.magnetic_a_m(row.freq_mhz) == pytest.approx(row.h_a_m, rel=1e-5, nan_ok=True)
        density = row.e_v_m**2 / 376.73 if np.isnan(row.s_w_m2) else row.s_w_m2
        assert limits.power_density_w_m2(row.freq_mhz) == pytest.approx(density, rel=2e-5)


@pytest.mark.parametrize("population", ["public", "occupational"])
def test_fcc_reference_values(shared, population):
    rows = pd.read_csv(shared / "vectors/fcc_mpe.csv")
    found = limits_named("fcc", population).power_density_w_m2(rows["freq_mhz"])
    assert found == pytest.approx(rows[f"{population}_w_m2"].to_numpy(), rel=1e-6)


def test_turkey():
    limits = limits_named("turkey2014")
    assert limits.per_source.field_v_m([900, 1800]) == pytest.approx([10.23, 14.47], abs=0.005)
    assert limits.field_v_m(1800) == pytest.approx(58.3, abs=0.05)


@pytest.mark.parametrize(
    ("standard", "freq_mhz", "field_v_m"),
    [
        ("icnirp1998", 10, 87 / 10**0.5),
        ("icnirp1998", 400, 27.5),
        ("icnirp1998", 2000, 61),
        ("fcc", 30, 824 / 30),
    ],
)
def test_the_stricter_row_owns_an_edge(standard, freq_mhz, field_v_m):
    assert limits_named(standard).field_v_m(freq_mhz) == pytest.approx(field_v_m)


@given(st.sampled_from(STANDARDS), st.floats(0, 1), st.floats(0, 1))
def test_a_band_is_held_to_its_strictest_frequency(standard, one, other):
    limits = limits_named(standard)
    start, end = limits.range_mhz
    low, high = np.clip(sorted(start * (end / start) ** share for share in (one, other)), start, end)
    sampled = limits.heating_v_m(np.geomspace(low, high, 5000).clip(low, high)).min()
    assert 0.99 * sampled <= limits.heating_v_m(low, high) <= sampled * (1 + 1e-12)


@pytest.mark.parametrize(
    ("standard", "freq_mhz"),
    [
        ("icnirp1998", 0.09),
        ("icnirp2020", 300_001),
        ("fcc", 0.29),
        ("fcc", 100_001),
        ("turkey2014", 100),
        ("fcc", np.nan),
    ],
)
def test_outside_the_range_is_refused(standard, freq_mhz):
    with pytest.raises(InputError, match="is outside"):
        limits_named(standard).power_density_w_m2(freq_mhz)


def test_averaging_times():
    assert limits_named().averaging_time_s([900, 28_000]) == pytest.approx([360, 60 * 68 / 28**1.05])
    assert limits_named("icnirp2020").averaging_time_s(28_000) == 1800
    assert limits_named("ICNIRP 2020 local").averaging_time_s(900) == 360
    assert [limits_named("fcc", who).averaging_time_s(900) for who in ("public", "occupational")] == [
        1800,
        360,
    ]


def test_names_are_checked():
    with pytest.raises(InputError, match="did you mean 'icnirp1998'"):
        limits_named("icnirp98")
    with pytest.raises(InputError, match="no occupational"):
        limits_named("turkey2014", "occupational")


def test_a_gap_in_an_own_table_is_outside_it():
    limits = own_limits("mine", [Row(100, 200, e=(6, 0)), Row(300, 400, s=(0.1, 0))])
    assert limits.heating_v_m([150, 350]) == pytest.approx([6, 6.138], abs=1e-3)
    with pytest.raises(InputError, match="150–350 MHz is outside mine"):
        limits.heating_v_m(150, 350)

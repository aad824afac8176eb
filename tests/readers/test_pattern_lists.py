"""SPLAT and Radio Mobile patterns."""

import contextlib

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from fieldfit.errors import InputError
from fieldfit.points.cell_table import with_patterns
from fieldfit.readers import ReadOptions, read_cells, read_pattern

AZ = "0\n0\t1.0\n60\t0.5\n120\t0.1\n180\t0.05\n240\t0.1\n300\t0.25\n"
EL = "0.0 0.0\n-10 0.01\n0 0.5\n4 1.0\n10 0.1\n30 0.2\n90 0\n"
AROUND = [-3 - min(angle, 360 - angle) / 10 for angle in range(360)]
DOWN = [-abs(angle - 96) / 2 for angle in range(181)]


def lines(values):
    return "".join(f"{value}\n" for value in values)


def test_a_splat_pair_is_one_pattern_in_a_cell_table(write):
    files = [write(AZ, "panel.az"), write(EL, "panel.el")]
    cells = read_cells(write("cell_id,lat,lon,height_m,freq_mhz,pattern\nA,40,30,30,900,panel\n"))
    pattern = with_patterns(cells, files, ReadOptions(), "cells.csv").patterns["panel"]
    assert pattern.horizontal([0, 60, 180, -60]) == pytest.approx([0, 6.02, 26.02, 12.04], abs=0.01)
    assert pattern.vertical([4, 0, -10, -45]) == pytest.approx([0, 6.02, 40, 13.98], abs=0.01)
    assert (pattern.electrical_tilt_deg, pattern.gain_dbi) == (4, None)


def test_splats_own_rotation_is_not_added_to_the_cells_azimuth(read, write):
    result = read(write("120" + AZ[1:], "panel.az"))
    assert result.table.horizontal_db[0] == 0 and "120°" in str(result.batches[0].metadata["warnings"])


@pytest.mark.parametrize("vertical", [DOWN, DOWN[:180], DOWN + [-40] * 179])
def test_radio_mobile_starts_at_the_zenith_and_counts_tilt_once(write, vertical):
    pattern = read_pattern(write(lines(AROUND + vertical).replace(".", ","), "panel.ant"))
    assert pattern.electrical_tilt_deg == 6
    assert pattern.vertical([0, -10]) + pattern.horizontal([0, 30]) == pytest.approx([3, 11])


def test_a_shortened_pattern_can_be_seen_and_not_used(read, write):
    short = write(lines(np.arange(20) * -0.4), "short.ant")
    assert read(short).batches[0].kind == "pattern"
    for path in (short, write(AZ[:-17], "short.az")):
        with pytest.raises(InputError, match=r"20 values|cut short"):
            read_pattern(path)


@pytest.mark.parametrize(
    ("name", "text"), [("a.az", AZ), ("a.el", EL), ("a.ant", lines(AROUND))], ids=["az", "el", "ant"]
)
@settings(max_examples=25, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(place=st.integers(0, 60), piece=st.sampled_from(["", "\n", ",", "-", "1e999", "nan", '"', "9" * 30]))
def test_a_damaged_pattern_is_whole_or_refused(write, name, text, place, piece):
    with contextlib.suppress(InputError):
        pattern = read_pattern(write(text[:place] + piece + text[place + 1 :], name))
        cuts = np.array([pattern.horizontal_db, pattern.vertical_db])
        assert cuts.shape == (2, 360) and np.isfinite(cuts).all() and not cuts.min(axis=1).any()


def test_real_patterns(shared):
    folder = shared / "formats/antenna_other"
    gains, pattern = np.loadtxt(folder / "radiomobile.ant"), read_pattern(folder / "radiomobile.ant")
    np.testing.assert_allclose(pattern.horizontal_db, -gains[:360])
    np.testing.assert_allclose(pattern.vertical(np.arange(-90, 270)), -gains[360:])

    pattern = read_pattern(folder / "splat.az")
    for name, cut in (("splat.az", pattern.horizontal), ("splat.el", pattern.vertical)):
        text = pd.read_csv(folder / name, sep=r"\s+", skiprows=1, names=["angle", "field"])
        # The vertical cut peaks between two degrees, and its peak moves to 0°.
        whole = text[(text.angle % 1 == 0) & ((text.angle != 0) | (name == "splat.az"))]
        np.testing.assert_allclose(10 ** (-cut(whole.angle) / 20), whole.field, atol=0.0051)

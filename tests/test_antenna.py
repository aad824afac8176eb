import numpy as np
import pytest

from fieldfit import antenna


def test_sector_patterns_are_3_db_down_at_half_the_beamwidth():
    assert antenna.horizontal_db([0, 33.5, -33.5, 326.5, 180], 67) == pytest.approx([0, 3, 3, 3, 25])
    assert antenna.vertical_db([0, 3.5, -3.5, 60], 7) == pytest.approx([0, 3, 3, 20])


def test_mechanical_tilt_lowers_the_front_raises_the_back_and_leaves_the_sides():
    off_deg, below_deg = antenna.antenna_angles([0, 90, 180], 0, 6)
    assert below_deg == pytest.approx([-6, 0, 6])
    assert np.abs(off_deg) == pytest.approx([0, 90, 180])
    assert antenna.antenna_angles(0, 6, 6) == pytest.approx((0, 0))
    assert antenna.antenna_angles(-40, 12, 0) == pytest.approx((-40, 12))


def test_far_field():
    assert antenna.far_field_m(1.5, 2997.92458) == pytest.approx(45)


def test_a_measured_pattern_interpolates_around_the_circle():
    degrees = np.arange(360)
    vertical = np.abs((degrees - 4 + 180) % 360 - 180)
    pattern = antenna.Pattern("test", tuple(degrees / 10), tuple(vertical))
    assert pattern.horizontal([10.5, -10, 359.5, 370]) == pytest.approx([1.05, 35, 17.95, 1])
    assert pattern.vertical([4, -2]) == pytest.approx([0, 6])
    assert pattern.electrical_tilt_deg == 4

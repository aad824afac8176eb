import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldfit.exposure.measured.windows import worst_windows


def worst(time_s, power, window_s=360):
    time_s, power = np.array(time_s, float), np.array(power, float)
    return [
        v[0]
        for v in worst_windows(np.zeros(len(power), int), time_s, power, np.ones(len(power)), window_s, 1)
    ]


def test_a_short_stretch_is_averaged_whole():
    assert worst([0, 10, 20], [9, 0, 0]) == pytest.approx([3, 30])


def test_separate_visits_do_not_dilute_each_other():
    assert worst([0, 10, 9000, 9010], [8, 6, 1, 1])[0] == pytest.approx(7)


@given(st.lists(st.floats(0, 1000), min_size=6, max_size=60), st.randoms())
def test_even_samples_agree_with_a_moving_mean(power, random):
    order = random.sample(range(len(power)), len(power))
    expected = np.convolve(power, np.ones(6) / 6, "valid").max()
    assert worst(60 * np.array(order), np.array(power)[order])[0] == pytest.approx(expected, abs=1e-9)


def test_a_weak_signal_keeps_its_digits_beside_a_strong_one():
    found, _ = worst_windows(
        np.array([0, 1, 2]), np.array([0, 0, np.nan]), np.array([1e9, 1e-15, 1]), np.ones(3), 360, 3
    )
    assert found == pytest.approx([1e9, 1e-15, np.nan], rel=1e-9, abs=0, nan_ok=True)

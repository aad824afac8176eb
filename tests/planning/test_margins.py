import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from fieldfit.errors import InputError
from fieldfit.planning.margins import area_margin_db, area_probability, edge_margin_db, edge_probability

sigmas, slopes, shares = st.floats(0.1, 20), st.floats(5, 80), st.floats(0.01, 0.9999)


def test_five_db_at_sigma_seven_covers_the_area_but_not_the_edge():
    assert area_probability(7, 35.2, 5) == pytest.approx(0.913, abs=5e-4)
    assert edge_probability(7, 5) == pytest.approx(0.762, abs=5e-4)
    assert edge_margin_db(7, 0.9) == pytest.approx(8.97, abs=5e-3)


@given(sigmas, slopes, st.floats(-20, 30))
def test_area_probability_is_the_integral_over_the_disc(sigma, slope, margin):
    radii = np.linspace(1e-9, 1, 40_001)
    covered = stats.norm.cdf((margin - slope * np.log10(radii)) / sigma)
    expected = integrate.simpson(2 * radii * covered, x=radii)
    assert area_probability(sigma, slope, margin) == pytest.approx(expected, abs=1e-5)


@given(sigmas, slopes, shares)
def test_margins_and_probabilities_are_inverses(sigma, slope, share):
    assert edge_probability(sigma, edge_margin_db(sigma, share)) == pytest.approx(share)
    assert area_probability(sigma, slope, area_margin_db(sigma, slope, share)) == pytest.approx(share)


def test_without_shadowing_coverage_is_a_smaller_disc():
    assert edge_margin_db(0, 0.9) == 0
    assert area_margin_db(0, 40, 0.25) == pytest.approx(-40 * math.log10(2))


@pytest.mark.parametrize(
    "arguments",
    [(7, 35, 90), (7, 35, 0), (7, 35, math.nan), (-1, 35, 0.9), (math.nan, 35, 0.9), (7, -3, 0.9)],
)
def test_impossible_arguments_are_refused(arguments):
    with pytest.raises(InputError):
        area_margin_db(*arguments)

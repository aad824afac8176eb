"""Street and terrain data that differ from path to path."""

from dataclasses import replace

import numpy as np
import pytest

from fieldfit.propagation import MODELS, Link, ModelOptions

PAIR = Link.of(1800, 30, 1.5, [1, 1])


def difference_db(model, options=None, **columns):
    first, second = MODELS[model].loss_db(replace(PAIR, **columns), options)
    return second - first


def test_street_data_applies_where_it_is_known():
    assert difference_db("cost231-wi", street_width_m=np.array([np.nan, 35])) == pytest.approx(
        -3.0103, abs=1e-4
    )
    assert difference_db("cost231-wi", street_angle_deg=np.array([20, 160])) == pytest.approx(0)
    in_sight = MODELS["cost231-wi"].loss_db(replace(PAIR, line_of_sight=np.array([1, np.nan])))
    assert in_sight[0] == pytest.approx(107.705, abs=0.001)
    assert in_sight[1] > 125


def test_spm_takes_height_diffraction_and_clutter():
    assert difference_db("spm", effective_height_m=np.array([np.nan, 300])) == pytest.approx(-13.82)
    assert difference_db("spm", diffraction_db={"deygout": np.array([0, 10])}) == pytest.approx(5)
    options = ModelOptions(clutter_loss_db={4: -3})
    assert difference_db("spm", options, clutter=np.array([np.nan, 4])) == pytest.approx(-3)

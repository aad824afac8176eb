import numpy as np
import pandas as pd
import pytest

from fieldfit.calibration.formula import Formula
from fieldfit.propagation import ModelOptions
from synthetic import cost231


def test_typical_ground_stands_in_without_a_map_and_is_never_a_gain():
    """Hata plus half the diffraction, which is typically 10 dB at 1 km and 20 dB more each decade."""
    coefficients = {"k_db": 5.0, "slope_db": 10.0, "diffraction_weight": 0.5}
    formula = Formula(
        "cost231-hata",
        "planning",
        ModelOptions(),
        coefficients,
        fitted_km=(0.1, 2),
        typical={"diffraction_weight": (10, 20)},
    )
    paths = pd.DataFrame({"distance_m": [100.0, 1000.0], "lg_km": [-1.0, 0.0]})
    paths = paths.assign(freq_mhz=1800.0, tx_height_m=30.0, rx_height_m=1.5)
    hata_db = cost231(np.array([100, 1000]))
    assert formula.beam_db(paths) - hata_db == pytest.approx([0, 5])
    assert formula.beam_db(paths.assign(terrain_missing=False, deygout=[8, 0])) - hata_db == pytest.approx(
        [4, 0]
    )

import numpy as np
import pytest

from fieldfit.points.cell_table import known_reference_dbm
from fieldfit.readers import read_cells


@pytest.mark.parametrize(
    ("freq_mhz", "bandwidth_mhz", "blocks"),
    [(773, 10, 52), (3600, 10, 24), (2650, 20, 106), (2650, 100, 273)],
)
def test_nr_spacing_follows_the_band(tmp_path, freq_mhz, bandwidth_mhz, blocks):
    path = tmp_path / "cells.csv"
    path.write_text(
        f"cell_id,height_m,freq_mhz,eirp_dbm,technology,bandwidth_mhz\nA,30,{freq_mhz},60,NR,{bandwidth_mhz}\n"
    )
    assert known_reference_dbm(read_cells(path), "rsrp")[0] == pytest.approx(60 - 10 * np.log10(12 * blocks))

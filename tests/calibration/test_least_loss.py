import numpy as np
import pandas as pd
import pytest

from fieldfit.calibration.least_loss import floor_allowance_db

# Free space over 1 km at 1,000 MHz is 92.45 dB.
FLOOR_DB = 92.45


@pytest.mark.parametrize(
    ("count", "under_db", "expected"), [(0, 0, 0), (5, 15, 0), (100, 12, 12), (100, 60, 23)]
)
def test_the_floor_gives_way_to_many_readings_by_at_most_an_antenna_s_gain(count, under_db, expected):
    loss_db = np.where(np.arange(1000) < count, FLOOR_DB - under_db, 120)
    paths = pd.DataFrame({"path_loss_db": loss_db}).assign(
        distance_m=1000.0, freq_mhz=1000.0, tx_height_m=2.0, rx_height_m=2.0
    )
    assert floor_allowance_db(paths) == pytest.approx(expected, abs=0.01)

import numpy as np
import pytest

from synthetic import HATA_ONLY, LINES, Calibrated, drive, network


@pytest.mark.parametrize("timed", [[], ["S0A"]])
def test_timing_advance_may_be_empty_for_some_cells_or_all(tmp_path, timed):
    cells = network(2, technology="LTE")
    readings = drive(cells, 80).eval("path_loss_db = path_loss_db + 3")
    readings["ta"] = np.where(readings.cell_id.isin(timed), (readings.true_m / 78.07).round(), np.nan)
    done = Calibrated(tmp_path, cells, HATA_ONLY + LINES, drive=readings)
    assert done.best["coefficients"]["k_db"] == pytest.approx(3, abs=0.01) and done.findings == {}

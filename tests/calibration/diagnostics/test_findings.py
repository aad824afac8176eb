import re

import numpy as np
import pytest

from synthetic import HATA_ONLY, NO_LOCAL, Calibrated, drive, network

FULL = NO_LOCAL + HATA_ONLY
TRUTH = network(3, (0, 120, 240))


def shadowed(cells=TRUTH, seed=0, **more):
    return drive(cells, 300, noise_db=3, shadow_db=6, seed=seed, **more)


@pytest.mark.parametrize("seed", range(6))
def test_clean_data_gets_no_findings(tmp_path, seed):
    cells = TRUTH if seed % 2 else network(1 + seed)
    assert Calibrated(tmp_path, cells, FULL, drive=shadowed(cells, seed)).findings == {}


def test_a_wrong_azimuth_is_named_with_its_direction_and_left_alone(tmp_path):
    stated = TRUTH.copy()
    stated.loc[4, "azimuth_deg"] = 175
    done = Calibrated(tmp_path, stated, FULL, drive=shadowed())
    assert list(done.findings) == [("azimuth", "S1B")]
    assert done.findings["azimuth", "S1B"]["value"] == pytest.approx(120, abs=12)
    assert done.model.cells.azimuth_deg[4] == 175
    errors = re.search(r"error from (\S+) to (\S+) dB", done.findings["azimuth", "S1B"]["message"])
    # Turned rightly, the cell is left with about its 6 dB of shadowing.
    assert float(errors[1]) > 8 and float(errors[2]) == pytest.approx(6, abs=1.5)


@pytest.mark.parametrize("azimuths", [(120, 0, 240), (120, 240, 0)])
def test_swapped_sectors(tmp_path, azimuths):
    stated = TRUTH.copy()
    stated.loc[:2, "azimuth_deg"] = azimuths
    wrong = stated.cell_id[stated.azimuth_deg != TRUTH.azimuth_deg]
    found = Calibrated(tmp_path, stated, FULL, drive=shadowed()).findings
    assert list(found) == [("swapped-sectors", name) for name in wrong]


def test_a_cell_offset(tmp_path):
    readings = shadowed()
    readings.loc[readings.cell_id == "S2A", "path_loss_db"] += 10
    found = Calibrated(tmp_path, TRUTH, FULL, drive=readings).findings
    assert list(found) == [("cell-offset", "S2A")]
    assert found["cell-offset", "S2A"]["value"] == pytest.approx(10, abs=2)


def test_a_short_range_keeps_the_model_s_slope(tmp_path):
    cells = network()
    done = Calibrated(tmp_path, cells, FULL, drive=shadowed(cells, near_m=800, far_m=1100))
    assert list(done.findings) == [("short-range", None)]
    assert done.row("slope")["coefficients"]["slope_db"] == done.row("full")["coefficients"]["slope_db"] == 0


def test_an_unphysical_slope(tmp_path):
    cells = network()
    readings = shadowed(cells).eval("path_loss_db = path_loss_db - 28 * log10(true_m / 1000)")
    found = Calibrated(tmp_path, cells, FULL, drive=readings).findings
    assert list(found) == [("unphysical-slope", None)]
    assert found["unphysical-slope", None]["value"] == pytest.approx(35.2 - 28, abs=4)


def test_a_soft_floor_is_reported_with_its_setting(tmp_path):
    cells = network(eirp_dbm=50.0)
    readings = drive(cells, 2000, 200, 12_000, noise_db=7)
    noise = -100 + np.random.default_rng(1).normal(0, 1, len(readings))
    level = 10 * np.log10(10 ** ((50 - readings.pop("path_loss_db")) / 10) + 10 ** (noise / 10))
    found = Calibrated(tmp_path, cells, FULL, drive=readings.assign(level_dbm=level)).findings[
        "noise-floor", None
    ]
    assert found["value"] == pytest.approx(-100, abs=1.5) and "noise_floor_dbm" in found["message"]

from types import SimpleNamespace

import pytest

from fieldfit.calibration.planning_model.reasons import export_warnings


@pytest.mark.parametrize(
    ("passed", "export_db", "warned"), [(True, 12.0, 1), (True, 8.0, 0), (False, 12.0, 0)]
)
def test_a_poor_export_of_a_passing_model_is_pointed_out(passed, export_db, warned):
    outcome = SimpleNamespace(passed=passed, max_std_db=10.0, rmse_db=6.0)
    said = list(export_warnings(outcome, [SimpleNamespace(freq_mhz=900.0, held_out_rmse_db=export_db)]))
    assert len(said) == warned and all("900 MHz errs by 12.0 dB" in sentence.message for sentence in said)

from types import SimpleNamespace

import pytest

from fieldfit.calibration.model.spm_export import SpmExport
from fieldfit.calibration.planning_model.reasons import export_warnings
from fieldfit.calibration.settings import CalibrationSettings


@pytest.mark.parametrize(
    ("passed", "mean_db", "std_db", "warned"),
    [(True, 0, 12, 1), (True, 4, 5, 1), (True, 1, 8, 0), (False, 0, 12, 0)],
)
def test_an_export_is_judged_by_its_own_error_and_a_poor_one_pointed_out(passed, mean_db, std_db, warned):
    export = SpmExport(900.0, {}, {}, False, 0.0, 0.0).judged(mean_db, std_db, CalibrationSettings())
    said = list(export_warnings(SimpleNamespace(passed=passed, rmse_db=6.0), [export]))
    assert len(said) == warned and all(f"errs by +{mean_db}.0 dB" in sentence for sentence in said)

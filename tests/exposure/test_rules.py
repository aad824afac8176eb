import pandas as pd
import pytest

from fieldfit.exposure import ExposureSettings, assess_readings


@pytest.mark.parametrize(("field_v_m", "exceeds"), [(40, False), (45, True)])
def test_fields_that_stimulate_nerves_add_as_fields(field_v_m, exceeds):
    """ICNIRP's level is 83 V/m. Two signals of 45 V/m are over it, though as powers they would make 64."""
    readings = pd.DataFrame({"point_id": "P", "freq_mhz": [0.2, 0.5], "field_v_m": float(field_v_m)})
    (point,) = assess_readings(readings, ExposureSettings(standard="icnirp2020")).points
    assert (point.verdict == "exceeds") == exceeds
    assert point.rule == "stimulation" and point.exposure_ratio == pytest.approx((2 * field_v_m / 83) ** 2)

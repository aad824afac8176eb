import io
import json

import pandas as pd
import pytest
from markupsafe import Markup

from fieldfit.exposure import ExposureSettings
from fieldfit.studies.exposure import exposure_report, reduce_batch


def test_a_report_from_sums_writes_nothing(tmp_path, check_page):
    (tmp_path / "raw").mkdir()
    (tmp_path / "raw/limits.csv").write_text("fmin_mhz,fmax_mhz,field_v_m\n10,6000,6\n")
    settings = ExposureSettings(limit_table="limits.csv")
    readings = pd.DataFrame({"line": [2, 3], "point_id": "A", "freq_mhz": 900.0, "field_v_m": [0.0, 18**0.5]})
    sums = [reduce_batch(readings[n : n + 1], pd.DataFrame(), "synthetic.csv", settings) for n in (0, 1)]
    output = exposure_report(
        pd.concat(pd.read_parquet(io.BytesIO(part.to_parquet())) for part in sums),
        settings,
        tmp_path,
        title="Yard",
        warnings=["b.csv is unreadable"],
        provenance=Markup("<h2>Origin</h2>"),
    )
    assert [path.name for path in tmp_path.iterdir()] == ["raw"]
    assert json.loads(output.files["exposure.json"])["points"][0]["exposure_ratio"] == pytest.approx(0.25)
    assert output.summary["verdict"].startswith("The point complies with the limits in limits.csv")
    (tmp_path / "page.html").write_text(output.page.html(), encoding="utf-8")
    text = check_page(tmp_path / "page.html")
    assert "b.csv is unreadable" in text
    assert "<h2>" not in text

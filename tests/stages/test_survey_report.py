import shutil

import pandas as pd
import pytest

from fieldfit import run
from synthetic import HATA_ONLY, LINES, project
from synthetic_log import phone_log, place


def test_a_log_alone_gives_a_survey_whose_cells_then_calibrate_it(tmp_path, check_page):
    log = phone_log([(0, 0)], timing=True).replace({"S1-1": "<b>$1_</b>", "S1-2": "=2", "S1-3": "007"})
    brief = log[:3].assign(cell_id="brief", site_id="S9", pci=99)
    result = run(project(tmp_path, None, HATA_ONLY + LINES, log=pd.concat([log, brief])))
    survey = result.summary["survey"]
    assert (survey["readings"], survey["cells"], survey["cells_placed"], survey["masts"]) == (
        len(log) + 3,
        4,
        3,
        1,
    )
    text = check_page(result.report)
    assert "<b>$1_</b>" in text and "not placed" in text and "by timing advance" in text
    assert pd.read_parquet(tmp_path / "processed/survey_points.parquet")["line"].min() == 2

    shutil.copy(tmp_path / "reports/cells-estimated.csv", tmp_path / "raw/cells.csv")
    summary = run(tmp_path).summary
    assert summary["survey"]["readings"] == survey["readings"] and not summary["planning"]["passed"]
    assert not [reason for reason in summary["set_aside"] if reason.startswith("unmatched")]
    assert summary["used"] > 0.98 * len(log) and "heights are assumed" in " ".join(summary["warnings"])


def test_a_calibration_reports_a_misplaced_mast(tmp_path):
    lat, lon = place(0, 500)
    cells = pd.DataFrame({"cell_id": ["S1-1", "S1-2", "S1-3"], "azimuth_deg": [30, 150, 270]})
    cells = cells.assign(lat=lat[0], lon=lon[0], height_m=30, freq_mhz=1815)
    summary = run(project(tmp_path, cells, HATA_ONLY + LINES, log=phone_log(timing=True))).summary
    finding = summary["findings"][0]
    assert "The position of S1-1, S1-2, S1-3 is in doubt" in " ".join(summary["planning"]["reasons"])
    assert finding["kind"] == "mast-position" and finding["value"] == pytest.approx(500, abs=40)


def test_fields_of_named_cells_give_a_survey_beside_the_exposure_report(tmp_path):
    log = phone_log()[::8].assign(field_v_m=0.05, freq_mhz=1815).drop(columns="rsrp")
    summary = run(project(tmp_path, log=log)).summary
    assert summary["exposure"] and (tmp_path / "reports" / summary["survey"]["report"]).name == "survey.html"
    # 0.05 V/m is 93.98 dBµV/m, less 20 lg 1815 and 77.22.
    assert summary["survey"]["levels"][0]["median"] == pytest.approx(-48.42, abs=0.02)


def test_a_real_phone_log_needs_no_settings(tmp_path, shared):
    (tmp_path / "raw").mkdir()
    shutil.copy(shared / "formats/gnettrack/Orange_log.txt", tmp_path / "raw")
    summary = run(tmp_path).summary
    assert {row["technology"] for row in summary["survey"]["levels"]} == {"LTE"}
    assert summary["survey"]["masts"] < summary["survey"]["cells_placed"]
    assert "Timing advance is always 0" in " ".join(summary["notes"])


def test_a_table_that_places_no_cell_gives_the_survey_again(tmp_path):
    cells = "cell_id,lat,lon,height_m,freq_mhz\nS1-1,,,30,1815\n"
    summary = run(project(tmp_path, cells, log=phone_log()[:5])).summary
    assert summary["survey"]["readings"] == 5 and "no position for S1-1" in " ".join(summary["warnings"])


def test_rows_without_service_are_rejected_and_still_count(tmp_path):
    values = [f"A,LTE,{-80 - n % 7}" for n in range(30)] + [",,no service"] * 10
    rows = "".join(f"{48 + n * 2e-4:.4f},11,{own}\n" for n, own in enumerate(values))
    result = run(project(tmp_path, log="lat,lon,cell_id,technology,rsrp\n" + rows))
    survey = result.summary["survey"]
    assert result.rows_rejected == survey["no_service_squares"] == 10
    assert survey["levels"][0]["shares"][-1]["share"] == 0.75
    assert (survey["weak_stretches"][0]["file"], survey["weak_stretches"][0]["line"]) == ("log.csv", 32)
    assert "no service in 10 of 10 squares" in result.report.read_text(encoding="utf-8")

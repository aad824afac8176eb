import json

import pandas as pd

from fieldfit import run
from synthetic import drive, network, project

HOSTILE = '<img src=x onerror=alert(1)>$a_$&"'


def test_users_text_stays_text_and_faults_are_shown(tmp_path, check_page):
    cells = network(2, (0,), eirp_dbm=55).assign(cell_id=[HOSTILE, "=SUM(A1)"], site_id=[HOSTILE, "_x"])
    readings = drive(cells, 20, noise_db=9).assign(route=["@route", HOSTILE] * 20)
    project(
        tmp_path, cells, 'title = "<b>x</b>"\ncalibration.max_std_db = 3', log=readings, broken="no table\n"
    )
    result = run(tmp_path)
    text = check_page(result.report)
    assert all(part in text for part in (HOSTILE, "<b>x</b>", "broken.csv could not be read", "Fail"))
    assert "terrain models are left out" in text and result.summary["files"][1]["sha256"] in text
    assert set(pd.read_csv(tmp_path / "reports/comparison_by_cell.csv").cell_id) == {HOSTILE, "'=SUM(A1)"}
    assert set(pd.read_csv(tmp_path / "reports/comparison_by_route.csv").route) == {HOSTILE, "'@route"}


def test_exact_data_without_positions_still_makes_a_report(tmp_path, check_page):
    readings = drive(network(), 12).rename(columns={"true_m": "distance_m"})[["distance_m", "path_loss_db"]]
    result = run(project(tmp_path, "cell_id,height_m,freq_mhz\nA,30,1800\n", log=readings))
    assert "The best is COST-231 Hata, untuned" in check_page(result.report)
    summary = json.loads((tmp_path / "reports/summary.json").read_text())
    assert summary["format_version"] == 1 and summary["rows"] == {"read": 12, "accepted": 12, "rejected": 0}
    assert {"model", "tuning", "mse_db2", "rmse_db", "held_out_rmse_db", "coefficients"} <= summary[
        "best"
    ].keys()
    assert len(pd.read_csv(tmp_path / "reports/comparison.csv")) == len(summary["models"])

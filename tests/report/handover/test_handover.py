import re
import xml.etree.ElementTree as ET

import numpy as np
import openpyxl
import pandas as pd
import pytest
from PIL import Image

from fieldfit import run
from fieldfit.report.handover.latex import escaped
from synthetic import LINES, cost231, project

CELL = "=SUM(A1)"
TITLE = r"R&D 100% \input{x} $_#~^"
DISTANCE_M = np.array([10, 150, 150, *np.geomspace(200, 2000, 27)]).round()
# 60 dBm at 1800 MHz, less COST-231 Hata and 7 dB, as a field.
FIELD = 60 - cost231(DISTANCE_M) - 7 + 20 * np.log10(1800) + 77.216

pytestmark = pytest.mark.drawn


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    cells = pd.DataFrame([{"cell_id": CELL, "height_m": 30, "freq_mhz": 1800, "eirp_dbm": 60}])
    readings = pd.DataFrame({"distance_m": DISTANCE_M, "field_dbuv_m": FIELD})
    settings = f"title = '{TITLE}'\n{LINES}calibration.models = ['cost231-hata', 'free-space']"
    return run(
        project(tmp_path_factory.mktemp("paper"), cells.assign(lat=48, lon=11), settings, taken=readings)
    )


def test_hand_taken_points_are_not_merged_or_dropped_silently(result):
    said = " ".join(result.warnings)
    assert "1 reading of taken.csv set aside" in said
    assert "The 29 readings make 28 points" in said and "taken.csv line 3" in said


def test_the_workbook_holds_each_point_beside_every_model_in_the_measured_unit(result):
    file = result.report.with_name("tables.xlsx")
    sheets = pd.read_excel(file, sheet_name=None, engine="openpyxl")
    assert list(sheets) == [
        "Comparison",
        "Verdicts",
        "Coefficients",
        "Cells",
        "Findings",
        "Points",
        "SPM",
        "About",
    ]
    points, expected = sheets["Points"].sort_values("Distance (m)"), FIELD[2:]
    np.testing.assert_allclose(points["Measured field strength (dBµV/m)"], expected, atol=0.01)
    np.testing.assert_allclose(points["COST-231 Hata, untuned (dBµV/m)"], expected + 7, atol=0.01)
    np.testing.assert_allclose(points["COST-231 Hata + k (dBµV/m)"], expected, atol=0.01)
    free_db = 32.45 + 20 * np.log10(1800 * DISTANCE_M[2:] / 1000)
    np.testing.assert_allclose(points["Free space, untuned (dBµV/m)"], 202.32 - free_db, atol=0.02)
    untuned = sheets["Comparison"].set_index(["Model", "Tuning"]).loc["COST-231 Hata", "none"]
    assert untuned["MSE (dB²)"] == pytest.approx(49, abs=0.1)
    assert sheets["Coefficients"].iloc[0][["Coefficient", "Unit"]].tolist() == ["k_db", "dB"]
    # 28 points are too few to judge a planning model by, and that must travel with its coefficients.
    assert (
        sheets["Verdicts"]["Verdict"].tolist() == ["Pass", "Fail"] and sheets["SPM"]["Verdict"][0] == "Fail"
    )
    assert not pd.read_csv(file.with_name("spm.csv"))["passed"][0]

    cells = openpyxl.load_workbook(file)["Cells"]
    assert (cells["A2"].value, cells["A2"].data_type) == (CELL, "s")
    assert (cells["E1"].value, cells["E2"].value, cells["E2"].number_format) == ("Height (m)", 30, "0.0")


def test_each_figure_of_the_page_is_there_for_print(result):
    folder = result.report.with_name("figures")
    drawings = sorted(folder.glob("*.svg"))
    assert len([f for f in drawings if f.name.startswith("calibration-")]) == result.report.read_text().count(
        "<img"
    )
    assert all(ET.parse(file).getroot().tag.endswith("svg") for file in drawings)
    for file in drawings:
        with Image.open(file.with_suffix(".png")) as image:
            assert image.info["dpi"][0] == pytest.approx(300, abs=0.1) and image.width >= 1200


def test_the_latex_table_has_the_comparison_and_no_command_of_the_user_s(result):
    text = result.report.with_name("comparison.tex").read_text()
    (row,) = re.findall(r"COST-231 Hata & (.*) \\\\", text)
    assert [float(cell.strip("$")) for cell in row.split(" & ")[:4]] == pytest.approx([49, 7, 7, 0], abs=0.05)
    assert r"R\&D 100\% \textbackslash{}input\{x\} \$\_\#\textasciitilde{}\textasciicircum{}" in text
    assert escaped("two\n\nlines") == "two lines"

"""Exposure in a project. The files are synthetic."""

import json
import shutil
from pathlib import Path

import pytest

import fieldfit

CASES = Path(__file__).parents[1] / "exposure/cases"


def test_a_project_adds_across_files_and_misses_none(tmp_path):
    raw = shutil.copytree(CASES / "narda-single-axis", tmp_path / "raw")
    for operator in ("Alpha", "Beta", "Gamma"):
        (raw / f"{operator}.csv").write_text(
            f"time,point_id,operator,service,field_v_m\n2026-01-05 10:00:00,P,{operator},LTE800,25\n"
        )
    (raw / "dbm.csv").write_text("point_id,freq_mhz,level_dbm\nQ,900,-20\n")
    (raw / "no-unit.csv").write_text("point_id,freq_mhz,field\nR,900,20\n")
    (raw / "rejected.csv").write_text("point_id,freq_mhz,field_v_m\nS,900,99999\n")
    fieldfit.run(tmp_path)
    points = {
        p["point_id"]: p for p in json.loads((tmp_path / "reports/exposure.json").read_text())["points"]
    }
    assert {name: point["verdict"] for name, point in points.items()} == {
        **dict.fromkeys(("P", "XYZ"), "exceeds"),
        **dict.fromkeys(("dbm", "no-unit", "rejected"), "incomplete"),
    }
    assert [points[name]["exposure_ratio"] for name in ("P", "XYZ")] == pytest.approx([1.26, 1.53], abs=0.005)

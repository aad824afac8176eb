"""The survey workbook, from its template to the signed report, and limits in tiers. All synthetic."""

import shutil

import openpyxl
import pandas as pd
import pytest
from PIL import Image

import fieldfit
from fieldfit.errors import InputError
from fieldfit.exposure import ExposureSettings
from fieldfit.studies.exposure_workbook import with_workbook, write_template
from fieldfit.studies.survey import assess_files

TIERS = """place_kind,fmin_mhz,fmax_mhz,field_v_m,installation_field_v_m,source,owner
,10,6000,60,,A made-up rule,x
school/home,10,6000,20,6,A made-up rule,x
"""
HEIGHTS = ((1.1, 0.1), (1.5, 0.2), (1.7, 0.3))
ROWS = {
    "Points": [
        ["1.10", "other", "<b>Gate", 50, 10, 20, 30, "gate.jpg"],
        ["Class", "School", None, None, None, 70, 60, "lost.jpg"],
        ["Unvisited"],
    ],
    "Readings": [
        *(["1.10", height, "LTE RS", "A", "Mast 1", 1815, field, None, 2400] for height, field in HEIGHTS),
        # Two sectors, which nothing tells apart.
        *[["1.10", 1.5, "GSM", "A", "Mast 1", 935, 6, None, 2]] * 2,
        ["1.10", 1.5, "GSM", "B", "Mast 2", 945, "n.d.", None, 1],
        ["Class", 1.5, "LTE RS", "A", "Mast 1", 1815, 0.1, None, 2400],
        ["Class", 1.5, "GSM", "A", "Mast 1", 935, 3, None, 2],
        ["Class", 1.5, "GSM", "B", "Mast 2", 945, 5, None, 1],
    ],
    "Uncertainty": [["Probe", 2, None, None, 2]],
}
JOB = {"Client": "Acme & Co", "Site": "Yard", "Plan": "gate.jpg", "Serial number": "0042"}


def filled(path, items, rows):
    write_template(path)
    book = openpyxl.load_workbook(path)
    for label, entry, _ in (*book["Job"].iter_rows(min_row=2), *book["Instrument"].iter_rows(min_row=2)):
        entry.value = items.get(label.value)
    for sheet, own in rows.items():
        for row in own:
            book[sheet].append(row)
    book.save(path)
    return path


@pytest.fixture
def job(tmp_path):
    folder = tmp_path / "raw"
    folder.mkdir()
    (folder / "tiers.csv").write_text(TIERS)
    Image.new("RGB", (40, 20), "grey").save(folder / "gate.jpg")
    return filled(folder / "job.xlsx", JOB | {"Table of limits": "tiers.csv"}, ROWS)


def test_a_filled_workbook_gives_one_value_and_a_report_to_sign(cli, job, tmp_path, check_page):
    page, working = tmp_path / "job.html", tmp_path / "working.csv"
    found = cli("exposure", job.parent, "--json", "-o", page, "--working", working).json
    gate, school, unvisited = found["points"]
    # The total against 60 V/m; and at the school, Mast 1 alone against 6 V/m.
    for point, ratio in ((gate, (2400 * 0.14 / 3 + 2 * 2 * 36) / 60**2), (school, (24 + 18) / 6**2)):
        figures = [
            point[f"{name}_ratio"] for name in ("lower_bound", "exposure", "upper_bound", "worst_case")
        ]
        assert figures == pytest.approx([ratio] * 3 + [ratio * 10**0.2])
    assert [own["verdict"] for own in (gate, school, unvisited)] == ["compliant", "exceeds", "incomplete"]
    assert (gate["point_id"], gate["lat"], found["deciding_point_id"]) == ("1.10", 50, "Class")
    assert "have no effect on the limits: 'owner'" in " ".join(found["warnings"])

    text = check_page(page)
    for wanted in (
        *(
            "point Class: 117 % of the limit for one device or installation",
            "after 2.0 dB",
            "Acme & Co",
            "0042",
        ),
        *("Calibration date\tnot supplied", "A made-up rule", "<b>Gate", "lost.jpg is missing", "Checked by"),
        *("job.xlsx:3", "the mean of E²", "with 2 of 3 points"),
    ):
        assert wanted in text
    assert text.index("Unvisited") < text.index("1.10")

    rows = pd.read_csv(working, dtype={"point_id": str})
    assert sorted(rows["line"]) == list(range(2, 11))
    by_hand = (rows["factor"] * (rows["signal_v_m"] / rows["limit_v_m"]) ** 2).groupby(rows["point_id"]).sum()
    assert by_hand.to_dict() == pytest.approx({"1.10": gate["exposure_ratio"], "Class": (24 + 18 + 25) / 400})


def test_a_project_takes_the_workbook_in_its_raw_folder(job, tmp_path):
    summary = fieldfit.run(tmp_path).summary["exposure"]
    assert (summary["deciding_point_id"], summary["point_count"], summary["standard"]) == (
        "Class",
        3,
        "table",
    )
    assert "Acme &amp; Co" in (tmp_path / "reports/index.html").read_text(encoding="utf-8")


def test_settings_win_over_the_workbook_and_its_faults_are_placed(job, tmp_path):
    settings = with_workbook(ExposureSettings(standard="fcc", job={"site": "Roof"}), [job])
    assert (settings.limit_table, settings.job.site, settings.job.client) == (None, "Roof", "Acme & Co")
    with pytest.raises(InputError, match="one at a time"):
        with_workbook(ExposureSettings(), [job, shutil.copy(job, tmp_path / "copy.xlsx")])
    bad = filled(tmp_path / "bad.xlsx", {}, {"Points": [["A"], ["B", None, None, 50]]})
    with pytest.raises(InputError, match=r"bad\.xlsx, line 3: on the sheet Points, give both lat and lon"):
        with_workbook(ExposureSettings(), [bad])


def test_the_template_replaces_no_file(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert [cli("exposure", "--template").status for _ in range(2)] == [0, 2]
    assert openpyxl.load_workbook("survey.xlsx").sheetnames == [
        "Job",
        "Instrument",
        "Points",
        "Readings",
        "Uncertainty",
    ]
    assert "--template" in cli("exposure").err


def test_an_unknown_tier_or_installation_is_asked_for_only_where_it_decides(tmp_path):
    (tmp_path / "tiers.csv").write_text(TIERS)
    (tmp_path / "a.csv").write_text(
        "point_id,place_kind,operator,freq_mhz,field_v_m\n"
        "low,,A,900,5\nmiddle,,A,900,10\nhigh,,A,900,70\nstreet,other,A,900,10\nflat,home,A,900,10\n"
        "two,home,A,900,5\ntwo,home,B,950,5\nunnamed,home,,900,5\nunnamed,home,,1800,5\n"
    )
    settings = ExposureSettings(limit_table="tiers.csv", required_services=())
    points = assess_files([tmp_path / "a.csv"], settings, folder=tmp_path).points
    assert {point.point_id: point.question or point.verdict for point in points} == {
        **dict.fromkeys(("low", "street", "two"), "compliant"),
        **dict.fromkeys(("high", "flat"), "exceeds"),
        "middle": "What kind of place is this?",
        "unnamed": "Which signals come from one device or installation?",
    }

"""Ordinary tables that must not get "compliant", and sites whose zone must not be too small. All synthetic.

The expected percentages are worked by hand from the limits: E²/(376.73 S), or (E/E limit)².
"""

import json
from pathlib import Path

import pytest

CASES = Path(__file__).parent / "cases"
SETTINGS = ["--settings", "s.toml"]


@pytest.mark.parametrize(
    ("case", "flags", "verdict", "percent", "note"),
    [
        ("operators-averaged", [], "exceeds", 126, ""),
        ("ssb-beams-averaged", SETTINGS, "exceeds", 159, ""),
        ("narda-single-axis", [], "exceeds", 153, ""),
        ("two-places-averaged", [], "exceeds", 172, ""),
        ("max-avg-ignored", [], "exceeds", 204, ""),
        ("rsrp-as-field", [], "exceeds", 315, ""),
        ("ss-rsrp-taken-as-lte", [*SETTINGS, "--antenna-gain-dbi", 0], "exceeds", 190, ""),
        ("nr-spacing-default", SETTINGS, "exceeds", 155, ""),
        ("nr-spacing-default", ["--settings", "s15.toml"], "exceeds", 155, ""),
        ("lte-ports-default", SETTINGS, "inconclusive", 79, "lte_ports"),
        ("lte-ports-default", [*SETTINGS, "--lte-ports", 2], "exceeds", 158, ""),
        ("h-field-dropped", [], "exceeds", 751, "magnetic"),
        ("icnirp2020-local-unchecked", ["--standard", "icnirp2020"], "exceeds", 112, "local"),
        ("icnirp2020-local-unchecked", ["--standard", "icnirp2020-local"], "exceeds", 112, ""),
        ("stimulation-averaged", ["--standard", "icnirp2020"], "exceeds", 907, "stimulation"),
        ("peak-below-10mhz", [], "exceeds", 100 * (600 / 87) ** 2, "peaks are 8.4"),
        ("turkey-device-split", ["--standard", "turkey2014"], "exceeds", 223, "one device"),
    ],
)
def test_a_case(cli, monkeypatch, case, flags, verdict, percent, note):
    monkeypatch.chdir(CASES / case)
    outcome = cli("exposure", *sorted(Path().glob("*.csv")), *flags, "--json", "--check")
    points = json.loads(outcome.out)["points"]
    worst = max(points, key=lambda point: point["exposure_ratio"])
    assert (outcome.status, len(points)) == (1, 2 if case == "two-places-averaged" else 1)
    assert (worst["verdict"], 100 * worst["exposure_ratio"]) == (verdict, pytest.approx(percent, abs=0.6))
    assert note in " ".join(worst["notes"])


def test_one_axis_alone_is_incomplete(cli):
    (point,) = cli("exposure", CASES / "narda-single-axis/x.csv", "--json").json["points"]
    assert (point["verdict"], point["exposure_ratio"]) == ("incomplete", pytest.approx(0.51, abs=0.005))


@pytest.mark.parametrize("site", ["site.toml", "with-beamwidth.toml"])
def test_a_short_antennas_wide_beam_reaches_a_person(cli, site):
    zone = cli("zone", CASES / "zone-clears-people" / site, "--json").json
    assert (zone["clears_people"], zone["min_height_m"]) == (False, pytest.approx(4.0, abs=0.02))


def test_a_pulsed_zone_is_set_by_its_peaks(cli):
    zone = cli("zone", CASES / "zone-pulsed/site.toml", "--json").json
    assert zone["front_m"] == pytest.approx(28.21, abs=0.01)
    assert any("peaks" in warning for warning in zone["warnings"])


@pytest.mark.parametrize(
    ("case", "verdict", "percents"),
    [
        ("same-name-two-folders", "exceeds", [115]),
        ("operator-files-timed", "exceeds", [114]),
        ("band-files-timed", "exceeds", [112]),
        ("pci-not-control", "exceeds", [279]),
        ("gsm-carriers-ignored", "exceeds", [142]),
        ("limit-table-extra-column", "exceeds", [100 * (12 / 0.275 / 30) ** 2]),
        ("minute-stamps", "compliant", [3.3]),
        ("points-table-heights", "compliant", [0.88]),
        ("points-as-columns", "compliant", [0.086, 52.3, 49.6]),
    ],
)
def test_a_case_with_its_own_command(cli, monkeypatch, case, verdict, percents):
    monkeypatch.chdir(CASES / case)
    points = cli(*Path("command.txt").read_text().split()[1:], "--json").json["points"]
    assert {point["verdict"] for point in points} == {verdict}
    assert [100 * point["exposure_ratio"] for point in points] == pytest.approx(percents, rel=0.01)


# Each has one point, P1. They are judged in one go, which is much quicker.
TOGETHER = {
    "scrambling-code-not-control": ("exceeds", [119]),
    "marker-in-narrow-rbw": ("exceeds", [118]),
    "factor-column-k": ("exceeds", [140]),
    "uncertainty-column": ("inconclusive", [82]),
    "remarks-add": ("compliant", [42.5]),
    "nine-point-average": ("compliant", [42.5]),
    "before-after-add": ("compliant", [42.5, 65]),
    "lte-signals-add": ("compliant", [45]),
    "rs0-rs1-columns": ("compliant", [45]),
    "nr-beams-add": ("compliant", [56]),
    "bandwidth-column-ignored": ("compliant", [80]),
}


def test_the_cases_of_one_table(cli, tmp_path):
    for case in TOGETHER:
        (tmp_path / case).mkdir()
        (tmp_path / case / "survey.csv").write_text(
            (CASES / case / "survey.csv").read_text().replace("P1,", f"at {case},")
        )
    found = cli("exposure", tmp_path, "--lte-ports", 2, "--nr-beam-gain-db", 0, "--json").json
    for case, (verdict, percents) in TOGETHER.items():
        points = [point for point in found["points"] if case in point["point_id"]]
        assert {point["verdict"] for point in points} == {verdict}, case
        assert [100 * point["exposure_ratio"] for point in points] == pytest.approx(percents, rel=0.01), case
    assert "These columns have no effect on the exposure: Remarks." in found["warnings"]


@pytest.mark.parametrize("case", ["dect-in-one-room", "not-detected", "nr700-beam-gain"])
def test_a_doubt_that_cannot_reach_the_limit_blocks_nothing(cli, monkeypatch, case):
    monkeypatch.chdir(CASES / case)
    assert cli(*Path("command.txt").read_text().split()[1:], "--check").status == 0


def test_the_answer_to_a_points_question_settles_it(cli):
    survey = CASES / "numbered-spots/survey.csv"
    (point,) = cli("exposure", survey, "--json").json["points"]
    assert point["verdict"] == "inconclusive" and '--split-by "No."' in point["answer"]
    spots = cli("exposure", survey, "--split-by", "No.", "--json").json["points"]
    assert (spots[2]["verdict"], spots[2]["exposure_ratio"]) == ("exceeds", pytest.approx(1.43, abs=0.005))

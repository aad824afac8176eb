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

"""`fieldfit exposure` from files. Files written here are synthetic."""

import math

import numpy as np
import pandas as pd
import pytest

HEADINGS = "point_id,service,freq_mhz,field_v_m\n"


@pytest.fixture
def examples(root):
    return root / "examples/exposure"


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def written(name, text):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return written


def by_id(outcome):
    return {point["point_id"]: point for point in outcome.json["points"]}


def test_the_campus_survey(cli, examples, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = cli("exposure", examples / "campus-survey.csv", "--standard", "icnirp1998", "--json")
    assert (outcome.json["worst_point_id"], outcome.json["compliant"]) == ("5", True)
    assert by_id(outcome)["5"]["exposure_ratio"] == pytest.approx(7.7e-5, abs=0.1e-5)
    assert list(tmp_path.iterdir()) == []


def test_the_readings_near_antennas(cli, examples, tmp_path, check_page):
    path, page = examples / "near-antenna-readings.csv", tmp_path / "near.html"
    outcome = cli("exposure", path, "--gsm-carriers", 4, "--json", "-o", page)
    points = by_id(outcome)
    assert (len(points), outcome.json["worst_point_id"]) == (69, "BS2/1.1")
    assert points["BS1/1.1"]["exposure_ratio"] == pytest.approx(8.1e-5, abs=0.05e-5)
    assert points["BS2/1.1"]["exposure_ratio"] == pytest.approx(7.1e-4, abs=0.05e-4)
    assert [name for name, point in points.items() if not point["compliant"]] == ["BS5/2.5", "BS5/3.4"]
    printed = pd.read_csv(path, dtype={"point_id": str}).dropna()
    ours = [points[f"{row.station}/{row.point_id}"]["exposure_ratio"] for row in printed.itertuples()]
    assert np.median(printed["printed_ratio"] / ours) == pytest.approx(3.06, abs=0.01)
    assert "incomplete: no reading of LTE1800, UMTS" in check_page(page)


def test_the_exposimeter_log(cli, shared, tmp_path, check_page):
    (path,) = (shared / "formats/expom_rf").glob("*.csv")
    rows = [line.split("\t") for line in path.read_text("latin-1").splitlines()]
    column = next(row for row in rows if row[0] == "Date&Time").index("Total (RMS)")
    totals = np.array([float(row[column]) for row in rows if row[0].startswith("09/27/2024")])
    # With squares of 1 m the walk's samples stay apart, so the strongest must be the instrument's own total.
    apart = cli("exposure", path, "--square-m", 1, "--json").json["points"]
    assert max(point["field_v_m"] for point in apart) == pytest.approx(totals.max(), rel=1e-3)
    assert cli("exposure", path, "-o", tmp_path / "walk.html").status == 0
    assert "shorter than the standard's 6 min" in check_page(tmp_path / "walk.html")


def test_the_srm_workbook(cli, shared, tmp_path, check_page):
    path = shared / "formats/narda_srm3006_derived/kt_square_anonymized.xlsx"
    points = by_id(cli("exposure", path, "--unit", "V/m", "--json", "-o", tmp_path / "kt.html"))
    fields = pd.read_excel(path, engine="openpyxl", index_col="point_id").iloc[:, 2:]
    limits_w_m2 = [791 / 200, 925 / 200, 1805 / 200, *[61**2 / 376.73] * 3]
    expected = (fields**2 / 376.73 / limits_w_m2).sum(axis=1)
    assert {name: point["exposure_ratio"] for name, point in points.items()} == pytest.approx(
        expected.to_dict()
    )
    assert "Map" in check_page(tmp_path / "kt.html")


def narda(overdriven):
    bins = "".join(f"{2100 + 10 * n}000000,1,3,0.5\n" for n in range(20))
    return (
        f"Date,05/22/2026\nTime,13:04:40\nRBW [Hz],20000000\ndf [Hz],10000000\nOverdriven,{overdriven}\n"
        f"Frequency [Hz],ACT [V/m],MAX [V/m],MIN [V/m]\n{bins}"
    )


def test_a_spectrum_and_an_overdriven_file_of_the_same_point(cli, write, tmp_path, check_page):
    good, bad = write("one.csv", narda("NO,NO,NO")), write("two.csv", narda("YES,YES,YES"))
    points = by_id(cli("exposure", good, bad, "--json", "-o", "spectra.html"))
    assert points["one"]["field_v_m"] == pytest.approx(math.sqrt(10))
    assert (points["two"]["verdict"], points["two"]["exposure_ratio"]) == ("overdriven", None)
    assert "the instrument was overdriven" in check_page(tmp_path / "spectra.html")
    table = write("points.csv", "point_id,source,lat,lon\nRoof,one.csv,41.3,19.8\nRoof,two.csv,41.3,19.8\n")
    (point,) = cli("exposure", good, bad, table, "--json").json["points"]
    assert (point["point_id"], point["verdict"], point["lat"]) == ("Roof", "overdriven", 41.3)
    assert "1 overdriven" in cli("exposure", bad, "-o", "alone.html").out


def test_dbm_needs_and_uses_a_receive_chain(cli, write):
    readings = write("levels.csv", "point_id,freq_mhz,level_dbm\nA,1000,-20\nB,5000,-20\n")
    assert "--antenna-gain-dbi" in cli("exposure", readings).err
    points = by_id(cli("exposure", readings, "--antenna-gain-dbi", 3, "--cable-loss-db", 2, "--json"))
    assert 20 * math.log10(points["A"]["field_v_m"]) + 120 == pytest.approx(-20 + 60 - 3 + 2 + 77.2, abs=0.05)
    antenna = write("antenna.csv", "freq_mhz,antenna_factor_db_m\n900,30\n1000,30\n1100,30\n")
    points = by_id(cli("exposure", readings, antenna, "--cable-loss-db", 2, "--json"))
    assert 20 * math.log10(points["A"]["field_v_m"]) + 120 == pytest.approx(-20 + 107 + 30 + 2, abs=0.05)
    assert points["B"]["verdict"] == "incomplete"


def test_a_track_gives_positions(cli, write):
    log = write("log.csv", "time,freq_mhz,field_v_m\n2025-01-20 10:00:00,900,1\n2025-01-20 10:00:08,900,2\n")
    track = write(
        "track.csv", "time,lat,lon\n2025-01-20 10:00:00,41.3,19.8\n2025-01-20 10:00:08,41.301,19.8\n"
    )
    points = cli("exposure", log, track, "--json").json["points"]
    assert [(point["lat"], point["field_v_m"]) for point in points] == [(41.3, 1), (41.301, 2)]


def test_own_limits_and_a_settings_file(cli, write):
    readings = write("a.csv", HEADINGS + "A,GSM,900,3\n")
    write("mine.csv", "fmin_mhz,fmax_mhz,field_v_m,exponent\n400,2000,0.2,0.5\n")
    settings = write("s.toml", '[exposure]\nlimit_table = "mine.csv"\ngsm_carriers = 2\n')
    assert by_id(cli("exposure", readings, "--settings", settings, "--json"))["A"][
        "exposure_ratio"
    ] == pytest.approx(0.5)
    point = by_id(cli("exposure", readings, "--settings", settings, "--standard", "fcc", "--json"))["A"]
    assert point["exposure_ratio"] == pytest.approx(18 / 376.73 / 6)
    write("mine.csv", "fmin_mhz,fmax_mhz,field_v_m\n10,400,6\n400,2000,-1\n")
    assert "mine.csv, line 3" in cli("exposure", readings, "--settings", settings).err


def test_users_text_stays_text(cli, write, tmp_path, check_page):
    readings = write("a.csv", HEADINGS + "=1+1,<script>$x^$,900,3\n<img src=x>,<script>$x^$,900,50\n")
    assert cli("exposure", readings, "-o", "page.html", "--csv", "points.csv").status == 0
    text = check_page(tmp_path / "page.html")
    assert "<img src=x>" in text
    assert "Not compliant" in text
    assert pd.read_csv("points.csv")["point_id"][0] == "'=1+1"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--standard", "icnrp2020"], "did you mean 'icnirp2020'"),
        (["--uncertainty-db", "nan"], "uncertainty_db"),
        (["--gsm-carriers", 0], "gsm_carriers"),
        (["--standard", "turkey2014"], "a.csv: 100 MHz is outside"),
        (["--csv", "a.csv"], "would replace an input"),
        (["-o", "a.csv"], "must end in .html"),
        (["missing.csv"], "missing.csv: no such file"),
    ],
)
def test_bad_input(cli, write, flags, message):
    outcome = cli("exposure", write("a.csv", HEADINGS + "A,FM,100,3\n"), *flags)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


@pytest.mark.parametrize("command", ["exposure", "read"])
def test_a_misspelt_table_of_settings_is_refused(command, cli, write):
    readings = write("a.csv", "point_id,freq_mhz,field_v_m\nA,900,20\n")
    settings = write("s.toml", '[input]\ndecimal = "."\n[exposur]\nstandard = "turkey2014"\n')
    outcome = cli(command, readings, "--settings", settings)
    assert outcome.status == 2 and "did you mean 'exposure'" in outcome.err


def test_what_a_surveyor_signs(cli, write, tmp_path, check_page):
    readings = write(
        "a.csv", "point_id,operator,service,field_v_m\nA,<b>One,LTE800,3\nA,Two,LTE1800 RS,0.01\n"
    )
    settings = write("s.toml", '[[exposure.uncertainty]]\nname = "Probe"\nvalue_db = 1.5\n')
    outcome = cli("exposure", readings, "--settings", settings, "--check", "-o", "a.html")
    assert outcome.status == 0
    for text in (outcome.out, check_page(tmp_path / "a.html")):
        for wanted in ("791–821 and 1805–1880 MHz only", "(lte_ports)", "<b>One", "Expanded, k = 2", "3.00"):
            assert wanted in text


@pytest.mark.parametrize(
    ("case", "top"),
    [
        ("headline-misses-peak", "point Radar: 183 % of the limit on peaks, with no uncertainty"),
        (
            "margin-states-no-uncertainty",
            "point Balcony: 18.3 % of the limit on the sum of mean powers, and at worst 45.9 % after 4.0 dB",
        ),
    ],
)
def test_the_verdict_names_the_point_that_decides_it(cli, root, case, top):
    assert top in cli("exposure", root / "tests/exposure/cases" / case / "readings.csv").out.splitlines()[0]


def test_a_phones_log_never_complies_and_is_asked_for_no_antenna(cli, shared):
    outcome = cli("exposure", shared / "formats/gnettrack/Orange_log.txt", "--check")
    assert (outcome.status, "0 compliant" in outcome.out) == (1, True)
    assert "antenna-gain" not in outcome.out + outcome.err

import shlex

import pytest

RANGE = shlex.split("range --max-loss-db 130 --model hata --freq-mhz 900 --tx-height-m 30")
PLAN = shlex.split(
    "plan --population 69938 --area-km2 997.44 --channels-per-site 440 --edge-dbm -88 "
    "--model hata --environment open --freq-mhz 900 --tx-height-m 30"
)


@pytest.fixture
def examples(root):
    return root / "examples/planning"


def refused(outcome):
    assert (outcome.status, outcome.out) == (2, "")
    return outcome.err


def test_range(cli):
    result = cli(*RANGE, "--json").json
    assert (round(result["range_km"], 3), result["warnings"]) == (1.265, [])
    assert "1.265 km" in cli(*RANGE).out


def test_a_flag_goes_to_json_and_to_standard_error(cli):
    outcome = cli(*RANGE, "--sigma-db", 7, "--edge-probability", 0.9, "--json")
    assert outcome.json["margin_db"] == pytest.approx(8.97, abs=0.005)
    assert "valid range of hata" in outcome.json["warnings"][0]
    assert "warning: " in outcome.err


def test_plan_without_a_file_writes_nothing(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = cli(*PLAN, "--json").json
    assert (result["sites"], round(result["radius_km"], 3), round(result["eirp_dbm"], 1)) == (
        159,
        1.554,
        16.6,
    )
    assert list(tmp_path.iterdir()) == []
    assert "16.04" in cli(*PLAN, "--margin-db", -0.6).out


def test_the_optimiser_runs_without_a_file(cli):
    result = cli(*PLAN, "--optimise", "--max-eirp-dbm", 10, "--json").json
    assert (result["headline"], result["sites"], result["eirp_dbm"]) == ("Optimum", 379, 10)
    assert result["trade_off"]["binding"] == {"Area": ["coverage", "power"]}


def test_options_replace_a_files_settings(cli, examples):
    link = cli("budget", examples / "mawjoud-link.toml", "--environment", "open", "--json").json
    assert link["range_km"] == pytest.approx(1.265 * 10 ** (28.506 / 35.225), rel=1e-3)
    plan = cli("plan", examples / "three-zones.toml", "--tx-height-m", 60, "--json").json
    assert [zone["model"]["tx_height_m"] for zone in plan["zones"]] == [60, 60, 60]
    assert "--population cannot be used" in refused(
        cli("plan", examples / "famagusta.toml", "--population", 5)
    )


def test_text_shows_the_budget_and_the_comparison(cli, examples):
    assert "Limiting link: uplink, by 4.0 dB" in cli("budget", examples / "sector-link.toml").out
    assert "+77" in cli("plan", examples / "famagusta.toml").out


@pytest.mark.parametrize("value", ["nan", "inf", "-1e9", "1e300"])
@pytest.mark.parametrize(
    ("command", "option"),
    [(RANGE, name) for name in ("max-loss-db", "freq-mhz", "tx-height-m", "sigma-db", "area-probability")]
    + [(PLAN, name) for name in ("population", "area-km2", "edge-dbm", "eirp-w", "rx-height-m", "shadow-db")],
)
def test_an_impossible_number_is_refused(cli, command, option, value):
    assert refused(cli(*command, f"--{option}", value)).startswith("error: ")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([*RANGE, "--model", "hatta"], "did you mean 'hata'"),
        ([*RANGE, "--model", "deygout"], "needs a terrain profile"),
        ([*RANGE, "--model", "hata-open", "--environment", "suburban"], "contradicts"),
        ([*RANGE, "--edge-probability", 90, "--sigma-db", 7], "0.9 for 90 %"),
        ([*RANGE, "--edge-probability", 0.9], "needs sigma_db"),
        ([*RANGE, "--max-loss-db", 0], "used up within 1 m"),
        (RANGE[:5], "needs a frequency"),
        (RANGE[:3], "give --model"),
        (["plan"], "give an area file, or --population"),
        ([*PLAN, "--edge-dbm", 88], "edge_dbm"),
        ([*PLAN, "--eirp-w", 40, "--eirp-dbm", 40], "only one of"),
        ([*PLAN, "--optimise"], "needs limits.max_eirp_dbm"),
        ([*PLAN, "--tx-height-m", 1], "must be above rx_height_m"),
        ([*PLAN, "--standard", "icnirp98"], "did you mean 'icnirp1998'"),
        ([*PLAN, "-o", "area.toml"], "must end in .html"),
        (["budget", "absent.toml"], "absent.toml"),
    ],
)
def test_bad_options_are_named(cli, arguments, message):
    assert message in refused(cli(*arguments))


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("sector-link", 'power = "40 W"', "power = 40", "base: power = 40 is not a number with a unit"),
        ("sector-link", "gain_dbi", "gian_dbi", "unknown setting 'gian_dbi'; did you mean 'gain_dbi'?"),
        ("sector-link", "[margins]", "[margin]", "did you mean 'margins'?"),
        ("sector-link", "feeder_loss_db = 2", "feeder_loss_db = -2", "base.feeder_loss_db"),
        ("sector-link", "body_loss_db", "shadow_db", "only one of shadow_db and area_probability"),
        ("sector-link", 'name = "Sub', 'format_version = 2\nnew = "', "format_version 2 is newer"),
        ("mawjoud-link", "power_class = 5", "power_class = 6", "mobile.power_class"),
        ("famagusta", "cluster_size = 7", "cluster_size = 6", "the nearest is 7"),
        ("famagusta", 'eirp = "40 W"', "eirp = 40", "today: eirp = 40 is not"),
        ("famagusta", "sites = 82", "", "today needs the number of sites"),
        ("famagusta", "Both low", "Full power", "2 scenarios are named"),
        ("three-zones", "zones.Town.sites", "zones.Twon.sites", "did you mean 'Town'?"),
        ("three-zones", "edge_dbm = -90", "sites = 30", "give sites for each zone"),
        ("three-zones", "max_cost = 6000000", "max_cost = 1000", "no plan meets every limit: cost"),
    ],
)
def test_a_bad_setting_is_refused_by_name(cli, examples, tmp_path, name, old, new, message):
    path = tmp_path / "case.toml"
    path.write_text((examples / f"{name}.toml").read_text("utf-8").replace(old, new), "utf-8")
    error = refused(cli("budget" if "link" in name else "plan", path))
    assert error.startswith(f"error: {path}: ")
    assert message in error


@pytest.mark.parametrize(
    ("command", "name", "label", "expected"),
    [
        ("budget", "sector-link", "Hillside", ["The uplink limits it, by 4.0 dB", "C/I of 12.0 dB"]),
        ("plan", "famagusta", "Both low", ["159 sites", "17.27", "Breaks capacity"]),
        ("plan", "three-zones", "EUR", ["least exposing plan", "site count here is set by"]),
    ],
)
def test_reports(cli, check_page, examples, tmp_path, command, name, label, expected):
    awkward = "<b>$x_{$</b>"
    source, report = tmp_path / "case.toml", tmp_path / "report.html"
    source.write_text((examples / f"{name}.toml").read_text("utf-8").replace(label, awkward), "utf-16")
    assert cli(command, source, "-o", report).status == 0
    text = check_page(report)
    assert [phrase for phrase in [*expected, awkward] if phrase not in text] == []

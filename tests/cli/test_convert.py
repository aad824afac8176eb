import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["-30", "dBm", "W"], 1e-6),
        (["−30", "dBm", "W"], 1e-6),
        (["-.3e2", "dBm", "W"], 1e-6),
        ([32, "dBuV/m", "dBm", "--freq-mhz", 900], -104.30),
        (["--freq-mhz", 900, -104.3, "dBm", "dBµV/m", "--gain-dbi", -3, "--cable-loss-db", 2], 37.004),
        ([-60, "dBm", "dBuV/m", "--antenna-factor-db-m", 30], 76.99),
    ],
)
def test_values(cli, arguments, expected):
    assert cli("convert", *arguments, "--json").json["value"] == pytest.approx(expected, rel=1e-4)


def test_text(cli):
    assert cli("convert", 15, "W", "dBm").out == "41.76 dBm\n"
    assert cli("convert", 1, "mW/cm2", "V/m").out == "61.3783 V/m\n"


def test_an_antenna_table_is_used_inside_its_range_only(cli, shared):
    table = ("--antenna-table", shared / "tables/omnilog-90200-antenna-factor.csv")
    found = cli("convert", -60, "dBm", "dBuV/m", "--freq-mhz", 1800, *table, "--json")
    assert found.json["value"] == pytest.approx(81.01, abs=0.005)
    assert "outside the table" in cli("convert", -60, "dBm", "dBuV/m", "--freq-mhz", 100, *table).err


def test_an_antenna_that_does_not_apply_is_mentioned(cli):
    result = cli("convert", 1, "W", "dBm", "--gain-dbi", 17)
    assert result.out == "30.00 dBm\n"
    assert "not used" in result.err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["1,5", "W", "dBm"], "must be a number"),
        ([-1, "W", "dBm"], "above 0"),
        (["nan", "dBm", "W"], "finite"),
        ([1, "V/m", "dBm"], "--freq-mhz"),
        ([1, "V/m", "dBn"], "unknown unit 'dBn'"),
        ([1, "V/m", "dBm", "--freq-mhz", 900, "--cable-loss-db", -2], "0 or more"),
        ([1, "V/m", "dBm", "--freq-mhz", 900, "--gain-dbi", 2, "--antenna-factor-db-m", 30], "only one"),
        ([1, "V/m", "dBm", "--freq-mhz", 900, "--gain", 2], "--gain"),
    ],
)
def test_bad_input(cli, arguments, cause):
    result = cli("convert", *arguments)
    assert (result.status, result.out) == (2, "")
    assert cause in result.err


def test_starts_without_the_heavy_libraries():
    script = (
        "import sys\n"
        "sys.modules.update(dict.fromkeys(['pandas', 'scipy', 'matplotlib', 'statsmodels', 'numba']))\n"
        "from fieldfit.cli.app import main; main(['convert', '1', 'W', 'dBm'])"
    )
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "30.00 dBm\n"
    )

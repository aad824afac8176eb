import subprocess
import sys

import pytest
from matplotlib.image import imread

PATH = ("--freq-mhz", 900, "--tx-height-m", 30, "--rx-height-m", 1.5, "--distance-km", 1)
# λ = 1 m, and no curvature
OVER = ("--freq-mhz", 299.792458, "--tx-height-m", 10, "--rx-height-m", 10, "--earth-radius-km", 1e12)


@pytest.fixture
def ridge(tmp_path):
    """One edge 50 m above the ray, where the first Fresnel zone is 50 m in radius: ν = √2."""
    path = tmp_path / "ridge.csv"
    path.write_text("dist_km,ground_m,clutter_m\n0,100,0\n5,145,15\n10,100,0\n")
    return path


@pytest.mark.parametrize(
    ("arguments", "expected_db"),
    [
        (["hata"], 126.403),
        (["hata", "--environment", "open"], 97.897),
        (["hata", "--environment", "rural"], 97.897),
        (["spm", "--spm-k", "K1=25.941602"], 136.403),
        (["cost231-wi", "--line-of-sight"], 101.685),
        (
            ["cost231-wi", "--street-width-m", 15, "--building-spacing-m", 30, "--street-angle-deg", 0],
            112.132,
        ),
        (["log-distance", "--exponent", 2, "--reference-m", 1], 91.533),
    ],
)
def test_models_and_their_options(cli, arguments, expected_db):
    result = cli("loss", *arguments, *PATH, "--json")
    assert result.json["loss_db"] == pytest.approx(expected_db, abs=0.001)
    assert (result.json["warnings"], result.err) == ([], "")


def test_sui_terrain_and_rma_buildings(cli):
    sui = cli("loss", "sui", "--sui-terrain", "a", *PATH, "--freq-mhz", 2000, "--rx-height-m", 2, "--json")
    assert sui.json["loss_db"] == pytest.approx(126.412, abs=0.01)
    wide, narrow = (cli("loss", "rma", *PATH, "--street-width-m", width, "--json").json for width in (50, 5))
    assert narrow["loss_db"] - wide["loss_db"] == pytest.approx(7.1)


@pytest.mark.parametrize(
    ("arguments", "warning"),
    [
        (["cost231-hata"], "freq_mhz is outside the valid range of cost231-hata (1500 to 2000)"),
        (["free-space", "--environment", "open"], "free-space takes no account of environment"),
        (["hata-open", "--environment", "suburban"], "hata-open takes no account of environment"),
        (["ecc33", "--environment", "open"], "ecc33 has no open form"),
        (["cost231-wi", "--roof-height-m", 1], "below the roofs"),
        (["free-space", "--distance-km", 1e-5], "too short"),
        (["log-distance", "--distance-km", 0.05], "from 100 m"),
    ],
)
def test_warnings_go_to_standard_error_and_into_the_json(cli, arguments, warning):
    result = cli("loss", *PATH, *arguments, "--json")
    assert warning in result.err
    assert warning in result.json["warnings"][0]


@pytest.mark.parametrize(
    ("arguments", "expected_db"),
    [
        (["epstein-peterson"], 16.342),
        (["deygout", "--itu"], 26.060),
        (["bullington", "--itu"], 25.873),
        (["bullington-itu"], 25.873),
        (["knife-edge", "--knife-edge", "lee"], 16.360),
    ],
)
def test_over_a_profile(cli, ridge, arguments, expected_db):
    result = cli("loss", *arguments, "--profile", ridge, *OVER, "--json").json
    assert result["diffraction_db"] == pytest.approx(expected_db, abs=0.005)
    assert result["loss_db"] - result["diffraction_db"] == pytest.approx(101.984, abs=0.001)
    assert [edge["nu"] for edge in result["edges"]] == pytest.approx([2**0.5])


def test_a_published_profile(cli, shared):
    path = ("--freq-mhz", 98.2, "--tx-height-m", 12, "--rx-height-m", 19, "--earth-radius-km", 8930.776786)
    result = cli(
        "loss", "bullington", "--itu", "--profile", shared / "vectors/profiles/rburg.csv", *path, "--json"
    )
    assert result.json["diffraction_db"] == pytest.approx(36.2295, abs=0.01)


def test_a_profile_in_another_dress_gives_the_same_loss(cli, ridge, tmp_path):
    other = tmp_path / "other.csv"
    other.write_text(
        "Distance_m;Elevation_m\r\n2000;100,0\r\n7000;160,0\r\n12000;100,0\r\n", encoding="utf-16"
    )
    assert (
        cli("loss", "deygout", "--profile", other, *OVER).out
        == cli("loss", "deygout", "--profile", ridge, *OVER).out
    )
    assert "edge at 5.000 km: ν = 1.414, 16.34 dB" in cli("loss", "deygout", "--profile", other, *OVER).out


def test_only_a_profile_with_clutter_puts_a_street_in_sight(cli, tmp_path):
    def loss_db(clutter_m):
        (tmp_path / "p.csv").write_text(f"dist_km,ground_m,clutter_m\n0,0,0\n0.5,0,{clutter_m}\n1,0,0\n")
        return cli("loss", "cost231-wi", "--profile", tmp_path / "p.csv", *PATH, "--json").json["loss_db"]

    assert loss_db(5) == pytest.approx(101.685, abs=0.001)
    assert loss_db(0) == loss_db(25) > 115


def test_a_bare_knife_edge(cli):
    result = cli("loss", "knife-edge", "--nu", -1.2, "--knife-edge", "exact", "--json")
    assert result.json["loss_db"] == pytest.approx(-1.366, abs=0.001)


def test_plot(cli, ridge, tmp_path):
    assert cli("loss", "deygout", "--profile", ridge, *OVER, "--plot", tmp_path / "p.png").status == 0
    assert imread(tmp_path / "p.png").std() > 0.05
    cli("loss", "bullington", "--profile", ridge, *OVER, "--plot", tmp_path / "p.svg")
    assert "First Fresnel zone" in (tmp_path / "p.svg").read_text()
    assert ".png" in cli("loss", "deygout", "--profile", ridge, *OVER, "--plot", ridge).err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["hatta", *PATH], "did you mean 'hata'"),
        (["hata", "--freq-mhz", 900], "--distance-km"),
        (["hata", "--distance-km", 1], "--freq-mhz"),
        (["deygout", *PATH], "--profile"),
        (["hata", *PATH, "--itu"], "--itu is for"),
        (["hata", *PATH, "--plot", "p.png"], "--profile"),
        (["hata", *PATH, "--nu", 1], "--nu"),
        (["hata", *PATH, "--environment", "town"], "environment"),
        (["spm", *PATH, "--spm-k", "k9=1"], "spm_k"),
        (["rma", *PATH, "--roof-height-m", 1e300], "no finite value"),
        (["deygout", *OVER, "--profile", "nowhere.csv"], "nowhere.csv"),
        *((["hata", *PATH, "--freq-mhz", bad], "freq_mhz") for bad in ("nan", "inf", 0, -900, 9e8)),
    ],
)
def test_bad_input(cli, arguments, cause):
    result = cli("loss", *arguments)
    assert (result.status, result.out) == (2, "")
    assert cause in result.err


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("0,5\n1,-32768\n2,5", "line 3: the ground must"),
        ("0,5\n1,\n2,5", "line 3: ground_m is empty"),
        ("0,5\n1,5\n1,5", "line 4: the distance must rise"),
        ("0,5\n1,x\n2,5", "line 3"),
        ("0,5\n1,5", "at least three points"),
    ],
)
def test_a_bad_profile_is_named_with_its_line(cli, tmp_path, rows, cause):
    (tmp_path / "p.csv").write_text(f"dist_km,ground_m\n{rows}\n")
    result = cli("loss", "deygout", "--profile", tmp_path / "p.csv", *OVER)
    assert result.status == 2
    assert "p.csv" in result.err
    assert cause in result.err


def test_loss_needs_no_extra(ridge):
    script = (
        "import sys; sys.modules.update(rasterio=None, numba=None); from fieldfit.cli.app import main; main()"
    )
    command = [sys.executable, "-c", script, "loss", "deygout", "--profile", ridge, *map(str, OVER)]
    assert "16.34 dB" in subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout

"""The manual's commands and code run, its recipes give what they promise, and its links lead somewhere."""

import json
import re
import shutil
import tomllib
from functools import partial
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
from nbclient import NotebookClient

import synthetic_recipes as truth
from fieldfit import init_project, run
from fieldfit.project import example_truth
from fieldfit.project.settings import Settings
from pages import ROOT, blocks, follow_page, text_of
from synthetic_log import miss_m

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# Each of these is followed by a test of its own, which also does the steps that a reader does by hand.
RECIPES = (
    "first-campaign",
    "phone-log",
    "paper-comparison",
    "coverage",
    "findings",
    "tuning-job",
    "optimise",
)


def summary_of(project):
    return json.loads(Path(project, "reports/summary.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    """A copy of the clone, and the one run of its example that all pages share."""
    folder = tmp_path_factory.mktemp("checkout")
    for name in ("raw", "examples"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("processed", "reports"))
    shutil.copy(ROOT / "fieldfit.toml", folder)
    return folder, run(folder)


@pytest.fixture
def follow(checkout, cli, monkeypatch):
    """Run a page's blocks, or a slice of them, in the checkout. Returns each command's outcome."""
    monkeypatch.chdir(checkout[0])
    return partial(follow_page, cli)


def test_the_example_s_reports(checkout, check_page):
    folder, result = checkout
    text = check_page(result.report)
    for expected in (
        "Synthetic example",
        "Free space + Epstein-Peterson",
        "COST-231 Hata",
        "COST Walfisch-Ikegami",
    ):
        assert expected in text
    assert result.summary["findings"] == [] and result.warnings == () and result.rows_rejected == 0
    assert result.summary["acceptance"]["passed"] and result.summary["planning"]["passed"]
    assert {"narda-srm", "aaronia-mcs", "table"} <= {file["format"] for file in result.summary["files"]}
    assert "comply" in check_page(folder / "reports/exposure.html")
    assert result.report.stat().st_size < 3e6


@pytest.mark.parametrize(
    "page", [page.stem for page in PAGES[1:] if page.stem not in RECIPES and blocks(page, "sh|python")]
)
def test_commands_and_code_run(page, follow):
    follow(page)


def test_the_readme_s_five_lines_run(follow, capsys):
    ((_, code),) = blocks(PAGES[0], "python")
    follow(PAGES[0], skipped=blocks(PAGES[0], "sh"))
    assert len([line for line in code.splitlines() if line]) == 5 and "k_db" in capsys.readouterr().out


def test_the_notebook_goes_from_srm_files_to_k_and_the_mse_table():
    """k is the mean of the measured loss less Hata's, which the MSE before and after must agree with."""
    notebook = nbformat.read(ROOT / "examples/srm-to-k.ipynb", 4)
    notebook.cells.append(nbformat.v4.new_code_cell("print(result.comparison.to_json())"))
    NotebookClient(notebook, resources={"metadata": {"path": ROOT / "examples"}}).execute()
    *_, shown, fitted, table, rows = (cell.outputs[0] for cell in notebook.cells if cell.cell_type == "code")
    k_db, low, high = map(float, re.match(r"k = (\S+) dB, from (\S+) to (\S+)", fitted.text).groups())
    mse = pd.DataFrame(json.loads(rows.text)).set_index(["model", "tuning"]).mse_db2["cost231-hata"]
    assert low < k_db < high and abs(k_db) == pytest.approx((mse["none"] - mse["offset"]) ** 0.5, abs=0.05)
    assert "Map model" in shown.data["text/html"] and f"{mse['none']:.1f}" in table.data["text/html"]


def test_the_manual_of_release_7ddac64_still_runs(follow):
    """The blocks that today's manual still has are run with their pages."""
    follow(
        ROOT / "tests/stored/2/manual.md", skipped={b for page in PAGES for b in blocks(page, "sh|python")}
    )


def test_the_first_campaign_predicts_the_example_s_truth(follow):
    # demo is the example again, so with the shared run's results in it nothing is fitted twice.
    for name in ("processed", "reports"):
        shutil.copytree(name, Path("demo", name))
    follow("first-campaign")
    predicted = pd.read_csv("predicted.csv")
    for place, sector in zip(predicted.itertuples(), example_truth.SECTORS, strict=True):
        x_m, y_m = example_truth.PLANE.to_xy(np.array([place.lat]), np.array([place.lon]))
        true_dbm = example_truth.level_dbm(sector, x_m, y_m)[0]
        assert place.predicted_level_dbm == pytest.approx(true_dbm, abs=2 * place.sigma_db)
    assert predicted["sigma_db"].max() < 7


def test_a_phone_log_gives_its_masts_and_then_a_model(follow):
    follow("phone-log")
    project = Path("examples/phone-log")
    cells = pd.read_csv(project / "reports/cells-estimated.csv")
    masts = {"S1": (-500, 250), "S2": (450, -150)}
    assert len(cells) == 6 and all(miss_m(row, *masts[row["site_id"]]) < 50 for _, row in cells.iterrows())
    logged = (pd.read_csv(project / "raw/synthetic-drive.csv")["rsrp"] >= -100).mean()
    shares = {row["threshold"]: row["share"] for row in summary_of(project)["survey"]["levels"][0]["shares"]}
    assert shares[-100] == pytest.approx(logged, abs=0.02) and f"{100 * shares[-100]:.0f} %" in text_of(
        "phone-log"
    )
    assert (project / "reports/map.html").exists()

    shutil.copy(project / "reports/cells-estimated.csv", project / "raw/cells.csv")
    with (project / "fieldfit.toml").open("a") as settings:  # fewer fits than a reader's, for speed
        settings.write('[calibration]\nmodels = ["cost231-hata"]\ntunings = ["full"]\n')
    follow("phone-log")
    summary = summary_of(project)
    assert summary["acceptance"]["passed"] and not summary["planning"]["passed"]
    assert "estimated mast positions" in " ".join(summary["planning"]["reasons"])


@pytest.mark.drawn
def test_the_paper_s_comparison_agrees_with_a_calculation_by_hand(follow):
    follow("paper-comparison")
    project = Path("examples/recipes/paper")
    assert blocks("paper-comparison", "toml")[0][1] in text_of(project / "fieldfit.toml")
    readings = pd.read_csv(project / "raw/synthetic-readings.csv")
    lg_km, lg_f, lg_h = (
        np.log10(readings["distance_m"] / 1000),
        np.log10(truth.FREQ_MHZ),
        np.log10(truth.MAST_M),
    )
    measured_db = truth.EIRP_DBM - (readings["field_dbuv_m"] - 20 * lg_f - 77.22)
    ridges_db = [truth.ridge_loss_db(r.distance_m, *truth.RIDGES[r.route]) for r in readings.itertuples()]
    mobile_db = (1.1 * lg_f - 0.7) * truth.RECEIVER_M - (1.56 * lg_f - 0.8)
    by_hand = {
        "Free space + Epstein-Peterson": 32.45 + 20 * lg_f + 20 * lg_km + ridges_db,
        "COST-231 Hata": 46.3 + 33.9 * lg_f - 13.82 * lg_h - mobile_db + (44.9 - 6.55 * lg_h) * lg_km,
    }

    # Each model's untuned RMSE, k, and RMSE with k.
    table = re.findall(
        r"^    (\w[^&]+) & \$.*?\$ & \$(.*?)\$ & \$(.*?)\$ & \$(.*?)\$",
        text_of(project / "reports/comparison.tex"),
        re.M,
    )
    latex = {name: list(map(float, figures)) for name, *figures in table}
    assert list(latex) == ["Free space + Epstein-Peterson", "COST Walfisch-Ikegami", "COST-231 Hata"]
    for name, loss_db in by_hand.items():
        error = measured_db - loss_db
        assert latex[name] == pytest.approx(
            [np.sqrt(np.mean(error**2)), error.mean(), error.std(ddof=0)], abs=0.1
        )
    for name, figures in latex.items():
        row = re.search(
            rf"^\| {re.escape(name)} \|(.*)\|", text_of("paper-comparison").replace("−", "-"), re.M
        )
        assert list(map(float, row[1].split("|"))) == pytest.approx(figures, abs=0.06)

    points = pd.read_excel(project / "reports/tables.xlsx", "Points", engine="openpyxl").sort_values("Line")
    np.testing.assert_allclose(
        points["Measured field strength (dBµV/m)"], readings["field_dbuv_m"], atol=0.01
    )
    hata_db = (
        points["Measured path loss (dB)"]
        - points["COST-231 Hata, untuned (dBµV/m)"]
        + points["Measured field strength (dBµV/m)"]
    )
    np.testing.assert_allclose(hata_db, by_hand["COST-231 Hata"], atol=0.05)
    for name in ("route-1", "route-2", "distance", "scatter", "histogram"):
        assert all(
            (project / f"reports/figures/calibration-{name}.{kind}").stat().st_size for kind in ("svg", "png")
        )
    assert "dBµV/m" in text_of(project / "reports/figures/calibration-distance.svg")


def test_a_tilt_changes_one_cell_by_its_vertical_pattern(follow):
    follow("coverage")
    assert blocks("coverage", "text")[0][1] == text_of(Path("examples/recipes/tilt.csv"))
    before, after = pd.read_csv("before.csv"), pd.read_csv("after.csv")
    x_m, y_m = example_truth.PLANE.to_xy(before["lat"].to_numpy(), before["lon"].to_numpy())
    top_m = example_truth.ground_m(0, 0) + example_truth.MAST_M
    end_m = example_truth.ground_m(x_m, y_m) + example_truth.RECEIVER_M
    down_deg = np.degrees(np.arctan2(top_m - end_m, np.hypot(x_m, y_m)))[0]
    lost_db = 12 * ((down_deg - 6) / 7) ** 2 - 12 * ((down_deg - 2) / 7) ** 2
    change_db = after["predicted_level_dbm"] - before["predicted_level_dbm"]
    assert change_db.tolist() == pytest.approx([-0.4 * lost_db, 0, 0], abs=0.1)
    assert before["predicted_level_dbm"][0] - after["predicted_level_low_dbm"][0] == pytest.approx(
        lost_db, abs=0.2
    )
    assert f"{lost_db:.0f} dB weaker" in text_of("coverage")
    change = json.loads(text_of(Path("tilt/coverage.json")))["change"]
    assert change["cells"] == {"A": "tilt 2° → 6°"} and change["lost_km2"] > 0.5 > change["gained_km2"]


def test_the_spreadsheet_s_formula_gives_the_planning_model_s_loss(follow):
    follow("tuning-job", slice(-1, None))
    band, planned = pd.read_csv("reports/spm.csv").iloc[0], pd.read_csv("planned.csv")
    names = {f"{letter}2": value for letter, value in zip("ABCDEFGH", band, strict=False)} | {
        "LOG10": np.log10
    }
    formula = blocks("tuning-job", "text")[0][1].removeprefix("=")
    by_hand = [eval(formula.replace("1000", str(metres)), names) for metres in planned["distance_m"]]
    assert band["passed"] and band["k6"] == band["k7"] == 0 and not band["effective_height"]
    at_1_km, slope = json.loads(Path("reports/model.json").read_bytes())["terrain"]["typical_diffraction"][
        "deygout"
    ]
    typical_db = band["k4"] * np.maximum(at_1_km + slope * np.log10(planned["distance_m"] / 1000), 0)
    assert np.abs(by_hand + typical_db - planned["predicted_path_loss_db"]).max() < 3
    assert (planned["predicted_path_loss_db"] - by_hand).round().abs().tolist() == [0, 4, 8]
    assert band["held_out_rmse_db"] < 1.1 * summary_of(Path())["planning"]["rmse_db"]


def test_mending_a_finding_makes_both_models_pass(follow):
    project = Path("examples/recipes/crossed-feeders")
    follow("findings", slice(1))
    before = summary_of(project)
    assert {finding["kind"] for finding in before["findings"]} == {"swapped-sectors"}
    assert {f["cell_id"]: f["value"] for f in before["findings"]} == pytest.approx(
        {"B": 150, "C": 270}, abs=10
    )
    assert not before["acceptance"]["passed"] and before["planning"]["passed"]

    cells = pd.read_csv(project / "raw/cells.csv")
    cells.assign(azimuth_deg=cells["azimuth_deg"].to_numpy()[[0, 2, 1]]).to_csv(
        project / "raw/cells.csv", index=False
    )
    compared = follow("findings", slice(1, None))[-1].out
    after = summary_of(project)
    assert after["findings"] == [] and after["acceptance"]["passed"] and after["planning"]["passed"]
    errors = [summary["best"]["held_out_rmse_db"] for summary in (before, after)]
    assert errors == pytest.approx([11, 5], abs=0.5) and "swapped-sectors B" in compared


def test_a_two_band_campaign_is_tuned_proved_and_handed_over(follow, browser):
    _, reach, _, validated, _ = follow("tuning-job", slice(-1))
    project = Path("examples/recipes/two-bands")
    assert blocks("tuning-job", "toml")[0][1] in text_of(project / "fieldfit.toml")
    summary, spm = summary_of(project), pd.read_csv(project / "reports/spm.csv")
    assert {
        own["name"]: own["above_standard_db"] for own in summary["groups"] if own["passed"]
    } == pytest.approx(truth.BAND_K_DB, abs=1.5)
    assert [(own["cell_id"], own["kind"]) for own in summary["cell_faults"]] == [("S2-1800", "cell-offset")]
    assert summary["verification"]["passed"] and spm["passed"].all() and len(spm) == 2
    assert "Limiting link: uplink" in reach.out and "The model passes" in validated.out
    assert (project / "reports/index.pdf").read_bytes().startswith(b"%PDF")
    assert (project / "reports/cells-corrected.csv").exists() and Path("proposed/coverage.html").exists()


def test_the_recipes_readings_are_what_their_generator_makes():
    for folder, made in (
        ("paper/raw/synthetic-readings.csv", truth.hand_taken_points()),
        ("crossed-feeders/raw/synthetic-drive.csv", truth.scanner_log()),
        ("two-bands/raw/synthetic-drive.csv", truth.two_band_drive(0, 60)),
    ):
        pd.testing.assert_frame_equal(pd.read_csv(truth.RECIPES / folder), made)


@pytest.mark.parametrize("page", ["settings", "formats", "terrain", "phone-log", "map"])
def test_settings_examples_are_valid(page):
    examples = [Settings.model_validate(tomllib.loads(code)) for _, code in blocks(page, "toml")]
    assert examples and Settings() not in examples


def test_the_template_s_settings_are_valid_once_uncommented(tmp_path):
    text = re.sub(r"(?m)^# (?=\[|\w+ = )", "", text_of(init_project(tmp_path) / "fieldfit.toml"))
    assert Settings.model_validate(tomllib.loads(text)).calibration.serving_only


@pytest.mark.parametrize(
    "page", [*PAGES, *sorted(ROOT.glob("examples/*/README.md"))], ids=lambda page: str(page.relative_to(ROOT))
)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings], (
                f"{file}#{anchor}"
            )


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []

"""A consultant's job on synthetic campaigns: groups, local faults, filters, proof and hand-over."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import fieldfit
from fieldfit.studies.planning import load_curve, run_budget
from synthetic import GEOD, HATA_ONLY, LINES, cost231, drive, network, project

QUICK = {"models": ["cost231-hata"], "tunings": ["offset", "full"], "folds": 4, "serving_only": False}


def tune(readings, cells, **settings):
    return fieldfit.tune(readings.filter(regex="^(?!true_)"), cells, **QUICK | settings)


def more_loss(readings, pattern, loss_db):
    return readings.assign(path_loss_db=readings.path_loss_db + loss_db * readings.cell_id.str.match(pattern))


def told(result, kind):
    return [notice for notice in result.notices if notice.kind == kind]


def groups(result):
    return {group.name: group for group in result.outcome.groups}


@pytest.fixture(scope="module")
def town():
    cells = network(6, eirp_dbm=55, site_id=[f"site{n}" for n in range(6)])
    return drive(cells, 80, 100, 2000, noise_db=4), cells


@pytest.fixture(scope="module")
def two_bands(tmp_path_factory):
    """1,800 MHz is 4 dB above COST-231 Hata. 2,600 MHz scatters by 16 dB."""
    low = network(3, eirp_dbm=55)
    high = low.assign(cell_id=low.cell_id + "2", freq_mhz=2600.0)
    readings = pd.concat([more_loss(drive(low, 70, noise_db=4), "S", 4), drive(high, 70, noise_db=16)])
    settings = HATA_ONLY + LINES + "calibration.serving_only = false\ncalibration.verification_sites = []"
    folder = project(tmp_path_factory.mktemp("bands"), pd.concat([low, high]), settings, drive=readings)
    return folder, fieldfit.run(folder).summary


def test_a_sound_band_passes_beside_a_faulty_one(two_bands, check_page):
    folder, summary = two_bands
    found = [(own["name"], own["freq_mhz"], own["passed"]) for own in summary["groups"]]
    assert (
        found == [("1800 MHz", 1800, True), ("2600 MHz", 2600, False)] and not summary["planning"]["passed"]
    )
    assert "Check the power, azimuth and position" in summary["groups"][1]["reasons"][0]
    spm = pd.read_csv(folder / "reports/spm.csv")
    assert spm[["group", "passed"]].to_numpy().tolist() == [["1800 MHz", True], ["2600 MHz", False]]
    assert "The planning model: 2600 MHz" in check_page(folder / "reports/index.html")


def test_planning_never_picks_a_group_silently(two_bands, cli, tmp_path):
    file = two_bands[0] / "reports/model.json"
    asked = ["range", "--model", file, "--max-loss-db", 140]
    refused = cli(*asked)
    assert (
        refused.status == 2
        and "1800 MHz, 2600 MHz" in refused.err
        and "no group" in cli(*asked, "--group", 900).err
    )
    reach = cli(*asked, "--group", 1800, "--json").json
    assert cost231(1000 * reach["range_km"]) + 4 == pytest.approx(140, abs=1) and reach["sites_per_100_km2"]
    by_frequency = cli(*asked, "--freq-mhz", 1800, "--json").json
    assert (
        by_frequency["range_km"] == reach["range_km"]
        and "chosen the group 1800 MHz" in by_frequency["warnings"][-1]
    )
    budget = cli("budget", "--template", "lte", "--model", file, "--group", "2600 mhz", "--json").json
    assert budget["model"]["freq_mhz"] == 2600 and budget["model"]["passed"] is False
    area = ["--population", "9000", "--area-km2", "20", "--channels-per-site", "400"]
    assert (
        cli("plan", *area, "--model", file, "--group", 1800).status
        == 0
        < cli("plan", *area, "--model", file).status
    )
    assert fieldfit.load_model(file).planning.passed is False


def test_proposed_sites_are_mapped_by_their_group_s_planning_model(two_bands, cli, tmp_path):
    file = two_bands[0] / "reports/model.json"
    (tmp_path / "new.csv").write_text("cell_id,lat,lon,height_m,freq_mhz,eirp_dbm\nNEW,48.08,11,30,1800,55\n")
    options = ["--planning", "--group", 1800, "--cells", tmp_path / "new.csv", "-o", tmp_path, "--json"]
    summary = cli(
        "coverage", file, *options, "--level-dbm", -85, "--radius-km", 1.5, "--resolution-m", 100
    ).json
    assert (summary["tuning"], summary["group"], summary["cells"]) == ("planning", "1800 MHz", 4)
    # 55 dBm reaches −85 dBm at a loss of 140 dB.
    radius_km = 10 ** ((140 - 4 - cost231(1000)) / 35.22)
    assert summary["change"]["gained_km2"] == pytest.approx(np.pi * radius_km**2, rel=0.15)


def test_two_morphologies_get_a_model_each(shared, tmp_path):
    folder = shutil.copytree(
        shared / "cases/models/two-morphologies", tmp_path / "case", copy_function=shutil.copyfile
    )
    folder.chmod(0o755)
    result = fieldfit.run(folder, until="calibrate")
    assert not [notice for notice in result.notices if notice.severity in ("finding", "fail")]
    for name, sites in {"urban": 64, "suburban": 13}.items():
        curve = load_curve(folder / "processed/tuned_model.json", group=name)
        reach = fieldfit.planning.cell_range(curve, 140, fieldfit.planning.Shadowing(edge_probability=0.9))
        assert reach.sites_per_100_km2 == pytest.approx(sites, rel=0.12)


@pytest.mark.parametrize("where", ["cells", "readings"])
def test_any_column_can_make_the_groups(town, where, tmp_path):
    readings, cells = more_loss(town[0], "S[012]", 12), town[1]
    tables = {"cells": cells, "readings": readings}
    tables[where] = tables[where].assign(Zone=np.where(tables[where].cell_id < "S3", "old town", "park"))
    folder = project(
        tmp_path,
        tables["cells"],
        HATA_ONLY + LINES + 'calibration.group_by = "Zone"',
        drive=tables["readings"],
    )
    fieldfit.run(folder, until="calibrate")
    for model in (
        tune(*(tables[n] for n in ("readings", "cells")), group_by=["Zone"]).model,
        fieldfit.load_model(folder / "processed/tuned_model.json"),
    ):
        places = pd.DataFrame({"cell_id": ["S0A", "S5A"], "distance_m": 800})
        loss_db = model.predict(places, planning=True).predicted_path_loss_db
        np.testing.assert_allclose(loss_db, cost231(800) + np.array([12, 0]), atol=1)
    with pytest.raises(fieldfit.InputError, match="group_by names 'Zome'"):
        tune(readings, cells, group_by="Zome")


def test_two_kinds_with_no_column_are_pointed_out_and_do_not_pass(town):
    result = tune(more_loss(town[0], "S[012]", 12), town[1])
    assert "S0A, S1A, S2A lose 12 dB more" in told(result, "two-kinds")[0] and not told(result, "cell-offset")
    assert not result.outcome.planning.passed and "morphology" in result.outcome.planning.reasons[0]


def test_a_small_group_borrows_its_slope_and_says_so(town):
    readings, cells = town[0].eval("path_loss_db = path_loss_db + 8 * log10(true_m / 500)"), town[1]
    readings = more_loss(readings, "S5", -10).groupby("cell_id").head(80).drop(index=range(440, 480))
    found = groups(tune(readings, cells.assign(environment=["town"] * 5 + ["park"])))
    assert found["park"].slope_db_per_decade == pytest.approx(35.2 + 8, abs=1.5) and found["park"].passed
    assert found["park"].above_standard_db - found["town"].above_standard_db == pytest.approx(-10, abs=2)
    assert "borrows its slope" in found["park"].notes[-1] and not found["town"].notes


@pytest.mark.parametrize("fault", ["cell-offset", "steady-level", "estimated-masts"])
def test_one_cell_s_fault_does_not_fail_the_model(town, fault):
    readings, cells = town
    if fault == "estimated-masts":
        cells = cells.assign(position_error_m=[200, *[None] * 5])
    elif fault == "cell-offset":
        readings = more_loss(readings, "S0", 18)
    else:
        readings = readings.assign(path_loss_db=readings.path_loss_db.mask(readings.cell_id == "S0A", 120))
    result = tune(readings, cells)
    assert result.outcome.planning.passed and [(own.cell_id, own.kind) for own in result.outcome.faults] == [
        ("S0A", fault)
    ]
    assert result.model.planning.loss_db(0.8) == pytest.approx(cost231(800), abs=0.6)
    assert "sets aside S0A" in told(result, "cell-faults")[0]
    if fault == "cell-offset":
        assert "moves its mean loss by -3." in told(result, "cell-faults")[0].replace("-2.9", "-3.")
        assert result.model.survey.cell_offset_db[0] == pytest.approx(18, abs=1.5)


def test_the_corrected_cell_table_mends_the_campaign(tmp_path):
    cells = network(3, (0, 120, 240), eirp_dbm=55)
    readings = (
        drive(cells, 150, noise_db=3).eval("level_dbm = 55 - path_loss_db").drop(columns="path_loss_db")
    )
    wrong = cells.assign(azimuth_deg=[180, *cells.azimuth_deg[1:]], eirp_dbm=[*[55] * 8, 67])
    folder = project(tmp_path, wrong, HATA_ONLY + 'calibration.tunings = ["full"]', drive=readings)
    assert fieldfit.run(folder).summary["planning"]["passed"]
    corrected = pd.read_csv(shutil.copy(folder / "reports/cells-corrected.csv", folder / "raw/cells.csv"))
    assert abs((corrected.azimuth_deg[0] + 180) % 360 - 180) <= 4 and corrected.eirp_dbm[8] == pytest.approx(
        55, abs=1
    )
    assert corrected.correction.dropna().tolist() == ["azimuth_deg was 180", "eirp_dbm was 67"]
    assert (
        fieldfit.run(folder).summary["findings"] == []
        and not (folder / "reports/cells-corrected.csv").exists()
    )


def test_recife_as_published_passes_and_names_its_wrong_azimuth(shared):
    folder = shared / "campaigns/recife-centre-1800"
    listed = pd.read_csv(folder / "BTSs_Data.csv", sep=";")
    cells = pd.DataFrame(
        {
            "cell_id": listed.BTS_ID,
            "lat": listed.lat,
            "lon": listed.lon.where(listed.lon < -10, 10 * listed.lon),
        }
    )
    cells = cells.assign(
        height_m=listed.height,
        freq_mhz=1840,
        azimuth_deg=listed.azimuth,
        tilt_deg=listed.tiltEle + listed.tiltMec,
    )
    readings = pd.read_csv(folder / "measurements.csv").rename(
        columns={"BTS_ID": "cell_id", "PLreal": "path_loss_db"}
    )
    result = tune(readings[["cell_id", "lat", "lon", "path_loss_db"]], cells)
    (fault,) = result.outcome.faults
    assert result.outcome.planning.passed and fault.cell_id == "BTS_03"
    assert fault.proposed["azimuth_deg"] == pytest.approx(280, abs=10)


def test_where_no_slope_can_be_fitted_k_alone_is_offered_and_judged(town):
    readings = more_loss(drive(town[1], 40, 500, 800, noise_db=4), "S", 6)
    planning = tune(readings, town[1]).outcome.planning
    assert not planning.passed and "lock = { slope_db = 0 }" in planning.reasons[0]
    assert planning.k_alone.passed and planning.k_alone.k_db == pytest.approx(6, abs=0.7)
    assert tune(readings, town[1], lock={"slope_db": 0}).outcome.planning.passed
    flat = tune(
        town[0].eval("path_loss_db = path_loss_db - 20 * log10(true_m / 500)"), town[1]
    ).outcome.planning
    assert not flat.k_alone.passed and "near the mast" in flat.k_alone.reasons[-1]


def test_a_verification_site_shows_its_error_and_leaves_k_alone(town, cli, tmp_path, check_page):
    readings, cells = more_loss(town[0], "S5", 15), town[1]
    result, without = tune(readings, cells, verification_sites="site5"), tune(readings[:400], cells)
    proof = result.outcome.verification
    assert (proof.points, proof.passed) == (80, False) and proof.mean_error_db == pytest.approx(15, abs=1)
    assert result.outcome.planning.coefficients == without.outcome.planning.coefficients
    pd.testing.assert_frame_equal(result.comparison, without.comparison)
    assert "verification sites (site5)" in result.model.verdict.reasons[0]

    readings[400:].filter(regex="^(?!true_)").to_csv(tmp_path / "later.csv", index=False)
    again = cli("validate", result.save(tmp_path / "model.json")[0], tmp_path / "later.csv", "--json").json
    for name in ("points", "mean_error_db", "std_db", "rmse_db", "passed"):
        assert again[name] == pytest.approx(getattr(proof, name), abs=0.01)
    assert "Fail" in check_page(tmp_path / "validation.html")
    with pytest.raises(fieldfit.InputError, match="did you mean 'site5'"):
        tune(readings, cells, verification_sites="site55")


def test_a_later_drive_is_scored_by_site_and_by_distance(town, tmp_path):
    model, later = tune(*town).model, drive(town[1], 60, 100, 2000, noise_db=4, seed=9)
    for pattern, passed in (("none", True), ("S2", False)):
        more_loss(later, pattern, 9).filter(regex="^(?!true_)").to_csv(tmp_path / "later.csv", index=False)
        found = fieldfit.validate(model, tmp_path / "later.csv")
        assert found.passed == passed and found.planned_points == 0
    assert found.sites[2].mean_error_db == pytest.approx(9, abs=1.5) and "site2 (+" in found.reasons[0]
    assert [own.name for own in found.distances] == [
        "0.1 to 0.2 km",
        "0.2 to 0.5 km",
        "0.5 to 1 km",
        "1 to 2 km",
    ]


def test_each_filter_removes_what_it_names_and_the_map_shows_where(tmp_path):
    cells = network(2, (0,), eirp_dbm=55)
    readings = drive(cells, 200, noise_db=2).assign(route=np.tile(["a", "b", "b", "b"], 100))
    readings["time"] = pd.date_range("2026-03-01", periods=400, freq="15min")
    (tmp_path / "raw").mkdir()
    for name, north in {"keep": 48.02, "works": 47.99}.items():
        ring = [[10, 47], [12, 47], [12, north], [10, north], [10, 47]]
        (tmp_path / f"raw/{name}.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    filters = """[filters]
        exclude_cells = ["S1A", "S1B"]
        exclude_routes = "a"
        start = 2026-03-01T02:00:00
        end = 2026-03-02
        area = "keep.geojson"
        exclude_area = "works.geojson"
        max_off_axis_deg = 100"""
    folder = project(tmp_path, cells, HATA_ONLY + LINES + filters, drive=readings)
    summary = fieldfit.run(folder).summary
    bearing = GEOD.inv(np.full(400, 11), np.full(400, 48), readings.lon, readings.lat)[0]
    rules = {
        "exclude_cells": readings.cell_id == "S1A",
        "exclude_routes": readings.route == "a",
        "before start": readings.index < 8,
        "after end": readings.index >= 192,
        "outside area": readings.lat > 48.02,
        "inside exclude_area": readings.lat < 47.99,
        "max_off_axis_deg": np.abs(bearing) > 100,
    }
    gone = np.zeros(400, bool)
    for name, rows in rules.items():
        (count,) = (count for reason, count in summary["set_aside"].items() if reason.endswith(name))
        assert count == np.sum(rows & ~gone)
        gone |= np.asarray(rows)
    assert summary["used"] == np.sum(~gone) and any("nothing for 'S1B'" in own for own in summary["warnings"])
    assert "Filtered out" in (folder / "reports/map.html").read_text(encoding="utf-8")
    (folder / "raw/works.geojson").write_text(
        (folder / "raw/works.geojson").read_text().replace("47.99", "47.9")
    )
    assert "prepare" in fieldfit.run(folder, until="prepare").stages_run


def test_the_export_fits_k4_on_deygout_diffraction(shared, tmp_path):
    folder = shutil.copytree(
        shared / "cases/models/spm-no-diffraction", tmp_path / "case", copy_function=shutil.copyfile
    )
    folder.chmod(0o755)
    fieldfit.run(folder, until="calibrate")
    (band,) = json.loads((folder / "processed/calibrate.json").read_text())["outcome"]["spm"]
    assert (band["coefficients"]["k4"], band["coefficients"]["k2"]) == pytest.approx((0.43, 46), rel=0.03)
    assert band["held_out_rmse_db"] == pytest.approx(4.9, abs=0.1) and band["passed"]


@pytest.mark.parametrize(("name", "uplink_db"), [("lte", 155.4), ("nr", 148.1), ("lora", 153.0)])
def test_a_template_gives_both_links_and_says_where_each_value_is_from(name, uplink_db, cli, tmp_path):
    """The uplink by hand, before the shadow margin: power + gains − losses − (−174 + 10 lg B + SNR + NF)."""
    found = cli("budget", tmp_path / "link.toml", "--template", name, "--json").json
    assert found["uplink"]["max_loss_db"] + found["shadow_margin_db"] == pytest.approx(uplink_db, abs=0.1)
    weaker = min(("uplink", "downlink"), key=lambda link: found[link]["max_loss_db"])
    assert (
        found["limiting_link"] == weaker == run_budget(tmp_path / "link.toml").limiting_link
        and not found["mobile_classes"]
    )
    lines = (tmp_path / "link.toml").read_text(encoding="utf-8").splitlines()
    assert all("#" in line for line in lines if " = " in line and not line.startswith(("name", "model")))
    assert "it exists" in cli("budget", tmp_path / "link.toml", "--template", name).err

"""The planning model on synthetic campaigns with a known truth."""

import json
from pathlib import Path

import numpy as np
import pytest

from fieldfit import InputError, load_model
from fieldfit.planning import cell_range
from fieldfit.studies.planning import load_curve, run_budget, run_plan
from synthetic import HATA_ONLY, Calibrated, cost231, drive, network
from synthetic_logs import lost_packets, scanner, serving_cells, true_loss

QUICK = HATA_ONLY + 'calibration.tunings = ["offset"]\n'
TESTS = Path(__file__).parents[2]
EXAMPLES = TESTS.parent / "examples/planning"


def tune(folder, cells, readings, settings=""):
    done = Calibrated(folder, cells, QUICK + settings, log=readings)
    return done, done.record["planning"]


def slope(model, near_km, far_km, **site):
    return float(np.diff(model.planning.loss_db([near_km, far_km], **site))[0] / np.log10(far_km / near_km))


def test_a_serving_cell_log_is_recognised_and_corrected(tmp_path):
    cells, readings = serving_cells(35, seed=1, places=1500)
    done, planning = tune(tmp_path / "found", cells, readings)
    assert planning["serving_only"] == "data" and planning["held_out"] == "sites"
    assert slope(done.model, 0.2, 0.8) == pytest.approx(35, abs=3)
    assert done.model.planning.loss_db(0.8) == pytest.approx(true_loss(800, 35), abs=2)
    assert abs(planning["mean_error_db"]) < 1.5 < planning["correction_db"]
    overruled, planning = tune(tmp_path / "overruled", cells, readings, "calibration.serving_only = false")
    assert planning["serving_only"] is None and planning["observation"] != "serving"
    assert slope(overruled.model, 0.2, 0.8) < slope(done.model, 0.2, 0.8) - 1.5


@pytest.mark.parametrize("one_a_place", [False, True])
def test_a_log_of_any_cell_is_left_as_it_is(tmp_path, one_a_place):
    cells, readings = scanner(35, seed=2, places=900 if one_a_place else 100, sites=3)
    if one_a_place:
        readings = readings.sample(frac=1, random_state=0).drop_duplicates(["lat", "lon"])
    _, planning = tune(tmp_path, cells, readings)
    assert planning["serving_only"] is None and planning["correction_db"] == 0 and planning["passed"]


def test_a_phone_log_without_its_rivals_cannot_be_corrected(tmp_path):
    cells = network(eirp_dbm=55)
    _, planning = tune(tmp_path, cells, drive(cells, 80, noise_db=4).assign(neighbour=0))
    assert planning["serving_only"] == "format" and "correction cannot be made" in planning["reasons"][0]


@pytest.mark.parametrize("softness_db", [0, 2])
def test_lost_packets_are_allowed_for(tmp_path, softness_db):
    done, planning = tune(tmp_path, *lost_packets(35, seed=4, softness_db=softness_db, count=2000))
    assert slope(done.model, 0.2, 2) == pytest.approx(35, abs=3)
    assert planning["held_out"] == "distances" and "packets lost" in planning["notes"][0]


def test_readings_stuck_at_a_floor_count_as_at_least_that_weak(tmp_path):
    cells = network(eirp_dbm=55)
    readings = drive(cells, 1500, 200, 8000, noise_db=7).eval("level_dbm = 55 - path_loss_db")
    stuck = readings.drop(columns="path_loss_db").assign(level_dbm=readings.level_dbm.clip(-95))
    done, _ = tune(tmp_path, cells, stuck)
    assert done.model.planning.loss_db([0.3, 6]) == pytest.approx(cost231(np.array([300, 6000])), abs=1.5)


def test_a_rival_with_more_power_is_harder_to_beat(tmp_path):
    cells, readings = serving_cells(35, seed=1, places=1500, eirp_dbm=np.repeat([63, 47] * 3, 3))
    done, planning = tune(tmp_path, cells, readings, "calibration.serving_only = true")
    assert done.model.planning.loss_db([0.2, 0.8]) == pytest.approx(true_loss([200, 800], 35), abs=2)
    assert abs(planning["mean_error_db"]) < 1.5


def test_a_held_out_site_has_no_say_in_its_own_prediction(tmp_path):
    """Two sites 10 dB apart. Each predicts the other 10 dB wrong, where a fit to both errs by 5."""
    cells = network(2, eirp_dbm=55)
    readings = drive(cells, 100).eval("path_loss_db = path_loss_db + 10 * (cell_id == 'S0A')")
    _, planning = tune(tmp_path, cells, readings, "calibration.serving_only = false")
    assert planning["held_out"] == "sites" and planning["rmse_db"] == pytest.approx(10, abs=0.1)
    # The mean of two values 10 dB apart has a standard error of 5.
    assert "±10 dB at 0.1 km and ±10 dB at 3 km" in planning["notes"][-1]


@pytest.fixture(scope="module")
def flat(tmp_path_factory):
    """Loss that rises by 11 dB a decade."""
    cells = network(eirp_dbm=55)
    readings = drive(cells, 90, noise_db=2).eval("path_loss_db = path_loss_db - 24 * log10(true_m / 500)")
    return tune(tmp_path_factory.mktemp("flat"), cells, readings)[0]


def test_the_curve_stays_physical(flat):
    assert slope(flat.model, 0.2, 2) == pytest.approx(20) == slope(flat.model, 0.3, 2, tx_height_m=100)
    assert slope(flat.model, 10, 100) == pytest.approx(cost231(10_000) - cost231(1000))
    free_space_db = 32.45 + 20 * np.log10(1800 * 0.0285)
    assert flat.model.planning.loss_db(0.001) > free_space_db - 3.1


def test_a_model_that_fails_says_why_everywhere_and_counts_no_sites(flat):
    (reason,) = flat.model.verdict.reasons
    assert flat.model.verdict.passed is False and "slope stopped at its bound" in reason
    changes = {"propagation": {"model": str(flat.file)}}
    reach = cell_range(load_curve(flat.file), 135)
    budget = run_budget(EXAMPLES / "sector-link.toml", changes=changes)
    page = flat.file.with_name("plan.html")
    plan = run_plan(EXAMPLES / "famagusta.toml", changes=changes, report=page)
    assert all(sum(reason in text for text in result.warnings) == 1 for result in (reach, budget, plan))
    assert reach.sites_per_100_km2 is None and plan.headline.sites is None
    assert "no count of sites is given" in page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("columns", "added_db", "reason"),
    [({}, 24, "24 dB above urban Hata"), ({"position_error_m": 90}, 0, "estimated mast positions")],
)
def test_a_good_fit_to_doubtful_input_does_not_pass(tmp_path, columns, added_db, reason):
    cells = network(eirp_dbm=55, **columns)
    _, planning = tune(tmp_path, cells, drive(cells, 60).eval(f"path_loss_db = path_loss_db + {added_db}"))
    assert not planning["passed"] and [reason in text for text in planning["reasons"]] == [True]


def test_a_slip_of_unit_fails_both_models(tmp_path):
    cells = network(eirp_dbm=55)
    done, planning = tune(tmp_path, cells.assign(freq_mhz=1.8), drive(cells, 60, noise_db=2))
    assert not planning["passed"] and done.record["map_verdict"]["passed"] is False


def test_a_wrong_azimuth_is_corrected(tmp_path):
    cells = network(1, (0, 120, 240), eirp_dbm=55)
    _, planning = tune(tmp_path, cells.assign(azimuth_deg=[180, 120, 240]), drive(cells, 150, noise_db=2))
    assert planning["passed"] and planning["rmse_db"] < 2.5 and "azimuth of S0A" in planning["notes"][-1]


def test_the_export_holds_in_the_main_beam_where_the_pattern_is_filled_in(tmp_path):
    cells = network(2, (0,), eirp_dbm=55)
    readings = drive(cells, 200)
    readings["path_loss_db"] = (readings.path_loss_db + cost231(readings.true_m)) / 2
    done, planning = tune(tmp_path, cells, readings, 'calibration.planning_model = "log-distance"')
    (band,) = done.record["spm"]
    k, lg_d, lg_h = band["coefficients"], np.log10([200, 2000]), np.log10(30)
    typed = k["k1"] + k["k2"] * lg_d + k["k3"] * lg_h + k["k5"] * lg_d * lg_h + k["k7"] * np.log10(1.5)
    assert planning["model"] == "log-distance" and k["k6"] == 0
    assert typed == pytest.approx(cost231(10**lg_d), abs=0.5)
    # Behind the antenna a tool takes off all 25 dB, where 12.5 were measured.
    assert 8 < band["held_out_rmse_db"] < 12.5 and planning["rmse_db"] < 0.5
    predicted = done.model.predict(readings, planning=True).predicted_path_loss_db
    np.testing.assert_allclose(predicted, readings.path_loss_db, atol=0.1)


def test_a_model_of_the_first_format_says_that_it_has_no_verdict():
    reach = cell_range(load_curve(TESTS / "stored/1/project/reports/model.json"), 120)
    assert "has no verdict" in reach.warnings[0] and reach.sites_per_100_km2 and reach.model.passed is None


@pytest.mark.parametrize("change", [{"passed": True}, {"coefficients": {"k_db": 1}}, {"fitted_km": [3, 1]}])
def test_a_damaged_planning_model_is_refused(flat, tmp_path, change):
    stored = json.loads(flat.file.read_text())
    (tmp_path / "model.json").write_text(json.dumps(stored | {"planning": stored["planning"] | change}))
    with pytest.raises(InputError, match=f"damaged: planning: {next(iter(change))}"):
        load_model(tmp_path / "model.json")

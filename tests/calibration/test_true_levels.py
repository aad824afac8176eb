"""True levels behind incomplete logs, on synthetic networks whose every level is known."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import skewnorm

import fieldfit
from fieldfit.calibration.field import true_field
from fieldfit.calibration.field.tiles import TiledField
from fieldfit.calibration.observation.serving import ServingOdds
from fieldfit.calibration.observation.squares import SquareEvidence
from fieldfit.calibration.planning_model import reading_of_log
from known_truth import rms
from synthetic import GEOD, sector
from synthetic_logs import KINDS, Town, serving_cells

QUICK = {"models": ["cost231-hata"], "folds": 2}
LINES = QUICK | {"tunings": ["offset"]}


def told(result, kind):
    return [notice for notice in result.notices if notice.kind == kind]


@pytest.fixture(scope="module", params=KINDS)
def tuned(request):
    town = Town(2)
    log = town.log(request.param)
    return request.param, town, log, fieldfit.tune(log, town.cells, **QUICK)


def test_the_kind_is_recognised_and_true_levels_are_recovered(tuned):
    kind, town, _, result = tuned
    truth = town.anywhere(400)
    found = result.predict(truth)
    error_db = truth.level_dbm - found.predicted_level_dbm
    assert result.model.observation == result.outcome.planning.observation == kind
    assert abs(error_db.mean()) < 2.5 and rms(error_db) < 1.15 * np.hypot(town.sigma_db, 2.5)
    assert 0.85 < np.mean(error_db.abs() < 1.645 * found.sigma_db) < 0.97


def test_as_logged_answers_what_another_such_survey_logs(tuned):
    kind, town, log, result = tuned
    again = town.anywhere(1500)
    if kind == "serving":
        again = again.loc[again.groupby(["lat", "lon"]).level_dbm.idxmax()]
    elif kind == "lost":
        again = again[again.level_dbm + town.random.normal(0, 3, len(again)) > log.level_dbm.quantile(0.1)]
    elif kind == "stuck":
        again = again.assign(level_dbm=again.level_dbm.clip(log.level_dbm.min()))
    for planning in (False, True):
        true, logged = (
            (again.level_dbm - result.predict(again, planning, as_logged).predicted_level_dbm).mean()
            for as_logged in (False, True)
        )
        assert abs(logged) < 1.5 and (true == logged if kind == "complete" else true > logged + 1.5)


def test_a_saved_model_answers_every_question_alike(tuned, tmp_path):
    _, town, _, result = tuned
    places, (file,) = town.anywhere(20), result.save(tmp_path / "model.json")
    for question in ((False, False), (False, True), (True, False), (True, True)):
        again = fieldfit.load_model(file).predict(places, *question)
        pd.testing.assert_frame_equal(again, result.predict(places, *question), atol=0.3)
    stored = json.loads(file.read_text())
    file.write_text(json.dumps({name: value for name, value in stored.items() if name != "true_field"}))
    with pytest.raises(fieldfit.InputError, match="true_field is missing"):
        fieldfit.load_model(file)


def test_far_from_the_drive_the_map_model_is_the_planning_model(tuned):
    *_, result = tuned
    far = pd.DataFrame({"cell_id": ["C0"], "lat": 48.15, "lon": 11.0})
    on_map, planned = (result.predict(far, planning).predicted_path_loss_db[0] for planning in (False, True))
    assert on_map - planned == pytest.approx(result.model.survey.cell_offset_db[0], abs=0.01)


@pytest.mark.parametrize("in_tiles", [False, True])
def test_a_cell_that_did_not_serve_is_known_to_be_weaker_there(in_tiles, monkeypatch, tmp_path):
    """On the driven streets, so that the planning formula alone does worse."""
    if in_tiles:
        monkeypatch.setattr(true_field, "MOST_IN_ONE_PIECE", 500)
    town = Town(1)
    every = town.drive(900)
    serves = every.groupby(["lat", "lon"]).level_dbm.rank(ascending=False) == 1
    files = fieldfit.tune(every[serves], town.cells, **QUICK).save(tmp_path / "model.json")
    model, second = (
        fieldfit.load_model(files[0]),
        every[~serves & (every.groupby(["lat", "lon"]).level_dbm.rank(ascending=False) < 4)],
    )
    true, planned, logged = (
        rms(second.level_dbm - model.predict(second, *question).predicted_level_dbm)
        for question in ((), (True,), (False, True))
    )
    assert true < 0.9 * min(planned, logged)
    assert isinstance(model.true_field, TiledField) == in_tiles == (len(files) == 2)


def test_a_bound_on_a_gaussian_gives_the_truncated_gaussian_s_moments():
    """A Gaussian of σ = 10 above a soft bound at its mean is a skew normal (Azzalini 1985)."""
    one = np.ones(1)
    evidence = SquareEvidence(pd.DataFrame(), 0 * one, 0 * one, np.inf * one, one, 0 * one, 1.5, 1.0)
    mean_db, variance = evidence.posterior(0 * one, 100 * one)
    assert (mean_db[0], variance[0]) == pytest.approx(skewnorm.stats(10 / 1.5, scale=10), rel=0.04)


def test_cells_driven_each_in_its_own_area_are_no_serving_log():
    town = Town(3)
    every = town.drive()
    cell = town.cells.set_index("cell_id").loc[every.cell_id]
    bearing, _, distance_m = GEOD.inv(
        *(rows[axis].to_numpy() for rows in (cell, every) for axis in ("lon", "lat"))
    )
    every["true_db"] = 35 * np.log10(distance_m) + sector(bearing - cell.azimuth_deg.to_numpy())
    result = fieldfit.tune(
        every.loc[every.groupby(["lat", "lon"]).true_db.idxmin()].iloc[:, :4], town.cells, **LINES
    )
    assert result.model.observation == "complete" and "steps by" in told(result, "any-cell")[0]


@pytest.mark.parametrize(("limit_db", "passed"), [(1.5, False), (9, True)])
def test_where_the_data_cannot_decide_both_results_are_given(monkeypatch, limit_db, passed):
    monkeypatch.setattr(reading_of_log, "serving_odds", lambda *_: ServingOdds(0.5, False, 1.5))
    town = Town(3)
    result = fieldfit.tune(
        town.log("serving"), town.cells, **LINES, planning_max_mean_error_db=limit_db, max_std_db=20
    )
    planning, (asked, *_) = result.outcome.planning, told(result, "serving-undecided")
    (other,) = planning.other_fits
    assert other.above_standard_db < planning.above_standard_db - 1.5 and "serving_only" in asked.remedy
    assert all(f"{fit.above_standard_db:+.1f} dB" in asked for fit in (planning, other))
    assert planning.passed == result.model.map_verdict.passed == passed


def test_with_half_the_cells_listed_the_slope_is_a_lower_limit():
    cells, readings = serving_cells(35, seed=1, places=1500)
    listed = cells[cells.cell_id.str[1].isin(["0", "2", "4"])]
    ruled, free = (
        fieldfit.tune(readings, listed, **LINES, **more) for more in ({}, {"all_cells_listed": True})
    )
    assert free.outcome.planning.slope_db_per_decade < 33 and not told(free, "slope-lower-limit")
    # Hata's slope for a mast of 30 m.
    assert ruled.outcome.planning.slope_db_per_decade == pytest.approx(35.22, abs=0.01)
    assert (
        ruled.outcome.planning.other_fits[0].slope_db_per_decade == free.outcome.planning.slope_db_per_decade
    )
    assert "Add the missing cells" in told(ruled, "slope-lower-limit")[0]

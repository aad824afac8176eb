import numpy as np
import pytest

from fieldfit import InputError
from fieldfit.calibration.areas import independent_areas
from fieldfit.calibration.linear import fit_line
from synthetic import HATA_ONLY, LINES, NO_LOCAL, Calibrated, drive, network

FULL = NO_LOCAL + HATA_ONLY


def test_k_is_recovered_and_the_simplest_exact_model_wins(tmp_path):
    cells = network()
    readings = drive(cells, 200).eval("path_loss_db = path_loss_db + 7.5")
    done = Calibrated(tmp_path, cells, drive=readings)
    assert (done.best["model"], done.best["tuning"]) == ("cost231-hata", "offset")
    assert done.best["coefficients"]["k_db"] == pytest.approx(7.5, abs=1e-6)
    assert done.row("none")["mse_db2"] == pytest.approx(7.5**2)
    assert done.row("full")["coefficients"]["k_db"] == pytest.approx(7.5, abs=0.01)
    assert done.row("local")["held_out_rmse_db"] < 0.01
    assert done.findings == {}


def test_statistics_equal_a_hand_calculation(tmp_path):
    cells = network()
    exact = drive(cells, 8, far_m=900)
    errors = np.array([1, -2, 3, 4, 0, -1, 2, 9.0])
    row = Calibrated(
        tmp_path, cells, LINES, drive=exact.assign(path_loss_db=exact.path_loss_db + errors)
    ).row("none")
    expected = {"bias_db": 2, "mse_db2": 14.5, "rmse_db": 14.5**0.5, "rmse_n1_db": (116 / 7) ** 0.5}
    expected |= {"mae_db": 2.75, "std_db": 12**0.5, "outside_share": 1, "points": 8}
    expected["correlation"] = np.corrcoef(exact.path_loss_db, exact.path_loss_db + errors)[0, 1]
    assert {name: row[name] for name in expected} == pytest.approx(expected, abs=1e-5)


def test_a_dozen_points_with_distances_alone(tmp_path):
    readings = drive(network(), 12, noise_db=2).rename(columns={"true_m": "distance_m"})
    done = Calibrated(
        tmp_path, "cell_id,height_m,freq_mhz\nS0A,30,1800\n", drive=readings.drop(columns=["lat", "lon"])
    )
    assert done.row("offset")["coefficients"]["k_db"] == pytest.approx(0, abs=1.5)
    assert any("only 12 points" in warning for warning in done.result.warnings)


def test_too_few_points_get_an_explanation(tmp_path):
    cells = network()
    with pytest.raises(InputError, match=r"(?s)too few points.*at least 6.*nearer than min_distance_m"):
        Calibrated(tmp_path, cells, "filters.min_distance_m = 2000", drive=drive(cells, 9))


def test_intervals_allow_for_correlated_shadowing():
    cells, held, naive = network(), 0, 0
    for seed in range(40):
        points = drive(cells, 600, 200, 2000, shadow_db=6, seed=seed)
        paths = points.assign(
            x_m=(points.lon - 11) * 74_600, y_m=(points.lat - 48) * 111_200, distance_m=points.true_m, site=0
        )
        residual = (points.path_loss_db - drive(cells, 600, 200, 2000, seed=seed).path_loss_db).to_numpy()
        low, high = fit_line(residual, None, independent_areas(paths)).conf_int().loc["k_db"]
        held += low < 0 < high
        naive += abs(residual.mean()) < 1.96 * residual.std() / 600**0.5
    assert held >= 33 and naive <= 26


def test_full_recovers_height_and_pattern_terms_and_holds_what_it_cannot_see(tmp_path):
    cells = network(6, (0, 120, 240)).assign(height_m=np.repeat([12, 18, 25, 35, 45, 60.0], 3))
    readings = drive(cells, 120, noise_db=1)
    omni = drive(cells.assign(azimuth_deg=None), 120, noise_db=1)
    height = readings.cell_id.map(cells.set_index("cell_id").height_m)
    readings["path_loss_db"] += (
        -4
        + 5 * np.log10(readings.true_m / 1000)
        - 6 * np.log10(height / 30)
        - 0.3 * (readings.path_loss_db - omni.path_loss_db)
    )
    done = Calibrated(tmp_path, cells, FULL + "prepare.rx_height_m = 1.5001", drive=readings)
    expected = {"k_db": -4, "slope_db": 5, "horizontal_weight": 0.7, "height_db": -6, "rx_height_db": 0}
    assert done.row("full")["coefficients"] == pytest.approx(expected, rel=0.06)
    assert done.record["status"] == {"rx_height_db": "held"}
    assert done.record["new_site"]["tuning"] == "full"


def test_a_second_slope_is_fitted_only_where_there_is_one(tmp_path):
    cells = network()
    readings = drive(cells, 1500, 50, 5000, noise_db=3)
    assert Calibrated(tmp_path / "one", cells, FULL, drive=readings).row("full")["coefficients"].keys() == {
        "k_db",
        "slope_db",
    }
    readings["path_loss_db"] -= 15 * np.minimum(np.log10(readings.true_m / 500), 0)
    full = Calibrated(tmp_path / "two", cells, FULL, drive=readings).model.formula
    assert full.break_km == pytest.approx(0.5, rel=0.3)
    assert [full.coefficients[name] for name in ("slope_db", "far_slope_db")] == pytest.approx(
        [-15, 0], abs=2
    )


def test_locks_and_bounds(tmp_path):
    cells = network()
    readings = drive(cells, noise_db=1).eval("path_loss_db = path_loss_db - 30 * log10(true_m / 1000)")
    assert Calibrated(tmp_path, cells, FULL, drive=readings).row("full")["coefficients"][
        "slope_db"
    ] == pytest.approx(-25)
    done = Calibrated(
        tmp_path, cells, FULL + "calibration.lock.k_db = 3\ncalibration.bounds.slope_db = [-5, 5]"
    )
    assert done.row("full")["coefficients"]["k_db"] == 3
    assert done.row("full")["coefficients"]["slope_db"] == pytest.approx(-5)
    assert done.record["status"]["k_db"] == "locked"


def test_outliers_do_not_move_the_full_tuning(tmp_path):
    cells = network()
    readings = drive(cells, 600, noise_db=3)
    readings.loc[::12, "path_loss_db"] += 40
    done = Calibrated(tmp_path, cells, FULL, drive=readings)
    assert done.row("offset")["coefficients"]["k_db"] > 2.5
    assert done.row("full")["coefficients"]["k_db"] == pytest.approx(0, abs=0.5)


@pytest.mark.parametrize("fate", ["stuck", "missing"])
def test_a_noise_floor_is_found_and_allowed_for(tmp_path, fate):
    cells = network(eirp_dbm=50.0)
    readings = (
        drive(cells, 3000, 200, 8000, noise_db=7)
        .eval("level_dbm = 50 - path_loss_db")
        .drop(columns="path_loss_db")
    )
    heard = (
        readings.query("level_dbm > -100")
        if fate == "missing"
        else readings.assign(level_dbm=readings.level_dbm.clip(-100))
    )
    done = Calibrated(tmp_path, cells, FULL, drive=heard)
    assert done.row("slope")["coefficients"]["slope_db"] < -4
    assert done.row("full")["coefficients"] == pytest.approx({"k_db": 0, "slope_db": 0}, abs=1.5)
    assert done.best["tuning"] == "full"
    assert done.findings["noise-floor", None]["value"] == pytest.approx(-100, abs=0.3)

"""What-ifs on a synthetic campaign whose readings show no vertical pattern, though the table states one."""

import numpy as np
import pandas as pd
import pytest

from fieldfit import load_model
from fieldfit.coverage.change_notes import change_notes, list_changes
from fieldfit.coverage.changes import without_changes
from synthetic import GEOD, HATA_ONLY, Calibrated, cost231, drive, network, sector

CELLS = network(2, (0, 120), eirp_dbm=58.0, tilt_deg=4.0, v_beamwidth_deg=[7, np.nan, 7, 7])
CELLS.loc[2, "tilt_deg"] = np.nan


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    readings = drive(CELLS, 120, 60, noise_db=2, shadow_db=7)
    done = Calibrated(
        tmp_path_factory.mktemp("changes"),
        CELLS,
        HATA_ONLY + 'calibration.tunings = ["local"]',
        drive=readings,
    )
    assert done.model.tuning == "local" and done.model.formula.coefficients["vertical_weight"] < 0.3
    done.points = readings
    return done


@pytest.fixture
def what_if(done, tmp_path):
    """The model after a change to one cell, and each of its points' change in level and σ."""

    def change(row=0, points=None, drop=(), **values):
        CELLS.iloc[[row]].assign(**values).drop(columns=list(drop)).to_csv(tmp_path / "c.csv", index=False)
        model = load_model(done.file, cells=tmp_path / "c.csv")
        points = done.points[done.points.cell_id == CELLS.cell_id[row]] if points is None else points
        before, after = done.model.predict(points), model.predict(points)
        level, sigma = (after[name] - before[name] for name in ("predicted_level_dbm", "sigma_db"))
        return model, points.assign(level=level, sigma=sigma, new_cell=after.new_cell)

    return change


def vertical(points, tilt_deg, width_deg, height_m=30):
    below = np.degrees(np.arctan2(height_m - 1.5, points.true_m)) - tilt_deg
    return np.minimum(12 * (below / width_deg) ** 2, 20)


@pytest.mark.parametrize(
    ("row", "change"),
    [
        (0, {"tilt_deg": 4.1}),
        (0, {"tilt_deg": 4.11}),
        (1, {"tilt_deg": 3.9}),
        (2, {"tilt_deg": 0.1}),
        (0, {"mechanical_tilt_deg": 0.1, "tilt_deg": 4.1}),
        (0, {"azimuth_deg": 359}),
        (0, {"height_m": 30.2}),
        (0, {"lat": 48.00001}),
        (0, {"freq_mhz": 1810}),
        (0, {"eirp_dbm": 58.1}),
        (0, {"h_beamwidth_deg": 66}),
        (0, {"v_beamwidth_deg": 7.1}),
        (1, {"v_beamwidth_deg": 10.1}),
    ],
)
def test_a_small_change_has_a_small_effect(what_if, row, change):
    _, found = what_if(row, **change)
    assert 0.005 < found.level.abs().max() < 0.8
    assert found.sigma.abs().max() < 0.3 and not found.new_cell.any()


@pytest.mark.parametrize(
    ("row", "width_deg", "note"), [(0, 7, "range of 0.2 to 1"), (1, 10, "10° is assumed")]
)
def test_a_tilt_has_a_fifth_to_all_of_the_pattern_s_effect(what_if, row, width_deg, note):
    model, found = what_if(row, tilt_deg=7)
    expected = vertical(found, 4, width_deg) - vertical(found, 7, width_deg)
    np.testing.assert_allclose(found.level, 0.4 * expected, atol=0.02)
    after = model.predict(found)
    ends = after[["predicted_level_low_dbm", "predicted_level_high_dbm"]].sub(
        after.predicted_level_dbm - found.level, axis=0
    )
    np.testing.assert_allclose(ends, np.sort(np.outer(expected, [0.2, 1])), atol=0.05)
    assert note in change_notes(model)[0]
    assert list_changes(model) == {CELLS.cell_id[row]: "tilt 4° → 7°"}


def test_a_turn_follows_the_pattern(what_if):
    _, found = what_if(azimuth_deg=30)
    bearing = GEOD.inv(np.full(len(found), 11), np.full(len(found), 48), found.lon, found.lat)[0]
    np.testing.assert_allclose(found.level, sector(bearing) - sector(bearing - 30), rtol=0.15, atol=0.01)


def test_height_and_frequency_follow_hata(what_if):
    _, found = what_if(height_m=40, freq_mhz=1950)
    found = found[found.true_m > 300]
    expected = cost231(found.true_m) - cost231(found.true_m, 40, 1950)
    expected += 0.4 * (vertical(found, 4, 7) - vertical(found, 4, 7, 40))
    np.testing.assert_allclose(found.level, expected, atol=0.02)


def test_a_pattern_s_nulls_make_no_jump(what_if, done, tmp_path):
    angle = (np.arange(360) + 180) % 360 - 180
    cuts = {"HORIZONTAL": sector(angle), "VERTICAL": -20 * np.log10(np.abs(np.sinc(angle / 7)) + 1e-3)}
    lines = [
        f"{cut} 360\n" + "".join(f"{n} {max(v, 0):.2f}\n" for n, v in enumerate(cuts[cut])) for cut in cuts
    ]
    (tmp_path / "panel.msi").write_text("NAME panel\nGAIN 17 dBi\n" + "".join(lines))
    first, second = (what_if(pattern="panel", tilt_deg=tilt_deg)[1].level for tilt_deg in (4, 4.1))
    assert 0.2 < (second - first).abs().max() < 1


def test_sigma_grows_with_the_change(what_if):
    for name, values in {
        "tilt_deg": (4.5, 6, 10),
        "height_m": (31, 35, 50),
        "lat": (48.0001, 48.001),
    }.items():
        growth = [what_if(**{name: value})[1].sigma.mean() for value in values]
        assert np.all(np.diff([0, *growth]) > 0)


def test_a_mast_moved_far_is_a_new_cell(what_if, done):
    moved, found = what_if(lat=47.97)
    fresh, _ = what_if(lat=47.97, cell_id="NEW")
    pd.testing.assert_frame_equal(moved.predict(found), fresh.predict(found.assign(cell_id="NEW")), atol=0.01)
    assert found.new_cell.all() and "Moved so far" in change_notes(moved)[-1]


def test_blanks_change_nothing_and_other_cells_stay(what_if, done):
    model, found = what_if(points=done.points, drop=["azimuth_deg", "tilt_deg", "lat", "lon"], eirp_dbm=61)
    # Kriging pads its batches and works in single precision, so other points in a call move one by some 1e-6 dB.
    np.testing.assert_allclose(found.level, 3.0 * (found.cell_id == "S0A"), atol=1e-4)
    np.testing.assert_allclose(found.sigma, 0, atol=1e-4)
    pd.testing.assert_frame_equal(without_changes(model).cells, done.model.cells, check_dtype=False)
    assert change_notes(what_if()[0]) == ["The cell table changes nothing in the model's cells."]


def test_no_loss_is_below_free_space(tmp_path):
    cells = network(eirp_dbm=60.0)
    model = Calibrated(tmp_path, cells, HATA_ONLY, drive=drive(cells, 25, 300)).model
    distance_m = np.array([1, 2, 5])
    free_space = 20 * np.log10(np.hypot(distance_m, 28.5) * 1800) - 27.55
    found = model.predict(pd.DataFrame({"distance_m": distance_m})).predicted_path_loss_db
    np.testing.assert_allclose(found, free_space, atol=0.05)

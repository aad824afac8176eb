from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from fieldfit.drives.levels import cell_levels, distributions, layers_of, weak_stretches
from fieldfit.drives.points import band_name, survey_points
from fieldfit.drives.settings import SurveySettings
from fieldfit.drives.squares import NO_CELL_LEVEL, NO_POSITION, as_lost, sum_squares
from synthetic_log import phone_log, place

SETTINGS = SurveySettings(rsrp_dbm=(-110, -90))


def road(levels, **columns):
    """A reading in the middle of each square, northwards."""
    lat, lon = place(10, 10 + 20 * np.arange(len(levels)))
    usual = {"cell_id": "A", "technology": "LTE", "quantity": "rsrp", "freq_mhz": 1815.0, "neighbour": 0.0}
    table = pd.DataFrame({"lat": lat, "lon": lon, "level_dbm": levels, "line": 2 + np.arange(len(levels))})
    return table.assign(**usual | columns)


def survey_of(*batches, settings=SETTINGS):
    survey = survey_points(sum_squares(batches, settings))
    return replace(
        survey, points=survey.points.assign(file="log.csv"), lost=survey.lost.assign(file="log.csv")
    )


def points_of(*batches, settings=SETTINGS):
    return survey_of(*batches, settings=settings).points


def test_each_square_counts_once_with_its_best_serving_cell():
    drive = road([-70.0] * 5 + [-100.0] * 3 + [-120.0] * 2)
    waiting, neighbour = drive.iloc[[0] * 500], road([-60.0] * 10, cell_id="N", neighbour=1.0)
    low_band = road([-80.0] * 6, cell_id="B", freq_mhz=806.0)
    survey = survey_of(drive, waiting, neighbour, low_band)
    rows = [row for layer in layers_of(survey, SETTINGS) for row in distributions(layer)]
    shares = {row.layer: [(own.threshold, own.share) for own in row.shares] for row in rows}
    assert shares == {
        "LTE": [(-90, 0.6), (-110, 0.8)],
        "LTE 800 MHz": [(-90, 1), (-110, 1)],
        "LTE 1800 MHz": [(-90, 0.5), (-110, 0.8)],
    }
    by_cell = cell_levels(survey.points)[["cell_id", "readings", "squares", "median", "neighbour_only"]]
    assert by_cell.to_numpy().tolist() == [
        ["A", 510, 10, -85, False],
        ["B", 6, 6, -80, False],
        ["N", 10, 10, -60, True],
    ]


def test_weak_stretches_are_found_on_all_bands_and_on_one():
    levels = np.full(60, -80.0)
    levels[5:10], levels[7], levels[30:50] = -115, -125, -112
    survey = survey_of(road(levels), road(np.full(60, -80.0), cell_id="B", freq_mhz=806.0)[20:])
    stretches = weak_stretches(layers_of(survey, SETTINGS), 20)
    assert stretches.layer.tolist() == ["LTE 1800 MHz", "LTE"]
    assert stretches.length_m.tolist() == pytest.approx([400, 100], abs=1)
    assert stretches.loc[1, ["median", "worst", "line"]].tolist() == [-115, -125, 9]


def test_lost_service_counts_against_coverage():
    """Of ten squares, three have no service, and a fourth lost it for one reading in three."""
    whole = road([-80.0] * 10)
    (layer,) = layers_of(survey_of(whole[:7], whole[6:7], as_lost(whole[6:])), SETTINGS)
    row = next(distributions(layer))
    assert (row.squares, row.no_service_squares, row.p5, [own.share for own in row.shares]) == (
        10,
        3,
        -80,
        [0.7] * 2,
    )
    assert weak_stretches([layer], 20)[["squares", "no_service_squares", "line"]].to_numpy().tolist() == [
        [3, 3, 9]
    ]


def test_each_operator_has_its_own_shares():
    survey = survey_of(road([-80.0] * 4, operator="North"), road([-120.0] * 4, cell_id="B", operator="South"))
    rows = [next(distributions(layer)) for layer in layers_of(survey, SETTINGS)]
    assert {row.layer: row.shares[-1].share for row in rows} == {"North LTE": 1, "South LTE": 0}


def test_a_high_loss_is_the_weak_one():
    losses = road([100.0, 100.0, 100.0, 160.0]).rename(columns={"level_dbm": "path_loss_db"})
    (layer,) = layers_of(survey_of(losses), SETTINGS)
    assert [own.share for own in next(distributions(layer)).shares] == [0.75] * 4
    assert weak_stretches([layer], 20).worst.tolist() == [160]


def test_batches_merge_to_the_same_points_within_max_points(monkeypatch):
    log = phone_log().rename(columns={"rsrp": "level_dbm"}).assign(line=0, rsrq_db=-11.0)
    log.loc[:400, "rsrq_db"] = np.nan
    few = SurveySettings(max_points=150)
    whole = points_of(log, settings=few)
    monkeypatch.setattr("fieldfit.points.grid._ROWS_AT_ONCE", 100)
    batches = [log[start : start + 200].dropna(axis=1, how="all") for start in range(0, len(log), 200)]
    pd.testing.assert_frame_equal(
        points_of(*batches, settings=few).drop(columns="source"), whole.drop(columns="source")
    )
    assert len(whole) <= 150 and whole["count"].sum() == len(log) and set(whole.rsrq_db.dropna()) == {-11}
    assert np.average(whole.level_dbm, weights=whole["count"]) == pytest.approx(log.level_dbm.mean())


def test_what_is_not_a_cell_s_level_at_a_position_is_counted_and_left_out():
    drive = road([-80.0] * 4)
    spectrum, band = drive.assign(step_mhz=0.1), drive.assign(cell_id=None, fmin_mhz=1805.0)
    log = sum_squares([drive, spectrum, band, drive.drop(columns=["lat", "lon"])], SETTINGS)
    assert log.left_out == {NO_CELL_LEVEL: 8, NO_POSITION: 4} and log.sums["count"].sum() == 4
    assert sum_squares([spectrum], SETTINGS) is None


@pytest.mark.parametrize(
    ("technology", "freq_mhz", "name"),
    [("LTE", 796, "800 MHz"), ("GSM", 947, "900 MHz"), ("NR", 3650, "3500 MHz"), (None, 869.5, "870 MHz")],
)
def test_a_band_has_its_everyday_name(technology, freq_mhz, name):
    assert band_name(technology, freq_mhz) == name

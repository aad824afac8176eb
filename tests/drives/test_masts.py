import numpy as np
import pandas as pd
import pytest

from fieldfit.drives.masts import estimate_cells, misplaced_masts
from fieldfit.drives.points import survey_points
from fieldfit.drives.settings import SurveySettings
from fieldfit.drives.squares import sum_squares, timing_step_m
from synthetic_log import AZIMUTHS, miss_m, phone_log, place, streets


def surveyed(log):
    readings = log.rename(columns={"rsrp": "level_dbm"}).assign(line=range(len(log)), quantity="rsrp")
    return survey_points(sum_squares([readings], SurveySettings()))


def estimated(log):
    return estimate_cells(surveyed(log), SurveySettings()).set_index("cell_id")


def test_a_mast_among_the_streets_is_found_with_its_azimuths():
    cells = estimated(phone_log([(130, -70)]))
    assert cells[["lat", "lon"]].nunique().tolist() == [1, 1]
    assert miss_m(cells.iloc[0], 130, -70) < cells.position_error_m.iloc[0] < 150
    assert cells.azimuth_deg.tolist() == pytest.approx(AZIMUTHS, abs=20)


def test_a_mast_beyond_the_driven_area_shows_in_the_radius():
    held = []
    for seed in range(10):
        best_heard = estimated(phone_log([(0, 0)], streets(700, 1700, -500, 500), seed)).loc["S1-1"]
        held.append(not miss_m(best_heard, 0, 0) > best_heard.position_error_m)
    assert sum(held) >= 8


def test_timing_advance_finds_a_mast_beyond_the_driven_area():
    cell = estimated(phone_log([(0, 0)], streets(1500, 2500, -900, 900), timing=True)).iloc[0]
    assert miss_m(cell, 0, 0) < cell.position_error_m < 400 and "timing advance" in cell.note


@pytest.mark.parametrize("stuck", [0, 7])
def test_a_timing_advance_that_never_changes_is_ignored(stuck):
    log = phone_log()
    pd.testing.assert_frame_equal(estimated(log.assign(timing_advance=stuck)), estimated(log))


def test_a_step_of_timing_advance_is_the_technology_s():
    light_m_s = 299_792_458
    assert timing_step_m("GSM", 900) == pytest.approx(light_m_s * 48e-6 / 13 / 2, rel=1e-3)
    assert timing_step_m("LTE", None) == pytest.approx(light_m_s * 16 / 30.72e6 / 2, rel=1e-3)
    assert timing_step_m("NR", 3500) == pytest.approx(light_m_s * 8 / 30.72e6 / 2, rel=1e-3)
    assert np.isnan(timing_step_m("UMTS", 2100))


def test_a_cell_that_cannot_be_placed_says_why():
    log = phone_log()
    brief = log[:4].assign(cell_id="brief", site_id=None)
    nameless = log[::5].assign(cell_id=None, site_id=None, pci=np.nan)
    cells = estimated(pd.concat([log, brief, nameless]))
    assert cells.lat.isna().to_dict() == {"LTE-1300": True, "brief": True} | {f"S1-{n}": False for n in "123"}
    assert "too few places" in cells.note["brief"] and "name no cell" in cells.note["LTE-1300"]


def test_one_site_id_on_two_distant_masts_is_two_masts():
    far = phone_log([(9000, 0)], streets(8100, 9900)).replace(
        {"S1-1": "far-1", "S1-2": "far-2", "S1-3": "far-3"}
    )
    cells = estimated(pd.concat([phone_log(), far]))
    assert miss_m(cells.loc["S1-1"], 0, 0) < 150 and miss_m(cells.loc["far-1"], 9000, 0) < 150


def test_neighbours_join_the_cell_with_their_pci_and_a_reused_pci_is_another_cell():
    log = phone_log().query("cell_id == 'S1-1'").assign(neighbour=0.0)
    heard = log.assign(cell_id=None, site_id=None, neighbour=1.0)
    points = surveyed(
        pd.concat([log, heard, heard.assign(lat=log.lat + 0.2), heard.assign(lat=log.lat + 0.4)])
    ).points
    counts = points.groupby("cell_id")["count"].sum() / len(log)
    assert counts.to_dict() == {"S1-1": 2, "LTE-1300-4": 1, "LTE-1300-4 (2)": 1}


def test_only_the_mast_that_the_table_misplaces_is_reported():
    points = surveyed(phone_log([(-500, 0), (500, 0)])).points
    lat, lon = place([-500] * 3 + [500] * 3, [0] * 3 + [600] * 3)
    cells = pd.DataFrame({"cell_id": [f"S{s}-{n}" for s in "12" for n in "123"], "lat": lat, "lon": lon})
    (finding,) = misplaced_masts(points, cells)
    assert (finding.kind, finding.subject) == ("mast-position", "S2-1") and " m south of" in finding.message
    assert finding.value == pytest.approx(600, abs=100)
    assert misplaced_masts(points, cells.assign(position_error_m=100.0)) == {}

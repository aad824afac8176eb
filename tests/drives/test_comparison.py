"""Synthetic drives over one grid of streets. Only the fading, a day's offset and what is planted differ."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

from fieldfit import InputError, compare_drives
from fieldfit.drives.comparison import compare
from fieldfit.drives.pairs import paired
from fieldfit.drives.points import survey_points
from fieldfit.drives.settings import SurveySettings
from fieldfit.drives.squares import sum_squares
from synthetic import shadowing

# Eight streets of 2 km, 250 m apart, each with a cell of its own.
STREET, EAST_M = np.divmod(np.arange(8 * 80), 80)[0], np.tile(np.arange(80) * 25.0 + 12, 8)
LAT, LON = 48 + (250 * STREET + 12) / 111_200, 11 + EAST_M / 74_600
GROUND_DB = -90 + shadowing(LAT, LON, 8, 100, 0)


def drive(seed, planted_db=0.0, day_db=None, **columns):
    random = np.random.default_rng(seed)
    day_db = random.normal(0, 0.7) if day_db is None else day_db
    level = (
        GROUND_DB
        + shadowing(LAT, LON, 1.5, 60, seed + 1)
        + random.normal(0, 2.5, len(LAT))
        + day_db
        + planted_db
    )
    rows = {
        "lat": LAT,
        "lon": LON,
        "cell_id": [f"C{own}" for own in STREET],
        "technology": "LTE",
        "rsrp": level.round(1),
    }
    return pd.DataFrame(rows | columns)


def compared(before, after):
    """Without the readers, which take most of the time."""
    batches = [
        own.rename(columns={"rsrp": "level_dbm"}).assign(drive=number, line=own.index, quantity="rsrp")
        for number, own in enumerate((before, after))
    ]
    settings = SurveySettings(square_m=25)
    return compare(paired(survey_points(sum_squares(batches, settings))), 25, settings, [])


def written(folder, before, after):
    for name, table in (("before", before), ("after", after)):
        table.to_csv(folder / f"{name}.csv", index=False)
    return folder / "before.csv", folder / "after.csv"


def test_drives_of_an_unchanged_network_are_seldom_called_changed():
    results = [compared(drive(2 * seed), drive(2 * seed + 1)) for seed in range(1, 9)]
    # A t-test on squares has a half-width of 0.3 dB, and would call most of these changed.
    assert np.mean([abs(own.level.change_db) > 0.35 for own in results]) > 0.5
    assert sum(own.level.changed for own in results) <= 1
    assert all(1.96 < own.level.half_width_db < 2.5 for own in results)
    assert np.mean([part.changed for own in results for part in (*own.cells, *own.stretches)]) < 0.02


def test_a_change_is_put_down_to_the_whole_a_cell_or_a_stretch():
    is_shadowed = (STREET == 6) & (EAST_M > 600) & (EAST_M < 900)
    result = compared(drive(1, day_db=0), drive(2, 4 - 6 * (STREET == 2) - 12 * is_shadowed, 0))
    assert result.level.changed and result.level.change_db == pytest.approx(
        4 - 6 / 8 - 12 * 12 / 640, abs=0.5
    )
    assert [(own.cell_id, own.change_db) for own in result.cells if own.changed] == [
        ("C2", pytest.approx(-6, abs=1.2))
    ]
    (shadowed,) = (own for own in result.stretches if own.changed and own.cell_id != "C2")
    assert (shadowed.lat, shadowed.lon) == pytest.approx(
        (LAT[is_shadowed][0], LON[is_shadowed].mean()), abs=3e-4
    )
    assert shadowed.change_db == pytest.approx(-12, abs=3)


def test_the_half_width_grows_with_differences_between_areas():
    """Eight areas, of which half rise by 6 dB and half fall: t(7) × 6/√7 = 5.4 dB, and 1.96 for the day."""
    result = compared(drive(1, day_db=0), drive(2, np.where(STREET < 4, 6, -6), 0))
    assert result.level.half_width_db == pytest.approx(np.hypot(5.36, 1.96), abs=0.5)


def test_only_like_is_paired():
    """The later drive also goes over strong ground, has neighbours, and flies over the streets."""
    before, after = drive(1, day_db=0, neighbour=0), drive(2, day_db=0, neighbour=0)
    others = (
        after.assign(lat=LAT + 0.1, rsrp=-60),
        after.assign(neighbour=1, cell_id="N", rsrp=-50),
        after.assign(rx_height_m=100.0, rsrp=-55),
    )
    result = compared(before, pd.concat([after, *others], ignore_index=True))
    assert abs(result.level.change_db) < 0.5 and result.shared_squares == pytest.approx(640, abs=8)
    assert result.only_after_squares == pytest.approx(2 * 640, abs=16) and result.other_server_share == 0


def test_the_command_counts_lost_service_and_writes_its_files(tmp_path, cli, check_page):
    before, after = drive(1, day_db=0, state="in service"), drive(2, day_db=0, state="in service")
    after.loc[STREET == 0, ["cell_id", "technology", "rsrp", "state"]] = None, None, np.nan, "no service"
    after = after.replace({"cell_id": {"C3": "=<b>C3"}})
    result = cli("compare-drives", *written(tmp_path, before, after), "-o", tmp_path / "out", "--json").json
    assert result["service_lost_squares"] == pytest.approx(80, abs=2) and not result["level"]["changed"]
    assert (result["cells_only_before"], result["cells_only_after"]) == (["C0", "C3"], ["=<b>C3"])
    share = result["shares"][-1]
    assert share["after"] == pytest.approx(np.mean(after.rsrp >= share["threshold"]), abs=0.01)
    assert "served only after: =<b>C3" in check_page(tmp_path / "out/index.html")
    whole = list(openpyxl.load_workbook(tmp_path / "out/comparison.xlsx")["Whole"].values)
    assert whole[1][whole[0].index("Change (dB)")] == pytest.approx(result["level"]["change_db"])
    assert (tmp_path / "out/map.html").stat().st_size > 100_000


@pytest.mark.parametrize(
    ("before", "after", "cause"),
    [
        ({}, {"lat": LAT + 0.1}, "share no ground"),
        ({}, {"lat": np.where(np.arange(640) < 9, LAT, LAT + 0.1)}, "too little ground: 9 squares"),
        ({"operator": "North"}, {"operator": "South"}, "different operators: North before, and South after"),
        ({"freq_mhz": 806}, {"freq_mhz": 1815}, "different bands: 800 MHz before, and 1800 MHz after"),
        ({}, {"freq_mhz": np.where(STREET < 4, 806, 1815)}, "one drive holds several bands"),
    ],
)
def test_drives_that_cannot_be_compared_are_refused(before, after, cause, tmp_path):
    with pytest.raises(InputError, match=f"before.csv and .*after.csv: .*{cause}"):
        compare_drives(*written(tmp_path, drive(1, **before), drive(2, **after)), tmp_path / "out")
    assert not (tmp_path / "out").exists()

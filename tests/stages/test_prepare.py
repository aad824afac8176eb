import numpy as np
import pandas as pd
import pytest

from fieldfit import InputError
from fieldfit.points import grid, squares
from fieldfit.stages.prepare import groups
from synthetic import drive, network, prepared

CELL = "cell_id,lat,lon,height_m,freq_mhz,eirp_dbm\nA,48,11,30,900,60\n"
TWO_CARRIERS = "cell_id,lat,lon,height_m,freq_mhz,eirp_dbm\nA,48,11,30,935,60\nB,48,11,30,936,60\n"


def spectrum(overdriven="NO"):
    """1 mV/m in every bin round 935 MHz, and 2 mV/m round 936, with bins overlapping by half."""
    head = f"Date,05/22/2026\nTime,13:04:40\nRBW [Hz],100000\ndf [Hz],50000\nOverdriven,{overdriven},{overdriven}\n"
    bins = np.arange(934_500_000, 936_500_001, 50_000)
    rows = [f"{hz},{0.001 if hz < 935_500_000 else 0.002},1" for hz in bins]
    return head + "Frequency [Hz],AVG [V/m],MAX [V/m]\n" + "\n".join(rows) + "\n"


@pytest.mark.parametrize(
    ("heading", "value", "settings"),
    [
        ("level_dbm", -104.3, ""),
        ("field_dbuv_m", 32, ""),
        ("E (mV/m)", 10 ** (32 / 20) / 1000, ""),
        ("level_dbm", -104.3 + 5 - 2, "input.antenna_gain_dbi = 5\ninput.cable_loss_db = 2"),
        ("field_dbuv_m", 32, "input.antenna_gain_dbi = 5\ninput.cable_loss_db = 2"),
    ],
)
def test_every_unit_gives_the_same_loss(tmp_path, heading, value, settings):
    points, _ = prepared(tmp_path, CELL, settings, drive=f"lat,lon,{heading}\n48.01,11,{value}\n")
    assert points.path_loss_db[0] == pytest.approx(164.3, abs=0.01)
    assert points.distance_m[0] == pytest.approx(1111.9, abs=0.1)
    assert (points.file[0], points.line[0]) == ("drive.csv", 2)


def test_a_spectrum_becomes_each_cell_s_channel_power_from_one_trace(tmp_path):
    places = (
        "point_id,lat,lon,route,street_width_m\nP1,48°00'36\"N,11°00'00\"E,north,12\nP2,48.02,11,north,\n"
    )
    points, record = prepared(tmp_path, TWO_CARRIERS, P1=spectrum(), P2=spectrum("YES"), points=places)
    # 200 kHz holds two resolution bandwidths: 60 dBµV/m + 3.01 dB.
    level_dbm = np.array([63.01, 69.03]) - 20 * np.log10([935, 936]) - 77.22
    np.testing.assert_allclose(points.path_loss_db, 60 - level_dbm, atol=0.01)
    assert points[["cell_id", "route", "street_width_m"]].to_numpy().tolist() == [
        ["A", "north", 12],
        ["B", "north", 12],
    ]
    assert record["used"] == 10 and record["used"] + sum(record["set_aside"].values()) == 82
    assert set(pd.read_csv(tmp_path / "processed/rejected.csv").file) == {"P2.csv"}
    louder, record = prepared(tmp_path, TWO_CARRIERS, 'prepare.trace = "max"')
    assert louder.path_loss_db[0] == pytest.approx(points.path_loss_db[0] - 60) and "trace MAX" in " ".join(
        record["warnings"]
    )


def test_an_antenna_table_is_the_analyser_s_and_not_the_phone_s(tmp_path):
    sweep = "x\nTimestamp;Measure Unit;Latitude;Longitude;899800000;900000000;900200000\n"
    sweep += "2026-01-20T10:00:00;dBm;48.01;11;-140;-60;-140\n"
    files = {
        "sweep": sweep,
        "phone": "lat,lon,level_dbm\n48.02,11,-60\n",
        "antenna": "freq_mhz,gain_dbi\n800,2\n1000,6\n",
    }
    points, _ = prepared(tmp_path, CELL, **files)
    assert dict(zip(points.file, points.path_loss_db.round(2), strict=True)) == {
        "sweep.csv": 124,
        "phone.csv": 120,
    }


def test_a_band_that_holds_two_carriers_is_given_to_neither(tmp_path):
    table = "lat,lon,service,fmin_mhz,fmax_mhz,field_v_m\n48.01,11,GSM,925,960,0.1\n"
    table += "48.01,11,own,935.9,936.1,0.1\n48.01,11,FM,88,108,0.1\n"
    points, record = prepared(tmp_path, TWO_CARRIERS, table=table)
    assert points.cell_id.tolist() == ["B"]
    assert [reason[:24] for reason in record["set_aside"]] == [
        "unmatched: no cell is on",
        "unmatched: it could be o",
    ]


def test_a_reused_pci_goes_to_the_nearest_cell_and_rsrp_is_per_element(tmp_path):
    cells = (
        "cell_id,lat,lon,height_m,earfcn,pci,eirp_dbm,bandwidth_mhz,rs_power_dbm,gain_dbi\n"
        "near,48,11,30,1575,7,60,20,,\nfar,48.2,11,30,1575,7,,,15,17\nother,48.011,11,30,6300,7,60,10,,\n"
    )
    log = "lat,lon,earfcn,pci,rsrp\n48.01,11,1575,7,-90\n48.19,11,1575,7,-90\n48.01,11,1575,8,-90\n"
    points, record = prepared(tmp_path, cells, log=log)
    assert dict(zip(points.cell_id, points.path_loss_db.round(2), strict=True)) == {
        "near": 119.21,
        "far": 122,
    }
    assert record["set_aside"] == {"unmatched: no cell has its PCI and channel": 1}
    assert pd.read_parquet(tmp_path / "processed/set_aside").line.tolist() == [4]


def test_an_unknown_id_is_never_matched_by_frequency(tmp_path):
    log = "cell_id,lat,lon,freq_mhz,level_dbm\nA,48.01,11,900,-70\nZ,48.01,11,900,-70\nA,48.02,11,1800,-70\n"
    points, record = prepared(tmp_path, CELL, log=log)
    assert len(points) == 1 and record["unknown_ids"] == ["Z"] and len(record["set_aside"]) == 2


def test_a_track_gives_positions_by_time(tmp_path):
    track = "time,lat,lon\n2026-01-20T10:00:00Z,48.01,11\n2026-01-20T10:00:10Z,48.012,11\n"
    log = "time,level_dbm\n2026-01-20 11:00:05,-70\n2026-01-20 11:30:00,-71\n"
    points, record = prepared(tmp_path, CELL, 'input.time_zone = "+01:00"', track=track, log=log)
    assert points.lat.tolist() == pytest.approx([48.011]) and sum(record["set_aside"].values()) == 1


def test_each_filter_counts_what_it_removes(tmp_path):
    cells = "cell_id,height_m,freq_mhz,eirp_dbm,antenna_length_m\nA,30,1800,60,2\n"
    log = "distance_m,level_dbm\n10,-50\n40,-51\n500,-115\n600,-25\n700,-80\n9000,-90\n"
    settings = "[filters]\nmax_distance_m = 5000\nmin_level_dbm = -110\nmax_level_dbm = -30"
    points, record = prepared(tmp_path, cells, settings, log=log)
    assert (
        points.distance_m.tolist() == pytest.approx([700]) and list(record["set_aside"].values()) == [1] * 5
    )


@pytest.mark.parametrize(("average", "expected"), [("db", 130), ("power", 122.967)])
def test_a_stop_becomes_one_point(tmp_path, average, expected):
    log = "lat,lon,path_loss_db\n" + "48.01,11.0001,120\n48.01,11.0001,140\n" * 50 + "48.02,11,150\n"
    points, _ = prepared(tmp_path, CELL, f'prepare.average = "{average}"', log=log)
    assert points[["path_loss_db", "count", "spread_db"]].to_numpy() == pytest.approx(
        np.array([[expected, 100, 10], [150, 1, 0]]), abs=1e-3
    )


def test_squares_merge_across_files_and_grow_to_fit(tmp_path, monkeypatch):
    cells = network(2)
    readings, settings = drive(cells, 3000, noise_db=5), "prepare.max_points = 900"
    whole, record = prepared(tmp_path / "one", cells, settings, drive=readings)
    monkeypatch.setattr(grid, "_ROWS_AT_ONCE", 500)
    split, _ = prepared(tmp_path / "many", cells, settings, **{f"f{k}": readings[k::7] for k in range(7)})
    pd.testing.assert_frame_equal(whole.select_dtypes(float), split.select_dtypes(float), atol=1e-4)
    assert len(whole) <= 900 and whole["count"].sum() == 6000 and record["square_m"] > 100


def test_swapped_coordinates_are_set_aside_or_stop_the_run(tmp_path):
    swapped = "lat,lon,level_dbm\n" + "11,48.01,-70\n11,48.02,-75\n11,48.03,-80\n"
    with pytest.raises(InputError, match=r"cells\.csv.*A \(line 2.*swapped"):
        prepared(tmp_path, CELL, swapped=swapped)
    points, record = prepared(tmp_path, CELL, good="lat,lon,level_dbm\n48.01,11,-70\n")
    assert len(points) == 1 and record["set_aside"] == {"latitude and longitude are swapped": 3}


def test_small_files_prepared_together_stay_apart(tmp_path, monkeypatch):
    """Each has its own sweep, its own best trace and its own stop, and its own lines in set_aside."""
    files = {
        "P1": spectrum(),
        "P2": spectrum().replace("AVG", "MIN"),
        "P3": spectrum().replace("13:04", "13:09"),
    }
    places = "point_id,distance_m\nP1,500\nP2,500\nP3,500\n"

    def outcome(folder):
        points, record = prepared(folder, TWO_CARRIERS, points=places, **files)
        aside = pd.read_parquet(folder / "processed/set_aside").astype({"file": str, "reason": str})
        stored = len(list((folder / "processed/set_aside").iterdir()))
        return (
            points,
            record["warnings"],
            sorted(aside[["file", "line", "reason"]].to_numpy().tolist()),
            stored,
        )

    together, *rest, stored = outcome(tmp_path / "together")
    monkeypatch.setattr(groups, "_SMALL_ROWS", 0)
    alone, *expected, stored_alone = outcome(tmp_path / "alone")
    assert (stored, stored_alone) == (1, 3) and len(together) == 6 and rest == expected
    pd.testing.assert_frame_equal(together, alone)


@pytest.mark.parametrize("heading", ["pci", "cell_id"])
def test_a_reading_of_another_technology_is_not_the_cell_s(tmp_path, heading):
    cell = "cell_id,lat,lon,height_m,freq_mhz,eirp_dbm,technology,pci\n7,48,11,30,1800,60,LTE,7\n"
    log = f"lat,lon,level_dbm,technology,{heading}\n48.01,11,-80,LTE,7\n48.02,11,-70,NR,7\n"
    points, record = prepared(tmp_path, cell, log=log)
    assert points.line.tolist() == [2]
    assert record["set_aside"] == {"unmatched: the cell that it would be of has another technology": 1}


def test_squares_stay_small_while_the_points_keep_in_step_with_the_cells(tmp_path, monkeypatch):
    monkeypatch.setattr(squares, "_POINT_BOUNDS", (100, 10**6))
    few, many = network(1), network(6)
    assert prepared(tmp_path / "many", many, drive=drive(many, 900))[1]["square_m"] == 20
    assert prepared(tmp_path / "few", few, drive=drive(few, 5400))[1]["square_m"] > 20


def test_readings_at_two_heights_over_one_spot_are_two_points(tmp_path):
    rows = "lat,lon,rx_height_m,path_loss_db\n48.01,11,1.5,130\n48.01,11,1.7,132\n48.01,11,20,110\n"
    points, _ = prepared(tmp_path, CELL, drive=rows)
    assert points[["rx_height_m", "path_loss_db"]].to_numpy() == pytest.approx(
        np.array([[1.6, 131], [20, 110]])
    )


@pytest.mark.parametrize(("axis", "warned"), [("X", True), ("isotropic", False)])
def test_one_axis_of_a_probe_is_pointed_out(tmp_path, axis, warned):
    _, record = prepared(tmp_path, CELL, taken=f"distance_m,field_v_m,axis\n500,0.01,{axis}\n")
    told = " ".join(record["warnings"])
    assert ("one axis" in told) == ("Use the isotropic result." in told) == warned

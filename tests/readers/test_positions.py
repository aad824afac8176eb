import numpy as np
import pandas as pd
import pytest

from fieldfit.errors import InputError
from fieldfit.readers import ReadOptions
from fieldfit.readers.point_lookup import PointLookup
from fieldfit.readers.positions import join_track, with_points


def at(*seconds):
    return pd.Timestamp("2026-05-22") + pd.to_timedelta(list(seconds), "s")


def test_a_track_is_interpolated_except_across_long_gaps():
    track = pd.DataFrame({"time": at(10, 0, 100), "lat": [41.0, 40, 50], "lon": [-179.9, 179.9, 0]})
    joined = join_track(pd.DataFrame({"time": at(2.5, 50, 100, 200, -30, np.nan)}), track, ReadOptions())
    np.testing.assert_allclose(joined.lat, [40.25, np.nan, 50, np.nan, np.nan, np.nan])
    assert joined.lon[0] == pytest.approx(179.95)
    assert join_track(pd.DataFrame({"time": at(55)}), track, ReadOptions(max_gap_s=90)).lat[0] == 45.5


def test_the_clock_offset_is_added_and_own_positions_stay():
    track = pd.DataFrame({"time": at(0, 10), "lat": [40.0, 41], "lon": [30.0, 31]})
    readings = pd.DataFrame({"time": at(-55, -55), "lat": [np.nan, 7], "lon": [np.nan, 8]})
    assert join_track(readings, track, ReadOptions(clock_offset_s=60)).lat.tolist() == [40.5, 7]


def join_points(readings, points, name):
    return with_points(readings, PointLookup(points), [name], np.zeros(len(readings), int))


def test_points_by_id_fill_only_what_is_missing(read):
    points = read("point_id,lat,lon,route,rx_height_m\n1.1,40,30,R,2\n1.10,41,31,S,2\n").batches[0].table
    readings = read("point_id,rx_height_m,level_dbm\n1.10,1.5,-80\n1.1,,-80\n9,,-80\n").batches[0].table
    joined = join_points(readings, points, "a.csv")
    np.testing.assert_array_equal(
        joined[["line", "lat", "rx_height_m"]], [[2, 41, 1.5], [3, 40, 2], [4, np.nan, np.nan]]
    )
    assert joined.route.tolist()[:2] == ["S", "R"]


@pytest.mark.parametrize("key", ["file\nP7.CSV", "file\nday/p7.csv", "point_id\np7", "point_id\nday"])
def test_points_by_the_name_of_the_file_or_its_folder(read, key):
    points = read(key.replace("\n", ",lat,lon\n") + ",40,30\nother,1,1\n").table
    assert join_points(pd.DataFrame({"line": [5, 6]}), points, "day/p7.csv").lat.tolist() == [40, 40]
    assert "lat" not in join_points(pd.DataFrame({"line": [5]}), points, "night/p8.csv")


def test_a_bare_height_is_the_receivers_only_within_reach(read):
    assert read("point_id,lat,lon,height_m\nA,40,30,1.5\n").table.rx_height_m[0] == 1.5
    assert "rx_height_m" not in read("point_id,lat,lon,height_m\nA,40,30,900\n").table


def test_a_point_listed_at_two_places_is_refused(read):
    points = read("point_id,lat,lon\nA,40,30\nA,41,30\n").table
    with pytest.raises(InputError, match="'A' more than once"):
        join_points(pd.DataFrame({"point_id": ["A"]}), points, "a.csv")


def test_a_decomposed_file_name_finds_its_point():
    points = pd.DataFrame({"point_id": ["Caf\u00e9", "Other"], "lat": [40.0, 41.0]})
    assert join_points(pd.DataFrame({"line": [5]}), points, "day/Cafe\u0301.csv").lat.tolist() == [40]
    assert join_points(pd.DataFrame({"point_id": ["Cafe\u0301"]}), points, "a.csv").lat.tolist() == [40]

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldfit import geo


def test_a_degree_at_the_equator_on_wgs84():
    distance_m, bearing_deg = geo.distance_and_bearing(0, 0, [1, 0, -1, 0], [0, 1, 0, -1])
    assert distance_m == pytest.approx([110_574.39, 111_319.49] * 2, abs=0.01)
    assert bearing_deg == pytest.approx([0, 90, 180, 270])


def test_shapes_are_kept_and_nan_stays_nan():
    assert geo.distance_and_bearing(0, 0, 1, 1)[0].shape == ()
    assert geo.distance_and_bearing(0, 0, [], [])[0].shape == (0,)
    assert np.isnan(geo.distance_and_bearing(0, 0, [[np.nan, 1]], 1)[0]).tolist() == [[True, False]]


@given(st.floats(-80, 80), st.floats(-180, 180), st.floats(1, 359), st.floats(10, 1e5))
def test_destination_undoes_distance_and_bearing(lat, lon, bearing_deg, distance_m):
    found = geo.distance_and_bearing(lat, lon, *geo.destination(lat, lon, bearing_deg, distance_m))
    assert found == pytest.approx((distance_m, bearing_deg), abs=1e-4)


def test_wrap():
    assert geo.wrap_deg([190, -190, 180, 720]).tolist() == [-170, 170, -180, 0]


@given(st.floats(-70, 70), st.floats(-180, 180), st.floats(0, 360))
def test_the_local_plane_is_true_near_its_origin(lat, lon, bearing_deg):
    plane, there = geo.LocalPlane(lat, lon), geo.destination(lat, lon, bearing_deg, 2000)
    x_m, y_m = plane.to_xy(*there)
    angle = np.radians(bearing_deg)
    assert (x_m, y_m) == pytest.approx((2000 * np.sin(angle), 2000 * np.cos(angle)), abs=2)
    assert geo.distance_and_bearing(*there, *plane.to_lat_lon(x_m, y_m))[0] < 1e-6


def test_the_plane_does_not_tear_at_the_180th_meridian():
    plane = geo.LocalPlane.around([0, 0], [179.99, -179.99])
    assert plane.to_xy([0, 0], [179.99, -179.99])[0] == pytest.approx([-1113.19, 1113.19], abs=0.01)

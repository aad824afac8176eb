"""The map computation, on a stand-in model whose coverage is known in closed form."""

import math
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import shapely

from fieldfit.coverage.maps import CoverageSettings, compute_coverage
from fieldfit.errors import InputError
from fieldfit.geo import LocalPlane, destination, distance_and_bearing


class FortyPerDecade:
    """Loss = 144 dB at 1 km + 40 lg d, so 40 dBm reaches −104 dBm at exactly 1 km."""

    absolute, is_kriged, sinr = True, False, None
    uncertainty = SimpleNamespace(measured_km=(0.1, 1.2), footprint=np.empty((0, 3)))

    def __init__(self, lat=40.0, lon=33.0, reference_dbm=40.0, terrain_ends_lon=math.inf):
        lat, lon = np.broadcast_arrays(np.atleast_1d(lat), lon)
        columns = {"cell_id": [f"c{n}" for n in range(len(lat))], "lat": lat, "lon": lon}
        self.cells = pd.DataFrame(columns).assign(
            reference_dbm=reference_dbm, height_m=30.0, freq_mhz=900.0, azimuth_deg=np.nan, measured=True
        )
        self.terrain_ends_lon, self.asked = terrain_ends_lon, []

    def losses(self, points, planning):
        self.asked.append(len(points))
        cells = self.cells.set_index("cell_id").loc[points["cell_id"]].reset_index()
        distance_m, _ = distance_and_bearing(cells.lat, cells.lon, points.lat, points.lon)
        loss_db = 144 + 40 * np.log10(np.maximum(distance_m, 1) / 1000)
        missing = points.lon > self.terrain_ends_lon
        return pd.DataFrame({"predicted_path_loss_db": loss_db, "sigma_db": 8.0, "terrain_missing": missing})

    @property
    def network(self):
        return SimpleNamespace(cells=self.cells)

    def for_maps(self, rays_around):
        return self


def at(coverage, layer, lat, lon):
    return layer[np.abs(coverage.grid.lat - lat).argmin(), np.abs(coverage.grid.lon - lon).argmin()]


@pytest.mark.parametrize(("lat", "lon"), [(40, 33), (-68, -70), (0, 179.999)])
def test_one_cell_covers_a_circle_anywhere_on_earth(lat, lon):
    coverage = compute_coverage(FortyPerDecade(lat, lon), CoverageSettings(radius_km=2, resolution_m=20))
    assert coverage.grid.shape == (200, 200)
    assert (coverage.covered_km2, coverage.mapped_km2) == pytest.approx((math.pi, 4 * math.pi), rel=0.005)
    assert np.isnan(coverage.level_dbm[0, 0])
    assert coverage.server[0, 0] == -1


def test_probability_is_a_half_at_the_contour_and_84_percent_one_sigma_inside():
    steps = []
    settings = CoverageSettings(radius_km=1.1, resolution_m=6)
    coverage = compute_coverage(FortyPerDecade(), settings, progress=lambda *step: steps.append(step[1:]))
    for distance_m, expected in [(1000, 0.5), (1000 * 10 ** (-8 / 40), 0.841)]:
        assert at(coverage, coverage.probability, *destination(40, 33, 130, distance_m)) == pytest.approx(
            expected, abs=0.005
        )
    assert steps == [(done, 4) for done in range(5)]
    assert coverage.notes == ()


def test_the_stronger_cell_wins_beyond_the_midpoint():
    # 12.04 dB more power doubles the range, which puts the border two thirds of the way along.
    coverage = compute_coverage(
        FortyPerDecade([40, 40.03], reference_dbm=[52.04, 40]), CoverageSettings(radius_km=3), pixels=200
    )
    assert [at(coverage, coverage.server, lat, 33) for lat in (40.0195, 40.0205)] == [0, 1]
    assert coverage.served_km2.sum() == pytest.approx(coverage.covered_km2)
    assert "extrapolated" in coverage.notes[0]


def test_a_preview_of_a_large_network_is_cheap_and_still_right():
    random = np.random.default_rng(0)
    model = FortyPerDecade(
        random.uniform(40, 40.1, 300), random.uniform(33, 33.13, 300), random.uniform(35, 45, 300)
    )
    coverage = compute_coverage(model, pixels=120)
    assert sum(model.asked) < 62_000
    cells, lat, lon = model.cells, coverage.grid.lat[60], coverage.grid.lon[:, None]
    levels = (
        cells.reference_dbm.to_numpy()
        - 24
        - 40 * np.log10(distance_and_bearing(cells.lat, cells.lon, lat, lon)[0])
    )
    assert coverage.level_dbm[60, 20:100] == pytest.approx(levels.max(axis=1)[20:100])


def test_missing_terrain_leaves_no_value_and_is_reported():
    coverage = compute_coverage(
        FortyPerDecade(terrain_ends_lon=33), CoverageSettings(radius_km=1), pixels=100
    )
    assert np.isnan([coverage.level_dbm[:, 50:], coverage.probability[:, 50:]]).all()
    assert coverage.mapped_km2 == pytest.approx(math.pi / 2, rel=0.01)
    assert coverage.notes == ("1.57 km² have no value, because terrain is missing there.",)


def test_missing_terrain_is_filled_only_when_asked_for():
    settings = CoverageSettings(radius_km=1, fill_missing_terrain=True)
    coverage = compute_coverage(FortyPerDecade(terrain_ends_lon=33), settings, pixels=100)
    assert coverage.mapped_km2 == pytest.approx(math.pi, rel=0.01)
    assert coverage.notes[0].startswith("1.57 km² take the campaign's typical diffraction")


def test_cells_without_power_or_position_are_named():
    model = FortyPerDecade([40, 40.01, np.nan], reference_dbm=[40, np.nan, 40])
    coverage = compute_coverage(model, pixels=20)
    assert coverage.cell_ids == ("c0",)
    assert coverage.notes[:2] == ("Left out, with no position: c2.", "Left out, with no known power: c1.")


def test_a_power_is_assumed_only_when_asked_for():
    with pytest.raises(InputError, match="eirp_dbm"):
        compute_coverage(FortyPerDecade(reference_dbm=np.nan))
    coverage = compute_coverage(
        FortyPerDecade(reference_dbm=np.nan), CoverageSettings(eirp_dbm=40), pixels=150
    )
    assert coverage.covered_km2 == pytest.approx(math.pi, rel=0.01)
    assert coverage.notes[0] == "Taken to radiate 40 dBm EIRP: c0."


def test_ground_beyond_the_measured_distances_or_far_from_readings_is_marked():
    model, settings = FortyPerDecade(), CoverageSettings(radius_km=2, resolution_m=20)
    coverage = compute_coverage(model, settings)
    assert coverage.grid.area_km2(coverage.extrapolated) == pytest.approx(math.pi * (4 - 1.2**2), rel=0.01)
    model.plane = LocalPlane(40, 33)
    model.uncertainty = SimpleNamespace(measured_km=(0.1, 1.2), footprint=np.array([[600.0, 0, 0]]))
    coverage = compute_coverage(model, settings)
    assert coverage.grid.area_km2(coverage.extrapolated) == pytest.approx(math.pi * (4 - 0.5**2), rel=0.01)


def test_measured_clusters_are_mapped_finely_and_outlying_cells_named():
    model = FortyPerDecade([40, 41, 40.5, 40, -20], [33, 33, 34, -33, 100])
    model.cells["measured"] = [True, True, False, False, True]
    coverage = compute_coverage(model)
    assert coverage.cell_ids == ("c0", "c1") and len(coverage.views) == 2
    assert coverage.notes[0].endswith("c2, c3, c4.")
    assert coverage.covered_km2 == pytest.approx(2 * math.pi, rel=0.03)


@pytest.mark.parametrize(("radius_km", "resolution_m"), [(2, 900), (100, 2000)])
def test_coarse_pixels_give_no_area(radius_km, resolution_m):
    settings = CoverageSettings(radius_km=radius_km, resolution_m=resolution_m)
    coverage = compute_coverage(FortyPerDecade(), settings)
    assert coverage.too_coarse and "No area is given" in coverage.notes[-1]


def test_an_area_bounds_what_is_counted():
    coverage = compute_coverage(FortyPerDecade(), area=shapely.box(33, 40, 35, 42))
    assert coverage.covered_km2 == pytest.approx(math.pi / 4, rel=0.02)
    with pytest.raises(InputError, match="no cell lies within"):
        compute_coverage(FortyPerDecade(), area=shapely.box(40, 33, 41, 34))


def test_impossible_maps_are_refused():
    with pytest.raises(InputError, match="position"):
        compute_coverage(FortyPerDecade(lat=np.nan))
    with pytest.raises(InputError, match="raise resolution_m"):
        compute_coverage(FortyPerDecade(), CoverageSettings(radius_km=100, resolution_m=1))

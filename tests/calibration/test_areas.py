import numpy as np
import pytest

from fieldfit.calibration.areas import design_effect, independent_areas
from fieldfit.calibration.campaign import Campaign
from fieldfit.calibration.settings import CalibrationSettings
from fieldfit.propagation import ModelOptions
from known_truth import paths_to


@pytest.mark.parametrize("correlation", [0, 0.3, 1])
def test_the_design_effect_is_kish_s(correlation):
    random, groups = np.random.default_rng(0), np.repeat(np.arange(3000), 10)
    values = random.normal(0, correlation**0.5, 3000)[groups]
    values += random.normal(0, (1 - correlation) ** 0.5, len(groups))
    assert design_effect(values, groups) == pytest.approx(1 + 9 * correlation, rel=0.06)


def test_a_fold_holds_whole_squares_or_whole_sites():
    random = np.random.default_rng(0)
    paths = paths_to(random.uniform(0, 2000, (2000, 2)), np.arange(2000) % 8, random.uniform(0, 2000, (8, 2)))
    folds = Campaign.of(paths, ["hata"], CalibrationSettings(), ModelOptions()).folds
    paths = paths.assign(**folds)
    assert paths.groupby([paths.x_m // 200, paths.y_m // 200]).areas.nunique().max() == 1
    assert paths.groupby("site").sites.nunique().max() == 1
    assert np.bincount(folds["areas"]) == pytest.approx([500] * 4, rel=0.15)


@pytest.mark.parametrize(("width_m", "count"), [(1000, 8), (14_400, 64)])
def test_independent_areas_are_equal_and_a_wide_campaign_has_more(width_m, count):
    xy = np.random.default_rng(0).uniform(0, width_m, (6400, 2))
    paths = paths_to(xy).assign(distance_m=500.0)
    assert np.bincount(independent_areas(paths)).tolist() == [6400 // count] * count


def test_points_with_only_a_distance_are_grouped_by_it():
    paths = paths_to(np.c_[np.arange(16, 0, -1) * 50.0, np.zeros(16)]).assign(x_m=np.nan, y_m=np.nan)
    assert independent_areas(paths).tolist() == np.repeat(np.arange(8), 2)[::-1].tolist()
    assert independent_areas(paths[:6]).tolist() == [5, 4, 3, 2, 1, 0]

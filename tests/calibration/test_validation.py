import numpy as np

from fieldfit.calibration.validation import IN_SAMPLE, cross_validate


def mean_of_training(values, split):
    return np.full(split.test.sum(), values[split.train].mean())


def test_each_point_is_predicted_by_the_other_folds_and_comes_back_in_its_place():
    values, folds = np.array([1.0, 10, 3, 20, 100]), np.array([0, 2, 0, 2, 5])
    found = cross_validate(mean_of_training, values, {"areas": folds, IN_SAMPLE: 0 * folds})
    assert found["areas"].predicted(np.asarray).tolist() == [130 / 3, 104 / 3, 130 / 3, 104 / 3, 8.5]
    assert found[IN_SAMPLE].predicted(np.asarray).tolist() == [26.8] * 5

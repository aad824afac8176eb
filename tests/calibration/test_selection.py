import numpy as np
import pytest

from fieldfit.calibration.selection import HeldOutParts

PARTS = np.repeat(np.arange(8), 50)


def regression(*variables, target):
    wide = np.full(len(variables), 1e6)
    return HeldOutParts(np.column_stack([*variables, target]), PARTS, wide, -wide, wide)


def test_the_error_is_that_of_refitting_without_each_part():
    x, noise = np.random.default_rng(0).normal(size=(2, 400))
    y = 3 + 2 * x + noise + PARTS % 3
    refits = (np.polyfit(x[part != PARTS], y[part != PARTS], 1) for part in range(8))
    errors = [y[part == PARTS] - np.polyval(line, x[part == PARTS]) for part, line in enumerate(refits)]
    assert regression(np.ones(400), x, target=y).squared_error([0, 1]) == pytest.approx(
        np.sum(np.square(errors))
    )


def test_a_term_that_only_fits_one_part_is_unhelpful_and_a_true_one_is_not():
    true, noise = np.random.default_rng(1).normal(size=(2, 400))
    # A hill in one part that happens to be wooded, and as high in another that is not.
    hill = 1.0 * (PARTS == 2) + 1.0 * (PARTS == 5)
    y = true + noise + 8 * (PARTS == 2)
    assert np.corrcoef(hill, y)[0, 1] > 0.5
    assert regression(np.ones(400), true, hill, target=y).unhelpful([0, 1, 2], [2, 1]) == [2]

import numpy as np
import pytest

from fieldfit.calibration.observation.likelihood import (
    Censoring,
    Nuisance,
    expected_reading_db,
    log_likelihood,
)

NUISANCE = Nuisance(np.log10(8), 0.4, 0.7, 1.5, -1.0, 2.0)


def test_the_derivatives_are_those_of_the_likelihood():
    random = np.random.default_rng(0)
    loss, own, rivals = random.normal(120, 8, 60), random.normal(122, 6, 60), random.normal(128, 8, (60, 3))
    stuck, lost = (np.where(np.arange(60) % 3 == kind, limit, np.inf) for kind, limit in ((0, 123), (1, 135)))
    censoring = Censoring(stuck, lost, random.random((60, 3)) < 0.8, np.tile([True, False, False], (60, 1)))
    scores, step = log_likelihood(loss, own, rivals, censoring, NUISANCE), 1e-6

    def change(own=own, rivals=rivals, nuisance=NUISANCE):
        return (log_likelihood(loss, own, rivals, censoring, nuisance).value - scores.value) / step

    assert change(own=own + step) == pytest.approx(scores.own, abs=1e-4)
    for index, nudge in enumerate(step * np.eye(3)):
        assert change(rivals=rivals + nudge) == pytest.approx(scores.rivals[:, index], abs=1e-4)
    for index, nudge in enumerate(step * np.eye(len(NUISANCE))):
        assert change(nuisance=Nuisance(*(NUISANCE + nudge))) == pytest.approx(
            scores.nuisance[:, index], abs=1e-3
        )


def test_what_a_serving_cell_log_shows_agrees_with_a_simulation():
    random, predicted = np.random.default_rng(1), np.array([120.0, 118, 126])
    loss = predicted + 8 * (
        random.normal(0, 0.4**0.5, (200_000, 1)) + random.normal(0, 0.6**0.5, (200_000, 3))
    )
    served = (loss + random.normal(0, 1.5, loss.shape)).argmin(axis=1) == 0
    no_floor, present = np.array([np.inf]), np.ones((1, 2), bool)
    shown = expected_reading_db(
        predicted[:1], 8.0, predicted[None, 1:], Censoring(no_floor, no_floor, present, ~present), NUISANCE
    )
    assert shown[0] == pytest.approx(loss[served, 0].mean(), abs=0.15)

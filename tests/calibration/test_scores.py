import numpy as np

from fieldfit.calibration.scores import is_non_inferior
from synthetic import HATA_ONLY, Calibrated, drive, network

AREAS = np.repeat(np.arange(9), 50)


def errors(random, sigma_db):
    """Each area has its own bias, as where a whole street is mispredicted."""
    return random.normal(0, sigma_db, 9)[AREAS] + random.normal(0, 3, len(AREAS))


def test_a_worse_model_that_wins_by_luck_seldom_displaces_local():
    random = np.random.default_rng(0)
    pairs = [(errors(random, 5), errors(random, 4)) for _ in range(400)]
    lucky = [(simple, local) for simple, local in pairs if np.mean(simple**2) < np.mean(local**2)]
    assert len(lucky) > 70
    assert sum(is_non_inferior(*pair, AREAS) for pair in lucky) < 0.03 * len(lucky)


def test_a_clearly_better_or_an_equal_simple_model_does():
    random = np.random.default_rng(0)
    simple = errors(random, 1)
    assert is_non_inferior(simple, simple + random.normal(0, 6, len(AREAS)), AREAS)
    assert is_non_inferior(simple, simple + random.normal(0, 0.1, len(AREAS)), AREAS)


def test_the_run_says_when_local_is_kept_over_a_lower_score(tmp_path):
    cells, beaten = network(), []
    for seed in range(3):
        patch = drive(cells, 60, 100, 500, noise_db=3, shadow_db=5, seed=seed)
        done = Calibrated(tmp_path / str(seed), cells, HATA_ONLY, drive=patch)
        local_db, *others_db = (row["held_out_rmse_db"] for row in done.record["models"])
        beaten.append(min(others_db) < local_db)
        said = f"scored {min(others_db):.2f} dB on held-out areas, against {local_db:.2f} dB"
        assert done.best["tuning"] == "local"
        assert any(said in warning for warning in done.result.warnings) == beaten[-1]
    assert set(beaten) == {True, False}

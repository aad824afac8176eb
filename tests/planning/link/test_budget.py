import math

import pytest

from fieldfit.errors import InputError
from fieldfit.studies.planning import run_budget


@pytest.fixture
def mawjoud(root):
    return lambda **changes: run_budget(root / "examples/planning/mawjoud-link.toml", changes=changes)


def test_the_papers_link(mawjoud):
    budget = mawjoud()
    assert budget.downlink.noise_sensitivity_dbm == pytest.approx(-102.8, abs=0.05)
    assert budget.uplink.max_loss_db == budget.downlink.max_loss_db == 130
    assert (budget.range_km, budget.indoor_range_km) == pytest.approx((1.265, 0.475), abs=5e-4)
    assert (budget.balanced_eirp_dbm, budget.balanced_power_dbm, budget.balanced_power_class) == (39, 37, 7)
    assert (budget.edge_probability, budget.area_probability) == pytest.approx((0.762, 0.913), abs=5e-4)
    assert budget.limiting_link == "balanced"
    assert [warning[:24] for warning in budget.warnings] == ["indoor range of 0.475 km"]


def test_the_papers_downlink_without_body_loss(root):
    budget = run_budget(root / "examples/planning/mawjoud-as-printed.toml")
    assert (budget.balanced_eirp_dbm, budget.balanced_power_dbm, budget.balanced_power_class) == (36, 34, 8)


def test_sensitivity_comes_from_noise_unless_stated(root):
    budget = run_budget(root / "examples/planning/sector-link.toml")
    assert budget.uplink.sensitivity_dbm == pytest.approx(-173.975 + 53.01 + 8 + 8, abs=0.01)


def test_diversity_adds_to_the_uplink_and_to_the_balanced_power(mawjoud):
    budget = mawjoud(base={"diversity_gain_db": 5})
    assert (budget.uplink.max_loss_db, budget.balanced_power_dbm) == (135, 42)


@pytest.mark.parametrize(("power_dbm", "limiting", "loss_db"), [(43, "uplink", 130), (34, "downlink", 127)])
def test_the_weaker_link_sets_the_range(mawjoud, power_dbm, limiting, loss_db):
    budget = mawjoud(base={"power_dbm": power_dbm})
    assert (budget.limiting_link, budget.max_loss_db, budget.balanced_power_dbm) == (limiting, loss_db, 37)
    assert budget.range_km == pytest.approx(10 ** ((loss_db - 126.403) / 35.225), rel=1e-3)


@pytest.mark.parametrize(
    ("margins", "margin_db"), [({"edge_probability": 0.9}, 8.97), ({"area_probability": 0.913}, 5)]
)
def test_the_margin_follows_from_a_probability(mawjoud, margins, margin_db):
    budget = mawjoud(margins=margins)
    assert budget.shadow_margin_db == pytest.approx(margin_db, abs=0.02)
    assert budget.max_loss_db == pytest.approx(135 - margin_db, abs=0.02)


def test_each_mobile_class_gets_its_range_and_base(mawjoud):
    rows = mawjoud().mobile_classes
    assert [(row.max_loss_db, row.balanced_power_class) for row in rows] == [
        (144, 2),
        (140, 3),
        (138, 4),
        (134, 5),
        (130, 7),
    ]
    assert rows[0].range_km == pytest.approx(1.265 * 10 ** (14 / 35.225), rel=1e-3)


def test_gsm_900_classes_are_refused_in_another_band(mawjoud):
    with pytest.raises(InputError, match="power_class is for GSM 900"):
        mawjoud(propagation={"freq_mhz": 1800})


def test_a_sensitivity_that_noise_forbids_is_flagged(mawjoud):
    assert "base.sensitivity_dbm is better than" in mawjoud(base={"sensitivity_dbm": -110}).warnings[-1]


@pytest.mark.parametrize(
    ("echoes", "ci_db", "passed"),
    [
        ([{"extra_path_km": 4.4, "below_carrier_db": 0}, {"delay_us": 15}], None, True),
        ([{"extra_path_km": 4.6, "below_carrier_db": 9}], 9, True),
        ([{"delay_us": 16, "below_carrier_db": 10}] * 2, 10 - 10 * math.log10(2), False),
        ([{"delay_us": 16}, {"delay_us": 20, "below_carrier_db": 20}], 20, None),
    ],
)
def test_late_echoes_add_up_as_interference(echoes, ci_db, passed):
    link = {
        "propagation": {"model": "hata", "freq_mhz": 900},
        "mobile": {"power": "2 W", "sensitivity_dbm": -102},
        "base": {"sensitivity_dbm": -104},
        "echoes": echoes,
    }
    budget = run_budget(link)
    assert budget.echo.window_km == pytest.approx(4.5, abs=0.005)
    assert (budget.echo.ci_db, budget.echo.passed) == (pytest.approx(ci_db), passed)
    assert (budget.echo.verdict in budget.warnings) == (not passed)

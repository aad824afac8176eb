import math
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldfit.errors import InputError
from fieldfit.planning import Shadowing, cell_range
from fieldfit.planning.impact import planning_impact
from fieldfit.planning.settings import PlanningSettings
from fieldfit.propagation import MODELS, path_loss_db
from fieldfit.report.page import render
from fieldfit.studies.planning import load_curve


@dataclass(frozen=True)
class Line:
    """A tuned curve with one slope, and another beyond 1 km."""

    at_1_km_db: float = 130
    slope_db: float = 40
    near_slope_db: float | None = None
    sigma_db: float = 8
    absolute: bool = True
    label: str = "<b>line</b>"
    freq_mhz, tx_height_m, rx_height_m, measured_km = 900, 30, 1.5, (0.1, 2)

    def loss_db(self, distance_km, freq_mhz=None, tx_height_m=None, rx_height_m=None):
        decades = np.log10(distance_km)
        return self.at_1_km_db + decades * np.where(
            decades < 0, self.near_slope_db or self.slope_db, self.slope_db
        )

    def warnings(self, distance_km, freq_mhz=None, tx_height_m=None):
        return ["beyond the measured distances"] if distance_km > 2 else []


@pytest.mark.parametrize("name", [name for name, model in MODELS.items() if not model.needs_terrain])
@given(distance_km=st.floats(0.05, 50))
def test_range_inverts_every_model(name, distance_km):
    loss_db = float(path_loss_db(name, freq_mhz=1800, distance_km=distance_km))
    assert cell_range(load_curve(name, freq_mhz=1800), loss_db).range_km == pytest.approx(distance_km)


@pytest.mark.parametrize(
    ("settings", "loss_db", "flag"),
    [
        ({"model": "hata", "freq_mhz": 900}, 115, "distance_km is outside"),
        ({"model": "hata", "freq_mhz": 1800}, 140, "freq_mhz is outside"),
        ({"model": "free-space", "freq_mhz": 900}, 130, "radio horizon"),
        ({"model": "hata-open", "freq_mhz": 900}, 60, "less loss than free space"),
        ({"model": "uma", "freq_mhz": 900, "environment": "open"}, 120, "environment has no effect"),
    ],
)
def test_a_doubtful_range_is_flagged(settings, loss_db, flag):
    assert any(flag in warning for warning in cell_range(load_curve(**settings), loss_db).warnings)


def test_an_area_margin_uses_the_slope_of_the_cell_it_leads_to():
    # Before the margin the range is on the far slope; after it, on the near one.
    result = cell_range(
        Line(slope_db=60, near_slope_db=35.2, sigma_db=7), 131, Shadowing(area_probability=0.913)
    )
    assert result.margin_db == pytest.approx(5, abs=0.02)
    assert result.range_km == pytest.approx(10 ** (-4 / 35.2), rel=2e-3)


@pytest.mark.parametrize(
    "curve", [Line(absolute=False), Line(slope_db=0), Line(slope_db=-10), Line(at_1_km_db=400)]
)
def test_a_curve_without_a_range_is_refused(curve):
    with pytest.raises(InputError):
        cell_range(curve, 140)


def test_impact_keeps_the_tuned_margin_in_both_rows():
    impact = planning_impact(
        Line(110, sigma_db=15), Line(130, sigma_db=7), PlanningSettings(max_loss_db=138.97)
    )
    assert impact.margin_db == pytest.approx(8.97, abs=0.005)
    assert impact.tuned.range_km == pytest.approx(1, rel=1e-3)
    assert impact.untuned.range_km == pytest.approx(math.sqrt(10), rel=1e-3)
    assert impact.tuned.sites_per_100_km2 == pytest.approx(100 / 2.598, rel=1e-3)
    assert (impact.untuned.warnings, impact.tuned.warnings) == (("beyond the measured distances",), ())
    page = render("planning_impact.html", impact=impact)
    assert "10.0 times as many sites" in page
    assert "Flag: beyond the measured" in page
    assert "&lt;b&gt;line" in page


@pytest.mark.parametrize(
    ("tuned", "reason"), [(Line(absolute=False), "unknown transmit power"), (Line(120, 0), "never reaches")]
)
def test_impact_gives_no_range_rather_than_a_wrong_one(tuned, reason):
    impact = planning_impact(Line(), tuned, PlanningSettings())
    assert (impact.tuned.range_km, impact.sites_ratio) == (None, None)
    assert reason in render("planning_impact.html", impact=impact)

"""The field round a whole site: against full-wave references, by hand, and by its properties."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from fieldfit.antenna import Pattern
from fieldfit.exposure import Site, exclusion_zone
from fieldfit.exposure.limits import Row, own_limits
from fieldfit.exposure.zone import plan
from fieldfit.exposure.zone.places import SitePlace
from fieldfit.exposure.zone.roof import Roof, study_roof
from fieldfit.readers import read_pattern

PANEL = {
    "freq_mhz": 1805,
    "power_w": 160,
    "gain_dbi": 17.5,
    "antenna_length_m": 1.3,
    "h_beamwidth_deg": 65,
    "v_beamwidth_deg": 7,
}
PLACED = PANEL | {
    "front_to_back_db": 25,
    "centre_height_m": 3,
    "azimuth_deg": 0,
    "electrical_tilt_deg": 0,
    "mechanical_tilt_deg": 0,
}
# The worked example for the aperture formulas, whose efficiency is 0.65.
DISH = {
    "freq_mhz": 14250,
    "power_w": 10,
    "gain_dbi": 43.195,
    "antenna_length_m": 1.2,
    "dish": True,
    "tilt_deg": 0,
}


def roof(*systems, patterns=None, limits=None, **site):
    site = Site(systems=systems, **site)
    return Roof(site, limits or site.built_in(), patterns or {})


def ratios(points, *systems, summed=True, **site):
    own = roof(*systems, **site)
    return own.field.ratios(np.array(points, float), [own.judge], summed)[0]


def assessed(points, *systems, **site):
    return study_roof(roof(*systems, **site), None, [SitePlace("p", *point) for point in points], ()).places


@pytest.fixture(scope="module")
def references(shared):
    folder = shared / "vectors/near_field"
    keys = {"length_m": "antenna_length_m", "tilt_deg": "electrical_tilt_deg"}
    sheets = pd.read_csv(folder / "antennas.csv", index_col=0).rename(columns=keys)
    return folder, sheets[[*PANEL, "front_to_back_db", "electrical_tilt_deg", "polarisation"]].to_dict(
        "index"
    )


@pytest.mark.parametrize("name", ["a0", "a8", "b", "c"])
def test_against_the_full_wave_fields(references, name):
    folder, sheets = references
    rows = pd.read_csv(folder / "fields.csv").query("antenna == @name")
    system = PLACED | sheets[name] | {"azimuth_deg": 90, "centre_height_m": 10}
    points, limit_w_m2 = rows[["x_m", "y_m", "z_m"]] + np.array([0, 0, 10]), system["freq_mhz"] / 200
    for summed in (True, False):
        density = ratios(points, system, summed=summed) * limit_w_m2
        over_db = 10 * np.log10(density / rows.oracle_w_m2)[rows.oracle_w_m2 > 0.01 * limit_w_m2]
        assert np.mean(over_db < 0) <= 0.02 and over_db.min() >= -1 and np.median(over_db) <= 8
    # The tabulated values are the method's without the rise along a slant antenna's axis.
    system["polarisation"] = "vertical"
    for summed in (True, False):
        apart_db = 10 * np.log10(ratios(points, system, summed=summed) * limit_w_m2 / rows.line_sheet_w_m2)
        assert apart_db.min() > -0.1 and apart_db.max() < (0.01 if summed else 0.7)
    patterns = {"p": read_pattern(folder / f"{name}.msi")}
    with_cuts = ratios(points, system | {"pattern": "p"}, patterns=patterns) * limit_w_m2
    np.testing.assert_allclose(with_cuts, rows.line_msi_w_m2, rtol=0.002)


def test_the_reference_roof(references):
    folder, sheets = references
    sectors, places = (pd.read_csv(folder / f"roof-{name}.csv") for name in ("sectors", "places"))
    systems = [
        sheets[row.pop("antenna")] | {"operator": row["sector"][0], "name": row.pop("sector")} | row
        for row in sectors.to_dict("records")
    ]
    found = assessed(places[["east_m", "north_m", "height_m"]].to_numpy(), *systems)
    each = places[sectors.sector].to_numpy()
    assert [own.exposure_ratio for own in found] == pytest.approx(places.line_sheet_ratio.tolist(), rel=0.002)
    np.testing.assert_allclose(
        [[part.exposure_ratio for part in own.antennas] for own in found], each, rtol=0.002
    )
    shares = each.reshape(9, 3, 3).sum(axis=2) / each.sum(axis=1, keepdims=True)
    np.testing.assert_allclose([[part.share for part in own.operators] for own in found], shares, atol=0.002)


@pytest.mark.parametrize("seed", range(3))
def test_the_field_moves_with_the_site_and_grows_with_its_power(seed):
    random = np.random.default_rng(seed)
    spans = {"east_m": (-5, 5), "north_m": (-5, 5), "centre_height_m": (1, 6), "azimuth_deg": (0, 360)}
    systems = [
        kind | {key: random.uniform(*span) for key, span in (spans | {tilt: (0, 8)}).items()}
        for kind, tilt in (
            (PLACED, "mechanical_tilt_deg"),
            (PLACED, "electrical_tilt_deg"),
            (DISH, "tilt_deg"),
        )
    ]
    points, standard = random.uniform(-12, 12, (200, 3)), ["icnirp1998", "icnirp2020", "turkey2014"][seed]
    turn_deg, shift = random.uniform(0, 360), complex(*random.uniform(-1e5, 1e5, 2))

    def moved(east_m, north_m):
        there = (east_m + 1j * north_m) * np.exp(-1j * np.radians(turn_deg)) + shift
        return {"east_m": there.real, "north_m": there.imag}

    elsewhere = [
        s | moved(s["east_m"], s["north_m"]) | {"azimuth_deg": s["azimuth_deg"] + turn_deg} for s in systems
    ]
    there = np.column_stack([*moved(*points.T[:2]).values(), points[:, 2]])
    found = ratios(points, *systems, standard=standard)
    np.testing.assert_allclose(ratios(there, *elsewhere, standard=standard), found, rtol=1e-6)
    for less in (systems[1:], [systems[0] | {"power_w": 100}, *systems[1:]]):
        lower = ratios(points, *less, standard=standard)
        assert np.all(lower <= found * (1 + 1e-12)) and np.any(lower < 0.9 * found)


@pytest.mark.parametrize("key", sorted(PLACED.keys() - {"freq_mhz", "power_w", "gain_dbi"}))
def test_an_unstated_value_is_named_and_never_lowers_the_field(key):
    system = PLACED | {"azimuth_deg": 70, "electrical_tilt_deg": 5, "mechanical_tilt_deg": 4}
    points = np.random.default_rng(1).normal([0, 0, 2], [6, 6, 1.5], (300, 3))
    less = {name: value for name, value in system.items() if name != key}
    assert np.min(ratios(points, less) / ratios(points, system)) > 0.9
    assert [f"no {key}" in said for said in roof(less).field.antennas[0].assumptions] == [True]


def test_a_narrow_beam_has_side_lobes():
    """A simulated panel of two columns, 39° wide, is only 14.3 dB down at 75°."""
    ahead, aside = ratios([[0, 100, 3], [96.6, 25.9, 3]], PLACED | {"h_beamwidth_deg": 39})
    assert 10 < 10 * math.log10(ahead / aside) < 14.3


def test_a_slant_panel_radiates_along_its_axis():
    """Straight above a simulated one, nec2c gives −4.5 dBi. Upright dipoles have a null there."""
    points = [[0, -0.1, 103], [0, -0.1, -97], [0.1, 0, 1.5]]
    slant, upright = (ratios(points, PLACED | more) for more in ({}, {"polarisation": "vertical"}))
    gain_dbi = 10 * np.log10(slant[:2] * 1805 / 200 * 4 * math.pi * 100**2 / 160)
    assert gain_dbi == pytest.approx([-4.5, -4.5], abs=0.6) and np.all(upright < 0.75 * slant)
    assert ratios(points, PLACED, summed=False) == pytest.approx(slant, rel=0.08)


def test_the_sites_tilt_does_not_lift_a_beam_that_is_stated_to_be_lower():
    system, on_beam = PLACED | {"electrical_tilt_deg": 10}, [[0, 14, 0.5]]
    assert ratios(on_beam, system | {"mechanical_tilt_deg": None}, tilt_deg=2) >= ratios(on_beam, system)


def test_swapped_beamwidths_are_queried():
    (said,) = roof(PLACED | {"h_beamwidth_deg": 7, "v_beamwidth_deg": 65}).field.antennas[0].assumptions
    assert "swapped" in said


def test_the_box_holds_the_zone_under_a_leaning_antenna():
    omni = {"freq_mhz": 450, "power_w": 20, "gain_dbi": 5, "h_beamwidth_deg": 360, "v_beamwidth_deg": 30}
    own = roof(PLACED | omni | {"mechanical_tilt_deg": 9})
    points = np.stack(np.meshgrid(0, np.arange(-100, 101) / 50, np.arange(50, 150) / 50), axis=-1)
    lowest_m = points[own.field.ratios(points, [own.judge])[0] > 1][:, 2].min()
    assert 0 <= exclusion_zone(own.site).bottom_m - (2.35 - lowest_m) < 0.05


def test_a_pattern_turns_clockwise_and_another_bands_lowers_nothing():
    across = np.where(np.arange(360) <= 120, 0.0, 20)
    upright = np.minimum(np.minimum(np.arange(360), 360 - np.arange(360)) * 2.0, 30)
    points, system = [[50, 0, 3], [-50, 0, 3]], PLACED | {"pattern": "p"}
    east, west = ratios(points, system, patterns={"p": Pattern("p", tuple(across), tuple(upright))})
    assert east / west == pytest.approx(100)
    other = ratios(points, system, patterns={"p": Pattern("p", tuple(across), tuple(upright), freq_mhz=900)})
    assert other == pytest.approx([east, ratios(points, PLACED)[1]])


def test_three_sectors():
    """One alone reaches √(PG/4πS) = 8.9 m. The lobes of those at 120° and 240° reach 6.0 m behind the first."""
    site = {"tilt_deg": 4, "height_m": 3}
    turned = [PANEL | {"azimuth_deg": azimuth} for azimuth in (0, 120, 240)]
    zone = exclusion_zone(Site(systems=turned, **site))
    assert zone.back_m == pytest.approx(6.2, abs=0.3) and zone.front_m == pytest.approx(9.05, abs=0.2)
    for sector in study_roof(roof(*turned, **site), None, (), ()).sectors:
        assert sector.reach["public"].any_height_m == pytest.approx(9.05, abs=0.2)
        assert 3 < sector.reach["occupational"].any_height_m < 8.9 / math.sqrt(5)
    for panel in (PANEL, PANEL | {"side_db": 6, "back_db": 25}):
        anywhere = exclusion_zone(Site(systems=[panel] * 3, **site))
        assert anywhere.back_m == anywhere.side_m == anywhere.front_m > 15
        assert any("may point anywhere" in warning for warning in anywhere.warnings)


def test_the_box_and_the_plan_hold_what_a_search_of_every_point_finds():
    own = roof(
        PLACED | {"power_w": 40, "mechanical_tilt_deg": 8, "centre_height_m": 2.5},
        PLACED
        | {"power_w": 30, "east_m": 2, "azimuth_deg": 200, "h_beamwidth_deg": 33, "centre_height_m": 1.2},
    )
    axes = np.arange(-40, 41) / 10, np.arange(-52, 53) / 10, np.arange(-6, 43, 3) / 10
    points = np.stack(np.meshgrid(*axes), axis=-1)
    over = own.field.ratios(points, [own.judge])[0] > 1
    low, high = points[over].min(axis=0), points[over].max(axis=0)
    zone = exclusion_zone(own.site)
    box = np.array([zone.front_m, zone.back_m, zone.side_m, zone.top_m, zone.bottom_m])
    room = box - [high[1], -low[1], max(high[0], -low[0]), high[2] - 3.15, 0.55 - low[2]]
    assert np.all(room >= 0) and np.all(room < [0.15] * 3 + [0.35] * 2) and zone.clears_people is False
    on_body = over[..., 2:9].any(axis=-1)
    drawn = plan._body_ratios(own, points[:, :, 2], 0.4)[0] > 1
    assert drawn[on_body].all() and drawn.sum() < 1.01 * on_body.sum()


def test_the_plan_of_a_low_omni_is_a_disc():
    """100 W at 0 dBi, doubled in field by a metal roof, fall to 10 W/m² at √(400/40π) m."""
    omni = {"freq_mhz": 2600, "power_w": 100, "gain_dbi": 0, "antenna_length_m": 0.05, "centre_height_m": 1.5}
    found = plan.roof_plan(
        study_roof(roof(omni, roof_m=[[0, -5], [5, -5], [5, 5], [0, 5]], grid_m=0.05), None, (), ())
    )
    public, workers = found.zones["public"], found.zones["occupational"]
    assert (public.area_m2, public.roof_area_m2, workers.area_m2) == pytest.approx((10, 5, 2), rel=0.04)
    ((ring,),), ((upright,),) = public.polygons, found.sections[0].zones["public"]
    np.testing.assert_allclose(np.hypot(*ring.T), 1.784, atol=0.01)
    assert upright.max(axis=0) == pytest.approx([1.784, 3.284], abs=0.04)


def test_a_dish():
    placed = DISH | {"azimuth_deg": 90, "centre_height_m": 5}
    points = [[0.1, 0, 5], [10, 0, 5], [30, 0, 5], [41.1, 0, 5], [10, 1.21, 5], [400, 0, 5]]
    assert 10 * ratios(points, placed) == pytest.approx([35.4, 23.0, 13.1, 9.85, 0.23, 0.1038], rel=0.005)
    assert exclusion_zone(Site(systems=[DISH])).front_m == pytest.approx(39.3, abs=0.05)
    assert 10 * ratios([[0, 0, 15]], placed | {"tilt_deg": None}) == pytest.approx([23.0], rel=0.005)


@pytest.mark.parametrize(
    ("changes", "standard", "times", "rule"),
    [
        ({}, "icnirp1998", 2 / 10, "sum"),
        ({"duty": 0.1}, "icnirp2020", 2 * 0.5 / 40, "local"),
        ({"duty": 1e-4}, "icnirp1998", 2 / 10_000, "peak"),
        ({}, "turkey2014", 376.73 / 15**2, "device"),
        ({"operator": ""}, "turkey2014", 2 * 376.73 / 15**2, "device"),
        ({"freq_mhz": 1, "duty": 0.01}, "icnirp2020", 4 * 376.73 / 83**2, "stimulation"),
    ],
)
def test_every_rule_holds_at_a_place(changes, standard, times, rule):
    """Each system gives 1 W/m² there while it is on air."""
    system = {
        "freq_mhz": 3500,
        "power_w": 400 * math.pi,
        "gain_dbi": 0,
        "antenna_length_m": 0.01,
        "east_m": 0,
    }
    (place,) = assessed(
        [(10, 0, 1)], *(system | {"operator": name} | changes for name in "AB"), standard=standard
    )
    assert (place.exposure_ratio, place.rule) == (pytest.approx(times, rel=1e-3), rule)


def test_a_users_limit_for_one_installation_adds_an_operators_bands():
    total, each = (own_limits("own", [Row(100, 6000, s=(level, 0))]) for level in (10, 1))
    system = {"power_w": 400 * math.pi, "gain_dbi": 0, "antenna_length_m": 0.01}
    systems = [
        system | {"operator": name, "freq_mhz": mhz} for name, mhz in (("A", 800), ("A", 2600), ("B", 800))
    ]
    (place,) = assessed([(10, 0, 1)], *systems, limits=replace(total, per_source=each), limit_table="own.csv")
    assert (place.exposure_ratio, [part.share for part in place.operators]) == (pytest.approx(2), [1, 0])


def test_what_would_clear_a_place_does():
    systems, point = [PLACED | {"name": "main"}, PLACED | {"power_w": 20, "east_m": 3}], (0, 5, 2.8)
    clearing = assessed([point], *systems)[0].clearing

    def after(*changes):
        return ratios([point], *(system | change for system, change in zip(systems, changes, strict=True)))[0]

    assert after(*({"power_w": own["power_w"] * clearing.power_factor} for own in systems)) == pytest.approx(
        1
    )
    assert clearing.antenna == "main" and 0.999 < after({"power_w": clearing.antenna_power_w}, {}) <= 1
    assert after(*[{"centre_height_m": 3 + clearing.raise_m}] * 2) < 1
    assert after(*[{"centre_height_m": 2.85 + clearing.raise_m}] * 2) > 1
    assert assessed([point], PLACED, PLACED | {"east_m": 0.1})[0].clearing.antenna_power_factor is None


def test_a_place_is_compliant_only_beyond_doubt():
    points = [(0, 12, 3), (0, 30, 3), (0, 3, None)]
    near, far, standing = assessed(points, PLACED)
    assert (near.verdict, far.verdict, standing.height_m) == ("inconclusive", "compliant", 1.8)
    assert assessed(points, PLACED, ground_reflection=False)[0].verdict == "compliant"
    reflected = assessed(points, PLACED, ground_reflection=True)[0]
    assert (reflected.verdict, reflected.exposure_ratio) == (
        "exceeds",
        pytest.approx(2.56 * near.exposure_ratio),
    )
    assert "0.3 m" in assessed([(0, -0.2, 3)], PLACED | {"power_w": 0.01})[0].doubt
    assert near.ratios["occupational"] == pytest.approx(near.exposure_ratio / 5)


@pytest.mark.parametrize(
    ("system", "site", "message"),
    [
        (PLACED | {"centre_height_m": 0.4}, {}, "reaches under the roof"),
        (PLACED | {"tilt_deg": 6}, {}, "the two tilts add to 0°"),
        (PLACED | {"electrical_tilt_deg": 20, "mechanical_tilt_deg": 80}, {}, "past the vertical"),
        (DISH | {"gain_dbi": 50}, {}, "at most 45.1 dBi"),
        (PLACED, {"roof_m": [[0, 0], [9, 9], [9, 0], [0, 5]]}, "crosses itself"),
        (PLACED, {"roof_m": [[0, 0], [9, 9]]}, "no area"),
        (PLACED | {"east_m": 5e5}, {"roof_m": [[0, 0], [9, 9], [9, 0]]}, "one origin"),
        (PLACED, {"grid_m": 0.001}, "the most is 4,000,000"),
        (PLACED, {"grid_m": 5}, "may miss a zone"),
        (PLACED, {"lat": 10}, "both lat and lon"),
    ],
)
def test_an_impossible_site_is_refused(system, site, message):
    with pytest.raises(ValueError, match=message):
        plan.roof_plan(study_roof(roof(system, **site), None, (), ()))

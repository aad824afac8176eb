"""What every model in the registry must do. A new model fails here until it has outside values."""

import csv
import math
from dataclasses import replace

import numpy as np
import pytest

from fieldfit.errors import InputError
from fieldfit.propagation import MODELS, Link, ModelOptions, Profile, one_path_loss, path_loss_db
from fieldfit.propagation.profile import METHODS

every_model = pytest.mark.parametrize("name", MODELS)

AREAS = {"urban_small_medium": "", "urban_large": "-large-city", "suburban": "-suburban", "open": "-open"}
CITIES = {"medium": "medium-city", "metropolitan": "large-city", "large": "large-city"}
USUAL = {"freq_mhz": (800, 3500), "distance_km": (0.1, 20), "tx_height_m": (10, 100), "rx_height_m": (1, 10)}


def rows(path):
    def parsed(text):
        try:
            return float(text)
        except ValueError:
            return text

    with path.open(newline="") as file:
        return [{key: parsed(text) for key, text in row.items()} for row in csv.DictReader(file)]


def case(name, row, **options):
    """(model, arguments, result to look at, expected value, tolerance)"""
    path = {
        "freq_mhz": row["freq_mhz"],
        "distance_km": row.get("dist_km") or (row.get("dist_m") or row["dist_2d_m"]) / 1000,
        "tx_height_m": row.get("h_tx_m", 30),
        "rx_height_m": row.get("h_rx_m", 1.5),
    }
    return name, path | {"options": ModelOptions(**options)}, row["loss_db"], row["tol_db"]


def closed_form_cases(vectors):
    for row in rows(vectors / "okumura_hata.csv"):
        yield case("hata" + AREAS[row["environment"]], row)
    for row in rows(vectors / "cost231_hata.csv"):
        yield case("cost231-hata-large-city" if row["cm_db"] else "cost231-hata", row)
    for row in rows(vectors / "ns3_published_hata.csv"):
        if row["usable"] == "yes":
            yield case(
                "hata" + AREAS[row["environment"]] if row["model"] == "okumura_hata" else "cost231-hata", row
            )
    for row in rows(vectors / "cost_wi_los.csv"):
        yield case("cost231-wi-los", row)
        yield case("cost231-wi", row, line_of_sight=True)
    for row in rows(vectors / "cost_wi_nlos.csv"):
        street = {key: row[key] for key in ("street_width_m", "street_angle_deg")}
        street |= {"roof_height_m": row["h_roof_m"], "building_spacing_m": row["building_sep_m"]}
        yield case("cost231-wi", row, environment=CITIES[row["city"]], **street)
    for row in rows(vectors / "sui.csv"):
        yield case("sui", row, sui_terrain=row["terrain"])
    for row in rows(vectors / "ecc33.csv"):
        yield case("ecc33", row, environment=CITIES[row["city"]])
    for row in rows(vectors / "spm_as_hata.csv"):
        yield case("spm", row, spm_k={f"k{n}": row[f"k{n}"] for n in range(1, 8)})
        yield case("spm", row)
    for row in rows(vectors / "tr38901.csv"):
        rural = {f"rma_{key}": row[key] for key in ("building_height_m", "street_width_m") if row[key]}
        yield case(row["scenario"].lower(), row, line_of_sight=bool(row["los"]), **rural)
    # By hand: 32.448 + 20 lg 1000, and that at 100 m plus 35 dB a decade.
    yield case("free-space", {"freq_mhz": 1000, "dist_km": 1, "loss_db": 92.448, "tol_db": 0.001})
    yield case("log-distance", {"freq_mhz": 1000, "dist_km": 10, "loss_db": 142.448, "tol_db": 0.001})


def profile_cases(vectors):
    def over(name, row, diffraction_db, radius_km=None):
        points = np.loadtxt(vectors / "profiles" / f"{row['profile']}.csv", delimiter=",", skiprows=1)
        path = {
            "freq_mhz": row["freq_mhz"],
            "tx_height_m": row["h_tx_agl_m"],
            "rx_height_m": row["h_rx_agl_m"],
        }
        path |= {"profile": Profile.of(*points.T), "earth_radius_km": radius_km or row["ae_km"]}
        free_space_db = 32.4478 + 20 * math.log10(row["freq_mhz"] * points[-1, 0])
        return name, path, free_space_db + diffraction_db, row["tol_db"]

    def j(nu):
        return 6.9 + 20 * math.log10(math.hypot(nu - 0.1, 1) + nu - 0.1)

    for row in rows(vectors / "bullington_p1812.csv"):
        yield over("bullington-itu", row, row["bullington_db"])
        yield over("bullington-itu", row, row["bullington_at_ae_19113km_db"], 19113)
    for row in rows(vectors / "bullington_synthetic.csv"):
        yield over("bullington-itu", row, row["bullington_db"])
        yield over("bullington", row, j(row["nu_pycraf"]))
    for row in rows(vectors / "deygout_pycraf.csv"):
        yield over("deygout", row, row["plain_sum_db"])
        yield over("deygout-itu", row, row["deygout_itu_db"])
        if row["profile"] in ("synthetic_one_edge", "synthetic_grazing"):
            yield over("epstein-peterson", row, j(row["nu_main"]))
            yield over("epstein-peterson-itu", row, j(row["nu_main"]))


@pytest.fixture(scope="module")
def cases(shared):
    return [*closed_form_cases(shared / "vectors"), *profile_cases(shared / "vectors")]


@every_model
def test_equals_outside_values(name, cases):
    own = [found for found in cases if found[0] == name]
    assert own, f"{name} has no outside value"
    for _, path, expected_db, tolerance_db in own:
        assert one_path_loss(name, **path).loss_db == pytest.approx(expected_db, abs=tolerance_db), path


def ranges(name):
    return USUAL | dict(MODELS[name].valid)


def link(name, **values):
    """A path in the middle of the model's range, with 12 dB of diffraction for those that need some."""
    middle = {key: math.sqrt(low * high) for key, (low, high) in ranges(name).items()}
    return replace(Link.of(**middle | values), diffraction_db=dict.fromkeys(METHODS, np.array(12.0)))


# Steps that belong to the published formulas: Hata's large-city a(hm), and SPM's default K1.
PUBLISHED_STEPS_MHZ = {"hata-large-city": 200, "spm": 1500}


@every_model
@pytest.mark.parametrize("quantity", USUAL)
@pytest.mark.parametrize("in_sight", [False, True])
def test_is_continuous_through_its_range_and_beyond(name, quantity, in_sight):
    low, high = ranges(name)[quantity]
    values = np.geomspace(low / 2, high * 1.4, 20_000)
    loss_db = MODELS[name].loss_db(link(name, **{quantity: values}), ModelOptions(line_of_sight=in_sight))
    steps = values[1:][~(np.abs(np.diff(loss_db)) < 0.05)]
    published = [PUBLISHED_STEPS_MHZ[name]] if quantity == "freq_mhz" and name in PUBLISHED_STEPS_MHZ else []
    assert steps.tolist() == pytest.approx(published, rel=0.001)


@every_model
def test_loss_rises_with_distance_and_a_taller_mast_never_hurts(name):
    model, (near, far), (low, high) = MODELS[name], ranges(name)["distance_km"], ranges(name)["tx_height_m"]
    assert (np.diff(model.loss_db(link(name, distance_km=np.geomspace(near, far, 200)))) > 0).all()
    taller = link(name, distance_km=far, tx_height_m=np.geomspace(low, high, 200))
    assert (np.diff(model.loss_db(taller)) < 0.001).all()


@every_model
def test_out_of_range_is_extended_and_flagged(name):
    model = MODELS[name]
    assert not model.outside(link(name)).any()
    assert model.range_warnings(link(name)) == []
    for quantity, (low, high) in model.valid.items():
        paths = link(name, **{quantity: [low / 2, low, high, 2 * high]})
        assert model.outside(paths).tolist() == [True, False, False, True]
        assert [warning.split()[0] for warning in model.range_warnings(paths)] == [quantity]
        loss_db = model.loss_db(paths)
        assert np.isfinite(loss_db).all()
        if quantity in ("freq_mhz", "distance_km"):
            assert loss_db[0] < loss_db[1] < loss_db[2] < loss_db[3]


@every_model
@pytest.mark.parametrize("bad", [0, -1, math.nan, math.inf])
def test_impossible_values_are_refused_by_name(name, bad):
    for quantity in USUAL:
        with pytest.raises(InputError, match=quantity):
            path_loss_db(name, **{"freq_mhz": 900, "distance_km": 1} | {quantity: bad})


@every_model
def test_arrays_broadcast_and_equal_single_values(name):
    freq, distance = np.array([[900.0], [1800.0]]), np.array([0.5, 2.0, 7.0])
    together = MODELS[name].loss_db(replace(link(name), freq_mhz=freq, distance_km=distance))
    singly = [
        [float(MODELS[name].loss_db(link(name, freq_mhz=f, distance_km=d))) for d in distance]
        for f in freq[:, 0]
    ]
    np.testing.assert_allclose(together, singly)


OTHER_OPTIONS = {
    "environment": "large-city",
    "large_city_mobile_correction": True,
    "line_of_sight": True,
    "sui_terrain": "A",
    "spm_k": {"k1": 0},
    "clutter_loss_db": {3: 5},
    "street_width_m": 9,
}


@every_model
def test_heeds_exactly_the_options_that_it_lists(name):
    model, path = replace(MODELS[name], fixed={}), replace(link(name), clutter=np.array(3.0))
    changed = {key: OTHER_OPTIONS.get(key) or 0.8 * value for key, value in ModelOptions()}
    heeded = {
        key
        for key in changed
        if model.loss_db(path, ModelOptions(**{key: changed[key]})) != model.loss_db(path)
    }
    assert heeded == set(model.reads)


@pytest.mark.parametrize("name", METHODS)
def test_terrain_models_refuse_to_assume_flat_ground(name):
    with pytest.raises(InputError, match="needs a terrain profile"):
        path_loss_db(name, freq_mhz=900, distance_km=2)

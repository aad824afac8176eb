"""The job of examples/optimise, against the synthetic network that it was drawn from."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import rasterio

import fieldfit
from fieldfit.coverage.optimisation.dominance import no_dominant_server
from fieldfit.coverage.optimisation.ground import carrier_grounds
from fieldfit.coverage.optimisation.pci import pci_findings
from pages import follow_page
from synthetic import cost231
from synthetic_networks import degrees, example


@pytest.fixture(scope="module")
def network():
    return example()[0]


@pytest.fixture(scope="module")
def project(tmp_path_factory, root):
    folder = tmp_path_factory.mktemp("checkout") / "examples/optimise"
    shutil.copytree(root / "examples/optimise", folder, ignore=shutil.ignore_patterns("processed", "reports"))
    fieldfit.run(folder)
    return folder


@pytest.fixture(scope="module")
def model(project):
    return fieldfit.load_model(project / "reports/model.json")


@pytest.fixture(scope="module")
def ground(project, model):
    return carrier_grounds(model, pd.read_parquet(project / "processed/predictions.parquet"))[0]


def test_the_example_is_what_its_generator_makes(root):
    for name, table in example()[1].items():
        pd.testing.assert_frame_equal(
            pd.read_csv(root / "examples/optimise" / name), table, check_dtype=False, atol=0.11, rtol=0
        )


def test_a_tuned_drive_keeps_its_statistics_and_has_its_faults_found(project, network, check_page):
    summary = json.loads((project / "reports/summary.json").read_text(encoding="utf-8"))
    level, drive = summary["survey"]["levels"][0], pd.read_csv(project / "raw/drive.csv")
    assert (level["layer"], level["band"], level["measure"]) == ("LTE", "1800 MHz", "RSRP")
    assert level["shares"][2]["share"] == pytest.approx(np.mean(drive.rsrp >= -100), abs=0.02)
    found = {own["kind"]: own for own in summary["optimisation"]["findings"]}
    assert {kind: set(own["cells"]) for kind, own in found.items()} == network.faulty
    assert {own["kind"] for own in summary["findings"]} == set(found)
    at = 74_600 * (found["overshoot"]["lon"] - 11) + 111_200j * (found["overshoot"]["lat"] - 48)
    true_dbm = pd.Series(network.levels(np.array([at]))[0], network.cells.cell_id)
    assert true_dbm[found["overshoot"]["cell_id"]] > true_dbm.max() - 4
    text = check_page(project / "reports/survey.html")
    assert "Overshooting cell" in text and "never checked against a real change" in text


def test_the_proposed_tilts_raise_the_true_sinr_and_the_model_says_so(project, network, model):
    file, at = project / "reports/tilt-proposals.csv", network.anywhere(1500)
    tilts = network.truth.cell_id.map(pd.read_csv(file, index_col="cell_id").tilt_deg)
    before, after = (
        network.levels(at),
        network.levels(at, network.truth.assign(tilt_deg=tilts.fillna(network.truth.tilt_deg))),
    )
    true_db = network.sinr_db(after) - network.sinr_db(before)
    assert true_db.mean() > 0.05
    changed = fieldfit.load_model(project / "reports/model.json", cells=file)
    gains = true_db > 0.5
    places = pd.DataFrame(
        degrees(at[gains]) | {"cell_id": network.cells.cell_id.to_numpy()[after[gains].argmax(axis=1)]}
    )
    modelled_db = changed.predict(places).predicted_sinr_db - model.predict(places).predicted_sinr_db
    assert changed.doubts == () and 0.3 < modelled_db.mean() / true_db[gains].mean() < 2


def test_sinr_is_predicted_between_the_streets(network, model):
    at = network.anywhere(400)
    levels, names = network.levels(at), network.cells.cell_id.to_numpy()
    places, true_db = pd.DataFrame(degrees(at)), network.sinr_db(levels)
    error_db = model.predict(places.assign(cell_id=names[levels.argmax(axis=1)])).predicted_sinr_db - true_db
    assert abs(error_db.mean()) < 1 and error_db.std() < 0.9 * true_db.std()
    assert (
        model.predict(
            places[:40].assign(cell_id=names[levels[:40].argmin(axis=1)])
        ).predicted_sinr_db.median()
        < -15
    )


@pytest.mark.parametrize("kind", ["pci-collision", "pci-confusion"])
def test_a_reused_pci_is_found(kind, ground):
    network = example()[0]
    network.plant(kind)
    pci = ground.cells.cell_id.map(network.cells.set_index("cell_id").pci)
    found = pci_findings(replace(ground, cells=ground.cells.assign(pci=pci)))
    assert [set(own.cells) for own in found if own.kind == kind] == [network.faulty[kind]]


def test_a_stretch_of_equal_cells_has_no_dominant_server(ground):
    middle = ground.places.iloc[len(ground.places) // 4]
    rows = np.hypot(ground.places.x_m - middle.x_m, ground.places.y_m - middle.y_m).to_numpy() < 120
    level_dbm, measured = ground.levels.level_dbm.copy(), ground.is_measured | rows[:, None]
    for spread_db, expected in ((1.0, 1), (3.5, 0)):
        level_dbm[rows] = (-90 - spread_db * np.isfinite(level_dbm[rows]).cumsum(axis=1)) + 0 * level_dbm[
            rows
        ]
        crowded = replace(ground, levels=replace(ground.levels, level_dbm=level_dbm), is_measured=measured)
        found = list(no_dominant_server(crowded))
        assert [(own.lat, own.lon) for own in found] == [
            pytest.approx((middle.lat, middle.lon), abs=1e-3)
        ] * expected


def test_the_manual_s_job(project, network, cli, monkeypatch, check_page):
    monkeypatch.chdir(project.parents[1])
    _, _, compared, placed, linked = follow_page(cli, "optimise")
    with rasterio.open("tilted/sinr.tif") as raster:
        assert 0 < raster.read(1, masked=True).mean() < 15
    assert "Cells: 1 changed" in compared.out and f"{min(network.faulty['overshoot'])}: -" in compared.out
    result = json.loads((project / "reports/place/place.json").read_text(encoding="utf-8"))
    # The town reaches one site's spacing beyond the network's eastern edge.
    first, second = result["together"][:2]
    assert first["lon"] > network.cells.lon.max() and first["low"] < first["gain"] < first["high"]
    assert second["gain"] < result["sites"][1]["gain"] and first["name"] in placed.out
    new = fieldfit.load_model(project / "reports/model.json", cells=project / "reports/place/new-cells.csv")
    assert new.doubts == () and new.cells.reference_dbm.tolist() == [30] * (27 + 9)
    assert "Built together" in check_page(project / "reports/place/index.html")
    assert "smooth Earth" in check_page(project / "reports/link.html") and "Margin" in linked.out


def test_place_weighs_points_and_names_a_bad_row(project, model, tmp_path):
    """Two villages far outside the network. The smaller has more points, and the larger more people."""
    points, sites = tmp_path / "points.csv", tmp_path / "sites.csv"
    points.write_text("lat,lon,population\n48.2,11,10\n48.2,11.001,10\n48.3,11,500\n")
    sites.write_text("name,lat,lon,height_m\nsmall,48.2005,11,\nlarge,48.3005,11,20\nS1,48.4,11,\n")
    result = fieldfit.place_sites(model, points=points, candidates=sites, count=2)
    assert [(own.name, own.gain) for own in result.sites] == [
        (name, pytest.approx(people, rel=0.12)) for name, people in (("large", 500), ("small", 20), ("S1", 0))
    ]
    assert (result.unit, result.total, result.sites[0].height_m) == ("population", 520, 20)
    points.write_text("lat,lon,population\n48.2,11,10\n48.3,11,-5\n")
    with pytest.raises(fieldfit.InputError, match="line 3: population must be a number from 0"):
        fieldfit.place_sites(model, points=points, candidates=sites)


@pytest.mark.parametrize("heights", [(30, 1.5), (10, 10), (2, 45)])
def test_a_link_has_one_loss_both_ways(heights, model, network):
    one, other = (48.001, 11.001, heights[0]), (48.005, 11.008, heights[1])
    there, back = (fieldfit.link(model, *ends, max_loss_db=140) for ends in ((one, other), (other, one)))
    assert there.path_loss_db == back.path_loss_db > there.free_space_db and there.sigma_db == back.sigma_db
    assert there.margin_90_db == pytest.approx(140 - there.path_loss_db - 1.2816 * there.sigma_db, abs=0.01)
    if heights == (30, 1.5):
        true_db = cost231(1000 * there.distance_km) + network.slope_db * np.log10(there.distance_km / 0.5)
        assert there.path_loss_db == pytest.approx(true_db, abs=4)


@pytest.mark.parametrize(
    ("end", "cause"),
    [
        ("48.1,11", "LAT,LON,HEIGHT"),
        ("98,11,5", "latitude"),
        ("48,11,5", "0.000 km apart"),
        ("11,48,5", "latitude first"),
    ],
)
def test_a_bad_end_is_refused(end, cause, project, cli):
    outcome = cli("link", project, "--from", "48,11,30", "--to", end)
    assert outcome.status == 2 and cause in outcome.err

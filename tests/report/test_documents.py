"""What is handed over, opened as its readers would: in a browser, as a PDF, in LibreOffice and by GDAL."""

import os
import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pyogrio
import pypdf
import pytest
import shapely
from PIL import Image
from pyproj import Geod

import fieldfit
from fieldfit.cli.app import main
from pages import ROOT

CASE = Path(__file__).with_name("thesis-headline")
SETTINGS = (
    'title = "Two routes"\nclient = "<b>Öl & Söhne</b>"\nauthor = "Radio planning"\nlogo = "logo.png"\n'
)
READINGS = pd.read_csv(CASE / "raw/drive.csv")
pytestmark = pytest.mark.drawn


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    """A synthetic project of one mast and two routes, with the output of each command that writes several files."""
    project = shutil.copytree(CASE, tmp_path_factory.mktemp("documents") / "José #1")
    (project / "fieldfit.toml").write_text(SETTINGS, encoding="utf-8")
    Image.new("RGB", (1200, 400), "navy").save(project / "logo.png")
    for name, gain_db in (("earlier.csv", 0), ("later.csv", 5)):
        READINGS[["lat", "lon"]].assign(level_dbm=READINGS["field_dbuv_m"] - 140 + gain_db).to_csv(
            project / name, index=False
        )
    folder = project / "reports"
    for command in (
        ("run", project),
        ("coverage", project, "--radius-km", 1, "--resolution-m", 100),
        ("compare-drives", project / "earlier.csv", project / "later.csv", "-o", folder / "drives"),
    ):
        with pytest.raises(SystemExit) as stop:
            main(list(map(str, command)))
        assert not stop.value.code
    return folder


@pytest.fixture(scope="module")
def by_hand(reports):
    """The points, with their error under COST-231 Hata from its textbook formula."""
    points = pd.read_parquet(reports.parent / "processed/points.parquet")
    lg_f, lg_h, lg_km = np.log10(1809.6), np.log10(17.6), np.log10(points["distance_m"] / 1000)
    mobile_db = (1.1 * lg_f - 0.7) * 1.5 - (1.56 * lg_f - 0.8)
    hata_db = 46.3 + 33.9 * lg_f - 13.82 * lg_h - mobile_db + (44.9 - 6.55 * lg_h) * lg_km
    return points.assign(error_db=points["path_loss_db"] - hata_db)


@pytest.fixture
def page(browser, reports):
    page = browser.new_page(viewport={"width": 390, "height": 800})
    page.goto((reports / "index.html").as_uri())
    yield page
    page.close()


def rows_of(table):
    return [row.split("\t") for row in table.locator("tbody").inner_text().strip().splitlines()]


def numbers(cells):
    return [float(own) for own in re.findall(r"[+-]?[\d.]+", " ".join(cells).replace("−", "-"))]


def test_the_report_opens_with_hata_s_k_and_its_mse(page, reports, by_hand):
    error_db, (name, *figures) = by_hand["error_db"], rows_of(page.locator("table").first)[0]
    untuned, k_db, low_db, high_db, held_out, in_sample = numbers(figures)
    assert name == "COST-231 Hata" and (k_db, round(in_sample)) == (3.4, 62)
    assert [untuned, k_db, in_sample] == pytest.approx(
        [np.mean(error_db**2), error_db.mean(), error_db.var(ddof=0)], abs=0.1
    )
    assert low_db < k_db < high_db and in_sample < held_out < 1.3 * in_sample

    text = page.inner_text("main")
    opening = text[: text.index("Verdicts")]
    assert set(re.findall(r"\bk = (\S+)", text)) == {"+3.4"} and "k = +3.4" in opening
    assert "50 readings" in opening and "masts of 30 to 200 m (all points are outside)" in opening
    assert not re.search(r"Fail|Pass", opening) and not re.search(
        r"fieldfit |--\w", text[: text.index("Appendix")]
    )
    assert page.locator("main > figure, main > .scroll").first.locator("img").count() == 1

    table = pd.read_csv(reports / "comparison.csv")
    assert table["held_out_mse_db2"].tolist() == pytest.approx(table["held_out_rmse_db"] ** 2, rel=1e-3)
    assert f"{table['mse_db2'][table['tuning'] == 'none'].min():.1f}" in opening


def test_each_model_is_scored_on_each_route(page, by_hand):
    shown = {route: numbers(rest) for route, *rest in rows_of(page.locator("#routes ~ .scroll").first)}
    assert shown.keys() == {"linear", "random"}
    for route, own in by_hand.groupby("route", observed=True):
        points, _, untuned, *_ = shown[route]
        assert (points, untuned) == pytest.approx((len(own), np.mean(own["error_db"] ** 2)), abs=0.1)


def test_every_file_is_linked_from_a_page_that_carries_the_letterhead(reports, check_page):
    for folder in (reports, reports / "coverage", reports / "drives"):
        pages = [own for own in folder.glob("*.html") if own.name != "map.html"]
        for own in pages:
            text = check_page(own)
            assert all(
                words in text for words in ("Two routes", "Client: <b>Öl & Söhne</b>", "Radio planning")
            )
            assert 'class="logo" src="data:image/png' in own.read_text(encoding="utf-8")
        linked = {name for own in pages for name in re.findall(r'href="([^"#]+)', own.read_text("utf-8"))}
        files = {own.name for own in folder.glob("*.*") if own.suffix not in (".html", ".pdf")}
        assert files and files - linked == set()


def test_on_a_phone_tables_scroll_under_their_first_column(page):
    frame = page.locator("#comparison ~ .scroll").first
    first, second = (frame.locator("tbody tr").first.locator("td").nth(number) for number in (0, 1))
    before = first.bounding_box(), second.bounding_box()
    frame.evaluate("frame => frame.scrollLeft = 200")
    assert first.bounding_box()["x"] == pytest.approx(before[0]["x"], abs=1) and before[0]["width"] < 200
    assert second.bounding_box()["x"] == pytest.approx(before[1]["x"] - 200, abs=1)
    page.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
    lines_and_words = page.evaluate(
        """[...document.querySelectorAll('td.text')].map(cell => {
            const range = document.createRange();
            range.selectNodeContents(cell);
            return [new Set([...range.getClientRects()].map(box => box.top)).size, cell.innerText.split(' ').length];
        })"""
    )
    assert lines_and_words and all(lines <= max(words / 1.5, 2) for lines, words in lines_and_words)


def test_the_pdf_has_page_numbers_and_is_named_once_it_is_old(reports, cli, browser):
    pages = [own.extract_text() for own in pypdf.PdfReader(fieldfit.write_pdf(reports / "index.html")).pages]
    assert len(pages) > 3 and "+3.4" in pages[0] and "Öl & Söhne" in pages[0]
    assert all(f"Page {number} of {len(pages)}" in text for number, text in enumerate(pages, 1))
    assert "earlier result" not in cli("run", reports.parent).err
    os.utime(reports / "index.pdf", (0, 0))
    assert "index.pdf is of an earlier result" in cli("run", reports.parent).err


def test_a_pdf_that_cannot_be_made_is_refused_with_a_way_out(cli, tmp_path, monkeypatch):
    budget = ("budget", ROOT / "examples/planning/mawjoud-link.toml", "--pdf")
    assert "-o NAME.html" in cli(*budget).err
    monkeypatch.setenv("FIELDFIT_BROWSER", str(tmp_path / "none"))
    refused = cli(*budget, "-o", tmp_path / "budget.html")
    assert (
        refused.status == 2
        and "needs Edge, Chrome or Chromium" in refused.err
        and not any(tmp_path.iterdir())
    )


@pytest.mark.parametrize(("content", "cause"), [(None, "is not there"), (b"text", "no picture")])
def test_a_bad_logo_is_named_before_any_work(cli, tmp_path, content, cause):
    project = shutil.copytree(CASE, tmp_path / "project")
    (project / "fieldfit.toml").write_text(SETTINGS, encoding="utf-8")
    if content:
        (project / "logo.png").write_bytes(content)
    refused = cli("run", project)
    assert refused.status == 2 and "logo.png" in refused.err and cause in refused.err


def test_libreoffice_finds_each_workbook_s_numbers(reports, by_hand, libreoffice, cli, tmp_path):
    assert cli("exposure", "--template", tmp_path / "template.xlsx").status == 0
    books = [*sorted(reports.rglob("*.xlsx")), tmp_path / "template.xlsx"]
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = [libreoffice, profile, "--headless", "--convert-to", "fods", "--outdir", tmp_path, *books]
    subprocess.run(command, check=True, capture_output=True)

    def has(book, value, within):
        cells = ElementTree.parse(tmp_path / f"{book}.fods").iterfind(".//{*}table-cell")
        found = [own for cell in cells for key, own in cell.attrib.items() if key.endswith("}value")]
        return np.abs(np.array(found, float) - value).min() <= within

    error_db = by_hand["error_db"]
    assert [book.stem for book in books] == ["comparison", "survey", "tables", "template"]
    assert has("tables", error_db.mean(), 1e-3) and has("tables", np.mean(error_db**2), 1e-2)
    assert has("survey", len(READINGS), 0) and has("comparison", 5, 1e-3)
    assert 'table:name="Uncertainty"' in (tmp_path / "template.fods").read_text(encoding="utf-8")


def test_gdal_reads_each_map_file_where_it_belongs(reports, by_hand):
    def places(file):
        layers = (pyogrio.raw.read(file, layer=name)[2] for name, _ in pyogrio.list_layers(file))
        return shapely.get_coordinates(shapely.from_wkb(np.concatenate(list(layers))))

    for name in ("points.geojson", "points.kmz"):
        found = places(reports / name)
        misses = np.abs(by_hand[["lon", "lat"]].to_numpy()[:, None] - found).max(axis=2).min(axis=1)
        assert misses.max() < 1e-5
    meta, _, _, fields = pyogrio.raw.read(reports / "points.geojson")
    loss_db = dict(zip(meta["fields"], fields, strict=True))["path_loss_db"]
    assert sorted(loss_db) == pytest.approx(sorted(by_hand["path_loss_db"]), abs=0.01)

    lon, lat = places(reports / "coverage/coverage.kmz").T
    from_mast_m = Geod(ellps="WGS84").inv(lon, lat, np.full_like(lon, 10), np.full_like(lat, 50))[2]
    assert from_mast_m.min() < 1 and from_mast_m.max() == pytest.approx(1414, abs=150)

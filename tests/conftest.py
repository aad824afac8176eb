import gc
import json
import os
import shutil
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pytest
from hypothesis import settings
from PIL import Image
from threadpoolctl import threadpool_limits

from fieldfit.cli.app import main
from fieldfit.coverage import maps
from fieldfit.report import picture
from fieldfit.report.handover import figure_files

settings.register_profile("quick", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("quick")

# The tests fill the cores themselves, and idle BLAS threads would spin on them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
threadpool_limits(1)
# As in the program: the libraries' million objects live to the end, and collecting among them is wasted time.
gc.set_threshold(200_000)

ROOT = Path(__file__).parents[1]


def pytest_configure(config):
    config.addinivalue_line("markers", "drawn: the test looks at figures, though it opens no browser")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """Drawing is half of a run's time. Unless a test looks at them, figures are built but not drawn, and the
    report's coverage map is coarser.
    """
    with pytest.MonkeyPatch.context() as patch:
        if "browser" not in item.fixturenames and not item.get_closest_marker("drawn"):
            for module in (picture, figure_files):
                patch.setattr(module, "for_print", lambda figure: Image.new("RGB", (2, 2)))
            patch.setattr(figure_files, "_write_svg", lambda picture, file: file.write_text("<svg/>"))
            patch.setattr(maps, "_KRIGED_PREVIEW_PIXELS", 24)
            patch.setattr(maps, "_PREVIEW_PIXELS", 40)
        return (yield)


def lacking(what):
    (pytest.fail if os.environ.get("FIELDFIT_NO_SKIPS") else pytest.skip)(what)


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def shared():
    """The third-party samples, campaigns and reference values, which are not part of the project."""
    folder = Path(os.environ.get("FIELDFIT_SHARED", ROOT.parent / "shared"))
    if not (folder / "vectors").is_dir():
        lacking(f"the third-party reference data is not in {folder}")
    return folder


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Run a command in this process: cli("convert", 1, "W", "dBm")."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def browser():
    executable = shutil.which("chromium") or shutil.which("chromium-browser")
    if not executable:
        lacking("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable)


@pytest.fixture(scope="session")
def libreoffice():
    return shutil.which("soffice") or lacking("LibreOffice is not installed")


@pytest.fixture
def check_page(browser):
    """Open a report at phone width: no outside request, console error, overflow or dead link. Returns its text."""

    def check(path):
        page = browser.new_page(viewport={"width": 375, "height": 700})
        requests, errors = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.goto(path.resolve().as_uri())
        page.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
        assert [url for url in requests if not url.startswith("data:")] == [path.resolve().as_uri()]
        assert errors == []
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        for link in map(urlsplit, page.evaluate("[...document.links].map(link => link.href)")):
            target = Path(url2pathname(link.path))
            assert link.scheme != "file" or target.is_file(), link.path
            if target == path.resolve() and link.fragment:
                assert page.evaluate("id => !!document.getElementById(id)", link.fragment), link.fragment
        text = page.inner_text("body")
        page.close()
        return text

    return check

"""The manual's commands and code run, and its links lead somewhere."""

import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest

from fieldfit import run
from fieldfit.project.settings import Settings

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, languages):
    return re.findall(rf"^```({languages})\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    folder = tmp_path_factory.mktemp("checkout")
    for name in ("raw", "examples"):
        shutil.copytree(ROOT / name, folder / name)
    shutil.copy(ROOT / "fieldfit.toml", folder)
    return folder, run(folder)


def test_the_example_s_reports(checkout, check_page):
    folder, result = checkout
    text = check_page(result.report)
    for expected in (
        "Synthetic example",
        "Free space + Epstein-Peterson",
        "COST-231 Hata",
        "COST Walfisch-Ikegami",
    ):
        assert expected in text
    assert result.summary["findings"] == [] and result.warnings == () and result.rows_rejected == 0
    assert {"narda-srm", "aaronia-mcs", "table"} <= {file["format"] for file in result.summary["files"]}
    assert "comply" in check_page(folder / "reports/exposure.html")
    assert result.report.stat().st_size < 3e6


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "sh|python")], ids=lambda page: page.name
)
def test_commands_and_code_run(page, checkout, cli, monkeypatch):
    monkeypatch.chdir(checkout[0])
    for language, code in blocks(page, "sh|python"):
        if language == "python":
            exec(code, {})
            continue
        for line in code.replace("\\\n", " ").splitlines():
            if words := shlex.split(line, comments=True):
                outcome = cli(*words[1:])
                assert words[0] == "fieldfit" and outcome.status == 0, f"{line}\n{outcome.err}"


@pytest.mark.parametrize("name", ["settings.md", "input-settings.md", "terrain.md"])
def test_settings_examples_are_valid(name):
    examples = [
        Settings.model_validate(tomllib.loads(code)) for _, code in blocks(ROOT / "docs" / name, "toml")
    ]
    assert examples and Settings() not in examples


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings], (
                f"{file}#{anchor}"
            )


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []

"""The manual's reference is what the code says."""

import re
from pathlib import Path

import pytest

import fieldfit
import reference
from fieldfit.project.settings import Settings
from pages import text_of


@pytest.mark.parametrize("page", reference.PAGES, ids=lambda page: page.stem)
def test_the_reference_is_up_to_date(page):
    assert reference.up_to_date(text_of(page)) == text_of(page), "run: python tests/reference.py"


def test_it_lists_every_table_that_a_stage_stores_but_the_cached_sums():
    sources = (Path(fieldfit.__file__).parent / "stages").rglob("*.py")
    used = {name for file in sources for name in re.findall(r"schemas\.([A-Z_]+)\b", file.read_text("utf-8"))}
    listed = set(re.findall(r"<!-- columns: (\w+)", text_of("stored-tables")))
    assert {name for name in used if not name.endswith("_SUMS")} == listed


def test_it_describes_every_setting_under_its_table():
    parts = dict(re.findall(r"<!-- settings:? ?(\w*) -->(.*?)<!-- end -->", text_of("settings"), re.S))
    everything = Settings().model_dump(by_alias=True)
    tables = {name: keys for name, keys in everything.items() if isinstance(keys, dict)}
    tables[""] = everything.keys() - tables.keys()
    lacking = [
        f"{name}.{key}"
        for name, keys in tables.items()
        for key in keys
        if not re.search(rf"`{key}[`=]", parts[name])
    ]
    assert lacking == []

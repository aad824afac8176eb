import re
import runpy
from pathlib import Path

import fieldfit

manual = runpy.run_path(str(Path(__file__).with_name("manual.py")))
PAGE = manual["PAGE"].read_text(encoding="utf-8")


def test_the_manual_lists_each_table_s_columns():
    assert manual["up_to_date"](PAGE) == PAGE, "run: python tests/schemas/manual.py"


def test_the_manual_lists_every_schema_that_a_stage_uses():
    sources = (Path(fieldfit.__file__).parent / "stages").rglob("*.py")
    used = {name for file in sources for name in re.findall(r"schemas\.([A-Z_]+)\b", file.read_text("utf-8"))}
    assert used == {block[2] for block in manual["BLOCK"].finditer(PAGE)}

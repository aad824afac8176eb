"""Run this to write the schemas' columns into docs/stored-tables.md."""

import re
from pathlib import Path

import numpy as np

from fieldfit import schemas

PAGE = Path(__file__).parents[2] / "docs" / "stored-tables.md"
BLOCK = re.compile(r"(<!-- columns: (\w+)(?: beyond (\w+))? -->\n).*?(<!-- end -->)", re.DOTALL)
TYPES = {"float64": "number", "datetime64[us]": "time", "bool": "true or false", "text": "text"}


def row(spec):
    kind = "whole number" if spec.whole else TYPES.get(spec.dtype, "whole number")
    if np.isfinite(spec.high):
        kind += f", {spec.low:,.10g} to {spec.high:,.10g}"
    elif np.isfinite(spec.low):
        kind += f", from {spec.low:,.10g}"
    given = "optional" if not spec.required else "always" if spec.filled else "may be empty"
    return f"| `{spec.name}` | {kind} | {given}{', unique' * bool(spec.if_repeated)} | {spec.meaning} |\n"


def up_to_date(page):
    def table(block):
        listed = getattr(schemas, block[3]).columns if block[3] else {}
        rows = (row(spec) for spec in getattr(schemas, block[2]).columns.values() if spec.name not in listed)
        return f"{block[1]}\n| Column | Values | Given | Meaning |\n|---|---|---|---|\n{''.join(rows)}\n{block[4]}"

    return BLOCK.sub(table, page)


if __name__ == "__main__":
    PAGE.write_text(up_to_date(PAGE.read_text(encoding="utf-8")), encoding="utf-8")

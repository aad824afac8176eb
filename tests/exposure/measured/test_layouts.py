"""One survey of known exposure, written in many layouts. All synthetic and seeded.

The truth is worked here from the fields: the mean of E² over repeats and heights, summed over the signals.
"""

import os

import numpy as np
import pandas as pd
import pytest

from fieldfit.exposure import ExposureSettings
from fieldfit.studies.survey import assess_files

# ICNIRP 1998 for the public, as E² at the band's lower edge: f / 200 W/m², and 61 V/m from 2 GHz.
LIMITS = {"LTE800": 791 / 200 * 376.73, "LTE1800": 1805 / 200 * 376.73, "LTE2600": 61**2}
# 1200 subcarriers on each of two ports, where a survey gives the reference signal.
LOAD, FACTOR = {"lte_bandwidth_mhz": 20, "lte_ports": 2}, 2400
RATIOS = [0.003, 0.01, 0.3, 0.6, 0.9, 0.99, 1.01, 1.1, 1.6, 4, 40]
WAYS = {
    "Operator": ["column", "odd heading", "dropped", "file", "folder", "sheet", "wide"],
    "Service": ["column", "column", "file", "sheet", "wide"],
    "Height (m)": ["column", "column", "dropped", "file", "sheet", "wide"],
    "Run": ["column", "odd heading", "dropped", "dropped", "file"],
}


def true_survey(random):
    """A row for each reading. The first of `RATIOS` is P1's true exposure, and so on."""
    operators = [["Vodafone", "Orange", "O2"], ["Kestrel", "Lumo", "Norda"]][random.integers(2)]
    parts = {
        "Point": [f"P{n + 1}" for n in range(len(RATIOS))],
        "Operator": operators[: random.integers(2, 4)],
        "Service": random.choice(list(LIMITS), 2, replace=False),
        "Height (m)": [[1.1, 1.5, 1.7], [1.5]][int(random.random() < 0.25)],
        "Run": range(1, random.integers(2, 4)),
    }
    rows = pd.MultiIndex.from_product(list(parts.values()), names=list(parts)).to_frame(index=False)
    signal = rows.groupby(["Point", "Operator", "Service"]).ngroup()
    power = random.lognormal(0, 1, len(rows))[signal] * random.lognormal(0, 0.4, len(rows))
    ratio = (power / rows["Service"].map(LIMITS)).groupby(rows["Point"]).transform("sum")
    ratio /= len(parts["Height (m)"]) * len(parts["Run"])
    wanted = rows["Point"].map(dict(zip(parts["Point"], RATIOS, strict=True)))
    return rows.assign(field=np.sqrt(power * wanted / ratio))


def write_layout(rows, random, folder):
    """Writes the rows in one layout, and returns what was chosen."""
    ways = {name: str(random.choice(own)) for name, own in WAYS.items()}
    for name in [name for name, way in ways.items() if way == "wide"][1:]:
        ways[name] = "column"
    wide = next((name for name, way in ways.items() if way == "wide"), None)
    extras = [name for name in ("Time", "Remarks", "No.", "RS") if random.random() < 0.4]
    heading = "E (V/m)"
    if "RS" in extras and not wide:
        rows, heading = rows.assign(field=rows["field"] / FACTOR**0.5), "RS (V/m)"
    tables = rows.rename(columns={"field": heading})
    if wide:
        names = rows[wide].map(("E {} m (V/m)" if wide == "Height (m)" else "{} (V/m)").format)
        index = [name for name in ("Point", *WAYS) if name != wide]
        tables = rows.assign(name=names).pivot_table("field", index, "name", sort=False).reset_index()
    if "Time" in extras:
        step_s = random.choice([10, 60, 120])
        tables["Time"] = pd.Timestamp("2026-05-04 08:00") + pd.to_timedelta(tables.index * step_s, "s")
    if "Remarks" in extras:
        tables["Remarks"] = random.choice(["", "windy", "by the door"], len(tables))
    if "No." in extras:
        tables["No."] = tables.index + 1

    def named(way):
        forms = {"Height (m)": "{} m", "Run": "take {}"}
        own = [
            tables[name].map(forms.get(name, "{}").format)
            for name in ways
            if ways[name] == way and name in tables
        ]
        return ["_".join(words) for words in zip(*own, strict=True)] or [""] * len(tables)

    keys = pd.DataFrame({way: named(way) for way in ("folder", "file", "sheet")})
    gone = [name for name, way in ways.items() if way not in ("column", "odd heading", "wide")]
    odd = {name: f"Code {name[0]}x" for name, way in ways.items() if way == "odd heading"}
    tables = tables.drop(columns=gone).rename(columns=odd)
    for (inner, file), own in keys.groupby(["folder", "file"]):
        (folder / inner).mkdir(parents=True, exist_ok=True)
        stem = folder / inner / (file or "survey")
        if "sheet" not in ways.values():
            tables.loc[own.index].to_csv(f"{stem}.csv", index=False)
            continue
        with pd.ExcelWriter(f"{stem}.xlsx") as book:
            for sheet, part in own.groupby("sheet"):
                tables.loc[part.index].to_excel(book, sheet_name=sheet, index=False)
    return ways, extras


@pytest.mark.parametrize("seed", range(int(os.environ.get("FIELDFIT_LAYOUTS", 6))))
def test_the_truth_lies_within_the_bounds_in_any_layout(seed, tmp_path):
    """Three seeds in a row share a survey. FIELDFIT_LAYOUTS=200 tries that many."""
    rows = true_survey(np.random.default_rng(seed // 3))
    layout = write_layout(rows, np.random.default_rng([1, seed]), tmp_path)
    points = assess_files([tmp_path], ExposureSettings(**LOAD)).points
    for number, truth in enumerate(RATIOS, 1):
        own = [point for point in points if f"P{number}" in point.point_id.split()]
        assert own, layout
        for point in own:
            assert point.lower_bound_ratio <= truth * 1.0001, (layout, point.point_id, truth)
            assert point.upper_bound_ratio >= truth / 1.0001, (layout, point.point_id, truth)
            assert point.verdict != ("compliant" if truth > 1 else "exceeds"), (layout, point.point_id)
            assert point.compliant or truth > 0.01, (layout, point.point_id, point.notes)
            assert (point.verdict == "inconclusive") == bool(point.question and point.answer), layout

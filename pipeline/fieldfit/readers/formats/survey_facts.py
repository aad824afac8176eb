"""The columns of a survey that say how a reading becomes the field at full load, or could raise it.

Each is passed on as a label `name=number`, under our name for it and in our unit.
"""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats
from fieldfit.readers.batch import labels
from fieldfit.readers.tables.delimited import Block
from fieldfit.readers.tables.headings import squashed, with_level_unit
from fieldfit.readers.tables.layout import Layout
from fieldfit.readers.tables.table import Table
from fieldfit.readers.tables.vocabulary import SYSTEMS_OF, UNIT_SIZES
from fieldfit.units import find_unit

# The heading that fieldfit's own workbook has. A row that fills it in leaves nothing to guess.
STATED_FACTOR = "Full-load factor (on power)"
_COUNT = "(n|no|nr|number)?(of)?"
_FACTS = {
    "integrated_mhz": r"(integ|meas)[a-z]*(bandwidth|bw)|[ic]bw",
    "bandwidth_mhz": r"(signal|channel|ch|carrier|occupied|lte|nr|system|cell|dl|kanal)?(bandwidth|bw|bandbreite)"
    r"|(signal|channel|carrier)width|obw",
    "resource_blocks": rf"{_COUNT}(p?rbs?|resourceblocks)",
    "gsm_carriers": rf"(gsm)?{_COUNT}(trxs?|transceivers|carriers)",
    "lte_ports": rf"(lte)?{_COUNT}(antenna|tx|c?rs)?ports|mimo",
    "nr_subcarrier_khz": r"(nr)?(scs|subcarrier(spacing)?)",
    "nr_beam_gain_db": r"(nr|traffic)?beam(forming)?gain",
    "umts_pilot_share": r"(umts)?(pilot|p?cpich)(share|ratio|fraction)",
    "downlink_share": r"(tdd|dl|downlink)(share|ratio|factor|duty(cycle)?)|duty(cycle|factor)",
    "factor": r".*(extrapol|hochrechn|fullload|maxload).*|[kf](ext|extr|extra|e|max|f)|k|multiplier"
    r"|(k|power|field|load|traffic|scale|scaling)?fa[ck]tor[kn]?|n(rs|re|sc)|(no|number)?(of)?subcarriers",
}
_RBW = re.compile(r"(?i)\b(?:rbw|resolution bandwidth)[^\w\n]*(\d+(?:[.,]\d+)?)[^\w\n]*([km]?hz)")
_OWN_UNIT = re.compile(r"(?:[kmg]hz|db|percent)$")


@dataclass(frozen=True)
class FactColumn:
    """A column's values times `scale` are in our unit. Those of a factor may be decibels."""

    index: int
    name: str
    scale: float = 1.0
    in_db: bool = False


def fact_in(table: Table, index: int) -> FactColumn | None:
    heading, key = table.headings[index], table.keys[index]
    if key == squashed(STATED_FACTOR):
        return FactColumn(index, "stated_factor")
    stem, written = with_level_unit(heading)
    stem, unit = _OWN_UNIT.sub("", squashed(stem)), "".join(_OWN_UNIT.findall(key))
    name = next((name for name, keys in _FACTS.items() if re.fullmatch(keys, stem)), None)
    if stem == "n" and all(value >= 72 and not value % 12 for value in table.values(index)):
        # No count of samples or spots is a whole number of resource blocks in every row.
        name = "factor"
    if name is None or find_unit(written) or not (values := table.values(index)):
        return None
    if name == "factor":
        if stem == "k" and max(values) <= 3 and any("uncert" in other for other in table.keys):
            return None
        on_power = unit == "db" or re.search("power|leistung|^n|subcarriers", key)
        return FactColumn(
            index, "power_factor" if on_power else "field_factor" if "field" in key else name, 1, unit == "db"
        )
    if name.endswith("hz"):
        sizes = UNIT_SIZES["frequency"]
        return FactColumn(index, name, sizes.get(unit, sizes[name[-3:]]) / sizes[name[-3:]])
    return FactColumn(index, name, 0.01 if name.endswith("share") and max(values) > 1 else 1)


def fact_labels(table: Table, block: Block, fact: FactColumn) -> tuple[pd.Categorical, np.ndarray]:
    """The column as labels, and the rows whose value is unreadable or impossible."""
    parsed = table.numbers(block, fact.index, fact.in_db, lambda value, _: value)
    values = 10 ** (parsed.values / 10) if fact.in_db else parsed.values * fact.scale
    bad = (values < 0 if fact.name.endswith("_db") else values <= 0) | (
        False if parsed.bad is None else parsed.bad
    )
    if fact.name == "field_factor":
        return numbered("power_factor", values**2), bad
    return numbered(fact.name, values), bad


def numbered(name: str, values: Floats) -> pd.Categorical:
    codes, distinct = pd.factorize(values)
    return labels((f"{name}={value:.6g}" for value in distinct), codes)


def stated_rbw_mhz(table: Table, columns: Layout) -> float | None:
    """The RBW of a table of markers, from the settings, or from the text above it or in its headings."""
    if "freq_mhz" not in columns or not columns.keys() & {"point_id", "service"}:
        return None
    found = _RBW.search("\n".join(table.job.source.head[: table.line]))
    size = found and UNIT_SIZES["frequency"][found[2].lower()]
    written = float(found[1].replace(",", ".")) * size if found and size else None
    return written or table.job.options.rbw_mhz


def of_the_table(columns: Layout) -> list[str]:
    """What the headings say of every row: that it was read at a marker, or which system its code belongs to."""
    found = ["marker=1"] * ("rbw_mhz" in columns and not columns.keys() & {"fmin_mhz", "step_mhz"})
    systems = SYSTEMS_OF.get(columns["pci"].stem, ()) if "pci" in columns else ()
    return found + [f"code_of={'/'.join(systems)}"] * bool(systems)

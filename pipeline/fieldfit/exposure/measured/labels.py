"""What a reading's text says: which signal it is of, which part of that signal, and what is missing."""

import re
from collections.abc import Callable, Collection
from functools import partial

import numpy as np
import pandas as pd

from fieldfit.arrays import Bools, column
from fieldfit.exposure import services
from fieldfit.exposure.measured.grouping import first_rows, group_numbers, labels, relabelled
from fieldfit.schemas import READINGS
from fieldfit.schemas.columns import ColumnSpec

PHONE_LOG = "a log of one network's cells can show an excess, but never compliance"
_ONLY_PHONES_LOG = ("neighbour", "timing_advance", "rsrq_db", "sinr_db")
_ALL_AXES = re.compile(r"iso.*|rss|xyz|tri.*|all|total|sum|3d|3ax.*|auto.*|")
_AXIS = re.compile(r"(?:axis|achse|[ehb])?([xyz])(?:axis|achse)?|([hv])(?:or.*|er.*|pol)?")

# Under a heading that we do not know, these values still name an axis, or which of the two fields was read.
_AXIS_VALUE = re.compile(r"(?i)(?:axis ?|e_?)?[xyz](?:[ -]?(?:axis|achse))?")
_FIELD_VALUE = re.compile(
    r"(?i)(?:fiel|fel|type|typ|probe|sonde|quant|compon).*=(?:[eh]|electric|magnetic)(?:.?fi?eld)?"
)
_OVERLOAD = re.compile(r"(?i)(?<!no )(?<!not )\b(?:over[ -]?(?:load|driv|range)|ovl|ovld|übersteuer|saturat)")
_DITTO = re.compile(r"(?i)[\"〃”“„″'’,-]+|ditto|dito|idem|do\.|same|as above")


def says_overload(text: str) -> bool:
    return any(_OVERLOAD.search(part.partition("=")[2]) for part in text.split("; "))


def without_ignored(readings: pd.DataFrame, ignored: Collection[str]) -> pd.DataFrame:
    """The readings less those from an ignored column, where a table has several columns of them."""
    unwanted = flagged(
        labels(readings, "measurand"), lambda heading: heading and not without(ignored, heading)
    )
    return readings[~unwanted] if unwanted.any() and not unwanted.all() else readings


def without_dittos(readings: pd.DataFrame) -> pd.DataFrame:
    """A ditto mark is no point's name. As one, it would part a point's signals."""
    if "point_id" not in readings:
        return readings
    is_ditto = flagged(labels(readings, "point_id"), _DITTO.fullmatch)
    return readings.assign(point_id=readings["point_id"].mask(is_ditto)) if is_ditto.any() else readings


def is_phone_log(readings: pd.DataFrame) -> bool:
    """Whether these are levels of a network's cells as a phone or a drive test logs them, not a survey."""

    def has(*names: str) -> bool:
        return any(name in readings and readings[name].notna().any() for name in names)

    of_cells = has("level_dbm") and has("quantity", "cell_id", "pci") and not has("step_mhz")
    return of_cells and (has(*_ONLY_PHONES_LOG) or not has("point_id"))


def with_unknown_columns(readings: pd.DataFrame) -> pd.DataFrame:
    """A caller's own table, with its further columns as the readers would give them: labels, or unread fields."""
    found = {name: np.asarray(labels(readings, name), object) for name in ("labels", "unassessed")}
    known = [part.name for part in READINGS.parts if isinstance(part, ColumnSpec)]
    for name in readings.columns.difference(known, sort=False):
        values = readings[name]
        is_field = re.search(r"(?i)[/_ ](?:db.?)?[µumk]?(?:[va][/_]m|w[/_]c?m[2²])\W*$", str(name))
        if is_field and not re.search("sigma|std|uncert|limit", str(name)):
            target, text = "unassessed", np.full(len(values), str(name), object)
        elif not pd.api.types.is_float_dtype(values) or not (values % 1).any():
            target, text = "labels", (f"{name}=" + values.astype(str)).to_numpy(object)
        else:
            continue
        joined = np.where(found[target] == "", "", found[target] + "; ") + np.where(values.notna(), text, "")
        found[target] = np.where(values.notna(), joined, found[target])
    return readings.assign(**found)


def signal_labels(readings: pd.DataFrame, ignored: Collection[str]) -> dict[str, pd.Categorical]:
    """The text columns of the sums. `ignored` are headings that tell no signals apart."""
    own = {name: labels(readings, name) for name in ("service", "operator", "port", "beam", "trace")}
    own["labels"] = relabelled(labels(readings, "labels"), partial(without, ignored))
    texts = pd.DataFrame(
        {name: labels(readings, name) for name in ("measurand", "technology", "quantity", "axis")}
        | {name: own[name] for name in ("trace", "labels")}
    )
    group = group_numbers(texts, list(texts.columns))
    found = pd.DataFrame(
        [_meaning(*row) for row in first_rows(texts, group).itertuples(index=False)],
        columns=["technology", "quantity", "axis", "trace"],
    )
    own["labels"] = relabelled(own["labels"], _of_the_signal)
    return own | {name: labels(found, name)[group] for name in found.columns} | {"cell": _cells(readings)}


def _of_the_signal(text: str) -> str:
    """The labels less those that name a part of one signal: an axis, or its electric or magnetic field."""
    parts = (part for part in text.split("; ") if not _FIELD_VALUE.fullmatch(part))
    return "; ".join(part for part in parts if not _AXIS_VALUE.fullmatch(part.partition("=")[2]))


def _meaning(
    measurand: str, technology: str, quantity: str, axis: str, trace: str, others: str
) -> tuple[str, str, str, str]:
    """A control signal may be named by a heading, a trace or any label, and one axis or trace by a heading."""
    values = [part.partition("=")[2] for part in others.split("; ")]
    axis = axis or next(filter(_AXIS_VALUE.fullmatch, values), "")
    named = next(filter(services.is_control_signal, (measurand, trace, " ".join(values))), "")
    name = re.sub(r"[(\[].*", "", measurand)
    words = services.words(name).split()
    if not axis:
        axis = next((word for word in words if re.fullmatch(r"[ehb]?[xyz]", word)), "")
    if not trace and {"min", "emin", "minimum"} & set(words):
        trace = "MIN"
    technology = services.only_technology(named) or technology or services.technology_of(named)
    return technology, quantity or services.control_signal(named), _axis(axis), trace


def _axis(text: str) -> str:
    """X, Y, Z, H or V in any spelling; "" for an isotropic reading; anything else as it is."""
    plain = re.sub(r"[\W_]", "", text.casefold())
    if _ALL_AXES.fullmatch(plain):
        return ""
    found = _AXIS.fullmatch(plain)
    return (found[1] or found[2]).upper() if found else text


def without(ignored: Collection[str], text: str) -> str:
    """A list of headings, or of heading=value, less those of the ignored columns."""
    unwanted = set(map(services.plain_name, ignored))
    return "; ".join(p for p in text.split("; ") if services.plain_name(p.partition("=")[0]) not in unwanted)


def flagged(text: pd.Categorical, test: Callable[[str], object]) -> Bools:
    return np.array([bool(test(name)) for name in text.categories], bool)[text.codes]


def _cells(readings: pd.DataFrame) -> pd.Categorical:
    """What tells one cell's or carrier's readings from another's: its id or site, channel and PCI."""
    parts = pd.DataFrame(
        {name: labels(readings, name) for name in ("cell_id", "site_id")}
        | {name: column(readings, name) for name in ("channel", "pci")}
    )
    # One cell can have several carriers, but a row that merely lacks the PCI is no other cell.
    parts.loc[parts["cell_id"] != "", "pci"] = np.nan
    group = group_numbers(parts, list(parts.columns))
    names = [
        " ".join(
            filter(None, [site, cell, f"ch {channel:.0f}" * (channel >= 0), f"PCI {pci:.0f}" * (pci >= 0)])
        )
        for cell, site, channel, pci in first_rows(parts, group).itertuples(index=False)
    ]
    return labels(pd.DataFrame({"cell": names}), "cell")[group]


def device_of(cell: str) -> str:
    """A cell's name without its channel, since all its carriers come from one device."""
    return re.sub(r"(^| )ch \d+", "", cell).strip()

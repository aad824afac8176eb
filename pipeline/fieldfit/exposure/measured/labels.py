"""What a reading's text says: which signal it is of, which part of that signal, and what it leaves open."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import pandas as pd

from fieldfit import bands
from fieldfit.arrays import Bools, column
from fieldfit.exposure import services, vocabulary
from fieldfit.exposure.measured.grouping import first_rows, group_numbers, labels
from fieldfit.exposure.measured.merging import LABELS
from fieldfit.exposure.settings import ExposureSettings, FullLoad
from fieldfit.schemas import READINGS
from fieldfit.schemas.columns import ColumnSpec

PHONE_LOG = "a log of one network's cells can show an excess, but never compliance"
_ONLY_PHONES_LOG = ("neighbour", "timing_advance", "rsrq_db", "sinr_db")
# The labels in which a row states how it comes to full load.
FACTS = {*FullLoad.model_fields, "bandwidth_mhz", "resource_blocks", "downlink_share", "integrated_mhz"}
FACTS |= {"stated_factor", "factor", "marker", "code_of"}
NUMBERS = ("power_factor", "unassessed_v_m", "whole")
_OWN = (
    "service",
    "operator",
    "port",
    "beam",
    "trace",
    "axis",
    "technology",
    "quantity",
    "measurand",
    "labels",
)
_LISTS = (*LABELS, "sender", "spot", "load", "headings", "place_kind")
TEXTS = (*_OWN[:7], "control", "part", *_LISTS)


def says_overload(text: str) -> bool:
    return any(vocabulary.OVERLOAD.search(part.partition("=")[2]) for part in text.split("; "))


def without_ignored(readings: pd.DataFrame, ignored: Collection[str]) -> pd.DataFrame:
    """The readings less those from an ignored column, where a table has several columns of them."""
    headings = labels(readings, "measurand")
    unwanted = flagged(headings, lambda text: text and not without(ignored, text.removeprefix("column=")))
    return readings[~unwanted] if unwanted.any() and not unwanted.all() else readings


def is_phone_log(readings: pd.DataFrame) -> bool:
    """Whether these are levels of a network's cells as a phone or a drive test logs them, not a survey."""

    def has(*names: str) -> bool:
        return any(name in readings and readings[name].notna().any() for name in names)

    of_cells = has("level_dbm") and has("quantity", "cell_id", "pci") and not has("step_mhz")
    return of_cells and (has(*_ONLY_PHONES_LOG) or not has("point_id"))


def with_unknown_columns(readings: pd.DataFrame) -> pd.DataFrame:
    """A caller's own table, with its further columns as the readers would give them: labels, or unread fields."""
    found = {name: np.asarray(labels(readings, name), object) for name in ("labels", "unassessed")}
    known = [part.name for part in READINGS.parts if isinstance(part, ColumnSpec) and part.name not in FACTS]
    for name in readings.columns.difference(known, sort=False):
        values = readings[name]
        is_field = re.search(r"(?i)[/_ ](?:db.?)?[µumk]?(?:[va][/_]m|w[/_]c?m[2²])\W*$", str(name))
        if is_field and not re.search("sigma|std|uncert|limit", str(name)):
            target, text = "unassessed", np.full(len(values), str(name), object)
        elif name in {*FACTS, *NUMBERS} or not pd.api.types.is_float_dtype(values) or not (values % 1).any():
            target, text = "labels", (f"{name}=" + values.astype(str).fillna("")).to_numpy(object)
        else:
            continue
        joined = np.where(found[target] == "", "", found[target] + "; ") + np.where(values.notna(), text, "")
        found[target] = np.where(values.notna(), joined, found[target])
    return readings.assign(**found)


def signal_labels(
    readings: pd.DataFrame, source: pd.Categorical, settings: ExposureSettings
) -> dict[str, Any]:
    """The `TEXTS`, `NUMBERS` and `cell` of each reading."""
    told = {*settings.add_by, *settings.average_by, *settings.split_by}
    own = {"file": source} if "file" in told else {}
    for name, of in (("sheet", "route"), ("row", "line"), ("height", "rx_height_m")):
        # Rows that add, and heights that are averaged, are joined where all rows and heights are.
        if name in told - {"row" * ("row" in settings.add_by), "height" * ("height" in settings.average_by)}:
            own[name] = labels(readings, of)
    channel, freq_mhz = column(readings, "channel"), column(readings, "freq_mhz")
    cell = labels(readings, "cell_id")
    is_code = (column(readings, "pci") >= 0) | flagged(cell, vocabulary.CODE_IN_TEXT.search)
    texts = pd.DataFrame({name: labels(readings, name) for name in _OWN} | own).assign(
        code=np.where(is_code, 2, flagged(cell, lambda name: name.isdigit() and len(name) > 1)),
        is_gsm="channel" in readings and abs(bands.channel_to_mhz("GSM", channel) - freq_mhz) < 0.11,
        ranged=column(readings, "fmax_mhz") > 0,
        named=np.asarray(labels(readings, "point_id") != ""),
    )
    group = group_numbers(texts, list(texts.columns))
    meanings = [_meaning(row, list(own), settings) for row in first_rows(texts, group).to_dict("records")]
    found = pd.DataFrame(meanings, columns=[*TEXTS, *NUMBERS])
    numbers = {name: column(found, name)[group] for name in NUMBERS}
    return {name: labels(found, name)[group] for name in TEXTS} | numbers | {"cell": _cells(readings)}


def _meaning(row: dict[Any, Any], told: list[str], settings: ExposureSettings) -> dict[str, Any]:
    """Each label goes where its value or else its heading shows that it belongs. The rest are left open."""
    measurand, lists = row["measurand"].removeprefix("column="), defaultdict[str, list[str]](list)
    names = [row["service"], measurand, row["trace"]]
    given = [*row["labels"].split("; "), *(f"{name}={row[name]}" for name in told)]
    given += [row["measurand"]] * (measurand != row["measurand"])
    for label in filter(None, given):
        heading, _, value = label.partition("=")
        role = _role(heading, value, row, settings)
        if heading not in {*FACTS, *NUMBERS, "column"}:
            lists["headings"].append(heading + "?" * (role in ("", "labels", "spots")))
        if heading in ("factor", "power_factor", "unassessed_v_m"):
            row["power_factor" if heading == "factor" else heading] = float(value)
            lists["load"] += ["factor=1"] * (heading == "factor")
        elif role in ("axis", "trace"):
            row[role] = row[role] or vocabulary.TRACE_WORDS.get(services.plain_name(value), value)
        elif role == "name":
            names.append(value)
            lists["sender"] += filter(None, [vocabulary.operator_in(value)])
        elif role:
            lists["sender" if role == "code" else role].append(
                value if role in ("spot", "place_kind") else label
            )
        row["code"] = max(
            row["code"], 2 * (role == "code"), services.control_signal(value) not in ("", "control")
        )
    named, said = next(filter(services.control_signal, names), ""), " ".join([*names, *given])
    technology = services.only_technology(named) or row["technology"] or services.technology_of(named)
    quantity = row["quantity"] if row["quantity"] in ("rsrp", "rscp", "rxlev") else ""
    row["code"] = 2 if vocabulary.CODE_IN_TEXT.search(said) else row["code"]
    control = quantity or services.control_signal(named) or ("", "maybe", "code")[int(row["code"])]
    if vocabulary.AT_FULL_LOAD.search(" ".join(names)):
        control, lists["load"], row["power_factor"] = "", [], 1.0
    elif vocabulary.WHOLE_CHANNEL.search(said) and not named:
        control, lists["load"] = "", [*lists["load"], "integrated_mhz=1"]
    number, words = (
        services.control_parts(named)[0],
        services.words(re.sub(r"[(\[].*", "", measurand)).split(),
    )
    axis = row["axis"] or next((word for word in words if re.fullmatch(r"[ehb]?[xyz]", word)), "")
    traces = [vocabulary.TRACE_WORDS[word] for word in words if word in vocabulary.TRACE_WORDS and named]
    if anyone := vocabulary.EVERY_OPERATOR.fullmatch(row["operator"]):
        row |= {"operator": "", "whole": 1.0 * bool(anyone[1])}
    is_port = control == "rsrp" and "NR" not in (technology, services.technology_of(row["service"]))
    return (
        row
        | {name: "; ".join(lists[name]) for name in _LISTS}
        | {"port": row["port"] or number * is_port, "beam": row["beam"] or number * (not is_port)}
        | {
            "service": services.TOTAL
            if vocabulary.BROADBAND.fullmatch(row["service"]) and not row["ranged"]
            else row["service"],
            "technology": technology or services.technology_of(row["service"]) or "GSM" * row["is_gsm"],
            "control": control,
            "part": services.plain_name(named) * (named != row["service"] and not number),
            "axis": ""
            if vocabulary.ALL_AXES.fullmatch(axis.casefold())
            else vocabulary.axis_of(axis) or axis,
            "trace": row["trace"] * (row["trace"] != named)
            or "MIN" * bool({"min", "emin", "minimum"} & set(words))
            or "".join(traces[:1]),
        }
    )


def _role(heading: str, value: str, row: dict[Any, Any], settings: ExposureSettings) -> str:
    """Where a label belongs; "" if it tells nothing."""
    answers = {"": settings.ignored_columns, "sender": settings.add_by, "offsets": settings.average_by}
    for role, headings in (answers | {"spot": settings.split_by}).items():
        if not without(headings, heading):
            return role
    if heading == "column" and value.startswith("repeat "):
        return "repeats"
    role, name = vocabulary.role_of(heading), re.sub(r"[(\[].*", "", value).strip()
    if heading in FACTS or role in ("place_kind", "installation"):
        return {"": "load", "installation": "sender"}.get(role, role)
    if vocabulary.FIELD_LABEL.fullmatch(f"{heading}={value}") or "stated_factor" in row["labels"]:
        return role * (role == "sender")
    rest = services.control_parts(name)[1].replace(vocabulary.operator_in(name), "").split()
    if services.control_signal(name) and len(rest) <= (role != "remark") + any(
        map(bands.technology_of, rest)
    ):
        return "name"
    if role in ("sender", "code"):
        return role
    if vocabulary.axis_of(name) and (len(name) > 1 or name.upper() in "XYZ"):
        return "axis"
    if services.plain_name(name) in vocabulary.TRACE_WORDS:
        return "trace"
    if vocabulary.AT_FULL_LOAD.fullmatch(name):
        return "name"
    if vocabulary.BEFORE_OR_AFTER.fullmatch(name):
        return "spot"
    if vocabulary.operator_in(name):
        return "labels" if role else "sender"
    if role == "counter":
        return "" if row["named"] else "spots"
    return {"": "labels", "remark": ""}.get(role, role)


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

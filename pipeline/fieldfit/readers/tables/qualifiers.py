"""The columns of a log that qualify a row: its network, its state, its fix, its sender and its hops."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from fieldfit import radio
from fieldfit.bands import technology_of
from fieldfit.readers.batch import Draft, each_label, each_row
from fieldfit.readers.privacy import scrubbed
from fieldfit.readers.tables import fields, layout
from fieldfit.readers.tables.column import Column
from fieldfit.readers.tables.delimited import Block
from fieldfit.readers.tables.headings import WEAK, suits
from fieldfit.readers.tables.layout import Layout
from fieldfit.readers.tables.table import Table
from fieldfit.readers.tables.vocabulary import term_named

_OF_TECHNOLOGY = re.compile("^(cell|net|network|connection)?(type|mode)?$|^service[a-z]|generation|standard")
# A fix is off by about this much for each unit of HDOP. Some loggers write HDOP in hundredths.
_METRES_PER_HDOP, _WORST_USUAL_HDOP = 5.0, 20.0


def find(table: Table, taken: Collection[int], only: Collection[str] = ()) -> Layout:
    """The qualifiers among the columns that are not `taken`. Vague headings count only beside a country code."""
    found = layout.candidates(table, "qualifiers")
    chosen = {
        name: replace(column, unit=column.unit or column.term.unit)
        for name, columns in found.items()
        for column in reversed(columns)
        if column.index not in taken
        and (name in only or not only)
        and (column.rank < WEAK or "mcc" in found)
        and (column.unit is None or suits(column.term, column.unit))
    }
    if "hdop" in chosen and (
        "accuracy_m" in chosen or (table.typical(chosen["hdop"].index) or 0) > _WORST_USUAL_HDOP
    ):
        del chosen["hdop"]
    return chosen


def technology_column(table: Table) -> Layout:
    """Under a heading such as `Type`, `Mode` or `Network`, only the values tell that it is the technology."""
    for index, key in enumerate(table.keys[:200]):
        texts = set(table.texts(index)) if _OF_TECHNOLOGY.search(key) else set()
        named = [text for text in texts if technology_of(text) and len(text) < 12]
        if named and 2 * len(named) >= len(texts):
            return {"technology": Column(index, table.headings[index], term_named("technology"), WEAK)}
    return {}


def add(table: Table, block: Block, draft: Draft, found: Layout) -> None:
    """Give a block's rows their qualifiers. One that cannot be read is unknown, and costs no reading."""
    own = draft.columns
    if found:
        own |= fields.read_fields(table, block, found).columns
    if "hdop" in own:
        own["accuracy_m"] = _METRES_PER_HDOP * own.pop("hdop")
    for name in ("gateway", "sender"):
        draft.fill("cell_id", own.pop(name, None))
    for name in ("technology", "cell_id", "network", "operator", "service_state"):
        if name in own and any(radio.in_service(text) < 1 for text in own[name].categories[:1000]):
            draft.fill("in_service", each_label(own[name], radio.in_service))
    own.pop("service_state", None)
    if {"mcc", "network", "operator"} & own.keys():
        network = each_row(draft, _network, "mcc", "mnc", "network", "operator")
        own["operator"] = each_row(draft, _operator, "operator", "network")
        own["network"] = network
        draft.fill("operator", network)


def _network(mcc: str | None, mnc: str | None, *whole: str | None) -> str | None:
    return next(filter(None, (mnc and radio.network_of(mcc, mnc), *map(radio.network_of, whole))), None)


def _operator(operator: str | None, network: str | None) -> str | None:
    named = (
        name
        for name in (operator, network)
        if name and not radio.network_of(name) and np.isnan(radio.in_service(name))
    )
    return next(map(scrubbed, named), None)

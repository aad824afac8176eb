"""Accounting for a table's columns: which heading became which column, and which were not used."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping

from fieldfit.errors import some_of
from fieldfit.readers.options import each_name
from fieldfit.readers.privacy import is_private, scrubbed
from fieldfit.readers.tables.column import Column
from fieldfit.readers.tables.headings import meaning, squashed, with_level_unit
from fieldfit.readers.tables.layout import setting
from fieldfit.readers.tables.table import Table
from fieldfit.readers.tables.vocabulary import QUANTITY_OF
from fieldfit.units import find_unit

NOT_MEASURED = re.compile(
    r"tx|erp|eirp|sigma|std|dev|uncert|noise|limit|pred|model|sim|thresh|ref|rspower|err"
)
_LOOKS_LIKE = {
    "a level": re.compile(r"rsrp|rscp|rxlev|rssi|level|signal|fieldstr|pathloss"),
    "an azimuth": re.compile(r"azim|^azi?$|azm|orient"),
    "a tilt": re.compile(r"tilt|^[me]dt$|^ret$"),
    "a height": re.compile(r"height|hgt|agl$|^h[tb]$"),
    "a power": re.compile(r"power|pwr|eirp|^erp|gain"),
}
_DIRECTION = re.compile(r"dir$|direction|bearing")
# The surroundings, the handset, and what is said of a level without being one.
_HARMLESS = re.compile(
    r"building|clutter|ground(?<!aboveground)|terrain|roof|pylon|batt|sealevel|^ue|pusch|pucch|csi|full|asu|noise"
)
_OWN_LEVEL = re.compile(r"rsrp|rscp|rxlev")
_AXIS = re.compile(r"(?i)(.+)[ _.](?:(lat|latitude)|lon|long|lng|longitude)")
_OF_A_MAST = re.compile("cell|site|sector|tower|mast|node|station|gateway|^(bs|bts|gw|enb|gnb)")
# About 50 m: a receiver that stands still wanders less.
_STANDING_DEG = 5e-4
_HEADINGS_KEPT = 500


def uses_of(columns: Iterable[Column], prefix: str = "") -> dict[int, str]:
    """Our name for each of the table's columns that these take their values from."""
    return {index: prefix + column.term.name for column in columns for index in (column.index, *column.also)}


def account(table: Table, used: Mapping[int, str], is_cells: bool = False, warn: bool = True) -> None:
    """Record in the job's metadata what became of each heading, and warn of unused ones that look important.

    `used` gives our name for each column that is read, by its index.
    """
    job, headings = table.job, table.headings
    unused = [i for i, heading in enumerate(headings) if i not in used and (heading or table.texts(i))]

    def name(index: int) -> str:
        return scrubbed(headings[index][:100]) or f"column {index + 1}"

    job.metadata["columns"] = {name(index): used[index] for index in sorted(used)[:_HEADINGS_KEPT]}
    job.metadata["unused_columns"] = [name(index) for index in unused[:_HEADINGS_KEPT]]
    has_own_level = any(
        (own := meaning(headings[index])) and own.stem in QUANTITY_OF for index in list(used)[:_HEADINGS_KEPT]
    )
    doubtful: dict[str, list[str]] = defaultdict(list)
    for index in unused[:_HEADINGS_KEPT] if warn else ():
        what = _looks_like(headings[index], is_cells, has_own_level)
        if what and table.values(index) and not _is_left_out(table, headings[index], is_cells):
            doubtful[what].append(f"'{name(index)}'")
    if warn and not is_cells:
        _warn_of_moving_end(table, used, unused[:_HEADINGS_KEPT])
    for what, names in doubtful.items():
        verbs = "looks like {} but is" if len(names) == 1 else "each look like {} but are"
        job.warn(
            f"{some_of(names, 4)} {verbs.format(what)} not used; [input.columns] says which heading is which."
        )


def _warn_of_moving_end(table: Table, used: Mapping[int, str], unused: list[int]) -> None:
    """A range test logs the positions of both ends, and the one that moves is where the readings belong."""
    if any(name in ("lat", "lon", "x", "y") and _moves(table, index) for index, name in used.items()):
        return
    ends: dict[str, dict[str, int]] = defaultdict(dict)
    for index in unused:
        found = _AXIS.fullmatch(table.headings[index][:100])
        if found and not _OF_A_MAST.search(table.keys[index]):
            ends[found[1]]["lat" if found[2] else "lon"] = index
    for axes in ends.values():
        if len(axes) == 2 and any(_moves(table, index) for index in axes.values()):
            named = " and ".join(setting(axis, table.headings[index]) for axis, index in axes.items())
            table.job.warn(
                f"A position that changes from row to row is not used; if it is that of the moving end, set {named}."
            )


def _moves(table: Table, index: int) -> bool:
    values = [value for value in table.values(index) if value]
    return bool(values) and max(values) - min(values) > _STANDING_DEG


def _looks_like(heading: str, is_cells: bool, has_own_level: bool) -> str | None:
    key = squashed(heading)
    if _HARMLESS.search(key) or is_private(key):
        return None
    what = next((what for what, signs in _LOOKS_LIKE.items() if signs.search(key)), None)
    in_level_unit = find_unit(with_level_unit(heading)[1]) is not None
    if is_cells:
        return what or ("an azimuth" if _DIRECTION.search(key) else "a power" if in_level_unit else None)
    known = meaning(heading)
    if (
        what == "a level"
        or (known and known.term.family == "level")
        or (in_level_unit and not NOT_MEASURED.search(key))
    ):
        # Beside a cell's own level, that of the whole carrier is no loss.
        is_lesser = has_own_level and not _OWN_LEVEL.search(key)
        return None if is_lesser or NOT_MEASURED.search(key) else "a level"
    return what


def _is_left_out(table: Table, heading: str, is_cells: bool) -> bool:
    """Whether the settings have decided this column's fate, by naming another heading for it, or none."""
    vocabulary = "cells" if is_cells else "readings"
    own = meaning(heading, vocabulary)
    given = (
        meaning(key, vocabulary)
        for key, names in table.job.options.columns.items()
        if not any(each_name(names)) or set(each_name(names)) <= set(table.headings)
    )
    return own is not None and any(target and target.term == own.term for target in given)

"""Tables with several cells on a row: indexed lists, neighbours, and technologies side by side.

A group is one column of levels with the columns that say which cell it is of. A column that names no group,
such as `Cell ID` beside `Active RSCP(0)` and `Neighbor RSCP(0)`, belongs to the serving cell.
"""

from collections import defaultdict
from dataclasses import dataclass, field, replace

from fieldfit.readers.tables import layout
from fieldfit.readers.tables.column import Column
from fieldfit.readers.tables.headings import EXACT, MAPPED, PARSED
from fieldfit.readers.tables.layout import Layout
from fieldfit.readers.tables.table import Table
from fieldfit.readers.tables.vendor import NO_TAG, Tag
from fieldfit.readers.tables.vocabulary import QUANTITY_OF, SYSTEMS_OF, TECHNOLOGY_OF, term_named

Found = dict[str, list[Column]]
IDENTITY = ("cell_id", "pci", "channel", "freq_mhz")
CARRIER = ("channel", "freq_mhz", "service")
PER_CELL = (
    *IDENTITY,
    *("service", "site_id", "station", "rsrq_db", "sinr_db", "timing_advance", "timing_advance_m"),
    *("distance_m", "path_loss_db"),
)
_OTHER_CELLS = ("neighbour", "secondary")
_SYSTEM_OF_QUANTITY = {"rsrp": "LTE", "rscp": "UMTS", "rxlev": "GSM"}
_HIGHEST_LTE_PCI, _HIGHEST_NR_PCI = 503, 1007


@dataclass
class Group:
    """`shared` gives the technologies that use each of its `columns`, if several do; a row describes one of them.

    The group that `leads` is its technology's serving or strongest cell. One that `stands_in` is read only on
    rows where no other group has a level.
    """

    level: Column
    tag: Tag
    columns: Layout = field(default_factory=dict)
    shared: dict[str, frozenset[str | None]] = field(default_factory=dict)
    leads: bool = False
    stands_in: bool = False

    @property
    def system(self) -> str | None:
        """The technology that the heading states or suggests."""
        return self.tag.technology or _SYSTEM_OF_QUANTITY.get(QUANTITY_OF.get(self.level.stem, ""))


def groups_in(table: Table, found: Found) -> list[Group]:
    """The groups of a table of levels, the serving cells first. A plain table has one."""
    found = _paired_by_order(_with_tems_pci(table, found))
    levels = _levels(found)
    groups = _with_identity(table, _slots(levels, found), found)
    mixed = len({group.system for group in groups}) > 1
    for group in groups:
        group.leads = group is next(other for other in groups if other.system == group.system)
        group.leads &= len(groups) == 1 or _may_serve(group, found)
    if mixed and "technology" in found:
        groups += _stand_in(found)
    for group in groups:
        _gather(table, group, found, groups)
    users: dict[int, set[str | None]] = defaultdict(set)
    for group in groups:
        for column in group.columns.values():
            users[column.index].add(group.system)
    for group in groups:
        rivals = {name: frozenset(users[column.index]) for name, column in group.columns.items()}
        group.shared = {name: systems for name, systems in rivals.items() if len(systems) > 1}
    return groups


def _is_own(column: Column) -> bool:
    """Whether a level is one cell's, and not that of the whole carrier. On GSM the two are the same."""
    return column.stem in QUANTITY_OF or column.tag.technology == "GSM"


def _levels(found: Found) -> list[Column]:
    levels = found["level_dbm"]
    if levels[0].rank == MAPPED:
        return [column for column in levels if column.rank == MAPPED]
    served = [column for column in levels if column.tag.role not in _OTHER_CELLS]
    others = [column for column in levels if column.tag.role in _OTHER_CELLS]
    own = [column for column in served if _is_own(column)]
    named = [column for column in served if column.rank == EXACT]
    return (named or own or served) + [column for column in others if _is_own(column) or not own]


def _slots(levels: list[Column], found: Found) -> dict[Tag, list[Column]]:
    """The rivals for each group's level."""
    slots: dict[Tag, list[Column]] = defaultdict(list)
    has_ids = bool({"technology", "pci", "channel"} & found.keys())
    for column in levels:
        group = Group(column, column.tag)
        # Alone, RxLev is often just a word for the level, and a number in a heading may be anything.
        is_bare = column.rank < PARSED and not has_ids and any(c.stem.startswith("rxlev") for c in levels)
        indexed = column.tag.role or _own_identity(group, found)
        system = None if is_bare or column.rank == MAPPED else group.system
        slots[
            Tag(system, column.tag.role or "serving", column.tag.index if indexed else None, column.tag.among)
        ].append(column)
    return slots


def _with_identity(table: Table, slots: dict[Tag, list[Column]], found: Found) -> list[Group]:
    """A further cell's level is of no use, and could be taken for the serving cell's, unless it is named."""

    def order(slot: Tag) -> tuple[bool, bool, bool, int]:
        is_stated = slots[slot][0].tag.technology is not None
        return slot.role in _OTHER_CELLS, slot.role == "ranked", is_stated, slot.index or 0

    groups: list[Group] = []
    for slot in sorted(slots, key=order):
        rivals = sorted(slots[slot], key=lambda column: (column.rank, column.stem.endswith("full")))
        group = Group(rivals[0], rivals[0].tag)
        is_first = slot.role not in _OTHER_CELLS and all(other.system != group.system for other in groups)
        if is_first or not groups or _own_identity(group, found):
            rivals = [replace(c, rank=c.rank + 1) if c.stem.endswith("full") else c for c in rivals]
            level = layout.choose(table, {"level_dbm": rivals})["level_dbm"]
            groups.append(Group(level, level.tag))
    return groups


def _own_identity(group: Group, found: Found) -> bool:
    return _has_own(IDENTITY, group, found)


def _has_own(names: tuple[str, ...], group: Group, found: Found) -> bool:
    return any(_is_of(column.tag, group) for name in names for column in found.get(name, ()))


def _may_serve(group: Group, found: Found) -> bool:
    """An entry in a scanner's list has its own name, and is not the serving cell for being the first."""
    role = group.tag.role
    is_listed = role != "serving" and group.tag.index is not None and _own_identity(group, found)
    return role not in _OTHER_CELLS and not is_listed


def _is_of(tag: Tag, group: Group) -> bool:
    """Whether a heading names this group's place in the row."""
    own = group.tag
    if tag.technology and group.system and tag.technology != group.system:
        return False
    if (tag.index, tag.among) != (own.index, own.among):
        return False
    if tag.role in _OTHER_CELLS or own.role in _OTHER_CELLS:
        return tag.role == own.role
    return (
        tag.role == own.role != ""
        if tag.index is None
        else "" in (tag.role, own.role) or tag.role == own.role
    )


def _may_share(name: str, tag: Tag, group: Group) -> bool:
    if tag.index is not None or tag.role in _OTHER_CELLS or group.tag.role == "secondary":
        return False
    if tag.technology and group.system and tag.technology != group.system:
        return False
    # On GSM each cell has a channel of its own.
    return group.leads or (name in CARRIER and group.system != "GSM")


def _gather(table: Table, group: Group, found: Found, groups: list[Group]) -> None:
    present = {other.system for other in groups}
    # With no column for NR's level, a bare RSRP may be that too.
    systems = {group.system, "NR"} if group.system == "LTE" and "NR" not in present else {group.system}
    # Where rows state their technology, one column such as `psc` or `arfcn` may serve them all.
    by_heading_only = len(present) > 1 and "technology" not in found
    for name in PER_CELL:
        columns = found.get(name, [])
        own = [column for column in columns if _is_of(column.tag, group)]
        shared = [column for column in columns if _may_share(name, column.tag, group)]
        # A cell on a channel of its own is not on the serving cell's frequency, nor the other way round.
        if name in CARRIER and not group.leads and _has_own(("channel", "freq_mhz"), group, found):
            shared = []
        mapped = [c for c in columns if c.rank == MAPPED and (len(groups) == 1 or c in own or c in shared)]
        is_apart = group.tag.index is not None or group.tag.role in _OTHER_CELLS
        possible = (own or shared) if is_apart else [c for c in columns if c in own or c in shared]
        suited = [
            column for column in possible if not systems_of(column) or systems & set(systems_of(column))
        ]
        stated = [column for column in suited if systems_of(column) == (group.system,)]
        if fitting := mapped or stated or suited or ([] if by_heading_only else possible):
            group.columns[name] = column = layout.choose(table, {name: fitting})[name]
            if group.tag.role == "neighbour" and column not in own and name != "service":
                table.job.note(f"Neighbours are taken to be on the serving cell's '{column.heading}'.")


def systems_of(column: Column) -> tuple[str, ...]:
    """The technologies that use a heading's word; none for a vague one, such as `Ch`."""
    stated = column.tag.technology or TECHNOLOGY_OF.get(column.stem)
    return (stated,) if stated else SYSTEMS_OF.get(column.stem, ())


def _stand_in(found: Found) -> list[Group]:
    """Phone apps have one column that serves every technology, beside a column for each of some."""
    general = [c for c in found["level_dbm"] if c.stem not in QUANTITY_OF and c.tag == NO_TAG]
    general.sort(key=lambda column: column.stem == "rssi")
    return [Group(column, NO_TAG, leads=True, stands_in=True) for column in general[:1]]


def _with_tems_pci(table: Table, found: Found) -> Found:
    """TEMS heads a PCI `Serving Cell Identity`, `Neighbor Cell Identity` or `Serving Beam 1 Cell Identity`."""
    codes = [
        column
        for column in found.get("cell_id", ())
        if column.stem == "cellidentity"
        and column.rank >= PARSED
        and column.tag.role
        and max(table.values(column.index), default=0)
        <= (_HIGHEST_NR_PCI if "beam" in table.keys[column.index] else _HIGHEST_LTE_PCI)
    ]
    if not codes or "pci" in found:
        return found
    return found | {
        "cell_id": [column for column in found["cell_id"] if column not in codes],
        "pci": [replace(column, term=term_named("pci"), stem="pci") for column in codes],
    }


def _paired_by_order(found: Found) -> Found:
    """A heading that is repeated once for each level, as Nemo does with `Ch` and `PCI`, goes with it in turn."""
    levels = sorted((c for c in found["level_dbm"] if _is_own(c)), key=lambda column: column.index)
    paired = dict(found)
    for name in IDENTITY:
        columns = sorted(found.get(name, ()), key=lambda column: column.index)
        if 1 < len(columns) == len(levels) and len({column.heading for column in columns}) == 1:
            paired[name] = [
                replace(column, tag=replace(level.tag, technology=Group(level, level.tag).system))
                for column, level in zip(columns, levels, strict=True)
            ]
    return paired

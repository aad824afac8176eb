"""CSV logs of the Network Survey app, a file for each technology."""

from collections.abc import Iterator

from fieldfit.readers.batch import Draft, each_label
from fieldfit.readers.formats.phone import PhoneRows
from fieldfit.readers.job import Job
from fieldfit.readers.options import Kind
from fieldfit.readers.tables.dialect import required_table, table_of
from fieldfit.readers.tables.table import Table

_COMMON: dict[str, tuple[str, ...]] = {
    "time": ("devicetime",),
    "lat": ("latitude",),
    "lon": ("longitude",),
    "age_ms": ("locationage",),
}
_COMMON |= {"serving": ("servingcell",), "timing_advance": ("ta",)}
_COMMON |= {"rsrq_db": ("rsrq", "ssrsrq"), "sinr_db": ("snr", "sssinr")}
_IS_NEIGHBOUR = {"true": 0.0, "false": 1.0}
_KEYS: dict[str, dict[str, tuple[str, ...]]] = {
    "LTE": {"level_dbm": ("rsrp",), "channel": ("earfcn",), "pci": ("pci",), "identity": ("eci",)},
    "NR": {"level_dbm": ("ssrsrp",), "channel": ("narfcn",), "pci": ("pci",), "identity": ("nci",)},
    "UMTS": {"level_dbm": ("rscp",), "channel": ("uarfcn",), "pci": ("psc",), "identity": ("cid",)},
    "GSM": {"level_dbm": ("signalstrength",), "channel": ("arfcn",), "identity": ("ci",), "area": ("lac",)},
}


def _technology(table: Table) -> str | None:
    def has(keys: dict[str, tuple[str, ...]]) -> bool:
        return all(table.index(*keys[name]) is not None for name in ("level_dbm", "channel"))

    return next((technology for technology, keys in _KEYS.items() if has(keys)), None)


def identify(job: Job) -> Kind | None:
    table = table_of(job)
    if table is None or table.index("devicetime") is None:
        return None
    return "readings" if _technology(table) else None if table.index("missionid") is None else "other"


def read(job: Job) -> Iterator[Draft]:
    table = required_table(job)
    technology = _technology(table)
    if technology is None:
        job.note(
            "This Network Survey log has no cellular level and channel, so is not a measurement we read."
        )
        return
    for rows in PhoneRows.of(table, _COMMON | _KEYS[technology]):
        draft = rows.draft(technology)
        if "serving" in rows.places:
            is_neighbour = each_label(rows.labels("serving"), lambda text: _IS_NEIGHBOUR.get(text.casefold()))
            draft.fill("neighbour", is_neighbour.astype(float))
        gap_s = job.options.max_gap_s
        draft.reject(
            rows.identifiers("age_ms") > 1000 * gap_s, f"stale fix: the position is over {gap_s:g} s old"
        )
        yield draft

"""WiGLE's CSV: cells, Wi-Fi and Bluetooth in one log. A cell's `MAC` is its network, area and identity."""

from collections.abc import Iterator

import numpy as np

from fieldfit.bands import technology_of, wifi_mhz
from fieldfit.radio import network_of
from fieldfit.readers.batch import Draft, each_label, only, relabelled
from fieldfit.readers.formats.phone import PhoneRows
from fieldfit.readers.job import Job
from fieldfit.readers.options import Kind
from fieldfit.readers.tables.dialect import required_table, table_of

_KEYS = {"time": "firstseen", "lat": "currentlatitude", "lon": "currentlongitude", "level_dbm": "rssi"}
_KEYS |= {"technology": "type", "channel": "channel", "frequency": "frequency"}
_KEYS |= {"address": "mac", "operator": "ssid", "system": "authmode"}


def identify(job: Job) -> Kind | None:
    table = table_of(job)
    return (
        "readings"
        if table and all(key in table.keys for key in ("mac", "rssi", "authmode", "type"))
        else None
    )


def read(job: Job) -> Iterator[Draft]:
    table, column = required_table(job), required_table(job).keys.index("type")
    has_cells = any(
        any(map(technology_of, table.labels(block, column).categories)) for block in table.blocks([column])
    )
    for rows in PhoneRows.of(table, {name: (key,) for name, key in _KEYS.items()}):
        yield (_cells if has_cells else _access_points)(rows, rows.draft())


def _cells(rows: PhoneRows, draft: Draft) -> Draft:
    own, is_cell = draft.columns, ~draft.lacks("technology")
    draft.reject(~is_cell, "Wi-Fi, Bluetooth or CDMA: beside a log's cells, these are not read")
    address = only(rows.labels("address"), is_cell)
    own["network"] = relabelled(address, lambda text: network_of(text.partition("_")[0]))
    own["lac"] = relabelled(address, lambda text: text.partition("_")[2].partition("_")[0])
    draft.fill("cell_id", relabelled(address, lambda text: text.rpartition("_")[2]))
    if "operator" in rows.places:
        own["operator"] = only(rows.labels("operator"), is_cell)
    # Older versions give every cell the type GSM, and its own system under AuthMode.
    typed, own["technology"] = (
        own["technology"],
        relabelled(only(rows.labels("system"), is_cell), technology_of),
    )
    draft.fill("technology", typed)
    # Newer ones give its channel under Frequency. Either writes 0 for none.
    channel = np.fmax(rows.identifiers("frequency"), draft.numbers("channel"))
    own["channel"] = np.where(channel > 0, channel, np.nan)
    return draft


def _access_points(rows: PhoneRows, draft: Draft) -> Draft:
    rows.table.job.note(
        "The log has no cells, so each Wi-Fi access point was read as one, named by its address."
    )
    draft.reject(each_label(rows.labels("technology"), "WIFI".__ne__, True), "Bluetooth or CDMA is not read")
    channel = draft.columns.pop("channel", np.full(len(draft), np.nan))
    stated_mhz = rows.identifiers("frequency")
    draft.fill("freq_mhz", np.where(stated_mhz > 0, stated_mhz, wifi_mhz(channel)))
    draft.fill("cell_id", rows.labels("address"))
    del draft.columns["quantity"], draft.columns["technology"]
    return draft

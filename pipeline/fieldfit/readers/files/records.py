"""JSON records as a table: one object, a list of them, or one on each line, with lists of readings inside."""

import csv
import io
import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from fieldfit.readers.files.source import Source
from fieldfit.readers.tables.headings import meaning, squashed

Entry = dict[str, Any]
_Row = dict[tuple[str, ...], Any]
# Where LoRaWAN's servers list the gateways that heard a packet, and what they call one, best first.
_GATEWAYS = re.compile(r"rxinfo|rxmetadata|gateways|hotspots|gws")
_GATEWAY_IDS = ("gatewayid", "gtwid", "gwid", "name", "id", "mac")
_DEVICE_IDS = ("deviceid", "devicename", "devid", "deveui")
_BETWEEN, _NEXT = re.compile(r"[\s,\[\]\x1e]*"), re.compile(r"\x1e|\n(?=\{)")


def json_records(text: str) -> Iterator[tuple[int, Entry | None]]:
    """Each object with the line that it starts on; None for one that is cut short or damaged."""
    decoder, start, line = json.JSONDecoder(), 0, 1
    while (begin := _BETWEEN.match(text, start).end()) < len(text):  # type: ignore[union-attr]
        line += text.count("\n", start, begin)
        try:
            record, start = decoder.raw_decode(text, begin)
        except (ValueError, RecursionError):
            record, start = None, found.end() if (found := _NEXT.search(text, begin)) else len(text)
        yield line, record if isinstance(record, dict) else None
        line += text.count("\n", begin, start)


def as_table(source: Source) -> Source | None:
    """A row for each reading, under the names of its keys. None for text that is no JSON."""
    if source.is_sheet or not re.match(r'\[?\s*\{\s*"', source.opening):
        return None
    records = list(json_records(source.text()))
    try:
        rows = [(line, row) for line, record in records for row in (_rows(record, ()) if record else [{}])]
    except RecursionError:
        raise source.error("its JSON is nested too deeply") from None
    paths = list(dict.fromkeys(path for _, row in rows for path in row))
    damaged = [line for line, record in records if record is None]
    if not paths or (damaged and "\n{" not in source.opening):
        raise source.error("this JSON is cut short or damaged", next(iter(damaged), None))
    is_uplink = any(map(_of_gateway, paths)) and any(_is_level(path[-1]) for path in paths)
    headings = _uplink_headings(paths, rows) if is_uplink else _headings(paths)
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(headings.values())), lineterminator="\n")
    writer.writeheader()
    for _, row in rows:
        # Of several keys for one column the first that has a value is taken. An empty row would be passed over.
        own = {
            name: " ".join(str(row[path]).split()) for path, name in reversed(headings.items()) if path in row
        }
        writer.writerow(own if any(own.values()) else dict.fromkeys(headings.values(), "?"))
    note = "Each gateway's reception was read as a reading of that gateway, at the device's position."
    lines = (1, 1, *(line for line, _ in rows))
    return source.as_table(text.getvalue(), notes=(note,) * is_uplink, origin=lines, damaged=tuple(damaged))


def _is_level(key: str) -> bool:
    known = meaning(key)
    return known is not None and (known.term.family == "level" or known.term.name == "path_loss_db")


def _rows(record: Entry, path: tuple[str, ...]) -> list[_Row]:
    """The record's values by their paths, once for each entry of its lists of readings."""
    own: _Row = {}
    lists: list[list[_Row]] = []
    for key, value in record.items():
        if isinstance(value, dict):
            inner = _rows(value, (*path, key))
            lists.append(inner) if len(inner) > 1 else own.update(inner[0])
        elif isinstance(value, list):
            lists.append(
                [row for item in value if isinstance(item, dict) for row in _rows(item, (*path, key))]
            )
        elif value is not None:
            own[*path, key] = value
    readings = [
        row for rows in lists if any(_is_level(p[-1]) for row in rows[:9] for p in row) for row in rows
    ]
    if not readings and not path and not any(_is_level(p[-1]) for p in own):
        readings = max(lists, key=len, default=[])
    return [own | row for row in readings] or [own]


def _headings(paths: list[tuple[str, ...]]) -> dict[tuple[str, ...], str]:
    """A key alone, unless the one above it adds to its meaning, as in `nr.rsrp`, or it is there twice."""
    uses = Counter(path[-1] for path in paths)
    return {
        path: ".".join(path) if uses[path[-1]] > 1 or meaning(".".join(path[-2:])) else path[-1]
        for path in paths
    }


def _of_gateway(path: tuple[str, ...]) -> bool:
    return any(_GATEWAYS.fullmatch(squashed(key)) for key in path[:-1])


def _uplink_headings(
    paths: list[tuple[str, ...]], rows: list[tuple[int, _Row]]
) -> dict[tuple[str, ...], str]:
    """The level is the gateway's and the position the device's. A gateway's `timestamp` is only a counter."""
    ranked = []
    for path in paths:
        key, known = squashed(path[-1]), meaning(path[-1]) or meaning(path[-1], "qualifiers")
        name, of_gateway = known and known.term.name, _of_gateway(path)
        if key in (ids := _GATEWAY_IDS if of_gateway else _DEVICE_IDS):
            ranked.append((ids.index(key), path, "gateway" if of_gateway else "route"))
        elif of_gateway and (key == "rssi" or name == "sinr_db"):
            ranked.append((0, path, "rssi" if key == "rssi" else "snr"))
        elif name == "freq_mhz" or (name in ("lat", "lon", "accuracy_m", "hdop") and not of_gateway):
            # A device's registered place stands under `locations`, and is not where it was.
            ranked.append(
                (len(path) + 9 * ("locations" in path), path, "frequency" if name == "freq_mhz" else name)
            )
        elif name == "time" and (
            len(path) == 1 or any(isinstance(row.get(path), str) for _, row in rows[:99])
        ):
            ranked.append((len(path), path, "time"))
    return {path: name for _, path, name in sorted(ranked)}

"""GPX 1.0 and 1.1 tracks."""

import re
from collections.abc import Iterator
from xml.sax import SAXException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl, Locator

from fieldfit.readers.batch import Draft
from fieldfit.readers.job import Job
from fieldfit.readers.options import Kind
from fieldfit.readers.tables.table import Row, Table
from fieldfit.schemas.common import NO_FIX

_FIELDS = ["lat", "lon", "time", "fix"]


def identify(job: Job) -> Kind | None:
    opening = job.source.opening
    if not re.match(r"(```\w*\s*)?<[?!\w]", opening):
        return None
    if re.search(r"<(\w+:)?gpx[\s>]", opening):
        return "track"
    return "other" if opening.startswith(("<?xml", "<!")) else None


class _Points(ContentHandler):
    """Collects each `trkpt` with its line. Waypoints and routes are not where the receiver was."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[Row] = []
        self._path: list[str] = []

    def setDocumentLocator(self, locator: Locator) -> None:
        self._place = locator

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        self._path.append(name.rpartition(":")[2])
        if self._path[-1] == "trkpt":
            self.rows.append(
                (self._place.getLineNumber() or 0, [attrs.get("lat", ""), attrs.get("lon", ""), "", ""])
            )

    def endElement(self, name: str) -> None:
        self._path.pop()

    def characters(self, content: str) -> None:
        if self._path[-2:] in (["trkpt", "time"], ["trkpt", "fix"]):
            self.rows[-1][1][_FIELDS.index(self._path[-1])] += content.strip()


def read(job: Job) -> Iterator[Draft]:
    if identify(job) == "other":
        job.note("This is XML of no known format, not a measurement.")
        return
    if level := re.search(r"(?i)<((?:\w+:)?\w*(?:rssi|rsrp|rscp|rxlev|dbm|signal)\w*)>", job.source.opening):
        job.warn(f"Only the track was read, and not the levels in <{level[1][:40]}>; export them as CSV.")
    table = Table.of_rows(job, 1, _FIELDS, _points(job), ",")
    table.short_rows = True
    block = table.whole(range(4))
    draft = table.draft(block)
    parsed = {
        "time": table.times(block, 2, time_zone="UTC"),
        "lat": table.angles(block, 0, "lat"),
        "lon": table.angles(block, 1, "lon"),
    }
    for name, column in parsed.items():
        draft.columns[name] = column.values
        draft.reject(column.bad, f"unreadable {name}")
    draft.reject(table.labels(block, 3) == "none", NO_FIX)
    yield draft


def _points(job: Job) -> list[Row]:
    from defusedxml import DefusedXmlException, sax

    # The text is decoded already, so its declaration no longer holds.
    text = re.sub(r"<\?xml[^>\n]*\?>|(?m:^```\w*$)", "", job.source.text())
    points = _Points()
    try:
        sax.parseString(text.encode(), points)
    except DefusedXmlException:
        raise job.error(
            "it declares XML entities, which are never expanded; export the track again"
        ) from None
    except SAXException as error:
        line = getattr(error, "getLineNumber", int)() or None
        if not points.rows:
            raise job.error(f"not valid XML: {error.getMessage()}", line) from None
        job.note(
            f"The XML breaks off at line {line} ({error.getMessage()}); only the track before that was read."
        )
    return points.rows

"""Tables of readings with a GPS sentence on each row."""

import re
from collections.abc import Iterator

import numpy as np

from fieldfit.readers.batch import Draft
from fieldfit.readers.formats import nmea, plain
from fieldfit.readers.job import Job
from fieldfit.readers.options import Kind
from fieldfit.readers.tables.dialect import find_table, required_table, table_of
from fieldfit.readers.tables.headings import meaning
from fieldfit.readers.tables.table import Table


def identify(job: Job) -> Kind | None:
    return "readings" if nmea.has_sentences(job) and has_headings(job) and plain.has_readings(job) else None


def has_headings(job: Job) -> bool:
    """Whether the text holds a table. A sentence is no row of headings, though its E could name a field."""
    if _is_sentence(table_of(job)):
        above = find_table(job, lambda heading: len(heading) > 1 and meaning(heading) is not None)
        job.found.pop("columns", None)
        job.found["table"] = None if _is_sentence(above) else above
    return table_of(job) is not None


def _is_sentence(table: Table | None) -> bool:
    return table is not None and any(re.search(r"\$[A-Z]{5}", heading) for heading in table.headings)


def read(job: Job) -> Iterator[Draft]:
    """The sentences give the positions, unless columns do."""
    job.source.must_be_small()
    table = required_table(job)
    # An unquoted sentence spreads over many fields. That harms nothing if it is in the last column.
    last = len(table.headings) - 1
    table.long_rows = any(re.match(r"\$[A-Z]{5}$", text) for text in table.texts(last))
    positions = np.array([(np.nan, np.nan), *(nmea.position_in(line) for _, line in job.source.lines())])
    for draft in plain.read(job):
        if "lat" not in draft.columns:
            job.note("The positions were taken from the GPS sentences.")
            draft.columns["lat"], draft.columns["lon"] = positions[draft.line].T.copy()
        yield draft

"""A heading of a table, as it was understood."""

from dataclasses import dataclass

from fieldfit.readers.tables.vendor import NO_TAG, Tag
from fieldfit.readers.tables.vocabulary import ColumnTerm


@dataclass(frozen=True)
class Column:
    """`also` holds further columns: an id's other parts, a time's date and zone, a coordinate's hemisphere.

    `coding` is a scale and an offset.
    """

    index: int
    heading: str
    term: ColumnTerm
    rank: int
    stem: str = ""
    unit: str | None = None
    also: tuple[int, ...] = ()
    tag: Tag = NO_TAG
    coding: tuple[float, float] | None = None

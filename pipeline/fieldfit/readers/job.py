"""The state of reading one file, sheet or archive member."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from fieldfit.errors import InputError
from fieldfit.readers.files.source import Source
from fieldfit.readers.options import ReadOptions
from fieldfit.readers.privacy import is_private, scrubbed


class NoReadingsError(InputError):
    """The text holds no table that we know. In a workbook, that is only a sheet of notes."""


@dataclass
class Job:
    """`route` is for readings that name none. `found` keeps what one format's test can lend to the next."""

    source: Source
    options: ReadOptions
    cell_ids: frozenset[str] = frozenset()
    route: str | None = None
    metadata: dict[str, Any] = field(default_factory=dict)
    found: dict[str, Any] = field(default_factory=dict)
    _notes: dict[str, bool] = field(default_factory=dict)
    _counts: Counter[str] = field(default_factory=Counter)

    def error(self, cause: str, line: int | None = None) -> InputError:
        return self.source.error(cause, line)

    def note(self, sentence: str) -> None:
        """State an assumption, once."""
        self._notes.setdefault(scrubbed(sentence), False)

    def warn(self, sentence: str) -> None:
        """State a doubt that the user should settle, once. It goes out in the metadata, under "warnings"."""
        self.metadata["warnings"] = tuple(
            dict.fromkeys((*self.metadata.get("warnings", ()), scrubbed(sentence)))
        )

    def count(self, what: str, rows: Any) -> None:
        """Add to a figure that is stated when the part has been read."""
        self._counts[what] += int(rows)

    def keep(self, key: str, value: str) -> None:
        """Keep a header line as metadata, unless it identifies a handset."""
        if value and not is_private(key):
            self.metadata[scrubbed(key[:100])] = scrubbed(value[:1000])

    def new_notes(self, last: bool) -> tuple[str, ...]:
        if last:
            if page := self.source.guessed_encoding:
                self.note(f"The text is not UTF-8 and was read as {page}; the setting encoding changes that.")
            for what, rows in (+self._counts).items():
                self.note(f"{what}: {rows:,}.")
        new = tuple(sentence for sentence, told in self._notes.items() if not told)
        self._notes = dict.fromkeys(self._notes, True)
        return new

"""The state of reading one file, sheet or archive member."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from fieldfit.errors import InputError
from fieldfit.readers.files.source import Source
from fieldfit.readers.options import ReadOptions
from fieldfit.readers.privacy import is_private, scrubbed

if TYPE_CHECKING:
    import pandas as pd


class NoReadingsError(InputError):
    """The text holds no table that we know. In a workbook, that is only a sheet of notes."""


Remedies = Mapping[str, Mapping[str, Any]]


class NeedsSettingError(InputError):
    """A refusal that a setting would lift. `remedies` gives the settings by the words that propose them."""

    problem = ""
    remedies: Remedies = MappingProxyType({})


def with_remedies(problem: str, remedies: Iterable[str]) -> str:
    proposed = " or ".join(remedies)
    return (
        f"{problem}; set {proposed}" if proposed else f"{problem}, and no setting makes sense of its values"
    )


@dataclass
class Job:
    """`route` is for readings that name none. `found` keeps what one format's test can lend to the next.

    `known_cells` are those of a model, of which a cell table then need state only what changes.
    """

    source: Source
    options: ReadOptions
    cell_ids: frozenset[str] = frozenset()
    route: str | None = None
    metadata: dict[str, Any] = field(default_factory=dict)
    found: dict[str, Any] = field(default_factory=dict)
    known_cells: "pd.DataFrame | None" = None
    _notes: dict[str, bool] = field(default_factory=dict)
    _counts: Counter[str] = field(default_factory=Counter)

    def error(self, cause: str, line: int | None = None) -> InputError:
        return self.source.error(cause, line)

    def refusal(self, problem: str, remedies: Remedies, line: int | None = None) -> InputError:
        """An error that proposes settings. Those that do not work on the file are dropped before it is shown."""
        error = self.source.error(with_remedies(problem, remedies), line, NeedsSettingError)
        assert isinstance(error, NeedsSettingError)
        error.problem, error.remedies = problem, remedies
        return error

    def trial(self, settings: Mapping[str, Any]) -> "Job":
        """A fresh job on the same text, with further settings."""
        update = {**settings, "columns": self.options.columns | settings.get("columns", {})}
        options = self.options.model_copy(update=update)
        return Job(
            self.source, options, self.cell_ids, found={"is_trial": True}, known_cells=self.known_cells
        )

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

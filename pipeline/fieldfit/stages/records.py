"""What each stage hands on. A table is named by its path in the project; an input file by its path in raw/."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from fieldfit.antenna import Pattern
from fieldfit.errors import some_of
from fieldfit.notices import Notice
from fieldfit.points.account import PointAccount
from fieldfit.project.store import Stored
from fieldfit.readers.options import Kind
from fieldfit.receiver import ReceiveChain

CELLS_FILE = "processed/cells.parquet"
POINTS_FILE = "processed/points.parquet"
PREDICTIONS_FILE = "processed/predictions.parquet"
SCORES_FILES = {"cell": "processed/scores_by_cell.arrow", "route": "processed/scores_by_route.arrow"}
# It lies as deep as reports/model.json, so the relative path to its terrain holds for both.
MODEL_FILE = "processed/tuned_model.json"


@dataclass(frozen=True)
class IngestedPart:
    """One batch of a file. `part` names its sheet or member; `table` and `rejected` hold its rows."""

    kind: Kind
    format: str
    part: str
    rows: int
    unreadable: bool
    table: str | None = None
    rejected: str | None = None


@dataclass(frozen=True)
class IngestedFile(Stored):
    """One file. `key` changes with its content and settings, and `reasons` counts its rejected rows.

    `column_types` are those of its stored readings. The same readings in another order, encoding or format
    have the same `fingerprint`, and the same `extremes` in its columns.
    A file with an `error` could not be read, and counts for nothing. `columns` gives
    our name for each heading that was read, and `cells` is the table of the cells that its rows describe.
    """

    name: str
    key: str = ""
    parts: tuple[IngestedPart, ...] = ()
    reasons: Mapping[str, int] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    column_types: Mapping[str, str] = field(default_factory=dict)
    fingerprint: str = ""
    extremes: tuple[tuple[float, float], ...] = ()
    error: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    unused_columns: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    cells: str | None = None
    networks: tuple[str, ...] = ()

    @property
    def accepted(self) -> int:
        return sum(part.rows for part in self.parts if part.kind == "readings")

    @property
    def rejected(self) -> int:
        return sum(self.reasons.values())

    def holds(self, kind: Kind) -> bool:
        return any(part.kind == kind for part in self.parts)


@dataclass(frozen=True)
class IngestedCells:
    """The cells in `CELLS_FILE`: the files that they came from, their patterns, and what was assumed."""

    files: tuple[str, ...]
    patterns: Mapping[str, Pattern]
    notes: tuple[str, ...]


@dataclass(frozen=True)
class StatedAntenna:
    """A receiving antenna that the settings give to some files."""

    chain: ReceiveChain
    files: frozenset[str]


@dataclass(frozen=True)
class Ingested(Stored):
    """`copies` maps each file that was left out to its twin. `antenna` is the antenna table lying in raw/."""

    files: tuple[IngestedFile, ...]
    copies: Mapping[str, str]
    cells: IngestedCells | None
    antenna: ReceiveChain | None
    stated_antennas: tuple[StatedAntenna, ...]
    notices: tuple[Notice, ...]

    @property
    def accepted(self) -> int:
        return sum(file.accepted for file in self.files)

    @property
    def rejected(self) -> int:
        return sum(file.rejected for file in self.files)


def by_cause(
    files: Iterable[IngestedFile], causes: Callable[[IngestedFile], Iterable[str]]
) -> dict[str, str]:
    """Each cause once, with the names of the files that share it. Of its line numbers, the first is kept."""
    names: dict[str, list[str]] = {}
    first: dict[str, str] = {}
    for file in files:
        for cause in causes(file):
            shown = first.setdefault(re.sub(r"^line \d+: ", "", cause), cause)
            names.setdefault(shown, []).append(file.name)
    return {cause: some_of(own, 3) for cause, own in names.items()}


@dataclass(frozen=True)
class Prepared(Stored, PointAccount):
    """The account of `POINTS_FILE`. `exposure` names the tables of exposure sums.

    `no_antenna` are the files in dBm whose field strength is unknown.
    """

    exposure: tuple[str, ...]
    no_antenna: tuple[str, ...]

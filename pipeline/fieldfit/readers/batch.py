"""Rows on their way out of a reader: a draft that gathers faults, and the batch that it ends as."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from fieldfit.arrays import Bools, Floats, Ints
from fieldfit.readers.options import Kind
from fieldfit.readers.privacy import scrubbed
from fieldfit.schemas import TableSchema
from fieldfit.schemas.common import NO_SERVICE

OVERDRIVEN = "overdriven: the instrument's input was overloaded"
# The public columns, in the order in which they are printed.
PUBLIC = (
    *("point_id", "time", "lat", "lon", "distance_m", "cell_id", "freq_mhz", "fmin_mhz", "fmax_mhz"),
    *("service", "trace", "route", "morphology", "level_dbm", "field_dbuv_m", "field_v_m", "path_loss_db"),
)
# NumPy arrays, or Categoricals for text.
Columns = dict[str, Any]
_TEXT_LENGTH = 300
_STR = pd.StringDtype("pyarrow", np.nan)


@dataclass(frozen=True)
class Batch:
    """Some rows of a file: those accepted, and those rejected with their line and reason."""

    kind: Kind
    format: str
    part: str
    columns: Columns
    rejected: pd.DataFrame
    notes: tuple[str, ...] = ()
    metadata: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self.columns, copy=False)


@dataclass
class Draft:
    """Rows that are still being judged. `text` gives a row as the file has it."""

    line: Ints
    text: Callable[[int], str]
    columns: Columns = field(default_factory=dict)
    faults: dict[str, Bools] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.line)

    def reject(self, rows: Any, reason: str) -> None:
        """Add a reason to the rows of a mask, to all (True) or to none (None)."""
        if rows is not None and np.any(rows):
            self.faults[reason] = self.faults.get(reason, np.zeros(len(self), bool)) | rows

    def reject_each(self, reasons: Sequence[str], repeats: Any = 1) -> None:
        """Give each row, or each run of so many rows, its own reason. An empty one is none."""
        for reason in sorted(set(reasons) - {""}):
            self.reject(np.repeat([own == reason for own in reasons], repeats), reason)

    def reject_rest(self, rows: Bools, reason: str) -> None:
        """Like `reject`, for a reason that would only repeat an earlier one."""
        self.reject(rows & ~self.faulty() if self.faults else rows, reason)

    def check(self, schema: TableSchema) -> None:
        """Reject the rows that fail a schema."""
        for reason, rows in schema.failures({"line": self.line} | self.columns, self.faulty()).items():
            self.reject(rows, reason)

    def faulty(self) -> Bools:
        return np.logical_or.reduce([np.zeros(len(self), bool), *self.faults.values()])

    def reasons(self, rows: Ints) -> list[str]:
        """All the reasons against each of some rows."""
        joined = np.full(len(rows), "", object)
        for reason, mask in self.faults.items():
            joined[mask[rows]] += f"; {reason}"
        if NO_SERVICE in self.faults:
            joined[self.faults[NO_SERVICE][rows]] = f"; {NO_SERVICE}"
        return [text[2:] for text in joined]

    def numbers(self, name: str) -> Floats:
        """A column, or NaN where there is no such column."""
        return self.columns[name] if name in self.columns else np.full(len(self), np.nan)

    def lacks(self, *names: str) -> Bools:
        """The rows that have a value in none of these columns."""
        masks = [np.asarray(pd.isna(self.columns[name])) for name in names if name in self.columns]
        return np.logical_and.reduce([np.ones(len(self), bool), *masks])

    def is_any(self, name: str, *texts: str) -> Bools:
        """The rows that have one of these texts in a column, if there is such a column."""
        column = self.columns.get(name)
        return np.zeros(len(self), bool) if column is None else each_label(column, texts.__contains__, False)

    def fill(self, name: str, values: Any) -> None:
        """Give a column's empty rows a value: one for all, or one each."""
        if values is None:
            return
        if isinstance(values, str):
            values = labels([values], np.zeros(len(self), np.int8))
        elif np.ndim(values) == 0:
            values = np.full(len(self), values)
        own = self.columns.get(name)
        if own is None:
            self.columns[name] = values
        elif isinstance(own, pd.Categorical):
            codes = np.where(values.codes < 0, -1, values.codes.astype(np.int32) + len(own.categories))
            self.columns[name] = labels(
                names_of(own) + names_of(values), np.where(own.codes < 0, codes, own.codes)
            )
        else:
            self.columns[name] = np.where(pd.isna(own), values, own)

    def forget(self, rows: Bools, *names: str) -> None:
        """Empty these columns, where there are such, on the rows of a mask."""
        self.columns |= {name: only(self.columns[name], ~rows) for name in names if name in self.columns}

    def take(self, rows: Ints) -> "Draft":
        """These rows, in this order, with repeats."""
        columns = {name: values[rows] for name, values in self.columns.items()}
        faults = {reason: mask[rows] for reason, mask in self.faults.items()}
        return Draft(self.line[rows], lambda row: self.text(rows[row]), columns, faults)

    def split(self) -> tuple[Columns, pd.DataFrame]:
        """The accepted rows and the rejected ones."""
        names = [name for name in PUBLIC if name in self.columns]
        columns = {"line": self.line} | dict.fromkeys(names) | self.columns
        if not self.faults:
            return columns, _NONE_REJECTED.copy(deep=False)
        faulty = self.faulty()
        rows = np.flatnonzero(faulty)
        rejected = rejections(
            self.line[rows],
            self.reasons(rows),
            [self.text(row) for row in rows.tolist()],
            np.asarray(self.columns["point_id"][rows], object) if "point_id" in self.columns else None,
            self.faults[OVERDRIVEN][rows] if OVERDRIVEN in self.faults else False,
        )
        if NO_SERVICE in self.faults:
            where = {
                name: self.columns[name][rows] for name in ("time", "lat", "lon") if name in self.columns
            }
            rejected = rejected.join(pd.DataFrame(where)[self.faults[NO_SERVICE][rows]])
        return {name: _kept(values, ~faulty) for name, values in columns.items()}, rejected


def texts_of(parts: Sequence[Any]) -> Callable[[int], str]:
    """The text of each row of several drafts or blocks, one below the other."""
    starts = np.cumsum([0, *map(len, parts)])

    def text(row: int) -> str:
        which = int(np.searchsorted(starts, row, "right")) - 1
        return str(parts[which].text(row - starts[which]))

    return text


def interleaved(drafts: list[Draft]) -> Draft:
    """Drafts as one, in the order of their lines. A column that some lack is empty in their rows."""
    sizes = [len(draft) for draft in drafts]
    whole = Draft(np.concatenate([draft.line for draft in drafts]), texts_of(drafts))
    for name, like in {name: values for draft in drafts for name, values in draft.columns.items()}.items():
        whole.columns[name] = _end_to_end([draft.columns.get(name) for draft in drafts], sizes, like)
    for reason in dict.fromkeys(reason for draft in drafts for reason in draft.faults):
        whole.faults[reason] = np.concatenate([d.faults.get(reason, np.zeros(len(d), bool)) for d in drafts])
    return whole.take(np.argsort(whole.line, kind="stable"))


def _end_to_end(parts: list[Any], sizes: list[int], like: Any) -> Any:
    if not isinstance(like, pd.Categorical):
        none = np.datetime64("NaT", "us") if like.dtype.kind == "M" else np.nan
        return np.concatenate(
            [np.full(n, none) if p is None else p for p, n in zip(parts, sizes, strict=True)]
        )
    names: list[str] = []
    codes = []
    for part, size in zip(parts, sizes, strict=True):
        own = np.full(size, -1) if part is None else part.codes.astype(np.int32)
        codes.append(np.where(own < 0, -1, own + len(names)))
        names += [] if part is None else names_of(part)
    return labels(names, np.concatenate(codes))


def _kept(values: Any, rows: Bools) -> Any:
    # A label of a rejected row alone, such as a shifted field, must not live on as a category.
    return values[rows].remove_unused_categories() if isinstance(values, pd.Categorical) else values[rows]


def labels(names: Iterable[str | None], codes: Any) -> pd.Categorical:
    """The text column in which row i is names[codes[i]]. Names may repeat; empty ones and code -1 are NA."""
    places: dict[str, int] = {}
    recoded = [places.setdefault(name, len(places)) if name else -1 for name in names]
    if len(places) < len(recoded):
        codes = np.array([*recoded, -1], np.int32)[codes]
    return distinct_labels(pa.array(places, pa.large_string()), codes)


def distinct_labels(names: pa.Array, codes: Any) -> pd.Categorical:
    return pd.Categorical.from_codes(codes, pd.Index(pd.array(names, _STR), copy=False), validate=False)


def names_of(column: pd.Categorical) -> list[str]:
    """The distinct texts of a column; through Arrow, as pandas takes ten times as long to list them."""
    names: list[str] = pa.array(column.categories.array).to_pylist()
    return names


def relabelled(column: pd.Categorical, rename: Callable[[str], str | None]) -> pd.Categorical:
    return labels(map(rename, names_of(column)), column.codes)


def each_label(column: pd.Categorical, value: Callable[[str], Any], missing: Any = np.nan) -> np.ndarray:
    """A function of a text column, worked out once for each distinct text."""
    return np.array([*map(value, names_of(column)), missing]).take(column.codes)


def each_row(draft: Draft, text: Callable[..., str | None], *names: str) -> pd.Categorical:
    """A text from several text columns, worked out once for each distinct row. An empty value is None."""
    columns = {name: draft.columns[name] for name in names if name in draft.columns}
    if len(columns) == 1 and not text(*[None] * len(names)):
        ((only_name, column),) = columns.items()
        return relabelled(column, lambda own: text(*(own if name == only_name else None for name in names)))
    codes = np.zeros(len(draft), np.int64)
    for column in columns.values():
        codes = pd.factorize(codes * (len(column.categories) + 1) + column.codes + 1)[0]
    example = np.zeros(codes.max(initial=-1) + 1, np.int64)
    example[codes] = np.arange(len(codes))
    values = (
        each_label(columns[name][example], str, None) if name in columns else [None] * len(example)
        for name in names
    )
    return labels((text(*row) for row in zip(*values, strict=True)), codes)


def rejections(
    line: Any, reasons: list[str], texts: list[str], point_id: Any = None, overdriven: Any = False
) -> pd.DataFrame:
    texts = [scrubbed(text[: _TEXT_LENGTH + 20])[:_TEXT_LENGTH] for text in texts]
    points = (
        [None] * len(texts)
        if point_id is None
        else [scrubbed(p) if isinstance(p, str) else None for p in point_id]
    )
    return pd.DataFrame(
        {
            "line": np.asarray(line, np.int64),
            "reason": pd.array(reasons, "str"),
            "text": pd.array(texts, "str"),
            "point_id": pd.array(points, "str"),
            "overdriven": np.zeros(len(texts), bool) | overdriven,
        }
    )


def no_rows() -> Draft:
    return Draft(np.empty(0, np.int64), str)


_NONE_REJECTED = rejections([], [], [])


def only(values: Any, rows: Bools) -> Any:
    """A column that is empty but for the rows of a mask."""
    if isinstance(values, pd.Categorical):
        return pd.Categorical.from_codes(np.where(rows, values.codes, -1), values.categories)
    return np.where(rows, values, np.nan)

"""Declarations as pandera objects, and pandera run so that no setting of its own can switch it off.

This module is imported at the first validation, since pandera takes a third of a second to load.
"""

from collections.abc import Callable, Iterable, Iterator
from threading import Lock
from typing import Any

import numpy as np
import pandas as pd
import pandera.pandas as pa
from pandera.backends.pandas.checks import PandasCheckBackend
from pandera.backends.pandas.components import ColumnBackend
from pandera.backends.pandas.container import DataFrameSchemaBackend
from pandera.config import ValidationDepth, config_context
from pandera.errors import SchemaError, SchemaErrorReason, SchemaErrors

from fieldfit.arrays import Bools
from fieldfit.schemas.columns import NUMBER, TEXT, ColumnSpec, RowRule

# Older releases of pandera keep one configuration for all threads.
_ONE_AT_A_TIME = Lock()
_LARGEST = np.finfo(float).max


# pandera picks its backends from a registry, which the host program or an environment variable can change.
class _PandasSchema(pa.DataFrameSchema):
    @classmethod
    def get_backend(cls, *_: Any, **__: Any) -> Any:
        return DataFrameSchemaBackend()


class _PandasColumn(pa.Column):
    @classmethod
    def get_backend(cls, *_: Any, **__: Any) -> Any:
        return ColumnBackend()


class _PandasCheck(pa.Check):
    @classmethod
    def get_backend(cls, *_: Any, **__: Any) -> Any:
        return PandasCheckBackend


def pandera_schema(name: str, parts: Iterable[ColumnSpec | RowRule]) -> pa.DataFrameSchema:
    parts = list(parts)
    return _PandasSchema(
        {part.name: _column(part) for part in parts if isinstance(part, ColumnSpec)},
        checks=[_check(part.reason, part.broken) for part in parts if isinstance(part, RowRule)],
        name=name,
    )


def _column(spec: ColumnSpec) -> pa.Column:
    return _PandasColumn(
        None if spec.dtype == TEXT else spec.dtype,
        list(_column_checks(spec)),
        nullable=not spec.filled,
        unique=bool(spec.if_repeated),
        required=spec.required,
        description=spec.meaning,
    )


def _column_checks(spec: ColumnSpec) -> Iterator[pa.Check]:
    if spec.dtype == TEXT:
        yield _check(f"{spec.name} is not text", _not_text)
    elif spec.dtype == NUMBER or np.isfinite(spec.low):
        low, high = max(spec.low, -_LARGEST), min(spec.high, _LARGEST)
        yield _check(spec.out_of_range, lambda column: (column.values < low) | (column.values > high))
    if spec.whole:
        reason = f"{spec.fault}: {spec.name} is not a whole number"
        yield _check(reason, lambda column: np.floor(column.values) < column.values)


def _not_text(column: pd.Series) -> Bools:
    """pandera has no one type for strings and categories of strings."""
    dtype = column.dtype.categories.dtype if isinstance(column.dtype, pd.CategoricalDtype) else column.dtype
    if isinstance(dtype, pd.StringDtype):
        return np.zeros(len(column), bool)
    return np.array([not isinstance(value, str) for value in column], bool) & column.notna().to_numpy()


def _check(reason: str, broken: Callable[[Any], Bools]) -> pa.Check:
    def passes(data: pd.Series | pd.DataFrame) -> pd.Series | bool:
        rows = broken(data)
        return pd.Series(~rows, data.index) if rows.any() else True

    # The rows are taken from the check's output, so pandera need not put every failure into words.
    return _PandasCheck(passes, error=reason, ignore_na=False, n_failure_cases=1)


def errors_of(schema: pa.DataFrameSchema, table: pd.DataFrame) -> list[SchemaError]:
    """Every error, whatever pandera's environment variables and configuration say. Both are left as they are."""
    with (
        _ONE_AT_A_TIME,
        config_context(validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA),
    ):
        try:
            schema.validate(table, lazy=True, inplace=True)
        except SchemaErrors as errors:
            return list(errors.schema_errors)
    return []


class Findings:
    """What pandera found in a table, sorted by kind. Columns and rules are named as they were declared."""

    def __init__(self, schema: pa.DataFrameSchema, table: pd.DataFrame) -> None:
        self.mistyped: list[str] = []
        self.absent: list[str] = []
        self.with_gaps: list[str] = []
        self.with_repeats: list[str] = []
        # By the name of the column or the reason of the rule: each reason, with its rows.
        self.broken: dict[str, dict[str, Bools]] = {}
        of_a_column = {
            SchemaErrorReason.WRONG_DATATYPE: self.mistyped,
            SchemaErrorReason.SERIES_CONTAINS_NULLS: self.with_gaps,
            SchemaErrorReason.SERIES_CONTAINS_DUPLICATES: self.with_repeats,
        }
        for error in errors_of(schema, table):
            if error.reason_code == SchemaErrorReason.COLUMN_NOT_IN_DATAFRAME:
                self.absent.append(error.failure_cases)
            elif error.reason_code in of_a_column:
                of_a_column[error.reason_code].append(error.column_name)
            elif error.reason_code == SchemaErrorReason.DATAFRAME_CHECK:
                found = self.broken.setdefault(error.column_name or error.check.error, {})
                found[error.check.error] = ~error.check_output.to_numpy(bool)
            elif not self.mistyped:
                # A check that could not run has passed nothing.
                raise error

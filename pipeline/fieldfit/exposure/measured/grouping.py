"""Text columns and groups of rows, done quickly for tables with many columns that never vary."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from fieldfit.arrays import Ints


def labels(table: pd.DataFrame, name: str) -> pd.Categorical:
    """A column of text, with "" for none."""
    if name not in table:
        return constant("", len(table))
    codes, names = pd.factorize(table[name])
    return _coded([*map(str, names), ""], codes)


def constant(text: str, length: int) -> pd.Categorical:
    return pd.Categorical.from_codes(np.zeros(length, np.int8), pd.Index([text], dtype="str"))


def relabelled(text: pd.Categorical, rename: Callable[[str], str]) -> pd.Categorical:
    return _coded([rename(name) for name in text.categories], text.codes)


def where(wanted: np.ndarray, text: pd.Categorical) -> pd.Categorical:
    return _coded([*text.categories, ""], np.where(wanted, text.codes, -1))


def _coded(names: list[str], codes: np.ndarray) -> pd.Categorical:
    merged, unique = pd.factorize(np.array(names, dtype=object))
    return pd.Categorical.from_codes(merged[codes], pd.Index(unique, dtype="str"))


def group_numbers(table: pd.DataFrame, key: Sequence[str]) -> Ints:
    """A number for each distinct key, in the order of first appearance."""
    # Most columns hold one value throughout a batch, and grouping by each of them is what takes the time.
    varying = [name for name in key if _varies(table[name])]
    if not varying:
        return np.zeros(len(table), np.int64)
    groups = table.groupby(varying, sort=False, dropna=False, observed=True)
    return np.asarray(groups.ngroup(), np.int64)


def _varies(values: pd.Series) -> bool:
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = values.cat.codes
    if values.empty or (missing := values.isna()).all():
        return False
    return bool(missing.any() or (values != values.iloc[0]).any())


def first_rows(table: pd.DataFrame, group: Ints) -> pd.DataFrame:
    """The first row of each group, in the order of the groups' numbers."""
    first = np.full(group.max(initial=-1) + 1, len(group))
    np.minimum.at(first, group, np.arange(len(group)))
    return table.iloc[first[first < len(group)]].reset_index(drop=True)

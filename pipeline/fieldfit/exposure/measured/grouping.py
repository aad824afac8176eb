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
    group, groups = np.zeros(len(table), np.int64), 1
    for name in key:
        values = table[name].array
        if isinstance(values, pd.Categorical):
            codes, count = values.codes + np.int64(1), len(values.categories) + 1
        else:
            codes, distinct = values.factorize(use_na_sentinel=False)
            count = len(distinct)
        if groups * count >= 2**62:
            group = pd.factorize(group)[0].astype(np.int64)
            groups = len(table)
        if count > 1:
            group, groups = group * count + codes, groups * count
    return pd.factorize(group)[0].astype(np.int64)


def first_rows(table: pd.DataFrame, group: Ints) -> pd.DataFrame:
    """The first row of each group, in the order of the groups' numbers."""
    first = np.full(group.max(initial=-1) + 1, len(group))
    np.minimum.at(first, group, np.arange(len(group)))
    return table.iloc[first[first < len(group)]].reset_index(drop=True)

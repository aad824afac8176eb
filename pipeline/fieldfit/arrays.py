"""Array types, and the range checks made once at the boundary."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fieldfit.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def floats(values: ArrayLike) -> Floats:
    return np.asarray(values, dtype=np.float64)


def column(table: "pd.DataFrame", name: str, default: ArrayLike | None = None) -> Floats:
    """A numeric column. Where it is absent or empty, the default, or else NaN."""
    values = floats(table[name]) if name in table else np.full(len(table), np.nan)
    return values if default is None else np.where(np.isnan(values), floats(default), values)


def finite(name: str, values: ArrayLike) -> Floats:
    """The values as floats, or an error naming the quantity if one is NaN or infinite."""
    array = floats(values)
    _require(name, array, np.isfinite(array), "a finite number")
    return array


def positive(name: str, values: ArrayLike) -> Floats:
    """The values as floats, or an error naming the quantity if one is not above zero."""
    array = finite(name, values)
    _require(name, array, array > 0, "above 0")
    return array


def _require(name: str, array: Floats, good: Bools, wanted: str) -> None:
    if not good.all():
        raise InputError(f"{name} must be {wanted}, not {array[~good].flat[0]:g}")

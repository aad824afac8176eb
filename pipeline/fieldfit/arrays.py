"""Array types, and the range checks made once at the boundary."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fieldfit.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def floats(values: ArrayLike) -> Floats:
    return np.asarray(values, dtype=np.float64)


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

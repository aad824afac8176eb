"""Tables as typed arrays in base 64, which templates/map/tables.js reads back."""

import base64
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from fieldfit.arrays import floats

Packed = dict[str, Any]
# A millionth of a degree is 11 cm.
DEGREE_DIGITS = 6
_LONGEST_TEXT = 600


def clipped(text: object) -> str:
    whole = str(text)
    return whole if len(whole) <= _LONGEST_TEXT else whole[: _LONGEST_TEXT - 1] + "…"


def packed_table(table: pd.DataFrame, digits: Mapping[str, int]) -> Packed:
    """Numbers are rounded to their `digits`, or to whole numbers."""
    digits = {"lat": DEGREE_DIGITS, "lon": DEGREE_DIGITS, **digits}
    columns = {str(name): _packed_column(values, digits.get(str(name), 0)) for name, values in table.items()}
    return {"count": len(table), "columns": columns}


def packed_numbers(values: ArrayLike, digits: int = 0) -> Packed:
    """Steps above the least value, in the narrowest type that holds them. A step of 0 is no value."""
    steps = np.round(floats(values) * 10.0**digits)
    known = np.isfinite(steps)
    offset = float(steps[known].min()) - 1 if known.any() else 0.0
    steps = np.where(known, steps - offset, 0)
    kind = next((f"u{size}" for size in (1, 2, 4) if steps.max(initial=0) < 256**size), "f8")
    return {"type": kind, "offset": offset, "digits": digits, "data": _text(steps.astype(f"<{kind}"))}


def _packed_column(values: pd.Series, digits: int) -> Packed:
    if pd.api.types.is_bool_dtype(values):
        return {"type": "bit", "data": _text(np.packbits(values.to_numpy(bool), bitorder="little"))}
    if pd.api.types.is_numeric_dtype(values):
        return packed_numbers(values.to_numpy(float, na_value=np.nan), digits)
    codes, labels = pd.factorize(values)
    return packed_numbers(np.where(codes < 0, np.nan, codes)) | {"labels": list(map(clipped, labels))}


def _text(array: NDArray[Any]) -> str:
    return base64.b64encode(array.tobytes()).decode()

"""Finding one set of readings that was exported twice, in another order, format or rounding."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from fieldfit.arrays import column
from fieldfit.project.tables import read_table
from fieldfit.stages.records import IngestedFile

# The columns that a fingerprint sums, and how far rounding moves each: to four decimals of a degree, to ten
# metres, and to whole decibels.
ROUNDING = {"lat": 1e-4, "lon": 1e-4, "distance_m": 10, "level_dbm": 1, "field_dbuv_m": 1, "path_loss_db": 1}
_LEAST_READINGS = 10
# Two files are alike by chance unless they vary by several times their rounding, in place and in level.
_LEAST_SPREAD = 5
_MOST_COMPARED = 100


def twins(folder: Path, files: Sequence[IngestedFile]) -> Iterator[tuple[str, str]]:
    """The names of pairs of files that hold the same readings, the later one first."""
    by_size: dict[int, dict[str, IngestedFile]] = defaultdict(dict)
    for file in (file for file in files if file.accepted >= _LEAST_READINGS):
        first = by_size[file.accepted].setdefault(file.fingerprint, file)
        if first is not file:
            yield file.name, first.name
    alike = (
        (one, other)
        for same_size in by_size.values()
        for one, other in _nearby(sorted(same_size.values(), key=lambda file: _means(file).tolist()))
        if _means(one)[:3].any() and np.allclose(_outline(one), _outline(other), 0, 1, equal_nan=True)
    )
    for one, other in islice(alike, _MOST_COMPARED):
        if _differ_by_rounding(_values(folder, one), _values(folder, other)):
            yield max(one.name, other.name), min(one.name, other.name)


def _nearby(files: list[IngestedFile]) -> Iterator[tuple[IngestedFile, IngestedFile]]:
    """Each file with the next few, as every pair would be too many."""
    return ((one, other) for place, one in enumerate(files, 1) for other in files[place : place + 3])


def _means(file: IngestedFile) -> np.ndarray:
    return np.array(file.fingerprint.split(), float) / file.accepted


def _outline(file: IngestedFile) -> np.ndarray:
    """Each column's mean and extremes, in units of its rounding: a first test that needs no table."""
    return np.c_[_means(file), file.extremes].T / list(ROUNDING.values())


def _values(folder: Path, file: IngestedFile) -> np.ndarray:
    """Each column by itself in rising order, in units of its rounding."""
    tables = (
        read_table(folder / p.table).filter(list(ROUNDING))
        for p in file.parts
        if p.kind == "readings" and p.table
    )
    table = pd.concat(tables)
    return np.sort([column(table, name) / step for name, step in ROUNDING.items()])


def _differ_by_rounding(one: np.ndarray, other: np.ndarray) -> bool:
    varies = np.fmax.reduce(one, axis=1) - one[:, 0] > _LEAST_SPREAD
    return bool(varies[:3].any() and varies[3:].any() and np.allclose(one, other, 0, 1, equal_nan=True))

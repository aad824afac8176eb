"""Where the receiver stops hearing. Weak readings then pile up or go missing, which flattens the slope."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import ndtr

from fieldfit.arrays import Floats, floats

# With fewer, the weak tail is too thin to show an edge.
_LEAST_POINTS = 60
# A floor must hold this many points and this share of them, so that a few equal levels are not taken for one.
_LEAST_AT_FLOOR, _LEAST_SHARE = 10, 0.025
MOSTLY_AT_FLOOR = 0.5
# The share within 3 dB of the weak end that counts as a heap; a Gaussian tail holds far less.
_LEAST_HEAP_SHARE = 0.15
# Under the half-decibel steps in which receivers report, so only the last step counts as the floor.
AT_FLOOR_DB = 0.3


@dataclass(frozen=True)
class Floor:
    """A floor in the whole campaign, or in one cell. `share` of the points lie on it or are missing beyond it.

    `kind` is "stuck" or "missing" for a sharp edge, which the fit allows for, and "soft" for a heap of weak
    readings whose true floor cannot be placed.
    """

    kind: Literal["stuck", "missing", "soft"]
    depth_db: float
    share: float
    cell: int | None


def depth_db(paths: pd.DataFrame, loss_db: Floats | pd.Series) -> Floats:
    """How weak a reading is on the receiver's own scale: minus its level, or its loss if that is all we have."""
    return floats(loss_db) - np.nan_to_num(floats(paths["reference_dbm"]))


def weak_end_db(paths: pd.DataFrame) -> float:
    """The depth of the weakest readings, but for a few."""
    return float(np.quantile(depth_db(paths, paths["path_loss_db"]), 0.98))


def find_floors(paths: pd.DataFrame, fitted_db: Floats, sigma_db: float) -> tuple[Floor, ...]:
    """One noise floor shared by the campaign, or else each cell's own.

    fitted_db: each path's loss from a fit that ignores any floor.
    sigma_db: the scatter about that fit.
    """
    weakest, expected = depth_db(paths, paths["weakest_db"]), depth_db(paths, fitted_db)
    if shared := _floor(weakest, expected, sigma_db, None):
        return (shared,)
    cell_of = paths["cell"].to_numpy()
    cells = paths.groupby("cell").indices.values()
    found = (_floor(weakest[rows], expected[rows], sigma_db, int(cell_of[rows[0]])) for rows in cells)
    return tuple(floor for floor in found if floor)


def _floor(weakest_db: Floats, expected_db: Floats, sigma_db: float, cell: int | None) -> Floor | None:
    if len(weakest_db) < _LEAST_POINTS:
        return None

    def seen(low: float, high: float) -> float:
        return float(np.mean((weakest_db >= low) & (weakest_db <= high)))

    def expected_beyond(depth: float) -> float:
        return float(np.mean(ndtr((expected_db - depth) / sigma_db)))

    edge, least = float(weakest_db.max()), max(_LEAST_AT_FLOOR / len(weakest_db), _LEAST_SHARE)
    on_edge, inside = seen(edge - AT_FLOOR_DB, edge), seen(edge - 3.01, edge - AT_FLOOR_DB) / 3
    # With most points at the floor, the fit follows them and shows no scatter. With all, the meter is stuck.
    if MOSTLY_AT_FLOOR < on_edge <= 1 - _LEAST_AT_FLOOR / len(weakest_db):
        return Floor("stuck", edge, on_edge, cell)
    if sigma_db < 1 or on_edge > MOSTLY_AT_FLOOR:
        return None
    if on_edge >= least and on_edge > 2 * inside and expected_beyond(edge) > least / 2:
        return Floor("stuck", edge, on_edge, cell)
    # A natural tail thins out. One that is cut off is still dense at its end.
    if seen(edge - 1.5, edge) >= 1.5 * least and expected_beyond(edge) >= least:
        return Floor("missing", edge, expected_beyond(edge), cell)
    top = float(np.quantile(weakest_db, 0.99))
    heap = seen(top - 3, top)
    if heap >= max(_LEAST_HEAP_SHARE, 2 * least) and heap > 2 * (
        expected_beyond(top - 3) - expected_beyond(top)
    ):
        return Floor("soft", top - 1.5, heap, cell)
    return None


def sharp(floors: tuple[Floor, ...]) -> tuple[Floor, ...]:
    return tuple(floor for floor in floors if floor.kind != "soft")

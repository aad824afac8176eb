"""Campaigns that cannot show whether a model is right, however small its errors on them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from fieldfit.calibration.areas import areas
from fieldfit.calibration.observation.floors import AT_FLOOR_DB, depth_db
from fieldfit.errors import some_of
from fieldfit.notices import Notice, warning

# Points are one place within about the distance over which shadowing is alike, or this share of the paths' length.
_PLACE_M, _PLACE_SHARE = 100.0, 0.2
_LEAST_PLACES = 5
# So many points of a cell, a tenth of a decade apart in distance, would differ by more than this even in free space.
_LEAST_POINTS, _LEAST_DECADES, _STEADY_DB = 8, 0.05, 0.3


def lack_of_evidence(paths: pd.DataFrame) -> Iterator[Notice]:
    """Doubts that fail the map model. Those without a cell as their subject fail the planning model too."""
    side_m = min(_PLACE_M, _PLACE_SHARE * float(paths["distance_m"].median()))
    if len(paths) ** 2 / np.sum(np.bincount(areas(paths, side_m)) ** 2) < _LEAST_PLACES:
        yield warning(
            "no-evidence",
            f"Most points lie in under {_LEAST_PLACES} places of {side_m:.0f} m across, which cannot show how the "
            "level varies.",
            "Drive a route at several distances and bearings from the mast.",
        )
    if len(stuck := steady_cells(paths)):
        yield warning(
            "no-evidence",
            f"The level of {some_of(stuck)} does not vary with distance, so the meter was stuck or the wrong column "
            "was read.",
            "Check the level's column, or list those cells in exclude_cells under [filters].",
            stuck[0],
        )


def steady_cells(paths: pd.DataFrame) -> pd.Index:
    """The ids of the cells whose level does not vary, though their distance does."""
    depth = pd.Series(depth_db(paths, paths["path_loss_db"]), paths.index)
    by_cell = depth.groupby(paths["cell_id"], observed=True)
    is_steady = by_cell.quantile(0.95) - by_cell.quantile(0.05) < _STEADY_DB
    has_moved = paths["lg_km"].groupby(paths["cell_id"], observed=True).std() > _LEAST_DECADES
    # A far cell may lie on the floor that other cells' readings also reach.
    others = depth[~paths["cell_id"].isin(is_steady.index[is_steady])]
    is_floor = (by_cell.median() - others.max()).abs() < AT_FLOOR_DB
    return is_steady.index[is_steady & has_moved & ~is_floor & (by_cell.size() >= _LEAST_POINTS)]

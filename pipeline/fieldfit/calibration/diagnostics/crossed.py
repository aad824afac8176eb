"""Sectors of one site that are each the strongest where another is stated to point.

This needs no model of the levels, so it holds for a phone's log too, in which a beam's shape hardly shows.
"""

from collections.abc import Iterator
from itertools import permutations

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats, floats
from fieldfit.calibration.areas import areas
from fieldfit.calibration.model.carriers import carriers
from fieldfit.geo import wrap_deg
from fieldfit.notices import Notice, finding
from fieldfit.points.paths import Network

REMEDY = "Check for crossed feeders or swapped cell ids."
# Under the mast, reflections and a GPS fix's error decide which sector is heard.
_NEAREST_M, _SQUARE_M = 50.0, 50.0
# Each sector must be the strongest in so many squares, and this share of them must lie nearest to the other's
# azimuth. A sound sector has nine in ten nearest to its own.
_LEAST_SQUARES, _LEAST_SHARE = 3, 2 / 3
# If the other sector was hardly heard, it may be off the air, unless this one is so much stronger than stated.
_STRONGER_DB = 5.0
_LEAST_IN_ALL, _MOST_SECTORS = 12, 4


def crossed_sectors(network: Network, paths: pd.DataFrame, residual_db: Floats) -> Iterator[Notice]:
    """`residual_db` is the measured loss less that of a formula with the stated azimuths."""
    paths = paths.assign(residual_db=residual_db)
    cells = network.cells.assign(site=network.sites(), carrier=carriers(network.cells))
    aimed = cells.dropna(subset=["azimuth_deg", "cell_id"])
    paths = paths[
        paths["bearing_deg"].notna() & (paths["distance_m"] > _NEAREST_M) & paths["cell"].isin(aimed.index)
    ]
    if paths.empty:
        return
    heard = paths[["cell", "site", "bearing_deg", "path_loss_db", "residual_db"]].assign(
        carrier=cells["carrier"].to_numpy()[paths["cell"]], square=areas(paths, _SQUARE_M)
    )
    strongest = heard.sort_values("path_loss_db", kind="stable").drop_duplicates(
        ["site", "carrier", "square"]
    )
    sectors = aimed.groupby(["site", "carrier"]).groups
    for key, own in strongest.groupby(["site", "carrier"]):
        if 2 <= len(sectors[key]) <= _MOST_SECTORS:
            yield from _of_site(aimed.loc[sectors[key]], own)


def _of_site(cells: pd.DataFrame, squares: pd.DataFrame) -> Iterator[Notice]:
    azimuth_deg, count = floats(cells["azimuth_deg"]), len(cells)
    facing = np.abs(wrap_deg(floats(squares["bearing_deg"])[:, None] - azimuth_deg)).argmin(axis=1)
    # For each sector, its squares by the stated azimuth that they lie nearest to.
    tally = np.zeros((count, count), int)
    np.add.at(tally, (cells.index.get_indexer(pd.Index(squares["cell"])), facing), 1)
    order = np.array(max(permutations(range(count)), key=lambda own: tally[range(count), own].sum()))
    moved = np.flatnonzero(order != np.arange(count))
    there, total = tally[moved, order[moved]], tally[moved].sum(axis=1)
    shown, is_unheard = there >= np.maximum(_LEAST_SQUARES, _LEAST_SHARE * total), total < _LEAST_SQUARES
    is_strong = (
        squares["residual_db"][squares["cell"].isin(cells.index[moved[shown]])].median() < -_STRONGER_DB
    )
    if there.sum() < _LEAST_IN_ALL or not (shown | is_unheard & is_strong).all():
        return
    for row, some, all_of in zip(moved[shown], there[shown], total[shown], strict=True):
        name, other = cells["cell_id"].iloc[[row, order[row]]]
        evidence = (
            f"{name} seems to point to about {azimuth_deg[order[row]]:.0f}°, not the stated {azimuth_deg[row]:.0f}°: "
            f"{some} of the {all_of} squares where it is its site's strongest lie that way. That is the stated "
            f"direction of {other}, which {'also points the wrong way' if shown.all() else 'was not heard there'}."
        )
        yield finding("swapped-sectors", name, evidence, REMEDY, float(azimuth_deg[order[row]]))

"""Cells that serve beyond their neighbours, more often than shadowing explains."""

from collections.abc import Collection, Iterator

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.spatial import KDTree
from scipy.special import gammainc, softmax

from fieldfit.antenna import DEFAULT_BEAMWIDTH_DEG, horizontal_db
from fieldfit.arrays import Bools, Floats, floats
from fieldfit.calibration.areas import group_numbers
from fieldfit.coverage.optimisation.finding import NetworkFinding
from fieldfit.coverage.optimisation.ground import CarrierGround

# A place is beyond a cell's own ground if another site is nearer by this factor, and a second nearer at all.
_NEARER = 1.5
# Squares in one patch of this side share their shadowing, and count as one.
_PATCH_M = 150.0
# How a network of equal cells would share the ground: a usual slope, and the part of a pattern that a city leaves.
_SLOPE_DB, _PATTERN_WEIGHT = 35.0, 0.7
# A finding needs so many times the far ground of an equal cell, this share of all that the cell serves, and odds
# this long against chance.
_LEAST_RATIO, _LEAST_SHARE, _CHANCE = 3.0, 0.22, 0.015
_LEAST_PATCHES, _NEAREST_CELLS = 2, 60


def overshooters(ground: CarrierGround, turned: Collection[str]) -> Iterator[NetworkFinding]:
    """`turned` are the cells whose beams point elsewhere than stated, so that their azimuths are no guide."""
    # A cell that was never logged may be off the air.
    cells = ground.cells[ground.cells["measured"]]
    rows = np.flatnonzero(ground.places["driven"] & np.isin(ground.server, cells.index))
    if cells["site"].nunique() < 3 or not len(rows):
        return
    at, masts = floats(ground.places[["x_m", "y_m"]])[rows], floats(cells[["x_m", "y_m"]])
    server = cells.index.get_indexer(ground.server[rows])  # type: ignore[arg-type]
    near = np.asarray(KDTree(masts).query(at, range(1, min(_NEAREST_CELLS, len(cells)) + 1))[1])
    near[:, -1] = np.where((near == server[:, None]).any(axis=1), near[:, -1], server)
    east, north = np.moveaxis(at[:, None] - masts[near], 2, 0)
    distance_m, serves = np.hypot(east, north), near == server[:, None]
    sites_m = np.asarray(KDTree(floats(cells.drop_duplicates("site")[["x_m", "y_m"]])).query(at, 2)[0])
    is_far = distance_m > np.maximum(_NEARER * sites_m[:, :1], 1.05 * sites_m[:, 1:])
    off_deg = (
        np.degrees(np.arctan2(east, north))
        - floats(cells["azimuth_deg"].mask(cells["cell_id"].isin(turned)))[near]
    )
    pattern_db = horizontal_db(off_deg, floats(cells["h_beamwidth_deg"].fillna(DEFAULT_BEAMWIDTH_DEG))[near])
    loss_db = _SLOPE_DB * np.log10(distance_m + 30) + _PATTERN_WEIGHT * np.nan_to_num(pattern_db)

    patch = group_numbers(*(at // _PATCH_M).T)
    weight = 1 / np.bincount(patch)[patch]

    def total(values: Floats | Bools) -> Floats:
        return floats(np.bincount(near.ravel(), (weight[:, None] * values).ravel(), len(cells)))

    far, served = total(serves & is_far), total(serves)
    expected = total(_chance_to_serve(loss_db, serves, weight) * is_far)
    is_found = (far >= _LEAST_RATIO * expected) & (far >= _LEAST_SHARE * served) & (far >= _LEAST_PATCHES)
    # Poisson's tail, for a count that need not be whole.
    is_found &= gammainc(np.maximum(far, 1), expected) < _CHANCE
    for cell in np.flatnonzero(is_found & ~cells["cell_id"].isin(turned).to_numpy()):
        own = (serves & is_far & (near == cell)).any(axis=1)
        name, share = str(cells["cell_id"].iloc[cell]), float(far[cell] / served[cell])
        reach_m = distance_m[own][serves[own]]
        message = (
            f"{name} is the strongest cell beyond two nearer sites, typically {np.median(reach_m) / 1000:.1f} km out "
            f"where the nearest is at {np.median(sites_m[own, 0]) / 1000:.1f} km. That is {share:.0%} of the driven "
            f"ground that it serves: {far[cell]:.0f} patches of {_PATCH_M:g} m, where a cell like the others would "
            f"have {expected[cell]:.1f}."
        )
        remedy = "Tilt it down, or lower its power or its antenna, unless it is meant as an umbrella cell."
        yield NetworkFinding("overshoot", name, (name,), *ground.middle(rows[own]), message, remedy, share)


def _chance_to_serve(loss_db: Floats, serves: Bools, weight: Floats) -> Floats:
    """Each cell's chance at each place if all were equal, under the shadowing that best explains who serves."""

    def misfit(scale_db: float) -> float:
        chance = softmax(-loss_db / scale_db, axis=1)[serves]
        # The floor keeps an overshooter's own places from passing for shadowing.
        return float(-weight @ np.log(chance + 0.01))

    return floats(softmax(-loss_db / minimize_scalar(misfit, bounds=(2.5, 30)).x, axis=1))

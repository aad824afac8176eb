"""Changes of tilt that raise the SINR, however weak or strong the effect of tilt turns out to be."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from fieldfit.arrays import Floats, floats
from fieldfit.calibration.model.carriers import BEST_SINR_DB, CarrierLevels
from fieldfit.calibration.model.sinr import SinrCurve
from fieldfit.coverage.change_effect import tilt_effect_db
from fieldfit.coverage.optimisation.ground import CarrierGround

# Downward is positive. The usual steps, within what a panel's electrical tilt and bracket allow.
_TURNS_DEG, _TILT_RANGE_DEG = (-2.0, 2.0, 4.0, 6.0), (0.0, 14.0)
# A cell matters where it is within this of the strongest.
_MATTERS_DB = 15.0
# At the likeliest effect, a change must raise the mean SINR there by this much. At neither end may it take away
# this share of the covered places.
_LEAST_GAIN_DB, _MOST_LOST = 0.1, 0.01
_MOST_PROPOSALS = 10
# Without measured SINR: half load, and noise this far under the level that counts as covered.
_USUAL_LOAD_DB, _NOISE_UNDER_DB = -3.0, 15.0


@dataclass(frozen=True)
class TiltProposal:
    """The gains are in the mean SINR where the cell matters, given the proposals before it: at the likeliest effect
    of tilt, and the least and most over its range. `places` counts that ground.
    """

    cell_id: str
    from_deg: float
    tilt_deg: float
    gain_db: float
    low_db: float
    high_db: float
    places: int


def propose_tilts(ground: CarrierGround, names: Collection[str], level_dbm: float) -> Iterator[TiltProposal]:
    """For the named cells whose tilt is stated, the most useful first. `level_dbm` counts as covered."""
    model, cell = ground.model, ground.levels.cell
    cells = ground.cells[ground.cells["cell_id"].isin(names) & ground.cells["tilt_deg"].notna()]
    if not ground.cells["reference_dbm"].count():
        # The levels have no scale, so the weakest ground stands for the edge of coverage.
        level_dbm = float(np.percentile(np.nanmax(ground.levels.level_dbm, axis=1), 2))
    usual = SinrCurve(0, 0, _USUAL_LOAD_DB, level_dbm - _NOISE_UNDER_DB, BEST_SINR_DB)
    place, column = np.nonzero(np.isin(cell, cells.index))
    if not len(place):
        return
    paths = model.network.paths(ground.places.iloc[place].assign(cell=cell[place, column]), model.terrain)
    effects_db = {turn: tilt_effect_db(model, paths, turn) for turn in _TURNS_DEG}
    # The levels at the likeliest effect of tilt, and at either end.
    levels_dbm = np.array([ground.levels.level_dbm] * 3)
    tilts: dict[int, float] = dict(zip(cells.index, cells["tilt_deg"], strict=True))

    def tried(row: int, turn: float) -> tuple[float, TiltProposal, Floats]:
        own = np.flatnonzero(cell[place, column] == row)
        before = levels_dbm[:, place[own]]
        after = before.copy()
        after[:, np.arange(len(own)), column[own]] -= effects_db[turn][:, own]
        count = max(int(np.sum(ground.under_db[place[own], column[own]] <= _MATTERS_DB)), 1)
        (was_db, was_dbm), (now_db, now_dbm) = (_sinr_and_level(usual, levels) for levels in (before, after))
        gains_db = np.sum(now_db - was_db, axis=1) / count
        lost = np.sum((was_dbm >= level_dbm) * 1 - (now_dbm >= level_dbm), axis=1) / count
        is_safe = gains_db.min() > 0 and gains_db[0] >= _LEAST_GAIN_DB and lost.max() < _MOST_LOST
        ends = np.round([gains_db[0], gains_db.min(), gains_db.max()], 2).tolist()
        proposal = TiltProposal(ground.name(row), tilts[row], tilts[row] + turn, *ends, count)  # type: ignore[call-arg]
        return is_safe * gains_db[0] * count, proposal, after

    for _ in range(_MOST_PROPOSALS):
        allowed = [(row, turn) for row in tilts for turn in _TURNS_DEG if _is_allowed(tilts[row] + turn)]
        best = max(allowed, key=lambda pair: tried(*pair)[0], default=None)
        if best is None or (found := tried(*best))[0] <= 0:
            return
        levels_dbm[:, place[cell[place, column] == best[0]]] = found[2]
        del tilts[best[0]]
        yield found[1]


def _is_allowed(tilt_deg: float) -> bool:
    return _TILT_RANGE_DEG[0] <= tilt_deg <= _TILT_RANGE_DEG[1]


def _sinr_and_level(curve: SinrCurve, levels_dbm: Floats) -> Floats:
    """Of the strongest cell, for levels shaped (effects, places, cells)."""
    flat = levels_dbm.reshape(-1, levels_dbm.shape[-1])
    levels = CarrierLevels(np.zeros(flat.shape, np.int64), flat)
    _, level_dbm, others_dbm = levels.of(levels.strongest)
    return floats([curve.sinr_db(level_dbm, others_dbm), level_dbm]).reshape(2, *levels_dbm.shape[:2])

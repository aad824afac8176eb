"""How likely a reading is, given that the survey could hear it at all.

A reading's loss is its predicted loss plus Gaussian shadowing. Three things keep weak ones out of a log:

- a receiver that sticks at its floor: the reading is censored (Tobin 1958, Econometrica 26(1));
- packets lost below a floor, which may be soft: the density is truncated there;
- a phone that logs only its serving cell: every rival was weaker, which is a selection model in the sense of
  Heckman 1979 (Econometrica 47(1)). Part of the shadowing is common to all cells, and is integrated out.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtr

from fieldfit.arrays import Bools, Floats

# Gauss-Hermite quadrature of a standard Gaussian.
_NODES, _NODE_WEIGHTS = np.sqrt(3) * np.array([-1.0, 0.0, 1.0]), np.array([1, 4, 1]) / 6
# The chance that a stronger rival is passed over, as when it is off the air or its row in the table is wrong.
PASSED_OVER = 0.005
# The scale of a Gumbel distribution whose σ is 1, and the loss of a rival that is not there.
_GUMBEL_SCALE, _NEVER_DB = np.sqrt(6) / np.pi, 1000.0
# The shadowing, in σ, over which a log's expected reading is summed.
# It reaches further towards strong signals, because only those are heard from a far cell.
_SHADOWING_GRID = np.linspace(-6, 4, 51)


class Nuisance(NamedTuple):
    """All that the likelihood depends on besides the predicted losses.

    `common` and `common_on_site` are the correlation of shadowing between two sites and between two sectors
    of one. `choice_db` is the σ of whatever else sways a phone's choice, such as hysteresis and load.
    Half the packets are lost `floor_shift_db` beyond the first guess of the floor, whose softness is the
    σ `floor_width_db`.
    """

    lg_sigma: float
    common: float = 0.5
    common_on_site: float = 0.8
    choice_db: float = 0.5
    floor_shift_db: float = 0.0
    floor_width_db: float = 1.0

    @property
    def sigma_db(self) -> float:
        return float(10**self.lg_sigma)


@dataclass(frozen=True)
class Censoring:
    """What limits each point: the loss at which it would stick or be lost (infinite if none), and its rivals.

    `present` and `same_site` are (points, rivals), with no columns unless the log is of serving cells.
    """

    stuck_db: Floats
    lost_db: Floats
    present: Bools
    same_site: Bools

    @property
    def is_complete(self) -> bool:
        """Whether nothing is kept out of the log."""
        return not (np.isfinite(self.stuck_db).any() or np.isfinite(self.lost_db).any() or self.present.any())


class Scores(NamedTuple):
    """Each point's log-likelihood, and its derivatives by the predicted losses and by each field of `Nuisance`."""

    value: Floats
    own: Floats
    rivals: Floats
    nuisance: Floats


def log_likelihood(
    loss_db: Floats, own_db: Floats, rival_db: Floats, censoring: Censoring, nuisance: Nuisance
) -> Scores:
    """The log-likelihood of each measured `loss_db`, up to a constant.

    own_db: the predicted loss of the logged cell.
    rival_db: (points, rivals), the loss at which the logged cell would arrive as strong as each rival is
        predicted to.
    """
    sigma, stuck = nuisance.sigma_db, loss_db >= censoring.stuck_db
    z = (np.minimum(loss_db, censoring.stuck_db) - own_db) / sigma
    value, pull = -z * z / 2 - np.log(sigma), z.copy()
    value[stuck], pull[stuck] = log_ndtr(-z[stuck]), _inverse_mills(-z[stuck])
    scores = Scores(value, pull / sigma, np.zeros_like(rival_db), np.zeros((len(z), len(nuisance))))
    scores.nuisance[:, 0] = pull * z - ~stuck
    if censoring.present.any():
        _add_rivals(scores, loss_db, own_db, rival_db, censoring, nuisance)
    if np.isfinite(censoring.lost_db).any():
        _add_lost_packets(scores, loss_db, own_db, rival_db, censoring, nuisance)
    scores.nuisance[:, 0] *= np.log(10)
    return scores


def _rival_margins(
    loss_db: Floats, own_db: Floats, rival_db: Floats, censoring: Censoring, nuisance: Nuisance
) -> tuple[Floats, Floats, Floats, Floats]:
    """By how many σ each rival is expected to be weaker, given this reading, at each node.

    With it come the rival's correlation, and in dB the σ that it shares with other rivals and its own.
    """
    same, common, variance = censoring.same_site, nuisance.common, nuisance.sigma_db**2
    correlation = np.where(same, nuisance.common_on_site, common)
    shared_db = np.sqrt(variance * np.where(same, 0, common * (1 - common)) + nuisance.choice_db**2)
    alone_db = np.sqrt(variance * np.where(same, 1 - correlation**2, 1 - common) + nuisance.choice_db**2)
    expected_db = rival_db + correlation * (loss_db - own_db)[:, None] - loss_db[:, None]
    margin = (expected_db + _NODES[:, None, None] * shared_db) / alone_db
    # At 8 σ a rival that is not there is certainly weaker.
    return np.where(censoring.present, margin, 8.0), correlation, shared_db, alone_db


def _weaker(margin: Floats) -> Floats:
    return PASSED_OVER + (1 - PASSED_OVER) * ndtr(margin)


def _add_rivals(
    scores: Scores,
    loss_db: Floats,
    own_db: Floats,
    rival_db: Floats,
    censoring: Censoring,
    nuisance: Nuisance,
) -> None:
    margin, correlation, shared_db, alone_db = _rival_margins(loss_db, own_db, rival_db, censoring, nuisance)
    weaker = _weaker(margin)
    at_nodes = _NODE_WEIGHTS[:, None] * weaker.prod(axis=2)
    served = at_nodes.sum(axis=0)
    by_margin = (at_nodes / served)[:, :, None] * (1 - PASSED_OVER) * _density(margin) / weaker
    by_rival = by_margin.sum(axis=0) / alone_db
    # The derivatives by the two variances, and from them those by what the variances are made of.
    by_shared = np.tensordot(_NODES, by_margin, 1) / (2 * alone_db * shared_db)
    by_alone = -(by_margin * margin).sum(axis=0) / (2 * alone_db**2)
    by_correlation, variance, choice = (
        by_rival * (loss_db - own_db)[:, None],
        nuisance.sigma_db**2,
        nuisance.choice_db,
    )
    between = by_correlation + variance * (by_shared * (1 - 2 * nuisance.common) - by_alone)
    within = by_correlation - 2 * variance * nuisance.common_on_site * by_alone
    scores.value[:] += np.log(served)
    scores.own[:] -= (by_rival * correlation).sum(axis=1)
    scores.rivals[:] += by_rival
    by_sigma = by_shared * (shared_db**2 - choice**2) + by_alone * (alone_db**2 - choice**2)
    scores.nuisance[:, 0] += 2 * by_sigma.sum(axis=1)
    scores.nuisance[:, 1] += (between * ~censoring.same_site).sum(axis=1)
    scores.nuisance[:, 2] += (within * censoring.same_site).sum(axis=1)
    scores.nuisance[:, 3] += 2 * choice * (by_shared + by_alone).sum(axis=1)


def _add_lost_packets(
    scores: Scores,
    loss_db: Floats,
    own_db: Floats,
    rival_db: Floats,
    censoring: Censoring,
    nuisance: Nuisance,
) -> None:
    """The chance of this packet's being heard, over that of any cell's being heard there."""
    rows = np.flatnonzero(np.isfinite(censoring.lost_db))
    floor_db, width = censoring.lost_db[rows] + nuisance.floor_shift_db, nuisance.floor_width_db
    # The best of several sites is a soft minimum, as for Gumbel shadowing. Sectors of one site count once.
    every_db = np.c_[own_db, np.where(censoring.present, rival_db, _NEVER_DB)][rows]
    on_site = np.c_[np.ones(len(rows), bool), censoring.same_site[rows]]
    best_sector = np.where(on_site, every_db, np.inf).argmin(axis=1)
    every_db[on_site & (np.arange(every_db.shape[1]) != best_sector[:, None])] = _NEVER_DB
    softness = _GUMBEL_SCALE * nuisance.sigma_db * np.sqrt(1 - nuisance.common)
    best_db = -softness * np.logaddexp.reduce(-every_db / softness, axis=1)
    share = np.exp((best_db[:, None] - every_db) / softness)
    spread = np.hypot(nuisance.sigma_db, width)
    this, some = (floor_db - loss_db[rows]) / width, (floor_db - best_db) / spread
    by_this, by_some = _inverse_mills(this) / width, _inverse_mills(some) / spread
    by_softness = by_some * (best_db - (share * every_db).sum(axis=1))
    scores.value[rows] += log_ndtr(this) - log_ndtr(some)
    scores.own[rows] += by_some * share[:, 0]
    scores.rivals[rows] += by_some[:, None] * share[:, 1:]
    scores.nuisance[rows, 0] += by_some * some * nuisance.sigma_db**2 / spread + by_softness
    scores.nuisance[rows, 1] -= by_softness / (2 * (1 - nuisance.common))
    scores.nuisance[rows, 4] += by_this - by_some
    scores.nuisance[rows, 5] += by_some * some * width / spread - by_this * this


def expected_reading_db(
    own_db: Floats, sigma_db: Floats | float, rival_db: Floats, censoring: Censoring, nuisance: Nuisance
) -> Floats:
    """The mean loss that the log would show at each point, where it shows this cell at all.

    `sigma_db` is the scatter about `own_db`. The other arguments are those of `log_likelihood`.
    """
    if censoring.is_complete:
        return own_db
    total, moment = np.zeros(len(own_db)), np.zeros(len(own_db))
    floor_db = censoring.lost_db + nuisance.floor_shift_db
    # A floor sharper than the grid would make the sum jump.
    width_db = np.maximum(nuisance.floor_width_db, sigma_db * (_SHADOWING_GRID[1] - _SHADOWING_GRID[0]) / 2)
    for z in _SHADOWING_GRID:
        loss_db = own_db + sigma_db * z
        chance = _density(z) * (ndtr((floor_db - loss_db) / width_db) + 1e-30)
        if censoring.present.any():
            margin = _rival_margins(loss_db, own_db, rival_db, censoring, nuisance)[0]
            chance = chance * (_NODE_WEIGHTS @ _weaker(margin).prod(axis=2))
        total, moment = total + chance, moment + chance * np.minimum(loss_db, censoring.stuck_db)
    return np.minimum(moment / total, floor_db + nuisance.floor_width_db)


def _density(z: Floats) -> Floats:
    return np.exp(-z * z / 2) / np.sqrt(2 * np.pi)


def _inverse_mills(z: Floats) -> Floats:
    """The inverse Mills ratio, φ(z)/Φ(z)."""
    return np.exp(-z * z / 2 - log_ndtr(z)) / np.sqrt(2 * np.pi)

"""Each cell's learned pattern: shrunk corrections to its offset and slope, and three harmonics of bearing.

They are fitted by generalised least squares, so that one deep shadow is not taken for the antenna's pattern.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg
from scipy.spatial import KDTree

from fieldfit.arrays import Floats, floats
from fieldfit.calibration.field.covariance import JITTER, covariances
from fieldfit.calibration.field.neighbours import in_any_cell, in_own_cell, nearest, sets_of
from fieldfit.calibration.field.places import CELL, COS, LN_KM, SIN

# Offset, slope per decade, then the sine and cosine of each harmonic; in dB for a residual of 8 dB.
_USUAL_SPREAD = floats([1.2, 2.4, 2.4, 2.4, 1.5, 1.5, 0.9, 0.9]) / 8
_KINDS = np.array([0, 1, 2, 2, 3, 3, 4, 4])
PATTERN_TERMS = len(_KINDS)
# Neighbours that each point is conditioned on. The nearest few screen off the rest.
_OWN_CELL, _ANY_CELL = 10, 8
# The usual spread counts as this many coefficients, which steadies the estimate when cells are few.
_PRIOR_COUNT = 4
# Of the solver's residual: far under a thousandth of a decibel.
_TOLERANCE = 1e-6


def basis(places: Floats, centre_ln_km: float) -> Floats:
    """A pattern's variables at each place: 1, decades from `centre_ln_km`, and three harmonics of bearing."""
    bearing = np.arctan2(places[:, SIN], places[:, COS])
    harmonics = [wave(order * bearing) for order in (1, 2, 3) for wave in (np.sin, np.cos)]
    return np.column_stack([np.ones(len(places)), (places[:, LN_KM] - centre_ln_km) / np.log(10), *harmonics])


def pattern_db(places: Floats, patterns: Floats, centre_ln_km: float) -> Floats:
    """The pattern of each place's cell there. `patterns` has a row of coefficients for each cell."""
    return np.sum(basis(places, centre_ln_km) * patterns[places[:, CELL].astype(int)], axis=1)


def fit_patterns(
    places: Floats, residual_db: Floats, variances: Floats, centre_ln_km: float, mast_share: float = 0.0
) -> tuple[Floats, Floats, Floats]:
    """Each cell's coefficients for `basis` in dB, their covariance, and their variance between cells.

    places: the measured points, from `places_of`.
    residual_db: measured − `full` loss at each.
    variances: the variance of each part of the shadowing, in dB².
    centre_ln_km: ln of the distance in km about which the slope turns.
    mast_share: that of `in_any_cell`.
    """
    cell, values = places[:, CELL].astype(int), basis(places, centre_ln_km)
    count, width = int(cell.max()) + 1, values.shape[1]
    columns = (cell[:, None] * width + np.arange(width)).ravel().astype(np.int32)
    design = sparse.csr_array((values.ravel(), columns, np.arange(len(cell) + 1, dtype=np.int32) * width))
    whitener = _whitener(places, variances, mast_share)
    white = whitener @ design
    normal, score = (white.T @ white).tocsr(), white.T @ (whitener @ residual_db)
    own = np.arange(count * width).reshape(count, width)
    rows, cols = np.repeat(own, width, axis=1).ravel(), np.tile(own, width).ravel()
    blocks = floats(normal[rows, cols]).reshape(count, width, width)

    usual = _USUAL_SPREAD**2 * variances.sum()
    prior, measured = usual, np.bincount(cell) > 0
    coefficients = np.zeros((count, width))
    for _ in range(4):
        damped = normal + sparse.diags_array(np.tile(1 / prior, count))
        covariance = np.linalg.inv(blocks + np.diag(1 / prior))
        # A direct solution fills in where many cells overlap. Conjugate gradients need no further memory.
        each_alone = sparse.bsr_array((covariance, np.arange(count), np.arange(count + 1)))
        solution = cg(damped, score, coefficients.ravel(), rtol=_TOLERANCE, M=each_alone)[0]
        coefficients = solution.reshape(count, width)
        # The evidence update of each kind's variance (MacKay 1992).
        well_determined = 1 - np.einsum("cii->ci", covariance)[measured] / prior
        squares = np.bincount(_KINDS, np.sum(coefficients**2, axis=0))[_KINDS]
        prior = (squares + _PRIOR_COUNT * usual) / (
            np.bincount(_KINDS, well_determined.sum(axis=0))[_KINDS] + _PRIOR_COUNT
        )
    return coefficients, covariance, prior


def _whitener(places: Floats, variances: Floats, mast_share: float) -> sparse.csr_array:
    """Vecchia's sparse W, for which W × residuals is close to independent unit noise.

    Points are taken in random order and each is conditioned on its nearest predecessors, so early points
    carry the long ranges and late ones the short.
    """
    order = np.random.default_rng(0).permutation(len(places)).astype(np.int32)
    ordered = places[order]
    searches = ((in_own_cell(ordered), _OWN_CELL), (in_any_cell(ordered, mast_share), _ANY_CELL))
    first = covariances(ordered[None, :1], variances)[0] ** -0.5
    widths, columns, weights = [np.ones(1, np.int64)], [order[:1]], [first.ravel()]
    done = 1
    while done < len(places):
        batch = np.arange(done, min(int(done * 1.25) + 1, len(places)))
        found = np.column_stack(
            [
                nearest(KDTree(keys[:done], balanced_tree=False), keys[batch], count)
                for keys, count in searches
            ]
        )
        for chunk, sets, chosen in sets_of(ordered, found, ordered[batch]):
            weight, variance = kriging_weights(sets, variances)
            widths.append(np.full(len(sets), sets.shape[1]))
            columns.append(order[np.c_[chosen, batch[chunk]]].ravel())
            weights.append((np.c_[-weight, np.ones(len(sets))] / np.sqrt(variance)[:, None]).ravel())
        done += len(batch)
    starts = np.r_[0, np.concatenate(widths).cumsum()].astype(np.int32)
    return sparse.csr_array((np.concatenate(weights), np.concatenate(columns), starts))


def kriging_weights(sets: Floats, variances: Floats) -> tuple[Floats, Floats]:
    """The weights that best predict each set's last place from the others, and the variance that is left."""
    covariance = covariances(sets, variances)
    weight = np.linalg.solve(covariance[:, :-1, :-1], covariance[:, :-1, -1:])[..., 0]
    left = covariance[:, -1, -1] - np.sum(weight * covariance[:, :-1, -1], axis=1)
    return floats(weight), np.maximum(left, JITTER * variances.sum())

"""The `local` tuning as it is applied: each cell's learned pattern plus kriged shadowing."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from fieldfit.arrays import Floats
from fieldfit.calibration.field.bearing_pattern import basis, kriging_weights, pattern_db
from fieldfit.calibration.field.covariance import covariance_rows
from fieldfit.calibration.field.neighbours import Neighbourhoods, in_own_cell
from fieldfit.calibration.field.new_sites import Ground, NewSiteTerms
from fieldfit.calibration.field.places import CELL, STREET, Z, on_ground, targets_of
from fieldfit.calibration.field.streets import Streets

# Shadowing fades this many times farther out than a pattern, beyond its own longest range.
_SHADOWING_FADES = 4
# One thread's batch, which bounds the memory of a large map.
_TARGETS_AT_ONCE = 2000
# Where the mean comes from exact weights, this share of the neighbours is enough for a variance.
_FEW_NEIGHBOURS = 0.34


@dataclass(frozen=True)
class FieldTerms:
    """All that a field holds beside its points. `patterns` and their covariance have a row for each cell.

    A new site gets `new_sites`. A model of format 1 has instead `transfer`, its share of the kriged shadowing,
    and does not know its points' heights.
    `mast_share` is that of `neighbours.in_any_cell`, and `street_angle_db` what `streets.angle_effect_db` gave.
    """

    variances: Floats
    patterns: Floats
    pattern_covariance: Floats
    centre_ln_km: float
    fade_m: float
    mast_share: float = 0.0
    street_angle_db: float = 0.0
    new_sites: NewSiteTerms | None = None
    transfer: float = 0.0
    knows_heights: bool = True


@dataclass(frozen=True)
class LocalField:
    """Measured places with their shadowing, and all that is needed to carry it to other places.

    A small campaign is kriged from all its points at once, through `weights`; a large one from each place's
    neighbours. One tile of a city looks for other cells' points only within `reach_m`.
    """

    terms: FieldTerms
    places: Floats
    shadowing_db: Floats
    weights: Floats | None = None
    reach_m: float | None = None

    @cached_property
    def _neighbourhoods(self) -> Neighbourhoods:
        share = 1.0 if self.weights is None else _FEW_NEIGHBOURS
        return Neighbourhoods(self.places, share, self.reach_m, self.terms.mast_share)

    @cached_property
    def _own_points(self) -> KDTree:
        return KDTree(in_own_cell(self.places), balanced_tree=False)

    @cached_property
    def _streets(self) -> Streets:
        return Streets(on_ground(self.places), self.places[:, STREET])

    @cached_property
    def _cells(self) -> Floats:
        return np.unique(self.places[:, CELL])

    @cached_property
    def _ground(self) -> Ground:
        patterns_db = pattern_db(self.places, self.terms.patterns, self.terms.centre_ln_km)
        return Ground(self.places, self.shadowing_db + patterns_db)

    def correction(self, paths: pd.DataFrame, threads: int = 1) -> tuple[Floats, Floats]:
        """The dB to add to `full` on each path, and the variance in dB² of one reading about the sum.

        A path without a position gets no correction, and the whole variance.
        """
        shift, variance = np.zeros(len(paths)), np.full(len(paths), self.terms.variances.sum())
        placed = np.flatnonzero(paths["bearing_deg"].notna())
        shift[placed], variance[placed] = self.at(targets_of(paths)[placed], threads)
        return shift, variance

    def at(self, targets: Floats, threads: int = 1) -> Floats:
        """`correction` for places from `targets_of`, as two rows."""
        chunks = [
            targets[start : start + _TARGETS_AT_ONCE] for start in range(0, len(targets), _TARGETS_AT_ONCE)
        ]
        with ThreadPoolExecutor(threads) as pool:
            return np.hstack([np.empty((2, 0)), *pool.map(self._at, chunks)])

    def _at(self, targets: Floats) -> Floats:
        terms, measured = self.terms, np.isin(targets[:, CELL], self._cells)
        if not terms.knows_heights:
            targets = np.where(np.arange(targets.shape[1]) == Z, 0, targets)
        result = np.array([np.zeros(len(targets)), np.full(len(targets), terms.variances.sum())])
        if measured.any():
            result[:, measured] = self._in_measured_cells(targets[measured])
        if not measured.all() and terms.new_sites:
            result[0, ~measured] = terms.new_sites.shift_db(self._ground, targets[~measured])
        elif not measured.all() and terms.transfer:
            result[0, ~measured] = terms.transfer * self._kriged(targets[~measured])[0]
        return result

    def _in_measured_cells(self, targets: Floats) -> tuple[Floats, Floats]:
        terms, cell = self.terms, targets[:, CELL].astype(int)
        targets[:, STREET] = self._streets.at(on_ground(targets))
        shadowing, variance = self._kriged(targets)
        values = basis(targets, terms.centre_ln_km)
        fades = self._own_points.query(in_own_cell(targets))[0] / terms.fade_m
        pattern = np.sum(values * terms.patterns[cell], axis=1) * np.exp(-(fades**2))
        # Close to measurements, kriging makes up for any error in the pattern.
        pattern_variance = np.einsum("ni,nij,nj->n", values, terms.pattern_covariance[cell], values)
        variance = variance + pattern_variance * (variance / terms.variances.sum()) ** 2
        # Off the driven streets there may be others, at any angle to the path: the mean of its cos² is a half.
        unknown_street = 1 - np.sum(targets[:, STREET] ** 2, axis=1)
        variance += terms.street_angle_db**2 * unknown_street / 2
        # The parts along rays and across the beam would otherwise reach any distance.
        return pattern + shadowing * np.exp(-((fades / _SHADOWING_FADES) ** 2)), variance

    def _kriged(self, targets: Floats) -> tuple[Floats, Floats]:
        mean, variance = np.empty((2, len(targets)))
        for rows, sets, chosen in self._neighbourhoods.around(targets):
            weight, variance[rows] = kriging_weights(sets, self.terms.variances)
            mean[rows] = np.sum(weight * self.shadowing_db[chosen], axis=1)
        if self.weights is not None:
            for band, covariance in covariance_rows(targets, self.places, self.terms.variances):
                mean[band] = covariance @ self.weights
        return mean, variance

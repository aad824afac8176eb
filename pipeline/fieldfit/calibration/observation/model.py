"""What a fit has found out about how its survey logs: the way from a true loss to a reading, and back."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import ndtr

from fieldfit.arrays import Floats, floats
from fieldfit.calibration.formula import Formula
from fieldfit.calibration.observation.floors import AT_FLOOR_DB, Floor, depth_db
from fieldfit.calibration.observation.likelihood import (
    Censoring,
    Nuisance,
    expected_reading_db,
    log_likelihood,
)
from fieldfit.calibration.observation.rivals import Rivals

Kind = Literal["complete", "stuck", "lost", "serving"]
# Readings this near a floor, by its kind, count only as "at least this weak".
_CENSORED_WITHIN_DB = {"stuck": AT_FLOOR_DB, "soft": 3.0}


@dataclass(frozen=True)
class Observation:
    """`serving` says that only the strongest of the cell table's cells was logged at each place."""

    nuisance: Nuisance
    floors: tuple[Floor, ...] = ()
    serving: bool = False

    @property
    def kind(self) -> Kind:
        """What hides most. In a complete log, a reading is the true loss."""
        if self.serving or not self.floors:
            return "serving" if self.serving else "complete"
        return "lost" if any(floor.kind == "missing" for floor in self.floors) else "stuck"

    def censoring(self, paths: pd.DataFrame, rivals: Rivals | None = None) -> Censoring:
        stuck_db, lost_db = np.full((2, len(paths)), np.inf)
        for floor in self.floors:
            rows = slice(None) if floor.cell is None else paths["cell"].to_numpy() == floor.cell
            lost_db[rows] = np.inf
            limit_db = lost_db if floor.kind == "missing" else stuck_db
            limit_db[rows] = floor.depth_db - _CENSORED_WITHIN_DB.get(floor.kind, 0.0)
        reference_db, none = -depth_db(paths, np.zeros(len(paths))), np.empty((len(paths), 0), bool)
        present, same_site = (rivals.present, rivals.same_site) if rivals else (none, none)
        return Censoring(stuck_db + reference_db, lost_db + reference_db, present, same_site)

    def as_logged_db(self, paths: pd.DataFrame, true_db: Floats, sigma_db: Floats | float) -> Floats:
        """The mean reading where the true loss scatters by `sigma_db` about `true_db`, for floors alone."""
        return expected_reading_db(true_db, sigma_db, _no_rivals(paths), self.censoring(paths), self.nuisance)

    def restored_db(self, paths: pd.DataFrame, true_db: Floats) -> Floats:
        """The readings with the bias of the floors taken out, given each one's predicted true loss.

        This is the expectation step of a censored or truncated Gaussian fit.
        """
        loss_db = floats(paths["path_loss_db"])
        if not self.floors:
            return loss_db
        scores = log_likelihood(loss_db, true_db, _no_rivals(paths), self.censoring(paths), self.nuisance)
        return true_db + self.nuisance.sigma_db**2 * scores.own

    def expected_db(
        self, paths: pd.DataFrame, formula: Formula, sigma_db: float, rivals: Rivals | None
    ) -> Floats:
        """The mean reading on each path, where its cell is logged at all and the formula errs by `sigma_db`."""
        rival_db = _no_rivals(paths)
        if rivals:
            clutter_db = formula.added_db((n for n in formula.coefficients if n.startswith("clutter")), paths)
            rival_db = (
                rivals.shaped(formula.loss_db(rivals.paths)) - rivals.advantage_db + clutter_db[:, None]
            )
        common = self.nuisance.common * (self.nuisance.sigma_db / sigma_db) ** 2
        nuisance = self.nuisance._replace(lg_sigma=np.log10(sigma_db), common=common)
        censoring = self.censoring(paths, rivals)
        return expected_reading_db(formula.loss_db(paths), sigma_db, rival_db, censoring, nuisance)

    def hidden_db(
        self, paths: pd.DataFrame, formula: Formula, sigma_db: float, rivals: Rivals | None
    ) -> Floats:
        """How much of each path's true loss the survey hides, its cell being new and erring by `sigma_db`.

        A reading plus this is an unbiased measure of the true loss, if the formula is right.
        """
        beyond_floor_db = np.maximum(floats(paths["path_loss_db"]) - self.censoring(paths).stuck_db, 0)
        return formula.loss_db(paths) - self.expected_db(paths, formula, sigma_db, rivals) - beyond_floor_db

    def heard_share(self, paths: pd.DataFrame, true_db: Floats) -> Floats:
        """The share of readings that clear the floor, at each predicted loss."""
        nuisance, censoring = self.nuisance, self.censoring(paths)
        margin_db = np.minimum(censoring.lost_db + nuisance.floor_shift_db, censoring.stuck_db) - true_db
        return ndtr(margin_db / np.hypot(nuisance.sigma_db, nuisance.floor_width_db))


def _no_rivals(paths: pd.DataFrame) -> Floats:
    return np.empty((len(paths), 0))

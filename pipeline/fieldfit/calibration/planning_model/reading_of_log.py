"""Deciding how to read a log: as one of serving cells only or not, and with its cell table as complete or not."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy.special import expit

from fieldfit.calibration.formula import Formula
from fieldfit.calibration.model.planning import OtherFit, ServingEvidence
from fieldfit.calibration.observation.sample import Sample
from fieldfit.calibration.observation.serving import ServingOdds, serving_odds
from fieldfit.calibration.planning_model.fit import PlanningFit, every_term, fit_planning
from fieldfit.calibration.settings import CalibrationSettings
from fieldfit.notices import Notice, failure, note, warning
from fieldfit.points.paths import Network

# With more of the readings from cells that the table lacks, those cells have flattened the slope.
_MOST_UNLISTED = 0.05
_NOTICEABLE_DB = 1.0
_ASK = "Did the survey log only the serving cell? Set serving_only to true or false under [calibration]."


@dataclass(frozen=True)
class LogFacts:
    """What only the readings can tell: whether their format is a phone's, and the share that is of unlisted cells.

    `masts` are where they put the masts that stand far from their listed places, by the id of one cell of each.
    """

    is_phone_log: bool = False
    unlisted_share: float = 0.0
    masts: Mapping[str, tuple[float, float]] = field(default_factory=dict)


@dataclass(frozen=True)
class ReadingOfLog:
    """The `sample` as it is read, the `settings` that follow, and the `fit` to it.

    `odds` is None where the setting or the format has decided. `undecided` is the fit under the other explanation,
    where the data cannot choose, and `free_slope` the fit whose slope was taken as a lower limit only.
    """

    sample: Sample
    settings: CalibrationSettings
    fit: PlanningFit
    serving_only: ServingEvidence | None
    odds: ServingOdds | None
    undecided: PlanningFit | None
    free_slope: PlanningFit | None

    @property
    def other_fits(self) -> tuple[OtherFit, ...]:
        other = "any cell was logged" if self.serving_only else "only the serving cell was logged"
        fits = {other: self.undecided, "the cell table is complete": self.free_slope}
        return tuple(OtherFit(assumes, *fit.line(self.sample.paths)) for assumes, fit in fits.items() if fit)

    def notices(self) -> Iterator[Notice]:
        """What was decided and why. It is a failure if the data cannot decide and much hangs on it."""
        paths, odds = self.sample.paths, self.odds
        if odds and self.undecided:
            gap_db = abs(self.fit.line(paths)[1] - self.undecided.line(paths)[1])
            serving, any_cell = (self.fit, self.undecided)[:: 1 if self.serving_only else -1]
            both = "{1:+.1f} dB against the untuned model, at {0:.0f} dB a decade"
            found = (
                f"The readings cannot tell whether only the serving cell was logged ({_evidence(odds)}). If it was, "
                f"the loss is {both.format(*serving.line(paths))}; if not, {both.format(*any_cell.line(paths))}. "
                f"The {'first' if self.serving_only else 'second'} is used."
            )
            matters = gap_db > self.settings.planning_max_mean_error_db
            if matters or self.serving_only or gap_db > _NOTICEABLE_DB:
                yield (failure if matters else note)("serving-undecided", found, _ASK)
        elif self.serving_only:
            shown = f"readings show: {_evidence(odds)}" if odds else _SHOWN_BY[self.serving_only]
            yield note(
                "serving-only",
                f"The log holds only the serving cell, as the {shown}. serving_only under [calibration] overrules "
                "this. The cell table should hold all the network's cells in the area and no others.",
            )
        elif odds and not odds.shares_spots:
            yield note("any-cell", f"The log is not of the serving cell only: {_evidence(odds)}.")
        if self.free_slope:
            (free, free_db), (used, used_db) = self.free_slope.line(paths), self.fit.line(paths)
            yield warning(
                "slope-lower-limit",
                f"Cells seem to be missing from the table, so the fitted slope, {free:.0f} dB a decade, is only a "
                f"lower limit. The standard model's {used:.0f} dB is used, with a new level: the mean loss is "
                f"{used_db:+.1f} dB against the untuned model, and {free_db:+.1f} dB with the fitted slope.",
                "Add the missing cells, or if there are none set all_cells_listed = true under [calibration].",
            )


_SHOWN_BY = {"setting": "settings say", "format": "file's format shows"}


def _evidence(odds: ServingOdds) -> str:
    if np.isnan(odds.step_ratio):
        return "too few neighbouring points allow the steps in level to be compared"
    chance = float(np.clip(expit(odds.log_odds), 0.01, 0.99))
    return (
        f"where the cell changes, the level steps by {odds.step_ratio:.1f} times the usual step, and the chance of "
        f"a serving-cell log is about {chance:.0%}"
    )


def read_log(
    network: Network, paths: pd.DataFrame, start: Formula, settings: CalibrationSettings, facts: LogFacts
) -> ReadingOfLog:
    """Decide, and fit. The settings overrule the format, and the format the readings."""
    plain = Sample.of(paths)
    serving = plain if settings.serving_only is False else plain.as_serving(network, paths)
    shown_by: ServingEvidence | None = "setting" if settings.serving_only else None
    odds = None
    if settings.serving_only is None and (serving.rivals or facts.is_phone_log):
        model = every_term(plain.paths, start, settings)
        odds = serving_odds(
            network,
            paths,
            paths.index.get_indexer(plain.paths.index),
            model.formula,
            model.sigma_db,
            serving.rivals,
        )
        shown_by = "data" if serving.rivals and odds.log_odds > 0 else None
        # A scanner may write a phone's format.
        if facts.is_phone_log and not odds.shares_spots:
            shown_by, odds = "format", None
    sample, other = (serving, plain) if shown_by else (plain, serving)

    def fitted(sample: Sample, settings: CalibrationSettings) -> PlanningFit:
        return fit_planning(sample.paths, sample.rivals, start, settings)

    fit, undecided = (
        fitted(sample, settings),
        fitted(other, settings) if odds and not odds.is_decided else None,
    )
    reading = ReadingOfLog(sample, settings, fit, shown_by, odds, undecided, None)
    is_listed = settings.all_cells_listed
    if is_listed is None:
        is_listed = bool(sample.rivals) and facts.unlisted_share <= _MOST_UNLISTED
    is_stated = "slope_db" in settings.lock | settings.bounds
    if not shown_by or is_listed or is_stated or fit.formula.coefficients["slope_db"] >= 0:
        return reading
    steeper = settings.model_copy(update={"bounds": {**settings.bounds, "slope_db": (0.0, np.inf)}})
    return replace(reading, settings=steeper, fit=fitted(sample, steeper), free_slope=fit)

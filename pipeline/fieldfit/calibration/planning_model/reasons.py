"""Why a planning model does not pass, and what it has allowed for, in sentences for the report."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from fieldfit.calibration.formula import GEOMETRY, LEAST_SLOPE_DB, REFLECTION_GAIN_DB, Formula, term_named
from fieldfit.calibration.linear import shows_slope
from fieldfit.calibration.model.planning import PlanningOutcome
from fieldfit.calibration.model.spm_export import SpmExport
from fieldfit.calibration.observation.sample import Sample
from fieldfit.calibration.planning_model.fit import PlanningFit
from fieldfit.calibration.planning_model.reading_of_log import ReadingOfLog
from fieldfit.errors import some_of
from fieldfit.notices import Notice, failure, note, warning
from fieldfit.points.paths import free_space_db, straight_line
from fieldfit.propagation import ModelOptions
from fieldfit.propagation.hata import hata_for

# Against urban Hata. Its open-area correction is about −30 dB, and the densest cities lie 10 to 15 dB above it.
_PLAUSIBLE_K_DB = (-35.0, 20.0)
# Beyond about two σ, the correction rests on the Gaussian's tail more than on the readings.
_MOST_CORRECTION_DB = 15.0
# With fewer points, held-out errors say little.
_LEAST_POINTS = 30
# With a slope that was not fitted, the trend of the error at the nearest or farthest distance may reach this.
_MOST_AT_THE_ENDS_DB = 5.0
OF_THE_SLOPE = ("short-range", "slope-at-bound")
# The reasons for which the true levels of an incomplete log are unknown, in the map model too.
UNCORRECTED = ("serving-only", "serving-undecided", "inferred-loss")


def against(
    outcome: PlanningOutcome, formula: Formula, log: ReadingOfLog, errors: pd.DataFrame
) -> Iterator[Notice]:
    """Every reason that the fit gives to fail the model. `errors` are the paths with their held-out `error_db`."""
    sample, is_locked = log.sample, "slope_db" in log.settings.lock
    if sample.paths.groupby("cell")["assumed_power"].mean().round().mean() > 0.5:
        yield failure(
            "unknown-power",
            "The cells' power is unknown, so its loss is no true path loss.",
            "Give eirp_dbm in the cell table.",
        )
    else:
        yield from _implausible_k(formula, sample)
    if outcome.serving_only and sample.rivals is None:
        yield failure(
            "serving-only",
            "The log holds only the serving cell, and the cell table lacks the cells that competed with it, so the "
            "correction cannot be made and the loss is too low.",
            "Add the surrounding cells to the table.",
        )
    if not (is_locked or shows_slope(sample.paths["lg_km"])):
        near_m, far_m = sample.paths["distance_m"].quantile([0.05, 0.95])
        yield failure(
            "short-range",
            f"It was measured only from {near_m:,.0f} to {far_m:,.0f} m, which says nothing of other distances.",
            "Drive towards the mast and away from it, over at least a factor of two in distance.",
        )
    if outcome.correction_db > _MOST_CORRECTION_DB:
        yield failure(
            "inferred-loss",
            f"The survey heard so little that {outcome.correction_db:.0f} dB of the loss is inferred, not measured.",
            "Survey with a scanner or a more sensitive receiver, or set max_distance_m under [filters] to where most "
            "readings were heard.",
        )
    yield from (_at_bound(name, outcome) for name in outcome.at_bounds)
    yield from _held_out(outcome, errors)
    if is_locked:
        yield from _wrong_slope(errors)


def with_offer(reason: Notice, k_alone: PlanningOutcome) -> Notice:
    """A reason that concerns the slope, with how the model does on its family's slope."""
    figures = (
        f"an offset of {k_alone.coefficients['k_db']:+.1f} dB and a held-out σ of {k_alone.std_db:.1f} dB"
    )
    offer = f"The standard model's slope, with only its level tuned, gives {figures}"
    if k_alone.passed:
        offer += ", and passes. To use it, set lock = { slope_db = 0 } under [calibration]."
    else:
        offer += ", and does not pass either."
    return failure(reason.kind, reason.message, f"{reason.remedy} {offer}")


def _implausible_k(formula: Formula, sample: Sample) -> Iterator[Notice]:
    paths, loss_db = sample.paths, formula.unfloored_db(sample.paths)
    hata = replace(formula, model=hata_for(formula.freq_mhz), options=ModelOptions())
    k_db = float(np.mean(loss_db - hata.standard_db(paths)))
    remedy = (
        "Check the power, the units of level, frequency and distance, and that heights are above the ground."
    )
    if not _PLAUSIBLE_K_DB[0] <= k_db <= _PLAUSIBLE_K_DB[1]:
        side = "above" if k_db > 0 else "below"
        yield failure(
            "implausible-k",
            f"Its level is implausible: the loss lies {abs(k_db):.0f} dB {side} urban Hata.",
            remedy,
        )
    elif np.mean(loss_db < free_space_db(paths) - REFLECTION_GAIN_DB) > 0.5:
        yield failure(
            "implausible-k",
            "Its level is implausible: most of the measured loss is below free space.",
            remedy,
        )


def _at_bound(name: str, outcome: PlanningOutcome) -> Notice:
    if name != "slope_db":
        remedy = (
            "The readings do not show the stated antenna pattern: check the azimuths, tilts and beamwidths, or"
            if name.endswith("al_weight")
            else "Check the heights, tilts and frequencies in the cell table, or"
        )
        stopped = (
            f"The {term_named(name).meaning} ({name}) stopped at its bound, {outcome.coefficients[name]:g}."
        )
        return failure("at-bound", stopped, f"{remedy} give {name} a value in lock under [calibration].")
    unheard = "" if outcome.serving_only else ", a log of the serving cell only (set serving_only)"
    remedy = (
        "Check the masts' positions, and add the terrain."
        if outcome.slope_db_per_decade > LEAST_SLOPE_DB + 1e-3
        else "The readings fall off more slowly than in free space. Usual causes are a missing vertical "
        f"pattern, weak readings that were lost{unheard}, and cells missing from the table."
    )
    stopped = f"The slope stopped at its bound, {outcome.slope_db_per_decade:.0f} dB a decade."
    return failure("slope-at-bound", stopped, remedy)


def _held_out(outcome: PlanningOutcome, errors: pd.DataFrame) -> Iterator[Notice]:
    where, by_cell = (
        f"On held-out {outcome.held_out}",
        (errors["error_db"] ** 2).groupby(errors["cell_id"]).mean() ** 0.5,
    )
    worst = some_of(f"{name} ({rmse_db:.0f} dB)" for name, rmse_db in by_cell.nlargest(3).items())
    check = (
        f"Check the power, azimuth and position of the cells that err most, {worst}"
        if len(by_cell) > 1
        else ""
    )
    if len(errors) < _LEAST_POINTS:
        found = f"{len(errors)} points are too few to judge it by; it takes {_LEAST_POINTS}."
        yield failure(
            "few-points", found, "Measure at more places, over at least a factor of two in distance."
        )
    if abs(outcome.mean_error_db) > outcome.max_mean_error_db:
        side = "optimistic" if outcome.mean_error_db > 0 else "pessimistic"
        found = f"{where} it is {abs(outcome.mean_error_db):.1f} dB {side} on average"
        remedy = f"{check}, or measure more sites." if check else "Measure a second site, or add the terrain."
        yield failure("mean-error", f"{found}, and the limit is {outcome.max_mean_error_db:g} dB.", remedy)
    if outcome.std_db >= outcome.max_std_db:
        found = f"{where} its error has a σ of {outcome.std_db:.1f} dB"
        remedy = "Add terrain and buildings, set max_off_axis_deg, or split unlike areas by morphology."
        yield failure(
            "scatter",
            f"{found}, and the limit is {outcome.max_std_db:g} dB.",
            f"{check}. {remedy}" if check else remedy,
        )


def _wrong_slope(errors: pd.DataFrame) -> Iterator[Notice]:
    near_db, far_db = np.polyval(
        straight_line(errors["lg_km"], errors["error_db"])[::-1], errors["lg_km"].quantile([0.02, 0.98])
    )
    if max(abs(near_db), abs(far_db)) > _MOST_AT_THE_ENDS_DB:
        yield failure(
            "wrong-slope",
            f"With a slope that was not fitted, it errs by {near_db:+.0f} dB near the mast and "
            f"{far_db:+.0f} dB far from it.",
            "Measure enough to fit the slope, or keep to the distances that matter with min_distance_m and "
            "max_distance_m.",
        )


def allowances(outcome: PlanningOutcome, fit: PlanningFit) -> Iterator[Notice]:
    """What the survey could not hear, and how much the model has added for it."""
    kinds = {floor.kind == "missing" for floor in fit.survey.observation.floors}
    floors = ["packets lost below a floor" if lost else "readings at a noise floor" for lost in sorted(kinds)]
    if floors or fit.survey.observation.serving:
        causes = " and ".join(floors + ["the cells that were not logged"] * fit.survey.observation.serving)
        yield note(
            "correction",
            f"Allowing for {causes} adds {outcome.correction_db:.1f} dB on average to the loss that was logged.",
        )


def unsteadiness(formula: Formula, without_sites: Sequence[Formula], paths: pd.DataFrame) -> Iterator[Notice]:
    """A note if the curve hangs on a few sites: twice its jackknife error, at the ends of the fitted distances."""
    if len(without_sites) < 2 or formula.fitted_km is None:
        return
    km = np.array(formula.fitted_km)
    ends = paths.iloc[[0, 0]].assign(distance_m=1000 * km, lg_km=np.log10(km)).filter([*GEOMETRY, "lg_km"])
    half_db = (
        2 * np.std([own.beam_db(ends) for own in without_sites], axis=0) * np.sqrt(len(without_sites) - 1)
    )
    if half_db.max() > _MOST_AT_THE_ENDS_DB:
        yield note(
            "unsteady",
            f"The curve depends on which sites were measured: its median loss is uncertain by ±{half_db[0]:.0f} dB at "
            f"{km[0]:.2g} km and ±{half_db[1]:.0f} dB at {km[1]:.2g} km.",
            "More sites would narrow that.",
        )


def export_warnings(outcome: PlanningOutcome, exports: Sequence[SpmExport]) -> Iterator[Notice]:
    """A model can pass and still lose too much in the form that a planning tool takes."""
    for export in exports:
        if outcome.passed and not export.passed:
            yield warning(
                "spm-export",
                f"The planning model passes, but its export for {export.freq_mhz:.0f} MHz does not: held out, "
                f"it errs by {export.held_out_mean_error_db:+.1f} dB on average and {export.held_out_rmse_db:.1f} dB "
                f"RMS, against the model's {outcome.rmse_db:.1f} dB. The SPM applies the antenna pattern in full and "
                "has no terms for buildings.",
                "Keep to the main beam with max_off_axis_deg under [filters], or give the antennas' pattern files.",
            )

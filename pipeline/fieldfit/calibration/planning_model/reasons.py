"""Why a planning model does not pass, and what it has allowed for, in sentences for the report."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from fieldfit.arrays import column
from fieldfit.calibration.formula import LEAST_SLOPE_DB, REFLECTION_GAIN_DB, Formula, term_named
from fieldfit.calibration.linear import shows_slope
from fieldfit.calibration.model.planning import PlanningOutcome
from fieldfit.calibration.model.spm_export import SpmExport
from fieldfit.calibration.observation.sample import Sample
from fieldfit.calibration.planning_model.fit import PlanningFit
from fieldfit.errors import some_of
from fieldfit.notices import Notice, failure, note, warning
from fieldfit.points.paths import Network, free_space_db
from fieldfit.propagation import ModelOptions
from fieldfit.propagation.hata import hata_for

# Against urban Hata. Its open-area correction is about −30 dB, and the densest cities lie 10 to 15 dB above it.
_PLAUSIBLE_K_DB = (-35.0, 20.0)
# Beyond about two σ, the correction rests on the Gaussian's tail more than on the readings.
_MOST_CORRECTION_DB = 15.0
# With fewer points, held-out errors say little.
_LEAST_POINTS = 30
_TURNED = ("azimuth", "swapped-sectors")
_CORRECT_THE_TABLE = "Check it, correct the cell table and run again."
# The reasons for which the true levels of an incomplete log are unknown, in the map model too.
UNCORRECTED = ("serving-only", "serving-undecided", "inferred-loss")


def against(
    outcome: PlanningOutcome,
    formula: Formula,
    sample: Sample,
    network: Network,
    findings: Sequence[Notice],
) -> Iterator[Notice]:
    """Every reason to fail the model, with faults of the input first."""
    cells = network.cells
    if cells.loc[cells["measured"], "assumed_power"].mean() > 0.5:
        yield failure(
            "unknown-power",
            "The cells' power is unknown, so its loss is no true path loss.",
            "Give eirp_dbm in the cell table.",
        )
    else:
        yield from _implausible_k(formula, sample)
    if (estimated := column(cells, "position_error_m") > 0).any():
        names = some_of(cells["cell_id"][estimated], 3)
        yield failure(
            "estimated-masts",
            f"It rests on estimated mast positions ({names}).",
            "Give the true ones, without position_error_m.",
        )
    if moved := [found.subject for found in findings if found.kind == "mast-position"]:
        yield failure(
            "mast-position", f"The position of {some_of(moved, 3)} is in doubt.", _CORRECT_THE_TABLE
        )
    if turned := [found.subject for found in findings if found.kind in _TURNED]:
        yield failure("azimuth", f"The azimuth of {some_of(turned, 3)} is in doubt.", _CORRECT_THE_TABLE)
    if outcome.serving_only and sample.rivals is None:
        yield failure(
            "serving-only",
            "The log holds only the serving cell, and the cell table lacks the cells that competed with it, so the "
            "correction cannot be made and the loss is too low.",
            "Add the surrounding cells to the table.",
        )
    if not shows_slope(sample.paths["lg_km"]):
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
    yield from (failure("at-bound", *_at_bound(name, outcome)) for name in outcome.at_bounds)
    yield from _held_out(outcome, len(sample.paths))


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
            f"Its k is implausible: the loss lies {abs(k_db):.0f} dB {side} urban Hata.",
            remedy,
        )
    elif np.mean(loss_db < free_space_db(paths) - REFLECTION_GAIN_DB) > 0.5:
        yield failure(
            "implausible-k", "Its k is implausible: most of the measured loss is below free space.", remedy
        )


def _at_bound(name: str, outcome: PlanningOutcome) -> tuple[str, str]:
    if name != "slope_db":
        remedy = "The readings do not show the stated antenna pattern." if name.endswith("al_weight") else ""
        return (
            f"The {term_named(name).meaning} ({name}) stopped at its bound, {outcome.coefficients[name]:g}.",
            remedy,
        )
    stopped = f"The slope stopped at its bound, {outcome.slope_db_per_decade:.0f} dB a decade."
    if outcome.slope_db_per_decade > LEAST_SLOPE_DB + 1e-3:
        return stopped, ""
    unheard = "" if outcome.serving_only else ", a log of the serving cell only (set serving_only)"
    return stopped, (
        "The readings fall off more slowly than in free space. Usual causes are a missing vertical "
        f"pattern, weak readings that were lost{unheard}, and cells missing from the table."
    )


def _held_out(outcome: PlanningOutcome, points: int) -> Iterator[Notice]:
    where = f"On held-out {outcome.held_out}"
    if points < _LEAST_POINTS:
        yield failure("few-points", f"{points} points are too few to judge it by; it takes {_LEAST_POINTS}.")
    if abs(outcome.mean_error_db) > outcome.max_mean_error_db:
        side = "optimistic" if outcome.mean_error_db > 0 else "pessimistic"
        found = f"{where} it is {abs(outcome.mean_error_db):.1f} dB {side} on average"
        yield failure("mean-error", f"{found}, and the limit is {outcome.max_mean_error_db:g} dB.")
    if outcome.std_db >= outcome.max_std_db:
        found = f"{where} its error has a σ of {outcome.std_db:.1f} dB"
        yield failure("scatter", f"{found}, and the limit is {outcome.max_std_db:g} dB.")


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


def export_warnings(outcome: PlanningOutcome, exports: Sequence[SpmExport]) -> Iterator[Notice]:
    """A model can pass and still lose too much in the form that a planning tool takes."""
    for export in exports:
        if outcome.passed and export.held_out_rmse_db >= outcome.max_std_db:
            yield warning(
                "spm-export",
                f"The planning model passes, but its export for {export.freq_mhz:.0f} MHz errs by "
                f"{export.held_out_rmse_db:.1f} dB held out, against the model's {outcome.rmse_db:.1f} dB. The SPM "
                "applies the antenna pattern in full and has no terms for buildings.",
                "Allow a larger margin in the tool.",
            )

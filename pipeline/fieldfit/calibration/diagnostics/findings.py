"""What is wrong with the campaign or the cell table, with the evidence and a remedy. Nothing is changed."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats, floats
from fieldfit.calibration.areas import areas, group_means, group_numbers, independent_areas
from fieldfit.calibration.diagnostics.beams import MeasuredBeam, measure_beams
from fieldfit.calibration.tunings.formula import Formula, in_main_beam
from fieldfit.calibration.tunings.least_squares import LEAST_DECADES, decades_spanned, fit_line
from fieldfit.calibration.tunings.noise_floor import Censoring, Floor
from fieldfit.geo import wrap_deg
from fieldfit.network.paths import Network, straight_line

# About half a sector's beamwidth. Reflections and shadowing alone can suggest a smaller turn.
_LEAST_TURN_DEG = 30.0
# The F statistic that a turn needs: high, because 180 directions are tried and patches are correlated.
_LEAST_EVIDENCE = 20.0
# In a large campaign even a trivial improvement is significant, so it must also be this large.
_LEAST_GAIN_DB = 2.5
# A cell is reported at twice the ordinary spread between cells, if that is also well beyond chance.
_LEAST_OFFSET_DB, _LEAST_STANDARD_ERRORS = 6.0, 4
# A cell's offset is averaged over squares this wide, whose shadowing is nearly independent.
_PATCH_M = 400.0
# In dB a decade: from free space to the steepest usual in dense cities.
_PHYSICAL_SLOPES = (20.0, 60.0)


@dataclass(frozen=True)
class Finding:
    """`value` is the figure that the message is about: a bearing, an offset, a level, a ratio or a slope."""

    kind: str
    cell_id: str | None
    message: str
    value: float


def diagnose(
    network: Network, paths: pd.DataFrame, formula: Formula, floors: tuple[Floor, ...]
) -> tuple[list[Finding], list[MeasuredBeam]]:
    """The findings, and each cell's measured beam.

    paths: the measured points, as `network.paths` gives them.
    formula: the tuned formula that the readings are judged against.
    floors: the noise floors that its fit found.
    """
    formula, loss_db = formula.for_new_cells, floats(paths["path_loss_db"])
    fitted_db = formula.loss_db(paths)
    loss_db = Censoring.of(floors, paths).restore(
        loss_db, fitted_db, float(np.std(loss_db - fitted_db)) + 1e-3
    )[0]
    beamless_db = formula.loss_db(paths.assign(horizontal_db=0.0))
    beams = measure_beams(network, paths, loss_db - beamless_db)
    turned = list(_turned_beams(beams))
    # A wrong azimuth also looks like an offset and a wrong slope, and should be reported once.
    sound = ~paths["cell"].isin(network.index_of(pd.Series([f.cell_id for f in turned]))).to_numpy()
    findings = [
        *turned,
        *_offset_cells(network, paths[sound], (loss_db - fitted_db)[sound]),
        *(_floor_finding(network, paths, floor) for floor in floors),
        *_short_range(paths),
        *_unphysical_slope(paths[sound], (loss_db - fitted_db + formula.loss_db(in_main_beam(paths)))[sound]),
    ]
    return findings, beams


def _apart(first_deg: float | None, second_deg: float | None) -> float:
    return 180.0 if first_deg is None or second_deg is None else abs(float(wrap_deg(first_deg - second_deg)))


def _turned_beams(beams: list[MeasuredBeam]) -> Iterator[Finding]:
    turned = [
        beam
        for beam in beams
        if beam.evidence >= _LEAST_EVIDENCE
        and beam.gain_db >= _LEAST_GAIN_DB
        and _apart(beam.fitted_deg, beam.stated_deg) >= _LEAST_TURN_DEG
    ]

    def whose_direction(beam: MeasuredBeam | None) -> MeasuredBeam | None:
        others = [other for other in turned if beam and other is not beam and other.site == beam.site]
        near = (
            other for other in others if beam and _apart(beam.fitted_deg, other.stated_deg) < _LEAST_TURN_DEG
        )
        return next(near, None)

    for beam in turned:
        evidence = (
            f"{beam.cell_id} seems to point to about {beam.fitted_deg:.0f}°, not the stated {beam.stated_deg:.0f}°. "
            f"Turning the beam to {beam.fitted_deg:.0f}° lowers this cell's error from {beam.stated_rmse_db:.1f} "
            f"to {beam.fitted_rmse_db:.1f} dB."
        )
        other = whose_direction(beam)
        after = whose_direction(other)
        if other and (after is beam or whose_direction(after) is beam):
            kind = "swapped-sectors"
            remedy = (
                f"That is the stated direction of {other.cell_id}, which also points the wrong way. "
                "Check for crossed feeders or swapped cell ids."
            )
        else:
            kind, remedy = "azimuth", "Check the antenna on site, correct azimuth_deg and run again."
        yield Finding(kind, beam.cell_id, f"{evidence} {remedy}", beam.fitted_deg or 0.0)


def _offset_cells(network: Network, paths: pd.DataFrame, residual_db: Floats) -> Iterator[Finding]:
    known = ~paths["assumed_power"].to_numpy(bool) | paths["assumed_power"].all()
    paths, residual_db = paths[known], residual_db[known]
    if paths["cell"].nunique() < 2:
        return
    patches = group_numbers(paths["cell"], areas(paths, _PATCH_M))
    means = pd.Series(group_means(patches, residual_db)).groupby(group_means(patches, paths["cell"]).round())
    offset, count = means.mean(), means.size()
    scatter = float(np.sqrt((means.var() * (count - 1)).sum() / max((count - 1).sum(), 1)))
    # Of two cells, either may be at fault; a fault more often costs signal than adds it.
    for cell in offset.index[count >= 3] if len(offset) > 2 else offset.nlargest(1).index:
        excess = float(offset[cell] - offset.drop(cell).median())
        # A median's variance is about 1.6 times a mean's.
        error = scatter * np.sqrt(1 / count[cell] + 1.6 / count.drop(cell).sum())
        if abs(excess) >= max(_LEAST_OFFSET_DB, _LEAST_STANDARD_ERRORS * error):
            name = str(network.cells["cell_id"].iloc[int(cell)])
            message = (
                f"{name} is {abs(excess):.1f} ± {2 * error:.1f} dB {'weaker' if excess > 0 else 'stronger'} than "
                "expected from the other cells. Check its power, feeder loss, antenna gain and tilt."
            )
            yield Finding("cell-offset", name, message, excess)


def _floor_finding(network: Network, paths: pd.DataFrame, floor: Floor) -> Finding:
    own = paths if floor.cell is None else paths[paths["cell"] == floor.cell]
    name = None if floor.cell is None else str(network.cells["cell_id"].iloc[floor.cell])
    as_level = own["reference_dbm"].notna().all()
    value = -floor.depth_db if as_level else floor.depth_db
    where = (f"{value:.0f} dBm" if as_level else f"a loss of {value:.0f} dB") + (
        f" for {name}" if name else ""
    )
    allowed = "The full and local tunings correct for it; the others do not."
    message = {
        "stuck": f"{floor.share:.0%} of the points sit on a noise floor at {where}. {allowed}",
        "missing": f"The readings stop sharply at {where}. At least {floor.share:.0%} of the points should be "
        f"weaker than that, so weak readings are being lost. {allowed}",
        "soft": f"{floor.share:.0%} of the points bunch near {where}, and may be receiver noise. No tuning "
        "corrects for this. To leave them out, set noise_floor_dbm under [input] a few dB above their level.",
    }[floor.kind]
    remedy = (
        "A noise floor makes the slope too shallow. Use a more sensitive receiver, or set max_distance_m "
        "under [filters]."
    )
    return Finding("noise-floor", name, f"{message} {remedy}", value)


def _short_range(paths: pd.DataFrame) -> Iterator[Finding]:
    if decades_spanned(floats(paths["lg_km"])) < LEAST_DECADES:
        near, far = paths["distance_m"].quantile([0.05, 0.95])
        message = (
            f"Nine tenths of the points lie between {near:,.0f} and {far:,.0f} m. That is too narrow to fit a "
            "slope, so each model keeps its own. Measure over at least a factor of two in distance, better ten."
        )
        yield Finding("short-range", None, message, far / near)


def _unphysical_slope(paths: pd.DataFrame, beam_db: Floats) -> Iterator[Finding]:
    """`beam_db` is the measured loss with the fitted pattern taken out."""
    if len(paths) < 8 or decades_spanned(floats(paths["lg_km"])) < LEAST_DECADES:
        return
    cells = group_numbers(paths["cell"])
    loss_db, lg_km = (floats(x) - group_means(cells, x)[cells] for x in (beam_db, paths["lg_km"]))
    if not straight_line(lg_km, lg_km)[1]:
        return
    line = fit_line(loss_db, lg_km, independent_areas(paths))
    slope, (low, high) = line.coefficients["slope_db"], line.intervals["slope_db"]
    if (high < _PHYSICAL_SLOPES[0] and slope < _PHYSICAL_SLOPES[0] - 2) or low > _PHYSICAL_SLOPES[1]:
        causes = (
            "Usual causes are a vertical pattern missing from the cell table, weak readings lost at the noise "
            "floor, or logging only the serving cell."
            if slope < _PHYSICAL_SLOPES[0]
            else "Usual causes are terrain that is not modelled, or a wrong cell position."
        )
        message = (
            f"Loss rises by {slope:.0f} dB a decade (95 % interval {low:.0f} to {high:.0f}), where 20 to 60 is "
            f"expected. {causes} Do not use the model beyond the measured distances."
        )
        yield Finding("unphysical-slope", None, message, slope)

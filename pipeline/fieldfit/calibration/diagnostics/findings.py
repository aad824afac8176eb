"""What is wrong with the campaign or the cell table, with the evidence and a remedy. Nothing is changed."""

from collections.abc import Iterator
from itertools import chain

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats, floats
from fieldfit.calibration.areas import areas, group_means, group_numbers, independent_areas, rows_of_groups
from fieldfit.calibration.diagnostics.beams import MeasuredBeam, measure_beams
from fieldfit.calibration.diagnostics.crossed import REMEDY, crossed_sectors
from fieldfit.calibration.formula import Formula
from fieldfit.calibration.full import FullFit
from fieldfit.calibration.linear import fit_line, shows_slope
from fieldfit.calibration.observation.floors import Floor
from fieldfit.calibration.planning_model.faults import MOST_SET_ASIDE
from fieldfit.errors import some_of
from fieldfit.geo import wrap_deg
from fieldfit.notices import Notice, finding
from fieldfit.points.paths import Network, straight_line

# Turns in degrees, each with the F statistic that it needs. That is high because 180 directions are tried and
# patches are correlated, and highest for a small turn, which one wide shadow can suggest.
_SMALL_TURN, _LARGE_TURN = (30.0, 60.0), (45.0, 20.0)
# A cell logged this much more often in one direction than in another, as a share of its site's points, points there.
_TELLING_SHARE = 0.5
# With that as evidence, the levels need only agree, at the usual 95 %.
_AGREEING_EVIDENCE = 4.0
# Without their agreement the shares must differ by more, and the finding is of a weaker kind.
_SHARE_ALONE = 2 / 3
# In a large campaign even a trivial improvement is significant, so it must also be this large.
_LEAST_GAIN_DB = 2.5
# A cell is reported at twice the ordinary spread between cells, if that is also well beyond chance.
_LEAST_OFFSET_DB, _LEAST_STANDARD_ERRORS = 6.0, 4
# Two kinds of area differ by about Hata's suburban correction or more, and by far more than their sites do.
_KINDS_APART_DB, _KINDS_APART_SIGMAS = 8.0, 4.0
# A cell's offset is averaged over squares this wide, whose shadowing is nearly independent.
_PATCH_M = 400.0
# In dB a decade: from free space to the steepest usual in dense cities.
_PHYSICAL_SLOPES = (20.0, 60.0)
# The kinds of finding whose value is the bearing that the readings show.
DIRECTION_KINDS = ("azimuth", "swapped-sectors", "serves-elsewhere")


def diagnose(
    network: Network, paths: pd.DataFrame, formula: Formula, fit: FullFit | None
) -> tuple[list[Notice], list[MeasuredBeam]]:
    """The findings, those about the whole model first and the worst of a kind first, and each cell's beam.

    paths: the measured points, as `network.paths` gives them, with their `group`.
    formula: the tuned formula that the readings are judged against.
    fit: the full tuning, for the noise floors that it found.
    """
    loss_db = (
        fit.observation.restored_db(paths, formula.loss_db(paths)) if fit else floats(paths["path_loss_db"])
    )
    formula = formula.for_new_cells
    fitted_db = formula.loss_db(paths)
    beamless_db = formula.loss_db(paths.assign(horizontal_db=0.0))
    beams = measure_beams(network, paths, loss_db - beamless_db)
    turned = [*_turned_beams(beams), *_serving_elsewhere(beams)]
    swapped = {found.subject for found in turned if found.kind == "swapped-sectors"}
    by_bearing = crossed_sectors(network, paths, loss_db - fitted_db)
    crossed = {own.subject: own for own in by_bearing if own.subject not in swapped}
    turned = [*crossed.values(), *(found for found in turned if found.subject not in crossed)]
    # A wrong azimuth also looks like an offset and a wrong slope, and should be reported once.
    sound = ~paths["cell"].isin(network.index_of(pd.Series([f.subject for f in turned]))).to_numpy()
    findings = [
        *turned,
        *(
            found
            for rows in rows_of_groups(paths["group"])
            for found in _offset_cells(
                network, paths.iloc[rows[sound[rows]]], (loss_db - fitted_db)[rows[sound[rows]]]
            )
        ),
        *_noise_floors(network, paths, fit.floors if fit else ()),
        *_short_range(paths),
        *_unphysical_slope(paths[sound], (loss_db - fitted_db + formula.beam_db(paths))[sound]),
    ]
    return sorted(findings, key=lambda found: found.subject is not None), beams


def _apart(first_deg: float | None, second_deg: float | None) -> float:
    return 180.0 if first_deg is None or second_deg is None else abs(float(wrap_deg(first_deg - second_deg)))


def _is_turned(beam: MeasuredBeam) -> bool:
    turn_deg, heard = _apart(beam.fitted_deg, beam.stated_deg), _share_gained(beam)
    if heard >= _TELLING_SHARE and turn_deg >= _LARGE_TURN[0]:
        return beam.evidence >= _AGREEING_EVIDENCE
    shown = any(turn_deg >= least and beam.evidence >= needed for least, needed in (_SMALL_TURN, _LARGE_TURN))
    return shown and beam.gain_db >= _LEAST_GAIN_DB


def _share_gained(beam: MeasuredBeam) -> float:
    if beam.fitted_share is None or beam.stated_share is None:
        return 0.0
    return beam.fitted_share - beam.stated_share


def _turned_beams(beams: list[MeasuredBeam]) -> Iterator[Notice]:
    """Site by site, from the one with the strongest evidence."""
    sites: dict[int, list[MeasuredBeam]] = {}
    for beam in filter(_is_turned, beams):
        sites.setdefault(beam.site, []).append(beam)

    def whose_direction(beam: MeasuredBeam | None) -> MeasuredBeam | None:
        if beam is None:
            return None
        near = (b for b in sites[beam.site] if _apart(beam.fitted_deg, b.stated_deg) < _SMALL_TURN[0])
        return next(near, None)

    for beam in chain(*sorted(sites.values(), key=lambda site: -max(beam.evidence for beam in site))):
        evidence, other = _turn_evidence(beam), whose_direction(beam)
        after = whose_direction(other)
        if other and (after is beam or whose_direction(after) is beam):
            evidence += f" That is the stated direction of {other.cell_id}, which also points the wrong way."
            kind, remedy = "swapped-sectors", REMEDY
        else:
            kind, remedy = "azimuth", "Check the antenna on site, correct azimuth_deg and run again."
        yield finding(kind, beam.cell_id, evidence, remedy, beam.fitted_deg or 0.0)


def _turn_evidence(beam: MeasuredBeam) -> str:
    text = (
        f"{beam.cell_id} seems to point to about {beam.fitted_deg:.0f}°, not the stated {beam.stated_deg:.0f}°. "
        f"Turning the beam lowers this cell's error from {beam.stated_rmse_db:.1f} to {beam.fitted_rmse_db:.1f} dB "
        f"({beam.no_beam_rmse_db:.1f} with no beam)."
    )
    return f"{text} {_share_evidence(beam)}" if _share_gained(beam) >= _TELLING_SHARE else text


def _share_evidence(beam: MeasuredBeam) -> str:
    return (
        f"It has {beam.fitted_share:.0%} of its site's points in that direction, and "
        f"{beam.stated_share:.0%} in the stated one."
    )


def _serving_elsewhere(beams: list[MeasuredBeam]) -> Iterator[Notice]:
    """Cells that are logged away from their stated direction, though their levels do not show a turned beam."""
    for beam in sorted(beams, key=_share_gained, reverse=True):
        far = _apart(beam.fitted_deg, beam.stated_deg) >= _LARGE_TURN[0]
        if far and _share_gained(beam) >= _SHARE_ALONE and not _is_turned(beam):
            evidence = (
                f"{beam.cell_id} is logged towards about {beam.fitted_deg:.0f}°, not its stated "
                f"{beam.stated_deg:.0f}°. {_share_evidence(beam)}"
            )
            remedy = (
                "The levels do not confirm a turned beam. Check azimuth_deg, the feeders and the cell ids."
            )
            yield finding("serves-elsewhere", beam.cell_id, evidence, remedy, beam.fitted_deg or 0.0)


def _offset_cells(network: Network, paths: pd.DataFrame, residual_db: Floats) -> Iterator[Notice]:
    known = ~paths["assumed_power"].to_numpy(bool) | paths["assumed_power"].all()
    paths, residual_db = paths[known], residual_db[known]
    if paths["cell"].nunique() < 2:
        return
    patches = group_numbers(paths["cell"], areas(paths, _PATCH_M))
    means = pd.Series(group_means(patches, residual_db)).groupby(group_means(patches, paths["cell"]).round())
    offset, count = means.mean(), means.size()
    scatter = float(np.sqrt((means.var() * (count - 1)).sum() / max((count - 1).sum(), 1)))
    if split := _two_kinds(network, offset[count >= 3]):
        yield split
        return
    excess = offset - _median_of_others(floats(offset))
    # A median's variance is about 1.6 times a mean's.
    error = scatter * (1 / count + 1.6 / (count.sum() - count)) ** 0.5
    # Of two cells, either may be at fault; a fault more often costs signal than adds it.
    judged = count >= 3 if len(offset) > 2 else excess > 0
    beyond = excess.abs() >= (_LEAST_STANDARD_ERRORS * error).clip(lower=_LEAST_OFFSET_DB)
    for cell in excess[judged & beyond].abs().sort_values(ascending=False, kind="stable").index:
        name, excess_db = str(network.cells["cell_id"].iloc[int(cell)]), float(excess[cell])
        evidence = (
            f"{name} is {abs(excess_db):.1f} ± {2 * error[cell]:.1f} dB "
            f"{'weaker' if excess_db > 0 else 'stronger'} than expected from the other cells."
        )
        remedy = "Check the cell's power, feeder loss, antenna gain and tilt."
        yield finding("cell-offset", name, evidence, remedy, excess_db)


def _two_kinds(network: Network, offset_db: pd.Series) -> Notice | None:
    """A finding if the sites of these cells fall into two sets, each too large to be the faulty one."""
    site = network.sites()[offset_db.index.astype(int)]
    ordered = np.sort(floats(offset_db.groupby(site).mean()))
    least = max(int(len(ordered) * MOST_SET_ASIDE + 1e-9) + 1, 2)
    splits = [np.split(ordered, [at]) for at in range(least, len(ordered) - least + 1)]
    if not splits:
        return None
    within = [np.sqrt(sum(len(part) * part.var() for part in parts) / (len(ordered) - 2)) for parts in splits]
    open_db, dense_db = splits[int(np.argmin(within))]
    if (gap_db := float(dense_db.mean() - open_db.mean())) < max(
        _KINDS_APART_DB, _KINDS_APART_SIGMAS * min(within)
    ):
        return None
    names = network.cells["cell_id"].iloc[offset_db.index.astype(int)]
    is_dense = (offset_db.groupby(site).transform("mean") >= dense_db[0] - 1e-9).to_numpy()
    dense, others = some_of(names[is_dense], 12), some_of(names[~is_dense], 12)
    evidence = f"The cells fall into two kinds: {dense} lose {gap_db:.0f} dB more than {others}."
    remedy = "If their areas differ, name each cell's under morphology in the cell table. If not, check their powers."
    return finding("two-kinds", str(names[is_dense].iloc[0]), evidence, remedy, gap_db)


def _median_of_others(values: Floats) -> Floats:
    """For each value, the median of all the others."""
    ordered, rank, others = np.sort(values), values.argsort().argsort(), len(values) - 1
    low, high = (ordered[middle + (rank <= middle)] for middle in ((others - 1) // 2, others // 2))
    return (low + high) / 2


def _noise_floors(network: Network, paths: pd.DataFrame, floors: tuple[Floor, ...]) -> Iterator[Notice]:
    has_levels = paths["reference_dbm"].notna().groupby(paths["cell"]).all()
    for floor in floors:
        if floor.cell is None:
            yield _floor_finding(floor, None, bool(has_levels.all()))
        else:
            name = str(network.cells["cell_id"].iloc[floor.cell])
            yield _floor_finding(floor, name, bool(has_levels[floor.cell]))


def _floor_finding(floor: Floor, name: str | None, as_level: bool) -> Notice:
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
    return finding("noise-floor", name, message, remedy, value)


def _short_range(paths: pd.DataFrame) -> Iterator[Notice]:
    if not shows_slope(paths["lg_km"]):
        near, far = paths["distance_m"].quantile([0.05, 0.95])
        message = (
            f"Nine tenths of the points lie between {near:,.0f} and {far:,.0f} m. That is too narrow to fit a "
            "slope, so each model keeps its own."
        )
        remedy = "Measure over at least a factor of two in distance, better ten."
        yield finding("short-range", None, message, remedy, far / near)


def _unphysical_slope(paths: pd.DataFrame, beam_db: Floats) -> Iterator[Notice]:
    """`beam_db` is the measured loss with the fitted pattern taken out."""
    if len(paths) < 8 or not shows_slope(paths["lg_km"]):
        return
    cells = group_numbers(paths["cell"])
    loss_db, lg_km = (floats(x) - group_means(cells, x)[cells] for x in (beam_db, paths["lg_km"]))
    if not straight_line(lg_km, lg_km)[1]:
        return
    line = fit_line(loss_db, lg_km, independent_areas(paths))
    slope, (low, high) = float(line.params["slope_db"]), line.conf_int().loc["slope_db"]
    if (high < _PHYSICAL_SLOPES[0] and slope < _PHYSICAL_SLOPES[0] - 2) or low > _PHYSICAL_SLOPES[1]:
        causes = (
            "Usual causes are a vertical pattern missing from the cell table, weak readings lost at the noise "
            "floor, or logging only the serving cell."
            if slope < _PHYSICAL_SLOPES[0]
            else "Usual causes are terrain that is not modelled, or a wrong cell position."
        )
        message = (
            f"Loss rises by {slope:.0f} dB a decade (95 % interval {low:.0f} to {high:.0f}), where 20 to 60 is "
            f"expected. {causes}"
        )
        remedy = "Do not use the map model beyond the measured distances."
        yield finding("unphysical-slope", None, message, remedy, slope)

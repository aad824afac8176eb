"""Measured exposure: each point's ratio to the limit, and its verdict.

One rule runs through it: what is not understood counts towards more exposure. Each step passes on a level,
a bound on that level, and any gap that no bound can cover. Only a point with no gap, whose bound is under
the limit, complies.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from fieldfit.errors import InputError
from fieldfit.exposure.limits import Limits
from fieldfit.exposure.measured import caveats, near_field
from fieldfit.exposure.measured.colocated import ONE_PLACE
from fieldfit.exposure.measured.labels import with_unknown_columns
from fieldfit.exposure.measured.levels import one_level_each
from fieldfit.exposure.measured.merging import GAP, LOST, MAGNETIC, NEARLY, OVERDRIVEN
from fieldfit.exposure.measured.missing import missing_services
from fieldfit.exposure.measured.places import NO_SQUARE
from fieldfit.exposure.measured.ratios import ONE_DEVICE, TWO_NAMES, rated
from fieldfit.exposure.measured.shares import OperatorShare, ServiceShare, operator_shares, service_shares
from fieldfit.exposure.measured.signals import described
from fieldfit.exposure.measured.sums import reduce_readings
from fieldfit.exposure.measured.survey import Survey, gathered
from fieldfit.exposure.rules import BRIEF_EXPOSURES, DEVICE, RULES, SUM
from fieldfit.exposure.settings import ExposureSettings
from fieldfit.notices import Notice, warned

Verdict = Literal["compliant", "inconclusive", "incomplete", "overdriven", "exceeds"]


@dataclass(frozen=True)
class Point:
    """Ratios are of power, and 1 is the limit. They are NaN for a point with no usable reading.

    `upper_ratio` adds the unassigned power and the uncertainty, and gives `margin_db`. `worst_case_ratio`
    also gives all that is unknown its worst ordinary value. `rule` is the standard's rule that binds.
    """

    point_id: str
    exposure_ratio: float
    verdict: Verdict
    compliant: bool
    margin_db: float
    upper_ratio: float
    summed_ratio: float
    unassigned_ratio: float
    peak_ratio: float
    field_v_m: float
    detailed_survey: bool
    averaging_s: float
    short_averaging: bool
    heights: int
    lat: float
    lon: float
    distance_m: float
    notes: tuple[str, ...]
    services: tuple[ServiceShare, ...]
    worst_case_ratio: float = math.nan
    rule: str = SUM
    operators: tuple[OperatorShare, ...] = ()


@dataclass(frozen=True)
class Assessment:
    """Measured exposure, point by point.

    Attributes
    ----------
    limits, settings : what the readings were judged by
    points : each point's ratios and verdict
    square_m : the side of the squares that unnamed readings were gathered in, m; None if there are none
    signals : a row for each point and band or bin, from which every ratio can be checked by hand
    warnings : what the survey leaves in doubt
    assumptions : those of the warnings that say what was taken for something unknown
    covered_mhz : the ranges of frequency that were measured, MHz; the verdicts speak of no others
    """

    limits: Limits
    settings: ExposureSettings
    points: tuple[Point, ...]
    square_m: float | None
    signals: pd.DataFrame
    warnings: tuple[Notice, ...]
    assumptions: tuple[str, ...] = ()
    covered_mhz: tuple[tuple[float, float], ...] = ()

    @property
    def worst(self) -> Point | None:
        known = [point for point in self.points if not math.isnan(point.upper_ratio)]
        return max(known, key=lambda point: point.upper_ratio, default=None)

    @property
    def compliant(self) -> bool:
        return all(point.compliant for point in self.points)


def assess_readings(readings: pd.DataFrame, settings: ExposureSettings | None = None) -> Assessment:
    """Judge one table of readings: at each point, add every signal's (E / limit)² at full load.

    Parameters
    ----------
    readings : a row for each reading, with `field_v_m` in V/m, in the columns that `fieldfit read` prints
    settings : the standard, uncertainty and full-load figures; ICNIRP 1998 for the public if None

    Returns
    -------
    Assessment : each point's exposure ratio (of power; 1 is the limit) and verdict
    """
    settings = settings or ExposureSettings()
    limits = settings.built_in()
    if "field_v_m" not in readings:
        raise InputError("the readings have no field_v_m")
    field = readings["field_v_m"].dropna()
    if not field.between(0, 1e9).all():
        raise InputError("field_v_m must be from 0 to 1e9")
    readings = with_unknown_columns(readings)
    return assess(reduce_readings(readings, pd.DataFrame(), "readings", settings), settings, limits)


def assess(reduced: pd.DataFrame, settings: ExposureSettings, limits: Limits) -> Assessment:
    """Judge the concatenated sums of `sums.reduce_readings`."""
    if reduced.empty:
        raise InputError("no reading has a field strength, so there is no exposure to assess")
    survey = gathered(reduced, settings)
    signals = described(one_level_each(survey.sums, settings, limits), settings, limits)
    signals, ratios = rated(near_field.with_both_fields(signals, settings, limits), survey.points, limits)
    figures = _figures(signals, ratios, settings, limits).reindex(survey.points["point"])
    faults, doubts = _faults(survey, signals, settings), _doubts(signals, figures)
    services, operators = service_shares(signals), operator_shares(signals)
    overdriven = set(survey.marks.loc[survey.marks["kind"] == OVERDRIVEN, "point"])
    points = []
    for n, place, row in zip(
        figures.index, survey.points.to_dict("records"), figures.to_dict("records"), strict=True
    ):
        gaps = faults.get(n) or ["no usable reading"] * (n not in services)
        verdict, notes = _verdict(row, gaps, doubts.get(n, []), n in overdriven)
        points.append(_point(place, row, verdict, notes, services.get(n, ()), operators.get(n, ()), settings))
    zoom = int(survey.points["zoom"].max())
    square_m = None if zoom == NO_SQUARE else settings.square_m * 2**zoom
    assumed = warned("assumption", caveats.assumptions(signals, settings, limits))
    warnings = warned("survey", caveats.shortfalls(signals, figures, settings, limits)) + assumed
    return Assessment(
        limits, settings, tuple(points), square_m, signals, warnings, assumed, caveats.covered_mhz(signals)
    )


def _figures(
    signals: pd.DataFrame, ratios: pd.DataFrame, settings: ExposureSettings, limits: Limits
) -> pd.DataFrame:
    point = signals["point"]
    stated_db = signals["uncertainty_db"].fillna(0).groupby(point).max()
    uncertainty = 10 ** (stated_db.clip(settings.expanded_uncertainty_db, 30) / 10)
    averaged_s = signals["averaged_s"].fillna(settings.averaging_s or np.nan)
    short = averaged_s < NEARLY * limits.averaging_time_s(signals["fmin_mhz"])
    return ratios.assign(
        upper_ratio=ratios["upper_ratio"] * uncertainty,
        worst_case_ratio=ratios["worst_case_ratio"] * uncertainty,
        field_v_m=np.sqrt(signals["shown_power"].groupby(point).sum()),
        averaging_s=averaged_s.groupby(point).min(),
        short=short.groupby(point).any().astype(float),
        unstated=averaged_s.isna().groupby(point).any().astype(float),
        heights=signals["heights"].groupby(point).min(),
        burst=signals["burst_ratio"].groupby(point).sum(),
        magnetic=signals["ratio"].where(signals["component"] == MAGNETIC).groupby(point).sum(),
    )


def _faults(survey: Survey, signals: pd.DataFrame, settings: ExposureSettings) -> dict[int, list[str]]:
    """Why each incomplete point is so."""
    missing = missing_services(survey, signals, settings.required_services)
    faults = {point: [f"no reading of {', '.join(names)}"] for point, names in missing.items()}
    lost = survey.marks[survey.marks["kind"] == LOST].groupby("point")["count"].sum()
    for point, count in zip(lost.index, lost, strict=True):
        faults.setdefault(point, []).append(f"{count:.0f} unusable reading{'s' * (count != 1)}")
    marked = survey.marks.loc[survey.marks["kind"] == GAP, ["point", "service"]]
    gaps = pd.concat([signals[["point", "gap"]], marked.rename(columns={"service": "gap"})])
    for point, gap in gaps[gaps["gap"] != ""].drop_duplicates().sort_values("gap").to_numpy():
        faults.setdefault(point, []).append(gap)
    return faults


def _doubts(signals: pd.DataFrame, figures: pd.DataFrame) -> dict[int, list[str]]:
    """For each point that its worst case takes over the limit, the conditions under which it would."""
    over = figures[figures["worst_case_ratio"] > 1]
    doubts = {}
    for point, own in signals[signals["point"].isin(over.index)].groupby("point"):
        unstated = sorted({name for names in own["unstated"].unique() for name in names.split(", ") if name})
        found = sorted(set(own.loc[own["bound"] > own["level"] * (1 + 1e-9), "doubt"]))
        found += [ONE_DEVICE] * bool(over["worst_rule"][point] == DEVICE and (own["cell"] == "").any())
        found += [ONE_PLACE] * bool(over["nearby"][point] > 0) + [TWO_NAMES] * bool(own["renamed"].any())
        found += near_field.doubts(own)
        verb = "has its worst ordinary value" if len(unstated) == 1 else "have their worst ordinary values"
        doubts[own["point"].iloc[0]] = [f"{' and '.join(unstated)} {verb}"] * bool(unstated) + found
    return doubts


def _verdict(
    figures: dict, faults: list[str], doubts: list[str], overdriven: bool
) -> tuple[Verdict, list[str]]:
    notes = [*["the instrument was overdriven"] * overdriven, *faults]
    exceeds = figures["exposure_ratio"] > 1 or figures["peak_ratio"] > 1
    if exceeds and figures["rule"] != SUM:
        notes.append(f"over {RULES[figures['rule']]}")
    if figures["peak_ratio"] > 1:
        notes.append(f"peaks are {figures['peak_ratio']:.3g} times their limit's power")
    if figures["magnetic"] > figures["summed_ratio"] / 2:
        notes.append("the magnetic field gives most of the ratio")
    if exceeds:
        return "exceeds", notes
    if figures["burst"] > 1:
        notes.append(f"bursts pass the local level, and {BRIEF_EXPOSURES}")
    if overdriven or faults:
        return "overdriven" if overdriven else "incomplete", notes
    if figures["worst_case_ratio"] <= 1:
        return "compliant", notes
    if figures["upper_ratio"] > 1 or not doubts:
        notes.append("the uncertainty or unassigned power reaches the limit")
    if doubts:
        notes.append(f"up to {100 * figures['worst_case_ratio']:,.0f} % if {' and '.join(doubts)}")
    return "inconclusive", notes


def _point(
    place: dict,
    figures: dict,
    verdict: Verdict,
    notes: list[str],
    services: tuple[ServiceShare, ...],
    operators: tuple[OperatorShare, ...],
    settings: ExposureSettings,
) -> Point:
    upper = figures["upper_ratio"]
    margin_db = -10 * math.log10(upper) if upper else math.inf
    return Point(
        point_id=place["name"],
        verdict=verdict,
        compliant=verdict == "compliant",
        margin_db=margin_db,
        detailed_survey=margin_db < settings.decision_level_db,
        short_averaging=figures["short"] > 0,
        heights=int(np.nan_to_num(figures["heights"])),
        lat=place["lat"],
        lon=place["lon"],
        distance_m=place["distance_m"],
        notes=tuple(notes),
        services=services,
        rule=figures["rule"] if services else SUM,
        operators=operators,
        **{name: value for name, value in figures.items() if name.endswith(("_ratio", "_v_m", "_s"))},
    )

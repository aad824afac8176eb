"""Measured exposure: each point's bounds, and its verdict.

A point complies if its upper bound with the uncertainty is under the limit, and it has no gap that no bound can
cover. It exceeds if its lower bound is over the limit. Between them, one question parts the bounds the most.
"""

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from fieldfit.errors import InputError
from fieldfit.exposure.limits import Limits
from fieldfit.exposure.measured import bounds, caveats, near_field
from fieldfit.exposure.measured.colocated import colocated_ratio
from fieldfit.exposure.measured.labels import with_unknown_columns
from fieldfit.exposure.measured.levels import one_level_each
from fieldfit.exposure.measured.merging import BLANK, GAP, LOST, MAGNETIC, NEARLY, OVERDRIVEN
from fieldfit.exposure.measured.missing import missing_services
from fieldfit.exposure.measured.places import NO_SQUARE
from fieldfit.exposure.measured.ratios import rated
from fieldfit.exposure.measured.shares import OperatorShare, ServiceShare, operator_shares, service_shares
from fieldfit.exposure.measured.signals import described
from fieldfit.exposure.measured.sums import left_out, reduce_readings
from fieldfit.exposure.measured.survey import Survey, gathered
from fieldfit.exposure.rules import BRIEF_EXPOSURES, DEVICE, PEAK, RULES, SUM
from fieldfit.exposure.settings import ExposureSettings
from fieldfit.notices import Notice, warned

Verdict = Literal["compliant", "inconclusive", "incomplete", "overdriven", "exceeds"]
GRAVEST_FIRST = ("exceeds", "overdriven", "incomplete", "inconclusive", "compliant")


@dataclass(frozen=True)
class Point:
    """Ratios are of power, and 1 is the limit. They are NaN for a point with no usable reading.

    The table cannot mean less than `lower_bound_ratio` or more than `upper_bound_ratio`, under any rule of the
    standard; `worst_case_ratio` adds `uncertainty_db` to the latter. `exposure_ratio` is the usual reading, and
    `rule` the one that binds it. `upper_ratio` is that with peaks, unassigned power and the uncertainty, and gives
    `margin_db`. `deciding_rule` gives the lower bound of a point that exceeds, and the upper bound of any other.
    An inconclusive point has the `question` that settles it, and the setting that is its `answer`.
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
    lower_bound_ratio: float = math.nan
    upper_bound_ratio: float = math.nan
    deciding_rule: str = SUM
    uncertainty_db: float = 0.0
    question: str = ""
    answer: str = ""
    place_kind: str = ""

    @property
    def worst_margin_db(self) -> float:
        return -10 * math.log10(self.worst_case_ratio) if self.worst_case_ratio else math.inf

    @property
    def gravity(self) -> tuple[int, float]:
        """Sorts the points that do not comply first, and then those that are nearest the limit."""
        ratio = self.lower_bound_ratio if self.verdict == "exceeds" else self.worst_case_ratio
        return GRAVEST_FIRST.index(self.verdict), -np.nan_to_num(ratio)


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
    readings : the rows that went into the `signals`, each with its file and line
    """

    limits: Limits
    settings: ExposureSettings
    points: tuple[Point, ...]
    square_m: float | None
    signals: pd.DataFrame
    warnings: tuple[Notice, ...]
    assumptions: tuple[str, ...] = ()
    covered_mhz: tuple[tuple[float, float], ...] = ()
    readings: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def deciding(self) -> Point:
        """The point that decides the survey's verdict."""
        return min(self.points, key=lambda point: point.gravity)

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
    if not readings["field_v_m"].dropna().between(0, 1e9).all():
        raise InputError("field_v_m must be from 0 to 1e9")
    readings = with_unknown_columns(readings)
    return assess(reduce_readings(readings, pd.DataFrame(), "readings", settings), settings, limits)


def assess(reduced: pd.DataFrame, settings: ExposureSettings, limits: Limits) -> Assessment:
    """Judge the concatenated sums of `sums.reduce_readings`."""
    if reduced.empty:
        raise InputError("no reading has a field strength, so there is no exposure to assess")
    survey = gathered(reduced, settings)
    if unread := {own.id for own in settings.points} - {*survey.points["name"], *survey.points["point_id"]}:
        survey = gathered(
            pd.concat([reduced, left_out(dict.fromkeys(sorted(unread), "no reading"), True)]), settings
        )
    places = _with_details(survey, settings)
    signals = described(one_level_each(survey.sums, settings, limits), settings, limits)
    kinds = signals["point"].map(places["place_kind"])
    tier = pd.Index([name for name, _ in limits.tiers], dtype="str").get_indexer(
        pd.Index(kinds.str.casefold())
    )
    signals = near_field.with_both_fields(signals.assign(place_kind=kinds, tier=tier), settings, limits)
    signals, ratios = rated(signals, limits)
    nearby = (
        pd.Series(dtype=float)
        if {"point", "file", "sheet"} & {*settings.split_by}
        else colocated_ratio(places, signals)
    )
    figures = _figures(signals, ratios.assign(nearby=nearby).fillna({"nearby": 0}), settings, limits).reindex(
        places["point"]
    )
    faults, questions = _faults(survey, signals, figures, settings), _questions(signals, figures, limits)
    services, operators = service_shares(signals), operator_shares(signals)
    overdriven = set(survey.marks.loc[survey.marks["kind"] == OVERDRIVEN, "point"])
    points = []
    for n, place, row in zip(
        figures.index, places.to_dict("records"), figures.to_dict("records"), strict=True
    ):
        gaps = faults.get(n) or ["no usable reading"] * (n not in services)
        judged = _judged(row, gaps, questions.get(n, []), n in overdriven)
        points.append(_point(place | judged, row, services.get(n, ()), operators.get(n, ()), settings))
    zoom = int(places["zoom"].max())
    square_m = None if zoom == NO_SQUARE else settings.square_m * 2**zoom
    assumed = warned("assumption", caveats.assumptions(signals, settings, limits))
    assumed += warned("no-effect", caveats.without_effect(survey.readings, signals, settings, limits))
    warnings = warned("survey", caveats.shortfalls(signals, figures, settings, limits)) + assumed
    covered = caveats.covered_mhz(signals)
    return Assessment(
        limits, settings, tuple(points), square_m, signals, warnings, assumed, covered, survey.readings
    )


def _with_details(survey: Survey, settings: ExposureSettings) -> pd.DataFrame:
    """The points with their kind of place, and the positions that the settings give. Two kinds are none."""
    points, told = survey.points, survey.readings[survey.readings["place_kind"] != ""]
    kinds = told.groupby("point")["place_kind"].agg(lambda own: " or ".join(own.unique()))
    points = points.assign(place_kind=points["point"].map(kinds).astype("str"))
    if settings.points:
        details = pd.DataFrame(map(vars, settings.points)).drop_duplicates("id").set_index("id")
        name = points["name"].where(points["name"].isin(details.index), points["point_id"])
        for own, kind in (("place_kind", "str"), ("lat", "float"), ("lon", "float")):
            points[own] = points[own].fillna(name.map(details[own]).astype(kind))  # type: ignore[call-overload]
    return points.fillna({"place_kind": settings.place_kind or ""})


def _figures(
    signals: pd.DataFrame, ratios: pd.DataFrame, settings: ExposureSettings, limits: Limits
) -> pd.DataFrame:
    point = signals["point"]
    uncertainty_db = (
        signals["uncertainty_db"].fillna(0).groupby(point).max().clip(settings.expanded_uncertainty_db, 30)
    )
    upper = ratios[["upper_rules", "upper_ratio"]].assign(
        sum=ratios[["upper_sum", "upper_rest", "nearby"]].sum(axis=1)
    )
    averaged_s = signals["averaged_s"].fillna(settings.averaging_s or np.nan)
    short = averaged_s < NEARLY * limits.averaging_time_s(signals["fmin_mhz"])
    return ratios.assign(
        upper_ratio=ratios["upper_ratio"] * 10 ** (uncertainty_db / 10),
        upper_bound_ratio=upper.max(axis=1),
        worst_case_ratio=upper.max(axis=1) * 10 ** (uncertainty_db / 10),
        uncertainty_db=uncertainty_db,
        field_v_m=np.sqrt(signals["shown_power"].groupby(point).sum()),
        averaging_s=averaged_s.groupby(point).min(),
        short=short.groupby(point).any().astype(float),
        unstated=averaged_s.isna().groupby(point).any().astype(float),
        heights=signals["heights"].groupby(point).min(),
        burst=signals["burst_ratio"].groupby(point).sum(),
        magnetic=signals["ratio"].where(signals["component"] == MAGNETIC).groupby(point).sum(),
    )


def _faults(
    survey: Survey, signals: pd.DataFrame, figures: pd.DataFrame, settings: ExposureSettings
) -> dict[int, list[str]]:
    """Why each incomplete point is so. A missing service counts only if it could take the point over the limit."""
    room = (10 ** (-figures["uncertainty_db"] / 10) - figures["upper_bound_ratio"]).to_dict()
    missing = missing_services(survey, signals, settings.required_services).items()
    faults = {
        n: [f"no reading of {', '.join(names)} (write n.d. if not detected, or set required_services)"]
        for n, (names, most) in missing
        if not most < abs(room[n])
    }
    # A blank cell is only that service's gap, if the point is known to lack as many.
    blanks = (
        survey.marks["count"]
        .where(survey.marks["kind"] == BLANK, 0)
        .groupby(survey.marks["point"])
        .transform("sum")
    )
    lacking = survey.marks["point"].map({n: len(names) for n, (names, _) in missing})
    is_lost = (survey.marks["kind"] == LOST) | ((survey.marks["kind"] == BLANK) & ~(blanks <= lacking))
    lost = survey.marks[is_lost].groupby("point")["count"].sum()
    for point, count in zip(lost.index, lost, strict=True):
        faults.setdefault(point, []).append(f"{count:.0f} unusable reading{'s' * (count != 1)}")
    marked = survey.marks.loc[survey.marks["kind"] == GAP, ["point", "service"]]
    gaps = pd.concat([signals[["point", "gap"]], marked.rename(columns={"service": "gap"})])
    for point, gap in gaps[gaps["gap"] != ""].drop_duplicates().sort_values("gap").to_numpy():
        faults.setdefault(point, []).append(gap)
    return faults


def _questions(signals: pd.DataFrame, figures: pd.DataFrame, limits: Limits) -> dict[Any, list[str]]:
    """For each point whose bounds lie on both sides of the limit, what is open there, the weightiest first."""
    undecided = figures[(figures["worst_case_ratio"] > 1) & (figures["lower_bound_ratio"] <= 1)]
    weights, points = {}, undecided.to_dict("index")
    for n, point in points.items():
        # An answer settles the point by bringing in the bound that lies across the limit from the usual reading.
        up = point["up"] = max(point["exposure_ratio"], point["peak_ratio"]) <= 1
        weights[n] = Counter(
            {bounds.ONE_PLACE: point["nearby"] * up, bounds.UNASSIGNED: point["upper_rest"] * up}
        )
        raised = point["lower_bound_ratio"] * 10 ** (point["uncertainty_db"] / 10)
        weights[n][bounds.UNCERTAINTY] = raised > 1 >= point["upper_bound_ratio"]
    for own in signals[signals["point"].isin(points)].to_dict("records"):
        point, weight = points[own["point"]], weights[own["point"]]
        up, unplaced = point["up"], bool(limits.tiers) and own["tier"] < 0
        sides = bounds.widening([own["lower"], own["level"]], [own["level"], own["upper"]])
        doubts = [
            *own["unstated"],
            (own["doubt"], *(sides if own["doubt"] != bounds.CONTROL else (1, own["doubt_times"]))),
            (bounds.OVERLAP, own["overlap_times"], own["overlap_times"]),
            (bounds.TIER if unplaced else bounds.FREQUENCY, own["limit_times"], 1),
            (bounds.NEAR, 1, 1 + own["fields_add"]),
        ]
        for text, *times in doubts:
            weight[text] += own["upper_ratio" if up else "ratio"] * (1 - 1 / max(times[up], 1))
        if point["upper_rule"] == DEVICE and (unplaced or not own["owner"]):
            weight[bounds.TIER if unplaced and not up else bounds.ONE_DEVICE] = point["devices"]
    return {
        n: [text for text, size in own.most_common(3) if size > max(own.values()) / 10]
        for n, own in weights.items()
    }


def _judged(figures: dict, faults: list[str], questions: list[str], overdriven: bool) -> dict:
    """The verdict, its notes and any question."""
    notes, exceeds = (
        [*["the instrument was overdriven"] * overdriven, *faults],
        figures["lower_bound_ratio"] > 1,
    )
    rule = figures["lower_rule" if exceeds else "upper_rule"]
    if exceeds and rule not in (SUM, PEAK):
        notes.append(f"over {RULES[rule]}")
    if figures["peak_ratio"] > 1:
        notes.append(f"peaks are {figures['peak_ratio']:.3g} times their limit's power")
    if figures["magnetic"] > figures["summed_ratio"] / 2:
        notes.append("the magnetic field gives most of the ratio")
    if figures["burst"] > 1 and not exceeds:
        notes.append(f"bursts pass the local level, and {BRIEF_EXPOSURES}")
    reasons = (exceeds, overdriven, faults, figures["worst_case_ratio"] > 1, True)
    verdict = next(verdict for verdict, applies in zip(GRAVEST_FIRST, reasons, strict=True) if applies)
    asked = [text.rsplit("\n", 1) for text in questions or [bounds.UNCERTAINTY]] * (verdict == "inconclusive")
    notes += [f"{question} ({answer})" for question, answer in asked]
    question, answer = asked[0] if asked else ("", "")
    return {"verdict": verdict, "rule": rule, "notes": tuple(notes), "question": question, "answer": answer}


def _point(
    place: dict,
    figures: dict,
    services: tuple[ServiceShare, ...],
    operators: tuple[OperatorShare, ...],
    settings: ExposureSettings,
) -> Point:
    upper = figures["upper_ratio"]
    margin_db = -10 * math.log10(upper) if upper else math.inf
    return Point(
        point_id=place["name"],
        compliant=place["verdict"] == "compliant",
        margin_db=margin_db,
        detailed_survey=margin_db < settings.decision_level_db,
        short_averaging=figures["short"] > 0,
        heights=int(np.nan_to_num(figures["heights"])),
        services=services,
        rule=figures["rule"] if services else SUM,
        deciding_rule=place["rule"] if services else SUM,
        operators=operators,
        **{
            name: place[name]
            for name in ("verdict", "notes", "question", "answer", "place_kind", "lat", "lon", "distance_m")
        },
        **{name: value for name, value in figures.items() if name.endswith(("_ratio", "_v_m", "_s", "_db"))},
    )

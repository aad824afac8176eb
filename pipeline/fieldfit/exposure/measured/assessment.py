"""Measured exposure: each point's ratio to the limit, and its verdict."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from fieldfit.errors import InputError
from fieldfit.exposure.limits import STIMULATION_MAX_MHZ, Limits
from fieldfit.exposure.measured import caveats
from fieldfit.exposure.measured.overlap import counted_power
from fieldfit.exposure.measured.places import NO_SQUARE
from fieldfit.exposure.measured.signals import described, one_level_each
from fieldfit.exposure.measured.sums import LOST, OVERDRIVEN, reduce_readings
from fieldfit.exposure.measured.survey import Survey, gathered, missing_services
from fieldfit.exposure.services import OTHERS, TOTAL
from fieldfit.exposure.settings import ExposureSettings

# ICNIRP 1998 lets a pulse's peak reach this many times the limit on mean power density.
PEAK_OVER_MEAN = 1000
# A total may differ from the sum of its printed parts by this much through rounding alone.
_ROUNDING = 0.02

Verdict = Literal["compliant", "inconclusive", "incomplete", "overdriven", "exceeds"]


@dataclass(frozen=True)
class ServiceShare:
    """One service at one point. `field_v_m` is at full load, and `measured_v_m` before extrapolation."""

    service: str
    fmin_mhz: float
    fmax_mhz: float
    measured_v_m: float
    field_v_m: float
    limit_v_m: float
    exposure_ratio: float
    share: float


@dataclass(frozen=True)
class Point:
    """Ratios are of power, and 1 is the limit. They are NaN for a point with no usable reading.

    `upper_ratio` adds the unassigned power and the uncertainty. The verdict and `margin_db` follow from it.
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
    """

    limits: Limits
    settings: ExposureSettings
    points: tuple[Point, ...]
    square_m: float | None
    signals: pd.DataFrame
    warnings: tuple[str, ...]

    @property
    def worst(self) -> Point | None:
        rated = [point for point in self.points if not math.isnan(point.upper_ratio)]
        return max(rated, key=lambda point: point.upper_ratio, default=None)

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
    return assess(reduce_readings(readings, pd.DataFrame(), "readings", settings), settings, limits)


def assess(reduced: pd.DataFrame, settings: ExposureSettings, limits: Limits) -> Assessment:
    """Judge the concatenated sums of `sums.reduce_readings`."""
    if reduced.empty:
        raise InputError("no reading has a field strength, so there is no exposure to assess")
    survey = gathered(reduced, settings.window_s(reduced["fmax_mhz"].max()))
    signals, unassigned = _rated_signals(survey, settings, limits)
    figures = _figures(signals, unassigned, settings, limits).reindex(survey.points["point"])
    faults, shares = _faults(survey, signals, settings), _shares(signals)
    overdriven = set(survey.marks.loc[survey.marks["kind"] == OVERDRIVEN, "point"])
    points = tuple(
        _point(place, row, faults.get(n, []), n in overdriven, shares.get(n, ()), settings)
        for n, place, row in zip(
            figures.index, survey.points.to_dict("records"), figures.to_dict("records"), strict=True
        )
    )
    zoom = int(survey.points["zoom"].max())
    square_m = None if zoom == NO_SQUARE else settings.square_m * 2**zoom
    warnings = caveats.of_survey(survey, signals, figures, settings, limits)
    return Assessment(limits, settings, points, square_m, signals, warnings)


def _rated_signals(
    survey: Survey, settings: ExposureSettings, limits: Limits
) -> tuple[pd.DataFrame, pd.Series]:
    """The signals that count, with their ratios; and by point, the ratio of power that no service claims."""
    signals = described(one_level_each(survey.sums, settings, limits), settings, limits)
    is_total, is_others = signals["service"] == TOTAL, signals["service"] == OTHERS
    # A total with nothing under it is a broadband reading, and all that the point has.
    itemised = signals["point"].isin(signals.loc[~is_total & ~is_others, "point"])
    has_total = signals["point"].isin(signals.loc[is_total, "point"])
    is_summary = (is_total & itemised) | (is_others & (itemised | has_total))
    summaries, signals = signals[is_summary], signals[~is_summary].reset_index(drop=True)
    signals["counted_power"] = counted_power(signals)
    signals["ratio"] = signals["counted_power"] / signals["limit_v_m"] ** 2

    claimed = summaries["point"].map(signals["measured_power"].groupby(signals["point"]).sum())
    rest = summaries["level"] - claimed.where(summaries["service"] == TOTAL, 0)
    rest = rest.where(rest > _ROUNDING * summaries["level"], 0)
    return signals, (rest / summaries["limit_v_m"] ** 2).groupby(summaries["point"]).max()


def _figures(
    signals: pd.DataFrame, unassigned: pd.Series, settings: ExposureSettings, limits: Limits
) -> pd.DataFrame:
    point, power = signals["point"], signals["counted_power"]
    summed = signals["ratio"].groupby(point).sum()
    other_rule = summed * 0
    if limits.per_source:
        per_source = power / limits.per_source.heating_v_m(signals["fmin_mhz"], signals["fmax_mhz"]) ** 2
        other_rule = per_source.groupby([point, signals["label"]]).sum().groupby(level=0).max()
    if limits.stimulation_v_m:
        low = (signals["fmin_mhz"] <= STIMULATION_MAX_MHZ) & ~signals["unknown_range"]
        # Fields add here, not powers; the square puts the result on the same scale as the other ratios.
        other_rule = (np.sqrt(power.where(low, 0)).groupby(point).sum() / limits.stimulation_v_m) ** 2
    peak = signals["peak"] * signals["weight"].fillna(1) / signals["limit_v_m"] ** 2 / PEAK_OVER_MEAN
    rest = unassigned.reindex(summed.index, fill_value=0.0)
    averaged_s = signals["averaged_s"].fillna(settings.averaging_s or np.nan)
    # Loggers stop a sample or two short of the time that was set.
    short = averaged_s < 0.98 * limits.averaging_time_s(signals["fmin_mhz"])
    return pd.DataFrame(
        {
            "exposure_ratio": np.maximum(summed, other_rule),
            "summed_ratio": summed,
            "unassigned_ratio": rest,
            "upper_ratio": np.maximum(summed + rest, other_rule) * _uncertainty(settings),
            "peak_ratio": peak.groupby(point).sum(),
            "field_v_m": np.sqrt(power.groupby(point).sum()),
            "averaging_s": averaged_s.groupby(point).min(),
            "short": short.groupby(point).any().astype(float),
            "unstated": averaged_s.isna().groupby(point).any().astype(float),
            "heights": signals["heights"].groupby(point).min(),
        }
    )


def _uncertainty(settings: ExposureSettings) -> float:
    return float(10 ** ((settings.uncertainty_db or 0) / 10))


def _faults(survey: Survey, signals: pd.DataFrame, settings: ExposureSettings) -> dict[int, list[str]]:
    """Why each incomplete point is so."""
    missing = missing_services(survey, signals, settings.required_services)
    faults = {point: [f"no reading of {', '.join(names)}"] for point, names in missing.items()}
    lost = survey.marks[survey.marks["kind"] == LOST].groupby("point")["count"].sum()
    for point, count in zip(lost.index, lost, strict=True):
        faults.setdefault(point, []).append(f"{count:.0f} unusable reading{'s' * (count != 1)}")
    gaps = signals["gap"].where(~signals["trace"].str.contains("MIN"), "only a minimum trace")
    for point, gap in signals.assign(gap=gaps).loc[gaps != "", ["point", "gap"]].drop_duplicates().to_numpy():
        faults.setdefault(point, []).append(gap)
    return faults


def _shares(signals: pd.DataFrame) -> dict[int, tuple[ServiceShare, ...]]:
    counted = signals.assign(measured=signals["counted_power"] / signals["factor"])
    how = {
        "fmin_mhz": "min",
        "fmax_mhz": "max",
        "measured": "sum",
        "counted_power": "sum",
        "limit_v_m": "min",
    }
    table = counted.groupby(["point", "label"], sort=False).agg(how | {"ratio": "sum"}).reset_index()
    table[["measured", "counted_power"]] **= 0.5
    table["share"] = (table["ratio"] / table.groupby("point")["ratio"].transform("sum")).fillna(0)
    shares: dict[int, list[ServiceShare]] = {}
    for point, *values in table.sort_values("fmin_mhz", kind="stable").itertuples(index=False):
        shares.setdefault(point, []).append(ServiceShare(*values))
    return {point: tuple(found) for point, found in shares.items()}


def _point(
    place: dict,
    figures: dict,
    faults: list[str],
    overdriven: bool,
    services: tuple[ServiceShare, ...],
    settings: ExposureSettings,
) -> Point:
    upper, peak = figures["upper_ratio"], figures["peak_ratio"]
    faults = faults or ["no usable reading"] * (not services)
    verdict: Verdict = "compliant"
    if figures["exposure_ratio"] > 1 or peak > 1:
        verdict = "exceeds"
    elif overdriven:
        verdict = "overdriven"
    elif faults:
        verdict = "incomplete"
    elif upper > 1 or peak * _uncertainty(settings) > 1:
        verdict = "inconclusive"
    margin_db = -10 * math.log10(upper) if upper else math.inf
    notes = [
        *["the instrument was overdriven"] * overdriven,
        *faults,
        *["peaks exceed 1000 times the limit's power"] * (peak > 1),
        *["the uncertainty or unassigned power reaches the limit"] * (verdict == "inconclusive"),
    ]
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
        **{name: value for name, value in figures.items() if name.endswith(("_ratio", "_v_m", "_s"))},
    )

"""What a reader must know before signing: where a survey falls short, and what was assumed."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from fieldfit.exposure.limits import Limits, span_text
from fieldfit.exposure.measured.sums import BAND, BIN, LOST
from fieldfit.exposure.measured.survey import Survey
from fieldfit.exposure.settings import ExposureSettings

# The usual average over a body takes readings at 1.1, 1.5 and 1.7 m.
BODY_HEIGHTS = 3


def of_survey(
    survey: Survey, signals: pd.DataFrame, figures: pd.DataFrame, settings: ExposureSettings, limits: Limits
) -> tuple[str, ...]:
    if signals.empty:
        return ()
    return (
        *_averaging(signals, figures, limits),
        *_full_load(signals),
        *_frequencies(signals, settings, limits),
        *_data(survey, signals, settings),
    )


def duration(seconds: float) -> str:
    if not seconds:
        return "one sample"
    return f"{seconds / 60:.3g} min" if seconds >= 120 else f"{seconds:.3g} s"


def _some(names: Iterable[str], most: int = 8) -> str:
    unique = list(dict.fromkeys(names))
    return ", ".join(unique[:most]) + (f" and {len(unique) - most} more" if len(unique) > most else "")


def _points(wanted: pd.Series) -> str:
    if wanted.all():
        return "all points" if len(wanted) > 1 else "the point"
    return f"{wanted.sum()} of {len(wanted)} points"


def _averaging(signals: pd.DataFrame, figures: pd.DataFrame, limits: Limits) -> Iterator[str]:
    figures = figures.dropna(subset="exposure_ratio")
    needed = duration(float(limits.averaging_time_s(signals["fmin_mhz"].min())))
    if (short := figures["short"] > 0).any():
        least = "as little as " + duration(figures.loc[short, "averaging_s"].min())
        yield f"The averaging time was shorter than the standard's {needed} at {_points(short)} ({least})."
    if (unstated := figures["unstated"] > 0).any():
        yield (
            f"The averaging time is unknown at {_points(unstated)} and may be shorter than the "
            f"standard's {needed} (averaging_s)."
        )
    if limits.whole_body and (few := figures["heights"] < BODY_HEIGHTS).any():
        yield f"A spatial average over 1.1, 1.5 and 1.7 m is lacking at {_points(few)}."


def _full_load(signals: pd.DataFrame) -> Iterator[str]:
    yield from (text for text in signals["assumption"].unique() if text)
    as_measured = signals.loc[(signals["basis"] == "") & (signals["technology"] != ""), "label"]
    if len(as_measured):
        yield f"Not extrapolated to full load, so valid for the traffic at the time: {_some(as_measured)}."
    if (signals["cell"] != "").any():
        yield "Readings of single cells leave out every cell and operator that was not logged."


def _frequencies(signals: pd.DataFrame, settings: ExposureSettings, limits: Limits) -> Iterator[str]:
    if (unknown := signals["unknown_range"]).any():
        row = signals[unknown].iloc[0]
        yield (
            f"No frequency is known for {_some(signals.loc[unknown, 'label'])}, so the strictest limit of "
            f"{span_text(row['fmin_mhz'], row['fmax_mhz'])} applies, {row['limit_v_m']:.3g} V/m."
        )
    if settings.range_mhz:
        yield f"Readings outside {span_text(*settings.range_mhz)} are left out (range_mhz)."
    if (~unknown & (signals["fmin_mhz"] < 30)).any():
        yield (
            "Below 30 MHz the magnetic field must comply too. "
            "It is not assessed, which is sound in the far field only."
        )
    if limits.per_source:
        yield "Each service is held to the limit per device as if it came from one device."
    yield from limits.doubts(signals["fmax_mhz"].max())


def _data(survey: Survey, signals: pd.DataFrame, settings: ExposureSettings) -> Iterator[str]:
    if settings.uncertainty_db is None:
        yield "No measurement uncertainty is stated (uncertainty_db), so the verdicts allow for none."
    if (unplaced := survey.marks.query(f"point < 0 and kind == '{LOST}'")["count"].sum()) > 0:
        yield f"{unplaced:,.0f} rejected rows could not be tied to a point and are in no verdict."
    traces = set(signals["trace"])
    if held := sorted(trace for trace in traces if "MAX" in trace or trace == "PEAK"):
        yield f"The trace {_some(held)} stands in for the mean over time, which it overstates."
    if settings.trace and traces != {settings.trace}:
        yield f"Some readings have no {settings.trace} trace; another was used for them."
    if ((signals["kind"] == BIN) & signals["weight"].isna()).any():
        yield "A spectrum states no resolution bandwidth (rbw_mhz), so its bins are added as they stand."
    repeats = (
        (signals["count"] > 1) & signals["time_s"].isna() & (signals["kind"] == BAND) & (signals["zoom"] < 0)
    )
    if repeats.any():
        yield (
            f"Repeated readings of {_some(signals.loc[repeats, 'label'])} at one point are averaged as "
            "power within a file, and the strongest file counts. "
            "Different carriers or places need different frequencies, cells or point ids."
        )
    if not np.allclose(signals["counted_power"], signals["full_power"], rtol=1e-6, atol=0):
        yield "Some bands or spectra cover the same frequencies at a point; the larger counts, once."

"""What a reader must know before signing: where a survey falls short, and what was assumed."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from fieldfit.errors import some_of
from fieldfit.exposure.limits import Limits, span_text
from fieldfit.exposure.measured.levels import BODY_HEIGHTS
from fieldfit.exposure.measured.merging import BIN, MAGNETIC
from fieldfit.exposure.measured.near_field import BOTH_FIELDS_TO_MHZ
from fieldfit.exposure.rules import BRIEF_EXPOSURES
from fieldfit.exposure.services import plain_name
from fieldfit.exposure.settings import ExposureSettings, FullLoad


def assumptions(signals: pd.DataFrame, settings: ExposureSettings, limits: Limits) -> tuple[str, ...]:
    """What was taken for something that the survey does not state."""
    if signals.empty:
        return ()
    return (*_full_load(signals), *_frequencies(signals, settings, limits), *_rows(signals, settings))


def shortfalls(
    signals: pd.DataFrame, figures: pd.DataFrame, settings: ExposureSettings, limits: Limits
) -> tuple[str, ...]:
    """Where the survey does less than the standard asks."""
    return () if signals.empty else (*_averaging(signals, figures, limits), *_data(signals, settings))


def covered_mhz(signals: pd.DataFrame) -> tuple[tuple[float, float], ...]:
    """The measured ranges, joined where they touch. A reading of unknown frequency covers nothing known."""
    known = signals.loc[~signals["unknown_range"], ["fmin_mhz", "fmax_mhz"]].drop_duplicates()
    spans: list[tuple[float, float]] = []
    for low, high in sorted(known.itertuples(index=False, name=None)):
        if spans and low <= spans[-1][1] + (high - low) / 10:
            spans[-1] = (spans[-1][0], max(spans[-1][1], high))
        else:
            spans.append((low, high))
    return tuple(spans)


def duration(seconds: float) -> str:
    if not seconds:
        return "one sample"
    return f"{seconds / 60:.3g} min" if seconds >= 120 else f"{seconds:.3g} s"


def _some(names: Iterable[str]) -> str:
    return some_of(dict.fromkeys(names))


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
    yield from sorted({line for text in signals["assumption"].unique() for line in text.splitlines()})
    as_measured = signals.loc[(signals["basis"] == "") & (signals["technology"] != ""), "label"]
    if len(as_measured):
        yield f"Not extrapolated to full load, so valid for the traffic at the time: {_some(as_measured)}."
    if (signals["cell"] != "").any():
        yield "Readings of single cells leave out every cell and operator that was not logged."


def _frequencies(signals: pd.DataFrame, settings: ExposureSettings, limits: Limits) -> Iterator[str]:
    if (unknown := signals["unknown_range"]).any():
        row = signals[unknown].iloc[0]
        names = signals.loc[unknown, "label"].where(signals["named"], "some readings")
        yield (
            f"No frequency is known for {_some(names)}, so the strictest limit of "
            f"{span_text(row['fmin_mhz'], row['fmax_mhz'])} applies, {row['limit_v_m']:.3g} V/m."
        )
    if settings.range_mhz:
        yield f"Readings outside {span_text(*settings.range_mhz)} are left out (range_mhz)."
    if (
        ~unknown & (signals["fmin_mhz"] < BOTH_FIELDS_TO_MHZ) & ~signals["twin"].duplicated(keep=False)
    ).any():
        yield (
            "Below 30 MHz one field stands for both, as the points are stated to be in the far field (far_field)."
            if settings.far_field
            else "Below 30 MHz only one field is given, which is sound in the far field only (far_field)."
        )
    if (bursts := signals["burst_ratio"].groupby(signals["point"]).sum() > 1).any():
        yield f"{BRIEF_EXPOSURES}. Check them by hand: the field passes the local level at {_points(bursts)}."
    if (signals["component"] == MAGNETIC).any():
        yield "The magnetic field is assessed where it is given; of the two, the nearer to its limit counts."
    if limits.per_source:
        one = "An operator is one installation" if limits.name == "table" else "A cell is one device"
        yield f"{one}, unless an installation column says otherwise."
    yield from limits.doubts(signals["fmax_mhz"].max())


def _rows(signals: pd.DataFrame, settings: ExposureSettings) -> Iterator[str]:
    if (most_db := signals["uncertainty_db"].max()) > settings.expanded_uncertainty_db:
        yield f"The readings' own uncertainty, up to {most_db:.3g} dB, is taken as expanded and allowed for."
    elif settings.uncertainty_db is None and not settings.uncertainty:
        yield "No measurement uncertainty is stated (uncertainty_db), so the verdicts allow for none."
    if settings.repeats:
        yield "Rows that no time or label tells apart are repeats of one signal, and are averaged (repeats)."
    for name, meaning in (
        ("add_by", "different signals"),
        ("average_by", "averaged"),
        ("split_by", "other points"),
    ):
        if headings := getattr(settings, name):
            yield f"Readings that differ by {_some(headings)} are {meaning} ({name})."
    if settings.ignored_columns:
        yield f"The columns {_some(settings.ignored_columns)} are left out (ignored_columns)."


def without_effect(
    readings: pd.DataFrame, signals: pd.DataFrame, settings: ExposureSettings, limits: Limits
) -> Iterator[str]:
    """The options that no reading called for, and the columns that neither part rows nor go into a factor."""

    def parts(table: pd.DataFrame, name: str) -> set[str]:
        return {part for text in table[name].unique() for part in text.split("; ") if part}

    used, seen = {name for names in signals["used"].unique() for name in names}, parts(readings, "headings")
    options = [
        name for name in FullLoad.model_fields if getattr(settings, name) is not None and name not in used
    ]
    known = {plain_name(name.rstrip("?")) for name in seen} | {"file", "sheet", "row", "height", "point"}
    for name in ("add_by", "average_by", "split_by"):
        options += [
            f"{name} {heading}" for heading in getattr(settings, name) if plain_name(heading) not in known
        ]
    if options := options + ["place_kind"] * bool(settings.place_kind and not limits.tiers):
        yield f"These settings have no effect on these readings: {_some(options)}."
    labels = [part.partition("=")[0] for name in ("labels", "spots") for part in parts(readings, name)]
    columns = [name[:-1] for name in sorted(seen) if name.endswith("?") and labels.count(name[:-1]) < 2]
    columns += sorted(
        {part.partition("=")[0] for part in parts(signals, "load")}
        - used
        - {"marker", "code_of", "integrated_mhz"}
    )
    if columns := [
        name for name in columns if plain_name(name) not in map(plain_name, settings.ignored_columns)
    ]:
        yield f"These columns have no effect on the exposure: {_some(columns)}."
    if limits.tiers and (kinds := sorted(set(signals.loc[signals["tier"] < 0, "place_kind"]) - {""})):
        yield f"The limits have no tier {_some(kinds)}, only {_some(name for name, _ in limits.tiers)}."


def _data(signals: pd.DataFrame, settings: ExposureSettings) -> Iterator[str]:
    traces = set(signals["trace"])
    if held := sorted(trace for trace in traces if trace in ("MAX", "PEAK")):
        yield f"The trace {_some(held)} stands in for the mean over time, which it overstates."
    if settings.trace and traces != {settings.trace}:
        yield f"Some readings have no {settings.trace} trace; another was used for them."
    if ((signals["kind"] == BIN) & signals["weight"].isna()).any():
        yield "A spectrum states no resolution bandwidth (rbw_mhz), so its bins are added as they stand."
    if not np.allclose(signals["counted_power"], signals["full_power"], rtol=1e-6, atol=0):
        yield "Some bands or spectra cover the same frequencies at a point; the larger counts, once."

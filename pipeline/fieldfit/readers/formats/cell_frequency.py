"""A cell's frequency, where its table gives only a channel or a band."""

import re

import numpy as np

from fieldfit import bands
from fieldfit.arrays import Floats
from fieldfit.readers.batch import Draft, each_label, each_row, relabelled
from fieldfit.readers.checks.rows import channel_frequencies
from fieldfit.readers.job import Job
from fieldfit.readers.tables.numbers import parse_number


def add_frequency(job: Job, draft: Draft, by_heading: str | None) -> None:
    """Fill `freq_mhz` from each cell's channel, or else its band. `by_heading` is the channel's technology."""
    own = draft.columns
    band = own.get("band")
    if band is not None:
        draft.fill("technology", relabelled(band, bands.technology_of))
        draft.fill("bandwidth_mhz", each_label(band, lambda name: bands.band_and_width(name)[1]))
    if "emission" in own:
        draft.fill("bandwidth_mhz", each_label(own["emission"], bands.emission_mhz))
    draft.fill("technology", by_heading or job.options.technology)
    if "channel" in own and band is None and len(draft) and draft.lacks("technology", "freq_mhz").all():
        problem = "the channel numbers give no frequency without their technology"
        fitting = (name for name in bands.TECHNOLOGIES if _has_channels(name, own["channel"]))
        raise job.refusal(problem, {f'technology = "{name}"': {"technology": name} for name in fitting})
    if "channel" in own and "technology" in own:
        freq_mhz = channel_frequencies(job, draft)
        unknown = (
            np.isnan(freq_mhz)
            & ~draft.lacks("channel")
            & ~draft.lacks("technology")
            & draft.lacks("freq_mhz")
        )
        draft.reject(unknown, "the channel lies in no band of its technology")
        draft.fill("freq_mhz", freq_mhz)
    if band is not None and draft.lacks("freq_mhz").any():
        job.note("Where a cell has no frequency or channel, its band was taken for its frequency.")
        named = each_row(
            draft, lambda name, system: name and str(_band_mhz(name, system)), "band", "technology"
        )
        draft.fill("freq_mhz", each_label(named, float))
    if (default_mhz := job.options.default_freq_mhz) and (lacking := draft.lacks("freq_mhz")).any():
        job.note(
            f"Cells without a frequency were given default_freq_mhz, {default_mhz:g} MHz: {lacking.sum():,}."
        )
        draft.fill("freq_mhz", default_mhz)


def _has_channels(technology: str, channel: Floats) -> bool:
    return bool((np.isnan(bands.channel_to_mhz(technology, channel)) == np.isnan(channel)).all())


def _band_mhz(name: str, technology: str | None) -> float:
    name = bands.band_and_width(name)[0]
    if known := bands.cell_band_mhz(technology, name):
        return float(np.mean(known))
    number = parse_number(re.sub(r"(?i) ?mhz$", "", name), lambda text: "," if "." in text else ".")
    if number is not None:
        return number if number >= 100 else np.nan  # Anything smaller is the band's number.
    # Planners add words of their own: `GSM 900 Lean`, `E-UTRA Band 20 (791MHz)`.
    start = re.match(r"\D*(?:\dG\D*)?\d+(?= *\(| +[A-Za-z]{2})", name[:100])
    edges = start and bands.band_edges_mhz(start[0])
    return float(np.mean(edges or np.nan))

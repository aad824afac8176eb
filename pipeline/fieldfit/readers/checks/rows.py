"""What every reader's readings go through, before and after their schema."""

import re

import numpy as np

from fieldfit import bands
from fieldfit.arrays import Bools, Floats
from fieldfit.readers.batch import Draft, each_label, each_row, labels, relabelled
from fieldfit.readers.checks import reception
from fieldfit.readers.checks.identities import name_cells
from fieldfit.readers.job import Job

# A column on the way to `complete_readings`: 1 where a reading is not of the cell that its row is about.
ANOTHER_CELL = "another_cell"
_ON_THE_WAY = (
    *(ANOTHER_CELL, "mcc", "mnc", "lac", "node", "in_service", "accuracy_m"),
    *("hops", "hop_limit", "hop_start", "via_mqtt"),
)
_LOWEST_CELLULAR_MHZ = 100
_TRACES = {
    **dict.fromkeys(("ACTUAL", "CLEAR_WRITE", "VIEW", "LIVE"), "ACT"),
    **dict.fromkeys(("MAXIMUM", "MAX_HOLD", "MAXHOLD"), "MAX"),
    **dict.fromkeys(("MINIMUM", "MIN_HOLD", "MINHOLD"), "MIN"),
    **dict.fromkeys(("AVERAGE", "MEAN", "MITTELWERT"), "AVG"),
    **dict.fromkeys(("MAXAVG", "MXA", "MAX_AVERAGE", "MAXIMUM_AVERAGE"), "MAX_AVG"),
    **dict.fromkeys(("MINAVG", "MNA", "MIN_AVERAGE", "MINIMUM_AVERAGE"), "MIN_AVG"),
    **dict.fromkeys(("STANDARD", "LIMIT"), "STD"),
}
TRACES = {*_TRACES.values(), "RMS", "PEAK"}
_TOTAL = re.compile("total(s|e| exposure| value)?|grand total|sum(me)?|overall|gesamt|toplam")


def trace_name(text: str) -> str:
    name = "_".join(text.upper().replace("-", " ").replace(".", " ").split())
    return _TRACES.get(name, name)


def service_name(text: str) -> str:
    """Summary rows get one spelling, so that nobody adds them to the services."""
    word = text.casefold().rstrip(": ")
    if _TOTAL.fullmatch(word):
        return "Total"
    return "Others" if word in ("others", "other", "rest") else text


def check_reception(job: Job, draft: Draft) -> None:
    """What follows the schema: the noise floor in the settings, and a count of the readings with no place."""
    options, columns = job.options, draft.columns
    # One bin of a spectrum is always nearer the floor than the channel that it is part of.
    if options.noise_floor_dbm is not None and "level_dbm" in columns:
        low = (columns["level_dbm"] <= options.noise_floor_dbm) & draft.lacks("step_mhz")
        draft.reject_rest(low, f"at or below the noise floor of {options.noise_floor_dbm:g} dBm")
    if "lat" in columns and (unplaced := np.isnan(columns["lat"])).any():
        job.count(
            "Readings kept without a position fix",
            (unplaced & draft.lacks("distance_m") & ~draft.faulty()).sum(),
        )


def forget_position(draft: Draft, rows: Bools | bool = False) -> None:
    """An exposure reading is good without a fix, so it is kept, but a stale position or 0, 0 is not."""
    if "lat" in draft.columns:
        lat, lon = draft.columns["lat"], draft.columns["lon"]
        lost = rows | ((lat == 0) & (lon == 0)) | np.isnan(lat + lon)
        draft.columns |= {"lat": np.where(lost, np.nan, lat), "lon": np.where(lost, np.nan, lon)}


def complete_readings(job: Job, draft: Draft, is_phone: bool) -> None:
    """What precedes the schema: the settings' defaults, the radio rules, and one spelling of names."""
    options, columns = job.options, draft.columns
    draft.fill("technology", options.technology)
    reception.check_fix(job, draft)
    reception.reject_relayed(job, draft)
    name_cells(job, draft, is_phone)
    reception.decode_asu(job, draft)
    reception.reject_no_service(draft, is_phone)
    reception.settle_levels(job, draft, is_phone)
    if options.cell_id:
        others = (draft.numbers("neighbour") == 1) | (draft.numbers(ANOTHER_CELL) == 1)
        draft.fill("cell_id", labels([options.cell_id], -others.astype(np.int8)))
    draft.fill("route", options.route or job.route)
    if "step_mhz" in columns:
        draft.fill("rbw_mhz", options.rbw_mhz)
        if "rbw_mhz" not in columns:
            job.note("The spectrum does not state its resolution bandwidth; the setting rbw_mhz gives it.")
    for name, spelling in (("service", service_name), ("trace", trace_name)):
        if name in columns:
            columns[name] = relabelled(columns[name], spelling)
    if "trace" in columns:
        draft.reject(each_label(columns["trace"], "STD".__eq__, False), "the limit line is no reading")
    if "channel" in columns and "technology" in columns and draft.lacks("freq_mhz").any():
        freq_mhz = channel_frequencies(job, draft)
        if not np.isnan(freq_mhz).all():
            draft.fill("freq_mhz", freq_mhz)
    reception.add_timing_distance(job, draft, is_phone or "has Android's TA" in job.found)
    for name in _ON_THE_WAY:
        columns.pop(name, None)
    if "neighbour" in columns:
        _reject_nameless_neighbours(draft)
    if "freq_mhz" in columns and "step_mhz" not in columns:
        _reject_ghz_as_mhz(draft)


def _reject_nameless_neighbours(draft: Draft) -> None:
    """By its frequency alone, a neighbour would be matched to the serving cell."""
    nameless = (draft.columns["neighbour"] == 1) & draft.lacks("cell_id", "pci")
    if "technology" in draft.columns:
        nameless &= draft.lacks("channel") | ~each_label(draft.columns["technology"], "GSM".__eq__, False)
    draft.reject_rest(nameless, "a neighbour that the log does not identify")


def _reject_ghz_as_mhz(draft: Draft) -> None:
    low = (draft.columns["freq_mhz"] < _LOWEST_CELLULAR_MHZ) & (draft.columns["freq_mhz"] > 0)
    for name in ("technology", "service") if low.any() else ():
        if name in draft.columns:
            cellular = each_label(draft.columns[name], lambda text: bool(bands.technology_of(text)), False)
            draft.reject(low & cellular, "freq_mhz is too low for a mobile network: it looks like GHz")


def is_pcs(name: str) -> bool:
    return "1900" in name or "PCS" in name.upper()


def name_technologies(draft: Draft) -> None:
    """Give the column of technologies our names. One such as GSM1900 is also the row's band."""
    if "technology" in draft.columns:
        stated = draft.columns["technology"]
        if any(map(is_pcs, stated.categories)):
            draft.fill("band", relabelled(stated, lambda name: name if is_pcs(name) else None))
        draft.columns["technology"] = relabelled(stated, bands.technology_of)


def channel_frequencies(job: Job, draft: Draft) -> Floats:
    """Downlink MHz of each row's channel, which its band may correct or contradict."""
    channel, freq_mhz = draft.columns["channel"].copy(), np.full(len(draft), np.nan)
    pairs = each_row(draft, lambda system, band: system and f"{system} {band or ''}", "technology", "band")
    for code, pair in enumerate(pairs.categories):
        (system, _, band), rows = pair.partition(" "), pairs.codes == code
        if system not in bands.TECHNOLOGIES:
            continue
        whole = bands.whole_channel(system, band, channel[rows])
        job.count("EARFCNs cut to 16 bits, and made whole by their band", np.sum(whole > channel[rows]))
        channel[rows] = whole
        # Only the band's name tells GSM 1900 from GSM 1800.
        own = bands.channel_to_mhz(system, channel[rows], pcs=is_pcs(band))
        if (wrong := bands.is_outside_band(system, band, own) & np.isfinite(own)).any():
            job.warn(
                f"The band '{band[:40]}' contradicts the {system} channel {channel[rows][wrong][0]:.0f} beside "
                f"it, which is at {own[wrong][0]:g} MHz. The channel was believed."
            )
        freq_mhz[rows] = own
    draft.columns["channel"] = channel
    return freq_mhz

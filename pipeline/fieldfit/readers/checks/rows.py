"""What every reader's readings go through, before and after their schema."""

import numpy as np
import pandas as pd

from fieldfit import bands
from fieldfit.arrays import Bools, Floats
from fieldfit.readers.batch import Draft, each_label, labels, relabelled
from fieldfit.readers.job import Job

_REPORTED_DBM = {"rsrp": (-156, -31), "rscp": (-120, -25), "rxlev": (-120, -25)}
_LOWEST_LTE_REPORT_DBM = -140
# A column on the way to `complete_readings`: 1 where a reading is not of the cell that its row is about.
ANOTHER_CELL = "another_cell"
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


def trace_name(text: str) -> str:
    name = "_".join(text.upper().replace("-", " ").replace(".", " ").split())
    return _TRACES.get(name, name)


def service_name(text: str) -> str:
    """Summary rows get one spelling, so that nobody adds them to the services."""
    word = text.casefold().rstrip(": ")
    if word in (
        "total",
        "totals",
        "total exposure",
        "total value",
        "grand total",
        "sum",
        "overall",
        "summe",
        "gesamt",
        "totale",
        "toplam",
    ):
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


def check_phone_levels(job: Job, draft: Draft) -> None:
    """A phone reports within the range of its standard. Anything else is a placeholder."""
    level_dbm, quantity = draft.numbers("level_dbm"), draft.columns["quantity"]
    for name, (low, high) in _REPORTED_DBM.items():
        rows = each_label(quantity, name.__eq__, False) & ((level_dbm < low) | (level_dbm > high))
        draft.reject_rest(
            rows, f"sentinel or stuck level: a phone reports {name.upper()} from {low} to {high} dBm only"
        )
    if job.options.screening:
        lte = each_label(draft.columns["technology"], "LTE".__eq__, False)
        floor = lte & (draft.columns["level_dbm"] <= _LOWEST_LTE_REPORT_DBM)
        draft.reject_rest(
            floor, f"at the noise floor: LTE reports no RSRP below {_LOWEST_LTE_REPORT_DBM} dBm"
        )


def quantity_of(technology: pd.Categorical) -> pd.Categorical:
    """The level that a phone reports on each system."""
    return relabelled(technology, {"GSM": "rxlev", "UMTS": "rscp", "LTE": "rsrp", "NR": "rsrp"}.get)


def forget_position(draft: Draft, rows: Bools | bool = False) -> None:
    """An exposure reading is good without a fix, so it is kept, but a stale position or 0, 0 is not."""
    if "lat" in draft.columns:
        lat, lon = draft.columns["lat"], draft.columns["lon"]
        lost = rows | ((lat == 0) & (lon == 0)) | np.isnan(lat + lon)
        draft.columns |= {"lat": np.where(lost, np.nan, lat), "lon": np.where(lost, np.nan, lon)}


def complete_readings(job: Job, draft: Draft) -> None:
    """What precedes the schema: the settings' defaults, one spelling of names, and channels' frequencies."""
    options, columns = job.options, draft.columns
    if options.cell_id:
        others = (draft.numbers("neighbour") == 1) | (draft.numbers(ANOTHER_CELL) == 1)
        draft.fill("cell_id", labels([options.cell_id], -others.astype(np.int8)))
    columns.pop(ANOTHER_CELL, None)
    draft.fill("route", options.route or job.route)
    draft.fill("technology", options.technology)
    if "step_mhz" in columns:
        draft.fill("rbw_mhz", options.rbw_mhz)
    for name, spelling in (("service", service_name), ("trace", trace_name)):
        if name in columns:
            columns[name] = relabelled(columns[name], spelling)
    if "trace" in columns:
        draft.reject(each_label(columns["trace"], "STD".__eq__, False), "the limit line is no reading")
    if "channel" in columns and "technology" in columns and draft.lacks("freq_mhz").any():
        freq_mhz = channel_frequencies(columns["technology"], columns["channel"], columns.get("band"))
        if not np.isnan(freq_mhz).all():
            draft.fill("freq_mhz", freq_mhz)
    columns.pop("band", None)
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
        draft.fill("band", relabelled(stated, lambda name: name if is_pcs(name) else None))
        draft.columns["technology"] = relabelled(stated, bands.technology_of)


def channel_frequencies(technology: pd.Categorical, channel: Floats, band: pd.Categorical | None) -> Floats:
    """Downlink MHz of each row's channel. Only the band's name tells GSM 1900 from GSM 1800."""
    band = labels([], np.full(len(channel), -1)) if band is None else band
    pcs = each_label(band, is_pcs, False)
    freq_mhz = np.full(len(channel), np.nan)
    for code, system in enumerate(technology.categories):
        for american in (False, True):
            rows = (technology.codes == code) & (pcs == american)
            freq_mhz[rows] = bands.channel_to_mhz(system, channel[rows], pcs=american)
    return freq_mhz

"""What a row's level means, and whether it is a reading at all: the radio rules, for every format."""

from functools import partial

import numpy as np

from fieldfit import radio
from fieldfit.arrays import Bools
from fieldfit.readers.batch import Draft, each_label, each_row, relabelled
from fieldfit.readers.job import Job
from fieldfit.schemas.common import NO_SERVICE

# A quantity on its way here: an RSSI beside its SNR.
PACKET = "packet"
RELAYED = "relayed: the level is that of the last hop, and not of the sender"
# A row without a level is a missed reading if none lies within this share of the log's usual interval.
_DUE_SHARE, _LEAST_FOR_AN_INTERVAL = 0.75, 10


def check_fix(job: Job, draft: Draft) -> None:
    most_m = job.options.max_fix_error_m
    if "accuracy_m" in draft.columns and "lat" in draft.columns:
        poor = draft.columns["accuracy_m"] > most_m
        draft.reject(poor, f"poor fix: its stated accuracy is over max_fix_error_m, {most_m:g} m")


def reject_relayed(job: Job, draft: Draft) -> None:
    """Each relay lowers a packet's hop limit. Where its start is not logged, that is the sender's highest."""
    if not {"hops", "hop_limit", "via_mqtt"} & draft.columns.keys():
        return
    limit, start = draft.numbers("hop_limit"), draft.numbers("hop_start").copy()
    sender = each_row(draft, lambda name: name or "?", "cell_id")
    highest: dict[str, float] = job.found.setdefault("hop limits", {})
    for name in sender.categories:
        rows = np.asarray(sender == name)
        highest[name] = np.fmax.reduce(limit[rows], initial=highest.get(name, 0))
        start[rows & ~(start > 0)] = highest[name]
    if "hop_limit" in draft.columns and not {"hop_start", "hops"} & draft.columns.keys():
        job.note("A packet with its sender's highest hop limit was taken as heard directly.")
    hops = np.where(draft.lacks("hops"), start - limit, draft.numbers("hops"))
    draft.reject((hops > 0) | (draft.numbers("via_mqtt") == 1), RELAYED)


def decode_asu(job: Job, draft: Draft) -> None:
    """Android's "arbitrary strength units" are steps whose size and start depend on the technology."""
    steps = draft.numbers("level_dbm")
    if job.options.level_coding == "asu" and (steps >= 0).any():
        level_dbm = np.where(steps >= 0, np.nan, steps)
        for name, rules in radio.RULES.items():
            size_db, lowest_dbm, most = rules.asu
            rows = draft.is_any("technology", name) & (steps >= 0) & (steps <= most)
            level_dbm[rows] = lowest_dbm + size_db * steps[rows]
        draft.columns["level_dbm"] = level_dbm


def reject_no_service(draft: Draft, is_phone: bool) -> None:
    """Rows with a good position that say "no service", or that have neither a cell nor a level."""
    own = draft.columns
    if not {"lat", "level_dbm"} <= own.keys() or "field_v_m" in own:
        return
    state, level_dbm = draft.numbers("in_service"), own["level_dbm"]
    lost = np.isnan(level_dbm)
    if {"cell_id", "pci"} & own.keys():
        lost = ~((level_dbm > radio.LOWEST_LTE_RSRP_DBM) & (level_dbm < 0))
    if lost.any():
        is_phones = is_phone | ~draft.lacks("quantity") | bool({"cell_id", "pci", "network"} & own.keys())
        nameless = draft.lacks("cell_id", "pci") | (is_phone & draft.lacks("technology"))
        lost &= is_phones & nameless & draft.lacks("path_loss_db") & (state != -1)
        lost = _when_due(draft, lost)
    if (lost := lost | (state == 0)).any():
        lat, lon = abs(own["lat"]), abs(own["lon"])
        lost &= (lat <= 90) & (lon <= 180) & (lat + lon > 0) & (draft.numbers("neighbour") != 1)
        draft.reject_rest(lost, NO_SERVICE)
        draft.reject_rest(state == 0, "no service, and no position or serving cell to count it at")


def _when_due(draft: Draft, blank: Bools) -> Bools:
    """Drive-test tools also write rows for other events, between the readings. Those say nothing of service."""
    if "time" not in draft.columns:
        return blank
    time = draft.columns["time"]
    read = np.unique(time[~blank & ~np.isnat(time) & ~draft.lacks("level_dbm")])
    if len(read) < _LEAST_FOR_AN_INTERVAL:
        return blank
    after = np.searchsorted(read, time).clip(1, len(read) - 1)
    apart = np.minimum(abs(time - read[after - 1]), abs(time - read[after]))
    # The lower quartile, since the outages themselves lengthen some intervals.
    return blank & ~(apart < _DUE_SHARE * np.sort(np.diff(read))[(len(read) - 1) // 4])


def settle_levels(job: Job, draft: Draft, is_phone: bool) -> None:
    """Give a bare signal its technology's quantity, a packet its own level, and reject placeholders."""
    own, stated = draft.columns, job.options.quantity
    if stated and "level_dbm" in own:
        own["quantity"] = each_row(draft, lambda name: name if name in radio.LEVELS else stated, "quantity")
    if "quantity" not in own or "level_dbm" not in own:
        return
    is_signal = draft.is_any("quantity", radio.SIGNAL)
    if is_phone:
        draft.reject_rest(is_signal & draft.lacks("technology"), "an unknown technology")
    if (packet := draft.is_any("quantity", PACKET) & draft.lacks("technology")).any():
        _under_the_noise(job, draft, packet)
    if "technology" in own:
        own["quantity"] = each_row(draft, partial(_quantity, job), "quantity", "technology")
    if is_signal.any():
        _within_reports(job, draft, is_signal)
    if {PACKET, "carrier"} & set(own["quantity"].categories):
        own["quantity"] = relabelled(
            own["quantity"], lambda name: None if name in (PACKET, "carrier") else name
        )
    if not len(own["quantity"].categories) and (stated or packet.any()):
        del own["quantity"]
    if (highest := own["level_dbm"] == radio.HIGHEST_RSRP_DBM).any():
        is_made_up = (draft.numbers("rsrq_db") == radio.HIGHEST_RSRQ_DB) | (
            is_signal & draft.lacks("cell_id")
        )
        draft.reject_rest(
            highest & is_made_up & draft.is_any("quantity", "rsrp"),
            f"sentinel level: {radio.HIGHEST_RSRP_DBM} dBm with the highest RSRQ or no cell is a phone's placeholder",
        )


def _quantity(job: Job, quantity: str | None, technology: str | None) -> str | None:
    """Apps head one column RSRP, and fill it on every technology."""
    if technology not in radio.RULES or quantity not in (radio.SIGNAL, "rsrp", "rscp"):
        return quantity
    if (own := radio.RULES[technology].signal) != quantity != radio.SIGNAL:
        job.warn(
            f"{technology} has no {str(quantity).upper()}, so on its rows that level was read as {own.upper()}."
        )
    return own


def _within_reports(job: Job, draft: Draft, rows: Bools) -> None:
    """A phone reports within the range of its standard. Anything else is a placeholder."""
    level_dbm = draft.columns["level_dbm"]
    for name, kind in radio.LEVELS.items():
        low, high = kind.reported_dbm
        draft.reject_rest(
            rows & draft.is_any("quantity", name) & ((level_dbm < low) | (level_dbm > high)),
            f"sentinel or stuck level: a phone reports {name.upper()} from {low} to {high} dBm only",
        )
    if job.options.screening:
        draft.reject_rest(
            rows & draft.is_any("technology", "LTE") & (level_dbm <= radio.LOWEST_LTE_RSRP_DBM),
            f"at the noise floor: LTE reports no RSRP below {radio.LOWEST_LTE_RSRP_DBM} dBm",
        )


def _under_the_noise(job: Job, draft: Draft, packet: Bools) -> None:
    """RSSI is signal plus noise. With a negative SNR it is the noise, and the packet lies that far below."""
    level_dbm, snr_db = draft.columns["level_dbm"], draft.numbers("sinr_db")
    if not (under := packet & (snr_db < 0)).any():
        return
    # Some drivers add the SNR themselves, which shows in an RSSI that no receiver's noise could have.
    if job.found.setdefault("has SNR in RSSI", np.mean(level_dbm[under] < radio.LORA_NOISE_DBM) > 0.1):
        job.note("The RSSI goes below thermal noise, so it was taken to include a negative SNR already.")
        return
    draft.columns["level_dbm"] = np.where(under, (level_dbm + snr_db).round(6), level_dbm)
    job.count(
        'Packets under the noise, whose level was taken as RSSI + SNR (quantity = "carrier" keeps the RSSI)',
        under.sum(),
    )


def add_timing_distance(job: Job, draft: Draft, is_android: bool) -> None:
    """`timing_advance_m`, where the technology and the highest step allow."""
    if "timing_advance" not in draft.columns or "technology" not in draft.columns:
        return
    steps, technology = draft.columns["timing_advance"], draft.columns["technology"]
    step_m = each_label(technology, lambda name: radio.timing_step_m(name, None))
    most = each_label(
        technology, lambda name: radio.RULES[name].most_timing_steps if name in radio.RULES else 0
    )
    if (on_nr := draft.is_any("technology", "NR") & (steps > 0)).any() and is_android:
        job.note("NR's timing advance was read as Android gives it: in one-way microseconds, 299.8 m each.")
    if is_android:
        step_m[draft.is_any("technology", "NR")] = radio.MICROSECOND_M
    else:
        for freq_mhz in np.unique(draft.numbers("freq_mhz")[on_nr]):
            step_m[on_nr & (draft.numbers("freq_mhz") == freq_mhz)] = radio.timing_step_m("NR", freq_mhz)
    draft.fill("timing_advance_m", np.where(steps <= most, (steps * step_m).round(1), np.nan))

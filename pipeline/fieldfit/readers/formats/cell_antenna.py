"""A cell's height, tilt and EIRP, from whichever of their parts its table gives."""

import numpy as np

from fieldfit.readers.batch import Draft
from fieldfit.readers.job import Job
from fieldfit.readers.tables import layout
from fieldfit.readers.tables.column import Column
from fieldfit.readers.tables.headings import MAPPED, meaning
from fieldfit.units import DIPOLE_GAIN_DBI

# Few masts are higher. Where most are, the numbers may well be feet.
_USUAL_HIGHEST_M = 60
_NEVER = dict.fromkeys(("h_beamwidth_deg", "v_beamwidth_deg", "bandwidth_mhz", "antenna_length_m"), 0.0)
_NEVER |= dict.fromkeys(("power_dbm", "eirp_dbm", "erp_dbm"), -np.inf)


def complete_antennas(job: Job, draft: Draft, height: Column | None) -> None:
    _height(job, draft, height)
    with np.errstate(invalid="ignore", over="ignore"):
        _zero_for_unknown(job, draft)
        _tilt(job, draft)
        _power(draft)


def _height(job: Job, draft: Draft, column: Column | None) -> None:
    if column and column.rank != MAPPED and not getattr(meaning(column.heading, "cells"), "unit", None):
        is_high = (draft.numbers("height_m") > _USUAL_HIGHEST_M).mean() > 0.5 if len(draft) else False
        (job.warn if is_high else job.note)(
            f"'{column.heading}' states no unit and was read as metres above the ground; "
            f"{layout.setting('height_m', column.heading)} confirms that, and height_ft says feet."
        )
    if job.options.default_height_m:
        draft.forget(draft.numbers("height_m") == 0, "height_m")
    height_m, lacking = job.options.default_height_m, draft.lacks("height_m")
    if height_m and lacking.any():
        job.note(f"Cells without a height were given default_height_m, {height_m:g} m: {lacking.sum():,}.")
        draft.fill("height_m", height_m)


def _zero_for_unknown(job: Job, draft: Draft) -> None:
    """Registers write 0 where they have no value. No watts are −∞ dBm."""
    for name, none in _NEVER.items():
        unknown = draft.numbers(name) == none
        job.count(f"Cells whose {name} is 0 in the table, taken as unknown", unknown.sum())
        draft.forget(unknown, name)


def _tilt(job: Job, draft: Draft) -> None:
    if "elevation_angle_deg" in draft.columns:
        draft.fill("mechanical_tilt_deg", 0 - draft.columns["elevation_angle_deg"])
        (job.warn if (draft.columns["elevation_angle_deg"] > 0).any() else job.note)(
            "An angle of elevation was read as an uptilt where it is positive; if it is a downtilt, name it as "
            "mechanical_tilt_deg under [input.columns]."
        )
    total, mechanical, electrical = (
        draft.numbers(f"{kind}tilt_deg") for kind in ("", "mechanical_", "electrical_")
    )
    neither = np.isnan(mechanical) & np.isnan(electrical)
    draft.fill("tilt_deg", np.where(neither, np.nan, np.nan_to_num(mechanical) + np.nan_to_num(electrical)))
    draft.fill("mechanical_tilt_deg", total - electrical)
    draft.fill("electrical_tilt_deg", total - mechanical)


def _power(draft: Draft) -> None:
    draft.fill("eirp_dbm", draft.numbers("erp_dbm") + DIPOLE_GAIN_DBI)
    feeder_db = np.nan_to_num(draft.numbers("feeder_loss_db"))
    draft.fill("eirp_dbm", draft.numbers("power_dbm") + draft.numbers("gain_dbi") - feeder_db)

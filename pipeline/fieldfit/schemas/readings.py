"""Readings, and the lists of those that were rejected or set aside."""

from functools import partial

import numpy as np
import pandas as pd

from fieldfit.arrays import Bools, column
from fieldfit.radio import LEVELS
from fieldfit.schemas.columns import RowRule, flag, lacking, number, text
from fieldfit.schemas.common import DISTANCE, LAT, LON, ORIGIN, POSITION, SURROUNDINGS, WHEN
from fieldfit.schemas.identifiers import IDENTIFIER_RULES, IDENTIFIERS
from fieldfit.schemas.table import TableSchema

_SENTINEL = "sentinel or impossible level"


def _implausible(quantity: str, low_dbm: float, high_dbm: float, table: pd.DataFrame) -> Bools:
    level_dbm = column(table, "level_dbm")
    outside = (level_dbm < low_dbm) | (level_dbm > high_dbm)
    return outside & (table["quantity"] == quantity).to_numpy() if outside.any() else outside


def _zero_hz_outside_a_sweep(table: pd.DataFrame) -> Bools:
    return np.zeros(len(table), bool) if "step_mhz" in table else column(table, "freq_mhz") == 0


READINGS = TableSchema(
    "readings",
    *ORIGIN,
    text("point_id", "name of the place of measurement"),
    WHEN,
    *POSITION,
    DISTANCE,
    *SURROUNDINGS,
    text("route", "name of the drive or walk"),
    text("morphology", "the kind of area, where it is given for readings and not for cells"),
    text("cell_id", "the cell that was measured"),
    text("site_id", "its site: as stated, or the eNodeB or gNodeB where the log gives it"),
    *IDENTIFIERS,
    text("band", "the cell's band, as the log names it"),
    text("network", "the network's country and network codes, as 262-01"),
    number(
        "neighbour", "1 for a cell that the phone heard but was not served by, 0 for one that served", 0, 1
    ),
    number("freq_mhz", "frequency, MHz; only a sweep may start at 0", 0, 1e6),
    number("fmin_mhz", "lower edge of the band, MHz", 0, 1e6),
    number("fmax_mhz", "upper edge of the band, MHz", 1e-6, 1e6),
    number("step_mhz", "spacing of a spectrum's bins, MHz", 1e-9, 1e5),
    number("rbw_mhz", "resolution bandwidth, MHz", 1e-9, 1e5),
    number("sweep", "number of the sweep that a bin belongs to"),
    text("service", "name of the band or service"),
    text("trace", "the instrument's result type, such as ACT, AVG or MAX"),
    text(
        "quantity",
        "what the level measures, such as rsrp, rscp or rxlev; signal until the technology is known",
    ),
    text("measurand", "what the table calls its readings, where that is more than a field or a level"),
    text("operator", "the network operator, or else the network's codes"),
    text("axis", "the probe's axis or polarisation, as written"),
    text("port", "the cell's antenna port"),
    text("beam", "the cell's beam, such as an SSB index"),
    text("labels", "a survey's other labels, as heading=value with semicolons between"),
    text(
        "unassessed",
        "headings of the fields and corrections in this row that were not read, with semicolons between",
    ),
    number(
        "uncertainty_db", "the reading's stated uncertainty, dB; a percentage is taken as of the field", 0
    ),
    number("magnetic_a_m", "magnetic field, A/m; alone, it also gives a plane wave's field_v_m", 0, 1e4),
    # Thermal noise in one hertz, and the power that burns out a receiver.
    number("level_dbm", "received level, dBm", -174, 40, fault=_SENTINEL),
    number("field_v_m", "electric field, V/m", 0, 9000, fault=_SENTINEL),
    number("field_dbuv_m", "electric field, dBµV/m", -60, 200, fault=_SENTINEL),
    number(
        "path_loss_db", "path loss as the file states it, dB", 1, 300, fault="sentinel or impossible loss"
    ),
    number("rsrq_db", "RSRQ or SS-RSRQ, dB", -43, 20),
    number("sinr_db", "SINR or SS-SINR, dB", -50, 60),
    number("timing_advance", "timing advance as logged", 0, 20_512),
    number("timing_advance_m", "the distance that it stands for, m", 0, 2e6),
    number("averaging_s", "time over which the instrument averaged, s", 0, 1e7),
    number("carriers", "number of carriers of the cell", 1, 1000),
    RowRule(
        "no reading in this row",
        lambda table: lacking(table, "level_dbm", "field_v_m", "path_loss_db"),
        secondary=True,
    ),
    RowRule(
        "fmin_mhz is above fmax_mhz",
        lambda table: column(table, "fmin_mhz") > column(table, "fmax_mhz"),
        ("fmin_mhz", "fmax_mhz"),
    ),
    RowRule(
        "a spectrum bin without a frequency",
        lambda table: lacking(table, "freq_mhz") & ~lacking(table, "step_mhz"),
        ("step_mhz",),
        secondary=True,
    ),
    RowRule("impossible value: freq_mhz is 0", _zero_hz_outside_a_sweep, ("freq_mhz",)),
    *(
        RowRule(
            f"{_SENTINEL}: {quantity.upper()} is outside {low_dbm} to {high_dbm} dBm",
            partial(_implausible, quantity, low_dbm, high_dbm),
            ("quantity", "level_dbm"),
            secondary=True,
        )
        for quantity, (low_dbm, high_dbm) in ((name, kind.plausible_dbm) for name, kind in LEVELS.items())
    ),
    *IDENTIFIER_RULES,
)

REJECTED = TableSchema(
    "rejected rows",
    *ORIGIN,
    text("reason", "everything that is wrong with the row").always(),
    text("text", "the start of the row, as the file has it").always(),
    text("point_id", "the point that the row was measured at; not in rejected.csv"),
    flag("overdriven", "the instrument was overloaded; not in rejected.csv"),
    # Only rows without service have these.
    *(WHEN, LAT, LON),
)

SET_ASIDE = TableSchema(
    "readings set aside", *ORIGIN, text("reason", "why the reading takes no part in the fit").always()
)

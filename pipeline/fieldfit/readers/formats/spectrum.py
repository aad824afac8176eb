"""What the readers of spectrum traces share."""

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats
from fieldfit.readers.batch import Draft
from fieldfit.readers.job import Job
from fieldfit.readers.tables.layout import Layout
from fieldfit.readers.tables.table import Table


def bin_steps_mhz(freq_mhz: Floats) -> Floats:
    """The width of each bin: the distance to its nearer neighbour, so a gap or a lost row widens none."""
    known = np.unique(freq_mhz[abs(freq_mhz) < 1e7])
    if len(known) < 2:
        return np.full(len(freq_mhz), np.nan)
    gaps = np.diff(known)
    nearer = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))
    # Frequencies are rounded when written, which makes an even step look uneven.
    usual = np.median(gaps)
    even = abs(gaps - usual) < 0.2 * usual
    nearer[abs(nearer - usual) < 0.2 * usual] = gaps[even].mean() if even.any() else usual
    return np.interp(freq_mhz, known, nearer).round(9)


def by_trace(draft: Draft, sweeps_before: int) -> Draft:
    """The rows of a table of traces, one whole trace after another, each numbered as a sweep."""
    draft = draft.take(np.argsort(draft.columns["sweep"], kind="stable"))
    draft.columns["sweep"] += sweeps_before
    return draft


def apart(times: np.ndarray) -> np.ndarray:
    """Successive sweeps that share a whole second, spread over it. At one instant, their powers would be added."""
    sweeps = pd.Series(times).groupby(times)
    share = (sweeps.cumcount() / sweeps.transform("size")).fillna(0).to_numpy()
    is_whole = times == times.astype("M8[s]")
    return np.asarray(times + (share * is_whole * 1e6).astype("m8[us]"))


def is_trace(table: Table, columns: Layout) -> bool:
    """A trace saved as a plain table: a stated step, or many frequencies that rise evenly."""
    if "step_mhz" in columns or "freq_mhz" not in columns:
        return "step_mhz" in columns and "freq_mhz" in columns
    if {"service", "fmin_mhz", "path_loss_db", "channel", "cell_id"} & columns.keys():
        return False
    steps = np.diff(table.values(columns["freq_mhz"].index)[:20])
    place = [
        set(table.texts(columns[name].index)[:20])
        for name in ("lat", "distance_m", "point_id")
        if name in columns
    ]
    even = len(steps) == 19 and steps.min() > 0 and np.ptp(steps) < 0.1 * steps.min()
    return bool(even) and all(len(values) <= 1 for values in place)


def as_sweeps(job: Job, draft: Draft) -> Draft:
    """The rows of such a table, each with its sweep and its step."""
    own = draft.columns
    freq_mhz = pd.Series(own["freq_mhz"]).ffill().to_numpy()
    if "sweep" not in own:
        starts = np.diff(freq_mhz, prepend=np.inf) <= 0
        for name in {"point_id", "trace"} & own.keys():
            starts |= np.diff(own[name].codes, prepend=-2) != 0
        own["sweep"] = starts.cumsum().astype(float)
    if "step_mhz" not in own:
        job.note("The evenly rising frequencies were read as a spectrum.")
        steps = pd.Series(freq_mhz).groupby(own["sweep"]).diff()
        own["step_mhz"] = (
            steps.groupby(own["sweep"]).transform("median").fillna(steps.median()).round(9).to_numpy()
        )
    return draft

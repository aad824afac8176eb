"""Why readings that wait for a track's positions never meet it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from fieldfit.notices import Notice, warning
from fieldfit.project.folder import Project
from fieldfit.project.tables import read_table
from fieldfit.stages.records import Ingested

# GPS counts weeks in ten bits, so an old receiver's dates are whole multiples of this too early.
_ROLLOVER_S = 1024 * 7 * 86_400
_NEAR_S, _ZONES_S, _MOST_FILES = 30 * 86_400, 15 * 3600, 10


def missed_track(project: Project, ingested: Ingested, track: pd.DataFrame | None) -> Iterator[Notice]:
    """A warning for each file of timed readings without positions that lies wholly outside the track's time."""
    waiting = [
        file for file in ingested.files if {"time", "lat", "distance_m"} & set(file.column_types) == {"time"}
    ]
    for file in waiting[:_MOST_FILES] if track is not None else ():
        assert track is not None
        tables = [part.table for part in file.parts if part.kind == "readings" and part.table]
        times = pd.concat(
            read_table(project.folder / name).filter(["time"]) for name in {tables[0], tables[-1]}
        )
        if "time" not in times or not times["time"].count():
            continue
        offset = pd.Timedelta(seconds=project.settings.input.for_file(file.name).clock_offset_s)
        first, last = times["time"].min(), times["time"].max()
        if first + offset <= track["time"].max() and last + offset >= track["time"].min():
            continue
        ahead_s = (track["time"].min() - first).total_seconds()
        rollovers_s = int(np.round(ahead_s / _ROLLOVER_S)) * _ROLLOVER_S
        remedy = "Check that they are of one drive, and the settings date and date_order."
        if rollovers_s and abs(ahead_s - rollovers_s) < _NEAR_S:
            remedy = (
                f"That is {abs(rollovers_s) // (7 * 86_400):,} weeks, as after a GPS receiver's week number rolls "
                f"over; set clock_offset_s = {rollovers_s} under [input]."
            )
        elif abs(ahead_s) < _ZONES_S:
            remedy = "A track is in UTC: set time_zone for a local clock, or clock_offset_s."
        found = f"It begins at {first:%Y-%m-%d %H:%M} and the track at {track['time'].min():%Y-%m-%d %H:%M}"
        yield warning("clock", f"{found}, and they never meet.", remedy).about(file.name)

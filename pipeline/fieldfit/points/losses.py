"""From readings to measured path loss: one trace, one cell each, a distance, and the filters."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fieldfit.arrays import Bools, Floats, Ints, column
from fieldfit.geo import distance_and_bearing
from fieldfit.points.account import Filtered
from fieldfit.points.cell_table import QUANTITIES, known_reference_dbm, reference_dbm
from fieldfit.points.channel_power import channel_powers
from fieldfit.points.filters import Areas, filtered_places, removed
from fieldfit.points.grid import Columns
from fieldfit.points.matching import Matcher
from fieldfit.points.paths import PLAUSIBLE_M, STREET_COLUMNS, Network
from fieldfit.points.set_aside import Why, set_aside
from fieldfit.points.settings import Filters, PrepareSettings
from fieldfit.radio import RULES, SIGNAL
from fieldfit.receiver import ReceiveChain
from fieldfit.units import field_to_power_dbm

# The `quantity` of a reading that states its loss itself.
STATED_LOSS = len(QUANTITIES)
_TRACE_ORDER = ("AVG", "RMS", "ACT", "MAX_AVG", "MAX", "PEAK", "MIN_AVG", "MIN")
_CARRIED = ("line", "lat", "lon", "distance_m", "rx_height_m", "sinr_db", *STREET_COLUMNS)


@dataclass(frozen=True)
class Losses:
    """The readings that are fit for use, and the reason against each of the table's rows.

    `far` holds the cell of each reading that is implausibly far from it, and whether a swap would mend it.
    `stated` has a row for each reading that states its distance, as `slips.in_kilometres` takes them.
    """

    used: Columns
    why: np.ndarray
    traces: list[str]
    far: tuple[np.ndarray, Bools]
    disagreeing: int
    stated: pd.DataFrame
    filtered: tuple[Filtered, ...]
    untimed: int


@dataclass(frozen=True)
class LossMeter:
    """The cell table and the settings, arranged for speed. `known_dbm` is the power by quantity and cell where the
    table settles it, and `reference_dbm` has a guess elsewhere.
    """

    network: Network
    matcher: Matcher
    reference_dbm: Floats
    known_dbm: Floats
    lat: Floats
    lon: Floats
    settings: PrepareSettings
    filters: Filters
    areas: Areas

    @classmethod
    def of(cls, network: Network, settings: PrepareSettings, filters: Filters, areas: Areas) -> "LossMeter":
        cells = network.cells
        references = np.array([reference_dbm(cells, quantity) for quantity in QUANTITIES])
        known = np.array([known_reference_dbm(cells, quantity) for quantity in QUANTITIES])
        position = column(cells, "lat"), column(cells, "lon")
        return cls(network, Matcher.of(network), references, known, *position, settings, filters, areas)

    def measure(
        self, table: pd.DataFrame, file: Ints, chain: ReceiveChain, floor_dbm: float | None
    ) -> Losses:
        """`file` numbers each row's file. Sweeps and points of different files are never one."""
        if "sweep" in table:
            table = table.assign(sweep=within_files(table["sweep"], file))
        why = np.zeros(len(table), np.int8)
        traces = self._one_trace(table, file, why)
        if "service" in table:
            set_aside(why, table["service"].isin(["Total", "Others"]).to_numpy(), Why.SUMMARY)
        if floor_dbm is not None:
            low = (column(table, "level_dbm") <= floor_dbm) & np.isnan(column(table, "step_mhz"))
            set_aside(why, low, Why.NOISE)
        rows, bins, bin_reading = self._readings(table, chain, why)
        if floor_dbm is not None:
            # A spectrum is judged by its channel, since single bins say nothing about the floor.
            floor_db = chain.isotropic_dbm(floor_dbm, self.matcher.freq_mhz[rows["cell"]])
            set_aside(rows["why"], (rows["source"] < 0) & (rows["level_dbm"] <= floor_db), Why.NOISE)
        far, disagreeing, stated = self._locate(rows, file)
        for reason, gone in removed(self.filters, self.areas, self.network.cells, table, rows):
            set_aside(rows["why"], gone, reason)

        # The unused go first, so that a bin shared by two channels counts as used if either is.
        single = rows["source"] >= 0
        why[rows["source"][single]] = rows["why"][single]
        order = np.argsort(rows["why"][bin_reading] == Why.USED, kind="stable")
        why[bins[order]] = rows["why"][bin_reading[order]]
        used = rows["why"] == Why.USED
        untimed = int(
            np.sum(table["time"].isna().to_numpy()[rows["origin"][used]] if "time" in table else used)
        )
        kept = {name: values[used] for name, values in rows.items()}
        return Losses(kept, why, traces, far, disagreeing, stated, filtered_places(rows), untimed)

    def _one_trace(self, table: pd.DataFrame, file: Ints, why: np.ndarray) -> list[str]:
        """Keep the stated trace, or at each point the one that best stands for the mean."""
        if "trace" not in table or not table["trace"].count():
            return []
        trace = table["trace"].astype("category").array
        if self.settings.trace:
            keep = np.asarray(trace == self.settings.trace.upper()) | trace.isna()
        else:
            order = [
                _TRACE_ORDER.index(t) if t in _TRACE_ORDER else 2.5 + i / 1e4
                for i, t in enumerate(trace.categories)
            ]
            rank = pd.Series(np.array([*order, 2.4])[trace.codes])
            point = within_files(table["point_id"], file) if "point_id" in table else file
            keep = (rank == rank.groupby(point).transform("min")).to_numpy()
        set_aside(why, ~keep, Why.OTHER_TRACE)
        return sorted(trace[keep].dropna().unique())

    def _readings(
        self, table: pd.DataFrame, chain: ReceiveChain, why: np.ndarray
    ) -> tuple[Columns, np.ndarray, np.ndarray]:
        """A reading for each plain row and for each channel of a sweep; and which bins went into which."""
        plane, nowhere = self.network.plane, np.full(len(table), np.nan)
        x_m, y_m = plane.to_xy(column(table, "lat"), column(table, "lon")) if plane else (nowhere, nowhere)
        is_bin = np.isfinite(column(table, "step_mhz"))
        plain, bins = (np.flatnonzero((why == Why.USED) & wanted) for wanted in (~is_bin, is_bin))
        singles = table if len(plain) == len(table) else table.iloc[plain]
        cell, unmatched = self.matcher.match(singles, x_m[plain], y_m[plain])
        level = _isotropic_dbm(singles, chain, self.matcher.freq_mhz[cell])
        source, origin, used_bins, bin_reading = plain, plain, bins, bins
        if len(bins):
            spectra = table.iloc[bins]
            bin_level = _isotropic_dbm(spectra, chain, column(spectra, "freq_mhz"))
            channels = channel_powers(spectra, bin_level, x_m[bins], y_m[bins], self.matcher)
            why[bins] = Why.OUTSIDE_CHANNELS
            cell, level = np.r_[cell, channels.cell], np.r_[level, channels.level_dbm]
            unmatched = np.r_[unmatched, np.where(channels.cell < 0, Why.SEVERAL_CELLS, 0)].astype(np.int8)
            source, origin = (
                np.r_[plain, np.full(len(channels.cell), -1)],
                np.r_[plain, bins[channels.first_bin]],
            )
            used_bins, bin_reading = bins[channels.bins], len(plain) + channels.bin_channel

        quantity, stated = (
            _quantities(table, origin, self.matcher.technology[cell]),
            column(table, "path_loss_db")[origin],
        )
        loss = np.where(np.isnan(stated), self.reference_dbm[quantity, cell] - level, stated)
        rows: Columns = {name: table[name].to_numpy()[origin] for name in _CARRIED if name in table}
        if "sinr_db" in rows:
            # The model is of the SINR that a cell gives as the server.
            rows["sinr_db"] = np.where(column(table, "neighbour")[origin] == 1, np.nan, rows["sinr_db"])
        rows |= {"source": source, "origin": origin, "cell": cell, "why": unmatched, "loss_db": loss}
        rows |= {"x_m": x_m[origin], "y_m": y_m[origin], "level_dbm": level}
        rows["quantity"] = np.where(np.isnan(stated), quantity, STATED_LOSS).astype(np.int8)
        set_aside(unmatched, np.isnan(loss), Why.OUTSIDE_ANTENNA)
        set_aside(unmatched, np.isinf(loss), Why.NO_SIGNAL)
        return rows, used_bins, bin_reading

    def _locate(self, rows: Columns, file: Ints) -> tuple[tuple[np.ndarray, Bools], int, pd.DataFrame]:
        """Add the distance: the stated one where there is one, and otherwise the geodesic."""
        cell, why, nowhere = rows["cell"], rows["why"], np.full(len(rows["cell"]), np.nan)
        lat, lon, stated = (rows.get(name, nowhere) for name in ("lat", "lon", "distance_m"))
        geodesic = distance_and_bearing(self.lat[cell], self.lon[cell], lat, lon)[0]
        rows["distance_m"] = np.where(np.isnan(stated), geodesic, stated)
        rows["x_m"] = np.where(np.isnan(geodesic), np.nan, rows["x_m"])
        set_aside(why, np.isnan(rows["distance_m"]), Why.NO_POSITION)

        plausible_m = max(PLAUSIBLE_M, self.filters.max_distance_m or 0)
        far = np.flatnonzero((np.fmax(geodesic, stated) > plausible_m) & (why == Why.USED))
        swapped = (
            distance_and_bearing(self.lat[cell[far]], self.lon[cell[far]], lon[far], lat[far])[0]
            < plausible_m
        )
        why[far] = np.where(swapped, Why.SWAPPED, Why.IMPLAUSIBLY_FAR)
        disagreeing = (np.abs(stated - geodesic) > np.maximum(0.2 * geodesic, 50)) & (why == Why.USED)
        own = np.flatnonzero((stated > 0) & (cell >= 0))
        loss_db = np.where(self.is_guess(rows["quantity"][own], cell[own]), np.nan, rows["loss_db"][own])
        distances = {"file": file[rows["origin"][own]], "stated_m": stated[own], "geodesic_m": geodesic[own]}
        distances |= {"freq_mhz": self.matcher.freq_mhz[cell[own]], "loss_db": loss_db}
        return (cell[far], swapped), int(disagreeing.sum()), pd.DataFrame(distances)

    def is_guess(self, quantity: np.ndarray, cell: np.ndarray) -> Bools:
        """Whether a loss rests on a guess of its cell's power."""
        return (quantity != STATED_LOSS) & np.isnan(self.known_dbm[quantity % STATED_LOSS, cell])


def within_files(labels: pd.Series, file: Ints) -> Ints:
    """A number for each label of each file."""
    codes, names = pd.factorize(labels)
    return file * (len(names) + 1) + codes + 1


def _isotropic_dbm(table: pd.DataFrame, chain: ReceiveChain, cell_freq_mhz: Floats) -> Floats:
    """A field is already free of the antenna that measured it; a level is not."""
    freq_mhz = column(table, "freq_mhz", cell_freq_mhz)
    level_dbm = chain.isotropic_dbm(column(table, "level_dbm"), freq_mhz)
    if "field_v_m" not in table:
        return level_dbm
    field_dbuv_m = np.where(column(table, "field_v_m") == 0, -np.inf, column(table, "field_dbuv_m"))
    return np.where(np.isnan(field_dbuv_m), level_dbm, field_to_power_dbm(field_dbuv_m, freq_mhz))


def _quantities(table: pd.DataFrame, origin: Ints, technology: np.ndarray) -> np.ndarray:
    """Each reading's quantity by number. A bare signal is what a phone reports on its cell's technology."""
    if "quantity" not in table:
        return np.zeros(len(origin), np.int8)
    names = table["quantity"].astype("category").array[origin]
    codes = [QUANTITIES.index(name) if name in QUANTITIES else 0 for name in names.categories]
    quantity = np.array([*codes, 0], np.int8)[names.codes]
    for name, rules in RULES.items() if SIGNAL in names.categories else ():
        if rules.signal in QUANTITIES:
            quantity[np.asarray(names == SIGNAL) & (technology == name)] = QUANTITIES.index(rules.signal)
    return quantity

"""From a cell table on disk to cells with their antenna patterns and the power that levels refer to."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from fieldfit import bands
from fieldfit.antenna import Pattern
from fieldfit.arrays import floats
from fieldfit.errors import InputError, some_of
from fieldfit.geo import LocalPlane
from fieldfit.points.paths import Network
from fieldfit.readers import ReadOptions, read_pattern

PATTERN_SUFFIXES = (".msi", ".pln", ".txap", ".prn", ".txt", ".az", ".el", ".ant")
# What a level measures: the whole carrier, one resource element, or the pilot channel.
QUANTITIES = ("carrier", "rsrp", "rscp")
NOMINAL_EIRP_DBM = 60.0
_NOMINAL_BELOW_CARRIER_DB = {"carrier": 0.0, "rsrp": 10 * np.log10(1200), "rscp": 10.0}


@dataclass(frozen=True)
class CellTable:
    cells: pd.DataFrame
    patterns: Mapping[str, Pattern]
    notes: tuple[str, ...]

    def in_order(self) -> "CellTable":
        """Sorted by id, with numbers by value, so that no sample or fold depends on the order of the table's rows."""
        ids = self.cells["cell_id"].tolist()
        order = sorted(
            range(len(ids)), key=lambda row: (re.sub(r"\d+", lambda n: n[0].zfill(24), ids[row]), ids[row])
        )
        return replace(self, cells=self.cells.iloc[order].reset_index(drop=True))

    def network(self, rx_height_m: float) -> Network:
        cells = self.cells.drop(columns=["file", "line"])
        plane = LocalPlane.around(cells["lat"], cells["lon"]) if cells["lat"].count() else None
        return Network(cells, plane, self.patterns, rx_height_m)


def with_patterns(cells: pd.DataFrame, files: Iterable[Path], options: ReadOptions, source: str) -> CellTable:
    """Find each named pattern among the files. A pattern also gives the gain where the table has none."""
    files, patterns, notes = list(files), {}, []
    for name, users in cells.groupby("pattern"):
        file = _file_named(str(name), files, source)
        if file is not None:
            patterns[str(name)] = read_pattern(file, options.for_file(file.as_posix()))
        elif str(name).casefold().endswith(PATTERN_SUFFIXES):
            raise InputError(f"the antenna pattern {name} was not found", source, int(users["line"].iloc[0]))
        else:
            notes.append(f"No pattern file is named '{name}', so beamwidths stand in for that antenna.")
    gains = cells["pattern"].map({name: pattern.gain_dbi for name, pattern in patterns.items()})
    cells = cells.assign(gain_dbi=cells["gain_dbi"].fillna(gains.astype(float)))
    cells["eirp_dbm"] = cells["eirp_dbm"].fillna(cells["power_dbm"] + _antenna_db(cells))
    return CellTable(cells, patterns, tuple(notes))


def _file_named(name: str, files: list[Path], source: str) -> Path | None:
    wanted = name.casefold().replace("\\", "/")
    found = [
        file
        for file in files
        if f"/{file.as_posix().casefold()}".endswith(f"/{wanted}") or file.stem.casefold() == wanted
    ]
    # Either file of a SPLAT pair gives the whole pattern.
    azimuths = {file.with_suffix("") for file in found if file.suffix.lower() == ".az"}
    found = [file for file in found if file.suffix.lower() != ".el" or file.with_suffix("") not in azimuths]
    if len(found) > 1:
        raise InputError(
            f"the pattern '{name}' could be any of {some_of(found)}; give its folder too", source
        )
    return found[0] if found else None


def _antenna_db(cells: pd.DataFrame) -> pd.Series:
    return cells["gain_dbi"] - cells["feeder_loss_db"].fillna(0)


def known_reference_dbm(cells: pd.DataFrame, quantity: str) -> pd.Series:
    """Each cell's boresight EIRP for one quantity, NaN where the table does not settle it."""
    reference_signal = cells["rs_power_dbm"] + _antenna_db(cells).fillna(
        cells["eirp_dbm"] - cells["power_dbm"]
    )
    if quantity == "carrier":
        return cells["eirp_dbm"].fillna(reference_signal)
    if quantity == "rscp":
        return reference_signal
    blocks = [_resource_blocks(cell) for cell in cells.itertuples()]
    return reference_signal.fillna(cells["eirp_dbm"] - 10 * np.log10(12 * floats(blocks)))


def _resource_blocks(cell: tuple) -> float:
    technology, freq_mhz, bandwidth_mhz, stated_khz = (
        getattr(cell, n) for n in ("technology", "freq_mhz", "bandwidth_mhz", "subcarrier_khz")
    )
    if pd.isna(bandwidth_mhz):
        return np.nan
    system = "NR" if technology == "NR" else "LTE"
    # A carrier too wide for the band's usual spacing has 30 kHz.
    spacings = (bands.usual_subcarrier_khz(system, freq_mhz), 30) if pd.isna(stated_khz) else (stated_khz,)
    for spacing_khz in spacings:
        with suppress(InputError):
            return bands.resource_blocks(system, bandwidth_mhz, spacing_khz)
    return np.nan


def reference_dbm(cells: pd.DataFrame, quantity: str) -> pd.Series:
    """Like `known_reference_dbm`, with the best guess wherever that has no value."""
    known, below_db = known_reference_dbm(cells, quantity), _NOMINAL_BELOW_CARRIER_DB[quantity]
    guess = known
    if quantity != "carrier" or known.isna().all():
        guess = guess.fillna(cells["rs_power_dbm"] - cells["feeder_loss_db"].fillna(0))
    guess = guess.fillna(cells["eirp_dbm"] - below_db)
    if guess.isna().all():
        guess = cells["power_dbm"] - cells["feeder_loss_db"].fillna(0) - below_db
    return guess.fillna(guess.median() if guess.count() else NOMINAL_EIRP_DBM - below_db)


def with_measurements(network: Network, points: pd.DataFrame) -> Network:
    """Each measured cell's levels refer to the power that most of its points were compared with."""
    counts = (
        points.groupby(["cell", "reference_dbm", "assumed_power"], dropna=False)
        .size()
        .sort_values(kind="stable")
    )
    usual = counts.reset_index().drop_duplicates("cell", keep="last").set_index("cell")
    cells = network.cells.assign(measured=network.cells.index.isin(usual.index))
    unmeasured = known_reference_dbm(cells, str(points["quantity"].mode().iloc[0]))
    if usual["assumed_power"].mean() > 0.5:
        # Losses are then relative to the guess, and a true power does not go with them.
        unmeasured *= np.nan
    cells["reference_dbm"] = unmeasured.mask(cells["measured"], usual["reference_dbm"])
    cells["assumed_power"] = usual["assumed_power"].reindex(cells.index, fill_value=False)
    rx_height_m = (
        points["rx_height_m"].fillna(network.rx_height_m).median() if "rx_height_m" in points else None
    )
    if rx_height_m:
        points["rx_height_m"] = points["rx_height_m"].fillna(network.rx_height_m)
    return replace(network, cells=cells, rx_height_m=float(rx_height_m or network.rx_height_m))

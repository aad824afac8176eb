"""A model with new or changed cells, and what was changed.

The rows that the model was tuned with are never altered, because all that was learned refers to them. A
changed cell gets a further row, which takes over its id and points back through the column `ORIGIN`.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
import pandas as pd

from fieldfit.antenna import Pattern
from fieldfit.arrays import Bools, Ints
from fieldfit.calibration.model.estimates import Estimate
from fieldfit.calibration.model.tuned import TunedModel
from fieldfit.coverage.change_effect import change_effect
from fieldfit.geo import LocalPlane
from fieldfit.notices import Notice
from fieldfit.points.paths import Network

# The row of the cell as it was at tuning: a tuned row's own number, or NEW for a cell that was not there.
ORIGIN, NEW = "origin_row", -1
# The id that a row had until its cell was switched off.
SWITCHED_OFF = "switched_off"
POWERS = ("eirp_dbm", "power_dbm", "rs_power_dbm", "gain_dbi", "feeder_loss_db")
_TILTS = ["tilt_deg", "mechanical_tilt_deg", "electrical_tilt_deg"]
# What moves the vertical beam on the ground.
VERTICAL = ("tilt_deg", "mechanical_tilt_deg", "height_m", "v_beamwidth_deg", "pattern")
# All that a prediction depends on.
INSTALLATION = [
    *("lat", "lon", "height_m", "freq_mhz", "azimuth_deg", "h_beamwidth_deg", "v_beamwidth_deg", "pattern"),
    *("reference_dbm", *POWERS, *_TILTS),
]


def origins(cells: pd.DataFrame) -> Ints:
    """For each row of a model's cells, the row that it had at tuning, or `NEW`."""
    return np.asarray(cells.get(ORIGIN, cells.index), dtype=np.int64)


@dataclass(frozen=True)
class ChangedModel(TunedModel):
    """A changed cell is predicted as it was, plus the change's effect; as its mast moves, more as a new site.

    `doubts` are what was said in reading the table of changes.
    """

    doubts: tuple[Notice, ...] = ()

    @property
    def _cells_as_tuned(self) -> Bools:
        return np.asarray(origins(self.network.cells) == self.network.cells.index)

    def _paths(self, points: pd.DataFrame) -> pd.DataFrame:
        paths = super()._paths(points)
        return paths.assign(site=_sites_as_tuned(self.network)[paths["cell"]])

    def _by_map_model(self, paths: pd.DataFrame, points: pd.DataFrame, as_logged: bool) -> Estimate:
        found = self.by_map_model(paths, as_logged)
        loss_db, sigma_db, measured = found.loss_db, found.sigma_db, found.measured
        origin = origins(self.network.cells)[paths["cell"]]
        ends_db = np.array([loss_db, loss_db])
        if (changed := (origin != paths["cell"].to_numpy()) & (origin != NEW)).any():
            old = self._paths(points[changed].assign(cell=origin[changed]))
            new = paths[changed].reset_index(drop=True)
            was, as_new_db = without_changes(self).by_map_model(old, as_logged), loss_db[changed]
            effect = change_effect(self, old, new)
            # A cell that had no position gives no old path to a point that has only a position.
            kept = np.where(np.isfinite(was.loss_db), effect.kept, 0.0)
            ceiling = np.fmax(sigma_db[changed] ** 2, kept * was.sigma_db**2)
            variance = effect.likeness**2 * (was.sigma_db**2 - ceiling) + kept * effect.variance
            added_db = np.nan_to_num(was.loss_db + effect.loss_db - as_new_db)
            loss_db[changed], ends_db[0, changed], ends_db[1, changed] = (
                self.floored(new, as_new_db + kept * own_db) for own_db in added_db
            )
            sigma_db[changed] = np.sqrt(ceiling + np.nan_to_num(variance))
            measured[changed] = was.measured & (kept > 0.5)
        return Estimate(loss_db, sigma_db, measured, ends_db if self.is_retilted else None)

    @cached_property
    def is_retilted(self) -> bool:
        was, now = changed_pairs(self)
        return bool(differs(was, now, *VERTICAL).any())


def changed_pairs(model: TunedModel) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The changed cells as they were and as they are, with one index."""
    origin = origins(model.cells)
    now = model.cells[(origin != NEW) & (origin != model.cells.index)]
    return model.network.cells.iloc[origins(now)].set_axis(now.index), now


def differs(was: pd.DataFrame, now: pd.DataFrame, *names: str) -> pd.Series:
    return (was[list(names)].ne(now[list(names)]) & now[list(names)].notna()).any(axis=1)


def _sites_as_tuned(network: Network) -> Ints:
    """Site numbers that mean what they did at tuning, even where an added cell links two sites.

    A new cell joins the site that it stands on. A changed cell's row serves only for where it has moved to.
    """
    origin, now = origins(network.cells), network.sites()
    tuned = origin == network.cells.index
    then = replace(network, cells=network.cells[tuned]).sites()
    joined = pd.Series(then).groupby(now[tuned]).first().reindex(now).to_numpy(float)
    sites = np.where((origin == NEW) & np.isfinite(joined), joined, len(then) + now).astype(np.int64)
    sites[tuned] = then
    return sites


def with_cells(
    model: TunedModel,
    cells: pd.DataFrame,
    patterns: Mapping[str, Pattern],
    off: Collection[str] = (),
    doubts: tuple[Notice, ...] = (),
) -> TunedModel:
    """The model with more cells, and those of `off` switched off.

    A row with a known id changes that cell, and its blanks change nothing.
    """
    old = model.network.cells.assign(**{ORIGIN: origins(model.network.cells)})
    is_off = old["cell_id"].isin(off)
    old[SWITCHED_OFF], old["cell_id"] = old["cell_id"].where(is_off), old["cell_id"].mask(is_off)
    given, rows = cells.reset_index(drop=True), model.network.index_of(cells["cell_id"])
    given, known = given.reindex(columns=old.columns), rows >= 0
    before = old.iloc[rows[known]].set_axis(given.index[known])
    after = _changed(before, given[known], model.conditions.quantity)
    same = (after[INSTALLATION].eq(before[INSTALLATION]) | after[INSTALLATION].isna()).all(axis=1)
    old.loc[pd.Index(rows[known][~same]), "cell_id"] = None
    added = pd.concat([after[~same], given[~known].assign(assumed_power=False, **{ORIGIN: NEW})]).sort_index()
    joined = pd.concat([old, added.assign(measured=False)], ignore_index=True)
    plane = model.plane or (LocalPlane.around(cells["lat"], cells["lon"]) if cells["lat"].count() else None)
    network = replace(
        model.network,
        cells=joined.astype({"measured": bool, "assumed_power": bool, ORIGIN: int}),
        plane=plane,
        patterns={**patterns, **model.network.patterns},
    )
    parts = {part.name: getattr(model, part.name) for part in fields(model)}
    return replace(ChangedModel(**parts), network=network, doubts=doubts)


def without_changes(model: TunedModel) -> TunedModel:
    """The model with the cells that it was tuned with."""
    cells, origin = model.network.cells, origins(model.network.cells)
    tuned = cells[origin == cells.index].drop(columns=[ORIGIN, SWITCHED_OFF], errors="ignore")
    ids = with_switched_off(model)["cell_id"].reindex(cells.index).groupby(origin).last().reindex(tuned.index)
    return replace(model, network=replace(model.network, cells=tuned.assign(cell_id=ids)))


def switched_off(model: TunedModel) -> list[str]:
    """The ids of the cells that a table of changes has switched off."""
    return list(model.network.cells.get(SWITCHED_OFF, pd.Series()).dropna())


def with_switched_off(model: TunedModel) -> pd.DataFrame:
    """The model's cells, and those that were switched off."""
    if SWITCHED_OFF not in model.cells:
        return model.cells
    cells = model.network.cells
    return cells.fillna({"cell_id": cells[SWITCHED_OFF]}).dropna(subset="cell_id")


def _changed(before: pd.DataFrame, given: pd.DataFrame, quantity: str) -> pd.DataFrame:
    after = given.where(given.notna(), before)
    # A new total alone leaves the bracket where it was.
    lone = given["tilt_deg"].notna() & given["mechanical_tilt_deg"].isna()
    turn_deg = given["tilt_deg"] - before["tilt_deg"]
    after.loc[lone, "electrical_tilt_deg"] = (before["electrical_tilt_deg"] + turn_deg)[lone]
    reference_dbm = before["reference_dbm"] + _power_change_db(before, given, quantity)
    return after.assign(reference_dbm=reference_dbm.fillna(given["reference_dbm"]))


def _power_change_db(before: pd.DataFrame, given: pd.DataFrame, quantity: str) -> pd.Series:
    """How far levels of the measured quantity move, whichever of the powers the table changes."""
    eirp, power, pilot, gain, feeder = (
        (given[name] - before[name]).astype(float).round(6) for name in POWERS
    )
    antenna = gain.fillna(0) - feeder.fillna(0)
    carrier = eirp.where(eirp != 0).fillna(power.where(power != 0).fillna(pilot).fillna(0) + antenna)
    if quantity == "carrier":
        return carrier
    return (pilot + antenna.where(antenna != 0).fillna(eirp - power).fillna(0)).fillna(carrier)

"""A model with new or changed cells, and what was changed.

The rows that the model was tuned with are never altered, because all that was learned refers to them. A
changed cell gets a further row, which takes over its id and points back through the column `ORIGIN`.
"""

from collections.abc import Mapping
from dataclasses import fields, replace

import numpy as np
import pandas as pd

from fieldfit.antenna import Pattern
from fieldfit.arrays import Bools, Floats, Ints
from fieldfit.calibration.model.tuned import TunedModel
from fieldfit.coverage.change_effect import change_effect
from fieldfit.geo import LocalPlane
from fieldfit.points.paths import Network

# The row of the cell as it was at tuning: a tuned row's own number, or NEW for a cell that was not there.
ORIGIN, NEW = "origin_row", -1
_TILTS = ["tilt_deg", "mechanical_tilt_deg", "electrical_tilt_deg"]
# All that a prediction depends on.
_INSTALLATION = [
    *("lat", "lon", "height_m", "freq_mhz", "azimuth_deg", "h_beamwidth_deg", "v_beamwidth_deg", "pattern"),
    *("reference_dbm", *_TILTS),
]


def origins(cells: pd.DataFrame) -> Ints:
    """For each row of a model's cells, the row that it had at tuning, or `NEW`."""
    return np.asarray(cells.get(ORIGIN, cells.index), dtype=np.int64)


class ChangedModel(TunedModel):
    """A changed cell is predicted as it was, plus the change's effect; as its mast moves, more as a new site."""

    def _paths(self, points: pd.DataFrame) -> pd.DataFrame:
        paths = super()._paths(points)
        return paths.assign(site=_sites_as_tuned(self.network)[paths["cell"]])

    def _by_map_model(self, paths: pd.DataFrame, points: pd.DataFrame) -> tuple[Floats, Floats, Bools]:
        loss_db, sigma_db, measured = super()._by_map_model(paths, points)
        origin = origins(self.network.cells)[paths["cell"]]
        changed = (origin != paths["cell"].to_numpy()) & (origin != NEW)
        if not changed.any():
            return loss_db, sigma_db, measured
        points = points[changed].assign(cell=origin[changed])
        old, new = self._paths(points), paths[changed].reset_index(drop=True)
        old_db, old_sigma_db, was_measured = super()._by_map_model(old, points)
        effect, as_new_db = change_effect(self.network, self.formula, old, new), loss_db[changed]
        # A cell that had no position gives no old path to a point that has only a position.
        kept = np.where(np.isfinite(old_db), effect.kept, 0.0)
        ceiling = np.fmax(sigma_db[changed] ** 2, kept * old_sigma_db**2)
        variance = effect.likeness**2 * (old_sigma_db**2 - ceiling) + kept * effect.variance
        loss_db[changed] = self._floored(
            new, as_new_db + kept * np.nan_to_num(old_db + effect.loss_db - as_new_db)
        )
        sigma_db[changed], measured[changed] = (
            np.sqrt(ceiling + np.nan_to_num(variance)),
            was_measured & (kept > 0.5),
        )
        return loss_db, sigma_db, measured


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


def with_cells(model: TunedModel, cells: pd.DataFrame, patterns: Mapping[str, Pattern]) -> TunedModel:
    """The model with more cells. A row with a known id changes that cell, and its blanks change nothing."""
    old = model.network.cells.assign(**{ORIGIN: origins(model.network.cells)})
    given, rows = cells.reset_index(drop=True), model.network.index_of(cells["cell_id"])
    given, known = given.reindex(columns=old.columns), rows >= 0
    before = old.iloc[rows[known]].set_axis(given.index[known])
    after = _changed(before, given[known], model.conditions.quantity)
    same = (after[_INSTALLATION].eq(before[_INSTALLATION]) | after[_INSTALLATION].isna()).all(axis=1)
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
    return replace(ChangedModel(**parts), network=network)


def without_changes(model: TunedModel) -> TunedModel:
    """The model with the cells that it was tuned with."""
    cells, origin = model.network.cells, origins(model.network.cells)
    tuned = cells[origin == cells.index].drop(columns=ORIGIN, errors="ignore")
    ids = cells["cell_id"].groupby(origin).last().reindex(tuned.index)
    return replace(model, network=replace(model.network, cells=tuned.assign(cell_id=ids)))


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
    names = ["eirp_dbm", "power_dbm", "rs_power_dbm", "gain_dbi", "feeder_loss_db"]
    eirp, power, pilot, gain, feeder = ((given[name] - before[name]).astype(float).round(6) for name in names)
    antenna = gain.fillna(0) - feeder.fillna(0)
    carrier = eirp.where(eirp != 0).fillna(power.where(power != 0).fillna(pilot).fillna(0) + antenna)
    if quantity == "carrier":
        return carrier
    return (pilot + antenna.where(antenna != 0).fillna(eirp - power).fillna(0)).fillna(carrier)

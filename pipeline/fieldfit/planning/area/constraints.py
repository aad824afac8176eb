"""The limits on a cell, in one place for the scenarios that are checked and the optimiser that obeys."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fieldfit.arrays import Bools, Floats, floats
from fieldfit.planning.area.cell import Cell, head_w_m2

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Constraint:
    """A value against its bound. `name` is stable; `setting` is the key that moves the bound."""

    name: str
    setting: str
    quantity: str
    value: Floats
    bound: float
    unit: str
    at_least: bool

    @property
    def met(self) -> Bools:
        slack = self.value - self.bound if self.at_least else self.bound - self.value
        return slack >= -_ROUNDING * (abs(self.bound) or 1)

    def breach(self) -> str:
        """A sentence on a single value that is not met."""
        side = "under" if self.at_least else "over"
        value, bound = (
            f"{_rounded(number)} {self.unit}".strip() for number in (float(self.value), self.bound)
        )
        return f"{self.name}: {self.quantity} is {value}, {side} the {bound} of {self.setting}"


def _rounded(number: float) -> str:
    return f"{number:,.0f}" if abs(number) >= 1000 else f"{number:.4g}"


def bounded(
    name: str, setting: str, quantity: str, value: ArrayLike, bound: float | None, unit: str = ""
) -> list[Constraint]:
    """The constraint, if its bound is set. A setting named max_… is an upper bound, any other a lower one."""
    if bound is None:
        return []
    return [Constraint(name, setting, quantity, floats(value), bound, unit, "max_" not in setting)]


def cell_constraints(cell: Cell, eirp_dbm: ArrayLike, edge_dbm: float | None = None) -> list[Constraint]:
    """Every limit on a cell at these powers. `edge_dbm` is a scenario's own target."""
    model, study, limits = cell.model, cell.model.study, cell.model.study.limits
    level_dbm = floats(eirp_dbm) - cell.edge_loss_db
    floor = ("limits.min_edge_dbm", limits.min_edge_dbm)
    if edge_dbm is not None and (edge_dbm > floor[1] or "min_edge_dbm" not in limits.model_fields_set):
        floor = ("edge_dbm", edge_dbm)
    head = head_w_m2(study.handset, eirp_dbm, cell.edge_loss_db)
    ratio = model.ground_w_m2(eirp_dbm) / model.limit_w_m2
    rows = (
        ("capacity", "the zone's demand", "the site count", cell.sites, model.capacity_sites),
        ("sites", "max_sites", "the site count", cell.sites, model.zone.max_sites),
        ("coverage", floor[0], "the edge level", level_dbm, floor[1], "dBm"),
        (
            "uplink",
            "limits.max_loss_db",
            "the loss with margins",
            cell.edge_loss_db,
            limits.max_loss_db,
            "dB",
        ),
        ("SIR", "limits.min_sir_db", "the worst case", cell.sir_db, limits.min_sir_db, "dB"),
        ("power", "limits.max_eirp_dbm", "the EIRP", eirp_dbm, limits.max_eirp_dbm, "dBm"),
        (
            "handset exposure",
            "limits.max_handset_w_m2",
            "the edge value",
            head,
            limits.max_handset_w_m2,
            "W/m²",
        ),
        ("ground exposure", "limits.max_ground_ratio", "the ratio", ratio, limits.max_ground_ratio),
    )
    return [constraint for row in rows for constraint in bounded(*row)]


def all_met(constraints: list[Constraint]) -> Bools:
    return np.all(np.broadcast_arrays(*(constraint.met for constraint in constraints)), axis=0)

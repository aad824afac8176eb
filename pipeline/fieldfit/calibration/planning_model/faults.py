"""Faults of single cells, which are mended or set aside so that they do not fail the planning model."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fieldfit.arrays import column, floats
from fieldfit.calibration.evidence import steady_cells
from fieldfit.errors import some_of
from fieldfit.notices import Notice, failure
from fieldfit.points.paths import Network

# With a greater share of its cells at fault, it is no longer clear which are the sound ones.
MOST_SET_ASIDE = 1 / 3
# These kinds of fault need no trial.
CERTAIN = ("estimated-masts", "steady-level")
_TURNED = ("azimuth", "swapped-sectors")
_CHECK = "Check them, correct the cell table and run again; cells-corrected.csv has a proposal."
_CAUSES = {
    "mast-position": "whose position is in doubt",
    "estimated-masts": "whose position is an estimate",
    "steady-level": "whose level does not vary",
    "cell-offset": "whose level is far from the other cells'",
}
# For each kind of fault that sets a cell aside, what is said if too many have it.
_WIDESPREAD = {
    "mast-position": ("The position of {} is in doubt.", _CHECK),
    "estimated-masts": (
        "It rests on estimated mast positions ({}).",
        "Give the true ones, without position_error_m.",
    ),
    "steady-level": (
        "The level of {} does not vary with distance.",
        "Check the meter, or list them in exclude_cells.",
    ),
    "cell-offset": ("Too many cells are far weaker or stronger than the others: {}.", _CHECK),
}


@dataclass(frozen=True)
class CellFault:
    """A cell's fault, and the values that the readings suggest for the cell table.

    Only a turned beam is `corrected`. `excess_db` is how much weaker the cell is than the others.
    """

    cell_id: str
    kind: str
    corrected: bool
    proposed: dict[str, float]
    excess_db: float = 0.0


def described(faults: Sequence[CellFault]) -> str:
    """What was done about each, as part of a sentence."""
    turned = [f"{own.cell_id} to {own.proposed['azimuth_deg']:.0f}°" for own in faults if own.corrected]
    parts = [f"corrects the azimuth of {some_of(turned)}"] if turned else []
    for kind, cause in _CAUSES.items():
        if names := [fault.cell_id for fault in faults if fault.kind == kind]:
            parts.append(f"sets aside {some_of(names)}, {cause}")
    return "; and it ".join(parts)


def find_faults(
    network: Network,
    paths: pd.DataFrame,
    findings: Sequence[Notice],
    masts: Mapping[str, tuple[float, float]],
) -> tuple[CellFault, ...]:
    """At most one for each measured cell. `masts` are where the readings put the masts of some cells."""
    cells, faults = network.cells.assign(site=network.sites()).set_index("cell_id"), {}
    for found in findings:
        name, value = str(found.subject), found.value or 0.0
        if found.kind in _TURNED:
            faults[name] = CellFault(name, found.kind, True, {"azimuth_deg": float(round(value) % 360)})
        elif found.kind == "cell-offset":
            powers = cells[["eirp_dbm", "power_dbm", "rs_power_dbm"]].loc[name].dropna()
            proposed = {
                str(key): round(own - value, 1)
                for key, own in zip(powers.index, floats(powers).tolist(), strict=True)
            }
            faults[name] = CellFault(name, found.kind, False, proposed, value)
    # A wrong position also looks like a wrong azimuth or power.
    for first, (lat, lon) in masts.items():
        for name in cells.index[cells["site"] == cells["site"][first]]:
            faults[name] = CellFault(
                name, "mast-position", False, {"lat": round(lat, 5), "lon": round(lon, 5)}
            )
    faults |= {
        n: CellFault(n, "estimated-masts", False, {})
        for n in cells.index[column(cells, "position_error_m") > 0]
    }
    faults |= {name: CellFault(name, "steady-level", False, {}) for name in steady_cells(paths)}
    return tuple(faults[name] for name in cells.index[cells["measured"]] if name in faults)


def mended(
    network: Network, paths: pd.DataFrame, faults: Sequence[CellFault]
) -> tuple[Network, pd.DataFrame]:
    """The network with the proposed values, and the paths in it. A cell that is set aside is still a rival."""
    if not any(fault.proposed for fault in faults):
        return network, paths
    cells = network.cells.copy()
    for fault, row in zip(faults, network.index_of(pd.Series([own.cell_id for own in faults])), strict=True):
        cells.loc[row, "reference_dbm"] -= fault.excess_db
        cells.loc[row, list(fault.proposed)] = list(fault.proposed.values())
    network = replace(network, cells=cells)
    return network, network.paths(paths).set_axis(paths.index)


def to_set_aside(paths: pd.DataFrame, faults: Sequence[CellFault]) -> tuple[list[CellFault], list[Notice]]:
    """Those of these paths' cells to leave out; or none, and why the model fails, if they are too many."""
    measured = set(paths["cell_id"].unique())
    own = [fault for fault in faults if fault.cell_id in measured and not fault.corrected]
    # Of two cells that differ, either may be at fault, and the held-out error says whether it matters.
    own = [fault for fault in own if len(measured) > 2 or fault.kind != "cell-offset"]
    return (own, []) if len(own) <= MOST_SET_ASIDE * len(measured) + 1e-9 else ([], list(_widespread(own)))


def _widespread(faults: Sequence[CellFault]) -> Iterator[Notice]:
    for kind, (found, remedy) in _WIDESPREAD.items():
        if names := [fault.cell_id for fault in faults if fault.kind == kind]:
            yield failure(kind, found.format(some_of(names, 3)), remedy)


def corrected_table(cells: pd.DataFrame, faults: Sequence[CellFault]) -> pd.DataFrame:
    """The cell table with the proposed values, and under `correction` what each replaces."""
    table = (
        cells.drop(columns=["measured", "reference_dbm", "assumed_power"])
        .set_index("cell_id")
        .assign(correction="")
    )
    for fault in faults:
        was = (f"{name} was {table[name][fault.cell_id]:.8g}" for name in fault.proposed)
        table.loc[fault.cell_id, ["correction", *fault.proposed]] = np.array(
            [", ".join(was) or f"check: {fault.kind}", *fault.proposed.values()], object
        )
    return table.dropna(axis=1, how="all").reset_index()

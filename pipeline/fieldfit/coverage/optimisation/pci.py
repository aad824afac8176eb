"""PCIs that a phone cannot tell apart, between cells that overlap on the ground."""

from collections.abc import Iterator
from itertools import combinations, permutations

import numpy as np
import pandas as pd

from fieldfit.arrays import Ints
from fieldfit.coverage.optimisation.finding import NetworkFinding
from fieldfit.coverage.optimisation.ground import CarrierGround

# A cell overlaps the server where it is within this: the usual handover region.
_WINDOW_DB = 6.0
# A phone reports neighbours that are weaker still, and the report is what a confusion spoils.
_REPORTED_DB = 10.0
# Two cells are neighbours if they overlap at so many places, and on this share of the smaller one's ground.
_LEAST_PLACES, _NEIGHBOUR_SHARE = 3, 0.02
# With three values, a third of all borders between sites must clash. A clash is reported if it takes this share
# of a cell's ground, and another order of its site's PCIs would leave no more than this part of the site's.
_CLASH_SHARE, _LEFT_AFTER = 0.25, 0.35
_SECTORS = 3


def pci_findings(ground: CarrierGround) -> Iterator[NetworkFinding]:
    cells = ground.cells[ground.cells["pci"].notna() & ground.cells["technology"].ne("GSM")]
    if len(cells) < 2:
        return
    overlap = _overlaps(ground, cells, _WINDOW_DB)
    reported = _overlaps(ground, cells, _REPORTED_DB)
    yield from _same_pci(ground, overlap[overlap["are_neighbours"]], reported[reported["are_neighbours"]])
    # A UMTS scrambling code has no such arithmetic.
    if cells["technology"].ne("UMTS").all():
        yield from _mod_3(ground, cells, overlap[overlap["pci"] != overlap["other_pci"]])


def _overlaps(ground: CarrierGround, cells: pd.DataFrame, window_db: float) -> pd.DataFrame:
    """Both ways round, each two cells of which one serves where the other is within the window."""
    is_within = ground.under_db <= window_db
    place, column = np.nonzero(is_within & (ground.levels.cell != ground.server[:, None]))
    pairs = pd.DataFrame(
        {"place": place, "cell": ground.server[place], "other": ground.levels.cell[place, column]}
    )
    pairs = pd.concat([pairs, pairs.rename(columns={"cell": "other", "other": "cell"})], ignore_index=True)
    pairs = pairs[pairs["cell"].isin(cells.index) & pairs["other"].isin(cells.index)]
    overlap = pairs.groupby(["cell", "other"])["place"].agg(list).reset_index()
    # A cell's ground is where it is within the window, whether or not it serves.
    size, pci = pd.Series(ground.levels.cell[is_within]).value_counts(), cells["pci"].astype(int)
    count, smaller = (
        overlap["place"].str.len(),
        np.minimum(overlap["cell"].map(size), overlap["other"].map(size)),
    )
    return overlap.assign(
        count=count,
        share=count / overlap["cell"].map(size),
        pci=overlap["cell"].map(pci),
        other_pci=overlap["other"].map(pci),
        are_neighbours=count >= np.maximum(_NEIGHBOUR_SHARE * smaller, _LEAST_PLACES),
    )


def _same_pci(
    ground: CarrierGround, neighbours: pd.DataFrame, reported: pd.DataFrame
) -> Iterator[NetworkFinding]:
    """Each pair of cells once: as a collision if they are neighbours, and else as a confusion."""
    said = set()
    for row in (
        neighbours[neighbours["pci"] == neighbours["other_pci"]].sort_values("share")[::-1].to_dict("records")
    ):
        if (pair := frozenset((row["cell"], row["other"]))) not in said:
            said.add(pair)
            names = ground.name(row["cell"]), ground.name(row["other"])
            message = (
                f"{names[0]} and {names[1]} both have PCI {row['pci']} on one carrier, and lie within "
                f"{_WINDOW_DB:g} dB of each other on {row['share']:.0%} of the first's ground."
            )
            remedy = "Give one of them a PCI that no cell within two rings of sites has."
            yield NetworkFinding(
                "pci-collision", names[0], names, *ground.middle(row["place"]), message, remedy, row["share"]
            )
    twins = reported[reported.duplicated(["cell", "other_pci"], keep=False)].sort_values(
        "count", ascending=False
    )
    for _, own in twins.groupby(["cell", "other_pci"], sort=False):
        for first, second in combinations(own.to_dict("records"), 2):
            if (pair := frozenset((first["other"], second["other"]))) not in said:
                said.add(pair)
                both, source = (
                    (ground.name(second["other"]), ground.name(first["other"])),
                    ground.name(first["cell"]),
                )
                message = (
                    f"{both[0]} and {both[1]} both have PCI {first['other_pci']}, and both border on {source}, on "
                    f"{second['share']:.0%} and {first['share']:.0%} of its ground. It cannot tell which one a phone "
                    "has reported."
                )
                remedy = "Give one of the two a PCI that no cell within two rings of sites has."
                at = ground.middle(second["place"])
                yield NetworkFinding("pci-confusion", both[0], both, *at, message, remedy, second["share"])


def _mod_3(ground: CarrierGround, cells: pd.DataFrame, overlap: pd.DataFrame) -> Iterator[NetworkFinding]:
    """Site by site, from the one where another order helps most, so that one clash is not blamed on both sides."""
    group, site = np.full((2, len(ground.model.network.cells)), -1)
    group[cells.index], site[cells.index] = cells["pci"] % _SECTORS, cells["site"]
    cell, other, count = (overlap[name].to_numpy(np.int64) for name in ("cell", "other", "count"))

    def best_order(number: int) -> tuple[int, int, Ints]:
        """The site's clashing places now, the fewest that it could have, and the groups that give those."""
        own, sectors, orders = site[cell] == number, site == number, [group]
        for order in permutations(range(_SECTORS), int(sectors.sum())):
            orders.append(group.copy())
            orders[-1][sectors] = order
        counts = [int(count[own] @ (order[cell[own]] == order[other[own]])) for order in orders]
        return counts[0], min(counts), orders[int(np.argmin(counts))]

    def urgency(number: int) -> tuple[bool, int]:
        now, least, _ = best_order(number)
        return len(set(group[site == number])) == np.sum(site == number), least - now

    for number in sorted((n for n in np.unique(site[cell]) if np.sum(site == n) <= _SECTORS), key=urgency):
        now, least, order = best_order(number)
        clashes = overlap[(site[cell] == number) & (group[cell] == group[other])]
        # Up to three sectors of one site never need to share a value.
        inside, shares = clashes[site[clashes["other"]] == number], clashes.groupby("cell")["share"].sum()
        if len(inside):
            at_fault = inside[order[inside["cell"]] != group[inside["cell"]]]
            clashes = at_fault if len(at_fault) else inside
        elif len(clashes) and shares.max() >= _CLASH_SHARE and least <= _LEFT_AFTER * now:
            clashes = clashes[clashes["cell"] == shares.idxmax()]
        else:
            continue
        worst = max(clashes.to_dict("records"), key=lambda row: row["share"])
        names = ground.name(worst["cell"]), ground.name(worst["other"])
        message = (
            f"{names[0]} (PCI {worst['pci']}) and {names[1]} (PCI {worst['other_pci']}) are alike modulo 3, and lie "
            f"within {_WINDOW_DB:g} dB of each other on {worst['share']:.0%} of the first's ground."
        )
        if changed := [f"{order[row]} for {ground.name(int(row))}" for row in np.flatnonzero(order != group)]:
            message += (
                f" With PCI mod 3 = {', '.join(changed)}, the site's clashes fall by {1 - least / now:.0%}."
            )
        group[:] = order
        remedy = "Give the site's cells PCIs that differ modulo 3, from each other and from the cells that they face."
        yield NetworkFinding(
            "pci-mod3", names[0], names, *ground.middle(worst["place"]), message, remedy, worst["share"]
        )

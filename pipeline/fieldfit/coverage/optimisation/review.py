"""All that is found in a network, and the tilts that are proposed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from fieldfit.calibration.diagnostics.findings import DIRECTION_KINDS
from fieldfit.calibration.model.tuned import TunedModel
from fieldfit.coverage.optimisation.dominance import no_dominant_server
from fieldfit.coverage.optimisation.finding import NetworkFinding
from fieldfit.coverage.optimisation.ground import carrier_grounds
from fieldfit.coverage.optimisation.overshoot import overshooters
from fieldfit.coverage.optimisation.pci import pci_findings
from fieldfit.coverage.optimisation.tilts import TiltProposal, propose_tilts
from fieldfit.errors import some_of
from fieldfit.notices import Notice

# Every gateway that hears a packet helps, so none of these findings holds for them.
_WITHOUT_HANDOVER = "(?i)lora|sigfox"


@dataclass(frozen=True)
class NetworkReview:
    """`not_checked` says what could not be looked for, and why."""

    findings: tuple[NetworkFinding, ...]
    tilts: tuple[TiltProposal, ...]
    not_checked: tuple[str, ...]


def review_network(
    model: TunedModel, points: pd.DataFrame, notices: Sequence[Notice] = (), level_dbm: float = -104.0
) -> NetworkReview:
    """Find overshooting cells, places with no dominant server and PCI clashes, and propose tilts.

    Parameters
    ----------
    model, points, notices : those of a calibration, as `tune` returns it; its notices name the crossed sectors
    level_dbm : the level that counts as covered, which no proposal may lose much of, dBm

    Returns
    -------
    NetworkReview : the findings, each with its place and remedy, and the tilts from the most useful
    """
    turned = {str(own.subject) for own in notices if own.kind in DIRECTION_KINDS}
    cells = model.cells[~model.cells["technology"].str.contains(_WITHOUT_HANDOVER, na=False)]
    grounds = carrier_grounds(model, points[points["cell"].isin(cells.index)])
    findings, tilts, wanted = list[NetworkFinding](), list[TiltProposal](), set[str]()
    for ground in grounds:
        of_levels = [
            *sorted(overshooters(ground, turned), key=lambda own: -own.value),
            *no_dominant_server(ground),
        ]
        findings += [*of_levels, *pci_findings(ground)]
        names = {name for own in of_levels for name in own.cells} - turned
        tilts += propose_tilts(ground, names, level_dbm)
        wanted |= names
    tilts.sort(key=lambda own: -own.gain_db * own.places)
    lacking = (
        _not_checked(cells, wanted - {own.cell_id for own in tilts})
        if grounds
        else ["No two cells with a position share a measured carrier."]
    )
    return NetworkReview(tuple(findings), tuple(tilts), tuple(lacking))


def _not_checked(cells: pd.DataFrame, wanted: set[str]) -> Iterator[str]:
    """`wanted` are the cells of the findings for which no tilt is proposed."""
    if len(cells[cells["measured"]].drop_duplicates(["lat", "lon"])) < 3:
        yield "Overshooting needs three measured sites."
    if cells["azimuth_deg"].isna().all():
        yield "Crossed sectors need azimuth_deg in the cell table."
    if cells["pci"].count() < 2:
        yield "PCI clashes need pci in the cell table."
    if len(unknown := cells["cell_id"][cells["cell_id"].isin(wanted) & cells["tilt_deg"].isna()]):
        yield f"No tilt is proposed for {some_of(unknown)}: the cell table gives none to start from."
    if rest := sorted(wanted - set(unknown)):
        yield f"For {some_of(rest)}, no tilt helps at both ends of the range of its effect without losing coverage."

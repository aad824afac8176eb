"""Crossed sectors in a synthetic phone's log."""

import numpy as np

from fieldfit.calibration.diagnostics.crossed import crossed_sectors
from fieldfit.geo import LocalPlane
from fieldfit.points.paths import Network
from synthetic_networks import Network as Truth

UNSTATED = ["pattern", "h_beamwidth_deg", "v_beamwidth_deg", "mechanical_tilt_deg", "channel"]


def test_the_crossed_pair_is_named_with_its_true_azimuths_and_no_other_cell():
    truth = Truth(2, "swapped-sectors")
    network, log = (
        Network(truth.cells.assign(**dict.fromkeys(UNSTATED, np.nan)), LocalPlane(48, 11)),
        truth.drive(),
    )
    paths = network.paths(log.assign(cell=network.index_of(log.cell_id), path_loss_db=-log.level_dbm))
    true_deg = truth.truth.set_index("cell_id").azimuth_deg[sorted(truth.faulty["swapped-sectors"])]
    assert {own.subject: own.value for own in crossed_sectors(network, paths, np.zeros(len(paths)))} == dict(
        true_deg
    )
    # With its sibling unheard, a sector may only be filling in for it, unless it is stronger than it could be then.
    alone = paths[paths.cell_id != true_deg.index[1]]
    for residual_db, named in ((0, []), (-10, [true_deg.index[0]])):
        assert [
            own.subject for own in crossed_sectors(network, alone, np.full(len(alone), residual_db))
        ] == named

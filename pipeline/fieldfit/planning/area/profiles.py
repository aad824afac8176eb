"""Exposure across a zone's cell, under each plan."""

from typing import NamedTuple

import numpy as np

from fieldfit.arrays import Floats
from fieldfit.planning.area.cell import ZoneModel, head_w_m2, watts
from fieldfit.planning.area.plan import AreaPlan


class CellProfile(NamedTuple):
    """At the head in a call, against km from the site; and on the ground, against metres from the mast."""

    head_km: Floats
    head_w_m2: Floats
    ground_m: Floats
    ground_w_m2: Floats


def cell_profiles(plan: AreaPlan, model: ZoneModel, index: int) -> list[CellProfile]:
    """A profile for each of `plan.rows`, in the zone with this index."""
    zones, profiles = [row.zones[index] for row in plan.rows], []
    for zone in zones:
        km = np.geomspace(min(own.radius_km for own in zones) / 5, zone.radius_km, 120)
        loss_db = model.curve.loss_db(km) + zone.margin_db + model.zone.indoor_loss_db
        metres = np.geomspace(1, max(1000 * zone.radius_km, 2 * zone.ground_peak_at_m, 10), 300)
        at_head = head_w_m2(model.study.handset, zone.eirp_dbm, loss_db)
        profiles.append(CellProfile(km, at_head, metres, watts(zone.eirp_dbm) * model.ground_per_m2(metres)))
    return profiles

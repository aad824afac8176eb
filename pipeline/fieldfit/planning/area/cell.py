"""One cell of a zone: its levels, its interference, and what its people are exposed to (after Aşık)."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fieldfit.antenna import vertical_db
from fieldfit.arrays import Floats, floats
from fieldfit.errors import InputError
from fieldfit.planning.area import erlang
from fieldfit.planning.area.inputs import AreaStudy, District, Handset
from fieldfit.planning.curve import Curve
from fieldfit.planning.hexagons import cell_radius_km, reuse_sir_db, whole
from fieldfit.planning.reach import shadow_margin_db

# Rings of a unit disc and their shares of its area, crowded toward the mast, where the field changes fastest.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(96)
_RINGS = ((_NODES + 1) / 2) ** 2
_SHARES = 2 * _RINGS**1.5 * _WEIGHTS


def watts(power_dbm: ArrayLike) -> Floats:
    return 10 ** (floats(power_dbm) / 10 - 3)


def handset_power_dbm(handset: Handset, eirp_dbm: ArrayLike, loss_db: ArrayLike) -> Floats:
    """P = −76 − received level by default, within the handset's range."""
    eirp, loss = np.broadcast_arrays(floats(eirp_dbm), floats(loss_db))
    wanted_dbm = loss + (handset.control_db - eirp if handset.target_dbm is None else handset.target_dbm)
    return np.clip(wanted_dbm, handset.min_power_dbm, handset.max_power_dbm)


def head_w_m2(handset: Handset, eirp_dbm: ArrayLike, loss_db: ArrayLike) -> Floats:
    """S = 4P/A at the head, during a call. An index for comparing plans; compliance is a matter of SAR."""
    return 4 * watts(handset_power_dbm(handset, eirp_dbm, loss_db)) / handset.head_area_m2


@dataclass(frozen=True)
class ZoneModel:
    """A zone with its curve and its exposure limit: all that does not depend on the number of sites."""

    study: AreaStudy
    zone: District
    curve: Curve
    limit_w_m2: float

    def __post_init__(self) -> None:
        if self.curve.tx_height_m <= self.curve.rx_height_m:
            raise InputError(f"zone '{self.zone.name}': tx_height_m must be above rx_height_m")

    @property
    def site_cost(self) -> float:
        return self.zone.site_cost or self.study.cost.site_cost

    @cached_property
    def people_per_site(self) -> float:
        capacity = self.study.capacity
        if capacity.erlang_per_person is None:
            return capacity.channels_per_site
        return erlang.traffic_erl(capacity.channels_per_site, capacity.blocking) / capacity.erlang_per_person

    @property
    def capacity_sites(self) -> int:
        return whole(self.zone.population / self.people_per_site)

    def ground_per_m2(self, distance_m: ArrayLike) -> Floats:
        """Density from all carriers for each watt of one's EIRP, in free space: S = EIRP/(4π d²)."""
        antenna, drop_m = self.study.antenna, self.curve.tx_height_m - self.curve.rx_height_m
        spread = (
            self.study.carriers * antenna.reflection_factor / (4 * np.pi * np.hypot(distance_m, drop_m) ** 2)
        )
        if antenna.v_beamwidth_deg is None:
            return floats(spread)
        below_beam_deg = np.degrees(np.arctan2(drop_m, distance_m)) - antenna.tilt_deg
        return spread * 10 ** (-vertical_db(below_beam_deg, antenna.v_beamwidth_deg) / 10)

    @cached_property
    def ground_peak(self) -> tuple[float, float]:
        """The distance from the mast, in m, at which `ground_per_m2` is highest, and its value there."""
        drop_m = self.curve.tx_height_m - self.curve.rx_height_m
        distance_m = drop_m * np.tan(np.radians(np.arange(0, 90, 0.01)))
        density = self.ground_per_m2(distance_m)
        return float(distance_m[density.argmax()]), float(density.max())

    def ground_w_m2(self, eirp_dbm: ArrayLike) -> Floats:
        """The highest power density on the ground."""
        return watts(eirp_dbm) * self.ground_peak[1]

    def cell(self, sites: int) -> "Cell":
        radius_km = cell_radius_km(self.zone.area_km2, sites)
        return Cell(self, sites, radius_km, shadow_margin_db(self.curve, self.study.margins, radius_km))


@dataclass(frozen=True)
class Cell:
    """A cell when `sites` share the zone. A level is the median less the shadow margin and indoor loss.

    The methods that take an EIRP take an array of them too.
    """

    model: ZoneModel
    sites: int
    radius_km: float
    margin_db: float

    def loss_db(self, distance_km: ArrayLike) -> Floats:
        """From EIRP to level."""
        return floats(self.model.curve.loss_db(distance_km)) + self.margin_db + self.model.zone.indoor_loss_db

    @cached_property
    def edge_loss_db(self) -> float:
        return float(self.loss_db([self.radius_km])[0])

    @cached_property
    def exponent(self) -> float:
        """The stated exponent, or the model's between the cell's edge and the co-channel sites."""
        reuse = self.model.study.reuse
        q = math.sqrt(3 * reuse.cluster_size)
        rise_db = float(self.loss_db([q * self.radius_km])[0]) - self.edge_loss_db
        return reuse.exponent or rise_db / (10 * math.log10(q))

    @property
    def sir_db(self) -> float:
        return reuse_sir_db(self.model.study.reuse.cluster_size, self.exponent)

    def handset_mean_w_m2(self, eirp_dbm: ArrayLike) -> Floats:
        """At the head during a call, averaged over a disc of the cell's radius."""
        loss_db = self.loss_db(_RINGS * self.radius_km)
        return head_w_m2(self.model.study.handset, floats(eirp_dbm)[..., np.newaxis], loss_db) @ _SHARES

    def ground_mean_w_m2(self, eirp_dbm: ArrayLike) -> Floats:
        """From the cell's own site, averaged over the same disc."""
        return watts(eirp_dbm) * (self.model.ground_per_m2(1000 * _RINGS * self.radius_km) @ _SHARES)

    def mean_w_m2(self, eirp_dbm: ArrayLike) -> Floats:
        """A person's mean exposure: the handset for the share of the time spent in calls, the site always."""
        in_call = self.model.study.capacity.erlang_per_person or 1.0
        return in_call * self.handset_mean_w_m2(eirp_dbm) + self.ground_mean_w_m2(eirp_dbm)

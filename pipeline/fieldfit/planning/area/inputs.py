"""The tables of an area file."""

import math
from collections import Counter
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from fieldfit.config import unknown_name
from fieldfit.planning.hexagons import cluster_sizes
from fieldfit.planning.inputs import (
    Count,
    Height,
    Level,
    Loss,
    Name,
    Number,
    PathLoss,
    Power,
    PowerSection,
    Probability,
    Shadowing,
    Study,
)
from fieldfit.propagation.link import Environment

Positive = Annotated[Number, Field(ge=1e-12, le=1e15)]
_TIMESLOTS = 8


class District(PowerSection):
    """A part of the area with one population density. It may have its own model, masts and site cost."""

    name: Name = "Area"
    population: Annotated[Number, Field(ge=0, le=1e10)]
    area_km2: Annotated[Number, Field(ge=0.001, le=2e7)]
    model: str | None = None
    group: str | None = None
    environment: Environment | None = None
    tx_height_m: Height | None = None
    indoor_loss_db: Loss = 0.0
    site_cost: Positive | None = None
    max_sites: Count | None = None


class Capacity(PowerSection):
    """A channel for everyone at once, or Erlang B when the traffic of a person is given."""

    channels_per_site: Annotated[Count, Field(le=100_000)]
    erlang_per_person: Annotated[Number, Field(ge=1e-6, le=1)] | None = None
    blocking: Probability = 0.02

    @model_validator(mode="after")
    def _has_traffic(self) -> Self:
        if "blocking" in self.model_fields_set and self.erlang_per_person is None:
            raise ValueError("blocking needs erlang_per_person")
        return self


class Reuse(PowerSection):
    """Without an exponent, the model's own slope out to the co-channel cells is taken."""

    cluster_size: Annotated[Count, Field(le=100)] = 7
    exponent: Annotated[Number, Field(ge=1, le=10)] | None = None

    @field_validator("cluster_size")
    @classmethod
    def _tiles(cls, size: int) -> int:
        if size not in cluster_sizes(100):
            nearest = min(cluster_sizes(100), key=lambda valid: abs(valid - size))
            raise ValueError(f"{size} cells do not tile the plane (i² + ij + j²); the nearest is {nearest}")
        return size


class Handset(PowerSection):
    """Power control, within the handset's range: it sends `control_db` less the level it receives.

    With `target_dbm` it sends that plus the path loss instead, so that the base's power plays no part.
    """

    max_power_dbm: Power = 33.0
    min_power_dbm: Power = -15.0
    control_db: Annotated[Number, Field(ge=-200, le=0)] = -76.0
    target_dbm: Level | None = None
    head_area_m2: Annotated[Number, Field(ge=0.001, le=1)] = 0.045

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.min_power_dbm > self.max_power_dbm:
            raise ValueError("min_power_dbm is above max_power_dbm")
        if self.target_dbm is not None and "control_db" in self.model_fields_set:
            raise ValueError("give only one of control_db and target_dbm")
        return self


class Antenna(PowerSection):
    """For exposure on the ground. Without a beamwidth, the full EIRP is taken in every direction."""

    carriers: Count | None = None
    v_beamwidth_deg: Annotated[Number, Field(ge=1, le=180)] | None = None
    tilt_deg: Annotated[Number, Field(ge=-90, le=90)] = 0.0
    reflection_factor: Annotated[Number, Field(ge=1, le=4)] = 1.0

    @model_validator(mode="after")
    def _has_beam(self) -> Self:
        if self.tilt_deg and self.v_beamwidth_deg is None:
            raise ValueError("tilt_deg needs v_beamwidth_deg")
        return self


class Cost(PowerSection):
    """By default a site costs 1, so that cost counts sites."""

    site_cost: Positive = 1.0
    currency: Annotated[str, Field(max_length=20)] = ""


class PlanLimits(PowerSection):
    """What a plan must keep to, besides serving everyone. Scenarios are checked; the optimiser obeys."""

    standard: Name = "icnirp1998"
    limit_table: str | None = None
    max_ground_ratio: Annotated[Positive, Field(le=1)] = 1.0
    max_handset_w_m2: Positive | None = None
    max_mean_w_m2: Positive | None = None
    min_edge_dbm: Level = -102.0
    max_eirp_dbm: Power | None = None
    max_loss_db: PathLoss | None = None
    min_sir_db: Annotated[Number, Field(ge=-60, le=100)] = 9.0
    max_cost: Positive | None = None


class Design(PowerSection):
    """What is fixed in a zone. The rest follows."""

    sites: Count | None = None
    eirp_dbm: Power | None = None
    edge_dbm: Level | None = None


class Scenario(Design):
    """A design for every zone, and changes to it by zone name."""

    name: Name
    zones: dict[str, Design] = Field(default_factory=dict)

    def design_for(self, zone: District) -> Design:
        own = self.zones.get(zone.name, Design()).model_dump(exclude_none=True)
        return Design(**self.model_dump(include=set(Design.model_fields)) | own)


class Today(Scenario):
    name: Name = "Today"


class Search(PowerSection):
    """What the optimiser makes least, and where it looks. The other quantity breaks ties."""

    goal: Literal["cost", "exposure"] = "cost"
    min_eirp_dbm: Power = 0.0
    eirp_step_db: Annotated[Number, Field(ge=0.05, le=50)] = 0.1
    min_radius_km: Annotated[Number, Field(ge=0.01, le=1000)] = 0.1


class AreaStudy(Study):
    """An area file."""

    zones: Annotated[list[District], Field(min_length=1, max_length=100)]
    capacity: Capacity
    margins: Shadowing = Shadowing()
    reuse: Reuse = Reuse()
    handset: Handset = Handset()
    antenna: Antenna = Antenna()
    cost: Cost = Cost()
    limits: PlanLimits = PlanLimits()
    today: Today | None = None
    scenarios: list[Scenario] = Field(default_factory=list, max_length=100)
    optimise: Search | None = None

    @property
    def carriers(self) -> int:
        """Carriers on the air at a site: by default one for every eight channels, as in GSM."""
        return self.antenna.carriers or math.ceil(self.capacity.channels_per_site / _TIMESLOTS)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        scenarios = [self.today, *self.scenarios] if self.today else self.scenarios
        _require_unique("zones", [zone.name for zone in self.zones])
        _require_unique("scenarios", [scenario.name for scenario in scenarios])
        for scenario in scenarios:
            self._check_scenario(scenario)
        if self.today and any(self.today.design_for(zone).sites is None for zone in self.zones):
            raise ValueError("today needs the number of sites in every zone")
        if self.optimise:
            self._check_search(self.optimise)
        return self

    def _check_scenario(self, scenario: Scenario) -> None:
        names = [zone.name for zone in self.zones]
        for name in scenario.zones.keys() - names:
            raise ValueError(f"scenario '{scenario.name}': {unknown_name('zone', name, names)}")
        if scenario.sites and len(names) > 1:
            example = f'zones."{names[0]}".sites = {scenario.sites}'
            raise ValueError(f"scenario '{scenario.name}': give sites for each zone, as in {example}")

    def _check_search(self, search: Search) -> None:
        if self.limits.max_eirp_dbm is None:
            raise ValueError("the optimiser needs limits.max_eirp_dbm (--max-eirp-dbm)")
        if self.limits.max_eirp_dbm < search.min_eirp_dbm:
            raise ValueError("optimise.min_eirp_dbm is above limits.max_eirp_dbm")
        if search.goal == "exposure" and self.limits.max_cost is None:
            raise ValueError('optimise.goal = "exposure" needs limits.max_cost')


def _require_unique(what: str, names: list[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"{count} {what} are named '{name}'; give each its own name")

"""What is found of a zone, however its antennas stand."""

from collections.abc import Iterable
from dataclasses import dataclass

from fieldfit.errors import some_of
from fieldfit.notices import Notice


@dataclass(frozen=True)
class SystemShare:
    """One system's part of the exposure at the front of the zone, and the zone it would have alone."""

    name: str
    freq_mhz: float
    method: str
    carriers: int
    mimo: int
    total_power_w: float
    eirp_w: float
    limit_w_m2: float
    share: float
    alone_m: float


@dataclass(frozen=True)
class Zone:
    """Distances in metres. One that is named in `less_than` is the model's least distance, an upper bound.

    Front, side and back run from the antenna's axis, top and bottom from its ends. Heights are those of
    its lower end: `beam_height_m` lifts the main beam over a person, and `min_height_m` the whole zone.
    """

    front_m: float
    side_m: float
    back_m: float
    top_m: float
    bottom_m: float
    less_than: tuple[str, ...]
    least_distance_m: float
    tilt_deg: float
    reach_m: float
    drop_m: float
    beam_height_m: float
    min_height_m: float
    clears_people: bool | None
    standard: str
    method: str
    rule: str
    reflection_factor: float
    systems: tuple[SystemShare, ...]
    warnings: tuple[Notice, ...]


def by_doubt(doubts_by_system: Iterable[tuple[str, Iterable[str]]]) -> list[str]:
    """One sentence for each doubt, opening with the systems that it is about."""
    systems: dict[str, list[str]] = {}
    for name, doubts in doubts_by_system:
        for doubt in dict.fromkeys(doubts):
            systems.setdefault(doubt, []).append(name)
    return [f"{some_of(names, 12)}: {doubt}." for doubt, names in systems.items()]

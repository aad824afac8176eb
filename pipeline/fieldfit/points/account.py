"""What became of the readings on their way to points."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from fieldfit.errors import some_of
from fieldfit.notices import Notice
from fieldfit.points.set_aside import REASONS, Why

# What is known of the receiving antenna, for levels in dBm.
Antenna = Literal["known", "lacking", "isotropic"]
# The latitude and longitude of a reading that a filter removed, and the reason.
Filtered = tuple[float, float, str]
# In a tally's `routes`, this stands between a route and the morphology of its readings, if they have one.
THEN_MORPHOLOGY = "\x1f"


@dataclass(frozen=True)
class Tally:
    """One table of readings, from the batches that `files` and `parts` name. Its route codes index `routes`.

    `why` counts each batch's readings by `Why`. `far` counts, for each cell, the readings that are implausibly
    far from it, of which `swapped` would be near with latitude and longitude exchanged. `disagreeing` counts
    stated distances that contradict their coordinates, and `one_axis` is set if a reading is of a probe's one axis.
    The positions prove the distances of the files `in_km` to be kilometres, and the losses suggest it for those
    `likely_in_km`. `middle` is the readings' median latitude and longitude. `filtered` are some places
    where filters removed readings, and `untimed` counts the used readings that have no time.
    """

    files: tuple[str, ...]
    parts: tuple[str, ...]
    antenna: Antenna | None
    routes: tuple[str, ...]
    why: tuple[tuple[int, ...], ...]
    traces: tuple[str, ...]
    unknown_ids: tuple[str, ...]
    far: tuple[int, ...] | None
    swapped: int
    disagreeing: int
    spectra: bool
    no_rbw: bool
    one_axis: bool
    in_km: tuple[str, ...]
    likely_in_km: tuple[str, ...]
    middle: tuple[float, float] | None
    filtered: tuple[Filtered, ...]
    untimed: int


@dataclass(frozen=True, kw_only=True)
class PointAccount:
    """There are so many `points`, from `used` readings; `set_aside` counts the others by reason.

    `unknown_ids` are some ids that the cell table lacks.
    """

    used: int = 0
    set_aside: Mapping[str, int] = field(default_factory=dict)
    unknown_ids: tuple[str, ...] = ()
    points: int = 0
    square_m: float = 0.0
    filtered: tuple[Filtered, ...] = ()
    notices: tuple[Notice, ...] = ()

    @property
    def unlisted_share(self) -> float:
        """Of the readings that name a cell, the share whose cell is not in the table."""
        unlisted = sum(self.set_aside.get(REASONS[why], 0) for why in (Why.UNKNOWN_ID, Why.UNKNOWN_PCI))
        return unlisted / max(unlisted + self.used, 1)

    def too_few(self, least: int) -> str:
        reasons = "".join(f"\n  {count:,} readings: {reason}" for reason, count in self.set_aside.items())
        if self.unknown_ids:
            reasons += f"\n  ids not in the cell table: {some_of(self.unknown_ids)}"
        return (
            f"too few points to calibrate: {self.used:,} usable readings at {self.points} distinct places, "
            f"and a fit that can be checked needs at least {least}{reasons and '. Set aside:'}{reasons}"
        ) + "".join(f"\n{notice}" for notice in self.notices if notice.kind in ("unit-slip", "clock"))

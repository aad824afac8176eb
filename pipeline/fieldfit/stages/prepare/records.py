"""What the prepare stage keeps of each group of batches."""

from dataclasses import dataclass
from typing import Literal

from fieldfit.project.store import Stored


@dataclass(frozen=True)
class MeasuredLosses:
    """A group's path losses. `sums` is their table by square, whose route codes index `routes`.

    `why` counts each batch's readings by `Why`. `far` counts, for each cell, the readings that are implausibly
    far from it, of which `swapped` would be near with latitude and longitude exchanged. `disagreeing` counts
    stated distances that contradict their coordinates, and `one_axis` is set if a reading is of a probe's one axis.
    """

    sums: str | None
    set_aside: str | None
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


@dataclass(frozen=True)
class PreparedGroup(Stored):
    """`files` and `parts` name the batches. `antenna` says what is known of the receiving antenna, if they have
    levels in dBm.

    There are no `losses` without a cell table. `exposure` is the table of exposure sums, if there is a field.
    """

    files: tuple[str, ...]
    parts: tuple[str, ...]
    antenna: Literal["known", "lacking", "isotropic"] | None
    losses: MeasuredLosses | None
    exposure: str | None


def with_losses(groups: list[PreparedGroup]) -> list[tuple[PreparedGroup, MeasuredLosses]]:
    return [(group, group.losses) for group in groups if group.losses]


def counts_by_file(groups: list[PreparedGroup]) -> list[tuple[str, tuple[int, ...]]]:
    """Each measured batch's file, and its readings by `Why`."""
    return [pair for group, own in with_losses(groups) for pair in zip(group.files, own.why, strict=True)]

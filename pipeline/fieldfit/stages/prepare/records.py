"""What the prepare stage keeps of each batch of readings."""

from dataclasses import dataclass
from typing import Literal

from fieldfit.project.store import Stored


@dataclass(frozen=True)
class MeasuredLosses:
    """A batch's path losses. `sums` is their table by square, whose route codes index `routes`.

    `why` counts the readings by `Why`. `far` counts, for each cell, the readings that are implausibly far from
    it, of which `swapped` would be near with latitude and longitude exchanged. `disagreeing` counts stated
    distances that contradict their coordinates.
    """

    sums: str | None
    set_aside: str | None
    routes: tuple[str, ...]
    why: tuple[int, ...]
    traces: tuple[str, ...]
    unknown_ids: tuple[str, ...]
    far: tuple[int, ...] | None
    swapped: int
    disagreeing: int
    spectra: bool
    no_rbw: bool


@dataclass(frozen=True)
class PreparedBatch(Stored):
    """`antenna` says what is known of the receiving antenna, if the batch has levels in dBm.

    There are no `losses` without a cell table. `exposure` is the table of exposure sums, if there is a field.
    """

    file: str
    part: str
    antenna: Literal["known", "lacking", "isotropic"] | None
    losses: MeasuredLosses | None
    exposure: str | None
    exposure_error: str | None


def with_losses(batches: list[PreparedBatch]) -> list[tuple[PreparedBatch, MeasuredLosses]]:
    return [(batch, batch.losses) for batch in batches if batch.losses]

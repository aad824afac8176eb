"""A finding about the network, with its place."""

from dataclasses import dataclass

from fieldfit.notices import Notice, finding


@dataclass(frozen=True)
class NetworkFinding:
    """`cell_id` is the cell to change, if there is one, and `cells` are all that take part.

    The position is where the fault shows. `value` is the figure that its kind is ranked by.
    """

    kind: str
    cell_id: str | None
    cells: tuple[str, ...]
    lat: float
    lon: float
    message: str
    remedy: str
    value: float

    @property
    def notice(self) -> Notice:
        return finding(self.kind, self.cell_id, self.message, self.remedy, self.value)

"""What became of a campaign's terrain. summary.json holds it as `surroundings`."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from fieldfit.notices import Notice, note, warned, warning


@dataclass(frozen=True)
class TerrainUse:
    """Whether the paths ran over terrain, and what there is to say about it.

    `files` gives each file's role by its name under raw/, or says why it is unused. `heights` counts the
    footprints by where their height came from: "stated", "storeys" or "default".
    """

    used: bool = False
    note: str = ""
    warn: bool = False
    warnings: tuple[str, ...] = ()
    files: Mapping[str, str] = field(default_factory=dict)
    heights: Mapping[str, int] = field(default_factory=dict)

    @property
    def notices(self) -> tuple[Notice, ...]:
        said = self.note if self.used else f"The terrain models are left out: {self.note}."
        return (warning if self.warn else note)("terrain", said), *warned("terrain", self.warnings)

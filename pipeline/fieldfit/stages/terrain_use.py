"""What the calibrate stage hands on about the surroundings. summary.json holds it as `surroundings`."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from fieldfit.calibration.surroundings_gain import Gain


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
    gains: tuple[Gain, ...] = ()

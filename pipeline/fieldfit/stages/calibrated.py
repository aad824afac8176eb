"""What the calibrate stage hands on. It is apart from `records`, so that the earlier stages need not load SciPy."""

from dataclasses import dataclass, field

from fieldfit.calibration.outcome import CalibrationOutcome
from fieldfit.project.store import Stored
from fieldfit.stages.terrain_use import TerrainUse


@dataclass(frozen=True)
class Calibrated(Stored):
    """There is no `outcome` where there is nothing to calibrate, but exposure to report."""

    outcome: CalibrationOutcome | None = None
    terrain: TerrainUse = field(default_factory=TerrainUse)
    warnings: tuple[str, ...] = ()

"""What the calibrate stage hands on. It is apart from `records`, so that the earlier stages need not load SciPy."""

from dataclasses import dataclass, field

from fieldfit.calibration.outcome import CalibrationOutcome
from fieldfit.notices import Notice
from fieldfit.points.terrain_use import TerrainUse
from fieldfit.project.store import Stored


@dataclass(frozen=True)
class Calibrated(Stored):
    """There is no `outcome` where there is nothing to calibrate, but exposure to report.

    `notices` begin with those of the prepare stage.
    """

    outcome: CalibrationOutcome | None = None
    terrain: TerrainUse = field(default_factory=TerrainUse)
    notices: tuple[Notice, ...] = ()

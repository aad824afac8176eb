"""The `[calibration]` table."""

from typing import Literal

from pydantic import Field, field_validator

from fieldfit.config import Names, Section, unknown_name
from fieldfit.propagation import MODELS, model_named

Tuning = Literal["none", "offset", "slope", "full", "local"]
TUNINGS: tuple[Tuning, ...] = ("none", "offset", "slope", "full", "local")
COEFFICIENTS = (
    "k_db",
    "slope_db",
    "far_slope_db",
    "horizontal_weight",
    "vertical_weight",
    "tilt_weight",
    "height_db",
    "frequency_db",
    "rx_height_db",
    "diffraction_weight",
    "effective_height_db",
    "street_weight",
    "ground_weight",
    "tx_horizon_db",
    "rx_horizon_db",
    "obstruction_db",
    "blocked_db",
    "crossed_db",
    "tx_roof_db",
    "rx_roof_db",
    "indoor_db",
    "along_street_db",
)
_OF_POINTS = ("band", "route", "file", "clutter")


class CalibrationSettings(Section):
    """What is compared, how it is validated, and what counts as a pass.

    Parameters
    ----------
    models : the models to compare; by default all
    tunings : the untuned models are always compared too
    base_model : what `full` and `local` build on; by default Hata for the band, or free space for a high receiver
    folds : the parts that are held out in turn; by default 4, or for areas 10 with at most 1,000 points
    area_m : the side of the squares that are held out together
    lock, bounds : a value, or [low, high], for coefficients of `full`, `local` and the planning model
    max_mean_error_db, max_std_db : the map model passes if its held-out errors are within these
    planning_max_mean_error_db, planning_max_std_db : the same for the planning model
    planning_model : what that builds on: any model that needs no terrain; by default as `base_model`'s default
    serving_only : whether the log holds only the serving cell; by default recognised
    all_cells_listed : whether the cell table has every cell that competed in such a log; by default recognised
    group_by : the columns that make the groups; by default `morphology` and `band`
    verification_sites : sites that no fit may see
    """

    models: tuple[str, ...] = ()
    tunings: tuple[Tuning, ...] = Field(TUNINGS, min_length=1)
    base_model: str | None = None
    folds: int | None = Field(None, ge=2, le=20)
    area_m: float = Field(200.0, ge=1, le=100_000)
    lock: dict[str, float] = Field(default_factory=dict)
    bounds: dict[str, tuple[float, float]] = Field(default_factory=dict)
    max_mean_error_db: float = Field(1.0, gt=0)
    max_std_db: float = Field(8.0, gt=0)
    planning_model: str | None = None
    serving_only: bool | None = None
    all_cells_listed: bool | None = None
    group_by: Names | None = None
    verification_sites: Names = ()
    planning_max_mean_error_db: float = Field(3.0, gt=0)
    planning_max_std_db: float = Field(10.0, gt=0)

    @property
    def own_headings(self) -> tuple[str, ...]:
        """The columns of `group_by` that fieldfit would not read, and which therefore make the morphology."""
        if not self.group_by:
            return ()
        from fieldfit.schemas.cells import TRANSMITTER

        return tuple(name for name in self.group_by if name not in (*_OF_POINTS, *TRANSMITTER.columns))

    def passes(self, mean_error_db: float, std_db: float) -> bool:
        """Whether held-out errors with this mean and standard deviation, both in dB, are acceptable."""
        return abs(mean_error_db) <= self.max_mean_error_db and std_db < self.max_std_db

    @field_validator("models")
    @classmethod
    def _known_models(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(model_named(name).name for name in names))

    @field_validator("base_model")
    @classmethod
    def _known_model(cls, name: str | None) -> str | None:
        if name is not None and name not in MODELS:
            raise ValueError(unknown_name("model", name, MODELS))
        return name

    @field_validator("planning_model")
    @classmethod
    def _level_ground_model(cls, name: str | None) -> str | None:
        if name is not None and model_named(name).needs_terrain:
            raise ValueError(
                f"{name} needs a terrain profile, which a plan does not have; choose another model"
            )
        return name

    @field_validator("lock", "bounds")
    @classmethod
    def _known_coefficients(cls, given: dict) -> dict:
        for name, value in given.items():
            is_clutter = name.removeprefix("clutter_").removesuffix("_db").isdigit() and name.endswith("_db")
            if name not in COEFFICIENTS and not is_clutter:
                raise ValueError(unknown_name("coefficient", name, (*COEFFICIENTS, "clutter_1_db")))
            if isinstance(value, tuple) and value[0] >= value[1]:
                raise ValueError(f"the bounds of {name} must be [low, high], with low below high")
        return given

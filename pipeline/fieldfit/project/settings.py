"""fieldfit.toml. Every table and every key is optional."""

from pathlib import Path
from typing import Literal

from pydantic import Field, model_validator

from fieldfit.calibration.coverage import CoverageSettings
from fieldfit.calibration.settings import CalibrationSettings
from fieldfit.config import Section, check_format_version, validated
from fieldfit.drives.settings import SurveySettings
from fieldfit.errors import InputError
from fieldfit.exposure.settings import ExposureSettings
from fieldfit.planning.settings import PlanningSettings
from fieldfit.propagation import ModelOptions
from fieldfit.readers.files.toml import read_toml
from fieldfit.readers.options import ReadOptions
from fieldfit.report.map.settings import MapSettings
from fieldfit.terrain import TerrainSettings

FORMAT_VERSION = 1
SETTINGS_FILE = "fieldfit.toml"


class PrepareSettings(Section):
    """How readings become points. Squares are 10 m in a small campaign and 20 m otherwise; `square_m = 0`
    turns averaging off."""

    rx_height_m: float = Field(1.5, gt=0, le=10_000)
    trace: str | None = None
    square_m: float | None = Field(None, ge=0, le=10_000)
    average: Literal["db", "power"] = "db"
    max_points: int | None = Field(None, ge=100)

    @model_validator(mode="after")
    def _real_square(self) -> "PrepareSettings":
        if self.square_m and self.square_m < 0.1:
            raise ValueError("square_m must be 0, for no averaging, or at least 0.1")
        return self

    @property
    def least_square_m(self) -> float:
        return 10.0 if self.square_m is None else self.square_m


class Filters(Section):
    """Which readings take no part in the fit. Levels are those at an isotropic antenna."""

    min_distance_m: float = Field(20.0, ge=0)
    max_distance_m: float | None = Field(None, gt=0)
    near_field: bool = True
    min_level_dbm: float | None = None
    max_level_dbm: float | None = None

    @model_validator(mode="after")
    def _in_order(self) -> "Filters":
        for name in ("distance_m", "level_dbm"):
            low, high = getattr(self, f"min_{name}"), getattr(self, f"max_{name}")
            if low is not None and high is not None and low >= high:
                raise ValueError(f"min_{name} must be below max_{name}")
        return self


class Settings(Section):
    format_version: int = FORMAT_VERSION
    title: str | None = None
    input: ReadOptions = Field(default_factory=ReadOptions)
    prepare: PrepareSettings = Field(default_factory=PrepareSettings)
    filters: Filters = Field(default_factory=Filters)
    models: ModelOptions = Field(default_factory=ModelOptions)
    calibration: CalibrationSettings = Field(default_factory=CalibrationSettings)
    terrain: TerrainSettings = Field(default_factory=TerrainSettings)
    coverage: CoverageSettings = Field(default_factory=CoverageSettings)
    exposure: ExposureSettings = Field(default_factory=ExposureSettings)
    planning: PlanningSettings = Field(default_factory=PlanningSettings)
    survey: SurveySettings = Field(default_factory=SurveySettings)
    map: MapSettings = Field(default_factory=MapSettings)


def load_settings(folder: Path) -> Settings:
    """A project's settings, or the defaults if it has no settings file."""
    path = Path(folder) / SETTINGS_FILE
    return read_settings(path) if path.exists() else Settings()


def read_settings(path: Path) -> Settings:
    data = read_toml(path)
    check_format_version(data.get("format_version", FORMAT_VERSION), FORMAT_VERSION, path)
    return validated(Settings, data, path)


def model_and_settings(place: Path) -> tuple[Path, Settings]:
    """The model that a file or a project folder means, and the settings of the project that it lies in."""
    if not place.is_dir():
        file = place
    elif (place / "model.json").is_file():
        file = place / "model.json"
    else:
        file = place / "reports" / "model.json"
        if not file.is_file():
            raise InputError("there is no model yet; run `fieldfit run` first, or name a model.json", file)
    folder = file.resolve().parent
    return file, load_settings(folder.parent) if folder.name == "reports" else Settings()

"""fieldfit.toml. Every table and every key is optional."""

from pathlib import Path

from pydantic import Field

from fieldfit.calibration.settings import CalibrationSettings
from fieldfit.config import Section, check_format_version, validated
from fieldfit.coverage.maps import CoverageSettings
from fieldfit.drives.settings import SurveySettings
from fieldfit.errors import InputError
from fieldfit.exposure.settings import ExposureSettings
from fieldfit.planning.settings import PlanningSettings
from fieldfit.points.settings import Filters, PrepareSettings
from fieldfit.propagation import ModelOptions
from fieldfit.readers.files.toml import read_toml
from fieldfit.readers.options import ReadOptions
from fieldfit.report.letterhead import Letterhead, logo_uri
from fieldfit.report.map.settings import MapSettings
from fieldfit.terrain import TerrainSettings

FORMAT_VERSION = 1
SETTINGS_FILE = "fieldfit.toml"


class Settings(Section):
    """A project's settings.

    Parameters
    ----------
    format_version : the version of this file's format
    title : the project's name on every page; by default the folder's
    client, author : shown under the title
    logo : a PNG, JPEG or SVG file beside fieldfit.toml, for the corner of every page
    """

    format_version: int = FORMAT_VERSION
    title: str | None = None
    client: str | None = None
    author: str | None = None
    logo: str | None = None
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

    def letterhead(self, folder: Path) -> Letterhead:
        """`folder` is the project's."""
        return Letterhead(self.title, self.client, self.author, self.logo and logo_uri(folder / self.logo))


def load_settings(folder: Path) -> Settings:
    """A project's settings, or the defaults if it has no settings file."""
    path = Path(folder) / SETTINGS_FILE
    return read_settings(path) if path.exists() else Settings()


def read_settings(path: Path) -> Settings:
    data = read_toml(path)
    check_format_version(data.get("format_version", FORMAT_VERSION), FORMAT_VERSION, path)
    settings = validated(Settings, data, path)
    if headings := settings.calibration.own_headings:
        columns = {**settings.input.columns, "morphology": headings}
        return settings.model_copy(update={"input": settings.input.model_copy(update={"columns": columns})})
    return settings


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


def letterhead_for(place: Path) -> Letterhead:
    """That of the project which a file or folder is, or lies in: at its top, or in a folder such as reports/."""
    for folder in (place, *place.resolve().parents[:2]):
        if (folder / SETTINGS_FILE).is_file():
            return load_settings(folder).letterhead(folder)
    return Letterhead()

"""A site file: the systems whose exclusion zone is wanted."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from fieldfit.antenna import Pattern
from fieldfit.config import Section
from fieldfit.errors import InputError
from fieldfit.exposure.settings import Frequency, LimitSettings
from fieldfit.exposure.zone import outline

FORMAT_VERSION = 1
# FCC OET Bulletin 65: a reflection from the ground raises the field 1.6 times, so power density 1.6² times.
GROUND_REFLECTION = 2.56
# A metal roof doubles the field.
FULL_REFLECTION = 4.0

Method = Literal["envelope", "array", "far-field", "patch", "monopole"]
Power = Annotated[float, Field(ge=1e-6, le=1e7)]
Elements = Annotated[int, Field(ge=1, le=64)]
Attenuation = Annotated[float, Field(ge=0, le=80)]
Tilt = Annotated[float, Field(ge=-90, le=90)]
Position = Annotated[float, Field(ge=-1e7, le=1e7)]
_LAYOUT_KEYS = (
    "east_m",
    "north_m",
    "centre_height_m",
    "azimuth_deg",
    "front_to_back_db",
    "electrical_tilt_deg",
    "mechanical_tilt_deg",
)


class System(Section):
    """One band on one antenna.

    Parameters
    ----------
    name : what reports call it; the frequency if empty
    freq_mhz : the band's lowest frequency, MHz
    power_w : power per carrier and per MIMO branch, before the feeder, W
    feeder_loss_db : loss between the transmitter and the antenna, dB
    gain_dbi : the antenna's gain, dBi; the pattern's if None
    carriers, mimo : the numbers of carriers and of MIMO branches
    duty : the share of the averaging time on air, 0 to 1
    method, tilt_deg : as in `Site`, and they go before the site's
    antenna_length_m, elements, polarisation : the array's length in m, and the number and kind of its dipoles
    permittivity : relative permittivity of a patch's substrate
    pattern : the name of an MSI file
    h_beamwidth_deg, v_beamwidth_deg : half-power beamwidths in place of a pattern, degrees; 360 is an omni
    side_db, back_db, top_db, bottom_db : attenuation in these directions, dB; goes before a pattern
    when : whether it is there before a change, after it, or always
    operator, antenna : whose it is, and the housing that it shares with other systems; shares are added by these
    east_m, north_m, centre_height_m : where the antenna's middle is, from the site's origin and above the roof, m
    azimuth_deg : where it points, clockwise from north
    electrical_tilt_deg, mechanical_tilt_deg : the parts of the downtilt, degrees
    front_to_back_db : the data sheet's ratio, dB
    dish : whether it is a dish, whose diameter is `antenna_length_m`
    """

    name: str = ""
    freq_mhz: Frequency
    power_w: Power
    feeder_loss_db: float = Field(0.0, ge=0, le=60)
    gain_dbi: float | None = Field(None, ge=-30, le=70)
    carriers: int = Field(1, ge=1, le=1000)
    mimo: int = Field(1, ge=1, le=1024)
    duty: float = Field(1.0, ge=1e-6, le=1)
    method: Method | None = None
    antenna_length_m: float | None = Field(None, ge=0.001, le=1000)
    elements: Elements = 8
    polarisation: Literal["slant", "vertical"] = "slant"
    permittivity: float = Field(4.4, ge=1, le=100)
    tilt_deg: Tilt | None = None
    pattern: str | None = None
    h_beamwidth_deg: float | None = Field(None, ge=0.1, le=360)
    v_beamwidth_deg: float | None = Field(None, ge=0.1, le=180)
    side_db: Attenuation | None = None
    back_db: Attenuation | None = None
    top_db: Attenuation | None = None
    bottom_db: Attenuation | None = None
    when: Literal["before", "after", "always"] = "always"
    operator: str = ""
    antenna: str = ""
    east_m: Position | None = None
    north_m: Position | None = None
    centre_height_m: float | None = Field(None, ge=-1000, le=1000)
    azimuth_deg: float | None = Field(None, ge=-360, le=720)
    electrical_tilt_deg: Tilt | None = None
    mechanical_tilt_deg: Tilt | None = None
    front_to_back_db: Attenuation | None = None
    dish: bool = False

    @field_validator("polarisation", mode="before")
    @classmethod
    def _usual_spellings(cls, name: Any) -> Any:
        spelling = str(name).casefold()
        return "slant" if spelling in ("cross", "x", "45", "±45", "+-45", "+/-45", "dual") else spelling

    @model_validator(mode="after")
    def _possible_tilts(self) -> Self:
        if self.electrical_tilt_deg is not None and self.mechanical_tilt_deg is not None:
            total_deg = self.electrical_tilt_deg + self.mechanical_tilt_deg
            if abs(total_deg) > 90:
                raise ValueError(f"the two tilts add to {total_deg:g}°, which is past the vertical")
            if self.tilt_deg is not None and abs(self.tilt_deg - total_deg) > 0.05:
                raise ValueError(f"tilt_deg is the total, but the two tilts add to {total_deg:g}°")
        if self.dish and self.electrical_tilt_deg:
            raise ValueError("a dish has no electrical tilt; give tilt_deg")
        return self

    def pattern_in(self, patterns: Mapping[str, Pattern]) -> Pattern | None:
        if self.pattern and self.pattern not in patterns:
            raise InputError(f"{self.label}: the pattern '{self.pattern}' was not passed")
        return patterns[self.pattern] if self.pattern else None

    @property
    def label(self) -> str:
        return self.name or f"{self.freq_mhz:g} MHz"

    @property
    def total_power_w(self) -> float:
        """The mean power into the antenna, over all carriers and branches."""
        return self.power_w * 10 ** (-self.feeder_loss_db / 10) * self.carriers * self.mimo * self.duty


class Sweep(Section):
    """Values to try, each given to every system at once."""

    power_w: tuple[Power, ...] = Field((), max_length=100)
    elements: tuple[Elements, ...] = Field((), max_length=64)


class Site(LimitSettings):
    """The systems of a roof or a mast. Those with no positions or azimuths stand at one spot.

    Parameters
    ----------
    format_version, name : the site file's version, and what reports call the site
    method : the model of the field along the beam
    rule : scales the other directions by the pattern's field ratio (far-field) or power ratio (cylindrical)
    ground_reflection : True multiplies power density by 2.56; a number from 1 to 4 is the factor itself.
        If it is not given, it is 4 where there is a `roof_m`, and else there is none
    tilt_deg : total downtilt, electrical included, degrees; if None, the worst from the pattern's own, or 0, to 12
    height_m : height of the antenna's lower end, m
    person_height_m : height of the people that the zone must clear, m
    measured, measured_points : a file of readings to compare with, and a wildcard for the points to take
    sweep : powers and element counts to try
    systems : the bands and their antennas
    antennas : a table of more systems, one a row
    roof_m : the corners of the roof's outline, each metres east and north
    lat, lon : where east and north are 0, degrees
    places : a table of places to give the exposure at
    grid_m : the spacing of the plan's points, m; if None, 0.1, or more for a very large zone
    """

    format_version: int = Field(FORMAT_VERSION, ge=1)
    name: str = ""
    method: Method = "envelope"
    rule: Literal["far-field", "cylindrical"] = "far-field"
    ground_reflection: bool | float = False
    tilt_deg: Tilt | None = None
    height_m: float | None = Field(None, ge=0, le=1000)
    person_height_m: float = Field(1.8, gt=0, le=3)
    measured: str | None = None
    measured_points: str = "*"
    sweep: Sweep = Sweep()
    systems: tuple[System, ...] = Field(min_length=1, max_length=100)
    antennas: str | None = None
    roof_m: tuple[tuple[Position, Position], ...] = Field((), max_length=1000)
    lat: float | None = Field(None, ge=-89, le=89)
    lon: float | None = Field(None, ge=-180, le=180)
    places: str | None = None
    grid_m: float | None = Field(None, ge=0.001, le=100)

    @model_validator(mode="wrap")
    @classmethod
    def _readable_version(cls, data: Any, handler: Any) -> Any:
        # Before the keys are checked, since a newer file may well have keys that are unknown here.
        version = data.get("format_version") if isinstance(data, dict) else None
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise ValueError(f"format_version {version} is newer than this fieldfit reads ({FORMAT_VERSION})")
        return handler(data)

    @field_validator("ground_reflection")
    @classmethod
    def _physical_reflection(cls, value: bool | float) -> bool | float:
        if not isinstance(value, bool) and not 1 <= value <= 4:
            raise ValueError("should be true, false or a power factor from 1 to 4")
        return value

    @field_validator("roof_m")
    @classmethod
    def _a_polygon(cls, corners: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
        if corners and outline.crosses_itself(corners):
            raise ValueError("the outline crosses itself; give the corners in order round the roof")
        if corners and not outline.area_m2(corners) > 1e-6:
            raise ValueError("the outline has no area; give at least three corners, each [east, north]")
        return corners

    @model_validator(mode="after")
    def _something_remains(self) -> Self:
        if all(system.when == "before" for system in self.systems):
            raise ValueError('every system has when = "before", so none is left to assess')
        if (self.lat is None) != (self.lon is None):
            raise ValueError("give both lat and lon, or neither")
        return self

    @property
    def is_laid_out(self) -> bool:
        """Whether the zone comes from the field round the whole site, and not from that along one beam."""
        return bool(self.roof_m) or any(
            own.dish or any(getattr(own, key) is not None for key in _LAYOUT_KEYS) for own in self.systems
        )

    def has_floor_at(self, east_m: float, north_m: float) -> bool:
        return not self.roof_m or bool(outline.contains(self.roof_m, east_m, north_m))

    @property
    def reflection_factor(self) -> float:
        if self.roof_m and "ground_reflection" not in self.model_fields_set:
            return FULL_REFLECTION
        return GROUND_REFLECTION if self.ground_reflection is True else float(self.ground_reflection or 1)

    def systems_at(self, when: Literal["before", "after"]) -> tuple[System, ...]:
        return tuple(system for system in self.systems if system.when in (when, "always"))

"""A site file: the co-located systems whose exclusion zone is wanted."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from fieldfit.config import Section
from fieldfit.exposure.settings import Frequency, LimitSettings

FORMAT_VERSION = 1
# FCC OET Bulletin 65: a reflection from the ground raises the field 1.6 times, so power density 1.6² times.
GROUND_REFLECTION = 2.56

Method = Literal["envelope", "array", "far-field", "patch", "monopole"]
Power = Annotated[float, Field(ge=1e-6, le=1e7)]
Elements = Annotated[int, Field(ge=1, le=64)]
Attenuation = Annotated[float, Field(ge=0, le=80)]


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
    tilt_deg: float | None = Field(None, ge=-90, le=90)
    pattern: str | None = None
    h_beamwidth_deg: float | None = Field(None, ge=0.1, le=360)
    v_beamwidth_deg: float | None = Field(None, ge=0.1, le=180)
    side_db: Attenuation | None = None
    back_db: Attenuation | None = None
    top_db: Attenuation | None = None
    bottom_db: Attenuation | None = None
    when: Literal["before", "after", "always"] = "always"

    @field_validator("polarisation", mode="before")
    @classmethod
    def _usual_spellings(cls, name: Any) -> Any:
        spelling = str(name).casefold()
        return "slant" if spelling in ("cross", "x", "45", "±45", "+-45", "+/-45", "dual") else spelling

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
    """Systems side by side, all taken to stand at one spot and to point the same way.

    Parameters
    ----------
    format_version, name : the site file's version, and what reports call the site
    method : the model of the field along the beam
    rule : scales the other directions by the pattern's field ratio (far-field) or power ratio (cylindrical)
    ground_reflection : True multiplies power density by 2.56; a number from 1 to 4 is the factor itself
    tilt_deg : total downtilt, electrical included, degrees; if None, the worst from the pattern's own, or 0, to 12
    height_m : height of the antenna's lower end, m
    person_height_m : height of the people that the zone must clear, m
    measured, measured_points : a file of readings to compare with, and a wildcard for the points to take
    sweep : powers and element counts to try
    systems : the bands and their antennas
    """

    format_version: int = Field(FORMAT_VERSION, ge=1)
    name: str = ""
    method: Method = "envelope"
    rule: Literal["far-field", "cylindrical"] = "far-field"
    ground_reflection: bool | float = False
    tilt_deg: float | None = Field(None, ge=-90, le=90)
    height_m: float | None = Field(None, ge=0, le=1000)
    person_height_m: float = Field(1.8, gt=0, le=3)
    measured: str | None = None
    measured_points: str = "*"
    sweep: Sweep = Sweep()
    systems: tuple[System, ...] = Field(min_length=1, max_length=100)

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

    @model_validator(mode="after")
    def _something_remains(self) -> Self:
        if all(system.when == "before" for system in self.systems):
            raise ValueError('every system has when = "before", so none is left to assess')
        return self

    @property
    def reflection_factor(self) -> float:
        return GROUND_REFLECTION if self.ground_reflection is True else float(self.ground_reflection or 1)

    def systems_at(self, when: Literal["before", "after"]) -> tuple[System, ...]:
        return tuple(system for system in self.systems if system.when in (when, "always"))

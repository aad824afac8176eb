"""The `[exposure]` table of fieldfit.toml."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from fieldfit.config import Names, Section
from fieldfit.errors import InputError
from fieldfit.exposure.job import Instrument, PointDetails, SurveyJob
from fieldfit.exposure.limits import Limits
from fieldfit.exposure.standards import limits_named, standard_name
from fieldfit.exposure.uncertainty import UncertaintyBudget, UncertaintyItem, budget_of

Frequency = Annotated[float, Field(ge=0.001, le=3e6)]


class LimitSettings(Section):
    """Which limits apply: a built-in standard, or the table in the file `limit_table`."""

    standard: Annotated[str, AfterValidator(standard_name)] = "icnirp1998"
    population: Literal["public", "occupational"] = "public"
    limit_table: str | None = None
    limit_averaging_s: float = Field(360.0, gt=0, le=86400)

    @model_validator(mode="after")
    def _one_source_of_limits(self) -> Self:
        if self.limit_table and (self.standard, self.population) != ("icnirp1998", "public"):
            raise ValueError("give either limit_table, or a standard and population")
        if not self.limit_table and self.limit_averaging_s != 360:
            raise ValueError("limit_averaging_s goes with limit_table; a standard has its own time")
        return self

    def built_in(self) -> Limits:
        """The chosen standard. A table is a file, which `studies.exposure_limits.load_limits` reads."""
        if self.limit_table:
            raise InputError("limit_table names a file: read it with load_limits and pass the limits")
        return limits_named(self.standard, self.population)

    def window_s(self, highest_mhz: float) -> float:
        """The time to average over, for readings up to this frequency (NaN if unknown)."""
        if self.limit_table:
            return self.limit_averaging_s
        return float(self.built_in().averaging_time_s(highest_mhz if highest_mhz > 0 else 0))


class FullLoad(Section):
    """What turns a control signal into the field at full traffic. None means not stated."""

    gsm_carriers: int | None = Field(None, ge=1, le=1000)
    umts_pilot_share: float | None = Field(None, ge=0.001, le=1)
    lte_bandwidth_mhz: float | None = Field(None, gt=0, le=20)
    lte_ports: int | None = Field(None, ge=1, le=64)
    lte_boost_db: float | None = Field(None, ge=-10, le=10)
    lte_downlink_share: float | None = Field(None, ge=0.01, le=1)
    nr_bandwidth_mhz: float | None = Field(None, gt=0, le=2000)
    nr_subcarrier_khz: float | None = Field(None, gt=0, le=960)
    nr_beam_gain_db: float | None = Field(None, ge=0, le=40)
    nr_downlink_share: float | None = Field(None, ge=0.01, le=1)
    nr_power_reduction: float | None = Field(None, ge=0.01, le=1)


class Band(FullLoad):
    """One `[[exposure.bands]]` entry: a service's name and range, and its own full-load figures."""

    name: str = Field(min_length=1)
    fmin_mhz: Frequency
    fmax_mhz: Frequency
    operator: str | None = None
    technology: Literal["GSM", "UMTS", "LTE", "NR"] | None = None
    signal: Literal["total", "control"] | None = None
    power_factor: float | None = Field(None, ge=1, le=1e6)

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.fmin_mhz >= self.fmax_mhz:
            raise ValueError("fmin_mhz must be below fmax_mhz")
        return self


class ExposureSettings(LimitSettings, FullLoad):
    """How measured field strength is judged. Every setting is optional.

    It also takes the keys of `LimitSettings` and `FullLoad`, which docs/exposure.md describes.

    Parameters
    ----------
    enabled : whether `fieldfit run` makes the exposure report
    uncertainty_db : expanded uncertainty, added before the verdict, dB
    decision_level_db : a point this near to the limit calls for a detailed survey, dB; 17 is from ECC (02)04
    trace : the trace to use, such as MAX
    averaging_s : the averaging time of files that state none, s
    square_m : the side of the smallest square that readings are gathered in, m
    range_mhz : the lowest and highest frequency to assess, MHz
    required_services : names that every point must have; empty turns the check off
    bands : services' names and ranges, with their operators and their own full-load figures
    uncertainty, coverage_factor : the items of an uncertainty budget, and the factor that expands their total
    repeats : whether rows that no time or label tells apart are repeats of one signal, and so are averaged
    ignored_columns : headings that are neither a label of the signal nor a field to assess
    far_field : whether the points lie in the far field of every source below 30 MHz, so that one field is enough
    add_by, average_by, split_by : headings whose values are different signals, samples of one signal, or
        different points; `file`, `sheet`, `row`, `height` and `point` count as headings
    place_kind : the tier of the table of limits for the points that state none
    job, instrument, points : what the signed report says of them
    """

    enabled: bool = True
    uncertainty_db: float | None = Field(None, ge=0, le=30)
    decision_level_db: float = Field(17.0, ge=0, le=60)
    trace: Annotated[str, AfterValidator(str.upper)] | None = None
    averaging_s: float | None = Field(None, gt=0, le=1e7)
    square_m: float = Field(25.0, ge=1, le=1e5)
    range_mhz: tuple[Frequency, Frequency] | None = None
    required_services: tuple[str, ...] | None = None
    bands: tuple[Band, ...] = ()
    uncertainty: tuple[UncertaintyItem, ...] = ()
    coverage_factor: float = Field(2.0, ge=1, le=4)
    repeats: bool = False
    ignored_columns: tuple[str, ...] = ()
    far_field: bool = False
    add_by: Names = ()
    average_by: Names = ()
    split_by: Names = ()
    place_kind: str | None = None
    job: SurveyJob = Field(default_factory=SurveyJob)
    instrument: Instrument = Field(default_factory=Instrument)
    points: tuple[PointDetails, ...] = ()

    @property
    def budget(self) -> UncertaintyBudget | None:
        return budget_of(self.uncertainty, self.coverage_factor) if self.uncertainty else None

    @property
    def expanded_uncertainty_db(self) -> float:
        """What is added before the verdict: the budget's total or `uncertainty_db`, whichever is more."""
        return max(self.uncertainty_db or 0.0, self.budget.expanded_db if self.budget else 0.0)

    @model_validator(mode="after")
    def _rising_range(self) -> Self:
        if self.range_mhz and self.range_mhz[0] >= self.range_mhz[1]:
            raise ValueError("range_mhz must rise: [lowest, highest]")
        return self

    @model_validator(mode="after")
    def _one_meaning_each(self) -> Self:
        named = [
            name.casefold() for own in (self.add_by, self.average_by, self.split_by) for name in set(own)
        ]
        if twice := [name for name in named if named.count(name) > 1]:
            raise ValueError(f"'{twice[0]}' is in more than one of add_by, average_by and split_by")
        return self


def with_changes(tables: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Settings with some keys replaced. Limits that are named anew replace the old, of either kind."""
    replaced = set()
    if "limit_table" in changes:
        replaced = {"standard", "population"}
    elif "standard" in changes:
        replaced = {"limit_table", "limit_averaging_s"}
    return {key: value for key, value in tables.items() if key not in replaced} | dict(changes)

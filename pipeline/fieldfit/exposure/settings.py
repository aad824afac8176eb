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

    standard: Annotated[str, AfterValidator(standard_name)] = Field(
        "icnirp1998",
        description="The built-in limits: icnirp1998, icnirp2020, icnirp2020-local, fcc or turkey2014.",
    )
    population: Literal["public", "occupational"] = Field(
        "public", description="Whose limits apply: public or occupational."
    )
    limit_table: str | None = Field(
        None,
        description="A file of your own limits, in place of a standard. It may have tiers by kind of "
        "place, and levels for one installation.",
    )
    limit_averaging_s: float = Field(
        360.0, gt=0, le=86400, description="The averaging time of limit_table, s."
    )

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

    gsm_carriers: int | None = Field(
        None,
        ge=1,
        le=1000,
        description="The carriers of each GSM cell. Unstated, a reading counts once, and at worst 4 "
        "times, or 12 for a control channel.",
    )
    umts_pilot_share: float | None = Field(
        None,
        ge=0.001,
        le=1,
        description="The UMTS pilot's share of full power. Unstated, it is 0.1, and at worst 0.05.",
    )
    lte_bandwidth_mhz: float | None = Field(
        None,
        gt=0,
        le=20,
        description="The width of an LTE carrier, MHz. Unstated, the bounds span 5 to 20 MHz.",
    )
    lte_ports: int | None = Field(
        None,
        ge=1,
        le=64,
        description="The antenna ports of an LTE cell. Unstated, it has those that were read, and at "
        "worst 4.",
    )
    lte_boost_db: float | None = Field(
        None,
        ge=-10,
        le=10,
        description="How much stronger LTE's reference signal is sent than its data, dB; 0 if unstated.",
    )
    lte_downlink_share: float | None = Field(
        None, ge=0.01, le=1, description="The share of time in which LTE sends; 1 if unstated."
    )
    nr_bandwidth_mhz: float | None = Field(
        None,
        gt=0,
        le=2000,
        description="The width of an NR carrier, MHz. Unstated, the bounds span 51 to 273 resource blocks.",
    )
    nr_subcarrier_khz: float | None = Field(
        None,
        gt=0,
        le=960,
        description="NR's subcarrier spacing, kHz. Unstated, it goes by the band, and may be 15 or 30 "
        "from 2300 to 2690 MHz.",
    )
    nr_beam_gain_db: float | None = Field(
        None,
        ge=0,
        le=40,
        description="NR's traffic beam over its SSB beam, dB. Unstated, it is 0, and at worst 6 below "
        "1700 MHz, 12 below 2300 MHz and 20 above.",
    )
    nr_downlink_share: float | None = Field(
        None, ge=0.01, le=1, description="The share of time in which NR sends; 1 if unstated."
    )
    nr_power_reduction: float | None = Field(
        None,
        ge=0.01,
        le=1,
        description="The share of its full power that an NR cell is held to over the averaging time; 1 if"
        " unstated.",
    )


class Band(FullLoad):
    """One `[[exposure.bands]]` entry: a service's name and range, and its own full-load figures."""

    name: str = Field(
        min_length=1, description="The service's name, as the readings give it or as the report is to."
    )
    fmin_mhz: Frequency = Field(description="The band's lower edge, MHz.")
    fmax_mhz: Frequency = Field(description="The band's upper edge, MHz.")
    operator: str | None = Field(None, description="Whose band it is, for the operators' shares.")
    technology: Literal["GSM", "UMTS", "LTE", "NR"] | None = Field(
        None, description="GSM, UMTS, LTE or NR, where the name does not say."
    )
    signal: Literal["total", "control"] | None = Field(
        None, description="Whether its readings are of the total signal or of a control signal."
    )
    power_factor: float | None = Field(
        None, ge=1, le=1e6, description="The factor on power to full load, in place of any formula."
    )

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.fmin_mhz >= self.fmax_mhz:
            raise ValueError("fmin_mhz must be below fmax_mhz")
        return self


class ExposureSettings(LimitSettings, FullLoad):
    """How measured field strength is judged. Every setting is optional, and its field describes it."""

    enabled: bool = Field(True, description="Whether `fieldfit run` makes the exposure report.")
    uncertainty_db: float | None = Field(
        None,
        ge=0,
        le=30,
        description="The expanded uncertainty, dB, which is added to the upper bound. The largest of "
        "this, the budget's and the readings' own applies.",
    )
    decision_level_db: float = Field(
        17.0,
        ge=0,
        le=60,
        description="A point with less margin than this, in dB, is marked for a detailed survey. 17 is "
        "from ECC (02)04.",
    )
    trace: Annotated[str, AfterValidator(str.upper)] | None = Field(
        None, description="The trace to judge, such as MAX. By default it is the worst of the means."
    )
    averaging_s: float | None = Field(
        None, gt=0, le=1e7, description="The averaging time of files that state none, s."
    )
    square_m: float = Field(
        25.0,
        ge=1,
        le=1e5,
        description="The side of the smallest square in which readings with no point are gathered, m. "
        "Squares grow until there are at most 2,000.",
    )
    range_mhz: tuple[Frequency, Frequency] | None = Field(
        None,
        description="The lowest and highest frequency to assess, MHz. It also bounds a reading that "
        "states no frequency.",
    )
    required_services: tuple[str, ...] | None = Field(
        None,
        description="The services that every point must have; an empty list turns the check off. By "
        "default a point is compared with the others.",
    )
    bands: tuple[Band, ...] = Field(
        (),
        description="Services' names and ranges, each with any operator and full-load settings of its own.",
    )
    uncertainty: tuple[UncertaintyItem, ...] = Field(
        (), description="The items of an uncertainty budget, which combine as a root sum of squares."
    )
    coverage_factor: float = Field(
        2.0, ge=1, le=4, description="The factor that expands the budget's combined uncertainty."
    )
    repeats: bool = Field(
        False,
        description="Whether rows and files that nothing tells apart are repeats of one signal at one "
        "place, and so are averaged.",
    )
    ignored_columns: tuple[str, ...] = Field(
        (), description="Headings that are neither a label nor a field to assess."
    )
    far_field: bool = Field(
        False,
        description="Whether the points lie in the far field of every source below 30 MHz, so that one of"
        " E and H is enough.",
    )
    add_by: Names = Field(
        (),
        description="Headings whose values are different signals, which add. The words file, sheet and "
        "row count as headings.",
    )
    average_by: Names = Field(
        (),
        description="Headings whose values are samples of one signal, which are averaged. The words file,"
        " sheet, row and height count as headings.",
    )
    split_by: Names = Field(
        (),
        description="Headings whose values are different points. The words file, sheet, row and height "
        "count as headings, and point says that no two points are one place.",
    )
    place_kind: str | None = Field(None, description="The tier of limit_table for points that state none.")
    job: SurveyJob = Field(default_factory=SurveyJob, description="What the signed report says of the job.")
    instrument: Instrument = Field(
        default_factory=Instrument, description="What the signed report says of the instrument."
    )
    points: tuple[PointDetails, ...] = Field(
        (),
        description="Each point's kind of place, position, place on the plan and photograph. One that has"
        " no reading is incomplete.",
    )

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

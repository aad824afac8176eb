"""The tables of a link file."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from fieldfit.planning.inputs import (
    Count,
    Gain,
    Level,
    Loss,
    Name,
    Number,
    Power,
    PowerSection,
    Shadowing,
    Study,
)


class Noise(PowerSection):
    """What turns a noise figure into a sensitivity. `required_snr_db` is Ec/N0. The uplink may have its own."""

    temperature_k: Annotated[Number, Field(ge=1, le=1e6)] = 290.0
    bandwidth_khz: Annotated[Number, Field(ge=0.001, le=1e7)]
    required_snr_db: Annotated[Number, Field(ge=-60, le=60)]
    uplink_bandwidth_khz: Annotated[Number, Field(ge=0.001, le=1e7)] | None = None
    uplink_required_snr_db: Annotated[Number, Field(ge=-60, le=60)] | None = None

    @property
    def uplink(self) -> "Noise":
        own = {name: getattr(self, f"uplink_{name}") for name in ("bandwidth_khz", "required_snr_db")}
        return self.model_copy(update={name: value for name, value in own.items() if value is not None})


class Station(PowerSection):
    """One end of the link. A stated sensitivity goes before one from the noise figure."""

    power_dbm: Power | None = None
    power_class: Count | None = None
    gain_dbi: Gain = 0.0
    feeder_loss_db: Loss = 0.0
    sensitivity_dbm: Level | None = None
    noise_figure_db: Loss | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.at_most_one("power_dbm", "power_class")
        if self.sensitivity_dbm is None and self.noise_figure_db is None:
            raise ValueError("give sensitivity_dbm or noise_figure_db")
        return self


class Mobile(Station):
    power_class: Annotated[Count, Field(le=5)] | None = None

    @model_validator(mode="after")
    def _has_power(self) -> Self:
        if self.power_dbm is None and self.power_class is None:
            raise ValueError("give power_dbm, power_w or power_class")
        return self


class Base(Station):
    """Without a power, the base gets the one that balances the link. The rx keys default to the others."""

    power_class: Annotated[Count, Field(le=8)] | None = None
    combiner_loss_db: Loss = 0.0
    rx_gain_dbi: Gain | None = None
    rx_feeder_loss_db: Loss | None = None
    diversity_gain_db: Loss = 0.0


class LinkMargins(Shadowing):
    """Interference margin and body loss hold in both directions, unless the downlink has its own."""

    interference_db: Loss = 0.0
    body_loss_db: Loss = 0.0
    downlink_interference_db: Loss | None = None
    downlink_body_loss_db: Loss | None = None
    indoor_loss_db: Loss = 15.0


class Echo(PowerSection):
    """A reflection: how much later it comes than the direct signal, and how much weaker."""

    name: Name | None = None
    extra_path_km: Annotated[Number, Field(ge=0, le=1e5)] | None = None
    delay_us: Annotated[Number, Field(ge=0, le=1e6)] | None = None
    below_carrier_db: Annotated[Number, Field(ge=-100, le=200)] | None = None

    @model_validator(mode="after")
    def _has_delay(self) -> Self:
        if (self.extra_path_km is None) == (self.delay_us is None):
            raise ValueError("give one of extra_path_km and delay_us")
        return self


class Equaliser(PowerSection):
    """The defaults are GSM's."""

    window_us: Annotated[Number, Field(gt=0, le=1e6)] = 15.0
    min_ci_db: Annotated[Number, Field(ge=-60, le=60)] = 9.0


class LinkStudy(Study):
    """A link file."""

    mobile: Mobile
    base: Base
    noise: Noise | None = None
    margins: LinkMargins = LinkMargins()
    equaliser: Equaliser = Equaliser()
    echoes: list[Echo] = Field(default_factory=list)

    @model_validator(mode="after")
    def _has_noise(self) -> Self:
        for name, station in (("mobile", self.mobile), ("base", self.base)):
            if station.noise_figure_db is not None and self.noise is None:
                raise ValueError(
                    f"{name}.noise_figure_db needs [noise] with bandwidth_khz and required_snr_db"
                )
        return self

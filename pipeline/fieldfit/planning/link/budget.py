"""The link budget, line by line in both directions (after Mawjoud)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from fieldfit.errors import InputError
from fieldfit.notices import Notice, warned
from fieldfit.planning.curve import Curve, distance_flags, range_flags, reach_km, standing_flags
from fieldfit.planning.inputs import Shadowing
from fieldfit.planning.link import gsm
from fieldfit.planning.link.echoes import EchoCheck, check_echoes
from fieldfit.planning.link.inputs import LinkStudy, Noise, Station
from fieldfit.planning.models import ModelUsed
from fieldfit.planning.reach import cell_range, range_and_margin

BOLTZMANN_J_K = 1.380649e-23
# An imbalance under this rounds to 0.0 dB, so neither link is named as the weaker.
_BALANCED_DB = 0.05


@dataclass(frozen=True)
class BudgetLine:
    """A line of a budget, signed so that the lines add up to the allowed path loss."""

    item: str
    value: float
    unit: str


@dataclass(frozen=True)
class Direction:
    """Uplink or downlink. `max_loss_db` is the median path loss left after every margin."""

    power_dbm: float
    eirp_dbm: float
    sensitivity_dbm: float
    noise_sensitivity_dbm: float | None
    lines: tuple[BudgetLine, ...]
    max_loss_db: float

    @property
    def sending_lines(self) -> int:
        """How many of the first lines add up to the EIRP."""
        return 1 + [line.item for line in self.lines].index("Transmit antenna gain")


@dataclass(frozen=True)
class ClassRow:
    """The uplink of one GSM 900 mobile class, and the base that would balance it."""

    power_class: int
    power_dbm: float
    max_loss_db: float
    range_km: float
    balanced_power_dbm: float
    balanced_power_class: int | None
    flagged: bool


@dataclass(frozen=True)
class LinkBudget:
    """Both directions, and the range of the weaker. `imbalance_db` is downlink less uplink."""

    name: str
    model: ModelUsed
    max_loss_db: float
    range_km: float
    indoor_range_km: float
    indoor_loss_db: float
    limiting_link: Literal["uplink", "downlink", "balanced"]
    imbalance_db: float
    balanced_eirp_dbm: float
    balanced_power_dbm: float
    balanced_power_class: int | None
    shadow_margin_db: float
    edge_probability: float | None
    area_probability: float | None
    uplink: Direction
    downlink: Direction
    mobile_classes: tuple[ClassRow, ...]
    echo: EchoCheck
    warnings: tuple[Notice, ...]


def sensitivity_dbm(noise: Noise, noise_figure_db: float) -> float:
    """S = 10 lg(kTB) + Ec/N0 + NF."""
    thermal_dbm = 10 * math.log10(BOLTZMANN_J_K * noise.temperature_k * noise.bandwidth_khz * 1e3) + 30
    return thermal_dbm + noise.required_snr_db + noise_figure_db


def link_budget(study: LinkStudy, curve: Curve) -> LinkBudget:
    """Work out a link on this curve; `study.propagation` is not read."""
    mobile_dbm = _power_dbm(study.mobile, gsm.MOBILE_CLASSES_DBM, curve)
    assert mobile_dbm is not None
    # The shadow margin is the same both ways, so the balance is found before it.
    uplink_db = _uplink(study, mobile_dbm, 0).max_loss_db
    balanced_dbm = uplink_db - _downlink(study, 0, 0).max_loss_db
    stated_dbm = _power_dbm(study.base, gsm.BASE_CLASSES_DBM, curve)
    base_dbm = balanced_dbm if stated_dbm is None else stated_dbm
    imbalance_db = base_dbm - balanced_dbm
    outdoor = cell_range(curve, uplink_db + min(imbalance_db, 0), study.margins)
    shadow_db = outdoor.margin_db
    indoor = cell_range(curve, outdoor.max_loss_db - shadow_db - study.margins.indoor_loss_db)
    uplink, downlink = _uplink(study, mobile_dbm, shadow_db), _downlink(study, base_dbm, shadow_db)
    echo = check_echoes(study.echoes, study.equaliser)
    is_gsm = gsm.in_band(curve.freq_mhz) and (
        study.noise is None or study.noise.bandwidth_khz == gsm.CHANNEL_KHZ
    )
    return LinkBudget(
        name=study.name or "Link budget",
        model=outdoor.model,
        max_loss_db=min(uplink.max_loss_db, downlink.max_loss_db),
        range_km=outdoor.range_km,
        indoor_range_km=indoor.range_km,
        indoor_loss_db=study.margins.indoor_loss_db,
        limiting_link=_limiting(imbalance_db),
        imbalance_db=imbalance_db,
        balanced_eirp_dbm=_downlink(study, balanced_dbm, shadow_db).eirp_dbm,
        balanced_power_dbm=balanced_dbm,
        balanced_power_class=gsm.weakest_class(gsm.BASE_CLASSES_DBM, balanced_dbm) if is_gsm else None,
        shadow_margin_db=shadow_db,
        edge_probability=outdoor.edge_probability,
        area_probability=outdoor.area_probability,
        uplink=uplink,
        downlink=downlink,
        mobile_classes=_class_rows(curve, uplink, balanced_dbm) if is_gsm else (),
        echo=echo,
        warnings=(
            *warned("range", _range_warnings(curve, outdoor.range_km, indoor.range_km)),
            *warned("link", _link_warnings(study, uplink, downlink, echo)),
        ),
    )


class RangeByHeight(NamedTuple):
    """Outdoor and indoor range in km at each base height, each with whether it is flagged."""

    own_m: float
    heights_m: list[float]
    outdoor: list[tuple[float, bool]]
    indoor: list[tuple[float, bool]]


def range_by_height(budget: LinkBudget, study: LinkStudy, curve: Curve) -> RangeByHeight:
    own_m = curve.tx_height_m
    heights_m = np.union1d(np.linspace(min(10, own_m / 2), max(100, 1.5 * own_m), 46), [own_m]).tolist()
    outdoor, indoor = [], []
    before_margin_db = budget.max_loss_db + budget.shadow_margin_db
    for height_m in heights_m:
        _, margin_db = range_and_margin(curve, before_margin_db, study.margins, height_m)
        outdoor.append(_reach(curve, before_margin_db - margin_db, height_m))
        indoor.append(_reach(curve, before_margin_db - margin_db - budget.indoor_loss_db, height_m))
    return RangeByHeight(own_m, heights_m, outdoor, indoor)


def _reach(curve: Curve, loss_db: float, height_m: float | None = None) -> tuple[float, bool]:
    range_km = reach_km(curve, loss_db, height_m)
    return range_km, not 0 < range_km < math.inf or bool(range_flags(curve, range_km, height_m))


def _limiting(imbalance_db: float) -> Literal["uplink", "downlink", "balanced"]:
    if abs(imbalance_db) < _BALANCED_DB:
        return "balanced"
    return "uplink" if imbalance_db > 0 else "downlink"


def _power_dbm(station: Station, classes: Mapping[int, float], curve: Curve) -> float | None:
    if station.power_class is None:
        return station.power_dbm
    if not gsm.in_band(curve.freq_mhz):
        raise InputError(f"power_class is for GSM 900; at {curve.freq_mhz:g} MHz give power_dbm or power_w")
    return classes[station.power_class]


def _or(value: float | None, default: float) -> float:
    return default if value is None else value


def _uplink(study: LinkStudy, power_dbm: float, shadow_db: float) -> Direction:
    mobile, base, margins = study.mobile, study.base, study.margins
    sending = _sending(power_dbm, 0, mobile)
    receiving = _receiving(
        (margins.body_loss_db, margins.interference_db, shadow_db),
        _or(base.rx_gain_dbi, base.gain_dbi),
        base.diversity_gain_db,
        _or(base.rx_feeder_loss_db, base.feeder_loss_db),
    )
    return _direction(sending, receiving, base, study.noise and study.noise.uplink)


def _downlink(study: LinkStudy, power_dbm: float, shadow_db: float) -> Direction:
    mobile, base, margins = study.mobile, study.base, study.margins
    body_db = _or(margins.downlink_body_loss_db, margins.body_loss_db)
    interference_db = _or(margins.downlink_interference_db, margins.interference_db)
    receiving = _receiving((body_db, interference_db, shadow_db), mobile.gain_dbi, 0, mobile.feeder_loss_db)
    return _direction(_sending(power_dbm, base.combiner_loss_db, base), receiving, mobile, study.noise)


def _sending(power_dbm: float, combiner_db: float, station: Station) -> list[BudgetLine]:
    return [
        BudgetLine("Transmit power", power_dbm, "dBm"),
        _loss("Combiner loss", combiner_db),
        _loss("Transmit feeder loss", station.feeder_loss_db),
        BudgetLine("Transmit antenna gain", station.gain_dbi, "dBi"),
    ]


def _receiving(
    margins_db: tuple[float, float, float], gain_dbi: float, diversity_db: float, feeder_db: float
) -> list[BudgetLine]:
    return [
        *map(_loss, ("Body loss", "Interference margin", "Shadow margin"), margins_db),
        BudgetLine("Receive antenna gain", gain_dbi, "dBi"),
        BudgetLine("Diversity gain", float(diversity_db), "dB"),
        _loss("Receive feeder loss", feeder_db),
    ]


def _loss(item: str, loss_db: float) -> BudgetLine:
    return BudgetLine(item, 0.0 - loss_db, "dB")


def _direction(
    sending: list[BudgetLine], receiving: list[BudgetLine], receiver: Station, noise: Noise | None
) -> Direction:
    figure_db = receiver.noise_figure_db
    from_noise_dbm = sensitivity_dbm(noise, figure_db) if noise and figure_db is not None else None
    needed_dbm = from_noise_dbm if receiver.sensitivity_dbm is None else receiver.sensitivity_dbm
    assert needed_dbm is not None
    lines = (*sending, *receiving, BudgetLine("Less the sensitivity", -needed_dbm, "dBm"))
    eirp_dbm, max_loss_db = (math.fsum(line.value for line in part) for part in (sending, lines))
    return Direction(sending[0].value, eirp_dbm, needed_dbm, from_noise_dbm, lines, max_loss_db)


def _class_rows(curve: Curve, uplink: Direction, balanced_dbm: float) -> tuple[ClassRow, ...]:
    def row(number: int, power_dbm: float) -> ClassRow:
        more_db = power_dbm - uplink.power_dbm
        loss_db, base_dbm = uplink.max_loss_db + more_db, balanced_dbm + more_db
        range_km, flagged = _reach(curve, loss_db)
        base_class = gsm.weakest_class(gsm.BASE_CLASSES_DBM, base_dbm)
        return ClassRow(number, power_dbm, loss_db, range_km, base_dbm, base_class, flagged)

    return tuple(row(*entry) for entry in gsm.MOBILE_CLASSES_DBM.items())


def _range_warnings(curve: Curve, outdoor_km: float, indoor_km: float) -> list[str]:
    outdoor = distance_flags(curve, "outdoor range", outdoor_km)
    return [*standing_flags(curve), *outdoor, *distance_flags(curve, "indoor range", indoor_km)]


def _link_warnings(study: LinkStudy, uplink: Direction, downlink: Direction, echo: EchoCheck) -> list[str]:
    warnings = [
        f"{name}.sensitivity_dbm is better than the {link.noise_sensitivity_dbm:.1f} dBm of its noise"
        for name, link in (("base", uplink), ("mobile", downlink))
        if link.noise_sensitivity_dbm is not None and link.sensitivity_dbm < link.noise_sensitivity_dbm - 0.05
    ]
    if not study.margins.model_dump(include=set(Shadowing.model_fields), exclude_none=True):
        warnings.append("no shadow margin is given, so only half of the cell's edge is covered")
    return warnings if echo.passed else [*warnings, echo.verdict]

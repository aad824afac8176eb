"""A standard model or a tuned one, set up for the site being planned."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from os import PathLike

import numpy as np
from numpy.typing import ArrayLike

from fieldfit.arrays import Floats, floats
from fieldfit.errors import InputError
from fieldfit.planning.curve import Curve, verdict_of
from fieldfit.planning.inputs import Propagation
from fieldfit.propagation import Link, Model, ModelOptions, model_named


@dataclass(frozen=True)
class _SiteCurve:
    """A `Curve` over two functions of distance, frequency and heights. `notes` are always warned of."""

    label: str
    freq_mhz: float
    tx_height_m: float
    rx_height_m: float
    sigma_db: float | None
    measured_km: tuple[float, float] | None
    absolute: bool
    notes: tuple[str, ...]
    loss: Callable[[ArrayLike, float, float, float], Floats]
    flags: Callable[[float, float, float], list[str]]
    passed: bool | None = None
    verdict_warnings: tuple[str, ...] = ()

    def loss_db(
        self,
        distance_km: ArrayLike,
        freq_mhz: float | None = None,
        tx_height_m: float | None = None,
        rx_height_m: float | None = None,
    ) -> Floats:
        heights_m = tx_height_m or self.tx_height_m, rx_height_m or self.rx_height_m
        return floats(self.loss(distance_km, freq_mhz or self.freq_mhz, *heights_m))

    def warnings(
        self, distance_km: float, freq_mhz: float | None = None, tx_height_m: float | None = None
    ) -> list[str]:
        flags = self.flags(distance_km, freq_mhz or self.freq_mhz, tx_height_m or self.tx_height_m)
        return [*flags, *self.notes]


def standard_curve(settings: Propagation) -> Curve:
    """A model of the catalogue on level ground. Heights default to 30 m and 1.5 m."""
    model = model_named(settings.model)
    if model.needs_terrain:
        raise InputError(f"{model.name} needs a terrain profile; choose another model, or a saved model.json")
    if settings.freq_mhz is None:
        raise InputError(f"{model.name} needs a frequency: give freq_mhz (--freq-mhz)")
    for key, value in settings.options.items():
        if model.fixed.get(key, value) != value:
            raise InputError(f"{key} = {value} contradicts the model {model.name}")
    options = ModelOptions(**settings.options)
    geometry = settings.freq_mhz, settings.tx_height_m or 30.0, settings.rx_height_m or 1.5
    idle = _idle_options(model, options, Link.of(*geometry, np.geomspace(0.01, 100, 9)))
    named = "environment" in settings.options.keys() - idle - model.fixed.keys()
    label = f"{model.title}, {options.environment.replace('-', ' ')}" if named else model.title
    notes = tuple(f"{key} has no effect on {model.name} here" for key in idle)
    return _SiteCurve(
        label,
        *geometry,
        sigma_db=settings.sigma_db,
        measured_km=None,
        absolute=True,
        notes=notes,
        loss=lambda km, mhz, tx_m, rx_m: model.loss_db(Link.of(mhz, tx_m, rx_m, km), options),
        flags=lambda km, mhz, tx_m: model.range_warnings(Link.of(mhz, tx_m, geometry[2], km)),
    )


def _idle_options(model: Model, options: ModelOptions, link: Link) -> list[str]:
    """The options that differ from their defaults and yet change nothing."""
    stated = options.model_dump(exclude_defaults=True)
    loss_db = model.loss_db(link, options)

    def without(key: str) -> Floats:
        return model.loss_db(link, ModelOptions(**{k: value for k, value in stated.items() if k != key}))

    return [key for key in stated if key not in model.fixed and np.array_equal(without(key), loss_db)]


def tuned_curve(curve: Curve, settings: Propagation, told: tuple[str, ...] = ()) -> Curve:
    """A calibration's curve, with whatever frequency, heights and σ the settings put in place of its own."""
    if settings.options:
        raise InputError(f"{', '.join(settings.options)} cannot be set for a saved model, which has its own")
    notes = list(told)
    if settings.sigma_db not in (None, curve.sigma_db):
        notes.append(f"sigma_db = {settings.sigma_db:g} replaces the measured {curve.sigma_db:.1f} dB")
    if settings.rx_height_m and abs(settings.rx_height_m / curve.rx_height_m - 1) > 0.2:
        notes.append(
            f"the model was tuned with receivers at {curve.rx_height_m:g} m, not {settings.rx_height_m:g} m"
        )
    passed, verdict_warnings = verdict_of(curve)
    return _SiteCurve(
        label=curve.label,
        freq_mhz=settings.freq_mhz or curve.freq_mhz,
        tx_height_m=settings.tx_height_m or curve.tx_height_m,
        rx_height_m=settings.rx_height_m or curve.rx_height_m,
        sigma_db=curve.sigma_db if settings.sigma_db is None else settings.sigma_db,
        measured_km=curve.measured_km,
        absolute=curve.absolute,
        notes=tuple(notes),
        loss=_tabulated(curve),
        flags=curve.warnings,
        passed=passed,
        verdict_warnings=verdict_warnings,
    )


def _tabulated(curve: Curve) -> Callable[[ArrayLike, float, float, float], Floats]:
    """A tuned curve takes milliseconds a call, and a search makes thousands, so it is read from a table.

    At 1,000 points a decade, a bend of 20 dB a decade is missed by 0.005 dB at most.
    """
    decades = np.linspace(-4, 6, 10_001)

    @cache
    def table_db(*geometry: float) -> Floats:
        return floats(curve.loss_db(10**decades, *geometry))

    return lambda km, *geometry: floats(np.interp(np.log10(km), decades, table_db(*geometry)))


def require_absolute(curve: Curve, file: PathLike[str] | None = None) -> None:
    if not curve.absolute:
        raise InputError(
            "this model was tuned without a known transmit power, so its loss is no true path loss and "
            "cannot be planned on; give eirp_dbm in the cell table and run the calibration again",
            file,
        )


@dataclass(frozen=True)
class ModelUsed:
    """The model behind a result. `measured_km` and `passed`, its verdict, are None for a standard model."""

    label: str
    freq_mhz: float
    tx_height_m: float
    rx_height_m: float
    sigma_db: float | None
    measured_km: tuple[float, float] | None
    passed: bool | None = None

    @classmethod
    def of(cls, curve: Curve) -> "ModelUsed":
        site = curve.freq_mhz, curve.tx_height_m, curve.rx_height_m
        return cls(curve.label, *site, curve.sigma_db, curve.measured_km, verdict_of(curve)[0])

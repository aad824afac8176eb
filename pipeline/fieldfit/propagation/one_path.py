"""The loss of a single path, with the figures and warnings that an engineer needs to check it."""

from dataclasses import dataclass, replace

import numpy as np

from fieldfit.arrays import floats, positive
from fieldfit.errors import InputError
from fieldfit.notices import Notice, warned
from fieldfit.propagation import spm
from fieldfit.propagation.free_space import friis_db
from fieldfit.propagation.knife_edge import KnifeEdge
from fieldfit.propagation.link import Link, ModelOptions
from fieldfit.propagation.profile import (
    EARTH_RADIUS_KM,
    K_FACTOR,
    SINGLE_EDGE,
    Diffraction,
    Profile,
    diffract,
)
from fieldfit.propagation.registry import Model, model_named, over_terrain
from fieldfit.units import wavelength_m

# Far outside any model's range: a number beyond these is a slip, most often of the unit.
_POSSIBLE = {
    "freq_mhz": (0.003, 1e6),
    "tx_height_m": (0.01, 1e5),
    "rx_height_m": (0.01, 1e5),
    "distance_km": (1e-6, 1e6),
    "earth_radius_km": (100, 1e30),
}


@dataclass(frozen=True)
class PathLoss:
    """A model's median loss. `over_profile` is what the profile showed, if there was one."""

    model: str
    loss_db: float
    free_space_db: float
    freq_mhz: float
    distance_km: float
    tx_height_m: float
    rx_height_m: float
    warnings: tuple[Notice, ...]
    over_profile: Diffraction | None


def one_path_loss(
    model: str,
    *,
    freq_mhz: float,
    distance_km: float | None = None,
    tx_height_m: float = 30.0,
    rx_height_m: float = 1.5,
    options: ModelOptions | None = None,
    profile: Profile | None = None,
    earth_radius_km: float = K_FACTOR * EARTH_RADIUS_KM,
    knife_edge: KnifeEdge = "itu",
) -> PathLoss:
    """The loss by a named model, or by `knife-edge`, over a distance or over a profile.

    Parameters
    ----------
    model : a name in `MODELS`, or knife-edge
    freq_mhz : frequency, MHz
    distance_km : the path's length, km; a profile brings its own
    tx_height_m, rx_height_m : the antennas' heights above the ground at the two ends, m
    options : the environment and the model's other choices
    profile : the ground along the path, which the terrain models need
    earth_radius_km : the Earth's effective radius, km
    knife_edge : the form of one edge's loss, as in `knife_edge_db`

    Returns
    -------
    PathLoss : the median loss in dB, with free space to compare, and warnings
    """
    chosen = over_terrain(model, "knife edge") if model == SINGLE_EDGE else model_named(model)
    options, distance_km = options or ModelOptions(), _distance_km(chosen, distance_km, profile)
    ends = {"freq_mhz": freq_mhz, "tx_height_m": tx_height_m, "rx_height_m": rx_height_m}
    for name, value in (ends | {"distance_km": distance_km, "earth_radius_km": earth_radius_km}).items():
        low, high = _POSSIBLE[name]
        if not low <= positive(name, value) <= high:
            raise InputError(f"{name} must lie between {low:g} and {high:g}, not {value:g}")

    link, found = Link.of(distance_km=distance_km, **ends), None
    if profile is not None:
        method = model if chosen.needs_terrain else spm.DIFFRACTION_METHOD
        found = diffract(method, profile, earth_radius_km=earth_radius_km, knife_edge=knife_edge, **ends)
        # Bare ground cannot show that a street is in sight, so only a profile with clutter decides that.
        decides = profile.clutter_m.any() and "line_of_sight" not in options.model_fields_set
        link = replace(
            link,
            diffraction_db={method: floats(found.diffraction_db)},
            effective_height_m=floats(found.effective_height_m),
            line_of_sight=floats(found.line_of_sight) if decides else None,
        )
    loss_db = _finite_loss_db(chosen, link, options)
    warnings = warned("range", chosen.range_warnings(link)) + warned(
        "model", _cautions(chosen, link, options, loss_db)
    )
    free_space_db = float(friis_db(freq_mhz, 1000 * distance_km))
    return PathLoss(
        model, loss_db, free_space_db, distance_km=distance_km, warnings=warnings, over_profile=found, **ends
    )


def _distance_km(model: Model, distance_km: float | None, profile: Profile | None) -> float:
    if profile is not None:
        length_km = float(profile.distance_km[-1])
        if distance_km is not None and not abs(distance_km - length_km) <= 0.001 * length_km:
            raise InputError(
                f"the profile is {length_km:g} km long, not {distance_km:g}; leave the distance out"
            )
        return length_km
    if model.needs_terrain:
        raise InputError(f"{model.name} needs a terrain profile (--profile)")
    if distance_km is None:
        raise InputError(f"{model.name} needs a distance (--distance-km)")
    return distance_km


def _finite_loss_db(model: Model, link: Link, options: ModelOptions) -> float:
    try:
        with np.errstate(all="ignore"):
            loss_db = float(model.loss_db(link, options))
    except OverflowError:
        loss_db = np.inf
    if not np.isfinite(loss_db):
        raise InputError(f"{model.name} has no finite value with these options")
    return loss_db


def _cautions(model: Model, link: Link, options: ModelOptions, loss_db: float) -> list[str]:
    cautions = [
        f"{model.name} takes no account of {name}"
        for name in sorted(options.model_fields_set)
        if name not in model.reads or model.fixed.get(name, getattr(options, name)) != getattr(options, name)
    ]
    if loss_db < 0 or 1000 * link.distance_km < wavelength_m(link.freq_mhz):
        cautions.append("the path is too short for a far-field formula, so this figure means nothing")
    if model.name in ("ecc33", "cost231-wi") and options.environment in ("suburban", "open"):
        cautions.append(f"{model.name} has no {options.environment} form; this is its medium city")
    if (
        model.name == "cost231-wi"
        and link.rx_height_m >= options.roof_height_m
        and not link.in_sight(options)
    ):
        cautions.append("cost231-wi holds only for a receiver below the roofs")
    if model.name == "log-distance" and 1000 * link.distance_km < options.reference_m:
        cautions.append(
            f"distance_km is outside the valid range of log-distance (from {options.reference_m:g} m)"
        )
    return cautions

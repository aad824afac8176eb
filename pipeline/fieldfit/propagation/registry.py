"""Every model by name, with its formula and the range in which it is valid."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fieldfit.arrays import Bools, Floats
from fieldfit.config import unknown_name
from fieldfit.errors import InputError
from fieldfit.propagation import ecc33, free_space, hata, spm, sui, tr38901, walfisch_ikegami
from fieldfit.propagation.link import Link, ModelOptions

Ranges = Mapping[str, tuple[float, float]]


@dataclass(frozen=True)
class Model:
    """A named model.

    `valid` maps fields of `Link` to their ranges, `reads` names the options that the model heeds, and
    `fixed` pins some of them for a variant.
    """

    name: str
    title: str
    function: Callable[[Link, ModelOptions], Floats]
    formula: str
    valid: Ranges = field(default_factory=dict)
    fixed: Mapping[str, Any] = field(default_factory=dict)
    needs_terrain: bool = False
    reads: tuple[str, ...] = ()

    def loss_db(self, link: Link, options: ModelOptions | None = None) -> Floats:
        """Median loss. Outside the valid range the formula is extended, never clipped."""
        if "line_of_sight" in self.fixed:
            link = replace(link, line_of_sight=None)
        return self.function(link, (options or ModelOptions()).model_copy(update=self.fixed))

    def outside(self, link: Link) -> Bools:
        """Which paths lie outside the valid range."""
        result = np.zeros(np.shape(link.distance_km), dtype=bool)
        for name in self.valid:
            result = result | self._outside(link, name)
        return result

    def range_warnings(self, link: Link) -> list[str]:
        """One sentence for each quantity that leaves the valid range."""
        return [
            f"{name} is outside the valid range of {self.name} ({_span(low, high)})"
            for name, (low, high) in self.valid.items()
            if self._outside(link, name).any()
        ]

    def outside_shares(self, link: Link) -> dict[str, float]:
        """For each quantity that leaves the valid range, the share of the paths on which it does."""
        return {name: share for name in self.valid if (share := float(self._outside(link, name).mean()))}

    def _outside(self, link: Link, name: str) -> Bools:
        low, high = self.valid[name]
        return (getattr(link, name) < low) | (getattr(link, name) > high)

    def variant(self, suffix: str, title: str, **fixed: Any) -> "Model":
        return replace(self, name=f"{self.name}-{suffix}", title=f"{self.title}, {title}", fixed=fixed)


def _span(low: float, high: float) -> str:
    return f"{low:g} only" if low == high else f"{low:g} to {high:g}"


def _valid(*ranges: tuple[float, float]) -> Ranges:
    return dict(zip(("freq_mhz", "distance_km", "tx_height_m", "rx_height_m"), ranges, strict=False))


def over_terrain(method: str, title: str) -> Model:
    function = partial(free_space.with_diffraction, method)
    formula = f"32.45 + 20 lg f + 20 lg d + diffraction ({title})"
    return Model(method, f"Free space + {title}", function, formula, _valid((30, 50_000)), needs_terrain=True)


_HATA_TAIL = "− 13.82 lg hb − a(hm) + (44.9 − 6.55 lg hb) lg d"
_HATA = Model(
    "hata",
    "Okumura-Hata",
    hata.hata,
    f"69.55 + 26.16 lg f {_HATA_TAIL} − area correction",
    _valid((150, hata.COST231_FROM_MHZ), (1, 20), (30, 200), (1, 10)),
    reads=("environment", "large_city_mobile_correction"),
)
_COST_HATA = Model(
    "cost231-hata",
    "COST-231 Hata",
    hata.cost231_hata,
    f"46.3 + 33.9 lg f {_HATA_TAIL} + Cm",
    _valid((hata.COST231_FROM_MHZ, 2000), (1, 20), (30, 200), (1, 10)),
    reads=_HATA.reads,
)
_STREET = ("roof_height_m", "building_spacing_m", "street_width_m", "street_angle_deg")
_WI = Model(
    "cost231-wi",
    "COST Walfisch-Ikegami",
    walfisch_ikegami.cost231_wi,
    "32.4 + 20 lg d + 20 lg f + max(Lrts + Lmsd, 0), or 42.6 + 26 lg d + 20 lg f in line of sight",
    _valid((800, 2000), (0.02, 5), (4, 50), (1, 3)),
    reads=("environment", "line_of_sight", "roof_to_street_db", *_STREET),
)

_CATALOGUE = (
    Model("free-space", "Free space", free_space.free_space, "32.45 + 20 lg f + 20 lg d"),
    _HATA,
    _HATA.variant("large-city", "large city", environment="large-city"),
    _HATA.variant("suburban", "suburban", environment="suburban"),
    _HATA.variant("open", "open area", environment="open"),
    _COST_HATA,
    _COST_HATA.variant("large-city", "large city", environment="large-city"),
    _WI,
    _WI.variant("los", "line of sight", line_of_sight=True),
    Model(
        "log-distance",
        "Log-distance",
        free_space.log_distance,
        "free space at d0 + 10 n lg(d/d0)",
        reads=("exponent", "reference_m"),
    ),
    over_terrain("epstein-peterson", "Epstein-Peterson"),
    over_terrain("epstein-peterson-itu", "Epstein-Peterson, ITU-corrected"),
    over_terrain("deygout", "Deygout"),
    over_terrain("deygout-itu", "Deygout, ITU-corrected"),
    over_terrain("bullington", "Bullington"),
    over_terrain("bullington-itu", "Bullington, ITU-corrected"),
    Model(
        "spm",
        "Standard Propagation Model",
        spm.spm,
        "K1 + K2 lg(1000 d) + K3 lg heff + K4 Ldiff + K5 lg(1000 d) lg heff + K6 hm + K7 lg hm + clutter",
        _valid((150, 3500), (1, 20)),
        reads=("spm_k", "clutter_loss_db"),
    ),
    Model(
        "sui",
        "SUI",
        sui.sui,
        "free space at 100 m + 10 (a − b hb + c/hb) lg(d/0.1) + 6 lg(f/2000) − Xh",
        _valid((1900, 11_000), (0.1, 8), (10, 80), (2, 10)),
        reads=("sui_terrain",),
    ),
    Model(
        "ecc33",
        "ECC-33",
        ecc33.ecc33,
        "Afs + Abm − Gb − Gr",
        _valid((700, 3800), (1, 10)),
        reads=("environment",),
    ),
    Model(
        "uma",
        "3GPP UMa",
        tr38901.uma,
        "max(line-of-sight loss, 13.54 + 39.08 lg D + 20 lg(f/1000) − 0.6 (hm − 1.5))",
        _valid((500, 100_000), (0.01, 5), (25, 25), (1.5, 22.5)),
        reads=("line_of_sight",),
    ),
    Model(
        "umi",
        "3GPP UMi",
        tr38901.umi,
        "max(line-of-sight loss, 22.4 + 35.3 lg D + 21.3 lg(f/1000) − 0.3 (hm − 1.5))",
        _valid((500, 100_000), (0.01, 5), (10, 10), (1.5, 22.5)),
        reads=("line_of_sight",),
    ),
    Model(
        "rma",
        "3GPP RMa",
        tr38901.rma,
        "the rural macro loss of TR 38.901",
        _valid((500, 30_000), (0.01, 5), (10, 150), (1, 10)),
        reads=("line_of_sight", "rma_building_height_m", "rma_street_width_m"),
    ),
)
MODELS: Mapping[str, Model] = {model.name: model for model in _CATALOGUE}


def model_named(name: str) -> Model:
    if name not in MODELS:
        raise InputError(unknown_name("model", name, MODELS))
    return MODELS[name]


def path_loss_db(
    model: str,
    *,
    freq_mhz: ArrayLike,
    distance_km: ArrayLike,
    tx_height_m: ArrayLike = 30.0,
    rx_height_m: ArrayLike = 1.5,
    options: ModelOptions | None = None,
) -> Floats:
    """Median loss of a named model. The numbers broadcast together.

    Parameters
    ----------
    model : a name in `MODELS`; docs/models.md gives each one's source and valid range
    freq_mhz : frequency, MHz
    distance_km : the path's length, km
    tx_height_m, rx_height_m : the antennas' heights above the ground, m
    options : the environment and the model's other choices

    Returns
    -------
    array : the path loss, dB
    """
    return model_named(model).loss_db(Link.of(freq_mhz, tx_height_m, rx_height_m, distance_km), options)

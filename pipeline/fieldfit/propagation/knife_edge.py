"""Loss over one knife edge, as a function of the diffraction parameter ν = h √(2 (d1 + d2)/(λ d1 d2))."""

import math
from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from fieldfit.arrays import Floats, finite, floats
from fieldfit.config import unknown_name
from fieldfit.errors import InputError

KnifeEdge = Literal["itu", "exact", "lee"]
EdgeLoss = Callable[[float], float]

CLEAR_NU = -0.78  # an edge lower than this leaves 0.55 of the first Fresnel zone clear, and costs nothing


def itu_db(nu: float) -> float:
    """J = 6.9 + 20 lg(√((ν − 0.1)² + 1) + ν − 0.1) above ν = −0.78, else 0."""
    return 6.9 + 20 / math.log(10) * math.asinh(nu - 0.1) if nu > CLEAR_NU else 0.0


def exact_db(nu: float) -> float:
    """J = −10 lg(((½ − C(ν))² + (½ − S(ν))²)/2), with the Fresnel integrals. A clear edge can give a gain."""
    from scipy.special import fresnel

    if abs(nu) > 1e4:
        # The integrals are too close to ±½ to subtract, and the asymptote is exact.
        return 20 * (math.log10(nu) + math.log10(math.pi * math.sqrt(2))) if nu > 0 else 0.0
    sine, cosine = fresnel(nu)
    return -10 * math.log10(((0.5 - cosine) ** 2 + (0.5 - sine) ** 2) / 2)


def lee_db(nu: float) -> float:
    """Lee's five pieces, which do not quite meet: they step by up to 1 dB at ν = −1, 1 and 2.4."""
    if nu <= -1:
        return 0.0
    if nu <= 0:
        field = 0.5 - 0.62 * nu
    elif nu <= 1:
        field = 0.5 * math.exp(-0.95 * nu)
    elif nu <= 2.4:
        field = 0.4 - math.sqrt(0.1184 - (0.38 - 0.1 * nu) ** 2)
    else:
        field = 0.225 / nu
    return -20 * math.log10(field)


_FORMS: dict[str, EdgeLoss] = {"itu": itu_db, "exact": exact_db, "lee": lee_db}


def form_named(form: str) -> EdgeLoss:
    if form not in _FORMS:
        raise InputError(unknown_name("knife-edge form", form, _FORMS))
    return _FORMS[form]


def knife_edge_db(nu: ArrayLike, form: KnifeEdge = "itu") -> Floats:
    """Loss over single knife edges.

    Parameters
    ----------
    nu : the diffraction parameter ν, without unit; positive where the edge blocks the ray
    form : itu (the approximation of ITU-R P.526), exact (the Fresnel integrals) or lee (Lee's five pieces)

    Returns
    -------
    array : the loss beyond free space, dB, in the shape of `nu`
    """
    return floats(np.vectorize(form_named(form), otypes=[float])(finite("nu", nu)))

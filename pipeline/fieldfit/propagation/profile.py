"""One path's profile, and the diffraction over it with every edge shown."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fieldfit.arrays import Floats, finite, positive
from fieldfit.config import unknown_name
from fieldfit.errors import InputError
from fieldfit.propagation import diffraction as kernel
from fieldfit.propagation.knife_edge import KnifeEdge, form_named
from fieldfit.units import wavelength_m

EARTH_RADIUS_KM = 6371.0
# The standard atmosphere bends rays as if the Earth had about 4/3 of its radius.
K_FACTOR = 1.33
METHODS = (
    "epstein-peterson",
    "epstein-peterson-itu",
    "deygout",
    "deygout-itu",
    "bullington",
    "bullington-itu",
)
SINGLE_EDGE = "knife-edge"
# Just past the Dead Sea's shore, Everest and the tallest building: a value beyond is a void or a slip.
LOWEST_GROUND_M, HIGHEST_GROUND_M, TALLEST_BUILDING_M = -500.0, 9000.0, 1000.0
_FAMILIES = {
    "deygout": (None, kernel.deygout_db),
    "bullington": (kernel.bullington_edges, kernel.bullington_db),
    "epstein-peterson": (kernel.epstein_peterson_edges, kernel.epstein_peterson_db),
    SINGLE_EDGE: (None, kernel.bullington_db),
}


@dataclass(frozen=True)
class Profile:
    """Ground above sea level, and what stands on it, against distance from the transmitter."""

    distance_km: Floats
    ground_m: Floats
    clutter_m: Floats

    @classmethod
    def of(cls, distance_km: ArrayLike, ground_m: ArrayLike, clutter_m: ArrayLike = 0.0) -> "Profile":
        """A checked profile. Its first point is the transmitter, and its last the receiver.

        Parameters
        ----------
        distance_km : rising distances along the path, km
        ground_m : the ground above sea level, m
        clutter_m : the height of what stands on the ground, m
        """
        distance, ground, clutter = np.broadcast_arrays(
            finite("distance_km", distance_km), finite("ground_m", ground_m), finite("clutter_m", clutter_m)
        )
        if distance.ndim != 1 or len(distance) < 3:
            raise InputError("a profile needs at least three points: both ends and one between them")
        if fault := first_fault(distance, ground, clutter):
            raise InputError(f"point {fault[0] + 1} of the profile: {fault[1]}")
        return cls(distance - distance[0], ground, clutter)


def first_fault(distance_km: Floats, ground_m: Floats, clutter_m: Floats) -> tuple[int, str] | None:
    """The index of an impossible point of a profile, and what is wrong with it."""
    checks = {
        "the distance must lie within 20,000 km": np.abs(distance_km) <= 20_000,
        "the distance must rise from point to point": np.diff(distance_km, prepend=-np.inf) > 1e-9,
        f"the ground must lie between {LOWEST_GROUND_M:g} and {HIGHEST_GROUND_M:g} m; is this a void?": (
            (ground_m >= LOWEST_GROUND_M) & (ground_m <= HIGHEST_GROUND_M)
        ),
        f"the clutter must be 0 to {TALLEST_BUILDING_M:g} m high": (
            (clutter_m >= 0) & (clutter_m <= TALLEST_BUILDING_M)
        ),
    }
    return next(((int(good.argmin()), cause) for cause, good in checks.items() if not good.all()), None)


@dataclass(frozen=True)
class Edge:
    """A real or equivalent knife edge. `height_m` is above the straight line between the antennas."""

    distance_km: float
    height_m: float
    nu: float
    loss_db: float


@dataclass(frozen=True)
class Diffraction:
    """The loss over a profile, and what it came from.

    `fresnel_clearance` is the least clearance in radii of the first Fresnel zone, negative when blocked.
    """

    method: str
    diffraction_db: float
    edges: tuple[Edge, ...]
    line_of_sight: bool
    fresnel_clearance: float
    effective_height_m: float
    earth_radius_km: float


def diffract(
    method: str,
    profile: Profile,
    *,
    freq_mhz: float,
    tx_height_m: float,
    rx_height_m: float = 1.5,
    earth_radius_km: float = K_FACTOR * EARTH_RADIUS_KM,
    knife_edge: KnifeEdge = "itu",
) -> Diffraction:
    """Diffraction over a profile. The -itu forms add the corrections of ITU-R P.526, P.452 and P.1812.

    docs/models.md gives the formulas, and what they were checked against.

    Parameters
    ----------
    method : deygout, bullington or epstein-peterson, each also with -itu; or knife-edge, the worst point alone
    profile : the ground and clutter from the transmitter to the receiver
    freq_mhz : frequency, MHz
    tx_height_m, rx_height_m : the antennas' heights above the ground at the two ends, m
    earth_radius_km : the Earth's effective radius, km
    knife_edge : the form of one edge's loss, as in `knife_edge_db`

    Returns
    -------
    Diffraction : the loss beyond free space in dB, and the edges that cause it
    """
    if method not in (*METHODS, SINGLE_EDGE):
        raise InputError(unknown_name("diffraction method", method, (*METHODS, SINGLE_EDGE)))
    edge_db, wavelength = form_named(knife_edge), float(wavelength_m(positive("freq_mhz", freq_mhz)))
    x, h = 1000 * profile.distance_km, _heights(profile, tx_height_m, rx_height_m, earth_radius_km)
    end, edges, area = len(x) - 1, np.empty((len(x), 3)), np.empty(len(x))
    before, room = np.zeros((2, len(x)), dtype=np.int64)
    for point in range(1, len(x)):
        kernel.tie(x, h, point, before)
    string = room[kernel.taut_string(before, end, room) :]
    count = kernel.deygout_edges(x, h, wavelength, string, edges)
    clearance = -edges[0, kernel.NU] / np.sqrt(2)

    family = method.removesuffix("-itu")
    find, total = _FAMILIES[family]
    if family != "deygout":
        # In line of sight, the other methods keep Deygout's main edge alone.
        count = find(x, h, wavelength, string, edges) if find and len(string) > 2 else 1
    textbook_db, corrected_db = total(edges, count, x[end], edge_db)
    kernel.ground_area(x, profile.ground_m, area)
    return Diffraction(
        method,
        float(textbook_db if method == family else corrected_db),
        tuple(Edge(at / 1000, height, nu, edge_db(nu)) for at, height, nu in sorted(edges[:count].tolist())),
        line_of_sight=len(string) == 2,
        fresnel_clearance=float(clearance),
        effective_height_m=float(kernel.effective_height_m(x, profile.ground_m, area, end, tx_height_m)),
        earth_radius_km=earth_radius_km,
    )


def bulge_m(profile: Profile, earth_radius_km: float) -> Floats:
    """How far the Earth rises above the chord between the two ends."""
    distance = profile.distance_km
    return 500 * distance * (distance[-1] - distance) / positive("earth_radius_km", earth_radius_km)


def _heights(profile: Profile, tx_height_m: float, rx_height_m: float, earth_radius_km: float) -> Floats:
    """Heights above the ray. They differ from the kernels' heights by a straight line, which changes no ν."""
    start_m = profile.ground_m[0] + positive("tx_height_m", tx_height_m)
    end_m = profile.ground_m[-1] + positive("rx_height_m", rx_height_m)
    ray_m = start_m + (end_m - start_m) * profile.distance_km / profile.distance_km[-1]
    heights = profile.ground_m + profile.clutter_m + bulge_m(profile, earth_radius_km) - ray_m
    heights[[0, -1]] = 0
    return heights

"""Diffraction over a profile: Deygout, Bullington and Epstein-Peterson.

These are plain loops over arrays, so that one text serves twice: Python runs it for a single profile, and
Numba compiles it for rasters. A profile is `x`, metres from the transmitter, and `h`, metres above the
straight line between the antennas, with the Earth's bulge added. Each `*_edges` function fills the first
rows of `edges` with (x, h, ν) and returns how many; each `*_db` function turns them into the textbook loss
and the ITU-corrected one.
"""

import math

from fieldfit.arrays import Floats, Ints
from fieldfit.propagation.knife_edge import CLEAR_NU, EdgeLoss

X, H, NU = 0, 1, 2
# Neighbouring points further apart than this share of the path are a list of edges, not samples of one hill.
LISTED_EDGE_SHARE = 0.1
_TOUCHING_M = 1e-9


def above_ray(x: Floats, top: Floats, start_m: float, end_m: float, radius_m: float, h: Floats) -> None:
    """Fill `h` from obstacle heights and the two antennas' heights, all above sea level."""
    length = x[len(x) - 1]
    slope, curve = (end_m - start_m) / length, 0.5 / radius_m
    for i in range(len(x)):
        h[i] = top[i] + x[i] * ((length - x[i]) * curve - slope) - start_m
    h[0] = h[len(x) - 1] = 0.0


def nu_between(x0: float, h0: float, x: float, h: float, x1: float, h1: float, wavelength: float) -> float:
    """ν of an edge against the line between two others."""
    height = h - h0 - (h1 - h0) * (x - x0) / (x1 - x0)
    return height * math.sqrt(2 * (x1 - x0) / (wavelength * (x - x0) * (x1 - x)))


def worst_point(x: Floats, h: Floats, first: int, last: int, wavelength: float) -> tuple[int, float]:
    """The point between two others that has the largest ν against the line joining them, and that ν."""
    x0, h0, x1, h1 = x[first], h[first], x[last], h[last]
    slope = (h1 - h0) / (x1 - x0)
    inner_x, inner_h = x[first + 1 : last], h[first + 1 : last]
    worst, most = 0, -math.inf
    for i in range(len(inner_x)):
        height = inner_h[i] - h0 - slope * (inner_x[i] - x0)
        # Ranks as ν does, without a root for every point.
        rank = height * abs(height) / ((inner_x[i] - x0) * (x1 - inner_x[i]))
        if rank > most:
            worst, most = i, rank
    return first + 1 + worst, nu_between(x0, h0, inner_x[worst], inner_h[worst], x1, h1, wavelength)


def taut_string(x: Floats, h: Floats, string: Ints) -> int:
    """Fill `string` with the points that a string pulled between the antennas touches, ends included."""
    string[0], count = 0, 1
    for i in range(1, len(x)):
        # A point below the ray or in a hollow cannot touch, and most points are one or the other.
        if i < len(x) - 1 and (h[i] <= _TOUCHING_M or _slack(x, h, string[count - 1], i, i + 1)):
            continue
        while count > 1 and _slack(x, h, string[count - 2], string[count - 1], i):
            count -= 1
        string[count] = i
        count += 1
    return count


def _slack(x: Floats, h: Floats, before: int, point: int, after: int) -> bool:
    """Whether a point lies on or below the line between two others."""
    rise = h[point] - h[before] - _TOUCHING_M
    return rise * (x[after] - x[before]) <= (h[after] - h[before]) * (x[point] - x[before])


def _put(edges: Floats, row: int, x: float, h: float, nu: float) -> None:
    edges[row, X], edges[row, H], edges[row, NU] = x, h, nu


def _equivalent_edge(x: Floats, h: Floats, string: Ints, first: int, last: int) -> tuple[float, float]:
    """Where the string that arrives at one of its points meets the string that leaves a later one."""
    before, a, b, after = string[first - 1], string[first], string[last], string[last + 1]
    rising, falling = (h[a] - h[before]) / (x[a] - x[before]), (h[after] - h[b]) / (x[after] - x[b])
    run = (h[b] - h[a] - falling * (x[b] - x[a])) / (rising - falling) if rising > falling else 0.0
    run = min(max(run, 0.0), x[b] - x[a])
    return x[a] + run, h[a] + rising * run


def deygout_edges(x: Floats, h: Floats, wavelength: float, edges: Floats) -> int:
    """The main edge, which has the largest ν, then the worst point on each side against the main edge's top."""
    end = len(x) - 1
    main, nu = worst_point(x, h, 0, end, wavelength)
    _put(edges, 0, x[main], h[main], nu)
    count = 1
    for first, last in ((0, main), (main, end)):
        if nu > CLEAR_NU and last - first > 1:
            side, side_nu = worst_point(x, h, first, last, wavelength)
            _put(edges, count, x[side], h[side], side_nu)
            count += 1
    return count


def deygout_db(edges: Floats, count: int, length_m: float, edge_db: EdgeLoss) -> tuple[float, float]:
    """Textbook: the sum. ITU: J(main) + (1 − exp(−J(main)/6)) (J(sides) + 10 + 0.04 D[km])."""
    main, sides = edge_db(edges[0, NU]), 0.0
    for row in range(1, count):
        sides += edge_db(edges[row, NU])
    return main + sides, main + _onset(main) * (sides + 10 + 0.04 * length_m / 1000)


def bullington_edges(
    x: Floats, h: Floats, wavelength: float, string: Ints, touched: int, edges: Floats
) -> int:
    """One edge where the two antennas' horizon rays meet. The path must be blocked."""
    at, height = _equivalent_edge(x, h, string, 1, touched - 2)
    _put(edges, 0, at, height, nu_between(0.0, 0.0, at, height, x[len(x) - 1], 0.0, wavelength))
    return 1


def bullington_db(edges: Floats, count: int, length_m: float, edge_db: EdgeLoss) -> tuple[float, float]:
    """Textbook: J. ITU: J + (1 − exp(−J/6)) (10 + 0.02 D[km])."""
    loss = edge_db(edges[0, NU])
    return loss, loss + _onset(loss) * (10 + 0.02 * length_m / 1000)


def _onset(loss_db: float) -> float:
    return 1 - math.exp(-max(loss_db, 0.0) / 6)


def epstein_peterson_edges(
    x: Floats, h: Floats, wavelength: float, string: Ints, touched: int, edges: Floats
) -> int:
    """One edge for each obstacle that the string touches, with its ν against its two neighbours.

    On a rounded hill the string touches many samples, and at 6 dB each the loss would depend on the
    sampling step. So points with no valley between them are one obstacle. The path must be blocked.
    """
    count, first = 0, 1
    for last in range(1, touched - 1):
        if last == touched - 2 or _valley_between(x, h, string[last], string[last + 1], wavelength):
            edges[count, X], edges[count, H] = _equivalent_edge(x, h, string, first, last)
            count, first = count + 1, last + 1
    for row in range(count):
        x0, h0, x1, h1 = _neighbours(edges, count, row, x[len(x) - 1])
        edges[row, NU] = nu_between(x0, h0, edges[row, X], edges[row, H], x1, h1, wavelength)
    return count


def _valley_between(x: Floats, h: Floats, a: int, b: int, wavelength: float) -> bool:
    """Whether the ground anywhere falls clear of the Fresnel zone of the ray between two points."""
    if b == a + 1:
        return x[b] - x[a] >= LISTED_EDGE_SHARE * x[len(x) - 1]
    for i in range(a + 1, b):  # noqa: SIM110 - Numba cannot compile a generator here
        if nu_between(x[a], h[a], x[i], h[i], x[b], h[b], wavelength) <= CLEAR_NU:
            return True
    return False


def _neighbours(edges: Floats, count: int, row: int, length_m: float) -> tuple[float, float, float, float]:
    x0, h0 = (edges[row - 1, X], edges[row - 1, H]) if row > 0 else (0.0, 0.0)
    x1, h1 = (edges[row + 1, X], edges[row + 1, H]) if row < count - 1 else (length_m, 0.0)
    return x0, h0, x1, h1


def epstein_peterson_db(edges: Floats, count: int, length_m: float, edge_db: EdgeLoss) -> tuple[float, float]:
    """Textbook: the sum. ITU: plus 10 lg((a+b)(b+c)/(b(a+b+c))) for neighbours that both exceed 15 dB."""
    total = spacing = previous = 0.0
    for row in range(count):
        loss = edge_db(edges[row, NU])
        if min(loss, previous) > 15:
            a = edges[row - 1, X] - _neighbours(edges, count, row - 1, length_m)[0]
            b = edges[row, X] - edges[row - 1, X]
            c = _neighbours(edges, count, row, length_m)[2] - edges[row, X]
            spacing += 10 * math.log10((a + b) * (b + c) / (b * (a + b + c)))
        total, previous = total + loss, loss
    return total, total + spacing


def effective_height_m(x: Floats, ground: Floats, mast_m: float) -> float:
    """The antenna's height over the mean ground from 0.2 d to d, or from 3 to 15 km on a longer path.

    Models take its logarithm, so for a mast below its surroundings it stops at 10 m, or at the mast's own
    height if that is less.
    """
    far = min(x[len(x) - 1], 15_000.0)
    near, area = 0.2 * far, 0.0
    for i in range(1, len(x)):
        left, right = max(x[i - 1], near), min(x[i], far)
        if right > left:
            along = ((left + right) / 2 - x[i - 1]) / (x[i] - x[i - 1])
            area += (right - left) * (ground[i - 1] + along * (ground[i] - ground[i - 1]))
        if x[i] >= far:
            break
    return max(ground[0] + mast_m - area / (far - near), min(mast_m, 10.0), 1.0)

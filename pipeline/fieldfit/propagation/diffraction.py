"""Diffraction over a profile: Deygout, Bullington and Epstein-Peterson.

These are plain loops over arrays, so that one text serves twice: Python runs it for a single profile, and
Numba compiles it for rasters. A profile is `x`, metres from the transmitter, and `h`, heights in metres less
the Earth's drop x²/2R, so that rays are straight. Its first and last heights are the antennas'. `string`
lists the points that a string pulled between the antennas touches, ends included. Each `*_edges` function
fills the first rows of `edges` with (x, h, ν) and returns how many; each `*_db` function turns them into the
textbook loss and the ITU-corrected one.
"""

import math

from fieldfit.arrays import Floats, Ints
from fieldfit.propagation.knife_edge import CLEAR_NU, EdgeLoss

X, H, NU = 0, 1, 2
# Neighbouring points further apart than this share of the path are a list of edges, not samples of one hill.
LISTED_EDGE_SHARE = 0.1
_TOUCHING_M = 1e-9


def nu_between(x0: float, h0: float, x: float, h: float, x1: float, h1: float, wavelength: float) -> float:
    """ν of an edge against the line between two others."""
    height = h - h0 - (h1 - h0) * (x - x0) / (x1 - x0)
    return height * math.sqrt(2 * (x1 - x0) / (wavelength * (x - x0) * (x1 - x)))


def tie(x: Floats, h: Floats, point: int, before: Ints) -> None:
    """Note what a string from the transmitter to a point touches last. The earlier points must be tied."""
    last = point - 1
    while last > 0:
        other = before[last]
        rise = h[last] - h[other] - _TOUCHING_M
        if rise * (x[point] - x[other]) > (h[point] - h[other]) * (x[last] - x[other]):
            break
        last = other
    before[point] = last


def taut_string(before: Ints, end: int, room: Ints) -> int:
    """Write the string that ends at a tied point into the tail of `room`, and return where it starts."""
    first = len(room) - 1
    room[first] = end
    while room[first] > 0:
        room[first - 1] = before[room[first]]
        first -= 1
    return first


def _worst_point(x: Floats, h: Floats, string: Ints, a: int, b: int) -> int:
    """The point between two others that has the largest ν against the ray joining them."""
    x0, h0, x1, slope = x[a], h[a], x[b], (h[b] - h[a]) / (x[b] - x[a])
    worst, most = 0, -math.inf
    # Whatever rises furthest above the ray is on the string, which spares most searches of every point.
    for i in string:
        rank = _rank(x[i] - x0, x1 - x[i], h[i] - h0, slope) if a < i < b else -math.inf
        if rank > most:
            worst, most = i, rank
    if worst:
        return worst
    inner_x, inner_h = x[a + 1 : b], h[a + 1 : b]
    for i in range(len(inner_x)):
        rank = _rank(inner_x[i] - x0, x1 - inner_x[i], inner_h[i] - h0, slope)
        if rank > most:
            worst, most = a + 1 + i, rank
    return worst


def _rank(from_m: float, to_m: float, rise_m: float, slope: float) -> float:
    """A number that orders points as ν does, without taking a root."""
    height = rise_m - slope * from_m
    return height * abs(height) / (from_m * to_m)


def _put(edges: Floats, row: int, x: float, h: float, nu: float) -> None:
    edges[row, X], edges[row, H], edges[row, NU] = x, h, nu


def _equivalent_edge(x: Floats, h: Floats, string: Ints, first: int, last: int) -> tuple[float, float]:
    """Where the string that arrives at one of its points meets the string that leaves a later one."""
    before, a, b, after = string[first - 1], string[first], string[last], string[last + 1]
    rising, falling = (h[a] - h[before]) / (x[a] - x[before]), (h[after] - h[b]) / (x[after] - x[b])
    run = (h[b] - h[a] - falling * (x[b] - x[a])) / (rising - falling) if rising > falling else 0.0
    run = min(max(run, 0.0), x[b] - x[a])
    return x[a] + run, h[a] + rising * run


def deygout_edges(x: Floats, h: Floats, wavelength: float, string: Ints, edges: Floats) -> int:
    """The main edge, which has the largest ν, then the worst point on each side against its top."""
    end = string[-1]
    main = _worst_point(x, h, string, 0, end)
    _put(edges, 0, x[main], h[main], nu_between(0.0, h[0], x[main], h[main], x[end], h[end], wavelength))
    count = 1
    for a, b in ((0, main), (main, end)):
        if edges[0, NU] > CLEAR_NU and b - a > 1:
            side = _worst_point(x, h, string, a, b)
            _put(
                edges,
                count,
                x[side],
                h[side],
                nu_between(x[a], h[a], x[side], h[side], x[b], h[b], wavelength),
            )
            count += 1
    return count


def deygout_db(edges: Floats, count: int, length_m: float, edge_db: EdgeLoss) -> tuple[float, float]:
    """Textbook: the sum. ITU: J(main) + (1 − exp(−J(main)/6)) (J(sides) + 10 + 0.04 D[km])."""
    main, sides = edge_db(edges[0, NU]), 0.0
    for row in range(1, count):
        sides += edge_db(edges[row, NU])
    return main + sides, main + _onset(main) * (sides + 10 + 0.04 * length_m / 1000)


def bullington_edges(x: Floats, h: Floats, wavelength: float, string: Ints, edges: Floats) -> int:
    """One edge where the two antennas' horizon rays meet. The path must be blocked."""
    at, height = _equivalent_edge(x, h, string, 1, len(string) - 2)
    _put(edges, 0, at, height, nu_between(0.0, h[0], at, height, x[string[-1]], h[string[-1]], wavelength))
    return 1


def bullington_db(edges: Floats, count: int, length_m: float, edge_db: EdgeLoss) -> tuple[float, float]:
    """Textbook: J. ITU: J + (1 − exp(−J/6)) (10 + 0.02 D[km])."""
    loss = edge_db(edges[0, NU])
    return loss, loss + _onset(loss) * (10 + 0.02 * length_m / 1000)


def _onset(loss_db: float) -> float:
    return 1 - math.exp(-max(loss_db, 0.0) / 6)


def epstein_peterson_edges(x: Floats, h: Floats, wavelength: float, string: Ints, edges: Floats) -> int:
    """One edge for each obstacle that the string touches, with its ν against its two neighbours.

    On a rounded hill the string touches many samples, and at 6 dB each the loss would depend on the
    sampling step. So points with no valley between them are one obstacle. The path must be blocked.
    """
    end, count, first = string[-1], 0, 1
    for last in range(1, len(string) - 1):
        a, b = string[last], string[last + 1]
        if b == end or _valley_between(x, h, a, b, x[end], wavelength):
            edges[count, X], edges[count, H] = _equivalent_edge(x, h, string, first, last)
            count, first = count + 1, last + 1
    for row in range(count):
        x0, h0 = (edges[row - 1, X], edges[row - 1, H]) if row > 0 else (0.0, h[0])
        x1, h1 = (edges[row + 1, X], edges[row + 1, H]) if row < count - 1 else (x[end], h[end])
        edges[row, NU] = nu_between(x0, h0, edges[row, X], edges[row, H], x1, h1, wavelength)
    return count


def _valley_between(x: Floats, h: Floats, a: int, b: int, length_m: float, wavelength: float) -> bool:
    """Whether the ground anywhere falls clear of the Fresnel zone of the ray between two points."""
    if b == a + 1:
        return x[b] - x[a] >= LISTED_EDGE_SHARE * length_m
    for i in range(a + 1, b):
        nu = nu_between(x[a], h[a], x[i], h[i], x[b], h[b], wavelength)
        if nu <= CLEAR_NU:
            return True
    return False


def epstein_peterson_db(edges: Floats, count: int, length_m: float, edge_db: EdgeLoss) -> tuple[float, float]:
    """Textbook: the sum. ITU: plus 10 lg((a+b)(b+c)/(b(a+b+c))) for neighbours that both exceed 15 dB."""
    total = spacing = previous = 0.0
    for row in range(count):
        loss = edge_db(edges[row, NU])
        if min(loss, previous) > 15:
            a = edges[row - 1, X] - (edges[row - 2, X] if row > 1 else 0.0)
            b = edges[row, X] - edges[row - 1, X]
            c = (edges[row + 1, X] if row < count - 1 else length_m) - edges[row, X]
            spacing += 10 * math.log10((a + b) * (b + c) / (b * (a + b + c)))
        total, previous = total + loss, loss
    return total, total + spacing


def ground_area(x: Floats, ground: Floats, area: Floats) -> None:
    """Fill `area` with the integral of the ground from the transmitter to each point."""
    area[0] = total = 0.0
    for i in range(1, len(x)):
        total += (x[i] - x[i - 1]) * (ground[i] + ground[i - 1]) / 2
        area[i] = total


def effective_height_m(x: Floats, ground: Floats, area: Floats, end: int, mast_m: float) -> float:
    """The antenna's height over the mean ground from 0.2 d to d, or from 3 to 15 km on a longer path.

    Models take its logarithm, so for a mast below its surroundings it stops at 10 m, or at the mast's own
    height if that is less.
    """
    far = min(x[end], 15_000.0)
    mean = (_area_to(x, ground, area, end, far) - _area_to(x, ground, area, end, 0.2 * far)) / (0.8 * far)
    return max(ground[0] + mast_m - mean, min(mast_m, 10.0), 1.0)


def _area_to(x: Floats, ground: Floats, area: Floats, end: int, at: float) -> float:
    # The first guess is right for evenly spaced points.
    i = min(int(end * at / x[end]), end - 1)
    while x[i] > at:
        i -= 1
    while x[i + 1] < at:
        i += 1
    run = at - x[i]
    return area[i] + run * (ground[i] + run / 2 * (ground[i + 1] - ground[i]) / (x[i + 1] - x[i]))

"""The regular hexagonal layout: one site to a hexagon, whose radius runs to its corners."""

import math

_AREA_PER_RADIUS2 = 1.5 * math.sqrt(3)


def cell_area_km2(radius_km: float) -> float:
    """A = 2.598 r²."""
    return _AREA_PER_RADIUS2 * radius_km**2


def cell_radius_km(area_km2: float, sites: int) -> float:
    """The radius of the hexagons when this many sites share an area."""
    return math.sqrt(area_km2 / sites / _AREA_PER_RADIUS2)


def whole(count: float) -> int:
    """Round a count up, but not for the last digits of a computed number."""
    return max(math.ceil(count * (1 - 1e-9)), 1)


def reuse_sir_db(cluster_size: int, exponent: float) -> float:
    """Worst-case SIR from the first ring of co-channel cells, without sectors.

    SIR = 1/(2 (Q − 1)⁻ⁿ + 2 (Q + 1)⁻ⁿ + 2 Q⁻ⁿ), with Q = √(3N).
    """
    q = math.sqrt(3 * cluster_size)
    return -10 * math.log10(2 * sum(ratio**-exponent for ratio in (q - 1, q, q + 1)))


def cluster_sizes(largest: int) -> list[int]:
    """The cluster sizes that tile the plane, N = i² + ij + j²."""
    steps = range(math.isqrt(largest) + 1)
    return sorted({i * i + i * j + j * j for i in steps for j in steps} & set(range(1, largest + 1)))

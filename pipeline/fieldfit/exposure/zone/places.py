"""The exposure at given places: whose it is, and what would bring it under the limit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fieldfit.arrays import Bools, Floats, floats
from fieldfit.exposure.zone.judge import Judge
from fieldfit.exposure.zone.line import CHECKED_FROM_M
from fieldfit.exposure.zone.site import System
from fieldfit.exposure.zone.site_field import SiteField

MOST_PLACES = 100_000
NO_OPERATOR = "no operator"
# Why a place under the limit may not be.
TOO_NEAR = f"nearer than {CHECKED_FROM_M:g} m to an antenna, where the method was not checked"
REFLECTION = "over the limit if the floor reflects; state ground_reflection"
BURSTS = "over the local level while on air; limits on exposures shorter than 6 min are not applied"
_HALVINGS = 16


@dataclass(frozen=True)
class SitePlace:
    """With no height, it is the worst point of a person who stands there on the roof."""

    name: str
    east_m: float
    north_m: float
    height_m: float | None


@dataclass(frozen=True)
class ExposurePart:
    """An operator's or an antenna's part of a place's ratio, and that as a share of 1."""

    name: str
    exposure_ratio: float
    share: float


@dataclass(frozen=True)
class Clearing:
    """Any one of these brings a place under the limit.

    `power_factor` multiplies every system's power, and `antenna_power_factor` only that of `antenna`, which
    has the largest share; it is None if the others are over the limit without it. `raise_m` lifts every
    antenna, and is None if their heights are not known.
    """

    power_factor: float
    antenna: str
    antenna_power_factor: float | None
    antenna_power_w: float | None
    raise_m: float | None


@dataclass(frozen=True)
class PlaceExposure:
    """Ratios are of power, and 1 is the limit. `exposure_ratio` is by the chosen limits, under their `rule`.

    `doubt` says why a place is inconclusive, and `ratios` holds the ratio for each population.
    """

    name: str
    east_m: float
    north_m: float
    height_m: float
    exposure_ratio: float
    verdict: Literal["compliant", "inconclusive", "exceeds"]
    doubt: str
    rule: str
    ratios: dict[str, float]
    before_ratio: float | None
    operators: tuple[ExposurePart, ...]
    antennas: tuple[ExposurePart, ...]
    systems: tuple[ExposurePart, ...]
    clearing: Clearing | None


def points_m(places: Sequence[SitePlace], body_heights_m: Floats) -> Floats:
    """For each place, the points of a standing body from the head down, or its own point repeated."""
    table = np.array([(own.east_m, own.north_m, own.height_m) for own in places], float).reshape(-1, 1, 3)
    return np.where(np.isnan(table), body_heights_m[:, None], table) if np.isnan(table).any() else table


def worst_ratios(field: SiteField, judge: Judge, points: Floats) -> Floats:
    return floats(field.ratios(points, [judge], summed=True)[0].max(axis=-1))


def antenna_groups(systems: Sequence[System]) -> dict[str, Bools]:
    """Each housing's systems: those of one operator that share its name, or its position and azimuth."""
    keys = [
        (own.operator, own.antenna, own.east_m, own.north_m, own.centre_height_m, own.azimuth_deg, own.dish)
        if own.antenna or own.azimuth_deg is not None
        else (number,)
        for number, own in enumerate(systems)
    ]
    groups: dict[str, Bools] = {}
    for key in dict.fromkeys(keys):
        members = [own for own, own_key in zip(systems, keys, strict=True) if own_key == key]
        name = members[0].antenna or " + ".join(dict.fromkeys(own.label for own in members))
        groups[f"{name} ({len(groups) + 1})" if name in groups else name] = np.array([k == key for k in keys])
    return groups


def place_exposures(
    field: SiteField,
    judge: Judge,
    places: Sequence[SitePlace],
    points: Floats,
    ratios: dict[str, Floats],
    before: Floats | None,
    unstated_reflection: float,
) -> tuple[PlaceExposure, ...]:
    """`points` are the places', and `unstated_reflection` what may yet multiply their power density."""
    systems, rows = [own.system for own in field.antennas], np.arange(len(places))
    all_over = field.densities_w_m2(points.reshape(-1, 3), summed=True).reshape(*points.shape[:2], -1)
    worst = judge.ratio(all_over).argmax(axis=1)
    densities, at_m = all_over[rows, worst], points[rows, worst]
    ratio, shares, rules = judge.ratio(densities), judge.shares(densities), judge.binding_rules(densities)
    antennas = antenna_groups(systems)
    names = np.array([own.operator or NO_OPERATOR for own in systems])
    operators = {str(name): names == name for name in dict.fromkeys(names)}
    over = np.flatnonzero(ratio > 1)
    clearings = dict(
        zip(over, _clearings(field, judge, antennas, points[over], all_over[over], shares[over]), strict=True)
    )
    doubts = np.select(
        [
            ratio > 1,
            field.nearest_m(points).min(axis=1) < CHECKED_FROM_M - 1e-9,
            ratio * unstated_reflection > 1,
            judge.bursts(densities) > 1,
        ],
        ["", TOO_NEAR, REFLECTION, BURSTS],
        "",
    )

    def parts(names: Sequence[str], groups: Sequence[Bools] | Floats) -> list[tuple[ExposurePart, ...]]:
        return [
            tuple(ExposurePart(name, share * total, share) for name, share in zip(names, row, strict=True))
            for total, row in zip(ratio.tolist(), (shares @ floats(groups).T).tolist(), strict=True)
        ]

    by_operator, by_antenna = (parts(list(groups), list(groups.values())) for groups in (operators, antennas))
    by_system = parts([own.label for own in systems], np.eye(len(systems)))
    return tuple(
        PlaceExposure(
            name=place.name,
            east_m=place.east_m,
            north_m=place.north_m,
            height_m=float(at_m[row, 2]),
            exposure_ratio=float(ratio[row]),
            verdict="exceeds" if ratio[row] > 1 else "inconclusive" if doubts[row] else "compliant",
            doubt=str(doubts[row]),
            rule=rules[row],
            ratios={population: float(own[row]) for population, own in ratios.items()},
            before_ratio=None if before is None else float(before[row]),
            operators=by_operator[row],
            antennas=by_antenna[row],
            systems=by_system[row],
            clearing=clearings.get(np.intp(row)),
        )
        for row, place in enumerate(places)
    )


def _clearings(
    field: SiteField,
    judge: Judge,
    antennas: dict[str, Bools],
    points: Floats,
    densities: Floats,
    shares: Floats,
) -> list[Clearing]:
    if not len(points):
        return []
    members = np.array(list(antennas.values()))
    leading = (shares @ members.T).argmax(axis=1)

    def is_over(factor: Floats) -> Bools:
        scale = np.where(members[leading], factor[:, None], 1)
        return np.asarray(judge.ratio(densities * scale[:, None]).max(axis=1) > 1)

    clear, too_much = np.zeros(len(points)), np.ones(len(points))
    for _ in range(_HALVINGS):
        middle = (clear + too_much) / 2
        over = is_over(middle)
        clear, too_much = np.where(over, clear, middle), np.where(over, middle, too_much)
    # Raising every antenna is lowering the place. Once its highest point is under the zone, all of it is.
    below_m = float(np.abs(points[:, 0, 2, None] - field.centres_m[:, 2]).max())
    raise_m = field.crossing_m(judge, points[:, 0], floats([0, 0, -1]), 100, below_m)
    is_placed = not any(own.any_height for own in field.antennas)
    power_w = members @ [own.system.total_power_w for own in field.antennas]
    return [
        Clearing(
            power_factor=float(1 / ratio),
            antenna=list(antennas)[number],
            antenna_power_factor=float(factor) or None,
            antenna_power_w=float(factor * power_w[number]) or None,
            raise_m=math.floor(10 * lift_m + 1.2) / 10 if is_placed else None,
        )
        for ratio, number, factor, lift_m in zip(
            judge.ratio(densities).max(axis=1), leading, clear, raise_m, strict=True
        )
    ]

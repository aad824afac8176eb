"""How far a site's zone reaches, found along rays from its antennas."""

from dataclasses import dataclass

import numpy as np

from fieldfit.arrays import Floats, floats
from fieldfit.exposure.zone.judge import Judge
from fieldfit.exposure.zone.mounting import Mounted
from fieldfit.exposure.zone.site_field import SiteField, direction

_FAN_DEG = np.linspace(-90, 90, 73)
_RING_STEP_DEG = 15.0
# Other antennas may carry a sector's zone farthest a little off its own beam.
_OFF_BEAM_DEG = np.outer([-1, 1], [1, 2, 3, 4, 6, 8, 12, 20]).ravel()
_SAMPLES = 100
_STEPS = np.arange(-3, 4) / 3


def _first_rays(antenna: Mounted) -> Floats:
    """Rows of a start, an azimuth and a depression: a fan through the beam, and rings round the antenna."""
    azimuth_deg, (least_deg, most_deg) = antenna.system.azimuth_deg or 0, antenna.tilts_deg
    beams_deg = {least_deg, most_deg, min(max(0, least_deg), most_deg)}
    around_deg = np.arange(azimuth_deg, azimuth_deg + 360, _RING_STEP_DEG)
    angles = [(azimuth_deg, down) for down in _FAN_DEG]
    angles += [(turn, down) for turn in around_deg for down in beams_deg]
    # The zone is highest and lowest along the housing, which may lean, or in the side lobes 45° off its ends.
    lean_deg = antenna.system.mechanical_tilt_deg or 0
    angles += [(azimuth_deg, down + lean_deg) for down in (-90, 90)]
    leans_deg = lean_deg * np.cos(np.radians(around_deg - azimuth_deg))
    half_m = direction(azimuth_deg, 90 + lean_deg) * antenna.length_m / 2
    lobes = [
        (*antenna.centre_m + end * half_m, *pair)
        for end in (-1, 1)
        for pair in zip(around_deg, 45 * end + leans_deg, strict=True)
    ]
    return floats([*((*antenna.centre_m, *pair) for pair in angles), *lobes])


def farthest_points_m(field: SiteField, judge: Judge, towards: Floats, rounds: int = 3) -> Floats | None:
    """The point of the zone that lies farthest in each of some directions; None if there is no zone.

    All directions share the first rays. Then each searches round its best, in ever smaller steps.
    """
    rays = np.unique(np.vstack([_first_rays(own) for own in field.antennas]), axis=0)[None]
    steps = floats([(0, 0, 0, turn, down / 3) for turn in _STEPS for down in _STEPS]) * _RING_STEP_DEG
    for number in range(rounds + 1):
        along = direction(rays[..., 3], rays[..., 4])
        length_m = field.crossing_m(judge, rays[..., :3], along)
        if not length_m.any():
            return None
        points_m = rays[..., :3] + along * length_m[..., None]
        reach_m = np.where(length_m > 0, (points_m * towards[:, None]).sum(axis=-1), -np.inf)
        best = np.arange(len(towards)) % len(rays), reach_m.argmax(axis=-1)
        rays = rays[best][:, None] + steps / 3**number
    return floats(points_m[best])


@dataclass(frozen=True)
class Reach:
    """How far a zone runs along a sector's azimuth, in level metres from its antenna; 0 if it is not there."""

    any_height_m: float
    body_height_m: float


def sector_reaches(
    standing: SiteField, stated: SiteField, judge: Judge, sectors: list[list[Mounted]], body_heights_m: Floats
) -> list[Reach]:
    """In the upright plane through each sector, with all the site's antennas counted.

    The beams are those of the `standing` field. A body meets the `stated` one, whose heights may be unknown.
    """
    starts_m = floats([antennas[0].centre_m for antennas in sectors])[:, None]
    azimuth_deg = floats([antennas[0].system.azimuth_deg or 0 for antennas in sectors])[:, None]
    tilts_deg = [[tilt for own in antennas for tilt in own.tilts_deg] for antennas in sectors]
    down_deg = floats(
        [np.append(np.linspace(min(own), max(own), 13), np.mean(own) + _OFF_BEAM_DEG) for own in tilts_deg]
    )
    beam_m = standing.crossing_m(judge, starts_m, direction(azimuth_deg, down_deg), _SAMPLES)
    bodies_m = starts_m * [1, 1, 0] + body_heights_m[:, None] * [0, 0, 1]
    beyond_m = float(np.abs(starts_m[..., 2]).max())
    body_m = stated.crossing_m(judge, bodies_m, direction(azimuth_deg, 0), _SAMPLES, beyond_m).max(axis=1)
    level_m = np.maximum((beam_m * np.cos(np.radians(down_deg))).max(axis=1), body_m)
    return [Reach(*pair) for pair in zip(level_m.tolist(), body_m.tolist(), strict=True)]

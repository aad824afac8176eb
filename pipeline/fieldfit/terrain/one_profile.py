"""The profile of a single path, to be drawn."""

from typing import TYPE_CHECKING

import numpy as np

from fieldfit.arrays import floats
from fieldfit.geo import distance_and_bearing
from fieldfit.propagation.profile import Profile
from fieldfit.terrain.rays import Ends, lay_rays

if TYPE_CHECKING:
    from fieldfit.terrain.paths import Terrain


def profile_between(terrain: "Terrain", start: tuple[float, float], end: tuple[float, float]) -> Profile:
    """From one latitude and longitude to another, which the terrain must cover. Voids are bridged."""
    from fieldfit.terrain.windows import neighbourhoods

    layers, one = terrain.layers, np.arange(1)
    length_m, bearing_deg = distance_and_bearing(*([value] for value in (*start, *end)))
    ends = Ends(*floats([*start, 1, *end, 1, 1])[:, None])
    rays = lay_rays(ends, one, length_m, bearing_deg, terrain.step_m, None)
    near = next(neighbourhoods([*layers.ground, *layers.obstacles], rays.lat, rays.lon))
    ground_m, heights_m = layers.sample(near, one, np.r_[0, rays.samples], bool(layers.obstacles))
    distance_km, known = np.linspace(0, length_m[0] / 1000, len(ground_m)), np.isfinite(ground_m)
    clutter_m = np.r_[0, np.nan_to_num(heights_m[1:-1]), 0] if len(heights_m) else 0.0
    return Profile.of(distance_km, np.interp(distance_km, distance_km[known], ground_m[known]), clutter_m)

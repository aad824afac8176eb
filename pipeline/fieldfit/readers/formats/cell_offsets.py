"""Antennas that stand beside their site: Atoll's DX and DY, in metres to the east and to the north."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fieldfit import geo
from fieldfit.arrays import Floats, floats
from fieldfit.readers.batch import Draft
from fieldfit.readers.job import Job

OFFSETS = ("dx_m", "dy_m")
# Even a remote radio head is nearer its site. A larger number is a coordinate.
_FARTHEST_M = 20_000


def apply_offsets(job: Job, draft: Draft) -> None:
    """Move the cells that have a position. The others keep their offsets until their site's is known."""
    east_m, north_m = (np.nan_to_num(draft.numbers(name)) for name in OFFSETS)
    draft.columns = {name: values for name, values in draft.columns.items() if name not in OFFSETS}
    distance_m = np.hypot(east_m, north_m)
    draft.reject(distance_m > _FARTHEST_M, f"impossible offset: DX and DY are over {_FARTHEST_M:,} m")
    is_offset = (distance_m > 0) & ~draft.faulty()
    if not is_offset.any():
        return
    if _positions_differ_within_a_site(draft):
        job.note("DX and DY were not added, since the cells of a site already have positions of their own.")
        return
    job.warn(
        f"DX and DY were added to their site's position for {is_offset.sum():,} of the cells, moving them up to "
        f'{distance_m[is_offset].max():.0f} m; [input.columns] dx = "" and dy = "" leave them out.'
    )
    east_m, north_m = east_m * is_offset, north_m * is_offset
    lat, lon = moved(draft.numbers("lat"), draft.numbers("lon"), east_m, north_m)
    draft.columns |= {"lat": lat, "lon": lon}
    if (is_offset & np.isnan(lat)).any():
        draft.columns |= dict(zip(OFFSETS, (east_m, north_m), strict=True))


def moved(lat: ArrayLike, lon: ArrayLike, east_m: ArrayLike, north_m: ArrayLike) -> tuple[Floats, Floats]:
    """Latitudes and longitudes after a step in metres. Those without one stay exactly as they are."""
    distance_m = np.hypot(floats(east_m), floats(north_m))
    bearing_deg = np.degrees(np.arctan2(floats(east_m), floats(north_m)))
    to_lat, to_lon = geo.destination(lat, lon, bearing_deg, distance_m)
    return np.where(distance_m > 0, to_lat, floats(lat)), np.where(distance_m > 0, to_lon, floats(lon))


def _positions_differ_within_a_site(draft: Draft) -> bool:
    if not {"site_id", "lat"} <= draft.columns.keys():
        return False
    places = pd.DataFrame({name: draft.columns[name] for name in ("site_id", "lat", "lon")})
    return bool(places.dropna().drop_duplicates()["site_id"].duplicated().any())

"""One path between two places: its loss by the tuned model, its profile, and its margin."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from fieldfit.arrays import floats
from fieldfit.calibration.model.tuned import TunedModel
from fieldfit.coverage.changes import with_cells
from fieldfit.coverage.new_cells import BEAM, usual_cell
from fieldfit.errors import InputError
from fieldfit.geo import distance_and_bearing
from fieldfit.notices import Notice, note, warned
from fieldfit.propagation import PathLoss, Profile, one_path_loss
from fieldfit.terrain import Terrain
from fieldfit.terrain.one_profile import profile_between

_SHORTEST_M, _LONGEST_M = 1.0, 500_000.0
# An end is at a measured mast if it is this near to it, and this near to its height.
_AT_MAST_M, _SAME_HEIGHT = 30.0, 0.1
# The usual rule for a path that is as good as free space.
CLEAR_FRESNEL = 0.6
_LINK_CELL = "\0link"


class LinkEnd(NamedTuple):
    """Degrees, and the antenna's height above the ground in m."""

    lat: float
    lon: float
    height_m: float


@dataclass(frozen=True)
class LinkResult:
    """`path_loss_db` is between isotropic antennas, and the same both ways. `sigma_db` is over such paths.

    `probability` is the chance that the true loss is within `max_loss_db`, and `margin_90_db` the margin that nine
    such paths in ten have. None of them allows for fading in time. Without terrain, the profile's figures are None.
    """

    path_loss_db: float
    sigma_db: float
    free_space_db: float
    distance_km: float
    bearing_deg: float
    freq_mhz: float
    model: str
    max_loss_db: float | None
    margin_db: float | None
    margin_90_db: float | None
    probability: float | None
    line_of_sight: bool | None
    fresnel_clearance: float | None
    diffraction_db: float | None
    warnings: tuple[Notice, ...]


@dataclass(frozen=True)
class LinkRadio:
    """What sets the greatest loss: `max_loss_db` itself, or an EIRP, a receiving antenna and the least level."""

    sensitivity_dbm: float
    eirp_dbm: float | None = None
    rx_gain_dbi: float = 0.0
    max_loss_db: float | None = None


def one_link(
    model: TunedModel,
    ends: tuple[LinkEnd, LinkEnd],
    radio: LinkRadio,
    freq_mhz: float | None = None,
    planning: bool = False,
    terrain: Terrain | None = None,
) -> tuple[LinkResult, Profile, PathLoss]:
    """The result, and the profile from the first end with the diffraction over it.

    `terrain` is for a model that was tuned without any. It can only raise the loss, to that of diffraction alone.
    """
    cell = usual_cell(model, radio.eirp_dbm)
    distance_m, bearing_deg = map(float, distance_and_bearing(*ends[0][:2], *ends[1][:2]))
    if not _SHORTEST_M <= distance_m <= _LONGEST_M:
        raise InputError(f"the two ends are {distance_m / 1000:,.3f} km apart; check them, latitude first")
    # Whichever end is named first, the same one is taken as the mast.
    low, high = sorted(ends, key=lambda end: (end.height_m, end.lat, end.lon))
    known = None if planning else _measured_mast(model, high, freq_mhz)
    cell = cell if known is None else known.fillna({"reference_dbm": cell["reference_dbm"]})
    freq_mhz = freq_mhz or float(cell["freq_mhz"])
    ground = model.terrain or terrain
    profile, diffracted = _over_ground(ground, ends, distance_m, freq_mhz)
    found = _predicted(model, cell, high, low, freq_mhz, known is None)
    loss_db, sigma_db = float(found["predicted_path_loss_db"]), float(found["sigma_db"])
    told: list[str] = [*(model.verdict.warnings if known is None else model.map_warnings)]
    told += model.planning.warnings(distance_m / 1000, freq_mhz, high.height_m)
    told += [f"a receiver at {low.height_m:g} m is unlike those measured"] * bool(found["new_height"])
    told += ["the cells' power was unknown, so the loss is relative to theirs"] * (not model.absolute)
    over = diffracted.over_profile if ground else None
    if ground is None:
        told.append("no terrain is known, so the path is taken as typical of those measured; give --terrain")
    elif not model.terrain and model.absolute:
        bare = replace(profile, clutter_m=0 * profile.clutter_m)
        if (least_db := _diffracted(bare, ends, freq_mhz).loss_db) > loss_db:
            told.append(
                f"the model knows no terrain and gives {loss_db:.1f} dB; the loss is that of diffraction"
            )
            loss_db = least_db
    max_loss_db, assumed = _max_loss_db(radio, cell)
    margin_db = None if max_loss_db is None else max_loss_db - loss_db
    result = LinkResult(
        path_loss_db=loss_db,
        sigma_db=sigma_db,
        free_space_db=diffracted.free_space_db,
        distance_km=distance_m / 1000,
        bearing_deg=bearing_deg,
        freq_mhz=freq_mhz,
        model="the planning model" if known is None else f"the map model of {known['cell_id']}",
        max_loss_db=max_loss_db,
        margin_db=margin_db,
        margin_90_db=None if margin_db is None else margin_db - float(ndtri(0.9)) * sigma_db,
        probability=None if margin_db is None else float(ndtr(margin_db / max(sigma_db, 1e-9))),
        line_of_sight=over.line_of_sight if over else None,
        fresnel_clearance=over.fresnel_clearance if over else None,
        diffraction_db=over.diffraction_db if over else None,
        warnings=(*warned("link", told), *assumed),
    )
    return result, profile, diffracted


def _measured_mast(model: TunedModel, end: LinkEnd, freq_mhz: float | None) -> pd.Series | None:
    """The measured cell that stands at this end, if it radiates all round and so has no pattern in its loss."""
    cells = model.cells[model.cells["measured"] & model.cells[["azimuth_deg", *BEAM]].isna().all(axis=1)]
    is_here = distance_and_bearing(cells["lat"], cells["lon"], end.lat, end.lon)[0] <= _AT_MAST_M
    is_here &= np.isclose(floats(cells["height_m"]), end.height_m, rtol=_SAME_HEIGHT)
    is_here &= freq_mhz is None or np.isclose(floats(cells["freq_mhz"]), freq_mhz, rtol=0.01)
    # Several on one mast are sectors whose azimuths are not stated.
    return cells[is_here].iloc[0] if is_here.sum() == 1 else None


def _predicted(
    model: TunedModel, cell: pd.Series, mast: LinkEnd, other: LinkEnd, freq_mhz: float, is_new: bool
) -> pd.Series:
    if is_new:
        row = pd.DataFrame([cell.drop(BEAM).to_dict()]).assign(
            **mast._asdict(), cell_id=_LINK_CELL, freq_mhz=freq_mhz
        )
        model = with_cells(model, row, {})
    place = {"cell_id": _LINK_CELL if is_new else cell["cell_id"], "lat": other.lat, "lon": other.lon}
    return model.losses(pd.DataFrame([place | {"rx_height_m": other.height_m}]), planning=is_new).iloc[0]


def _over_ground(
    terrain: Terrain | None, ends: tuple[LinkEnd, LinkEnd], distance_m: float, freq_mhz: float
) -> tuple[Profile, PathLoss]:
    """Without terrain, over a smooth Earth."""
    if terrain and not terrain.paths(*ends[0], *ends[1], freq_mhz).covered[0]:
        raise InputError("the path lies outside the terrain; give terrain that covers it, or --no-terrain")
    level = Profile.of(np.linspace(0, distance_m / 1000, 101), 0.0)
    profile = profile_between(terrain, ends[0][:2], ends[1][:2]) if terrain else level
    return profile, _diffracted(profile, ends, freq_mhz)


def _diffracted(profile: Profile, ends: tuple[LinkEnd, LinkEnd], freq_mhz: float) -> PathLoss:
    heights = {"tx_height_m": ends[0].height_m, "rx_height_m": ends[1].height_m}
    return one_path_loss("bullington-itu", freq_mhz=freq_mhz, profile=profile, **heights)  # type: ignore[arg-type]


def _max_loss_db(radio: LinkRadio, cell: pd.Series) -> tuple[float | None, list[Notice]]:
    if radio.max_loss_db is not None:
        return radio.max_loss_db, []
    eirp_dbm = float(cell["reference_dbm"]) if radio.eirp_dbm is None else radio.eirp_dbm
    if np.isnan(eirp_dbm):
        return None, [
            note("margin", "No power is known, so there is no margin.", "Give --eirp-dbm or --max-loss-db.")
        ]
    said = (
        f"The margin is for an EIRP of {eirp_dbm:.1f} dBm{', as measured cells have' * (radio.eirp_dbm is None)}, "
        f"a receiving antenna of {radio.rx_gain_dbi:g} dBi and a least level of {radio.sensitivity_dbm:g} dBm."
    )
    return eirp_dbm + radio.rx_gain_dbi - radio.sensitivity_dbm, [note("margin", said)]

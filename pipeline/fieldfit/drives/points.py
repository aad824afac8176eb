"""From sums over squares to a survey's points, each given to a cell, and what the log says of those cells."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from fieldfit import bands
from fieldfit.arrays import Floats, Ints, column, floats
from fieldfit.drives.squares import LOST, MEANS, LogSums
from fieldfit.points.grid import FIRSTS, mean_of, merge_rows
from fieldfit.points.matching import Matcher
from fieldfit.points.paths import Network

# Networks reuse a PCI. Readings of one that lie further apart than this are taken for different cells.
_REUSE_M = 3000.0
# Where two bands overlap, the commoner comes first.
_BAND_NAMES = (800, 900, 700, 850, 600, 450, 1500, 1800, 1900, 2100, 2300, 2600, 2500, 3500)
_CODE = ["technology", "channel", "pci", "freq_mhz"]


@dataclass(frozen=True)
class SurveyPoints:
    """`points` follows `schemas.SURVEY_POINTS`, with the batch's number, `source`, in place of file and part.

    `cells` is indexed by `cell_id`, and has each cell's usual `site_id`, `technology`, `channel`, `pci` and
    `freq_mhz`, and whether the log `identified` it by an id or a code. `lost` has the columns of `points`, for the
    squares where most rows said that there was no service.
    """

    points: pd.DataFrame
    cells: pd.DataFrame
    lost: pd.DataFrame


def survey_points(log: LogSums) -> SurveyPoints:
    """A point for each cell, layer and square."""
    names_of_bands = list(map(band_name, log.signals["technology"], log.signals["freq_mhz"]))
    signals = log.signals.assign(band=pd.Series(names_of_bands, dtype="str"))
    layer = ["operator", "technology", "band", "quantity", "neighbour", "storey", "drive"]
    signal = log.sums["signal"]
    cell, names = pd.factorize(_cell_names(log), sort=True)
    kind = signals.groupby(layer, dropna=False).ngroup().to_numpy()
    merged = merge_rows(log.sums | {"cell": cell, "kind": kind[signal]}, ["cell", "kind", "east", "north"])
    sums, means = pd.DataFrame(merged), {name: mean_of(merged, name) for name in MEANS}
    lat, lon = log.plane.to_lat_lon(means.pop("x_m"), means.pop("y_m"))
    layers = signals[layer].iloc[np.unique(kind, return_index=True)[1]].astype("category")
    points = sums[list(FIRSTS)].assign(
        lat=lat,
        lon=lon,
        square=sums.groupby([floats(layers["storey"])[sums["kind"]], "east", "north"]).ngroup(),
        cell_id=pd.Categorical.from_codes(sums["cell"].to_numpy(), pd.Index(names, dtype="str")),
        **{name: layers[name].array.take(sums["kind"].to_numpy()) for name in layer},
        count=sums["count"].astype(np.int64),
        **means,
    )
    uses = (
        pd.Series(log.sums["count"]).groupby([cell, signal]).sum().sort_values(ascending=False, kind="stable")
    )
    used = signals.iloc[uses.index.get_level_values(1)].set_axis(names[uses.index.get_level_values(0)])
    cells = used[["cell_id", "site_id", *_CODE]].groupby(level=0).first()
    is_bcch = (cells["technology"] == "GSM") & cells["channel"].notna()
    cells["identified"] = cells.pop("cell_id").notna() | cells["pci"].notna() | is_bcch
    points, is_lost = points.astype({"neighbour": bool}), points["quantity"] == LOST
    votes = points["count"] * np.where(is_lost, 1, ~points["neighbour"] * -1)
    in_lost_square = votes.groupby([points["square"], points["drive"]], dropna=False).transform("sum") >= 0
    served = points[~is_lost].reset_index(drop=True)
    served["cell_id"] = served["cell_id"].cat.remove_unused_categories()
    cells = cells.drop(index=LOST, errors="ignore").rename_axis("cell_id")
    return SurveyPoints(served, cells, points[is_lost & in_lost_square])


def named_as_listed(batches: Iterable[pd.DataFrame], network: Network) -> Iterator[pd.DataFrame]:
    """Readings with their listed cell's id, and with its frequency and technology where they state none."""
    matcher = Matcher.of(network)
    for readings in batches:
        lat, lon = column(readings, "lat"), column(readings, "lon")
        rows = matcher.match(readings, *(network.plane.to_xy(lat, lon) if network.plane else (lat, lon)))[0]
        listed = network.cells[["cell_id", "technology", "freq_mhz"]].reindex(rows).set_axis(readings.index)
        stated = readings.reindex(columns=listed.columns).astype(listed.dtypes)
        # Spectra and whole bands are no cell's level, whichever cell lies in them.
        listed = listed[np.isnan(column(readings, "step_mhz")) & np.isnan(column(readings, "fmin_mhz"))]
        named = stated.fillna(listed).assign(cell_id=listed["cell_id"].combine_first(stated["cell_id"]))
        yield readings.assign(**named)


def band_name(technology: object, freq_mhz: float) -> str | None:
    """A cellular band's everyday name, such as "1800 MHz"; for any other signal, its frequency."""
    if np.isnan(freq_mhz):
        return None
    for name in _BAND_NAMES if isinstance(technology, str) else ():
        low_mhz, high_mhz = bands.band_edges_mhz(f"LTE{name}") or (0, 0)
        if low_mhz <= freq_mhz <= high_mhz:
            return f"{name} MHz"
    return f"{freq_mhz:.0f} MHz"


def _cell_names(log: LogSums) -> np.ndarray:
    """A stated id; else that of a cell with the same channel and PCI nearby; else a name made of those."""
    signal = log.sums["signal"]
    names = log.signals["cell_id"].to_numpy(object)[signal]
    named = log.signals["cell_id"].notna().to_numpy()[signal]
    if named.all():
        return names
    places = np.column_stack([log.sums["east"], log.sums["north"]]) * log.square_m
    code = log.signals.groupby(_CODE, dropna=False).ngroup().to_numpy()[signal]
    for rows in map(np.asarray, pd.Series(code).groupby(code).indices.values()):
        technology, channel, pci, freq_mhz = log.signals[_CODE].iloc[signal[rows[0]]]
        known, rest = rows[named[rows]], rows[~named[rows]]
        has_code = np.isfinite(channel if technology == "GSM" else pci)
        if has_code and len(known) and len(rest):
            gap_m, nearest = KDTree(places[known]).query(places[rest])
            near = np.asarray(gap_m) <= _REUSE_M
            names[rest[near]], rest = names[known[np.asarray(nearest)[near]]], rest[~near]
        if len(rest):
            name = _made_name(technology, channel, pci, freq_mhz)
            part = _far_apart(places[rest]) if has_code else np.zeros(len(rest), np.int64)
            names[rest] = np.array([f"{name} ({n + 1})" if n else name for n in range(part.max() + 1)])[part]
    return names


def _made_name(technology: object, channel: float, pci: float, freq_mhz: float) -> str:
    carrier = (
        f"{channel:.0f}" if np.isfinite(channel) else f"{freq_mhz:g}MHz" if np.isfinite(freq_mhz) else None
    )
    parts = (technology, carrier, f"{pci:.0f}" if np.isfinite(pci) else None)
    return "-".join(part for part in parts if isinstance(part, str)) or "unnamed"


def _far_apart(places_m: Floats) -> Ints:
    coarse, member = np.unique(np.floor(places_m / (_REUSE_M / 6)), axis=0, return_inverse=True)
    return linked_groups(coarse, 6)[member.ravel()]


def linked_groups(places: Floats, link: float) -> Ints:
    """Number the groups of places that are joined by steps no longer than `link`, in the places' own unit."""
    first, second = KDTree(places).query_pairs(link, output_type="ndarray").T
    graph = coo_array((np.ones(len(first), bool), (first, second)), shape=(len(places),) * 2)
    return np.asarray(connected_components(graph, directed=False)[1], np.int64)

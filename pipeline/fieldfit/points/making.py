"""Readings to points, each the mean path loss from one cell over one square: table by table, and then all together."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fieldfit.arrays import Ints, column
from fieldfit.notices import Notice
from fieldfit.points import notes, slips, strays
from fieldfit.points.account import THEN_MORPHOLOGY, Antenna, Filtered, PointAccount, Tally
from fieldfit.points.cell_table import QUANTITIES, CellTable
from fieldfit.points.filters import idle_filters, thinned
from fieldfit.points.grid import Columns
from fieldfit.points.losses import LossMeter, within_files
from fieldfit.points.set_aside import REASONS, Why
from fieldfit.points.squares import merge_sums, square_means, square_sums
from fieldfit.readers import ReadOptions
from fieldfit.readers.companions import lacking_field
from fieldfit.receiver import ReceiveChain

_ONE_AXIS = re.compile(r"(?i)(axis ?|e_?)?[xyz]([ -]?axis)?")
_UNKNOWN_IDS_KEPT = 10


@dataclass(frozen=True)
class Batches:
    """Readings as one table. `member` is each row's batch, of which `names` gives the file, part and number."""

    table: pd.DataFrame
    member: Ints
    names: Sequence[tuple[str, str, int]]


def antenna_of(table: pd.DataFrame, chain: ReceiveChain | None, needs_antenna: bool) -> Antenna | None:
    if not lacking_field(table).any():
        return None
    return "known" if chain else "lacking" if needs_antenna else "isotropic"


def _routes(table: pd.DataFrame) -> pd.Categorical:
    """Each reading's route, followed by its morphology if it has one, so that neither is averaged across."""
    if "morphology" not in table:
        return pd.Categorical(table["route"] if "route" in table else np.full(len(table), ""))
    route, morphology = (
        own.astype("str").fillna("") for _, own in table.reindex(columns=["route", "morphology"]).items()
    )
    return pd.Categorical((route + THEN_MORPHOLOGY + morphology).to_numpy(object))


def measure_batches(
    meter: LossMeter, batches: Batches, chain: ReceiveChain | None, needs_antenna: bool, options: ReadOptions
) -> tuple[Tally, Columns | None, np.ndarray]:
    """The tally of some readings, their sums over squares if any is used, and the `Why` of each."""
    table, member = batches.table, batches.member
    files, parts, _ = zip(*batches.names, strict=True)
    used_chain = chain or ReceiveChain(cable_loss_db=options.cable_loss_db or 0.0)
    losses = meter.measure(table, member, used_chain, options.noise_floor_dbm)
    origin, (far_cell, swapped) = losses.used["origin"], losses.far
    named, sums = _routes(table), None
    if len(origin):
        point = within_files(table["point_id"], member) if "point_id" in table else member
        route, names = (
            named.codes[origin].astype(np.int64) + 1,
            [f"{file} {n}" for file, _, n in batches.names],
        )
        sums = square_sums(losses.used, route, point[origin], member[origin], names, meter.settings)
    counts = np.bincount(member * len(Why) + losses.why, minlength=len(files) * len(Why))
    unknown = table["cell_id"][losses.why == Why.UNKNOWN_ID].unique() if "cell_id" in table else []
    in_km, likely_in_km = (tuple(files[n] for n in own) for own in slips.in_kilometres(losses.stated))
    places = table.reindex(columns=["lat", "lon"])[:: 1 + len(table) // 1000].dropna()
    tally = Tally(
        files=files,
        parts=parts,
        antenna=antenna_of(table, chain, needs_antenna),
        routes=("", *named.categories),
        why=tuple(map(tuple, counts.reshape(-1, len(Why)).tolist())),
        traces=tuple(losses.traces),
        unknown_ids=tuple(map(str, unknown[:_UNKNOWN_IDS_KEPT])),
        far=tuple(np.bincount(far_cell, minlength=len(meter.lat)).tolist()) if len(far_cell) else None,
        swapped=int(swapped.sum()),
        disagreeing=losses.disagreeing,
        spectra="step_mhz" in table,
        one_axis="axis" in table and any(map(_ONE_AXIS.fullmatch, table["axis"].dropna().unique())),
        no_rbw=bool((np.isfinite(column(table, "step_mhz")) & np.isnan(column(table, "rbw_mhz"))).any()),
        in_km=in_km,
        likely_in_km=likely_in_km,
        filtered=losses.filtered,
        untimed=losses.untimed,
        middle=(places["lat"].median(), places["lon"].median()) if len(places) else None,
    )
    return tally, sums, losses.why


def make_points(
    meter: LossMeter,
    table: CellTable,
    tallies: Sequence[Tally],
    sums: Iterable[Columns | None],
    inputs: slips.Inputs,
) -> tuple[pd.DataFrame | None, PointAccount]:
    """The points, if any reading is used, from what `measure_batches` gave for each table."""
    counts = np.sum([why for tally in tallies for why in tally.why], axis=0)
    points, square_m = _points(meter, tallies, sums) if counts[Why.USED] else (None, 0.0)
    slips.require_no_certain_slip(table.cells, tallies, inputs, is_any_used=points is not None)
    notes.require_plausible_cells(table.cells, tallies, points, inputs.folder)
    set_aside = {REASONS[why]: int(counts[why]) for why in REASONS if counts[why]}
    of_strays: tuple[Notice, ...] = ()
    stray_places: list[Filtered] = []
    if points is not None and meter.filters.stray_fixes:
        stray, of_strays = strays.stray_fixes(points, meter.network)
        if of_strays:
            stray_places = [
                (lat, lon, strays.REASON)
                for lat, lon in points.loc[stray, ["lat", "lon"]].to_numpy().tolist()
            ]
            set_aside[strays.REASON], points = (
                int(points["count"][stray].sum()),
                points[~stray].reset_index(drop=True),
            )
    account = PointAccount(
        used=int(counts[Why.USED]) - set_aside.get(strays.REASON, 0),
        set_aside=set_aside,
        unknown_ids=tuple(sorted({name for tally in tallies for name in tally.unknown_ids})),
        points=0 if points is None else len(points),
        square_m=square_m,
        filtered=(*thinned(place for tally in tallies for place in tally.filtered), *stray_places),
    )
    told = () if points is None else notes.about_points(account, table, tallies, points, meter.settings)
    return points, replace(
        account,
        notices=(
            *slips.likely_slips(table.cells, tallies, inputs),
            *of_strays,
            *idle_filters(meter.filters, table.cells, tallies),
            *told,
        ),
    )


def _points(
    meter: LossMeter, tallies: Sequence[Tally], sums: Iterable[Columns | None]
) -> tuple[pd.DataFrame, float]:
    routes = pd.Index(sorted({route for tally in tallies for route in tally.routes}))

    def renumbered() -> Iterator[Columns]:
        before = 0
        for tally, own in zip(tallies, sums, strict=True):
            if own:
                route = routes.get_indexer(pd.Index(tally.routes)).astype(np.int32)[own["route"]]
                yield own | {"route": route, "source": own["source"] + before}
            before += len(tally.files)

    merged, square_m = merge_sums(renumbered(), meter.settings, len(meter.network.cells))
    means, cells, plane = square_means(merged), meter.network.cells, meter.network.plane
    cell, quantity = means["cell"].to_numpy(), means["quantity"].to_numpy()
    # A stated loss needs no power, but where the table has one its level can be shown and predicted.
    reference = np.r_[meter.reference_dbm, meter.known_dbm[:1]][quantity, cell]
    lat, lon = plane.to_lat_lon(means["x_m"], means["y_m"]) if plane else (np.nan, np.nan)
    route, _, morphology = np.array([name.partition(THEN_MORPHOLOGY) for name in routes], object).T
    front = {
        "file": np.array([name for tally in tallies for name in tally.files], object)[means["source"]],
        "part": np.array([part for tally in tallies for part in tally.parts], object)[means["source"]],
        "line": means["line"],
        "cell_id": cells["cell_id"].to_numpy()[cell],
        "route": route[means["route"]],
        **(
            {"morphology": pd.Series(morphology[means["route"]], dtype="str").replace("", np.nan)}
            if any(morphology)
            else {}
        ),
        "lat": lat,
        "lon": np.where(np.isnan(means["x_m"]), np.nan, lon),
    }
    points = pd.DataFrame(front).join(means.drop(columns=["source", "line", "cell", "route", "x_m", "y_m"]))
    return points.assign(
        lat=points["lat"].where(points["lon"].notna()),
        quantity=np.array([*QUANTITIES, QUANTITIES[0]], object)[quantity],
        level_dbm=reference - means["path_loss_db"],
        reference_dbm=reference,
        assumed_power=meter.is_guess(quantity, cell),
    ), square_m

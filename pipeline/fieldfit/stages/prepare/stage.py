"""The prepare stage: readings to points, each the mean path loss from one cell over one square."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from fieldfit.errors import InputError, some_of
from fieldfit.geo import LocalPlane
from fieldfit.network.cell_table import QUANTITIES, CellTable, known_reference_dbm, with_patterns
from fieldfit.network.paths import Network
from fieldfit.project.folder import Project
from fieldfit.project.keys import key_of
from fieldfit.project.store import Record
from fieldfit.project.tables import printable, read_table, write_table
from fieldfit.readers import read_antenna_table
from fieldfit.readers.companions import Companions
from fieldfit.stages.ingest.stage import cells_in
from fieldfit.stages.prepare import notes as prepare_notes
from fieldfit.stages.prepare.losses import STATED_LOSS, Columns, LossMeter
from fieldfit.stages.prepare.one_batch import CACHE, Preparing, prepare_part
from fieldfit.stages.prepare.set_aside import REASONS, Why
from fieldfit.stages.prepare.squares import merge_sums, square_means

POINTS_FILE = "processed/points.parquet"


def prepare(project: Project, ingested: Record) -> Record:
    settings = project.settings
    if not ingested["rows"]["accepted"]:
        raise InputError(prepare_notes.no_readings(ingested), project.folder / "raw")
    table = cell_table(project, ingested) if ingested["cell_files"] else None
    network = network_of(project, table) if table else None
    meter = LossMeter.of(network, settings.prepare, settings.filters) if network else None
    preparing = Preparing(project.folder, settings, _companions(project, ingested), meter)

    # Every file that is not only readings can change what any batch comes to.
    others = [
        file.get("key")
        for file in ingested["files"]
        if file["name"] in ingested["cell_files"]
        or any(part["kind"] not in ("readings", "other") for part in file["parts"])
    ]
    shared = key_of(
        others,
        ingested["cell_files"],
        dict(project.tables),
        settings.prepare,
        settings.filters,
        settings.exposure,
    )
    parts = [
        part | {"file": file["name"], "index": index, "key": key_of(shared, file["key"], index)}
        for file in ingested["files"]
        for index, part in enumerate(file["parts"])
        if part["kind"] == "readings"
    ]
    records = project.each(
        "Preparing readings", CACHE, prepare_part, preparing, [(p["key"], p) for p in parts]
    )
    project.store.sweep("set_aside", [part["key"] for part in parts])

    result: Record = {
        "exposure": [record["exposure"] for record in records if "exposure" in record],
        "exposure_warnings": list(prepare_notes.exposure_warnings(records)),
        "outputs": [output for record in records for output in record["outputs"]],
        "points": 0,
    }
    if table is None or meter is None:
        return result
    measured = [record for record in records if "why" in record]
    counts = np.sum([record["why"] for record in measured], axis=0)
    result |= {
        "used": int(counts[Why.USED]),
        "set_aside": {REASONS[why]: int(counts[why]) for why in REASONS if counts[why]},
    }
    result["unknown_ids"] = sorted({name for record in measured for name in record["unknown_ids"]})
    points, square_m = _points(project, meter, measured) if result["used"] else (None, 0.0)
    prepare_notes.require_plausible_cells(project, table.cells, measured, points)
    if points is not None:
        write_table(project.folder / POINTS_FILE, points)
        result["outputs"].append(POINTS_FILE)
        result |= {"points": len(points), "square_m": square_m}
        result |= prepare_notes.describe(project, table, measured, points, result)
    return result


def cell_table(project: Project, ingested: Record) -> CellTable:
    cells = cells_in(project, ingested["cell_files"])
    names = _holding(ingested, "pattern")
    names += [copy for copy, name in ingested["copies"].items() if name in names]
    source = str(project.folder / "raw" / ingested["cell_files"][0])
    table = with_patterns(
        cells, [project.folder / "raw" / name for name in names], project.settings.input, source
    )
    return CellTable(table.cells, table.patterns, (*cells.attrs["notes"], *table.notes))


def network_of(project: Project, table: CellTable) -> Network:
    cells = table.cells.drop(columns=["file", "line"])
    plane = LocalPlane.around(cells["lat"], cells["lon"]) if cells["lat"].count() else None
    return Network(cells, plane, table.patterns, project.settings.prepare.rx_height_m)


def _holding(ingested: Record, kind: str) -> list[str]:
    return [file["name"] for file in ingested["files"] if any(part["kind"] == kind for part in file["parts"])]


def _companions(project: Project, ingested: Record) -> Companions:
    def joined(kind: str) -> pd.DataFrame | None:
        parts = [part for file in ingested["files"] for part in file["parts"] if part["kind"] == kind]
        tables = [read_table(project.folder / part["table"]) for part in parts if "table" in part]
        plain = [table.astype(dict.fromkeys(table.select_dtypes("category"), "str")) for table in tables]
        return pd.concat(plain, ignore_index=True) if plain else None

    antennas, antenna = _holding(ingested, "antenna-table"), None
    if len(antennas) > 1:
        cause = f"{some_of(antennas)} are all antenna tables; say which files each is for, with antenna_table"
        raise InputError(f"{cause} under [[input.files]]", project.folder / "raw")
    for name in antennas:
        antenna = read_antenna_table(project.folder / "raw" / name, project.settings.input.for_file(name))
    return Companions(joined("points"), joined("track"), antenna)


def _points(project: Project, meter: LossMeter, records: list[Record]) -> tuple[pd.DataFrame, float]:
    routes = pd.Index(sorted({route for record in records for route in record["routes"]}))

    def batches() -> Iterator[Columns]:
        for source, record in enumerate(records):
            if "sums" in record:
                sums = {str(n): v.to_numpy() for n, v in read_table(project.folder / record["sums"]).items()}
                route = routes.get_indexer(record["routes"]).astype(np.int32)[sums["route"]]
                yield sums | {"route": route, "source": np.full(len(route), source, np.int32)}

    sums, square_m = merge_sums(batches(), meter.settings)
    means, cells, plane = square_means(sums), meter.network.cells, meter.network.plane
    cell, quantity = means["cell"].to_numpy(), means["quantity"].to_numpy()
    known = np.array([known_reference_dbm(cells, name) for name in QUANTITIES])
    stated = quantity == STATED_LOSS
    # A stated loss needs no power, but where the table has one its level can be shown and predicted.
    reference = np.r_[meter.reference_dbm, known[:1]][quantity, cell]
    lat, lon = plane.to_lat_lon(means["x_m"], means["y_m"]) if plane else (np.nan, np.nan)
    front = {
        "file": np.array([printable(record["file"]) for record in records], object)[means["source"]],
        "part": np.array([record["part"] for record in records], object)[means["source"]],
        "line": means["line"],
        "cell_id": cells["cell_id"].to_numpy()[cell],
        "route": routes.to_numpy()[means["route"]],
        "lat": lat,
        "lon": np.where(np.isnan(means["x_m"]), np.nan, lon),
    }
    points = pd.DataFrame(front).join(means.drop(columns=["source", "line", "cell", "route", "x_m", "y_m"]))
    return points.assign(
        lat=points["lat"].where(points["lon"].notna()),
        quantity=np.array([*QUANTITIES, QUANTITIES[0]], object)[quantity],
        level_dbm=reference - means["path_loss_db"],
        reference_dbm=reference,
        assumed_power=~stated & np.isnan(known[np.where(stated, 0, quantity), cell]),
    ), square_m

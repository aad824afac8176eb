"""From a saved model and an area to a ranked list of new sites."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fieldfit.arrays import floats
from fieldfit.calibration.model.tuned import TunedModel
from fieldfit.coverage.maps import CoverageSettings, Progress
from fieldfit.coverage.new_cells import usual_cell
from fieldfit.coverage.placing import Ranking, SiteGain, range_km, rank_sites
from fieldfit.errors import InputError
from fieldfit.notices import Notice, note, warned
from fieldfit.output import all_or_none, to_csv, to_json, write_text
from fieldfit.readers import ReadOptions, read_columns, read_locations
from fieldfit.readers.tables.headings import squashed
from fieldfit.studies.area_file import area_km2, read_area
from fieldfit.studies.survey import File
from fieldfit.terrain.map_grid import MapGrid

if TYPE_CHECKING:
    from shapely import Geometry

# An area is sampled at so many places, or at more, up to the second figure, to have the third along a site's range.
_PLACES, _MOST_PLACES, _PLACES_A_RANGE = 2500, 100_000, 6
_GRID_CANDIDATES, _MOST_CANDIDATES = 300, 20_000
_WEIGHTS = ["weight", "population", "households", "homes", "users", "traffic"]
_NAMES = ("name", "siteid", "site", "id")
# With less than this share left to cover, a ranking is mostly of the model's doubt.
_LITTLE_LEFT = 0.02


@dataclass(frozen=True)
class Placement:
    """Gains and the `total`, of which `covered` is expected to reach `level_dbm` now, are in `unit`.

    `sites` are all the candidates, each on its own. Each of `together` adds most to those before it.
    """

    unit: str
    level_dbm: float
    total: float
    covered: float
    sites: tuple[SiteGain, ...]
    together: tuple[SiteGain, ...]
    warnings: tuple[Notice, ...]


def place_sites(
    model: TunedModel,
    area: File | None = None,
    *,
    candidates: File | None = None,
    points: File | None = None,
    settings: CoverageSettings | None = None,
    height_m: float | None = None,
    spacing_m: float | None = None,
    count: int = 3,
    folder: File | None = None,
    options: ReadOptions | None = None,
    progress: Progress | None = None,
) -> Placement:
    """Rank places for a new site by the area, or the weighted points, that each is expected to add.

    Parameters
    ----------
    model : the tuned model, as from `load_model`
    area : a file of polygons to cover
    candidates : a table of lat and lon, and perhaps name, height_m and azimuth_deg; a grid over the area if None
    points : a table of lat and lon, and perhaps weight, to cover in place of the area's ground
    settings : the level that counts as covered, and a new site's EIRP; by default it is like the measured cells
    height_m : of a candidate that states none, m; by default the usual one of the measured cells
    spacing_m : of the grid, m; by default it has about 300 candidates
    count : how many sites to choose together
    folder : where to write the page and the tables; nothing is written if None
    options : how to read the tables
    progress : called as `progress(task, done, total)` while the work advances

    Returns
    -------
    Placement : each candidate's gain with its range, best first
    """
    settings, options = settings or CoverageSettings(), options or ReadOptions()
    if area is None and (points is None or candidates is None):
        raise InputError("give the area to cover with --area, or both --points and --candidates")
    if candidates and spacing_m:
        raise InputError("--spacing-m is for a grid, so it does not go with --candidates")
    for name, value, most in (
        ("height_m", height_m, 3000),
        ("spacing_m", spacing_m, 1e6),
        ("count", count, 100),
    ):
        if value is not None and not 1 <= value <= most:
            raise InputError(f"{name} must lie between 1 and {most:,.0f}, not {value:g}")
    cell = usual_cell(model, settings.eirp_dbm)
    cell["height_m"] = height_m or cell["height_m"]
    if pd.isna(cell["reference_dbm"]):
        raise InputError("the cells' power is not known; give a new site's with --eirp-dbm")
    polygon = None if area is None else read_area(Path(area))
    reach_km = range_km(model, cell, settings.level_dbm)
    demand, unit = (
        _weighted(Path(points), polygon, options) if points else (_ground(polygon, reach_km), "km²")
    )
    sites = _listed(Path(candidates), options) if candidates else _gridded(polygon, spacing_m)
    sites = sites.reindex(columns=["name", "lat", "lon", "height_m", "azimuth_deg"]).fillna(
        {"height_m": cell["height_m"]}
    )
    ranking = rank_sites(model, cell, sites, demand, settings, count, progress)
    total, covered = float(demand["weight"].sum()), float(demand["weight"] @ ranking.demand["now"])
    told = (*warned("place", _cautions(model, ranking, reach_km, covered / total)), _assumed(cell, ranking))
    result = Placement(unit, settings.level_dbm, total, covered, ranking.sites, ranking.together, told)
    if folder is not None:
        from fieldfit.report.drives.placing import placing_page

        with all_or_none(Path(folder)) as staging:
            write_text(staging / "index.html", placing_page(result, ranking, model.cells))
            write_text(staging / "sites.csv", to_csv(pd.DataFrame(result.sites).round(6)))
            cells = ranking.cells.drop(
                columns=["reference_dbm", "origin_row", "switched_off"], errors="ignore"
            )
            write_text(staging / "new-cells.csv", to_csv(cells.dropna(axis=1, how="all").round(6)))
            write_text(staging / "place.json", to_json(result))
    return result


def _cautions(model: TunedModel, ranking: Ranking, reach_km: float, covered_share: float) -> Iterator[str]:
    yield from (*model.verdict.warnings, *ranking.notes)
    yield from (f"A new site's range: {text}." for text in model.planning.warnings(reach_km))
    if covered_share > 1 - _LITTLE_LEFT:
        yield f"{covered_share:.1%} is covered already, so no site adds much. Is --level-dbm the level that you need?"
    elif not ranking.sites[0].gain:
        yield "No candidate is within reach of anything that lacks coverage. Check the positions, latitude first."


def _assumed(cell: pd.Series, ranking: Ranking) -> Notice:
    sectors = ", in three sectors unless it has an azimuth" * ranking.cells.index.has_duplicates
    return note(
        "new-site",
        f"A new site sends {cell['reference_dbm']:.1f} dBm EIRP of the measured signal at {cell['freq_mhz']:g} MHz"
        f"{sectors}, from {cell['height_m']:g} m unless it has a height. Interference and capacity are not counted.",
    )


def _inside(polygon: "Geometry", step_m: float) -> pd.DataFrame:
    """The middles of the squares within a polygon, each with its area in km² as its weight."""
    from shapely import contains_xy

    west, south, east, north = polygon.bounds
    grid = MapGrid.around([south, north], [west, east], 0, step_m, 0)
    lat, lon = np.meshgrid(grid.lat, grid.lon, indexing="ij")
    inside = contains_xy(polygon, lon, lat)
    if not inside.any():
        raise InputError(
            f"a grid of {step_m:,.0f} m has no point inside the area; lower --spacing-m, or widen the area"
        )
    return pd.DataFrame({"lat": lat[inside], "lon": lon[inside], "weight": grid.pixel_km2[inside]})


def _ground(polygon: "Geometry", reach_km: float) -> pd.DataFrame:
    finest_km, coarsest_km = (math.sqrt(area_km2(polygon) / count) for count in (_MOST_PLACES, _PLACES))
    return _inside(polygon, 1000 * float(np.clip(reach_km / _PLACES_A_RANGE, finest_km, coarsest_km)))


def _gridded(polygon: "Geometry", spacing_m: float | None) -> pd.DataFrame:
    area_m2 = 1e6 * area_km2(polygon)
    spacing_m = spacing_m or float(f"{math.sqrt(area_m2 / _GRID_CANDIDATES):.2g}")
    if (count := area_m2 / spacing_m**2) > _MOST_CANDIDATES:
        raise InputError(
            f"the grid would have {count:,.0f} candidates, and the limit is {_MOST_CANDIDATES:,}; raise --spacing-m"
        )
    grid = _inside(polygon, spacing_m)
    return grid.assign(name=[f"grid-{number}" for number in range(1, len(grid) + 1)])


def _listed(path: Path, options: ReadOptions) -> pd.DataFrame:
    table, text = _places(path, options, ["height_m", "azimuth_deg"])
    named = next((text[heading] for key in _NAMES for heading in text if squashed(str(heading)) == key), None)
    names = table.get("cell_id", named)
    lines = "line " + table["line"].astype("str")
    table["name"] = lines if names is None else names.astype("str").where(names.fillna("") != "", lines)
    faults = {
        "this name is used by an earlier row": table["name"].duplicated(),
        "height_m must lie between 1 and 3,000": ~table.reindex(columns=["height_m"])["height_m"]
        .fillna(1)
        .between(1, 3000),
    }
    for cause, rows in faults.items():
        if rows.any():
            raise InputError(cause, path, int(table["line"][rows].iloc[0]))
    return table


def _weighted(path: Path, polygon: "Geometry | None", options: ReadOptions) -> tuple[pd.DataFrame, str]:
    table, _ = _places(path, options, _WEIGHTS)
    unit = next((name for name in _WEIGHTS if name in table), "points")
    table["weight"] = table.get(unit, 1.0)
    if (bad := ~(table["weight"] >= 0)).any():
        raise InputError(f"{unit} must be a number from 0", path, int(table["line"][bad].iloc[0]))
    if polygon is not None:
        from shapely import contains_xy

        table = table[contains_xy(polygon, floats(table["lon"]), floats(table["lat"]))]
    if not table["weight"].sum():
        raise InputError("it has no point with any weight" + " inside the area" * (polygon is not None), path)
    return table[["lat", "lon", "weight"]].reset_index(drop=True), unit


def _places(path: Path, options: ReadOptions, numbers: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each row's position, with those of the `numbers` that the table has; and the rows as typed."""
    own = options.for_file(path.name)
    places = read_locations(path, own)
    table = places.table.reset_index(drop=True)
    if "lat" not in table or table.empty:
        raise InputError("it needs rows with lat and lon", path)
    for line, problem, lat in zip(table["line"], places.problems, table["lat"], strict=True):
        if problem or np.isnan(lat):
            raise InputError(problem or "it has no position", path, int(line))
    if {squashed(str(heading)) for heading in places.text} & set(map(squashed, numbers)):
        table = table.join(read_columns(path, numbers, own), on="line")
    return table, places.text.reset_index(drop=True)

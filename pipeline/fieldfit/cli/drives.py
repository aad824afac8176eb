"""`fieldfit compare-drives`, `link` and `place`."""

from pathlib import Path
from typing import Annotated

import typer

from fieldfit.cli.console import AsJson, option, progress, show
from fieldfit.cli.exposure_options import require_new
from fieldfit.cli.model_options import NoTerrain, coverage_settings, terrain_choice
from fieldfit.cli.pages import AsPdf, writing_page
from fieldfit.errors import InputError

app = typer.Typer()
_CHANGES_SHOWN, _SITES_SHOWN = 15, 10
Model = Annotated[Path, typer.Argument(help="A saved model.json, or a project folder.")]
Ground = Annotated[Path | None, option("Where the terrain is: a folder or a raster.")]
Group = Annotated[str | None, option("The group of the new cells: a band or kind of area.")]


@app.command(epilog="Example: fieldfit compare-drives march/ april/ -o comparison")
def compare_drives(
    before: Annotated[Path, typer.Argument(help="The earlier drive: a file, a folder or a project.")],
    after: Annotated[Path, typer.Argument(help="The later drive.")],
    output: Annotated[
        Path,
        option("Folder for the page, map and workbook. Default: drive-comparison.", None, "-o", "--output"),
    ] = Path("drive-comparison"),
    settings: Annotated[
        Path | None, option("A fieldfit.toml, for how to read the files and for thresholds.")
    ] = None,
    as_pdf: AsPdf = False,
    as_json: AsJson = False,
) -> None:
    """Say what changed between two drives: as a whole, by cell and by stretch."""
    from fieldfit.project.settings import read_settings
    from fieldfit.studies import drive_comparison

    with writing_page(output / "index.html", as_pdf, settings or after):
        result = drive_comparison.compare_drives(
            before, after, output, read_settings(settings) if settings else None
        )
    lines = [
        f"{own.measure}: {own.change_db:+.1f} ± {own.half_width_db:.1f} dB over {own.squares:,} shared squares; "
        f"{'changed' if own.changed else 'no change shown'}"
        for own in (result.level, result.sinr, result.rsrq)
        if own
    ]
    if result.service_lost_squares or result.service_gained_squares:
        lines.append(
            f"Service: lost in {result.service_lost_squares:,} squares, gained in {result.service_gained_squares:,}"
        )
    for title, named in (
        ("Cells", {own.cell_id: own for own in result.cells}),
        ("Stretches", {f"{own.number} at {own.lat:.5f}, {own.lon:.5f}": own for own in result.stretches}),
    ):
        changed = [
            f"  {name}: {own.change_db:+.1f} ± {own.half_width_db:.1f} dB"
            for name, own in named.items()
            if own.changed
        ]
        tested = sum(own.tested for own in named.values())
        lines += [
            f"{title}: {len(changed)} changed, of {tested} tested and {len(named)} in all",
            *changed[:_CHANGES_SHOWN],
        ]
    show(result, "\n".join([*lines, f"Report: {output / 'index.html'}"]), as_json, result.warnings)


@app.command(epilog="Example: fieldfit link reports/model.json --from 48.01,11.02,30 --to 48.03,11.05,5")
def link(
    model: Model,
    start: Annotated[
        str,
        option(
            "One antenna, with its height above the ground in m.", None, "--from", metavar="LAT,LON,HEIGHT"
        ),
    ],
    end: Annotated[str, option("The other.", None, "--to", metavar="LAT,LON,HEIGHT")],
    report: Annotated[
        Path | None, option("The page to write. Default: link.html beside the model.", None, "-o", "--report")
    ] = None,
    freq_mhz: Annotated[float | None, option("Default: the campaign's.")] = None,
    eirp_dbm: Annotated[float | None, option("Towards the other end. Default: the measured cells'.")] = None,
    rx_gain_dbi: Annotated[
        float, option("The receiving antenna's gain less its cable's loss. Default 0.")
    ] = 0.0,
    sensitivity_dbm: Annotated[
        float | None, option("The least level that will do. Default: coverage's.")
    ] = None,
    max_loss_db: Annotated[
        float | None, option("The greatest loss that will do, in place of those three.")
    ] = None,
    planning: Annotated[
        bool, option("Use the planning model even from a measured mast.", None, "--planning")
    ] = False,
    group: Group = None,
    terrain: Ground = None,
    no_terrain: NoTerrain = False,
    as_pdf: AsPdf = False,
    as_json: AsJson = False,
) -> None:
    """Give one path's loss, margin and profile."""
    from fieldfit.coverage.loading import load_model
    from fieldfit.project.settings import model_and_settings
    from fieldfit.studies.link import link as one_link

    if max_loss_db is not None and (rx_gain_dbi or eirp_dbm is not None or sensitivity_dbm is not None):
        raise InputError("--max-loss-db takes the place of --eirp-dbm, --rx-gain-dbi and --sensitivity-dbm")
    file, settings = model_and_settings(model)
    report = report or file.with_name("link.html")
    require_new(report, (".html", ".htm"))
    with writing_page(report, as_pdf, file):
        result = one_link(
            load_model(file, terrain_choice(terrain, no_terrain), group=group),
            _link_end("--from", start),
            _link_end("--to", end),
            freq_mhz=freq_mhz,
            eirp_dbm=eirp_dbm,
            rx_gain_dbi=rx_gain_dbi,
            sensitivity_dbm=settings.coverage.level_dbm if sensitivity_dbm is None else sensitivity_dbm,
            max_loss_db=max_loss_db,
            planning=planning,
            terrain=terrain,
            report=report,
        )
    lines = [
        f"Loss: {result.path_loss_db:.1f} dB over {result.distance_km:.2f} km, σ {result.sigma_db:.1f} dB, "
        f"by {result.model}"
    ]
    if result.margin_db is not None:
        lines.append(
            f"Margin: {result.margin_db:+.1f} dB, and {result.margin_90_db:+.1f} dB for nine such paths in ten"
        )
    if result.fresnel_clearance is not None:
        sight = "in sight" if result.line_of_sight else "blocked"
        lines.append(f"Path: {sight}, with a clearance of {result.fresnel_clearance:.2f} Fresnel radii")
    show(result, "\n".join([*lines, f"Report: {report}"]), as_json, result.warnings)


def _link_end(name: str, text: str) -> list[float]:
    try:
        lat, lon, height_m = map(float, text.split(","))
    except ValueError:
        raise InputError(
            f"{name} must be LAT,LON,HEIGHT with decimal points, such as 48.01,11.02,30"
        ) from None
    return [lat, lon, height_m]


@app.command(epilog="Example: fieldfit place reports/model.json --area town.geojson --level-dbm -95")
def place(
    model: Model,
    area: Annotated[Path | None, option("Polygons to cover: GeoJSON, KML, GeoPackage or shapefile.")] = None,
    candidates: Annotated[
        Path | None,
        option("A table of lat and lon, and perhaps name, height_m and azimuth_deg. Default: a grid."),
    ] = None,
    points: Annotated[
        Path | None, option("A table of lat, lon and weight, to count in place of area.")
    ] = None,
    output: Annotated[
        Path | None, option("Folder. Default: place/ beside the model.", None, "-o", "--output")
    ] = None,
    level_dbm: Annotated[float | None, option("The level that counts as covered. Default -104.")] = None,
    height_m: Annotated[
        float | None, option("A new site's height. Default: the measured cells' usual one.")
    ] = None,
    eirp_dbm: Annotated[
        float | None, option("Its EIRP of the measured signal. Default: like theirs.")
    ] = None,
    spacing_m: Annotated[float | None, option("The grid's step. Default: about 300 candidates.")] = None,
    count: Annotated[int, option("How many sites to choose together. Default 3.")] = 3,
    cells: Annotated[
        Path | None, option("A table of new or changed cells that are decided on already.")
    ] = None,
    group: Group = None,
    terrain: Ground = None,
    no_terrain: NoTerrain = False,
    as_pdf: AsPdf = False,
    as_json: AsJson = False,
) -> None:
    """Rank new sites by the area or the weighted points that they add."""
    from fieldfit.coverage.loading import load_model
    from fieldfit.project.settings import model_and_settings
    from fieldfit.studies.placing import place_sites

    file, project = model_and_settings(model)
    folder = output or file.parent / "place"
    with writing_page(folder / "index.html", as_pdf, file), progress() as report:
        result = place_sites(
            load_model(file, terrain_choice(terrain, no_terrain), cells, project.input, group),
            area,
            candidates=candidates,
            points=points,
            settings=coverage_settings(project.coverage, no_terrain, level_dbm=level_dbm, eirp_dbm=eirp_dbm),
            height_m=height_m,
            spacing_m=spacing_m,
            count=count,
            folder=folder,
            options=project.input,
            progress=report,
        )
    lines = [f"Covered now: {result.covered:,.2f} of {result.total:,.2f} {result.unit}"]
    for title, sites in (("Each alone", result.sites[:_SITES_SHOWN]), ("Built together", result.together)):
        lines.append(f"{title}:")
        lines += [
            f"{site.rank:>4}  {site.name:<14}{site.lat:>10.5f}{site.lon:>11.5f}  adds {site.gain:,.2f} {result.unit} "
            f"({site.low:,.2f} to {site.high:,.2f})"
            for site in sites
        ]
    show(result, "\n".join([*lines, f"Report: {folder / 'index.html'}"]), as_json, result.warnings)

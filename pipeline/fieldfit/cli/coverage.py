"""`fieldfit coverage`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fieldfit.cli.console import AsJson, option, progress, show
from fieldfit.cli.model_options import NoTerrain, coverage_settings, terrain_choice
from fieldfit.cli.pages import AsPdf, writing_page
from fieldfit.notices import warning

if TYPE_CHECKING:
    from fieldfit.studies.coverage import CoverageSummary

app = typer.Typer()


@app.command(epilog="Example: fieldfit coverage reports/model.json --level-dbm -95 --radius-km 3 -o maps")
def coverage(
    model: Annotated[Path, typer.Argument(help="A saved model.json, or a project folder.")] = Path(),
    output: Annotated[
        Path | None, option("Folder. Default: coverage/ beside the model.", None, "-o", "--output")
    ] = None,
    level_dbm: Annotated[float | None, option("The level that counts as covered. Default -104.")] = None,
    resolution_m: Annotated[float | None, option("Pixel size. Default: 160 to 400 pixels across.")] = None,
    radius_km: Annotated[
        float | None, option("Around each cell. Default: 1.5 times the readings' reach.")
    ] = None,
    cells: Annotated[
        Path | None, option("A table of new or changed cells. Maps before, after and the difference.")
    ] = None,
    area: Annotated[
        Path | None, option("Polygons to map and count within: GeoJSON, KML, GeoPackage or shapefile.")
    ] = None,
    eirp_dbm: Annotated[float | None, option("EIRP to assume for cells whose power is unknown.")] = None,
    terrain: Annotated[Path | None, option("Where the model's terrain is now: a folder or a raster.")] = None,
    no_terrain: NoTerrain = False,
    planning: Annotated[
        bool, option("Map with the planning model, as for proposed sites.", None, "--planning")
    ] = False,
    group: Annotated[str | None, option("Map only this group: a band or kind of area.")] = None,
    as_pdf: AsPdf = False,
    as_json: AsJson = False,
) -> None:
    """Map level, best server, σ and coverage probability, as GeoTIFF, KMZ and a page."""
    from fieldfit.coverage.loading import load_model
    from fieldfit.project.settings import model_and_settings
    from fieldfit.studies.coverage import write_coverage

    file, project = model_and_settings(model)
    settings = coverage_settings(
        project.coverage,
        no_terrain,
        level_dbm=level_dbm,
        resolution_m=resolution_m,
        radius_km=radius_km,
        eirp_dbm=eirp_dbm,
        planning=planning or None,
    )
    tuned = load_model(file, terrain_choice(terrain, no_terrain), cells, project.input, group)
    folder = output or file.parent / "coverage"
    with writing_page(folder / "coverage.html", as_pdf, file), progress() as report:
        summary = write_coverage(tuned, folder, settings, report, area)
    warnings = list(summary.warnings)
    if terrain and not tuned.network.typical_diffraction:
        warnings.append(warning("terrain", "The model was tuned without terrain, so --terrain was not used."))
    show(summary, "\n".join([*_areas(summary), f"Maps: {folder / 'coverage.html'}"]), as_json, warnings)


def _areas(summary: "CoverageSummary") -> list[str]:
    if summary.covered_km2 is None:
        return []
    lines = [f"{summary.covered_km2:,.2f} of {summary.mapped_km2:,.2f} km² reach {summary.level_dbm:g} dBm."]
    if (change := summary.change) and change.gained_km2 is not None:
        lines.append(
            f"Before the change {change.covered_before_km2:,.2f} km² did: "
            f"{change.gained_km2:,.2f} km² are gained and {change.lost_km2:,.2f} km² lost."
        )
    if change and change.covered_range_km2:
        lines.append(
            "Over the range of tilt's effect, {:,.2f} to {:,.2f} km² do.".format(*change.covered_range_km2)
        )
    return lines

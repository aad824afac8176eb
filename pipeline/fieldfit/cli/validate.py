"""`fieldfit validate`."""

from pathlib import Path
from typing import Annotated

import typer

from fieldfit.cli.console import AsJson, option, show
from fieldfit.cli.exposure_options import require_new
from fieldfit.cli.pages import AsPdf, writing_page

app = typer.Typer()
_SITES_SHOWN = 20


@app.command(epilog="Example: fieldfit validate reports/model.json later-drive.csv")
def validate(
    model: Annotated[Path, typer.Argument(help="A saved model.json, or a project folder.")],
    files: Annotated[list[Path], typer.Argument(help="Readings that it was not tuned on: files or folders.")],
    report: Annotated[
        Path | None,
        option("The page to write. Default: validation.html beside the model.", None, "-o", "--report"),
    ] = None,
    planning: Annotated[bool, option("Score the planning model on all cells.", None, "--planning")] = False,
    cells: Annotated[Path | None, option("A table of new or changed cells.")] = None,
    group: Annotated[str | None, option("Score only this group: a band or kind of area.")] = None,
    terrain: Annotated[Path | None, option("Where the model's terrain is now.")] = None,
    as_pdf: AsPdf = False,
    as_json: AsJson = False,
) -> None:
    """Score a saved model on a later drive, without tuning it again."""
    from fieldfit.coverage.loading import load_model
    from fieldfit.project.settings import model_and_settings
    from fieldfit.studies import validation

    file, settings = model_and_settings(model)
    report = report or file.with_name("validation.html")
    require_new(report, (".html", ".htm"))
    tuned = load_model(file, terrain, cells, settings.input, group)
    with writing_page(report, as_pdf, file):
        result = validation.validate(tuned, files, settings, planning, report, file.resolve().parent.parent)
    worst = sorted(result.sites, key=lambda site: -site.rmse_db)[:_SITES_SHOWN]
    lines = [f"{'':<18}{'Points':>8}{'Mean dB':>9}{'σ dB':>7}{'RMSE dB':>9}"]
    for own in (result.whole, *worst, *result.distances):
        lines.append(
            f"{own.name:<18}{own.points:>8,}{own.mean_error_db:>+9.1f}{own.std_db:>7.1f}{own.rmse_db:>9.1f}"
        )
    lines += [
        f"The model {'passes' if result.passed else 'does not pass'}.",
        *(f"  {own}" for own in result.reasons),
    ]
    show(result, "\n".join([*lines, f"Report: {report}"]), as_json, result.warnings)

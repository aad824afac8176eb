"""The commands on a project folder: init, run and its stages, predict, and compare."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fieldfit.cli.console import AsJson, progress, say, shell_word, show
from fieldfit.cli.pages import AsPdf, print_pages, require_browser
from fieldfit.errors import InputError
from fieldfit.notices import of_severity

if TYPE_CHECKING:
    from fieldfit.project.history import Change
    from fieldfit.stages.pipeline import RunResult, Stage

app = typer.Typer()
Folder = Annotated[Path, typer.Argument(metavar="[DIR]", help="The project folder, which holds raw/.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Work on this Dask cluster, over a shared folder.")
]
_MESSAGES_SHOWN = 12


@app.command(epilog="Example: fieldfit init demo --example")
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to make.")],
    example: Annotated[bool, typer.Option("--example", help="Fill it with a synthetic campaign.")] = False,
) -> None:
    """Make a project folder, empty or with the example."""
    from fieldfit.project.init import init_project

    init_project(folder, example=example)
    if not example:
        say(
            f"Put the measurements in {folder / 'raw'}. To tune a model, add a cells.csv of "
            "cell_id,lat,lon,height_m,freq_mhz."
        )
    say(f"Next: fieldfit run {shell_word(folder)}")


def _stage_command(name: str, until: "Stage", help_text: str) -> None:
    @app.command(name, help=help_text, epilog=f"Example: fieldfit {name} demo")
    def command(folder: Folder = Path(), scheduler: Scheduler = None, as_pdf: AsPdf = False) -> None:
        from fieldfit.stages.pipeline import run

        if as_pdf and until != "report":
            raise InputError(f"{name} writes no page to print; use --pdf with run")
        require_browser(as_pdf)
        with progress() as report:
            result = run(folder, until=until, scheduler=scheduler, progress=report)
        if not result.stages_run:
            say("Nothing has changed since the last run.")
        for kind in ("warning", "finding"):
            messages = of_severity(kind, result.notices)
            for message in messages[:_MESSAGES_SHOWN]:
                say(f"{kind}: {message}")
            if len(messages) > _MESSAGES_SHOWN:
                say(f"{kind}: and {len(messages) - _MESSAGES_SHOWN:,} more")
        print("\n".join(_outcome(result)))
        if result.report:
            print_pages([result.report.with_stem(own) for own in ("index", "survey", "exposure")], as_pdf)


_stage_command("run", "report", "Run every stage: raw/ to processed/ to reports/.")
_stage_command("ingest", "ingest", "Read and validate the files in raw/.")
_stage_command("prepare", "prepare", "Turn readings into measured path loss, after any stale earlier stage.")
_stage_command("calibrate", "calibrate", "Tune, validate and rank the models, after any stale earlier stage.")
_stage_command("report", "report", "Write reports/, after any stale earlier stage.")


def _outcome(result: "RunResult") -> list[str]:
    lines = [
        f"Rows: {result.rows_read:,} read, {result.rows_accepted:,} accepted, {result.rows_rejected:,} rejected"
    ]
    if result.rows_rejected:
        lines[0] += " (see processed/rejected.csv)"
    if result.points:
        lines.append(f"Points: {result.points:,}")
    if best := result.best:
        lines.append(
            f"Best: {best['model']}, tuning {best['tuning']}, {best['held_out_rmse_db']:.2f} dB RMSE on held-out areas"
        )
    if result.summary and "planning" in result.summary:
        groups, verification = result.summary["groups"], result.summary["verification"]
        for name, verdict in (
            ("Map model", result.summary["acceptance"]),
            *(("Planning model" + f", {own['name']}" * (len(groups) > 1), own) for own in groups),
            *([("Verification", verification)] if verification else []),
        ):
            lines.append(f"{name}: {'passes' if verdict['passed'] else 'does not pass'}")
            lines += [f"  {reason}" for reason in verdict["reasons"]]
    if result.summary and result.summary.get("survey"):
        from fieldfit.report.survey.text import survey_lines

        lines += survey_lines(result.summary["survey"])
    if result.summary and result.summary["exposure"]:
        lines.append(f"Exposure: {result.summary['exposure']['verdict']}")
    if result.report and result.summary and result.summary["map_file"]:
        lines.append(f"Map: {result.report.with_name(result.summary['map_file'])}")
    return lines + [f"Report: {result.report}"] * bool(result.report)


@app.command(epilog="Example: fieldfit predict reports/model.json places.csv -o predicted.csv")
def predict(
    model: Annotated[Path, typer.Argument(help="A saved model.json, or a project folder.")],
    points: Annotated[Path, typer.Argument(help="A table with cell_id, and lat and lon or distance_m.")],
    output: Annotated[Path | None, typer.Option("-o", "--output", help="Default: standard output.")] = None,
    cells: Annotated[Path | None, typer.Option(help="A cell table with new or changed cells.")] = None,
    terrain: Annotated[Path | None, typer.Option(help="Where the model's terrain is now.")] = None,
    no_terrain: Annotated[bool, typer.Option("--no-terrain", help="Do without the model's terrain.")] = False,
    planning: Annotated[
        bool, typer.Option("--planning", help="Use the planning model: the true loss from a new site.")
    ] = False,
    as_logged: Annotated[
        bool, typer.Option("--as-logged", help="Give what such a survey would log there, not the true loss.")
    ] = False,
    group: Annotated[str | None, typer.Option(help="The group of the cells: a band or kind of area.")] = None,
) -> None:
    """Add predicted_path_loss_db, sigma_db and predicted_level_dbm to every row of a table."""
    from fieldfit.coverage.loading import load_model
    from fieldfit.output import to_csv, write_text
    from fieldfit.project.settings import model_and_settings
    from fieldfit.studies.predict import predict_file

    if terrain and no_terrain:
        raise InputError("give --terrain or --no-terrain, not both")
    file, settings = model_and_settings(model)
    if output and any(given and output.resolve() == given.resolve() for given in (file, points, cells)):
        raise InputError("the output would overwrite an input", output)
    tuned = load_model(file, False if no_terrain else terrain, cells, settings.input, group)
    result = predict_file(tuned, points, settings.input, planning, as_logged)
    for warning in result.warnings:
        say(f"warning: {warning}")
    if output:
        write_text(output, to_csv(result.table))
    else:
        sys.stdout.write(to_csv(result.table))


@app.command(epilog="Example: fieldfit compare before/reports/summary.json after/reports/summary.json")
def compare(
    first: Annotated[Path, typer.Argument(help="A summary or a project. Alone: its last two runs.")] = Path(),
    second: Annotated[Path | None, typer.Argument(help="The summary or project to compare it with.")] = None,
    as_json: AsJson = False,
) -> None:
    """Show what changed between two runs: errors, coefficients, findings, files and settings."""
    from fieldfit.project.history import compare_runs

    result = compare_runs(first, second)
    lines = [f"Before: {result.before}", f"After:  {result.after}"]
    for title, changes in (
        ("Figures", result.figures),
        ("Held-out RMSE of the best models (dB)", result.models[:5]),
        ("Findings that changed", result.findings),
        ("Files that changed", result.files),
        ("Settings that changed", result.settings),
    ):
        lines += ["", title, *map(_change_line, changes[:30])] * bool(changes)
        lines += [f"  and {len(changes) - 30:,} more; see --json"] * (len(changes) > 30)
    show(result, "\n".join(lines), as_json)


def _change_line(change: "Change") -> str:
    def text(value: Any) -> str:
        return "-" if value is None else f"{value:.4g}" if isinstance(value, float) else str(value)

    both = isinstance(change.before, float) and isinstance(change.after, float)
    difference = f"{change.after - change.before:+.3g}" if both else ""
    return f"  {change.name:<32}{text(change.before):>20}{text(change.after):>20}{difference:>10}".rstrip()

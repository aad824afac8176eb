"""`exposure`, and with it `zone` and `background`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fieldfit.cli import background, zone
from fieldfit.cli.console import AsJson, option, say, show
from fieldfit.cli.exposure_options import (
    LimitTable,
    Population,
    Report,
    Standard,
    publish,
    require_new,
    typed,
)
from fieldfit.cli.pages import AsPdf, paths_from, writing_page
from fieldfit.config import validated
from fieldfit.errors import InputError

if TYPE_CHECKING:
    from fieldfit.exposure.settings import ExposureSettings
    from fieldfit.readers import ReadOptions

app = typer.Typer()

_SURVEY, _LOAD, _INPUT = "Survey", "Full load", "Reading the files"


@app.command(epilog="Example: fieldfit exposure examples/exposure/campus-survey.csv -o exposure.html")
def exposure(
    context: typer.Context,
    files: Annotated[
        list[Path] | None,
        typer.Argument(help="Files or folders of readings, with any points table, track or antenna table."),
    ] = None,
    template: Annotated[
        bool, option("Write an empty survey workbook: survey.xlsx, or the file named.", None, "--template")
    ] = False,
    standard: Standard = None,
    population: Population = None,
    limit_table: LimitTable = None,
    limit_averaging_s: Annotated[float | None, option("The table's averaging time: 360.", "Limits")] = None,
    uncertainty_db: Annotated[float | None, option("Expanded measurement uncertainty.", _SURVEY)] = None,
    decision_level_db: Annotated[
        float | None, option("A smaller margin calls for a survey: 17.", _SURVEY)
    ] = None,
    trace: Annotated[str | None, option("The trace to judge, such as MAX.", _SURVEY)] = None,
    averaging_s: Annotated[float | None, option("Averaging time, where files state none.", _SURVEY)] = None,
    square_m: Annotated[float | None, option("Squares for readings without a point id: 25.", _SURVEY)] = None,
    range_mhz: Annotated[tuple[float, float] | None, option("Assess only from LOW to HIGH.", _SURVEY)] = None,
    repeats: Annotated[
        bool | None, option("Average rows that no time or label tells apart.", _SURVEY, "--repeats")
    ] = None,
    ignored_columns: Annotated[
        list[str] | None, option("A heading that is no label and no field.", _SURVEY, "--ignore-column")
    ] = None,
    add_by: Annotated[
        list[str] | None, option("A heading, or file, sheet or row, that tells signals apart.", _SURVEY)
    ] = None,
    average_by: Annotated[
        list[str] | None, option("One, or height, whose readings are averaged.", _SURVEY)
    ] = None,
    split_by: Annotated[list[str] | None, option("One, or point, that tells places apart.", _SURVEY)] = None,
    place_kind: Annotated[
        str | None, option("The table's tier for points that state none.", "Limits")
    ] = None,
    far_field: Annotated[
        bool | None, option("Below 30 MHz one field is enough: no source is near.", _SURVEY, "--far-field")
    ] = None,
    gsm_carriers: Annotated[
        int | None, option("Carriers per GSM cell.", _LOAD, "--gsm-carriers", "--carriers")
    ] = None,
    umts_pilot_share: Annotated[float | None, option("The pilot's share of full power: 0.1.", _LOAD)] = None,
    lte_bandwidth_mhz: Annotated[float | None, option("LTE carrier width: 20.", _LOAD)] = None,
    lte_ports: Annotated[int | None, option("Antenna ports that one reading stands for.", _LOAD)] = None,
    nr_bandwidth_mhz: Annotated[float | None, option("NR carrier width: 100.", _LOAD)] = None,
    nr_subcarrier_khz: Annotated[float | None, option("NR subcarrier spacing: by the band.", _LOAD)] = None,
    nr_beam_gain_db: Annotated[float | None, option("Traffic beam over SSB beam.", _LOAD)] = None,
    nr_downlink_share: Annotated[float | None, option("Downlink share of time: 1.", _LOAD)] = None,
    antenna_gain_dbi: Annotated[
        float | None, option("Receiving antenna, for readings in dBm.", _INPUT)
    ] = None,
    antenna_table: Annotated[Path | None, option("Its antenna factor or gain by frequency.", _INPUT)] = None,
    cable_loss_db: Annotated[float | None, option("Loss between it and the instrument.", _INPUT)] = None,
    unit: Annotated[str | None, option("The unit of readings whose heading has none.", _INPUT)] = None,
    rbw_mhz: Annotated[float | None, option("Resolution bandwidth, where files state none.", _INPUT)] = None,
    date_order: Annotated[str | None, option("dmy, mdy or ymd.", _INPUT)] = None,
    time_zone: Annotated[str | None, option("The instrument's time zone, to match a track.", _INPUT)] = None,
    clock_offset_s: Annotated[
        float | None, option("The instrument's clock offset, likewise.", _INPUT)
    ] = None,
    settings: Annotated[Path | None, option("A TOML file with input and exposure tables.")] = None,
    report: Report = None,
    csv: Annotated[Path | None, option("Also write the points to this CSV file.")] = None,
    working: Annotated[Path | None, option("Also write every point's working to this CSV file.")] = None,
    as_pdf: AsPdf = False,
    as_json: AsJson = False,
    check: Annotated[
        bool, option("Exit with status 1 unless every point is compliant.", None, "--check")
    ] = False,
) -> None:
    """Judge measured field strength against exposure limits, point by point."""
    from markupsafe import Markup

    from fieldfit.exposure.measured.assessment import assess
    from fieldfit.exposure.working import working as working_of
    from fieldfit.output import to_csv
    from fieldfit.report.exposure.text import exposure_text
    from fieldfit.report.page import render
    from fieldfit.studies.exposure import exposure_document, page_to_sign, points_csv
    from fieldfit.studies.exposure_limits import load_limits
    from fieldfit.studies.exposure_workbook import with_workbook, write_template
    from fieldfit.studies.survey import expanded, reduce_files

    if template:
        target, *others = [*(files or []), *filter(None, [report])] or [Path("survey.xlsx")]
        if others or target.suffix.lower() != ".xlsx":
            raise InputError("--template writes one workbook, whose name must end in .xlsx")
        write_template(target)
        say(f"wrote {target}; fill it in, and give it to fieldfit exposure")
        return
    if not files:
        raise InputError("name the files or folders of readings, or start a workbook with --template")
    chosen, options = _settings(context, settings)
    folder, paths = settings.parent if settings else Path(), expanded(files)
    chosen = with_workbook(chosen, paths)
    tables = [folder / name for name in (chosen.limit_table, options.antenna_table) if name]
    require_new(report, (".html", ".htm"), [*paths, *tables])
    require_new(csv, (".csv",), [*paths, *tables])
    require_new(working, (".csv",), [*paths, *tables])
    limits = load_limits(chosen, folder)
    survey = reduce_files(paths, chosen, options, folder)
    assessment = assess(survey.reduced, chosen, limits)
    if working:
        publish(working, to_csv(working_of(assessment)))
    if csv:
        publish(csv, points_csv(assessment))
    with writing_page(report, as_pdf, settings or files[0]):
        if report:
            site = chosen.job.site or (files[0].absolute().stem if len(files) == 1 else "")
            title = f"Exposure: {site}" if site else "Exposure survey"
            provenance = Markup(render("exposure_files.html", files=survey.files))
            page = page_to_sign(assessment, folder, title, survey.warnings, provenance)
            publish(report, page.linking(paths_from(report, csv, working)).html())
    document = exposure_document(assessment, survey.warnings)
    # On a terminal the assumptions already stand under the verdict.
    said = assessment.assumptions if sys.stdout.isatty() and not as_json else ()
    show(document, exposure_text(assessment), as_json, [w for w in document["warnings"] if w not in said])
    if check and not assessment.compliant:
        raise typer.Exit(1)


def _settings(context: typer.Context, path: Path | None) -> tuple["ExposureSettings", "ReadOptions"]:
    """The two tables of a settings file, with the typed options laid over them."""
    from fieldfit.exposure.settings import ExposureSettings, with_changes
    from fieldfit.project.settings import Settings, read_settings
    from fieldfit.readers import ReadOptions

    settings = read_settings(path) if path else Settings()
    if path and not {"input", "exposure"} & settings.model_fields_set:
        raise InputError("there is neither an [input] nor an [exposure] table", path)
    judging, reading = (
        table.model_dump(exclude_unset=True, by_alias=True) for table in (settings.exposure, settings.input)
    )
    return (
        validated(ExposureSettings, with_changes(judging, typed(context, ExposureSettings.model_fields))),
        validated(ReadOptions, reading | typed(context, set(ReadOptions.model_fields) - {"files"})),
    )


app.command(epilog=zone.EXAMPLE)(zone.zone)
app.command(epilog=background.EXAMPLE)(background.background)

"""`background`."""

from typing import Annotated

import typer

from fieldfit.cli.console import AsJson, option, show
from fieldfit.cli.exposure_options import (
    LimitTable,
    Population,
    Report,
    Standard,
    publish,
    require_new,
    typed,
)
from fieldfit.cli.pages import AsPdf, writing_page
from fieldfit.config import validated

EXAMPLE = "Example: fieldfit background --active-per-m2 0.1 --mean-eirp-w 0.0625 --freq-mhz 2000"
_MANY, _POWER = "How many handsets (one of these)", "Their power"


def background(
    context: typer.Context,
    freq_mhz: Annotated[float, option("The handsets' frequency.")],
    active_per_m2: Annotated[float | None, option("Handsets sending at once.", _MANY)] = None,
    erlang_per_km2: Annotated[float | None, option("Busy-hour traffic.", _MANY)] = None,
    subscribers_per_km2: Annotated[float | None, option("Subscribers, with --erlang-each.", _MANY)] = None,
    erlang_each: Annotated[float | None, option("Busy-hour traffic of one subscriber.", _MANY)] = None,
    mean_eirp_w: Annotated[float | None, option("Mean EIRP.", _POWER)] = None,
    max_eirp_w: Annotated[float | None, option("Or the largest EIRP.", _POWER)] = None,
    power_control: Annotated[
        str | None, option("fixed (default), free-space or fourth-power.", _POWER)
    ] = None,
    probability: Annotated[float | None, option("Of exceeding the result, up to 0.1: 0.01.")] = None,
    handset_height_m: Annotated[float | None, option("Height of the handsets: 1.5.")] = None,
    observer_height_m: Annotated[float | None, option("Height of the observer: 1.5.")] = None,
    rx_gain_dbi: Annotated[
        float | None, option("Antenna of a receiver that suffers the interference: 2.15.")
    ] = None,
    standard: Standard = None,
    population: Population = None,
    limit_table: LimitTable = None,
    limit_w_m2: Annotated[float | None, option("A limit, in place of a standard.", "Limits")] = None,
    outside_w_m2: Annotated[float | None, option("What other sources already cause: 0.", "Limits")] = None,
    report: Report = None,
    as_pdf: AsPdf = False,
    as_json: AsJson = False,
) -> None:
    """The field that a crowd's handsets cause, the load that a limit permits, and their interference."""
    from fieldfit.exposure.background import (
        FORMAT_VERSION,
        Crowd,
        background_curves,
        handset_background,
        permitted_loads,
    )
    from fieldfit.report.background.text import background_text
    from fieldfit.studies.exposure_limits import load_limits

    require_new(report, (".html", ".htm"), [limit_table])
    crowd = validated(Crowd, typed(context, Crowd.model_fields))
    result = handset_background(crowd, load_limits(crowd))
    curves = background_curves(result)
    with writing_page(report, as_pdf):
        if report:
            from fieldfit.report.background.page import background_page

            publish(report, background_page(result, curves, permitted_loads(result)))
    document = {"format_version": FORMAT_VERSION, **vars(result), "curves": curves}
    show(document, background_text(result), as_json, result.warnings)

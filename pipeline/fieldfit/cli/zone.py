"""`zone`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from fieldfit.cli.console import AsJson, option, say, show
from fieldfit.cli.exposure_options import (
    LIMIT_KEYS,
    LimitTable,
    Population,
    Report,
    Standard,
    require_new,
    typed,
)
from fieldfit.cli.pages import AsPdf, writing_page
from fieldfit.config import validated
from fieldfit.errors import InputError

EXAMPLE = "Example: fieldfit zone --freq-mhz 935 --power-w 25.24 --gain-dbi 17.5 --antenna-length-m 1.977"
_ONE, _SITE, _MORE = "One antenna, in place of a file", "Site", "Comparisons"
_SITE_KEYS = (
    "method",
    "rule",
    "ground_reflection",
    "tilt_deg",
    "height_m",
    "measured",
    "measured_points",
    "grid_m",
)


def zone(
    context: typer.Context,
    site: Annotated[
        Path | None, typer.Argument(help="A site file in TOML, or a table of antennas.", show_default=False)
    ] = None,
    freq_mhz: Annotated[float | None, option("The band's lowest frequency.", _ONE)] = None,
    power_w: Annotated[float | None, option("Power per carrier and MIMO branch.", _ONE)] = None,
    gain_dbi: Annotated[float | None, option("Antenna gain.", _ONE)] = None,
    feeder_loss_db: Annotated[float | None, option("Loss before the antenna: 0.", _ONE)] = None,
    carriers: Annotated[int | None, option("Carriers: 1.", _ONE)] = None,
    mimo: Annotated[int | None, option("MIMO branches: 1.", _ONE)] = None,
    duty: Annotated[float | None, option("Share of the averaging time on air: 1.", _ONE)] = None,
    antenna_length_m: Annotated[float | None, option("Without it, the far field is used.", _ONE)] = None,
    elements: Annotated[int | None, option("Dipoles in the array: 8.", _ONE)] = None,
    polarisation: Annotated[
        str | None, option("slant (±45°, default) or vertical.", _ONE, "--polarisation", "--polarization")
    ] = None,
    pattern: Annotated[Path | None, option("An MSI pattern file.", _ONE)] = None,
    h_beamwidth_deg: Annotated[float | None, option("In place of a pattern; 360 for an omni.", _ONE)] = None,
    v_beamwidth_deg: Annotated[float | None, option("In place of a pattern.", _ONE)] = None,
    side_db: Annotated[float | None, option("Attenuation to the side.", _ONE)] = None,
    back_db: Annotated[float | None, option("Attenuation to the back.", _ONE)] = None,
    top_db: Annotated[float | None, option("Attenuation upward.", _ONE)] = None,
    bottom_db: Annotated[float | None, option("Attenuation downward.", _ONE)] = None,
    dish: Annotated[bool | None, option("It is a dish, --antenna-length-m across.", _ONE, "--dish")] = None,
    at: Annotated[Path | None, option("Places to assess: east_m, north_m and height_m.", _SITE)] = None,
    grid_m: Annotated[float | None, option("Spacing of the plan's points: 0.1.", _SITE)] = None,
    method: Annotated[
        str | None, option("envelope (default), array, far-field, patch or monopole.", _SITE)
    ] = None,
    rule: Annotated[str | None, option("Off the beam: far-field (default) or cylindrical.", _SITE)] = None,
    ground_reflection: Annotated[
        bool | None, option("Multiply power density by 2.56.", _SITE, "--ground-reflection/--free-space")
    ] = None,
    tilt_deg: Annotated[float | None, option("Total downtilt.", _SITE)] = None,
    height_m: Annotated[float | None, option("Mounting height of the antenna's lower end.", _SITE)] = None,
    standard: Standard = None,
    population: Population = None,
    limit_table: LimitTable = None,
    before: Annotated[Path | None, option("The site file before a change.", _MORE)] = None,
    sweep_power_w: Annotated[str | None, option("Powers to try, such as 5,10,20,40.", _MORE)] = None,
    sweep_elements: Annotated[str | None, option("Element counts to try, such as 4,6,8.", _MORE)] = None,
    measured: Annotated[Path | None, option("Readings to compare with the prediction.", _MORE)] = None,
    measured_points: Annotated[str | None, option("Which of their points, such as 'BS1*'.", _MORE)] = None,
    report: Report = None,
    as_pdf: AsPdf = False,
    as_json: AsJson = False,
) -> None:
    """Where people may stand: the exclusion zones of one antenna or a whole site."""
    from fieldfit.exposure.zone.site import System
    from fieldfit.report.zone.text import zone_text
    from fieldfit.studies.zones import run_zone, write_zone_report, zone_document

    require_new(report, (".html", ".htm"), [site, before, measured, pattern, limit_table, at])
    system = typed(context, set(System.model_fields) - set(_SITE_KEYS))
    if site and system:
        raise InputError(
            f"--{min(system).replace('_', '-')} describes one antenna; with a site file, put it there"
        )
    if not site and not (freq_mhz is not None and power_w is not None):
        raise InputError("give a site file, or --freq-mhz, --power-w and --gain-dbi for one antenna")
    source: Any = site or {"systems": [validated(System, system)]}
    changes = typed(context, (*_SITE_KEYS, *LIMIT_KEYS))
    if at:
        changes["places"] = str(at.absolute())
    lists = {"power_w": sweep_power_w, "elements": sweep_elements}
    if sweep := {name: text.split(",") for name, text in lists.items() if text is not None}:
        changes["sweep"] = sweep
    with writing_page(report, as_pdf, site):
        study = run_zone(source, before=before, changes=changes)
        for written in write_zone_report(study, report) if report else ():
            say(f"wrote {written}")
    show(zone_document(study), zone_text(study), as_json, study.warnings)

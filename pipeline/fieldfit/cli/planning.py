"""`range`, `budget` and `plan`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from fieldfit.cli.console import AsJson, option, say, show
from fieldfit.cli.pages import AsPdf, writing_page
from fieldfit.config import validated
from fieldfit.errors import InputError

app = typer.Typer()

_MODEL, _MARGIN, _AREA = "Model", "Shadow margin (one of these)", "Area, in place of a file"


ModelName = Annotated[
    str | None, option("A standard model's name, or the path of a saved model.json.", _MODEL)
]
GroupName = Annotated[str | None, option("Which of a saved model's groups: a band or kind of area.", _MODEL)]
Environment = Annotated[str | None, option("medium-city (default), large-city, suburban or open.", _MODEL)]
Frequency = Annotated[float | None, option("Frequency. A saved model brings its own.", _MODEL)]
TxHeight = Annotated[float | None, option("Base antenna height: 30, or a saved model's.", _MODEL)]
RxHeight = Annotated[float | None, option("Mobile height: 1.5, or a saved model's.", _MODEL)]
Sigma = Annotated[float | None, option("Shadowing σ. A saved model brings its measured one.", _MODEL)]
Shadow = Annotated[
    float | None,
    typer.Option("--shadow-db", "--margin-db", help="The margin itself.", rich_help_panel=_MARGIN),
]
EdgeShare = Annotated[float | None, option("Share of the cell's edge to cover, such as 0.9.", _MARGIN)]
AreaShare = Annotated[float | None, option("Share of the cell's area to cover, such as 0.95.", _MARGIN)]
Report = Annotated[
    Path | None, typer.Option("--report", "-o", help="Also write an HTML report to this file.")
]

_PROPAGATION = ("model", "group", "environment", "freq_mhz", "tx_height_m", "rx_height_m", "sigma_db")
_MARGINS = ("shadow_db", "edge_probability", "area_probability")
_ZONE = ("population", "area_km2")
_CAPACITY = ("channels_per_site", "erlang_per_person", "blocking")
_DESIGN = ("sites", "edge_dbm", "eirp_dbm", "eirp_w")
_LIMITS = ("standard", "max_eirp_dbm")


def _given(context: typer.Context, names: tuple[str, ...]) -> dict[str, Any]:
    """The options that were typed, as a table of settings: options and keys share their names."""
    return {name: context.params[name] for name in names if context.params[name] is not None}


def _require(context: typer.Context, names: tuple[str, ...], otherwise: str = "") -> None:
    if missing := [name for name in names if context.params[name] is None]:
        raise InputError(f"give {otherwise}{_as_options(missing)}")


def _source(model: str | None, file: Path | None) -> Path | None:
    """The input that tells which project a page is for."""
    return Path(model) if model and Path(model).exists() else file


def _as_options(names: list[str]) -> str:
    return ", ".join("--" + name.replace("_", "-") for name in names)


@app.command(
    "range", epilog="Example: fieldfit range --max-loss-db 130 --model hata --freq-mhz 900 --tx-height-m 30"
)
def range_(
    context: typer.Context,
    max_loss_db: Annotated[
        float, option("The path loss that the link allows, before any margin given here.")
    ],
    model: ModelName = None,
    group: GroupName = None,
    environment: Environment = None,
    freq_mhz: Frequency = None,
    tx_height_m: TxHeight = None,
    rx_height_m: RxHeight = None,
    sigma_db: Sigma = None,
    shadow_db: Shadow = None,
    edge_probability: EdgeShare = None,
    area_probability: AreaShare = None,
    as_json: AsJson = False,
) -> None:
    """Cell range for an allowed path loss."""
    from fieldfit.cli.planning_text import range_text
    from fieldfit.planning import Shadowing, cell_range
    from fieldfit.studies.planning import load_curve

    _require(context, ("model",))
    shadowing = validated(Shadowing, _given(context, _MARGINS))
    result = cell_range(load_curve(**_given(context, _PROPAGATION)), max_loss_db, shadowing)
    show(result, range_text(result), as_json, result.warnings)


@app.command(epilog="Example: fieldfit budget examples/planning/mawjoud-link.toml -o budget.html")
def budget(
    context: typer.Context,
    file: Annotated[
        Path | None, typer.Argument(metavar="[LINK.toml]", help="The link. Options replace its settings.")
    ] = None,
    template: Annotated[
        str | None,
        option("Start from typical values: lte, nr or lora. They are written to LINK.toml, if given."),
    ] = None,
    model: ModelName = None,
    group: GroupName = None,
    environment: Environment = None,
    freq_mhz: Frequency = None,
    tx_height_m: TxHeight = None,
    rx_height_m: RxHeight = None,
    sigma_db: Sigma = None,
    shadow_db: Shadow = None,
    edge_probability: EdgeShare = None,
    area_probability: AreaShare = None,
    report: Report = None,
    as_pdf: AsPdf = False,
    as_json: AsJson = False,
) -> None:
    """Link budget: uplink and downlink line by line, their balance, and the range."""
    from fieldfit.cli.planning_text import budget_text
    from fieldfit.studies.planning import link_template, run_budget

    changes = {"propagation": _given(context, _PROPAGATION), "margins": _given(context, _MARGINS)}
    if not (file or template):
        raise InputError("give a link file, or --template lte, nr or lora")
    with writing_page(report, as_pdf, _source(model, file)):
        result = run_budget(
            link_template(template, file) if template else Path(str(file)), changes=changes, report=report
        )
    show(result, budget_text(result), as_json, result.warnings)
    if report:
        say(f"wrote {report}")


@app.command(
    epilog="Example: fieldfit plan --population 69938 --area-km2 997.44 --channels-per-site 440 "
    "--edge-dbm -88 --model hata --environment open --freq-mhz 900"
)
def plan(
    context: typer.Context,
    file: Annotated[
        Path | None, typer.Argument(metavar="[AREA.toml]", help="Zones, limits and scenarios.")
    ] = None,
    population: Annotated[float | None, option("People to serve.", _AREA)] = None,
    area_km2: Annotated[float | None, option("Area to cover.", _AREA)] = None,
    channels_per_site: Annotated[int | None, option("Traffic channels of a site.", _AREA)] = None,
    erlang_per_person: Annotated[float | None, option("Use Erlang B, not a channel each.", _AREA)] = None,
    blocking: Annotated[float | None, option("Erlang B's blocking (default 0.02).", _AREA)] = None,
    edge_dbm: Annotated[float | None, option("Level wanted at the edge (default -102).", _AREA)] = None,
    eirp_dbm: Annotated[float | None, option("Fix the EIRP of a carrier, in dBm.", _AREA)] = None,
    eirp_w: Annotated[float | None, option("Fix the EIRP of a carrier, in watts.", _AREA)] = None,
    sites: Annotated[int | None, option("Fix the number of sites.", _AREA)] = None,
    max_eirp_dbm: Annotated[float | None, option("The highest EIRP; more sites make up for it.")] = None,
    standard: Annotated[str | None, option("Exposure standard (default icnirp1998).")] = None,
    optimise: Annotated[bool, typer.Option("--optimise", help="Also search for the cheapest plan.")] = False,
    model: ModelName = None,
    group: GroupName = None,
    environment: Environment = None,
    freq_mhz: Frequency = None,
    tx_height_m: TxHeight = None,
    rx_height_m: RxHeight = None,
    sigma_db: Sigma = None,
    shadow_db: Shadow = None,
    edge_probability: EdgeShare = None,
    area_probability: AreaShare = None,
    report: Report = None,
    as_pdf: AsPdf = False,
    as_json: AsJson = False,
) -> None:
    """Dimension a network: sites, power, exposure and cost, by scenario or by optimisation."""
    from fieldfit.cli.planning_text import plan_json, plan_text
    from fieldfit.studies.planning import run_plan

    tables = {"propagation": _PROPAGATION, "margins": _MARGINS, "limits": _LIMITS}
    changes: dict[str, Any] = {table: _given(context, names) for table, names in tables.items()}
    changes |= {"optimise": {}} if optimise else {}
    with writing_page(report, as_pdf, _source(model, file)):
        if file is None:
            result = run_plan(changes | _simple_area(context), report=report)
        elif typed := list(_given(context, _ZONE + _CAPACITY + _DESIGN)):
            raise InputError(f"{_as_options(typed)} cannot be used with a file; put the setting in it", file)
        else:
            result = run_plan(file, changes=changes, report=report)
    show(plan_json(result), plan_text(result), as_json, result.warnings)
    if report:
        say(f"wrote {report}")


def _simple_area(context: typer.Context) -> dict[str, Any]:
    _require(context, (*_ZONE, "channels_per_site", "model"), otherwise="an area file, or ")
    design, limits = _given(context, _DESIGN), _given(context, _LIMITS)
    if "edge_dbm" in design:
        limits["min_edge_dbm"] = design["edge_dbm"]
    return {
        "zones": [_given(context, _ZONE)],
        "capacity": _given(context, _CAPACITY),
        "limits": limits,
        "scenarios": [{"name": "Plan", **design}],
    }

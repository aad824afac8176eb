"""The two small calculators: `loss` and `convert`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from fieldfit.cli.console import AsJson, show
from fieldfit.errors import InputError
from fieldfit.notices import warned

if TYPE_CHECKING:
    from fieldfit.propagation import PathLoss
    from fieldfit.propagation.knife_edge import KnifeEdge

app = typer.Typer()

_MODELS = (
    "free-space, hata, cost231-hata, cost231-wi, log-distance, spm, sui, ecc33, uma, umi or rma; "
    "with a profile, also epstein-peterson, deygout, bullington or knife-edge."
)


def _of_model(text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, rich_help_panel="Model options", show_default=False)


def _of_profile(text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, rich_help_panel="Over a profile")


@app.command(epilog="Example: fieldfit loss hata --freq-mhz 900 --tx-height-m 30 --distance-km 2")
def loss(
    model: Annotated[str, typer.Argument(help=_MODELS)],
    freq_mhz: Annotated[float | None, typer.Option(help="Frequency.")] = None,
    distance_km: Annotated[float | None, typer.Option(help="Distance along the ground.")] = None,
    tx_height_m: Annotated[float, typer.Option(help="Base antenna above the ground.")] = 30.0,
    rx_height_m: Annotated[float, typer.Option(help="Receiver above the ground.")] = 1.5,
    environment: Annotated[
        str | None, _of_model("medium-city (default), large-city, suburban or open.")
    ] = None,
    line_of_sight: Annotated[
        bool | None,
        _of_model("cost231-wi, uma, umi, rma. Default: no.", "--line-of-sight/--nlos"),
    ] = None,
    roof_height_m: Annotated[float | None, _of_model("cost231-wi (default 15) and rma (5).")] = None,
    street_width_m: Annotated[float | None, _of_model("cost231-wi (half the spacing) and rma (20).")] = None,
    building_spacing_m: Annotated[float | None, _of_model("cost231-wi. Default 35.")] = None,
    street_angle_deg: Annotated[float | None, _of_model("cost231-wi: street to path. Default 90.")] = None,
    roof_to_street_db: Annotated[float | None, _of_model("cost231-wi: -16.9 (default) or -8.2.")] = None,
    sui_terrain: Annotated[str | None, _of_model("sui: A hilly, B (default) or C flat.")] = None,
    exponent: Annotated[float | None, _of_model("log-distance: n. Default 3.5.")] = None,
    reference_m: Annotated[float | None, _of_model("log-distance: d0. Default 100.")] = None,
    spm_k: Annotated[list[str] | None, _of_model("spm: a coefficient, as k1=17.4. Repeat it.")] = None,
    profile: Annotated[
        Path | None, _of_profile("Table of dist_km, ground_m and optionally clutter_m.")
    ] = None,
    itu: Annotated[bool, _of_profile("The ITU-corrected form, not the textbook's.", "--itu")] = False,
    earth_radius_km: Annotated[float | None, _of_profile("Effective radius. Default 1.33 x 6371.")] = None,
    knife_edge: Annotated[str, _of_profile("Loss of each edge: itu, exact or lee.")] = "itu",
    plot: Annotated[Path | None, _of_profile("Draw the profile to this .png, .svg or .pdf file.")] = None,
    nu: Annotated[float | None, _of_profile("For knife-edge: the parameter, in place of a profile.")] = None,
    as_json: AsJson = False,
) -> None:
    """Path loss by a standard model, or by diffraction over a terrain profile."""
    from fieldfit.config import validated
    from fieldfit.propagation import ModelOptions, one_path_loss
    from fieldfit.terrain.profile_file import read_profile

    form = cast("KnifeEdge", knife_edge)
    if nu is not None:
        return _bare_edge(model, nu, form, as_json, alone=not (profile or plot or freq_mhz or distance_km))
    if freq_mhz is None:
        raise InputError("the frequency is missing (--freq-mhz)")
    if profile is None and (plot or earth_radius_km is not None):
        raise InputError(f"{'--plot' if plot else '--earth-radius-km'} needs a terrain profile (--profile)")
    given = {
        "environment": environment,
        "line_of_sight": line_of_sight,
        "rma_building_height_m" if model == "rma" else "roof_height_m": roof_height_m,
        "rma_street_width_m" if model == "rma" else "street_width_m": street_width_m,
        "building_spacing_m": building_spacing_m,
        "street_angle_deg": street_angle_deg,
        "roof_to_street_db": roof_to_street_db,
        "sui_terrain": sui_terrain and sui_terrain.upper(),
        "exponent": exponent,
        "reference_m": reference_m,
        "spm_k": dict(pair.lower().partition("=")[::2] for pair in spm_k) if spm_k else None,
    }
    ground = read_profile(profile) if profile else None
    earth = {} if earth_radius_km is None else {"earth_radius_km": earth_radius_km}
    result = one_path_loss(
        _corrected(model) if itu else model,
        freq_mhz=freq_mhz,
        distance_km=distance_km,
        tx_height_m=tx_height_m,
        rx_height_m=rx_height_m,
        options=validated(ModelOptions, {key: value for key, value in given.items() if value is not None}),
        profile=ground,
        knife_edge=form,
        **earth,
    )
    if plot and ground:
        from fieldfit.report.profile_figure import write_profile

        write_profile(plot, ground, result)
    figures = asdict(result)
    figures |= figures.pop("over_profile") or {}
    return show(figures, _describe(result), as_json, result.warnings)


def _bare_edge(model: str, nu: float, form: "KnifeEdge", as_json: bool, alone: bool) -> None:
    from fieldfit.propagation import knife_edge_db

    if model != "knife-edge" or not alone:
        raise InputError("--nu stands in for the whole path: fieldfit loss knife-edge --nu 1.5")
    loss_db = float(knife_edge_db(nu, form))
    result = {"model": model, "nu": nu, "loss_db": loss_db, "diffraction_db": loss_db, "warnings": []}
    show(result, f"{loss_db:.2f} dB beyond free space", as_json)


def _corrected(model: str) -> str:
    from fieldfit.propagation import MODELS

    name = model.removesuffix("-itu") + "-itu"
    if name not in MODELS:
        raise InputError(f"--itu is for epstein-peterson, deygout and bullington, not {model}")
    return name


def _describe(result: "PathLoss") -> str:
    lines = [f"{result.loss_db:.2f} dB by {result.model} over {result.distance_km:g} km"]
    if found := result.over_profile:
        sight = "line of sight" if found.line_of_sight else "no line of sight"
        lines += [
            f"free space {result.free_space_db:.2f} dB; "
            f"diffraction ({found.method}) {found.diffraction_db:.2f} dB",
            f"{sight}; least clearance {found.fresnel_clearance:.2f} Fresnel radii; "
            f"effective height {found.effective_height_m:.1f} m",
        ]
        lines += [f"edge at {e.distance_km:.3f} km: ν = {e.nu:.3f}, {e.loss_db:.2f} dB" for e in found.edges]
    return "\n".join(lines)


# Without ignore_unknown_options, -60 would be taken for an option.
@app.command(
    epilog="Example: fieldfit convert -60 dBm dBuV/m --freq-mhz 1800 --gain-dbi 2.15",
    context_settings={"ignore_unknown_options": True},
)
def convert(
    value: Annotated[str, typer.Argument(help="The number. A negative one needs no quoting.")],
    from_unit: Annotated[
        str, typer.Argument(metavar="FROM", help="dBuV/m, V/m, A/m, W/m2, dBm, W, dBuV ...")
    ],
    to_unit: Annotated[str, typer.Argument(metavar="TO", help="Any of the same units.")],
    freq_mhz: Annotated[float | None, typer.Option(help="Needed between a field and a power.")] = None,
    gain_dbi: Annotated[float | None, typer.Option(help="Receiving antenna's gain. Default 0.")] = None,
    antenna_factor_db_m: Annotated[float | None, typer.Option(help="Or its antenna factor.")] = None,
    antenna_table: Annotated[Path | None, typer.Option(help="Or a table of either by frequency.")] = None,
    cable_loss_db: Annotated[float, typer.Option(help="Loss between antenna and instrument.")] = 0.0,
    as_json: AsJson = False,
) -> None:
    """Convert among field strength, power density, power and voltage (50 ohms)."""
    from fieldfit import units

    try:
        number = float(value.replace("−", "-"))
    except ValueError:
        raise InputError(f"the value must be a number such as -60.5, not '{value}'") from None
    antennas = [given for given in (gain_dbi, antenna_factor_db_m, antenna_table) if given is not None]
    if len(antennas) > 1:
        raise InputError("give only one of --gain-dbi, --antenna-factor-db-m and --antenna-table")
    if cable_loss_db < 0:
        raise InputError(f"cable_loss_db is a loss, so it must be 0 or more, not {cable_loss_db:g}")
    source, target = units.unit_named(from_unit), units.unit_named(to_unit)
    warnings = []
    if source.is_field == target.is_field:
        if antennas or cable_loss_db:
            warnings.append("the antenna and cable apply only between a field and a power, and were not used")
    elif antenna_factor_db_m is not None:
        # An antenna factor already holds the frequency, which therefore cancels.
        freq_mhz = 1000.0 if freq_mhz is None else freq_mhz
        gain_dbi = _factor_gain_dbi(antenna_factor_db_m, freq_mhz)
    elif antenna_table and freq_mhz is not None:
        gain_dbi = _table_gain_dbi(antenna_table, freq_mhz)
    converted = float(
        units.convert(
            number, from_unit, to_unit, freq_mhz, gain_dbi=gain_dbi or 0, cable_loss_db=cable_loss_db
        )
    )
    text = f"{converted:.6g}" if target.per_decade else f"{converted:z.2f}"
    result = {"value": converted, "unit": target.name, "warnings": warnings}
    show(result, f"{text} {target.name}", as_json, warned("antenna", warnings))


def _factor_gain_dbi(factor_db_m: float, freq_mhz: float) -> float:
    from fieldfit.arrays import finite, positive
    from fieldfit.units import antenna_factor_to_gain_dbi

    factor = finite("antenna_factor_db_m", factor_db_m)
    return float(antenna_factor_to_gain_dbi(factor, positive("freq_mhz", freq_mhz)))


def _table_gain_dbi(path: Path, freq_mhz: float) -> float:
    from fieldfit.readers import read_antenna_table

    chain = read_antenna_table(path)
    low, high = chain.freq_mhz[0], chain.freq_mhz[-1]
    if not low <= freq_mhz <= high:
        raise InputError(f"{freq_mhz:g} MHz is outside the table, which covers {low:g} to {high:g} MHz", path)
    return -float(chain.isotropic_dbm(0, freq_mhz))

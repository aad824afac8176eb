"""Planning from files: link and area studies in, saved models loaded, reports out."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from fieldfit.config import check_format_version, unknown_name, validated
from fieldfit.errors import InputError, some_of
from fieldfit.exposure.limits import Limits
from fieldfit.exposure.settings import LimitSettings
from fieldfit.notices import warned
from fieldfit.output import write_text
from fieldfit.planning.area.cell import ZoneModel
from fieldfit.planning.area.inputs import AreaStudy, District
from fieldfit.planning.area.plan import AreaPlan, plan_area
from fieldfit.planning.area.profiles import cell_profiles
from fieldfit.planning.curve import Curve
from fieldfit.planning.inputs import FORMAT_VERSION, Propagation, Shadowing, Study
from fieldfit.planning.link.budget import LinkBudget, link_budget, range_by_height
from fieldfit.planning.link.inputs import LinkStudy
from fieldfit.planning.models import require_absolute, standard_curve, tuned_curve
from fieldfit.readers.files.toml import read_toml
from fieldfit.studies.exposure_limits import load_limits

__all__ = ["link_template", "load_curve", "run_budget", "run_plan"]

File = str | PathLike[str]
Tables = Mapping[str, Any]
_TEMPLATES = Path(__file__).parents[1] / "planning/link/templates"
S = TypeVar("S", bound=Study)


def load_curve(model: File, **settings: Any) -> Curve:
    """The curve that ranges and budgets are worked out on.

    Parameters
    ----------
    model : a standard model's name, or the path of a model.json
    settings : the keys of [propagation], such as `freq_mhz`, `tx_height_m`, `rx_height_m` and `sigma_db`

    Returns
    -------
    Curve : median loss in dB against distance in km
    """
    return _curve(validated(Propagation, {"model": str(model), **settings}), Path())


def run_budget(
    link: File | Tables, *, changes: Tables | None = None, report: File | None = None
) -> LinkBudget:
    """Work out a link budget in both directions.

    Parameters
    ----------
    link : a link file, or its tables as a mapping
    changes : tables whose keys replace the file's
    report : an HTML file to write

    Returns
    -------
    LinkBudget : the allowed path loss in dB, the range in km, and the link that limits them
    """
    target = _report_path(report)
    with _study(LinkStudy, link, changes or {}) as (study, folder):
        curve = _curve(study.propagation, folder)
        budget = link_budget(study, curve)
    if target:
        from fieldfit.report.planning.budget import budget_page

        write_text(target, budget_page(budget, study, range_by_height(budget, study, curve)))
    return budget


def link_template(name: str, copy: File | None = None) -> Path:
    """A link file of typical values.

    Parameters
    ----------
    name : "lte", "nr" or "lora"
    copy : a new file to write it to, for editing

    Returns
    -------
    Path : that copy, or else the template itself, for `run_budget`
    """
    templates = {file.stem: file for file in sorted(_TEMPLATES.glob("*.toml"))}
    if name.casefold() not in templates:
        raise InputError(unknown_name("template", name, templates))
    if copy is None:
        return templates[name.casefold()]
    if Path(copy).exists():
        raise InputError(
            "it exists, and a template would replace it; leave out --template to use it as it is", copy
        )
    write_text(Path(copy), templates[name.casefold()].read_text(encoding="utf-8"))
    return Path(copy)


def run_plan(area: File | Tables, *, changes: Tables | None = None, report: File | None = None) -> AreaPlan:
    """Dimension an area. Raises InfeasiblePlan if the optimiser finds no plan within the limits.

    Parameters
    ----------
    area : an area file, or its tables as a mapping
    changes : tables whose keys replace the file's
    report : an HTML file to write

    Returns
    -------
    AreaPlan : today's network, each scenario and the optimum
    """
    target, changes = _report_path(report), changes or {}
    with _study(AreaStudy, area, changes) as (study, folder):
        named = study.limits.model_dump(include={"standard", "limit_table"})
        limits = load_limits(validated(LimitSettings, named), folder)
        curves = [_zone_curve(study, zone, folder, changes.get("propagation", {})) for zone in study.zones]
        models = [
            ZoneModel(study, zone, curve, _limit_w_m2(limits, curve))
            for zone, curve in zip(study.zones, curves, strict=True)
        ]
        plan = plan_area(models)
    plan = replace(
        plan,
        warnings=(*plan.warnings, *warned("limits", limits.doubts(max(curve.freq_mhz for curve in curves)))),
    )
    if target:
        from fieldfit.report.planning.plan import plan_page

        write_text(
            target, plan_page(plan, models, [cell_profiles(plan, model, n) for n, model in enumerate(models)])
        )
    return plan


def _report_path(report: File | None) -> Path | None:
    # The ending also keeps a slip of the hand from replacing an input.
    if report is not None and Path(report).suffix.lower() not in (".html", ".htm"):
        raise InputError("a report's name must end in .html", report)
    return None if report is None else Path(report)


@contextmanager
def _study(kind: type[S], source: File | Tables, changes: Tables) -> Iterator[tuple[S, Path]]:
    """Yield the study and the folder that its paths start from. Errors in the block name its file."""
    file = None if isinstance(source, Mapping) else Path(source)
    tables = dict(source) if isinstance(source, Mapping) else read_toml(source)
    check_format_version(tables.get("format_version", FORMAT_VERSION), FORMAT_VERSION, file or "")
    for name, new in changes.items():
        old = tables.get(name, {})
        if isinstance(old, Mapping):
            tables[name] = _changed(name, old, new)
    try:
        yield validated(kind, tables), file.parent if file else Path()
    except InputError as error:
        if file and not error.file:
            error.file = str(file)
        raise


def _changed(name: str, old: Tables, new: Tables) -> dict[str, Any]:
    """A table with new keys, and without the old ones that they supersede."""
    if name == "propagation" and Propagation.names_a_file(new.get("model", "")):
        # A saved model brings its own options and σ. Its path starts from here, not from the study's folder.
        # A group has its own frequency.
        kept = ("tx_height_m", "rx_height_m", *["freq_mhz"] * (not new.get("group")))
        old = {key: old[key] for key in (*kept, "group") if key in old}
        new = {**new, "model": str(Path(new["model"]).absolute())}
    elif name == "margins" and new.keys() & Shadowing.model_fields:
        old = {key: value for key, value in old.items() if key not in Shadowing.model_fields}
    elif name == "limits" and "max_eirp_dbm" in new:
        old = {key: value for key, value in old.items() if not key.startswith("max_eirp")}
    return {**old, **new}


def _curve(settings: Propagation, folder: Path) -> Curve:
    if not Propagation.names_a_file(settings.model):
        if settings.group:
            raise InputError(f"group is for a saved model, and {settings.model} is a standard one")
        return standard_curve(settings)
    from fieldfit.coverage.loading import load_model

    path = folder / settings.model
    model = load_model(path, group=settings.group)
    notes: tuple[str, ...] = ()
    in_band = [own.name for own in model.groups if settings.freq_mhz and own.is_in_band(settings.freq_mhz)]
    if len(in_band) == 1:
        model, notes = model.only_group(in_band[0]), (f"the frequency has chosen the group {in_band[0]}",)
    if model.groups:
        names = some_of((group.name for group in model.groups), 40)
        raise InputError(
            f"the model has several groups, so choose one with --group (or group in a file): {names}", path
        )
    curve = model.planning
    require_absolute(curve, path)
    return tuned_curve(curve, settings, notes)


def _zone_curve(study: AreaStudy, zone: District, folder: Path, changes: Tables) -> Curve:
    """A zone's own model settings go before the study's, and the caller's changes before both."""
    own = zone.model_dump(
        include={"model", "group", "environment", "tx_height_m"} - changes.keys(), exclude_none=True
    )
    if Propagation.names_a_file(changes.get("model", "")):
        own.pop("environment", None)
    if Propagation.names_a_file(own.get("model", "")):
        own["model"] = str(folder / own["model"])
    settings = _changed("propagation", study.propagation.model_dump(exclude_unset=True), own)
    return _curve(validated(Propagation, settings), folder)


def _limit_w_m2(limits: Limits, curve: Curve) -> float:
    # One site is one installation, so a limit for each installation holds where the standard has one.
    return float((limits.per_source or limits).power_density_w_m2(curve.freq_mhz))

"""summary.json, the comparison tables, and the reports' section on the data used."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd
from markupsafe import Markup

from fieldfit._version import __version__
from fieldfit.config import flattened
from fieldfit.errors import some_of
from fieldfit.output import to_csv
from fieldfit.project.folder import Project
from fieldfit.project.history import SUMMARY_FORMAT_VERSION
from fieldfit.project.store import Record
from fieldfit.report.page import render

_REASONS_SHOWN = 15


def summary_of(project: Project, ingested: Record, prepared: Record, calibrated: Record) -> Record:
    """It holds no date and no path, so the same input gives the same file."""
    models = calibrated["models"]
    summary = {
        "format_version": SUMMARY_FORMAT_VERSION,
        "fieldfit_version": __version__,
        "title": project.settings.title or project.folder.name,
        "rows": dict(ingested["rows"]),
        "best": models[0] if models else None,
        "findings": calibrated.get("findings", []),
        "warnings": [*ingested["warnings"], *prepared.get("warnings", ()), *calibrated.get("warnings", ())],
        "notes": [*prepared.get("notes", ()), *_file_notes(ingested)],
    }
    if models:
        status = calibrated["full"]["status"] if calibrated["full"] else {}
        if held := [name for name, why in status.items() if why == "held"]:
            summary["notes"].append(
                f"The data cannot tell {', '.join(held)} from other terms, so the default stays."
            )
        limits, best, terrain = project.settings.calibration, models[0], calibrated["terrain"]
        note = terrain["note"] if terrain["used"] else f"The terrain models are left out: {terrain['note']}."
        summary["warnings" if terrain["warn"] else "notes"].append(note)
        summary |= {name: prepared[name] for name in ("used", "set_aside", "points", "square_m")}
        summary |= {name: calibrated[name] for name in ("new_site", "validation", "shadowing", "spm")}
        summary["acceptance"] = {
            "passed": abs(best["held_out_bias_db"]) <= limits.max_mean_error_db
            and best["held_out_std_db"] < limits.max_std_db,
            "mean_error_db": best["held_out_bias_db"],
            "std_db": best["held_out_std_db"],
            **limits.model_dump(include={"max_mean_error_db", "max_std_db"}),
        }
    settings = project.settings.model_dump(mode="json")
    return summary | {
        "exposure": None,
        "models": models,
        "files": _files(project, ingested),
        "settings": settings,
    }


def _file_notes(ingested: Record) -> Iterator[str]:
    files: dict[str, list[str]] = {}
    for file in ingested["files"]:
        for note in file["notes"]:
            files.setdefault(note, []).append(file["name"])
    return (f"{some_of(names, 3)}: {note}" for note, names in files.items())


def _files(project: Project, ingested: Record) -> list[Record]:
    """Every input, with those that need attention first."""

    def entry(name: str, sha256: str, form: str, file: Mapping[str, Any] = {}) -> Record:
        counts = {count: file.get(count, 0) for count in ("accepted", "rejected")}
        return {"name": name, "format": form, "sha256": sha256, **counts, "error": file.get("error")}

    def form_of(part: Record) -> str:
        is_plain = part["format"] == "table" and part["kind"] != "readings"
        return "no measurement" if part["kind"] == "other" else part["kind"] if is_plain else part["format"]

    files = [
        entry(
            f["name"], project.raw[f["name"]]["sha256"], some_of(dict.fromkeys(map(form_of, f["parts"]))), f
        )
        for f in ingested["files"]
    ]
    files += [entry(c, project.raw[c]["sha256"], f"copy of {name}") for c, name in ingested["copies"].items()]
    for form, digests in (("named in the settings", project.tables), ("terrain", project.rasters)):
        files += [entry(name.removeprefix("raw/"), sha256, form) for name, sha256 in digests.items()]
    return sorted(files, key=lambda file: (not file["error"], not file["rejected"]))


def provenance_html(project: Project, ingested: Record, summary: Record) -> Markup:
    reasons = sum((Counter(file["reasons"]) for file in ingested["files"]), Counter[str]()).most_common()
    rest = sum(count for _, count in reasons[_REASONS_SHOWN:])
    context = {"points": 0} | summary
    context["rejected"] = reasons[:_REASONS_SHOWN] + [("other reasons", rest)] * bool(rest)
    context["stated"] = _as_lines(project.settings.model_dump(mode="json", exclude_unset=True))
    context["settings"] = _as_lines(project.settings.model_dump(mode="json", exclude_none=True))
    return Markup(render("provenance.html", **context))


def _as_lines(settings: Mapping[str, Any]) -> list[str]:
    given = {key: value for key, value in flattened(settings).items() if value not in (None, [])}
    return [f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in given.items()]


def comparison_csv(models: list[Record]) -> str:
    """A row for each model and tuning, best first, with each coefficient and its 95 % interval."""

    def row(model: Record) -> Record:
        flat = {name: value for name, value in model.items() if not isinstance(value, dict)}
        for name, value in model["coefficients"].items():
            low, high = model["intervals"].get(name, (None, None))
            flat |= {name: value, f"{name}_low": low, f"{name}_high": high}
        return flat

    return to_csv(pd.DataFrame(map(row, models)).round(4))


def spm_csv(bands: list[Record]) -> str:
    rows = [
        {"freq_mhz": band["freq_mhz"], **band["coefficients"], "effective_height": band["effective_height"]}
        | {f"clutter_{kind}_db": loss for kind, loss in band["clutter_loss_db"].items()}
        | {name: round(band[name], 3) for name in ("difference_db", "rmse_db")}
        for band in bands
    ]
    return to_csv(pd.DataFrame(rows))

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
from fieldfit.notices import Notice, note
from fieldfit.output import plain, to_csv
from fieldfit.project.folder import Project
from fieldfit.project.history import SUMMARY_FORMAT_VERSION
from fieldfit.report.page import render
from fieldfit.stages.calibrate import Calibrated
from fieldfit.stages.records import Ingested, IngestedFile, IngestedPart, Prepared

# summary.json or a part of it: a public document, whose keys the manual lists.
Document = dict[str, Any]
_REASONS_SHOWN = 15
_COLUMNS_SHOWN = 40


def summary_of(project: Project, ingested: Ingested, prepared: Prepared, calibrated: Calibrated) -> Document:
    """It holds no date and no path, so the same input gives the same file."""
    outcome, accepted, rejected = calibrated.outcome, ingested.accepted, ingested.rejected
    models = plain(outcome.models) if outcome else []
    summary: Document = {
        "format_version": SUMMARY_FORMAT_VERSION,
        "fieldfit_version": __version__,
        "title": project.settings.title or project.folder.name,
        "rows": {"read": accepted + rejected, "accepted": accepted, "rejected": rejected},
        "best": models[0] if models else None,
        **{key: [] for key in ("findings", "warnings", "notes", "notices")},
    }
    tell(summary, *ingested.notices, *calibrated.notices, *_file_notes(ingested))
    if outcome:
        limits, best = project.settings.calibration, outcome.models[0]
        summary |= {
            "used": prepared.used,
            "set_aside": dict(prepared.set_aside),
            "points": prepared.points,
            "square_m": prepared.square_m,
            "new_site": plain(outcome.new_site),
            "validation": plain(outcome.validation),
            "shadowing": plain(outcome.shadowing),
            "spm": plain(outcome.spm),
            "planning": plain(outcome.planning),
            "groups": plain(outcome.groups),
            "cell_faults": plain(outcome.faults),
            "verification": plain(outcome.verification),
            "surroundings": plain(calibrated.terrain) | {"gains": plain(outcome.gains)},
            "acceptance": {
                "passed": outcome.map_verdict.passed,
                "reasons": list(outcome.map_verdict.reasons),
                "mean_error_db": best.held_out_bias_db,
                "std_db": best.held_out_std_db,
                **limits.model_dump(include={"max_mean_error_db", "max_std_db"}),
            },
        }
    settings = project.settings.model_dump(mode="json")
    return summary | {
        "exposure": None,
        "survey": None,
        "optimisation": None,
        "models": models,
        "files": _files(project, ingested, calibrated.terrain.files),
        "columns": {file.name: dict(file.columns) for file in ingested.files if file.columns},
        "unused_columns": {file.name: list(file.unused_columns) for file in ingested.files if file.columns},
        "settings": settings,
    }


def tell(summary: Document, *notices: Notice) -> None:
    """Add notices to the summary, each also to the list of its severity. A verdict has its own `reasons`."""
    for notice in notices:
        summary["notices"].append(plain(vars(notice)))
        if notice.severity == "finding":
            found = {"kind": notice.kind, "cell_id": notice.subject, "message": notice}
            summary["findings"].append(found | {"value": plain(notice.value), "remedy": notice.remedy})
        elif notice.severity != "fail":
            summary[f"{notice.severity}s"].append(notice)


def _file_notes(ingested: Ingested) -> Iterator[Notice]:
    files: dict[str, list[str]] = {}
    for file in ingested.files:
        for said in file.notes:
            files.setdefault(said, []).append(file.name)
    return (note("file", f"{some_of(names, 3)}: {said}") for said, names in files.items())


def _files(project: Project, ingested: Ingested, roles: Mapping[str, str]) -> list[Document]:
    """Every input, with those that need attention first."""

    def entry(name: str, sha256: str, form: str, file: IngestedFile | None = None) -> Document:
        file = file or IngestedFile(name)
        counts = {"accepted": file.accepted, "rejected": file.rejected}
        return {"name": name, "format": form, "sha256": sha256, **counts, "error": file.error}

    def form_of(part: IngestedPart) -> str:
        is_plain = part.format == "table" and part.kind != "readings"
        return "no measurement" if part.kind == "other" else part.kind if is_plain else part.format

    files = [
        entry(f.name, project.raw[f.name].sha256, some_of(dict.fromkeys(map(form_of, f.parts))), f)
        for f in ingested.files
    ]
    files += [entry(c, project.raw[c].sha256, f"copy of {name}") for c, name in ingested.copies.items()]
    for form, digests in (("named in the settings", project.tables), ("terrain", project.rasters)):
        named = {name.removeprefix("raw/"): sha256 for name, sha256 in digests.items()}
        files += [entry(name, sha256, roles.get(name, form)) for name, sha256 in named.items()]
    return sorted(files, key=lambda row: (not row["error"], not row["rejected"]))


def provenance_html(project: Project, ingested: Ingested, summary: Document) -> Markup:
    reasons = sum((Counter(file.reasons) for file in ingested.files), Counter[str]()).most_common()
    rest = sum(count for _, count in reasons[_REASONS_SHOWN:])
    context = {"points": 0} | summary
    context["rejected"] = reasons[:_REASONS_SHOWN] + [("other reasons", rest)] * bool(rest)
    context["layouts"] = _layouts(ingested)
    context["stated"] = _as_lines(project.settings.model_dump(mode="json", exclude_unset=True))
    return Markup(render("provenance.html", **context))


def _layouts(ingested: Ingested) -> list[Document]:
    """What became of the headings, once for all the files that share them."""
    files: dict[tuple[str, str], list[str]] = {}
    for file in (file for file in ingested.files if file.columns):
        read = (own if own == name else f"{own} → {name}" for own, name in file.columns.items())
        key = some_of(read, _COLUMNS_SHOWN), some_of(file.unused_columns, _COLUMNS_SHOWN)
        files.setdefault(key, []).append(file.name)
    return [{"files": some_of(names, 3), "read": key[0], "unused": key[1]} for key, names in files.items()]


def _as_lines(settings: Mapping[str, Any]) -> list[str]:
    given = {key: value for key, value in flattened(settings).items() if value not in (None, [])}
    return [f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in given.items()]


def spm_csv(bands: list[Document]) -> str:
    """The verdict and the conventions go with the coefficients, since this file travels alone."""
    rows = [
        {"freq_mhz": band["freq_mhz"], **band["coefficients"], "effective_height": band["effective_height"]}
        | {f"clutter_{kind}_db": loss for kind, loss in band["clutter_loss_db"].items()}
        | {
            name: band[name] and round(band[name], 3)
            for name in ("difference_db", "rmse_db", "held_out_rmse_db")
        }
        | {name: band[name] for name in ("passed", "group", "diffraction_method", "rx_height_m")}
        | {"distance_unit": "m", "antenna_pattern": "in full"}
        for band in bands
    ]
    return to_csv(pd.DataFrame(rows))

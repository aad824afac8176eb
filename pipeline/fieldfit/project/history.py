"""Each run's summary, kept under reports/history/, and the comparison of two."""

import json
import os
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from fieldfit.config import check_format_version, flattened
from fieldfit.errors import InputError
from fieldfit.output import write_text

SUMMARY_FORMAT_VERSION = 1
File = str | os.PathLike[str]


@dataclass(frozen=True)
class Change:
    name: str
    before: Any
    after: Any


@dataclass(frozen=True)
class RunComparison:
    """`figures` are the headline figures of both runs, and `models` every model's held-out RMSE."""

    before: str
    after: str
    figures: tuple[Change, ...]
    models: tuple[Change, ...]
    findings: tuple[Change, ...]
    files: tuple[Change, ...]
    settings: tuple[Change, ...]


def keep_summary(summary: Path, reports: Path) -> None:
    """Stage a summary for the history, beside itself, unless it is the same as the last one in `reports`."""
    text, kept = summary.read_text(encoding="utf-8"), _kept(reports)
    if not kept or kept[-1].read_text(encoding="utf-8", errors="replace") != text:
        number = int(kept[-1].name[:4]) + 1 if kept else 1
        write_text(summary.parent / "history" / f"{number:04d}-{datetime.now(UTC):%Y%m%dT%H%M%SZ}.json", text)


def _kept(reports: Path) -> list[Path]:
    return sorted((reports / "history").glob("[0-9][0-9][0-9][0-9]-*.json"))


def read_summary(path: Path) -> dict[str, Any]:
    try:
        summary = json.loads(path.read_bytes())
    except FileNotFoundError:
        raise InputError("no such summary; run `fieldfit run` first", path) from None
    except (ValueError, RecursionError):
        summary = None
    if isinstance(summary, dict) and "format_version" in summary:
        check_format_version(summary["format_version"], SUMMARY_FORMAT_VERSION, path)
        if {"rows", "models", "best", "findings", "files", "settings"} <= summary.keys():
            return summary
    raise InputError("not the summary of a fieldfit run", path)


def compare_runs(first: File = ".", second: File | None = None) -> RunComparison:
    """Compare two runs.

    Parameters
    ----------
    first : the earlier run's summary.json or project folder
    second : the later run's; if None, the last two runs of the project `first` are compared

    Returns
    -------
    RunComparison : figures and models before and after, and the findings, files and settings that changed
    """
    if second is None:
        paths = _kept(Path(first) / "reports")[-2:]
        if len(paths) < 2:
            raise InputError("this project has not had two different runs yet; or name two summaries", first)
    else:
        paths = [_summary_in(Path(place)) for place in (first, second)]
    before, after = (_facts(read_summary(path)) for path in paths)

    def changes(topic: str, unchanged_too: bool = False) -> tuple[Change, ...]:
        old, new = before[topic], after[topic]
        names = [name for name in new | old if unchanged_too or old.get(name) != new.get(name)]
        return tuple(Change(name, old.get(name), new.get(name)) for name in names)

    rest = (changes(topic) for topic in ("findings", "files", "settings"))
    return RunComparison(
        str(paths[0]), str(paths[1]), changes("figures", True), changes("models", True), *rest
    )


def _summary_in(place: Path) -> Path:
    if not place.is_dir():
        return place
    return place / "summary.json" if (place / "summary.json").exists() else place / "reports" / "summary.json"


def _facts(summary: dict[str, Any]) -> dict[str, dict[str, Any]]:
    figures = {f"rows {name}": count for name, count in summary["rows"].items()}
    if best := summary["best"]:
        figures |= {"points": summary["points"], "best": f"{best['model']} {best['tuning']}"}
        figures |= {name: best[name] for name in ("held_out_rmse_db", "held_out_sites_rmse_db", "rmse_db")}
        figures |= best["coefficients"] | {
            "acceptance": "pass" if summary["acceptance"]["passed"] else "fail"
        }
    if planning := summary.get("planning"):
        figures |= {f"planning {name}": planning[name] for name in ("rmse_db", "slope_db_per_decade")}
        figures["planning"] = "pass" if planning["passed"] else "fail"
    if summary.get("exposure"):
        figures["worst_exposure_ratio"] = summary["exposure"]["worst_exposure_ratio"]
    return {
        "figures": figures,
        "models": {f"{row['model']} {row['tuning']}": row["held_out_rmse_db"] for row in summary["models"]},
        "findings": {f"{f['kind']} {f['cell_id'] or ''}".strip(): "found" for f in summary["findings"]},
        "files": {file["name"]: file["sha256"][:12] for file in summary["files"]},
        "settings": flattened(summary["settings"]),
    }

"""Running a project's stages in order, each only if something that it depends on has changed."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any, Literal

from fieldfit.config import unknown_name
from fieldfit.errors import InputError
from fieldfit.project.folder import Project, require_project
from fieldfit.project.history import read_summary
from fieldfit.project.keys import key_of
from fieldfit.project.settings import load_settings
from fieldfit.project.store import Record, Store
from fieldfit.project.workers import Progress, open_workers

Stage = Literal["ingest", "prepare", "calibrate", "report"]

# What each stage depends on, beside the stages before it. Each is a function in the module of its name.
_INPUTS: dict[Stage, Callable[[Project], Any]] = {
    "ingest": lambda p: ({name: file["sha256"] for name, file in p.raw.items()}, p.settings.input),
    "prepare": lambda p: (dict(p.tables), p.settings.prepare, p.settings.filters, p.settings.exposure),
    "calibrate": lambda p: (
        dict(p.rasters),
        p.terrain and p.can_read_terrain,
        (p.settings.terrain, p.settings.models, p.settings.calibration),
    ),
    "report": lambda p: (p.settings, p.folder.name),
}


@dataclass(frozen=True)
class RunResult:
    """What a run came to. Whatever belongs to a stage that was not asked for is None.

    `summary` is the content of reports/summary.json, and `best` the first of its models.
    """

    rows_read: int
    rows_accepted: int
    rows_rejected: int
    warnings: tuple[str, ...]
    stages_run: tuple[Stage, ...]
    points: int | None = None
    best: dict[str, Any] | None = None
    summary: dict[str, Any] | None = None
    report: Path | None = None


def run(
    folder: str | os.PathLike[str] = ".",
    *,
    until: Stage = "report",
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> RunResult:
    """Bring a project up to date, from raw/ as far as the stage `until`.

    `scheduler` is the address of a Dask scheduler. `progress(task, done, total)` is called as work advances.
    """
    if until not in _INPUTS:
        raise InputError(unknown_name("stage", until, _INPUTS))
    folder = Path(folder).resolve()
    require_project(folder)
    settings, store = load_settings(folder), Store(folder)
    records: dict[Stage, Record] = {}
    stages, done = list(_INPUTS), []
    with store.locked(), open_workers(scheduler, folder, progress or (lambda *_: None)) as workers:
        project, key = Project.open(folder, settings, store, workers), ""
        for index, stage in enumerate(stages[: stages.index(until) + 1]):
            key = key_of(key, _INPUTS[stage](project))
            record = store.recall(stage, key)
            if record is None:
                for stale in stages[index:]:
                    store.forget(stale)
                # A stage is imported only when it runs, which is most of why a rerun is quick.
                module = stage if stage == "calibrate" else f"{stage}.stage"
                work = getattr(import_module(f"fieldfit.stages.{module}"), stage)
                record = store.remember(stage, key, work(project, *records.values()))
                done.append(stage)
            records[stage] = record
        return _result(folder, records, tuple(done))


def _result(folder: Path, records: dict[Stage, Record], done: tuple[Stage, ...]) -> RunResult:
    rows, reports = records["ingest"]["rows"], folder / "reports"
    summary = read_summary(reports / "summary.json") if "report" in records else None
    warnings = (
        summary["warnings"] if summary else [w for r in records.values() for w in r.get("warnings", ())]
    )
    return RunResult(
        rows_read=rows["read"],
        rows_accepted=rows["accepted"],
        rows_rejected=rows["rejected"],
        warnings=(*warnings, *(_stale_maps(reports) if summary else ())),
        stages_run=done,
        points=records.get("prepare", {}).get("points"),
        best=next(iter(records.get("calibrate", {}).get("models", ())), None),
        summary=summary,
        report=reports / "index.html" if summary else None,
    )


def _stale_maps(reports: Path) -> tuple[str, ...]:
    """The maps were drawn with options that a run does not know, so it can only say that they are old."""
    maps, page = reports / "coverage/coverage.json", reports / "index.html"
    if maps.exists() and maps.stat().st_mtime_ns < page.stat().st_mtime_ns:
        return (
            "The maps in reports/coverage/ are older than this report; `fieldfit coverage` redraws them.",
        )
    return ()

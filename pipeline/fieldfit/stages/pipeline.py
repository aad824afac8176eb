"""Running a project's stages in order, each only if something that it depends on has changed."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, get_args

from fieldfit.config import unknown_name
from fieldfit.errors import InputError
from fieldfit.notices import Notice, of_severity, warning
from fieldfit.output import plain
from fieldfit.project.folder import Project, require_project
from fieldfit.project.history import read_summary
from fieldfit.project.keys import key_of
from fieldfit.project.memory import release_memory
from fieldfit.project.settings import load_settings
from fieldfit.project.store import Result, Store, Stored
from fieldfit.project.workers import Progress, open_workers
from fieldfit.stages.records import Ingested, Prepared
from fieldfit.terrain.files import missing_libraries

if TYPE_CHECKING:
    from fieldfit.stages.calibrate import Calibrated

Stage = Literal["ingest", "prepare", "calibrate", "report"]
STAGES: tuple[Stage, ...] = get_args(Stage)


@dataclass(frozen=True)
class RunResult:
    """What a run came to. Whatever belongs to a stage that was not asked for is None.

    `summary` is the content of reports/summary.json, and `best` the first of its models. `warnings` are those of
    the `notices` that have that severity.
    """

    rows_read: int
    rows_accepted: int
    rows_rejected: int
    warnings: tuple[Notice, ...]
    stages_run: tuple[Stage, ...]
    points: int | None = None
    best: dict[str, Any] | None = None
    summary: dict[str, Any] | None = None
    report: Path | None = None
    notices: tuple[Notice, ...] = ()


def run(
    folder: str | os.PathLike[str] = ".",
    *,
    until: Stage = "report",
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> RunResult:
    """Bring a project up to date.

    Parameters
    ----------
    folder : the project, which holds raw/.
    until : the last stage to run: "ingest", "prepare", "calibrate" or "report".
    scheduler : the address of a Dask scheduler. By default the work stays on this machine.
    progress : called with (task, done, total) as work advances.

    Returns
    -------
    RunResult : the counts of rows, the warnings, the summary and the report's path.
    """
    if until not in STAGES:
        raise InputError(unknown_name("stage", until, STAGES))
    folder = Path(folder).resolve()
    require_project(folder)
    settings, store = load_settings(folder), Store(folder)
    with store.locked(), open_workers(scheduler, folder, progress or (lambda *_: None)) as workers:
        project = Project.open(folder, settings, store, workers)
        cache = _StageCache(store, _keys(project))
        result = _run_stages(project, cache, until)
        return replace(
            result, stages_run=tuple(cache.stages_run), warnings=of_severity("warning", result.notices)
        )


def _keys(project: Project) -> dict[Stage, str]:
    """A stage's key includes that of the stage before it, so a change reaches all that follows."""
    settings, digests = project.settings, {name: file.sha256 for name, file in project.raw.items()}
    terrain = (project.rasters, project.terrain and missing_libraries(), settings.terrain)
    inputs: dict[Stage, object] = {
        "ingest": (digests, project.tables, settings.input),
        "prepare": (settings.prepare, settings.filters, settings.exposure),
        "calibrate": (terrain, settings.models, settings.calibration),
        "report": (settings, project.folder.name, settings.letterhead(project.folder)),
    }
    key = ""
    return {stage: (key := key_of(key, own)) for stage, own in inputs.items()}


@dataclass
class _StageCache:
    store: Store
    keys: dict[Stage, str]
    stages_run: list[Stage] = field(default_factory=list)

    def holds(self, *stages: Stage) -> bool:
        return all(self.store.holds(stage, self.keys[stage]) for stage in stages)

    def fresh(self, stage: Stage, kind: type[Result], work: Callable[[], Result]) -> Result:
        """The stage's stored record if its inputs are unchanged, and otherwise a new one from `work`."""
        if record := self.store.recall(stage, self.keys[stage], kind):
            return record
        for stale in STAGES[STAGES.index(stage) :]:
            self.store.forget(stale)
        self.stages_run.append(stage)
        release_memory()
        return self.store.remember(stage, self.keys[stage], work())


def _run_stages(project: Project, cache: _StageCache, until: Stage) -> RunResult:
    ingested = cache.fresh("ingest", Ingested, lambda: _ingest(project))
    accepted, rejected = ingested.accepted, ingested.rejected
    result = RunResult(accepted + rejected, accepted, rejected, (), (), notices=ingested.notices)
    if until == "ingest":
        return result

    prepared = cache.fresh("prepare", Prepared, lambda: _prepare(project, ingested))
    result = replace(result, points=prepared.points, notices=ingested.notices + prepared.notices)
    if until == "prepare":
        return result

    if until == "calibrate":
        calibrated = _calibrated(project, cache, ingested, prepared)
        best = plain(calibrated.outcome.models[0]) if calibrated.outcome else None
        return replace(result, best=best, notices=ingested.notices + calibrated.notices)

    if not cache.holds("calibrate", "report"):
        calibrated = _calibrated(project, cache, ingested, prepared)
        cache.fresh("report", Stored, lambda: _report(project, ingested, prepared, calibrated))
    reports = project.folder / "reports"
    summary = read_summary(reports / "summary.json")
    notices = (*(Notice(**own) for own in summary["notices"]), *_stale_maps(reports))
    return replace(
        result, best=summary["best"], summary=summary, notices=notices, report=reports / "index.html"
    )


# Each stage is imported only to be run. Its libraries would be most of a run that has nothing to do.
def _ingest(project: Project) -> Ingested:
    from fieldfit.stages.ingest.stage import ingest

    return ingest(project)


def _prepare(project: Project, ingested: Ingested) -> Prepared:
    from fieldfit.stages.prepare.stage import prepare

    return prepare(project, ingested)


def _calibrated(project: Project, cache: _StageCache, ingested: Ingested, prepared: Prepared) -> "Calibrated":
    from fieldfit.stages.calibrate import Calibrated, calibrate

    return cache.fresh("calibrate", Calibrated, lambda: calibrate(project, ingested, prepared))


def _report(project: Project, ingested: Ingested, prepared: Prepared, calibrated: "Calibrated") -> Stored:
    from fieldfit.stages.report.stage import report

    with project.settings.letterhead(project.folder).on_pages():
        return report(project, ingested, prepared, calibrated)


def _stale_maps(reports: Path) -> Iterator[Notice]:
    """The maps were drawn with options that a run does not know, so it can only say that they are old."""
    maps, page = reports / "coverage/coverage.json", reports / "index.html"
    if maps.exists() and maps.stat().st_mtime_ns < page.stat().st_mtime_ns:
        yield warning(
            "stale-maps",
            "The maps in reports/coverage/ are older than this report.",
            "`fieldfit coverage` redraws them.",
        )

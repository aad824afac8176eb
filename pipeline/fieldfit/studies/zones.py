"""Exclusion zones from files: a site, its patterns and limits, an earlier site and measured readings."""

from collections.abc import Mapping
from fnmatch import fnmatchcase
from os import PathLike
from pathlib import Path
from typing import Any

from fieldfit import readers
from fieldfit.config import validated
from fieldfit.errors import InputError
from fieldfit.exposure.settings import ExposureSettings, LimitSettings, with_changes
from fieldfit.exposure.zone.site import FORMAT_VERSION, Site
from fieldfit.exposure.zone.study import Layout, ZoneStudy, study_zone
from fieldfit.readers.files.toml import read_toml
from fieldfit.studies.exposure_limits import load_limits

File = str | PathLike[str]
Tables = Mapping[str, Any]


def run_zone(
    site: File | Tables, *, before: File | Tables | None = None, changes: Tables | None = None
) -> ZoneStudy:
    """A site's `exclusion_zone`, and all else that the site asks for.

    Parameters
    ----------
    site : a site file, or its tables as a mapping
    before : the same site before a change, in either form
    changes : top-level keys to replace in both

    Returns
    -------
    ZoneStudy : the zone in m, with the earlier zone, sweeps and measured readings where asked for
    """
    layout, folder = _layout(site, changes or {})
    earlier = None if before is None else _layout(before, changes or {})[0]
    return study_zone(layout, earlier, *_measured(layout, folder))


def zone_document(study: ZoneStudy) -> dict[str, Any]:
    """What `--json` prints."""
    extras = {
        "before": study.before,
        "sweep": study.sweep,
        "measured": study.readings,
        "warnings": study.warnings,
    }
    return {"format_version": FORMAT_VERSION, "name": study.layout.site.name, **vars(study.zone), **extras}


def _layout(source: File | Tables, changes: Tables) -> tuple[Layout, Path]:
    path = None if isinstance(source, Mapping) else Path(source)
    tables = dict(source) if isinstance(source, Mapping) else read_toml(Path(source))
    site, folder = validated(Site, with_changes(tables, changes), path), path.parent if path else Path()
    names = {system.pattern for system in site.systems if system.pattern}
    layout = Layout(
        site, load_limits(site, folder), {name: readers.read_pattern(folder / name) for name in names}
    )
    try:
        for state in filter(None, (layout, layout.earlier())):
            state.radiator()
    except InputError as error:
        raise InputError(error.cause, path) from None
    return layout, folder


def _measured(layout: Layout, folder: Path) -> tuple[tuple[tuple[str, float, float], ...], tuple[str, ...]]:
    """The site's readings that have a distance, with GSM extrapolated to the site's carriers."""
    site = layout.site
    if not site.measured:
        return (), ()
    from fieldfit.exposure.services import technology_of
    from fieldfit.studies.survey import assess_files

    carriers = [system.carriers for system in site.systems_at("after") if technology_of(system.name) == "GSM"]
    limits = site.model_dump(include=set(LimitSettings.model_fields))
    settings = ExposureSettings(**limits, gsm_carriers=max(carriers, default=None))
    path = folder / site.measured
    points = assess_files([path], settings, folder=folder).points
    points = tuple(
        p for p in points if p.distance_m > 0 and p.services and fnmatchcase(p.point_id, site.measured_points)
    )
    if not points:
        raise InputError(
            f"no point matching '{site.measured_points}' has a field strength and a distance_m", path
        )
    notes = (
        [f"Measured GSM is extrapolated to {max(carriers)} carriers."] if max(carriers, default=1) > 1 else []
    )
    if doubtful := [point.point_id for point in points if point.verdict in ("incomplete", "overdriven")]:
        notes.append(f"Incomplete or overdriven, so too low: measured point {', '.join(doubtful[:10])}.")
    return tuple((point.point_id, point.distance_m, point.exposure_ratio) for point in points), tuple(notes)

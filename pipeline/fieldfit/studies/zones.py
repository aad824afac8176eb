"""Exclusion zones from files: a site, its patterns and limits, an earlier site, places and measured readings."""

import glob
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from fieldfit import readers
from fieldfit.config import validated
from fieldfit.errors import InputError
from fieldfit.exposure.settings import with_changes
from fieldfit.exposure.zone.site import FORMAT_VERSION, Site
from fieldfit.exposure.zone.study import Layout, ZoneStudy, study_zone
from fieldfit.output import all_or_none, write_text
from fieldfit.readers.files.toml import read_toml
from fieldfit.studies import zone_tables
from fieldfit.studies.exposure_limits import load_limits

File = str | PathLike[str]
Tables = Mapping[str, Any]
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")


def run_zone(
    site: File | Tables, *, before: File | Tables | None = None, changes: Tables | None = None
) -> ZoneStudy:
    """A site's `exclusion_zone`, and all else that the site asks for.

    Parameters
    ----------
    site : a site file, its tables as a mapping, or a table of antennas
    before : the same site before a change, in any of these forms
    changes : top-level keys to replace in both

    Returns
    -------
    ZoneStudy : the zone in m, with the earlier zone, sweeps, places and measured readings where asked for
    """
    layout, folder = _layout(site, changes or {})
    earlier = None if before is None else _layout(before, changes or {})[0]
    stated = layout.site
    places = zone_tables.read_places(folder / stated.places, stated) if stated.places else ()
    if not stated.measured:
        return study_zone(layout, earlier, places=places)
    points, notes = zone_tables.measured_points(folder / stated.measured, stated, folder)
    if not stated.is_laid_out:
        along = tuple((point.point_id, point.distance_m, point.exposure_ratio) for point in points)
        return study_zone(layout, earlier, along, tuple(notes), places)
    placed, lost = zone_tables.measured_places(points, folder / stated.measured, stated, places)
    return study_zone(layout, earlier, (), (*notes, *lost), places, placed)


def zone_document(study: ZoneStudy) -> dict[str, Any]:
    """What `--json` prints."""
    extras: dict[str, Any] = {
        "before": study.before,
        "sweep": study.sweep,
        "measured": study.readings,
        "warnings": study.warnings,
    }
    if roof := study.roof:
        extras |= {
            "measured": roof.measured or study.readings,
            "sectors": roof.sectors,
            "places": roof.places,
        }
    return {"format_version": FORMAT_VERSION, "name": study.layout.site.name, **vars(study.zone), **extras}


def write_zone_report(study: ZoneStudy, report: File) -> list[Path]:
    """Write the page, and beside it the zones for a map and the places' table, all or none of them.

    Parameters
    ----------
    study : what `run_zone` found
    report : the page's file; the others have its stem, with -zones.geojson, -zones.kml and -place-ratios.csv

    Returns
    -------
    list : the files that were written
    """
    from fieldfit.exposure.zone.curves import zone_curves
    from fieldfit.exposure.zone.plan import roof_plan
    from fieldfit.report.zone import exports
    from fieldfit.report.zone.page import site_page, zone_page

    path, site = Path(report), study.layout.site
    inputs = {file.resolve() for state in (study.layout, study.earlier) if state for file in state.tables}
    for own in _files_beside(path):
        if own.resolve() in inputs:
            raise InputError("the output would replace an input; give the report another name", own)
    if not study.roof:
        texts = {path.name: zone_page(study, zone_curves(study))}
    else:
        plan = roof_plan(study.roof)
        texts = {}
        geojson, kml, table = (own.name for own in _files_beside(path))
        if site.lat is not None:
            texts |= {
                geojson: exports.geojson(site, study.roof, plan),
                kml: exports.kml_text(site, study.roof, plan),
            }
        if study.roof.places:
            texts[table] = exports.places_csv(study.roof)
        texts = {path.name: site_page(study, study.roof, plan, texts), **texts}
    with all_or_none(path.parent, [glob.escape(own.name) for own in _files_beside(path)]) as staging:
        for name, text in texts.items():
            write_text(staging / name, text)
    return [path.with_name(name) for name in texts]


def _files_beside(report: Path) -> list[Path]:
    return [
        report.with_name(report.stem + end) for end in ("-zones.geojson", "-zones.kml", "-place-ratios.csv")
    ]


def _layout(source: File | Tables, changes: Tables) -> tuple[Layout, Path]:
    path = None if isinstance(source, Mapping) else Path(source)
    folder = path.parent if path else Path()
    if isinstance(source, Mapping):
        tables = dict(source)
    elif Path(source).suffix.lower() in _TABLE_SUFFIXES:
        tables = {"name": Path(source).stem, "antennas": Path(source).name}
    else:
        tables = read_toml(Path(source))
    tables = with_changes(tables, changes)
    if isinstance(table := tables.get("antennas"), str) and isinstance(
        own := tables.get("systems", []), list | tuple
    ):
        tables["systems"] = [*own, *zone_tables.read_systems(folder / table)]
    site = validated(Site, tables, path)
    names = {system.pattern for system in site.systems if system.pattern}
    patterns = {name: readers.read_pattern(folder / name) for name in names}
    files = (folder / name for name in (site.antennas, site.places, site.measured, site.limit_table) if name)
    layout = Layout(site, load_limits(site, folder), patterns, tuple(files))
    try:
        for state in filter(None, (layout, layout.earlier())):
            state.check()
    except InputError as error:
        raise InputError(error.cause, path) from None
    return layout, folder

"""A project folder during one run: its settings, its input files by content, and its store."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from fieldfit.errors import InputError
from fieldfit.ogr import SHAPEFILE_PARTS
from fieldfit.project.keys import FileDigest, digest_files
from fieldfit.project.settings import Settings
from fieldfit.project.store import Result, Store, Stored
from fieldfit.project.workers import Item, Shared, Workers
from fieldfit.terrain import TerrainFiles, find_terrain, surroundings_files

_CLUTTER_FILES = ("thumbs.db", "desktop.ini")


@dataclass(frozen=True)
class _Manifest(Stored):
    files: Mapping[str, FileDigest]


@dataclass(frozen=True)
class Project:
    """`raw` maps the names of the files to ingest, relative to raw/, to their digests.

    `tables` and `rasters` hold the digests of the files that the settings name and of the terrain.
    """

    folder: Path
    settings: Settings
    store: Store
    workers: Workers
    raw: Mapping[str, FileDigest]
    tables: Mapping[str, str]
    rasters: Mapping[str, str]
    terrain: TerrainFiles | None

    @classmethod
    def open(cls, folder: Path, settings: Settings, store: Store, workers: Workers) -> "Project":
        terrain = find_terrain(folder, settings.terrain)
        rasters = surroundings_files(folder, terrain)
        named = [options.antenna_table for options in (settings.input, *settings.input.files)]
        # A shapefile is several files.
        areas = [Path(name) for name in (settings.filters.area, settings.filters.exclude_area) if name]
        named += [
            str(area.with_suffix(own))
            for area in areas
            for own in dict.fromkeys((area.suffix, *SHAPEFILE_PARTS))
        ]
        tables = [
            place / name
            for name in (*named, settings.exposure.limit_table)
            for place in (folder, folder / "raw")
            if name and (place / name).is_file()
        ]
        taken = {file.resolve() for file in (*rasters, *tables)}
        raw = [
            file
            for file in _raw_files(folder / "raw")
            if not (taken and file.resolve() in taken)
            and not settings.input.for_file(_name(file, folder / "raw")).ignore
        ]
        files = {_name(file, folder): file for file in (*raw, *tables, *rasters)}
        known = store.recall("manifest", "digests", _Manifest) or _Manifest({})
        digests = digest_files(files, known.files)
        if digests != known.files:
            store.remember("manifest", "digests", _Manifest(digests))

        def sha256s(group: list[Path]) -> dict[str, str]:
            return {_name(file, folder): digests[_name(file, folder)].sha256 for file in group}

        by_name = {_name(file, folder / "raw"): digests[_name(file, folder)] for file in raw}
        return cls(folder, settings, store, workers, by_name, sha256s(tables), sha256s(rasters), terrain)

    def each(
        self,
        task: str,
        cache: str,
        kind: type[Result],
        function: Callable[[Shared, Sequence[Item]], list[Result]],
        shared: Shared,
        items: Sequence[tuple[str, Item]],
    ) -> list[Result]:
        """A record for each keyed item: from the cache where it is fresh, and otherwise from the workers.

        `function` takes some of the items, and gives a record for each.
        """
        records = {
            key: known for key, _ in items if (known := self.store.recall(f"{cache}/{key}", key, kind))
        }
        stale = [(key, item) for key, item in items if key not in records]
        results = self.workers.map_chunks(task, function, shared, [item for _, item in stale])
        for (key, _), record in zip(stale, results, strict=True):
            records[key] = self.store.remember(f"{cache}/{key}", key, record)
        self.store.sweep(cache, records)
        return [records[key] for key, _ in items]


def require_project(folder: Path) -> None:
    if not (folder / "raw").is_dir():
        raise InputError("not a project: it has no raw/ folder; make one with `fieldfit init`", folder)


def _raw_files(raw: Path) -> list[Path]:
    """Every file under raw/, except hidden ones, an office program's lock files, and the terrain."""
    found, seen = [], set()
    for place, folders, names in os.walk(raw, followlinks=True):
        here = Path(place)
        if (real := here.resolve()) in seen or here == raw / "terrain":
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__MACOSX")))
        found += [
            here / n for n in names if not n.startswith((".", "~$")) and n.lower() not in _CLUTTER_FILES
        ]
    return sorted((file for file in found if file.is_file() or not file.exists()), key=Path.as_posix)


def _name(file: Path, base: Path) -> str:
    return (file.relative_to(base) if file.is_relative_to(base) else file).as_posix()

"""Writing a tuned model as model.json, and opening one."""

import json
import os
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fieldfit._version import __version__
from fieldfit.arrays import floats
from fieldfit.calibration.model.document import (
    FORMAT_VERSION,
    ModelDocument,
    StoredField,
    StoredFormula,
    StoredTerrain,
    cells_of,
)
from fieldfit.calibration.model.tuned import TunedModel
from fieldfit.calibration.model.uncertainty import Uncertainty
from fieldfit.calibration.tunings.formula import Formula
from fieldfit.calibration.tunings.local.covariance import (
    CELL,
    COS,
    LN_KM,
    PARTS,
    PER_READING,
    SIN,
    X,
    Y,
    places_of,
)
from fieldfit.calibration.tunings.local.field import LocalField
from fieldfit.config import check_format_version, validated
from fieldfit.errors import InputError
from fieldfit.geo import LocalPlane
from fieldfit.network.paths import Network
from fieldfit.output import to_json
from fieldfit.propagation import ModelOptions
from fieldfit.terrain import Terrain, TerrainFiles, terrain_in

_RASTERS = ("elevation", "buildings", "clutter")
File = str | os.PathLike[str]


def model_text(model: TunedModel, terrain: TerrainFiles | None, folder: Path) -> str:
    """The text of a model.json that will lie in `folder`. It names the terrain relative to that."""
    network = model.network
    document = {
        "format_version": FORMAT_VERSION,
        "fieldfit_version": __version__,
        **_formula_fields(model.formula),
        "new_site": _formula_fields(model.new_site_formula.for_new_cells),
        "options": model.formula.options.model_dump(),
        "rx_height_m": network.rx_height_m,
        "origin": network.plane and (network.plane.lat, network.plane.lon),
        "conditions": model.conditions,
        "terrain": terrain and _terrain_fields(terrain, network, folder),
        "cells": network.cells.drop(columns="line", errors="ignore").to_dict("records"),
        "patterns": dict(network.patterns),
        "uncertainty": model.uncertainty,
        "local": model.field and _local_fields(model.field),
    }
    lines = (f' "{key}": {to_json(value, indent=None).strip()}' for key, value in document.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _formula_fields(formula: Formula) -> dict[str, Any]:
    return {name: getattr(formula, name) for name in StoredFormula.model_fields}


def _terrain_fields(terrain: TerrainFiles, network: Network, folder: Path) -> dict[str, Any]:
    def relative(file: Path) -> str:
        # On Windows there is no relative path to another drive.
        same_drive = file.absolute().drive == folder.absolute().drive
        return Path(os.path.relpath(file, folder) if same_drive else file).as_posix()

    rasters = {kind: [relative(file) for file in getattr(terrain, kind)] for kind in _RASTERS}
    return asdict(terrain) | rasters | {"typical_diffraction": dict(network.typical_diffraction)}


def _local_fields(field: LocalField) -> dict[str, Any]:
    places = field.places
    return {
        "variances": dict(zip(PARTS, field.variances.tolist(), strict=True)),
        **{name: getattr(field, name) for name in ("centre_ln_km", "fade_m", "transfer", "patterns")},
        "pattern_covariance": field.pattern_covariance.round(5),
        "points": {
            "cell": places[:, CELL].astype(int),
            "x_m": places[:, X].round(3),
            "y_m": places[:, Y].round(3),
            "bearing_deg": np.degrees(np.arctan2(places[:, SIN], places[:, COS])).round(4),
            "lg_km": (places[:, LN_KM] / np.log(10)).round(6),
            "count": (1 / places[:, PER_READING]).round().astype(int),
            "shadowing_db": field.shadowing_db.round(4),
        }
        | ({} if field.weights is None else {"weight": field.weights}),
    }


def read_model(path: File, terrain: File | bool | None = None) -> TunedModel:
    """Open a model.json. `terrain` says where its terrain is now, or is False to do without."""
    path = Path(path)
    try:
        data = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(error.strerror or "cannot be read", path) from None
    except (ValueError, RecursionError) as error:
        raise InputError(
            "not a fieldfit model: it is not JSON", path, getattr(error, "lineno", None)
        ) from None
    if not isinstance(data, dict) or "format_version" not in data:
        raise InputError("not a fieldfit model: it has no format_version", path)
    check_format_version(data["format_version"], FORMAT_VERSION, path)
    if "cells" not in data:
        raise InputError("not a fieldfit model: it has no cells; give the model.json that run wrote", path)
    try:
        document = validated(ModelDocument, data)
        cells = cells_of(document)
    except InputError as error:
        raise InputError(f"the model is damaged: {error.cause}", path) from None
    return _model(document, cells, _terrain_opener(document.terrain, path, terrain))


def _model(
    document: ModelDocument, cells: pd.DataFrame, open_terrain: Callable[[], Terrain | None]
) -> TunedModel:
    network = Network(
        cells,
        LocalPlane(*document.origin) if document.origin else None,
        document.patterns,
        document.rx_height_m,
        document.terrain.typical_diffraction if document.terrain else {},
    )
    formula, new_site = (_formula(stored, document.options) for stored in (document, document.new_site))
    footprint = floats(document.uncertainty.footprint).reshape(-1, 3)
    uncertainty = Uncertainty(**document.uncertainty.model_dump(exclude={"footprint"}), footprint=footprint)
    field = _field(document.local, network) if document.local else None
    return TunedModel(network, formula, new_site, field, uncertainty, document.conditions, open_terrain)


def _formula(stored: StoredFormula, options: ModelOptions) -> Formula:
    return Formula(options=options, **{name: getattr(stored, name) for name in StoredFormula.model_fields})


def _field(stored: StoredField, network: Network) -> LocalField:
    points = pd.DataFrame(stored.points)
    return LocalField(
        places_of(points.assign(site=network.sites()[points["cell"].astype(int)])),
        floats(points["shadowing_db"]),
        floats([stored.variances[part] for part in PARTS]),
        floats(stored.patterns),
        floats(stored.pattern_covariance),
        stored.centre_ln_km,
        stored.fade_m,
        stored.transfer,
        floats(points["weight"]) if "weight" in points else None,
    )


def _terrain_opener(
    stored: StoredTerrain | None, path: Path, given: File | bool | None
) -> Callable[[], Terrain | None]:
    """Rasters are opened at the first prediction, because planning does without them."""

    def open_terrain() -> Terrain | None:
        if stored is None or given is False:
            return None
        if given is not None and given is not True:
            return Terrain(terrain_in(given, stored.k_factor, stored.step_m))
        rasters = [tuple(path.parent / name for name in getattr(stored, kind)) for kind in _RASTERS]
        for file in (file for files in rasters for file in files if not file.is_file()):
            remedy = "say where it is with --terrain, or do without it with --no-terrain"
            raise InputError(f"the model was tuned with terrain, and {file} is not there; {remedy}", path)
        return Terrain(TerrainFiles(rasters[0], rasters[1], rasters[2], stored.k_factor, stored.step_m))

    return open_terrain

"""Writing a tuned model as model.json, and opening one."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from fieldfit._version import __version__
from fieldfit.calibration.formula import Formula
from fieldfit.calibration.model.document import FORMAT_VERSION, ModelDocument, StoredFormula, cells_of
from fieldfit.calibration.model.sinr import SinrModel
from fieldfit.calibration.model.stored_local import field_document, field_of, uncertainty_of
from fieldfit.calibration.model.stored_planning import (
    observation_document,
    planning_document,
    planning_of,
    verdict_document,
)
from fieldfit.calibration.model.stored_points import write_points
from fieldfit.calibration.model.stored_terrain import File, terrain_document, terrain_opener
from fieldfit.calibration.model.tuned import TunedModel
from fieldfit.calibration.verdict import Verdict
from fieldfit.config import check_format_version, validated
from fieldfit.errors import InputError
from fieldfit.geo import LocalPlane
from fieldfit.output import to_json, write_text
from fieldfit.points.paths import Network
from fieldfit.terrain import Terrain, TerrainFiles


def write_model(model: TunedModel, terrain: TerrainFiles | None, path: Path) -> list[Path]:
    """Write a model.json, which names the terrain relative to itself, and any file of points. List them."""
    network, sinr, folder = model.network, model.sinr, path.parent
    document = {
        "format_version": FORMAT_VERSION,
        "fieldfit_version": __version__,
        **_formula_fields(model.formula),
        "new_site": _formula_fields(model.new_site_formula.for_new_cells),
        "planning": model.planning_model and planning_document(model.planning_model),
        "groups": [vars(own) | {"planning": planning_document(own.planning)} for own in model.groups],
        "options": model.formula.options.model_dump(),
        "rx_height_m": network.rx_height_m,
        "origin": network.plane and (network.plane.lat, network.plane.lon),
        "conditions": model.conditions,
        "terrain": terrain and terrain_document(terrain, network, folder),
        "cells": network.cells.drop(columns="line", errors="ignore").to_dict("records"),
        "patterns": dict(network.patterns),
        "uncertainty": model.uncertainty,
        "verdict": verdict_document(model.map_verdict),
        "floors": model.floors and observation_document(model.floors),
        "local": model.field and field_document(model.field),
        "true_field": model.true_field and field_document(model.true_field),
        "sinr": sinr and vars(sinr) | {"field": sinr.field and field_document(sinr.field)},
    }
    lines = (f' "{key}": {to_json(value, indent=None).strip()}' for key, value in document.items())
    beside = write_points([model.field, model.true_field], folder)
    write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")
    return [path, *beside]


def _formula_fields(formula: Formula) -> dict[str, Any]:
    return {name: getattr(formula, name) for name in StoredFormula.model_fields}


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
    return _model(document, cells, path.parent, terrain_opener(document.terrain, path, terrain))


def _model(
    document: ModelDocument, cells: pd.DataFrame, folder: Path, open_terrain: Callable[[], Terrain | None]
) -> TunedModel:
    network = Network(
        cells,
        LocalPlane(*document.origin) if document.origin else None,
        document.patterns,
        document.rx_height_m,
        document.terrain.typical_diffraction if document.terrain else {},
    )
    local, verdict, sinr = document.local, document.verdict, document.sinr
    tiles_before = len(local.tiles or ()) if local else 0
    return TunedModel(
        network,
        _formula(document, document),
        _formula(document.new_site, document),
        field_of(local, network, folder) if local else None,
        uncertainty_of(document.uncertainty),
        document.conditions,
        open_terrain,
        planning_of(document.planning, document.options) if document.planning else None,
        document.floors.observation if document.floors else None,
        field_of(document.true_field, network, folder, tiles_before) if document.true_field else None,
        Verdict(verdict.passed if verdict else None, verdict.reasons if verdict else (), "map model"),
        tuple(own.group(document.options) for own in document.groups),
        sinr=SinrModel(sinr.curves, field_of(sinr.field, network) if sinr.field else None, sinr.tie_db)
        if sinr
        else None,
    )


def _formula(stored: StoredFormula, document: ModelDocument) -> Formula:
    given = {name: getattr(stored, name) for name in StoredFormula.model_fields}
    return Formula(options=document.options, reciprocal=document.format_version >= 3, **given)

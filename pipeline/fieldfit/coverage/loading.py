"""Opening a saved model, optionally with more cells."""

from pathlib import Path

from fieldfit.calibration.model.file import File, read_model
from fieldfit.calibration.model.tuned import TunedModel
from fieldfit.coverage.changes import with_cells
from fieldfit.points.cell_table import PATTERN_SUFFIXES, known_reference_dbm, with_patterns
from fieldfit.readers import ReadOptions, read_cells


def load_model(
    path: File,
    terrain: File | bool | None = None,
    cells: File | None = None,
    options: ReadOptions | None = None,
) -> TunedModel:
    """Open a saved model.

    Parameters
    ----------
    path : a model.json
    terrain : where the model's terrain is now, or False to do without it
    cells : a cell table of new or changed cells; its pattern files lie beside it or one folder down
    options : how to read that table

    Returns
    -------
    TunedModel : the model, ready to predict
    """
    model = read_model(path, terrain)
    if cells is None:
        return model
    file, options = Path(cells), options or ReadOptions()
    table = read_cells(file, options.for_file(file.name), known=model.cells)
    stored = table["pattern"].isin(list(model.network.patterns))
    gains = table["pattern"].map({name: pattern.gain_dbi for name, pattern in model.network.patterns.items()})
    # A cell that keeps its antenna keeps its gain, which may have been stated apart from the pattern's.
    same_antenna = table["cell_id"].map(model.cells.set_index("cell_id")["pattern"]).eq(table["pattern"])
    table["gain_dbi"] = table["gain_dbi"].fillna(gains.astype(float).mask(same_antenna))
    nearby = (
        f for glob in ("*", "*/*") for f in file.parent.glob(glob) if f.suffix.lower() in PATTERN_SUFFIXES
    )
    found = with_patterns(table.assign(pattern=table["pattern"].mask(stored)), nearby, options, str(file))
    added = found.cells.assign(pattern=table["pattern"])
    # New cells' levels are of the kind that was measured, where their power allows it.
    quantity = model.conditions.quantity
    reference = known_reference_dbm(added, quantity) if model.absolute else float("nan")
    return with_cells(model, added.assign(reference_dbm=reference), found.patterns)

"""Opening a saved model, optionally with more cells."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from fieldfit.calibration.model.file import File, read_model
from fieldfit.calibration.model.tuned import TunedModel
from fieldfit.coverage.changes import INSTALLATION, with_cells
from fieldfit.errors import InputError, some_of
from fieldfit.notices import Notice, warned
from fieldfit.points.cell_table import PATTERN_SUFFIXES, known_reference_dbm, with_patterns
from fieldfit.points.slips import cell_slips
from fieldfit.readers import ReadOptions, read_cells


def load_model(
    path: File,
    terrain: File | bool | None = None,
    cells: File | None = None,
    options: ReadOptions | None = None,
    group: str | None = None,
) -> TunedModel:
    """Open a saved model.

    Parameters
    ----------
    path : a model.json
    terrain : where the model's terrain is now, or False to do without it
    cells : a cell table of new or changed cells; its pattern files lie beside it or one folder down
    options : how to read that table
    group : keep only this group's cells and planning model; new cells that state no other are taken to be in it

    Returns
    -------
    TunedModel : the model, ready to predict
    """
    model = read_model(path, terrain)
    if cells is not None:
        model = _with_table(model, Path(cells), options or ReadOptions())
    return model if group is None else model.only_group(group)


def _with_table(model: TunedModel, file: Path, options: ReadOptions) -> TunedModel:
    table = read_cells(file, options.for_file(file.name), known=model.cells)
    off, doubts = table.attrs["inactive"], tuple(_doubts(table, model, file, options))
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
    doubts += warned("cell-table", found.notes)
    return with_cells(model, added.assign(reference_dbm=reference), found.patterns, off, doubts)


def _doubts(table: pd.DataFrame, model: TunedModel, file: Path, options: ReadOptions) -> Iterator[Notice]:
    """The cell table's checks, and each row and column that changes nothing. A slip of unit is refused."""
    before = model.cells.set_index("cell_id", drop=False).reindex(table["cell_id"]).set_axis(table.index)
    given = table[table.columns.intersection(before.columns)]
    is_changed, is_known = given.notna() & given.ne(before[given.columns]), before["cell_id"].notna()
    stated = table.assign(**{name: table[name].where(is_changed[name]) for name in ("height_m", "freq_mhz")})
    stated = stated.assign(file=file.name, technology=table["technology"].fillna(before["technology"]))
    slips = tuple(cell_slips(stated, options))
    for row in stated.index if slips else ():
        for slip in (own for own in cell_slips(stated.loc[[row]], options) if own.kind == "unit-slip"):
            raise InputError(slip, file, int(table["line"][row]))
    off = set(table.attrs["inactive"])
    if table.empty and off >= set(model.cells["cell_id"]):
        raise InputError("it switches off every cell", file)
    idle = is_changed[is_known].drop(columns=[*INSTALLATION, "channel"], errors="ignore").any()
    lists = {
        "These columns were not read; check their spelling": table.attrs["unused"],
        "These columns change no level": idle.index[idle],
        "These rows change nothing": table["cell_id"][
            is_known & ~is_changed.any(axis=1) & bool(is_changed.any(axis=None))
        ],
        "These cells are not active, and the model has none such": sorted(off - set(model.cells["cell_id"])),
    }
    named = (f"{text}: {some_of(names)}." for text, names in lists.items() if len(names))
    said = warned("cell-table", (*table.attrs["warnings"], *slips, *named))
    yield from (own.about(file.name) for own in said)

"""What a table of cells changed in a model, and what had to be assumed, in words."""

import numpy as np
import pandas as pd

from fieldfit.calibration.model.tuned import TunedModel
from fieldfit.coverage.change_effect import ASSUMED_VERTICAL_DEG, FADE_M
from fieldfit.coverage.changes import NEW, ORIGIN, origins
from fieldfit.errors import some_of
from fieldfit.geo import distance_and_bearing

_LISTED = {
    "azimuth_deg": ("azimuth", "°"),
    "tilt_deg": ("tilt", "°"),
    "mechanical_tilt_deg": ("mechanical tilt", "°"),
    "height_m": ("height", " m"),
    "freq_mhz": ("frequency", " MHz"),
    "h_beamwidth_deg": ("horizontal beamwidth", "°"),
    "v_beamwidth_deg": ("vertical beamwidth", "°"),
    "pattern": ("pattern", ""),
}
# Below this weight, the fitted vertical pattern and the one that a change uses differ enough to say so.
_LITTLE_WEIGHT = 0.7


def list_changes(model: TunedModel) -> dict[str, str]:
    """Each new or changed cell's id, with its change: "tilt 2° → 4°, power +3.0 dB"."""
    was, now = _pairs(model)
    pairs = zip(was.to_dict("records"), now.to_dict("records"), _moved_m(was, now), strict=True)
    changed = {str(after["cell_id"]): _described(before, after, moved_m) for before, after, moved_m in pairs}
    return changed | dict.fromkeys(map(str, _new(model)["cell_id"]), "new cell")


def change_notes(model: TunedModel) -> list[str]:
    """What was assumed in predicting the new and changed cells. Empty for a model as it was tuned."""
    if ORIGIN not in model.cells:
        return []
    (was, now), new = _pairs(model), _new(model)
    if now.empty and new.empty:
        return ["The cell table changes nothing in the model's cells."]

    def differs(*names: str) -> pd.Series:
        return (was[list(names)].ne(now[list(names)]) & now[list(names)].notna()).any(axis=1)

    from_file = now["pattern"].isin(list(model.network.patterns))
    tilted = differs("tilt_deg", "mechanical_tilt_deg")
    vertical = tilted | differs("height_m", "v_beamwidth_deg", "pattern")
    no_beam = was["v_beamwidth_deg"].isna() & ~was["pattern"].isin(list(model.network.patterns))
    fitted = model.formula.coefficients.get("vertical_weight", 1.0)
    about = {
        f"No vertical beamwidth was stated, so {ASSUMED_VERTICAL_DEG:g}° is assumed": vertical & no_beam,
        "No tilt was stated before, so the change is counted from 0°": (
            tilted & was["tilt_deg"].isna() & ~from_file
        ),
        f"The fit gave the vertical pattern a weight of {fitted:.2f}, but the change takes it in full": (
            vertical & ~no_beam & (fitted < _LITTLE_WEIGHT)
        ),
        "The antenna is taken to be turned on the mast. If the table's azimuth was wrong instead, correct it "
        "in raw/ and run again, or the turn counts twice": differs("azimuth_deg") & was["measured"],
        "The pattern file holds the beam's shape, so the new beamwidth has no effect": (
            differs("h_beamwidth_deg", "v_beamwidth_deg") & from_file
        ),
        "No pattern file has the new name, so beamwidths stand in": differs("pattern") & ~from_file,
        "The power was not known before, so levels stay as measured": (
            differs("eirp_dbm") & was["eirp_dbm"].isna() & was["assumed_power"]
        ),
        "Moved so far that most of what was measured no longer holds": (
            was["measured"] & (_moved_m(was, now) > FADE_M * np.log(2))
        ),
    }
    notes = [f"{text}: {some_of(now['cell_id'][rows])}." for text, rows in about.items() if rows.any()]
    return notes + _weak_tilts(model, new)


def _weak_tilts(model: TunedModel, new: pd.DataFrame) -> list[str]:
    """A new cell has no earlier state to add an effect to, so its tilt counts only as the fit found."""
    fitted = model.new_site_formula.coefficients
    stated = new["v_beamwidth_deg"].notna() | new["pattern"].isin(list(model.network.patterns))
    weight = np.where(stated, fitted.get("vertical_weight", 1.0), fitted.get("tilt_weight", 0.0))
    weak = new["cell_id"][new["tilt_deg"].notna() & (weight < _LITTLE_WEIGHT)]
    text = "The fit gave the vertical pattern little weight, so do not choose a new cell's tilt by this model"
    return [f"{text}: {some_of(weak)}."] if len(weak) else []


def _new(model: TunedModel) -> pd.DataFrame:
    return model.cells[origins(model.cells) == NEW]


def _pairs(model: TunedModel) -> tuple[pd.DataFrame, pd.DataFrame]:
    origin = origins(model.cells)
    now = model.cells[(origin != NEW) & (origin != model.cells.index)]
    return model.network.cells.iloc[origins(now)].set_axis(now.index), now


def _moved_m(was: pd.DataFrame, now: pd.DataFrame) -> np.ndarray:
    return distance_and_bearing(was["lat"], was["lon"], now["lat"], now["lon"])[0]


def _described(was: dict, now: dict, moved_m: float) -> str:
    def shown(value: float | str, unit: str) -> str:
        return "not stated" if pd.isna(value) else value if isinstance(value, str) else f"{value:g}{unit}"

    parts = [f"moved {moved_m:,.0f} m"] if moved_m >= 0.5 else []
    for name, (label, unit) in _LISTED.items():
        if shown(was[name], unit) != shown(now[name], unit):
            parts.append(f"{label} {shown(was[name], unit)} → {shown(now[name], unit)}")
    if abs(power_db := now["reference_dbm"] - was["reference_dbm"]) > 0:
        parts.append(f"power {power_db:+.1f} dB")
    elif pd.isna(was["reference_dbm"]) and pd.notna(now["reference_dbm"]):
        parts.append("power now stated")
    return ", ".join(parts) or "changed very slightly"

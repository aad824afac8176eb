"""What a table of cells changed in a model, and what had to be assumed, in words."""

import numpy as np
import pandas as pd

from fieldfit.calibration.formula import Formula
from fieldfit.calibration.model.tuned import TunedModel
from fieldfit.coverage.change_effect import ASSUMED_VERTICAL_DEG, FADE_M, tilt_weights
from fieldfit.coverage.changes import (
    NEW,
    POWERS,
    VERTICAL,
    ChangedModel,
    changed_pairs,
    differs,
    origins,
    switched_off,
)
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
# Below this weight, the fitted vertical pattern differs enough from the stated one to say so.
_LITTLE_WEIGHT = 0.7


def list_changes(model: TunedModel) -> dict[str, str]:
    """Each new or changed cell's id, with its change: "tilt 2° → 4°, power +3.0 dB"."""
    was, now = changed_pairs(model)
    pairs = zip(was.to_dict("records"), now.to_dict("records"), _moved_m(was, now), strict=True)
    changed = {str(after["cell_id"]): _described(before, after, moved_m) for before, after, moved_m in pairs}
    changed |= dict.fromkeys(switched_off(model), "switched off")
    return changed | dict.fromkeys(map(str, _new(model)["cell_id"]), "new cell")


def change_notes(model: TunedModel, planning: bool = False) -> list[str]:
    """What was assumed in predicting the new and changed cells. Empty for a model as it was tuned."""
    if not isinstance(model, ChangedModel):
        return []
    (was, now), new = changed_pairs(model), _new(model)
    if now.empty and new.empty and not switched_off(model):
        return [*model.doubts, "The cell table changes nothing in the model's cells."]

    if planning:
        return [*model.doubts, *_weak_tilts(model.planning.formula, model, pd.concat([now, new]))]
    from_file = now["pattern"].isin(list(model.network.patterns))
    tilted = differs(was, now, "tilt_deg", "mechanical_tilt_deg")
    vertical = differs(was, now, *VERTICAL)
    no_beam = was["v_beamwidth_deg"].isna() & ~was["pattern"].isin(list(model.network.patterns))
    likeliest, least, most = tilt_weights(model)
    about = {
        f"No vertical beamwidth was stated, so {ASSUMED_VERTICAL_DEG:g}° is assumed": vertical & no_beam,
        "No tilt was stated before, so the change is counted from 0°": (
            tilted & was["tilt_deg"].isna() & ~from_file
        ),
        f"The vertical pattern's effect is taken as {likeliest:.2g} of the nominal, in a range of {least:.2g} to "
        f"{most:g}. That range was never checked against a real change": vertical,
        "The antenna is taken to be turned on the mast. If the table's azimuth was wrong instead, correct it "
        "in raw/ and run again, or the turn counts twice": differs(was, now, "azimuth_deg") & was["measured"],
        "The pattern file holds the beam's shape, so the new beamwidth has no effect": (
            differs(was, now, "h_beamwidth_deg", "v_beamwidth_deg") & from_file
        ),
        "No pattern file has the new name, so beamwidths stand in": differs(was, now, "pattern") & ~from_file,
        **{
            f"{name} was not stated before, so its change is unknown and has no effect. Give the new eirp_dbm": (
                differs(was, now, name) & was[name].isna() & now["reference_dbm"].eq(was["reference_dbm"])
            )
            for name in POWERS[1:]
        },
        "The power was not known before, so levels stay as measured": (
            differs(was, now, "eirp_dbm") & was["eirp_dbm"].isna() & was["assumed_power"]
        ),
        "Moved so far that most of what was measured no longer holds": (
            was["measured"] & (_moved_m(was, now) > FADE_M * np.log(2))
        ),
    }
    for_new_cells = (
        model.new_site_formula if model.observation in (None, "complete") else model.planning.formula
    )
    notes = [f"{text}: {some_of(now['cell_id'][rows])}." for text, rows in about.items() if rows.any()]
    notes += [f"Switched off: {some_of(off)}."] if (off := switched_off(model)) else []
    return [*model.doubts, *notes, *_weak_tilts(for_new_cells, model, new)]


def _weak_tilts(formula: Formula, model: TunedModel, new: pd.DataFrame) -> list[str]:
    """A new cell has no earlier state to add an effect to, so its tilt counts only as the fit found."""
    fitted = formula.coefficients
    stated = new["v_beamwidth_deg"].notna() | new["pattern"].isin(list(model.network.patterns))
    weight = np.where(stated, fitted.get("vertical_weight", 1.0), fitted.get("tilt_weight", 0.0))
    weak = new["cell_id"][new["tilt_deg"].notna() & (weight < _LITTLE_WEIGHT)]
    text = "The fit gave the vertical pattern little weight, so do not choose a new cell's tilt by this model"
    return [f"{text}: {some_of(weak)}."] if len(weak) else []


def _new(model: TunedModel) -> pd.DataFrame:
    return model.cells[origins(model.cells) == NEW]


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

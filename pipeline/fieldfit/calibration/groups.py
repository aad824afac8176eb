"""The groups that each get a planning model: by band, and by kind of area."""

from dataclasses import dataclass
from functools import reduce

import numpy as np
import pandas as pd

from fieldfit.calibration.model.curve import Conditions
from fieldfit.calibration.model.planning import PlanningModel
from fieldfit.calibration.observation.rivals import BAND_GAP, band_numbers
from fieldfit.calibration.settings import CalibrationSettings
from fieldfit.errors import InputError, some_of

_NOT_STATED = "other"
# Each is fitted several times, and has a section of the report.
_MOST_GROUPS = 40
# A column with more values holds remarks, and not kinds of area.
_MOST_KINDS = 12


@dataclass(frozen=True)
class PlanningGroup:
    """One group's planning model, and what it was measured at.

    `keys` are the values that its points share, by column. `cell_ids` have most of their points in it.
    """

    name: str
    keys: dict[str, str]
    cell_ids: tuple[str, ...]
    planning: PlanningModel
    conditions: Conditions
    measured_km: tuple[float, float]

    def is_in_band(self, freq_mhz: float) -> bool:
        low, high = self.conditions.freq_range_mhz
        return low / BAND_GAP <= freq_mhz <= high * BAND_GAP

    def may_hold(self, cells: pd.DataFrame) -> pd.Series:
        """The cells that state nothing which sets them apart from this group."""
        fits = cells["freq_mhz"].map(self.is_in_band) | ("band" not in self.keys)
        for name in self.keys.keys() & set(cells):
            fits &= cells[name].isna() | (_as_text(cells[name]).str.casefold() == self.keys[name].casefold())
        return fits


def group_keys(cells: pd.DataFrame, paths: pd.DataFrame, settings: CalibrationSettings) -> pd.DataFrame:
    """Each path's values in the columns that tell groups apart, and under `group` its group's name."""
    own = cells.iloc[paths["cell"]].set_axis(paths.index)
    band = paths["freq_mhz"].groupby(band_numbers(paths["freq_mhz"])).transform("median").round()
    morphology = paths.get("morphology", own["morphology"]).fillna(own["morphology"])
    # People write Urban and urban.
    spelt = (
        morphology.groupby(morphology.str.casefold()).transform("first") if morphology.count() else morphology
    )
    known = {**dict(paths.items()), **dict(own.items()), "band": _as_text(band) + " MHz", "morphology": spelt}
    usual = ("morphology", "band") if spelt.nunique() <= _MOST_KINDS else ("band",)
    asked = usual if settings.group_by is None else settings.group_by
    columns = {}
    for name in asked:
        key = "morphology" if name in settings.own_headings else name
        if settings.group_by and not (key in known and known[key].count()):
            raise InputError(
                f"group_by names '{name}', but neither the cells nor the readings have values under it"
            )
        columns[key] = _as_text(known[key])
    keys = pd.DataFrame(
        {name: values for name, values in columns.items() if values.nunique() > 1}, paths.index
    )
    if (count := len(keys.drop_duplicates())) > _MOST_GROUPS and len(keys.columns):
        raise InputError(
            f"{some_of(keys.columns)} would make {count:,} groups, and the most is {_MOST_GROUPS}; "
            "set group_by under [calibration] to columns with fewer values"
        )
    return keys.assign(group=joined(keys, " ") if len(keys.columns) else "all")


def joined(table: pd.DataFrame, between: str) -> pd.Series:
    return reduce(lambda text, more: text + between + more, (values for _, values in table.items()))


def _as_text(values: pd.Series) -> pd.Series:
    codes, distinct = pd.factorize(values)
    labels = [f"{own:g}" if isinstance(own, float) else str(own) or _NOT_STATED for own in distinct]
    return pd.Series(np.array([*labels, _NOT_STATED], object)[codes], values.index, "str")


def groups_of_cells(groups: tuple[PlanningGroup, ...], cells: pd.DataFrame) -> pd.Series:
    """Each cell's group: that of its points, or else the only one that may hold it. Empty where there is no such."""
    fits = pd.DataFrame({group.name: group.may_hold(cells) for group in groups})
    measured = cells["cell_id"].map({name: group.name for group in groups for name in group.cell_ids})
    return measured.astype(object).fillna(fits.idxmax(axis=1).where(fits.sum(axis=1) == 1))


def group_named(groups: tuple[PlanningGroup, ...], name: str) -> PlanningGroup:
    if found := [group for group in groups if _words(group.name) == _words(name)]:
        return found[0]
    raise InputError(
        f"the model has no group '{name}'; its groups are {some_of((g.name for g in groups), 40)}"
    )


def is_its_one_group(name: str, cells: pd.DataFrame) -> bool:
    """Whether this name fits a campaign of these cells that has one group."""
    words = ["all", *cells["morphology"].dropna(), *(f"{mhz:.0f}" for mhz in cells["freq_mhz"])]
    return set(_words(name)) <= set(_words(" ".join(words)))


def _words(name: str) -> list[str]:
    """A name may be given in any case and order, and without "MHz"."""
    return sorted(name.casefold().replace("mhz", " ").split())

"""What a map holds, whatever kind of project it comes from."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats, floats


@dataclass(frozen=True)
class Shade:
    """One line of a legend."""

    label: str
    colour: str
    shape: Literal["dot", "square", "diamond", "triangle"] = "dot"


@dataclass(frozen=True)
class Detail:
    """A column that a click shows. With `signs`, those words stand for the minus and the plus."""

    column: str
    label: str
    unit: str = ""
    digits: int = 1
    signs: tuple[str, str] | None = None


@dataclass(frozen=True)
class MapLayer:
    """One way to colour some features.

    Attributes
    ----------
    id, name : its name in links, and for the reader
    title : the heading of its legend
    shades, shade_column : the legend, and the column that numbers each feature's line in it
    worst : a column, and whether its low, high or large values are the worst, which are never hidden
    among, front : columns that mark the features that belong to it, and those shown while no cell is chosen
    group : the technology and band, where a survey has the layer for several
    """

    id: str
    name: str
    title: str
    shades: Sequence[Shade]
    shade_column: str
    worst: tuple[str, Literal["low", "high", "large"]] | None = None
    among: str | None = None
    front: str | None = None
    group: str = ""
    note: str = ""

    def badness(self, table: pd.DataFrame) -> Floats:
        """Higher is worse. NaN for a feature that the layer does not rank."""
        if self.worst is None:
            return np.full(len(table), np.nan)
        values = floats(table[self.worst[0]])
        values = {"low": -values, "high": values, "large": np.abs(values)}[self.worst[1]]
        return np.where(table[self.among], values, np.nan) if self.among else values


@dataclass(frozen=True)
class Features:
    """Points, or with `pixel_deg` (height and width) the pixels of a grid. `table` has `lat` and `lon`.

    `heading` is the column that heads a click's details. Rows that are true in a column `pinned` survive thinning.
    """

    table: pd.DataFrame
    heading: str
    details: Sequence[Detail]
    layers: Sequence[MapLayer]
    notes: Sequence[str] = ()
    pixel_deg: tuple[float, float] | None = None


@dataclass(frozen=True)
class Spot:
    """A finding, a weak stretch or a high exposure, with its cell or its position. `bearing_deg` is measured.

    A spot that is `fine` is of interest, but no fault.
    """

    id: str
    title: str
    text: str
    cell: str | None = None
    at: tuple[float, float] | None = None
    layer: str | None = None
    group: str = ""
    bearing_deg: float | None = None
    fine: bool = False


@dataclass(frozen=True)
class MapPart:
    """What one study adds to the map. `cells` is as `cells.drawn_cells` gives it, and `remarks` say what is lacking."""

    features: Sequence[Features]
    spots_title: str
    spots: Sequence[Spot]
    cells: pd.DataFrame | None = None
    remarks: Sequence[str] = ()


def file_names(points: pd.DataFrame) -> pd.Series:
    """Each point's file, with its sheet or archive member."""
    files = points["file"].astype("str")
    if "part" not in points:
        return files
    parts = points["part"].astype("str").fillna("")
    return files.where(parts == "", files + ", " + parts)

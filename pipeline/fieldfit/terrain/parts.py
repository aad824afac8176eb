"""Buildings that are mapped in parts, as OpenStreetMap and Overture have them."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

# A part belongs to the outline that holds most of it. An outline with so little left over is all parts.
_INSIDE_SHARE, _LEFT_OVER_SHARE = 0.5, 0.05


def with_parts(table: pd.DataFrame) -> pd.DataFrame:
    """Parts replace their building's outline, whose own height is that of its highest part.

    `table` has `outline`, `height_m`, `source` and `is_part`. A part with no height takes its building's.
    What the parts leave of an outline stays, no higher than the building or its lowest part: mappers often
    draw only the tower.
    """
    table = table.reset_index(drop=True)
    parts, wholes = (np.flatnonzero(table["is_part"] == wanted) for wanted in (True, False))
    if not len(parts) or not len(wholes):
        return table
    shapes = table["outline"].to_numpy(copy=True)
    valid = np.full(len(table), None, object)
    part, whole = shapely.STRtree(shapes[wholes]).query(shapes[parts])
    part, whole = parts[part], wholes[whole]
    valid[np.union1d(part, whole)] = shapely.make_valid(shapes[np.union1d(part, whole)])
    inside = shapely.area(shapely.intersection(valid[part], valid[whole])) > _INSIDE_SHARE * shapely.area(
        valid[part]
    )
    height_m, source = (table[name].to_numpy(copy=True) for name in ("height_m", "source"))
    for row, members in pd.Series(part[inside]).groupby(whole[inside]).agg(list).items():
        building: Any = row
        unknown = [member for member in members if source[member] == "default"]
        height_m[unknown], source[unknown] = height_m[building], source[building]
        rest = shapely.get_parts(shapely.difference(valid[building], shapely.union_all(valid[members])))
        rest = shapely.multipolygons(rest[shapely.get_type_id(rest) == shapely.GeometryType.POLYGON])
        is_left = rest is not None and rest.area > _LEFT_OVER_SHARE * valid[building].area
        shapes[building] = rest if is_left else None
        height_m[building] = min(height_m[building], height_m[members].min())
    return table.assign(outline=shapes, height_m=height_m, source=source)[~shapely.is_missing(shapes)]

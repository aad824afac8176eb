"""The limits that some settings name: a built-in standard, or a user's table."""

import math
from os import PathLike
from pathlib import Path

from fieldfit.errors import InputError
from fieldfit.exposure.limits import Limits, Row, own_limits
from fieldfit.exposure.settings import LimitSettings


def load_limits(settings: LimitSettings, folder: str | PathLike[str] = ".") -> Limits:
    """`limit_table` is relative to `folder`, or to its raw/ folder."""
    if not settings.limit_table:
        return settings.built_in()
    path, in_raw = Path(folder) / settings.limit_table, Path(folder) / "raw" / settings.limit_table
    path = in_raw if in_raw.is_file() and not path.exists() else path
    try:
        return own_limits(f"the limits in {path.name}", _rows(path), settings.limit_averaging_s)
    except InputError as error:
        raise InputError(error.cause, error.file or path, error.line) from None


def _rows(path: Path) -> list[Row]:
    from fieldfit.readers import read_columns

    columns = ["fmin_mhz", "fmax_mhz", "field_v_m", "power_density_w_m2", "exponent"]
    table, rows = read_columns(path, columns), []
    if not {"fmin_mhz", "fmax_mhz"} <= set(table) or not {"field_v_m", "power_density_w_m2"} & set(table):
        raise InputError("a table of limits needs fmin_mhz, fmax_mhz, and field_v_m or power_density_w_m2")
    table = table.reindex(columns=columns).fillna({"exponent": 0})
    for line, fmin_mhz, fmax_mhz, *levels, exponent in table.itertuples():
        field, density = (None if math.isnan(level) else (level, exponent) for level in levels)
        if field and density and exponent:
            raise InputError("one exponent cannot serve both a field and a power density", path, line)
        rows.append(Row(fmin_mhz, fmax_mhz, e=field, s=density))
        try:
            own_limits("", rows[-1:])
        except InputError as error:
            raise InputError(error.cause, path, line) from None
    return rows

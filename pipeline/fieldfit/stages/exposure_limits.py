"""The limits that some settings name: a built-in standard, or a user's table."""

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

    table = read_columns(path, ["fmin_mhz", "fmax_mhz"])
    return table

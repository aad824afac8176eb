"""The limits that some settings name: a built-in standard, or a user's table."""

import math
from dataclasses import replace
from os import PathLike
from pathlib import Path

from fieldfit.errors import InputError
from fieldfit.exposure.limits import Limits, Row, own_limits, tiered_limits
from fieldfit.exposure.settings import LimitSettings

_LEVELS = ("field_v_m", "power_density_w_m2")
_OF_ONE = ("installation_", "device_")
_NUMBERS = ["fmin_mhz", "fmax_mhz", "exponent", *(of + name for of in ("", *_OF_ONE) for name in _LEVELS)]


def load_limits(settings: LimitSettings, folder: str | PathLike[str] = ".") -> Limits:
    """`limit_table` is relative to `folder`, or to its raw/ folder."""
    if not settings.limit_table:
        return settings.built_in()
    path, in_raw = Path(folder) / settings.limit_table, Path(folder) / "raw" / settings.limit_table
    path = in_raw if in_raw.is_file() and not path.exists() else path
    try:
        return _table(path, settings.limit_averaging_s)
    except InputError as error:
        raise InputError(error.cause, error.file or path, error.line) from None


def _table(path: Path, averaging_s: float) -> Limits:
    from fieldfit.readers import read_columns
    from fieldfit.readers.formats.survey_workbook import read_texts
    from fieldfit.readers.tables.headings import squashed

    table, rows = read_columns(path, _NUMBERS), list[tuple[str, bool, Row]]()
    if not {"fmin_mhz", "fmax_mhz"} <= set(table) or not set(_LEVELS) & set(table):
        raise InputError("a table of limits needs fmin_mhz, fmax_mhz, and field_v_m or power_density_w_m2")
    written = read_texts(path, _NUMBERS)
    texts = {line: {squashed(key): text for key, text in cells.items()} for line, cells in written}
    for line, own in table.reindex(columns=_NUMBERS).fillna({"exponent": 0}).to_dict("index").items():
        cells, before = texts.get(int(str(line)), {}), len(rows)
        try:
            for of in ("", *_OF_ONE):
                laws = (None if math.isnan(own[of + n]) else (own[of + n], own["exponent"]) for n in _LEVELS)
                field, density = laws
                if field and density and own["exponent"]:
                    raise InputError("one exponent cannot serve both a field and a power density")
                if field or density or (of == _OF_ONE[-1] and len(rows) == before):
                    row = Row(own["fmin_mhz"], own["fmax_mhz"], e=field, s=density)
                    own_limits("", [row])
                    kinds = (cells.get("placekind") or cells.get("place", "")).casefold().split("/")
                    rows += [(kind.strip(), bool(of), row) for kind in kinds]
        except InputError as error:
            raise InputError(error.cause, path, int(str(line))) from None
    known = {*map(squashed, _NUMBERS), "placekind", "place", "source"}
    unused = dict.fromkeys(f"'{key}'" for _, cells in written for key in cells if squashed(key) not in known)
    caveat = f"These columns of {path.name} have no effect on the limits: {', '.join(unused)}." * bool(unused)
    source = "; ".join(dict.fromkeys(cells["source"] for cells in texts.values() if "source" in cells))
    return replace(
        tiered_limits(f"the limits in {path.name}", rows, averaging_s), caveat=caveat, source=source
    )

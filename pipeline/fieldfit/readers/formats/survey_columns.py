"""The further columns of a survey's table: labels, the magnetic field, and fields that are not read.

Exposure must know of every column that could tell two signals apart or hold a field, since rows that look
alike would be averaged and a field that is dropped would never be judged.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats
from fieldfit.bands import technology_of
from fieldfit.errors import some_of
from fieldfit.readers.batch import Draft, labels, names_of, relabelled
from fieldfit.readers.formats import survey_facts
from fieldfit.readers.privacy import is_private, scrubbed
from fieldfit.readers.tables.column import Column
from fieldfit.readers.tables.delimited import Block
from fieldfit.readers.tables.headings import MAPPED, meaning, squashed, with_level_unit
from fieldfit.readers.tables.layout import Layout, level_column, setting
from fieldfit.readers.tables.table import SAMPLE_ROWS, Table
from fieldfit.readers.tables.vocabulary import VALUES
from fieldfit.units import IMPEDANCE_OHM, find_unit, unit_named

_LABELS = {
    "operator": r"(network|mobile|service)?(operator|provider)(name|id)?|mno|plmn|mccmnc|mnc|carriername"
    r"|licensee|(netz)?betreiber|operateur|operador|operatore",
    "axis": r"(probe|antenna|measurement|meas)?(axis|axes|achse|axe|eje|eksen|polari[sz]ation|pol)",
    "port": r"(antenna|ant|tx|rs|crs|mimo)?port(no|id|index|number)?",
    "beam": r"(ssb|ssblock|beam|ssbbeam)(no|id|idx|index|number)?",
}
# Counters and the logger's own state differ from row to row without telling one signal from another.
_BOOKKEEPING = re.compile(
    r"(sample|row|line|record|reading|repeat|run|trial|measurement)?(no|nr|num|number|index|idx|count|id)?|n"
    r"|seq(uence)?|rep(etition)?|(elapsed|temp|humid|batt|speed|alt|elev|heading|course|gps|sat|[hpv]dop|accura).*"
)
# In a table short enough to have been typed, these may number places or repeats.
_COUNTER = re.compile(r"(sample|reading|rep|repeat|repetition|run|trial|measurement)?(no|nr|num|number)?|n")
_NO_FIELD = re.compile(r"sigma|std|stdev|deviation|uncert|noise|limit|predict|simulat|thresh|referencelevel")
_UNCERTAINTY = re.compile(
    r"uncert|unsicher|incert|belirsiz|toleran|^(u(nc)?(95|exp|k2)?|(meas[a-z]*)?error)(db|vm|percent)?$"
)
# "E incl. uncertainty" is a field, and a larger one than was measured.
_RAISED = re.compile(r"(?i)incl|inkl|with|plus|\+")
# What a surveyor multiplies a reading by, or adds to an analyser's level. Whether it is in already is not known.
_FACTOR = re.compile(
    r"correct|korrektur|^cf(db)?$|^(?!antenn|cover|crest|duty).*(fa[ckt]?t(or|eur)|[ck]oef|multipl|uplift|^pmaxp)"
)
_AT_FULL_LOAD = re.compile(r"extrapol|hochger|fullload|maxload|maxtraffic|worstcase")
_RECEIVE_CHAIN = re.compile(r"^(ext(ernal)?)?attenuator|cableloss|antennagain")
_SHARE_OF_LIMIT = re.compile(r"(?i)%|per ?cent|prozent|quotient|\bratio\b")
_FIELD_NAME = re.compile(
    r"[ehb]|[ehbs](x|y|z|max|peak|pk|avg|mean|rms|tot|total|iso|\d)|(probe|sensor|sonde)[a-z]|max|peak"
    r"|.*(field|feld|magnet|peak|density).*|[xyz]axis"
)
# A column in a unit of field that we cannot make out is still a field, and leaves its point incomplete.
_FIELD_UNIT = re.compile(r"(?i)[VA] ?/ ?m|W ?/ ?c?m")
_PLACE = re.compile(r"offset|position|lateral|azimut|direction|^height")
_SENT_POWER = re.compile(r"^tx|transmit|^ei?rp|output")
# Headings that say no more than that their column holds the readings.
_PLAIN = re.compile(r"e|(e|electric)?field(strength)?|level|value|power(density)?|reading")
# A/m for each unit of flux density, in air.
_FLUX = {"t": 795_775.0, "mt": 795.775, "ut": 0.795775, "nt": 0.000795775, "mg": 0.0795775}
# Two columns hold the same reading if they differ by no more than rounding does.
_ROUNDING = 0.02
_MOST_COLUMNS = 500


@dataclass
class SurveyColumns:
    """Columns by index. `named` are labels that we know, `unknown` the rest, and `others` further fields."""

    magnetic: int | None = None
    named: dict[str, int] = field(default_factory=dict)
    unknown: list[int] = field(default_factory=list)
    others: list[int] = field(default_factory=list)
    quantity: int | None = None
    technology: int | None = None
    heading: str | None = None
    uncertainty: int | None = None
    facts: list[survey_facts.FactColumn] = field(default_factory=list)
    common: list[str] = field(default_factory=list)
    is_field: bool = False
    rbw_mhz: float | None = None

    @property
    def indices(self) -> list[int]:
        single = [index for index in (self.magnetic, self.quantity, self.uncertainty) if index is not None]
        return [*single, *self.named.values(), *self.unknown, *self.others, *(f.index for f in self.facts)]


def without_rivals(table: Table, found: dict[str, list[Column]]) -> dict[str, list[Column]]:
    """The headings less those that only look like a survey's readings or its points."""
    levels = [column for name in VALUES for column in found.get(name, [])]
    if any(table.values(column.index) for column in levels):
        # "Signal" or "Field" over a column of words is a label.
        words = [c for c in levels if c.rank != MAPPED and table.texts(c.index) and not table.values(c.index)]
        found = {name: kept for name, own in found.items() if (kept := [c for c in own if c not in words])}
    if rows := [column for column in found.get("point_id", []) if _names_rows(table, column, found)]:
        table.job.note(
            f"'{rows[0].heading}' differs in every row, as the signal does, so it was not taken for a place; "
            f"if it is one, say so with {setting('point_id', rows[0].heading)}."
        )
        found = {name: kept for name, own in found.items() if (kept := [c for c in own if c not in rows])}
    found = found | _measured_beside_full_load(table, found)
    fields = found.get("field_v_m", [])
    electric = [c for c in fields if c.rank == MAPPED or not _is_magnetic(table.headings[c.index])]
    return found | {"field_v_m": electric} if electric else found


def _measured_beside_full_load(table: Table, found: dict[str, list[Column]]) -> dict[str, list[Column]]:
    """Beside a field at full load, one other field is the reading. Of several others, that one is."""
    fields = field_columns(table)
    measured = [column for column in fields if not _AT_FULL_LOAD.search(table.keys[column.index])]
    if len(fields) - len(measured) != 1 or any(
        own[0].rank == MAPPED for n, own in found.items() if n in VALUES
    ):
        return {}
    if len(measured) != 1 and found.keys() & set(VALUES):
        return {}
    return {"field_v_m": measured if len(measured) == 1 else [c for c in fields if c not in measured]}


def field_columns(table: Table) -> list[Column]:
    """The columns in a unit of electric field or power density, less limits and uncertainties."""
    units = ((i, find_unit(with_level_unit(heading)[1])) for i, heading in enumerate(table.headings[:200]))
    return [
        level_column(table, index, unit.name)
        for index, unit in units
        if unit and unit.is_field and not unit.name.endswith("A/m") and table.texts(index)
        if not (_NO_FIELD.search(table.keys[index]) or _UNCERTAINTY.search(table.keys[index]))
    ]


def _names_rows(table: Table, column: Column, found: dict[str, list[Column]]) -> bool:
    """Whether an `ID` or a `Name` is each signal's own. As a point's, it would keep them from being added."""
    if column.rank == MAPPED or column.stem not in ("id", "name") or "field_v_m" not in found:
        return False
    names = table.texts(column.index)
    signals = (table.texts(found[name][0].index) for name in ("service", "freq_mhz") if name in found)
    is_placed = bool({"lat", "x", "distance_m"} & found.keys())
    return not is_placed and len(set(names)) == len(names) and any(len(set(own)) > 1 for own in signals)


def find(table: Table, columns: Layout, series: Iterable[Column], read: Iterable[int]) -> SurveyColumns:
    """What the table has beside the columns at `read`. A drive test's or a path loss table's are not kept."""
    wide = list(series)
    values = [column for column in (*columns.values(), *wide) if column.term.family == "level"]
    found, options = SurveyColumns(), table.job.options
    is_field = any(column.term.name.startswith("field") for column in values) or "unit" in columns
    has_antenna = options.antenna_gain_dbi is not None or options.antenna_table is not None
    is_drive = "point_id" not in columns and bool({"lat", "x", "distance_m"} & columns.keys())
    if not is_field and (not values or (is_drive and not has_antenna)):
        return found
    found.quantity = columns["quantity"].index if "quantity" in columns else None
    found.technology = columns["technology"].index if "technology" in columns else None
    taken = set(read)
    # Where a column gives each row's unit, the readings are not among `columns`.
    own = [column.index for column in values] or sorted(taken - {c.index for c in columns.values()})
    if own and not wide:
        heading = table.headings[own[0]]
        if is_field and (_unit_text(heading) in (*_FLUX, "kvm") or _SHARE_OF_LIMIT.search(heading)):
            # Named as field_v_m in the settings, it would be read as V/m, and be far too low.
            cause = f"'{heading}' is not in a unit that we read; give the field in V/m, A/m or W/m²"
            raise table.job.error(cause, table.line)
        found.heading = None if _PLAIN.fullmatch(squashed(with_level_unit(heading)[0])) else heading
    # Where the readings' own heading has no unit, neither need another reading's.
    bare = not any(with_level_unit(table.headings[index])[1] for index in own)
    for index, heading in enumerate(table.headings[:_MOST_COLUMNS]):
        if index not in taken and heading and not is_private(table.keys[index]):
            if fact := survey_facts.fact_in(table, index):
                found.facts.append(fact)
            elif _changes_readings(table, index, is_field):
                found.others.append(index)
            else:
                _sort(table, index, found, bool(wide), is_field and bare, is_field and (bare or bool(wide)))
    found.common, found.is_field = survey_facts.of_the_table(columns), is_field
    found.rbw_mhz = survey_facts.stated_rbw_mhz(table, columns)
    if is_field and "point_id" in columns:
        kept = taken | set(found.indices)
        unused = [f"'{text}'" for i, text in enumerate(table.headings) if i not in kept and table.values(i)]
        if unused and not table.is_private:
            table.job.note(f"These columns have no effect on the exposure: {some_of(unused)}.")
    return found


def uses(survey: SurveyColumns) -> dict[int, str]:
    used = dict.fromkeys(survey.unknown, "labels") | {index: name for name, index in survey.named.items()}
    used |= {fact.index: fact.name for fact in survey.facts}
    used |= {} if survey.uncertainty is None else {survey.uncertainty: "uncertainty_db"}
    return used if survey.magnetic is None else used | {survey.magnetic: "magnetic_a_m"}


def _changes_readings(table: Table, index: int, is_field: bool) -> bool:
    heading, key = table.headings[index], table.keys[index]
    if _UNCERTAINTY.search(key):
        return bool(_RAISED.search(heading) and find_unit(with_level_unit(heading)[1]))
    is_factor = _FACTOR.search(key) or (not is_field and _RECEIVE_CHAIN.search(key))
    neutral = 0 if "db" in key else 1
    return bool(is_factor) and any(value != neutral for value in table.values(index))


def _sort(
    table: Table, index: int, found: SurveyColumns, is_wide: bool, is_bare: bool, may_be_field: bool
) -> None:
    heading, key = table.headings[index], table.keys[index]
    name, unit_text = with_level_unit(heading)
    unit, own = find_unit(unit_text), meaning(heading)
    label = next((label for label, keys in _LABELS.items() if re.fullmatch(keys, key)), None)
    numbers = table.values(index)
    is_numeric = len(numbers) >= len(table.texts(index)) / 2
    is_named_field = _FIELD_NAME.fullmatch(squashed(name)) or _FIELD_UNIT.search(heading)
    has_decimals = is_numeric and any(value % 1 for value in numbers)
    if (_UNCERTAINTY.search(key) or heading.startswith(("±", "+/-"))) and numbers:
        found.uncertainty = index
        return
    if _NO_FIELD.search(key) or (own and own.term.family in ("time", "position", "frequency")):
        return
    if label and label not in found.named:
        found.named[label] = index
    elif _is_magnetic(heading) and found.magnetic is None and not is_wide:
        found.magnetic = index
    elif unit or _is_magnetic(heading) or (is_numeric and is_named_field):
        found.others += [index] * (not _SENT_POWER.search(key))
    elif is_numeric and _BOOKKEEPING.fullmatch(key):
        few = len(set(numbers)) < SAMPLE_ROWS / 2
        found.unknown += [index] * bool(few and not has_decimals and _COUNTER.fullmatch(key))
    elif may_be_field and not unit_text and (has_decimals or (is_wide and is_bare and numbers)):
        found.others.append(index)
    elif not has_decimals or _PLACE.search(key):
        found.unknown.append(index)


def _is_magnetic(heading: str) -> bool:
    unit = _unit_text(heading)
    known = find_unit(unit)
    return unit in _FLUX or (known is not None and known.name.endswith("A/m"))


def _unit_text(heading: str) -> str:
    bare = re.search(r"(?i)[ _]([uµμnm]t|a[ _/]?m)$", heading)
    return squashed(with_level_unit(heading)[1] or (bare[1] if bare else ""))


def _plane_wave_v_m(heading: str, values: Floats) -> Floats:
    """The electric field of a plane wave with these values; NaN if their unit is not one of a field."""
    if (name := _unit_text(heading)) in _FLUX:
        return values * _FLUX[name] * IMPEDANCE_OHM
    unit = find_unit(name)
    return unit_named("V/m").from_db(unit.to_db(values)) if unit and unit.is_field else values * np.nan


def add(table: Table, block: Block, draft: Draft, found: SurveyColumns) -> None:
    """Give the rows of a block their labels, their magnetic field, and the headings of fields left unread."""
    if found.is_field and "date" in draft.columns:
        # A day alone still tells one visit from another.
        draft.fill("time", draft.columns.pop("date"))
    draft.fill("rbw_mhz", found.rbw_mhz)
    for name, index in found.named.items():
        draft.fill(name, relabelled(table.labels(block, index), scrubbed))
    texts = {index: table.labels(block, index) for index in found.unknown}
    if found.technology is not None:
        # The column of technologies keeps only the cellular ones, and TETRA is still not DVB-T.
        written = table.labels(block, found.technology)
        texts[found.technology] = relabelled(written, lambda name: None if technology_of(name) else name)
    parts = [_prefixed(table.headings[i], text) for i, text in texts.items()]
    parts += [labels([text], np.zeros(len(draft), np.int8)) for text in found.common]
    for fact in found.facts:
        stated, bad = survey_facts.fact_labels(table, block, fact)
        draft.reject(bad, f"unreadable or impossible number under '{table.headings[fact.index]}'")
        parts.append(stated)
    if found.quantity is not None:
        draft.fill("measurand", table.labels(block, found.quantity))
    draft.fill("measurand", found.heading)
    if found.magnetic is not None:
        heading, parsed = table.headings[found.magnetic], table.numbers(block, found.magnetic, True)
        field_v_m = _plane_wave_v_m(heading, parsed.values)
        draft.reject(parsed.bad, f"unreadable number under '{heading}'")
        draft.reject(np.isnan(field_v_m) & ~np.isnan(parsed.values), f"impossible level under '{heading}'")
        draft.fill("magnetic_a_m", field_v_m / IMPEDANCE_OHM)
        draft.fill("field_v_m", field_v_m)
    if found.uncertainty is not None:
        draft.fill("uncertainty_db", _uncertainty_db(table, block, draft, found.uncertainty))
    parts += _further_fields(table, block, draft, found.others)
    if parts := [part for part in parts if (part.codes >= 0).any()]:
        draft.fill("labels", _joined(parts))


def _uncertainty_db(table: Table, block: Block, draft: Draft, index: int) -> Floats:
    """Expanded, from dB, per cent of the field, or the field's own unit. With no unit, it is the larger."""
    heading, key = table.headings[index], table.keys[index]
    stated: Floats = np.abs(table.numbers(block, index, True, lambda value, _: value).values)
    stated *= 2 if re.search("standard|combined|k1", key) and not re.search("expand|k2", key) else 1
    unit, own = find_unit(_unit_text(heading)), draft.numbers("field_v_m")
    if unit and unit.is_field and unit.per_decade:
        share = np.divide(_plane_wave_v_m(heading, stated), own, out=np.zeros(len(own)), where=own > 0)
        return unit.per_decade * np.log10(1 + share ** (20 / unit.per_decade))
    in_percent = "%" in heading or "percent" in key or ("db" not in key and max(table.values(index)) > 10)
    return 20 * np.log10(1 + stated / 100) if in_percent else stated


def _further_fields(table: Table, block: Block, draft: Draft, others: list[int]) -> list[pd.Categorical]:
    """A column of the field at full load gives the factor. Of the rest, the most that they can add is kept."""
    own, extra, unread, found = draft.numbers("field_v_m"), np.zeros(len(draft)), [], []
    for index in others:
        heading, key = table.headings[index], table.keys[index]
        values, holds = table.numbers(block, index, True).values, _holds_more(table, block, draft, index)
        field_v_m = _plane_wave_v_m(heading, values)
        if _AT_FULL_LOAD.search(key) and not _RAISED.search(heading) and (field_v_m >= own).any():
            factor = np.divide(field_v_m, own, out=np.full(len(own), np.nan), where=own > 0) ** 2
            found.append(survey_facts.numbered("power_factor", factor))
            continue
        if _FACTOR.search(key) and np.isnan(field_v_m).all():
            field_v_m = own * (10 ** (abs(values) / 20) if "db" in key else values)
        is_instead = _FACTOR.search(key) or _RAISED.search(heading)
        extra += np.where(holds, np.maximum(field_v_m**2 - (own**2 if is_instead else 0 * own), 0), 0)
        unread.append(labels([heading], holds - 1))
    if any((column.codes >= 0).any() for column in unread):
        draft.fill("unassessed", _joined(unread))
        # Rounded up to a hundredth of a decade, so that a long log has few distinct labels.
        rounded = 10 ** (np.ceil(50 * np.log10(np.maximum(extra, 1e-12))) / 100)
        has_any = np.any([column.codes >= 0 for column in unread], axis=0)
        found.append(survey_facts.numbered("unassessed_v_m", np.where(has_any, rounded, np.nan)))
    return found


def _holds_more(table: Table, block: Block, draft: Draft, index: int) -> np.ndarray:
    """1 for each row where the column has a value that is not the row's own reading in another unit."""
    parsed, heading = table.numbers(block, index, True), table.headings[index]
    read_v_m = draft.numbers("field_v_m")
    same = abs(_plane_wave_v_m(heading, parsed.values) - read_v_m) <= _ROUNDING * read_v_m
    if (unit := find_unit(_unit_text(heading))) and unit.is_field and unit.per_decade:
        # A power density to two decimals is far coarser than the field that it was worked out from.
        decimals = max((len(re.split("[.,]", text + ".")[1]) for text in table.texts(index)), default=0)
        expected = unit.from_db(unit_named("V/m").to_db(read_v_m))
        same |= (abs(parsed.values - expected) <= 0.51 / 10**decimals) & (decimals > 0)
    # Equal numbers in one unit are two readings, such as two axes.
    same &= parsed.values != read_v_m
    same &= not re.fullmatch(r"[ehb]?[xyz](axis)?", squashed(with_level_unit(heading)[0]))
    has_value = ~np.isnan(parsed.values) | (False if parsed.bad is None else parsed.bad)
    return np.asarray(has_value & ~same, np.int32)


def _prefixed(heading: str, column: pd.Categorical) -> pd.Categorical:
    name = re.sub("[=;]", " ", heading)
    return labels((scrubbed(f"{name}={text.replace(';', ',')}") for text in names_of(column)), column.codes)


def _joined(columns: list[pd.Categorical]) -> pd.Categorical:
    """Several text columns as one, with semicolons between the parts that a row has."""
    rows, codes = np.unique(np.column_stack([c.codes for c in columns]), axis=0, return_inverse=True)
    names = [[*names_of(column), ""] for column in columns]
    texts = (
        "; ".join(filter(None, (own[code] for own, code in zip(names, row, strict=True)))) for row in rows
    )
    return labels(texts, codes.ravel())

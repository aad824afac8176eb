"""Preparing an .xlsx workbook for calamine, which blanks errors and holds a sheet as a full rectangle."""

import io
import re
import zipfile
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import PurePosixPath

from defusedxml import ElementTree

from fieldfit.readers import limits
from fieldfit.readers.files.source import Source

_CELL = re.compile(rb"<((?:\w+:)?)c(\s[^<>]*?)?(?<!/)>([^<]*+(?:<(?!/(?:\w+:)?c>)[^<]*+)*+)</(?:\w+:)?c>")
_PLACE = re.compile(rb'\sr="([A-Z]{1,3})(\d{1,7})"')
_VALUE = re.compile(rb"<(?:\w+:)?v(?:\s[^<>]*)?(?<!/)>([^<]*)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
# A rectangle of this many cells costs little, however empty it is.
_SMALL_CELLS = 10**6
_WIDEST_GAP_COLUMNS = 26


@dataclass(frozen=True)
class Squeezed:
    """Where the rows and columns of a sheet stood, counted from 0, before its empty stretches were closed."""

    rows: list[int]
    columns: list[int]


def prepared(source: Source, members: Mapping[str, bytes]) -> tuple[bytes, dict[str, Squeezed]]:
    """The workbook packed afresh, which also mends headers that disagree, and its squeezed sheets by name."""
    packed, squeezed = io.BytesIO(), {}
    names = _sheet_names(members)
    never_calculated = bool(re.search(rb'fullCalcOnLoad="(1|true)"', members["xl/workbook.xml"]))
    with zipfile.ZipFile(packed, "w") as archive:
        for member, xml in members.items():
            if name := names.get(PurePosixPath(member).name.casefold() if "_rels" not in member else ""):
                xml = _with_errors_as_text(xml, never_calculated)
                if _is_sparse(xml):
                    xml, squeezed[name] = _squeezed(source, xml)
            archive.writestr(member, xml)
    return packed.getvalue(), squeezed


def _sheet_names(members: Mapping[str, bytes]) -> dict[str, str]:
    """Each sheet's name, by the name of the file that holds it."""
    links = ElementTree.fromstring(members["xl/_rels/workbook.xml.rels"])
    files = {link.get("Id"): PurePosixPath(link.get("Target", "")).name.casefold() for link in links}
    return {
        files[link]: sheet.attrib["name"]
        for sheet in ElementTree.fromstring(members["xl/workbook.xml"]).iterfind(".//{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id") and link in files
    }


def _with_errors_as_text(xml: bytes, never_calculated: bool) -> bytes:
    """Errors, and formulas without a result, as text that no reader takes for a number or a gap."""

    def shown(cell: re.Match[bytes]) -> bytes:
        prefix, attributes, content = cell.groups(b"")
        is_error = b't="e"' in attributes
        if not is_error and not _FORMULA.search(content):
            return cell[0]
        value = found[1].strip() if (found := _VALUE.search(content)) else b""
        if is_error:
            text = value.rstrip(b"!?") + b"!" if value.startswith(b"#") else b"#ERROR!"
        # A program that writes formulas without working them out leaves nothing, or 0, for Excel to replace.
        elif (not value and b'Str"' not in attributes and b't="str"' not in attributes) or (
            never_calculated and value == b"0"
        ):
            text = b"#UNCALCULATED!"
        else:
            return cell[0]
        place = found[0] if (found := _PLACE.search(attributes)) else b""
        return b'<%bc%b t="str"><%bv>%b</%bv></%bc>' % (prefix, place, prefix, text, prefix, prefix)

    return _CELL.sub(shown, xml) if b't="e"' in xml or _FORMULA.search(xml) else xml


def _column_index(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def _column_letters(index: int) -> bytes:
    return (_column_letters(index // 26 - 1) if index >= 26 else b"") + bytes([65 + index % 26])


def _is_sparse(xml: bytes) -> bool:
    rows = max(map(int, re.findall(rb' r="[A-Z]*(\d{4,12})"', xml)), default=1000)
    columns = max(map(_column_index, set(re.findall(rb' r="([A-Z]{1,9})\d', xml))), default=25) + 1
    filled = xml.count(b"</c>") + xml.count(b":c>")
    return rows * columns > min(max(_SMALL_CELLS, 10 * filled), limits.SHEET_CELLS)


def _squeezed(source: Source, xml: bytes) -> tuple[bytes, Squeezed]:
    places = [place for cell in _CELL.finditer(xml) if (place := _PLACE.search(cell[2] or b""))]
    rows = sorted({int(place[2]) - 1 for place in places})
    filled = {letters: _column_index(letters) for letters in {place[1] for place in places}}
    # Narrow gaps stay, so that a table's columns keep their positions.
    columns = sorted(
        {i for last in filled.values() for i in range(max(last - _WIDEST_GAP_COLUMNS, 0), last + 1)}
    )
    if len(rows) * len(columns) > limits.SHEET_CELLS:
        raise source.error(f"a sheet spans more than the limit of {limits.SHEET_CELLS:,} cells")
    new_row = {row + 1: number for number, row in enumerate(rows, 1)}
    new_letters = {letters: _column_letters(bisect_left(columns, index)) for letters, index in filled.items()}

    def moved(place: re.Match[bytes]) -> bytes:
        if place[1] not in new_letters or int(place[2]) not in new_row:
            return place[0]
        return b' r="%b%d"' % (new_letters[place[1]], new_row[int(place[2])])

    body = _CELL.sub(lambda cell: _PLACE.sub(moved, cell[0], 1), xml)
    return body, Squeezed(rows, columns)

"""Limits on input, far above real use. Past them a file is refused, not read slowly."""

FILE_BYTES = 20 * 10**9
# Formats that are parsed whole: workbooks, XML, JSON, instrument exports and auxiliary tables.
WHOLE_FILE_BYTES = 500 * 10**6
LINE_BYTES = 8 * 10**6
COLUMNS = 50_000
SHEET_CELLS = 50 * 10**6
ARCHIVE_MEMBERS = 20_000
ARCHIVE_DEPTH = 3
# Measurements pack to between a third and a fiftieth of their size.
PACKING_RATIO = 200
ALWAYS_UNPACKED_BYTES = 50 * 10**6


def unpacked_bytes(packed_bytes: int) -> int:
    """How much an archive of this size may unpack to."""
    return min(FILE_BYTES, max(ALWAYS_UNPACKED_BYTES, PACKING_RATIO * packed_bytes))


def in_words(size_bytes: int) -> str:
    return f"{size_bytes / 1e9:.3g} GB" if size_bytes >= 1e9 else f"{size_bytes / 1e6:.3g} MB"

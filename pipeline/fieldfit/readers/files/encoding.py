"""Telling a text file's encoding from its bytes."""

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SIGNS = "µ°²³±·×–—‘’“”„…€§©®™\N{NO-BREAK SPACE}"
# The letters of one language or another. A code page is likely when it spells a file in one of them.
_ALPHABETS = (
    ("cp1252", "äöüßé"),
    ("cp1252", "àâçéèêëîïôùûüœ"),
    ("cp1252", "áéíñóúü¿¡ºª"),
    ("cp1252", "áàâãçéêíóôõúºª"),
    ("cp1252", "àèéìòù"),
    ("cp1252", "åäöæøé"),
    ("cp1254", "çğıöşüâîûİ"),
    ("cp1250", "ąćęłńóśźż"),
    ("cp1250", "áäčďéěíľĺňóôřšťúůýž"),
    ("cp1250", "áéíóöőúüű"),
    ("cp1250", "ăâîşţ"),
    ("cp1250", "čćđšž"),
)
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1258), 932, 936, 949, 950, 874)]
_STRAY = re.compile("[\udc80-\udcff]")
_HIGH_LINES = re.compile(rb"^[\x00-\x09\x0b-\x7f]*+[\x80-\xff].*", re.MULTILINE)


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark, or the alternating zero bytes of UTF-16, give away."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    sample = head[:2000]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > 0.35 * len(sample) and min(even, odd) < 0.05 * len(sample):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def code_page(data: bytes) -> str:
    """The likeliest Windows code page of text that is not UTF-8."""
    sample = b"\n".join(_HIGH_LINES.findall(data))[:50_000]
    # A word wholly outside ASCII is no Latin script, whatever letters it happens to spell.
    latin = not re.search(rb"[\xc0-\xff]{4}", sample)
    for name, letters in _ALPHABETS if latin else ():
        known = set(letters + letters.upper() + _SIGNS)
        if all(letter.isascii() or letter in known for letter in set(sample.decode(name, "replace"))):
            return name
    if latin and not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", sample):
        return "cp1254" if re.search(rb"[\xd0\xdd\xde\xf0\xfd\xfe]", sample) else "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def mixed_text(data: bytes) -> str | None:
    """The text of UTF-8 into which an editor has put a few Western bytes, or None if it is not that."""
    text = data.decode("utf-8", "surrogateescape")
    stray = len(_STRAY.findall(text))
    if len(text) - len(text.encode("ascii", "ignore")) < 3 * stray:
        return None
    return _STRAY.sub(lambda hit: bytes([ord(hit[0]) - 0xDC00]).decode("cp1252", "replace"), text)


def decode(data: bytes) -> str:
    """The text of a small file, with LF line ends and no byte-order mark or NUL."""
    try:
        text = data.decode(marked_encoding(data) or "utf-8")
    except UnicodeDecodeError:
        text = mixed_text(data) or data.decode(marked_encoding(data) or code_page(data), "replace")
    return re.sub(r"\r*\n|\r", "\n", text.replace("\0", "")).lstrip("\ufeff")

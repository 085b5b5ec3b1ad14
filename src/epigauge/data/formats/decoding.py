"""A text file's bytes as UTF-8."""

import codecs

from epigauge.common.errors import InputError, Place, quoted
from epigauge.common.files import decode


def as_utf8(content: bytes, encoding: str | None, source: str, warnings: list[str]) -> bytes:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)):
        content = decode(content, source).encode()
    elif encoding := encoding or _unmarked_utf16(content):
        content = _decoded(content, encoding, source).encode(errors="replace")
    elif not content.isascii() and (offset := _first_foreign_byte(content)) is not None:
        place = Place(source, content.count(b"\n", 0, offset) + 1)
        if b"\0" not in content:
            content = _decoded(content.removeprefix(codecs.BOM_UTF8), "cp1252", source).encode()
        warnings.append(
            f"{place}: this is not UTF-8, and is read as Windows-1252. If names look wrong, give --encoding."
        )
    if b"\0" in content:
        raise InputError("is not a table that epigauge reads. Save it as CSV, xlsx or Parquet.", source)
    return content.removeprefix(codecs.BOM_UTF8)


def _unmarked_utf16(content: bytes) -> str | None:
    """Digits and separators in UTF-16 have a zero for every other byte."""
    start = content[:2000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) <= len(start) / 4 or min(even, odd) > len(start) / 20:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _first_foreign_byte(content: bytes) -> int | None:
    try:
        content.decode()
    except UnicodeDecodeError as error:
        return error.start
    return None


def _decoded(content: bytes, encoding: str, source: str) -> str:
    try:
        return content.decode(encoding)
    except UnicodeError as error:
        place = Place(source, content.count(b"\n", 0, getattr(error, "start", 0)) + 1)
        raise InputError(
            f"this is not text in the encoding {encoding}. Name the file's own with --encoding.", place
        ) from None
    except (LookupError, ValueError):
        raise InputError(
            f"{quoted(encoding)} is not a known encoding. Give one such as utf-8, cp1252 or shift_jis.",
            "--encoding",
        ) from None

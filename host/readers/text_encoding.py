"""From the bytes of a text file to its characters."""

import codecs
from pathlib import Path
from typing import TextIO

_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_OR_CODE_PAGE = "haarbeat-cp1252"


def _as_code_page(error: UnicodeError) -> tuple[str, int]:
    """Digits are the same in every code page, and µ is in most."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_OR_CODE_PAGE, _as_code_page)


def encoding_of(path: Path) -> str:
    with path.open("rb") as stream:
        start = stream.read(1 << 16)
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.9 * len(high_bytes):
            return encoding
    return "utf-8"


def open_text(path: Path, encoding: str) -> TextIO:
    """Only the bytes that are not UTF-8 are read by a code page, as a file may mix the two."""
    errors = _OR_CODE_PAGE if encoding.startswith("utf-8") else "replace"
    return path.open(encoding=encoding, errors=errors)

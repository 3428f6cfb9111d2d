"""Text files in any encoding."""

import codecs
import unicodedata
from pathlib import Path

from ..._errors import CapacityError, InputError
from ..format import reading
from ..payload import open_decompressed

# Parsed text takes some ten times its size in memory.
_MOST_BYTES = 2**28
# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(data: bytes) -> str:
    """Return the text in `data`, whether it is Unicode or in a legacy code page."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        # Digits and keywords are the same in every legacy code page.
        return data.decode("cp1252", errors="replace")


def read_text(path: Path, kind: str, most_bytes: int = _MOST_BYTES, advice: str = "") -> str:
    """Return the text of a file, which may be compressed, with plain line ends.

    `advice` replaces the usual one for a file that is too long, or is no text.
    """
    with reading(path, kind), open_decompressed(path) as stream:
        data = stream.read(most_bytes + 1)
        text = decode(data[:most_bytes])
        if advice and ("\0" in text or len(data) > most_bytes):
            raise InputError(f"{path} is not a short text file. {advice}")
        if len(data) > most_bytes:
            raise CapacityError(
                f"{path} holds more text than the memory limit of {most_bytes // 2**20} MiB. "
                "Save a part of it, or use a binary format."
            )
        if "\0" in text:
            raise ValueError("it is not text")
    return "\n".join(text.lstrip("\ufeff").rstrip("\x1a").splitlines()) + "\n"


def plain_numbers(text: str) -> str:
    """Undo typography: wide digits, odd spaces, minus signs and invisible characters."""
    if text.isascii():
        return text
    text = unicodedata.normalize("NFKC", text).replace("−", "-")
    return text.translate({ord(c): None for c in set(text) if unicodedata.category(c) == "Cf"})

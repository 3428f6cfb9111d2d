"""Text files in any encoding."""

import unicodedata
from pathlib import Path

from ..._errors import CapacityError, InputError
from ..format import reading
from ..payload import open_decompressed

# Parsed text takes some ten times its size in memory.
_MOST_BYTES = 2**28
# Digits and keywords are the same in every legacy code page, so one stands for them all.
_ENCODINGS = (
    *("utf-8", "utf-8-sig", "cp1252"),
    *("utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"),
)


def _decoded(data: bytes) -> str:
    """Return the text in `data`, whether it is Unicode or in a legacy code page."""
    import chardet

    found = chardet.detect(data, max_bytes=len(data) + 1, include_encodings=_ENCODINGS)
    # Bytes that are no text have no encoding, and stand as the character that no text holds.
    return data.decode(found["encoding"], errors="replace") if found["encoding"] else "\0"


def read_text(path: Path, kind: str, most_bytes: int = _MOST_BYTES, advice: str = "") -> str:
    """Return the text of a file, which may be compressed, with plain line ends.

    `advice` replaces the usual one for a file that is too long, or is no text.
    """
    with reading(path, kind), open_decompressed(path) as stream:
        data = stream.read(most_bytes + 1)
        text = _decoded(data[:most_bytes])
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

"""GIFTI files, which hold surfaces or values at their vertices."""

from pathlib import Path
from typing import TYPE_CHECKING
from xml.parsers.expat import ExpatError

from .format import reading
from .payload import open_decompressed

if TYPE_CHECKING:
    import nibabel


def is_gifti(path: Path) -> bool:
    """Return whether the name is that of a GIFTI file, which may be compressed."""
    return path.name.lower().endswith((".gii", ".gii.gz"))


def read_gifti(path: Path, kind: str) -> "nibabel.GiftiImage":
    """Return the file's arrays and what it says of them."""
    from nibabel.gifti.parse_gifti_fast import GiftiImageParser

    # nibabel checks the XML with assertions, and looks up its codes unchecked.
    faults = (ExpatError, AssertionError, AttributeError, KeyError, TypeError)
    with reading(path, kind, *faults), open_decompressed(path) as stream:
        parser = GiftiImageParser(mmap=False)
        parser.parse(fptr=stream)
        if parser.img is None:
            raise ValueError("it is XML of another kind")
    return parser.img

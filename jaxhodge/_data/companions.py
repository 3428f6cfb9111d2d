"""The further files in which some formats keep their data."""

import gzip
import html
import re
import struct
from pathlib import Path


def companions(path: Path) -> list[Path]:
    """Return the other files that are read with `path`, as far as they exist."""
    name = path.name.lower()
    try:
        if name.endswith((".gii", ".gii.gz")):
            names = _attributes("ExternalFileName", _gifti_text(path))
        elif name.endswith((".tif", ".tiff")):
            names = _ome_files(path)
        else:
            return []
    except (OSError, EOFError, ValueError, LookupError, struct.error):
        # The file's reader tells what is wrong with it.
        return []
    files = [path.parent / other for other in dict.fromkeys(names)]
    return [file for file in files if file.is_file() and not file.samefile(path)]


def _gifti_text(path: Path) -> str:
    data = path.read_bytes()
    data = gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data
    return data.decode(errors="replace")


def _ome_files(path: Path) -> list[str]:
    import tifffile

    with tifffile.TiffFile(path) as tiff:
        return _attributes("FileName", tiff.ome_metadata or "")


def _attributes(name: str, xml: str) -> list[str]:
    found = re.findall(rf"""\s{name}\s*=\s*(["'])(.*?)\1""", xml)
    return [html.unescape(value) for _, value in found if value]

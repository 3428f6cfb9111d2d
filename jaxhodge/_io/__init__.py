"""Files in and out. A format is one module, named once in `_load.FORMATS`."""

from ._atomic import check_writable, write_atomically
from ._balls import ball_region
from ._boundary_files import outline_csv, surface_ply
from ._cell_data import Graph, Mesh
from ._form_files import Voxels, check_forms_path
from ._format import Loaded, reading, warn
from ._forms import Forms
from ._journal import JournalFile
from ._load import SUFFIXES, find_format, load
from ._probe import levels_on
from ._region import Region
from ._simplices import Cells, boundary, faces, measures
from ._source import Source
from ._spectrum_file import SpectrumFile, read_spectrum
from ._stored_values import stored_labels, stored_values
from ._text import read_text

__all__ = [
    "SUFFIXES",
    "Cells",
    "Forms",
    "Graph",
    "JournalFile",
    "Loaded",
    "Mesh",
    "Region",
    "Source",
    "SpectrumFile",
    "Voxels",
    "ball_region",
    "boundary",
    "check_forms_path",
    "check_writable",
    "faces",
    "find_format",
    "levels_on",
    "load",
    "measures",
    "outline_csv",
    "read_spectrum",
    "read_text",
    "reading",
    "stored_labels",
    "stored_values",
    "surface_ply",
    "warn",
    "write_atomically",
]

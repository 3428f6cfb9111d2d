"""Files in and out. A format is one module of `formats`, named once in `load.FORMATS`."""

from .format import check_file, reading
from .load import LOAD_OPTIONS, SUFFIXES, find_format, given_options, load
from .stored_values import stored_labels, stored_values
from .text import SpectrumFile, read_spectrum, read_text
from .writers import (
    CELL_SUFFIXES,
    MAP_SUFFIXES,
    VERTEX_SUFFIXES,
    JournalFile,
    Volumes,
    Voxels,
    cell_file,
    check_forms_path,
    check_space,
    check_writable,
    forms_suffix,
    outline_csv,
    surface_ply,
    vertex_file,
    voxel_file,
    write_atomically,
)

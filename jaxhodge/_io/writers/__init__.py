"""The files that results are written to."""

from .atomic import check_space, check_writable, write_atomically
from .boundary_files import outline_csv, surface_ply
from .form_files import (
    CELL_SUFFIXES,
    MAP_SUFFIXES,
    VERTEX_SUFFIXES,
    Voxels,
    cell_file,
    check_forms_path,
    forms_suffix,
    vertex_file,
    voxel_file,
)
from .journal import JournalFile
from .volume_files import Volumes

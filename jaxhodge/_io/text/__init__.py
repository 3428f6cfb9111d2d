"""Text in any encoding, and the tables in it."""

from .decoding import plain_numbers, read_text
from .edges import EDGE_SUFFIXES, has_edge_heading, read_edges
from .layout import counts_rows
from .points import read_points
from .rows import Cells, number, table_cells
from .spectrum_file import SpectrumFile, read_spectrum

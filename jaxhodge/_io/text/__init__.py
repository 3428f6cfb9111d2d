"""Text in any encoding, and the tables in it."""

from .decoding import decode, plain_numbers, read_text
from .edges import graph_from_rows, has_edge_heading
from .rows import Row, has_doubtful_commas, number, table_rows
from .spectrum_file import SpectrumFile, read_spectrum

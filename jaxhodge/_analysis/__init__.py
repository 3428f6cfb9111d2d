"""From a loaded file to its Betti numbers, spectra and forms."""

from .analyse import analyse
from .compare import Comparison, compare
from .forms import forms, spelled_out
from .held_warnings import collected_warnings
from .persist import check_star, persist
from .planning import MEMORY_LIMIT
from .results import Analysis, Curves, Forms, Lattice, check_place, samples_of
from .series import Series, chosen_series, step_name

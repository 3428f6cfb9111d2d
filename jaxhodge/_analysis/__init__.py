"""From a loaded file to its Betti numbers, spectra and forms."""

from .analyse import analyse
from .compare import Comparison, compare
from .forms import forms
from .held_warnings import collected_warnings
from .persist import check_star, persist
from .planning import MEMORY_LIMIT, in_standard_box
from .results import Analysis, Curves, Forms
from .series import Series, chosen_series, step_name

"""From a loaded file to its Betti numbers, spectra and forms."""

from ._analyse import analyse
from ._boxes import in_standard_box
from ._compare import Comparison, compare
from ._curves import Curves
from ._forms import forms
from ._persist import check_star, persist
from ._resolution import MEMORY_LIMIT
from ._result import Analysis
from ._series import Series, chosen_series, step_name
from ._solution import Progress
from ._warnings import collected_warnings

__all__ = [
    "MEMORY_LIMIT",
    "Analysis",
    "Comparison",
    "Curves",
    "Progress",
    "Series",
    "analyse",
    "check_star",
    "chosen_series",
    "collected_warnings",
    "compare",
    "forms",
    "in_standard_box",
    "persist",
    "step_name",
]

"""Pictures. Figures are made without pyplot, so they need no display and change no setting."""

from ._comparison import comparison_figure
from ._heard import heard_animation, heard_figure
from ._results import plot
from ._save import check_picture_path, save_figure
from ._spectra import spectra_figure

__all__ = [
    "check_picture_path",
    "comparison_figure",
    "heard_animation",
    "heard_figure",
    "plot",
    "save_figure",
    "spectra_figure",
]

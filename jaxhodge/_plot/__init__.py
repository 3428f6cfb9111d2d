"""Pictures. Figures are made without pyplot, so they need no display and change no setting."""

from .comparison import comparison_figure
from .heard import heard_animation, heard_figure
from .results import plot, save_picture
from .save import DOTS_PER_INCH, check_picture_path, save_figure
from .view import checked_view

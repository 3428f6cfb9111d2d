"""The picture of any result."""

from matplotlib.figure import Figure

from .._analysis import Analysis, Curves, Forms
from .._errors import InputError
from .curves import curves_figure
from .forms import forms_figure
from .spectra import spectra_figure


def plot(result: Analysis | Curves | Forms, title: str | None = None) -> Figure:
    """Draw the spectra of an `Analysis`, `Curves` along their filtration, or `Forms` in place.

    Args:
        result: What `analyse`, `persist` or `forms` returned.
        title: The default names the source.

    Returns:
        A Matplotlib figure that pyplot does not know of. Its `savefig` writes it.
    """
    if not isinstance(result, Analysis | Curves | Forms):
        raise InputError(
            f"plot cannot draw a {type(result).__name__}. Call analyse, persist or forms."
        )
    name = "".join(char if char.isprintable() else " " for char in result.source.path.name)
    if isinstance(result, Forms):
        return forms_figure(result, name if title is None else title)
    if isinstance(result, Curves):
        return curves_figure(result, name if title is None else title)
    title = f"{name}, Betti numbers {result.betti}" if title is None else title
    return spectra_figure(result.spectra, result.error, result.units, title)

"""The spectra of a graph's clique complex."""

import jax
import numpy as np

from ..._advice import core_messages, worded
from ..._complex import kernel
from ..._data import Graph, warn
from ..._errors import InputError
from ..._progress import Progress
from ..._simplicial import clique_complex
from .eigenforms import curl_modes, nonzero_modes
from .solution import Solution

# The solver carries a vector for each zero or gradient below the last value of C.
_MOST_VECTORS = 600
# What the eigensolver leaves at its default tolerance, as a share of each value.
_SOLVER_ERROR = 3e-6


# In 32-bit floats the gradient of a form is lost across a stiff edge, and C needs it.
@jax.enable_x64(True)
@core_messages()
def solve_graph(
    graph: Graph, count: int, rtol: float | None, progress: Progress | None
) -> Solution:
    """Return T from the graph Laplacian, and C from the coboundary of edges to triangles."""
    path = graph.source.path
    if rtol is not None:
        raise InputError(
            worded(
                "`rtol` does not apply to $path: a graph is not refined. Leave it out.", path=path
            )
        )
    report = progress or (lambda *_: None)
    complex_ = clique_complex(graph.edges, max_dim=2, weights=graph.weights)
    report(0, 2, "T")
    spectra = {"T": nonzero_modes(complex_, 0, count).values}
    notes = ["T is the spectrum of the graph Laplacian. A graph has no boundary, and so no N."]
    if complex_.dim == 2 and complex_.size(2):
        report(1, 2, "C")
        exist = min(count, int(complex_.size(2) - kernel(complex_, 2)))
        values = np.empty(0)
        if kernel(complex_, 2) <= _MOST_VECTORS:
            values = nonzero_modes(complex_, 2, count).values
        elif kernel(complex_, 1) <= _MOST_VECTORS:
            values = curl_modes(complex_, count, _MOST_VECTORS).values
        if len(values) < exist:
            warn(path, f"Found {len(values)} values of C: the rest lie above too many others.")
        if len(values):
            spectra["C"] = values
    if any(len(values) < count for values in spectra.values()):
        notes.append(f"Some sets have fewer than {count} values.")
    error = {name: _SOLVER_ERROR * values for name, values in spectra.items()}
    return Solution(spectra, error, notes)

"""A basis of harmonic fields with one for each tunnel, from the widest tunnel down."""

import numpy as np
import scipy
from numpy.typing import NDArray

# A third root mends a second that lay beside the tunnel's narrowest place.
_ROOTS = 3


def tunnel_basis(
    basis: NDArray, stars: NDArray, incidence: "scipy.sparse.csr_array", points: NDArray
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Turn an orthonormal basis so that each form gathers round a tunnel, and give their widths.

    A form times `stars` is a closed 1-form on the graph with this `incidence` of links and
    `points`. The turn is that of the selected columns of Damle, Lin and Ying (J. Chem. Theory
    Comput., 2015).
    """
    if not (count := basis.shape[1]):
        return basis, np.empty(0)
    pivots = scipy.linalg.qr(basis.T, mode="r", pivoting=True)[1][:count]
    basis = basis @ scipy.linalg.polar(basis[pivots].T)[0]
    heads, tails = (scipy.sparse.csr_array(side * incidence > 0, dtype=float) for side in (1, -1))
    widths = np.array([_girth(stars * form, tails, heads, points) / np.pi for form in basis.T])
    order = np.argsort(-widths, kind="stable")
    return basis[:, order], widths[order]


def _girth(
    form: NDArray, tails: "scipy.sparse.csr_array", heads: "scipy.sparse.csr_array", points: NDArray
) -> float:
    """Return the length of the loop along which the form is strongest, which hugs its tunnel.

    A loop is two shortest paths from a root, and one link. The first root is the form's peak. That
    may be a crease far from the tunnel, but the other end of its loop is on the tunnel's wall.
    """
    rises = tails.T @ (heads * form[:, None])
    links = tails.T @ heads
    rises, links = rises - rises.T, links + links.T
    # Pairs of links cut the corners, so that lengths hardly depend on the direction.
    paths = (links @ links + links).tocoo()
    starts, ends = paths.row, paths.col
    rises = (rises @ links + links @ rises + rises).tocsr()
    rises = scipy.sparse.csr_array((rises[starts, ends] / paths.data, (starts, ends)), paths.shape)
    lengths = np.linalg.norm(points[ends] - points[starts], axis=1)
    steps = rises[starts, ends]
    root = starts[np.argmax(np.abs(steps) / np.where(lengths > 0, lengths, np.inf))]

    graph = scipy.sparse.csr_array((lengths, (starts, ends)), paths.shape)
    nodes = np.arange(len(points))
    for _ in range(_ROOTS):
        distances, parents = scipy.sparse.csgraph.dijkstra(
            graph, indices=root, return_predecessors=True
        )
        parents = np.where(parents < 0, nodes, parents)
        potentials = np.where(parents == nodes, 0, rises[parents, nodes])
        while np.any(parents != parents[parents]):
            potentials, parents = potentials + potentials[parents], parents[parents]
        circulations = np.abs(potentials[starts] + steps - potentials[ends])
        loops = np.where(lengths > 0, distances[starts] + lengths + distances[ends], np.inf)
        link = np.argmax(circulations / loops)
        root = starts[link]
    return float(loops[link])

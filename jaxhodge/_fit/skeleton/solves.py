"""The solves of a search over skeletons, at three prices, on grids of fixed sizes."""

import dataclasses
from collections.abc import Callable

import numpy as np

from ..._geometry import Grid
from ..constraints import Constraints
from ..model import Journal, Model
from ..parameters import Parameters
from ..target import Target, Vector
from ..workspace import Workspace
from .body import JOINTS, Tree

# The ratio of the extrapolation's own grids.
_COARSENING = 1.5
# The time of a solve on the fine grid, and of a Jacobian without C and with it, in coarse solves.
_FINE_WORK, _SCOUT_SLOPES_WORK, _SLOPES_WORK = 3, 15, 35
# The arrays are sized for a straight rod with more surface than most solids have.
_ROD = Tree(
    np.outer(np.linspace(-1.5, 1.5, JOINTS), [1, 0, 0]), np.full(JOINTS, 0.6), np.arange(JOINTS - 1)
)


class Solves:
    """Values and Jacobians of any `Tree`. Scouting leaves out C, whose derivatives cost most."""

    def __init__(
        self, target: Target, grid: Grid, journal: Journal | None, on_solve: Callable[[], None]
    ) -> None:
        names = [name for name in target.values if name != "C"] or ["C"]
        values, weights = (
            {name: by[name] for name in names} for by in (target.values, target.weights)
        )
        self.scouting = dataclasses.replace(target, values=values, weights=weights)
        self.work = 0.0
        self._on_solve = on_solve
        self._grid, coarse = grid, grid.rescaled(_COARSENING)
        self._families: dict[bytes, Parameters] = {}

        def model(part: Target, on: Grid) -> Model:
            lengths = {name: len(row) for name, row in part.values.items()}
            workspace = Workspace(on, _ROD.shape(), trims=False)
            return Model(self._family(_ROD), on, lengths, journal, workspace=workspace)

        self._scout, self._coarse = model(self.scouting, coarse), model(target, coarse)
        self._fine = model(target, grid)

    @property
    def evaluations(self) -> int:
        """How many shapes have been solved for."""
        return sum(model.evaluations for model in (self._scout, self._coarse, self._fine))

    def scout(self, tree: Tree) -> Vector:
        """Return the values of `scouting` on the coarse grid."""
        return self._charged(self._scout, tree, 1).values(tree.vector())

    def scout_slopes(self, tree: Tree) -> Vector:
        """Return the derivatives of their logarithms."""
        values, slopes = self._charged(self._scout, tree, _SCOUT_SLOPES_WORK).linearise(
            tree.vector()
        )
        return slopes / values[:, None]

    def fine(self, tree: Tree) -> Vector:
        """Return all the values on the fine grid."""
        return self._charged(self._fine, tree, _FINE_WORK).values(tree.vector())

    def slopes(self, tree: Tree) -> Vector:
        """Return the derivatives of their logarithms, from the coarse grid."""
        values, slopes = self._charged(self._coarse, tree, _SLOPES_WORK).linearise(tree.vector())
        return slopes / values[:, None]

    def final(self, tree: Tree) -> tuple[Vector, Vector]:
        """Return the fine values and their errors, with any warning about the shape."""
        model = self._charged(self._fine, tree, _FINE_WORK)
        spectra = model.spectra(tree.vector())
        values, errors = (
            np.asarray(model.flatten(s), np.float64) for s in (spectra, spectra.error)
        )
        return values, errors

    def _charged(self, model: Model, tree: Tree, work: float) -> Model:
        self._on_solve()
        self.work += work
        model.parameters = self._family(tree)
        return model

    def _family(self, tree: Tree) -> Parameters:
        key = tree.parents.tobytes()
        if key not in self._families:
            shape = _ROD._replace(parents=tree.parents).shape()
            self._families[key] = Parameters(shape, self._grid, Constraints((), {}, {}))
        return self._families[key]

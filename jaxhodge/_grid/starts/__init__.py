"""Where a solve on a grid starts: the vectors of another complex, or of a coarser one."""

from .coarse import NESTED_ROWS, coarse_grid, coarsened, wall_shift
from .transfer import CellBasis, cell_basis

__all__ = ["NESTED_ROWS", "CellBasis", "cell_basis", "coarse_grid", "coarsened", "wall_shift"]

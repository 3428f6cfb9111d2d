"""Cholesky's factorisation of a matrix with a wide band that is nearly full, in dense panels.

Splines in 3D couple each unknown to a thousand others. LAPACK's banded routines then solve one
column at a time, and a sparse solver spends its time on indices.
"""

import numpy as np
from scipy.linalg.blas import dgemm, dtrsm

# Narrower panels spend their time in Python, and wider ones on zeros.
_LEAST_PANEL, _MOST_PANEL = 48, 256


class BandedCholesky:
    """A definite matrix, and after `factorise` its factor L.

    Row i lies in the ascending `layers[i]`, and meets no row more than `reach` layers away.
    """

    def __init__(self, layers: np.ndarray, reach: int) -> None:
        self._starts, self._ends = _panels(layers, reach)
        widths, firsts = np.diff(self._starts), self._starts[:-1]
        offsets = np.cumsum([0, *(widths * (self._ends - firsts))])
        self._entries = np.zeros(offsets[-1])
        pieces = np.split(self._entries, offsets[1:-1])
        self._panels = [a.reshape(-1, w) for a, w in zip(pieces, widths, strict=True)]
        self._strides = np.repeat(widths, widths)
        self._bases = np.repeat(offsets[:-1] - firsts * (widths + 1), widths) + np.arange(
            len(layers)
        )

    def add(self, rows: np.ndarray, columns: np.ndarray, entries: np.ndarray) -> None:
        """Add entries at distinct places, and their mirror images."""
        rows, columns = np.maximum(rows, columns), np.minimum(rows, columns)
        self._entries[self._bases[columns] + rows * self._strides[columns]] += entries

    def factorise(self) -> None:
        """Replace the matrix by L, or raise `LinAlgError`."""
        for index, panel in enumerate(self._panels):
            width, first = panel.shape[1], self._starts[index]
            panel[:width] = np.linalg.cholesky(panel[:width])
            _divide(panel[:width], panel[width:].T)
            for later, start in zip(
                self._panels[index + 1 :], self._starts[index + 1 :], strict=False
            ):
                if start >= self._ends[index]:
                    break
                below = panel[start - first :]
                _subtract_product(later[: len(below), : len(below)], below, below[: later.shape[1]])

    def forward(self, block: np.ndarray) -> np.ndarray:
        """Return L⁻¹ `block`."""
        block = np.array(block, order="C")
        for panel, first, end in zip(self._panels, self._starts, self._ends, strict=False):
            width = panel.shape[1]
            own = block[first : first + width]
            dtrsm(1.0, panel[:width].T, own.T, side=1, overwrite_b=True)
            block[first + width : end] -= panel[width:] @ own
        return block

    def backward(self, block: np.ndarray) -> np.ndarray:
        """Return L⁻ᵀ `block`."""
        block = np.array(block, order="C")
        for panel, first, end in [*zip(self._panels, self._starts, self._ends, strict=False)][::-1]:
            width = panel.shape[1]
            own = block[first : first + width]
            own -= panel[width:].T @ block[first + width : end]
            dtrsm(1.0, panel[:width].T, own.T, side=1, trans_a=1, overwrite_b=True)
        return block


def _subtract_product(target: np.ndarray, left: np.ndarray, right: np.ndarray) -> None:
    """Subtract `left @ right.T` in place, where BLAS can do so without a copy."""
    if target.flags.c_contiguous:
        dgemm(-1.0, right.T, left.T, 1.0, target.T, trans_a=1, overwrite_c=True)
    else:
        target -= left @ right.T


def _divide(lower: np.ndarray, columns: np.ndarray) -> None:
    """Apply the inverse of a triangle in place, to an array in Fortran's order."""
    if columns.size:
        dtrsm(1.0, lower.T, columns, trans_a=1, overwrite_b=True)


def _panels(layers: np.ndarray, reach: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the first column of each panel, with the size at the end, and where its rows end."""
    size = len(layers)
    width = int(np.clip(size / (layers[-1] - layers[0] + 1), _LEAST_PANEL, _MOST_PANEL))
    starts = np.append(np.arange(0, size, width), size)
    return starts, np.searchsorted(layers, layers[starts[1:] - 1] + reach, "right")

"""Cochain complexes: integer coboundaries that hold the topology, and stars that hold geometry."""

import abc
import numbers
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Int

from .._errors import InputError
from .._jax import is_concrete, known
from .._linalg import SparseMatrix
from .._status import Status
from .coboundary import Coboundary
from .laplacian import Laplacian
from .problem import Problem


class Complex(eqx.Module):
    """A cochain complex with Hodge stars, whatever it was built from.

    A k-form is an array with one number for each kept k-cell. Where the kept cells depend on
    traced values, zeros follow them up to a static capacity.
    """

    @property
    @abc.abstractmethod
    def dim(self) -> int:
        """The highest degree."""

    @property
    def status(self) -> Status:
        """Why building the complex failed, or why it is doubtful. See `grid_complex`."""
        return Status(np.int32(0))

    @property
    def ok(self) -> ArrayLike:
        """Whether the complex can be used."""
        return self.status.ok

    def size(self, degree: int) -> int | Int[Array, ""]:
        """Return the number of kept cells of a degree."""
        return _plain(self._size(checked_degree(degree, self.dim)))

    def coboundary(self, degree: int) -> Coboundary:
        """Return D_k, for a degree below `dim`."""
        return self._coboundary(checked_degree(degree, self.dim - 1))

    def star(self, degree: int) -> Float[Array, " cells"] | SparseMatrix:
        """Return S_k: its diagonal where it is diagonal, and otherwise a matrix that has `@`."""
        return self._star(checked_degree(degree, self.dim))

    def at(self, degree: int, form: ArrayLike, points: ArrayLike) -> Float[Array, "points ..."]:
        """Return the field of a form at points, differentiably in the form, points and geometry.

        Args:
            degree: The lowest and the highest give a scalar, and the others a vector, whose
                components are the result's second axis.
            form: One number for each cell, or forms in columns, which become the last axis.
            points: Rows of coordinates. On a grid the field fades to zero within two cells of the
                shape. On a mesh, a point off it takes the field of a cell nearby.
        """
        return self._at(checked_degree(degree, self.dim), form, points)

    # What a kind of complex provides. Only the functions of this module call these.

    @abc.abstractmethod
    def _size(self, degree: int) -> Int[ArrayLike, ""]: ...

    @abc.abstractmethod
    def _coboundary(self, degree: int) -> Coboundary: ...

    @abc.abstractmethod
    def _star(self, degree: int) -> Float[Array, " cells"] | SparseMatrix: ...

    @abc.abstractmethod
    def _betti(self) -> Int[ArrayLike, " degrees"]: ...

    @abc.abstractmethod
    def _kernel(self, degree: int) -> Int[ArrayLike, ""]: ...

    @abc.abstractmethod
    def _problem(self, degree: int) -> Problem: ...

    def _at(self, degree: int, form: ArrayLike, points: ArrayLike) -> Array:
        raise InputError(
            "The cells of this complex have no coordinates, so its forms have no values at "
            "points. Index a form by its cell, or the `diagonal()` of a spectral function."
        )

    def _coarser(self) -> "Complex":
        raise NotImplementedError


def laplacian(complex_: Complex, degree: int) -> Laplacian:
    """Return L_k = D_kᵀ S_{k+1} D_k + S_k D_{k-1} S_{k-1}⁻¹ D_{k-1}ᵀ S_k, for k = `degree`."""
    problem = eigenproblem(complex_, degree)
    return Laplacian(int(degree), problem, complex_._size(int(degree)))


def betti(complex_: Complex) -> tuple[int, ...]:
    """Return (β_0, …, β_n) of the domain, whichever the boundary condition.

    They are counted exactly, not read off eigenvalues. Under `jit` they are integer arrays.
    """
    return per_degree(_checked(complex_)._betti())


def per_degree(counts: Int[ArrayLike, "*batch degrees"]) -> tuple[Any, ...]:
    """Return an entry for each degree: plain integers where they are known."""
    if is_concrete(counts):
        return tuple(np.moveaxis(np.asarray(counts), -1, 0).tolist())
    return tuple(jnp.moveaxis(jnp.asarray(counts), -1, 0))


def kernel(complex_: Complex, degree: int) -> int | Int[Array, ""]:
    """Return the exact number of zero eigenvalues of L_k."""
    return _plain(_checked(complex_)._kernel(checked_degree(degree, complex_.dim)))


def eigenproblem(complex_: Complex, degree: int) -> Problem:
    """Return L_k and S_k for a solver."""
    return _checked(complex_)._problem(checked_degree(degree, complex_.dim))


def coarser_complex(complex_: Complex) -> Complex:
    """Return the complex that a `Problem` speaks of in `has_coarser`."""
    return complex_._coarser()


def checked_degree(degree: int, highest: int) -> int:
    """Return `degree` as an integer, if it is one from 0 to `highest`."""
    if not isinstance(degree, numbers.Integral) or not 0 <= degree <= highest:
        raise InputError(
            f"The degree is {degree!r}, which is out of range. "
            f"Give a plain integer from 0 to {highest}."
        )
    return int(degree)


def checked_forms(form: ArrayLike, cells: int, degree: int) -> Float[Array, "cells *forms"]:
    """Return a form, or forms in columns, as floats."""
    form = jnp.asarray(form, float)
    if form.ndim not in (1, 2) or len(form) != cells:
        raise InputError(
            f"The form has shape {form.shape}, but degree {degree} has {cells} cells. "
            "Give one number for each cell."
        )
    return form


def checked_points(points: ArrayLike, space: int) -> Float[Array, "points space"]:
    """Return rows of coordinates as floats. A traced NaN among them gives NaN."""
    points = jnp.asarray(points, float)
    if points.ndim != 2 or points.shape[1] != space:
        raise InputError(
            f"The points have shape {points.shape}. Give rows of {space} coordinates, also for "
            "one point."
        )
    if (plain := known(points)) is not None and not np.isfinite(plain).all():
        raise InputError("A point is NaN or infinite. Give finite coordinates.")
    return points


def _checked(complex_: Complex) -> Complex:
    if not isinstance(complex_, Complex):
        raise InputError(
            f"A complex is needed, not a {type(complex_).__name__}. "
            "Build one first, as with grid_complex(shape, grid)."
        )
    return complex_


def _plain(count: Int[ArrayLike, ""]) -> Any:
    return int(np.asarray(count)) if is_concrete(count) else count

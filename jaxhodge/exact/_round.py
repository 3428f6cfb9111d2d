"""Spectra of disks, annuli, balls and shells, by separation of variables."""

import math

import numpy as np

from .._checks import positive_integer
from .._errors import InputError
from ._arguments import read_lengths
from ._radial import BesselProblem, least_eigenvalues
from ._result import ExactSpectra

# SciPy's Hankel functions report an overflow below about 1e-305, even where their value is small.
_LEAST_HOLE = 1e-300


def disk(radius: float = 1.0, *, count: int) -> ExactSpectra:
    """Return N and T of a disk, from the roots of Bessel functions and their derivatives.

    Args:
        radius: The radius.
        count: How many values of each set to return.
    """
    return _planar(float(read_lengths("radius", radius)), 0.0, positive_integer("count", count))


def annulus(outer: float, inner: float, *, count: int) -> ExactSpectra:
    """Return N and T of the region between two concentric circles.

    The relative error is about `1e-14 * outer / (outer - inner)`.

    Args:
        outer: The outer radius.
        inner: The radius of the hole.
        count: How many values of each set to return.
    """
    return _planar(*_read_radii(outer, inner), positive_integer("count", count))


def ball(radius: float = 1.0, *, count: int) -> ExactSpectra:
    """Return N, T and C of a ball, from the roots of spherical Bessel functions.

    Args:
        radius: The radius.
        count: How many values of each set to return.
    """
    return _spatial(float(read_lengths("radius", radius)), 0.0, positive_integer("count", count))


def shell(outer: float, inner: float, *, count: int) -> ExactSpectra:
    """Return N, T and C of the region between two concentric spheres.

    The relative error is about `1e-14 * outer / (outer - inner)`.

    Args:
        outer: The outer radius.
        inner: The radius of the cavity.
        count: How many values of each set to return.
    """
    return _spatial(*_read_radii(outer, inner), positive_integer("count", count))


def _read_radii(outer: float, inner: float) -> tuple[float, float]:
    outer, inner = float(read_lengths("outer", outer)), float(read_lengths("inner", inner))
    if inner >= outer:
        raise InputError(f"inner is {inner} and outer is {outer}. Make inner smaller than outer.")
    if inner / outer < _LEAST_HOLE:
        raise InputError(f"inner is {inner}. Give at least {_LEAST_HOLE} times the outer radius.")
    return outer, inner


def _planar(outer: float, inner: float, count: int) -> ExactSpectra:
    # Values rise with the degree, and these degrees hold `count` in their first roots alone.
    degrees = np.arange(count // 2 + 2)
    orders, copies = degrees.astype(float), np.where(degrees == 0, 1, 2)
    dirichlet, neumann = (
        least_eigenvalues(problems, inner / outer, count) / outer**2
        for problems in (
            [BesselProblem(orders, copies)],
            _neumann(BesselProblem(orders, copies, robin=0.0)),
        )
    )
    return ExactSpectra(dirichlet, neumann, None, (1, int(inner > 0), 0))


def _spatial(outer: float, inner: float, count: int) -> ExactSpectra:
    degrees = np.arange(math.isqrt(count) + 2)
    orders, copies = degrees.astype(float) + 1 / 2, 2 * degrees + 1
    # The radial part is u = f / √r, for a Bessel function f. So u' = 0 is r f' - f/2 = 0, and the
    # condition (r u)' = 0 of the transverse magnetic modes is r f' + f/2 = 0.
    electric = BesselProblem(orders[1:], copies[1:])
    magnetic = BesselProblem(orders[1:], copies[1:], robin=1 / 2)
    dirichlet, neumann, cavity = (
        least_eigenvalues(problems, inner / outer, count) / outer**2
        for problems in (
            [BesselProblem(orders, copies)],
            _neumann(BesselProblem(orders, copies, robin=-1 / 2)),
            [electric, magnetic],
        )
    )
    return ExactSpectra(dirichlet, neumann, cavity, (1, 0, int(inner > 0), 0))


def _neumann(modes: BesselProblem) -> list[BesselProblem]:
    """Return the Neumann modes without the constant one."""
    # The derivative of any other mode of degree 0 is a Dirichlet mode of degree 1.
    symmetric = BesselProblem(modes.orders[1:2], modes.copies[:1])
    return [symmetric, BesselProblem(modes.orders[1:], modes.copies[1:], modes.robin)]

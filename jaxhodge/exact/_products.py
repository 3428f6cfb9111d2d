"""Spectra of rectangles, cuboids and cylinders: sums of the spectra of their factors."""

import functools
import itertools
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from .._checks import positive_integer
from ._arguments import read_lengths
from ._result import ExactSpectra, Values
from ._round import disk


def rectangle(sides: ArrayLike, *, count: int) -> ExactSpectra:
    """Return N and T of a rectangle, the values π² Σ (m_i / side_i)².

    Args:
        sides: The two full lengths.
        count: How many values of each set to return.
    """
    lengths, count = read_lengths("sides", sides, (2,)), positive_integer("count", count)
    return ExactSpectra(_dirichlet(lengths, count), _neumann(lengths, count), None, (1, 0, 0))


def cuboid(sides: ArrayLike, *, count: int) -> ExactSpectra:
    """Return N, T and C of a cuboid, the values π² Σ (m_i / side_i)².

    Args:
        sides: The three full lengths.
        count: How many values of each set to return.
    """
    lengths, count = read_lengths("sides", sides, (3,)), positive_integer("count", count)
    dirichlet = _dirichlet(lengths, count)
    # A cavity mode has two polarisations if no m_i is 0, and one if exactly one is.
    faces = [_dirichlet(face, count) for face in itertools.combinations(lengths, 2)]
    cavity = np.sort(np.concatenate([dirichlet, dirichlet, *faces]))[:count]
    return ExactSpectra(dirichlet, _neumann(lengths, count), cavity, (1, 0, 0, 0))


def cylinder(radius: float, length: float, *, count: int) -> ExactSpectra:
    """Return N, T and C of a solid cylinder, from those of its disk and its axis.

    Args:
        radius: The radius.
        length: The full length.
        count: How many values of each set to return.
    """
    base, height = disk(radius, count=count), float(read_lengths("length", length))
    axial = (np.pi * np.arange(len(base.N) + 1) / height) ** 2
    neumann = _least_sums(np.append(0, base.T), axial)[1:]
    # Transverse magnetic modes may be constant along the axis, and transverse electric ones not.
    both = np.concatenate([_least_sums(base.N, axial[:-1]), _least_sums(base.T, axial[1:])])
    return ExactSpectra(
        _least_sums(base.N, axial[1:]), neumann, np.sort(both)[:count], (1, 0, 0, 0)
    )


def _dirichlet(sides: Iterable[float], count: int) -> Values:
    intervals = [(np.pi * np.arange(1, count + 1) / side) ** 2 for side in sides]
    return functools.reduce(_least_sums, intervals)


def _neumann(sides: Iterable[float], count: int) -> Values:
    intervals = [(np.pi * np.arange(count + 1) / side) ** 2 for side in sides]
    return functools.reduce(_least_sums, intervals)[1:]


def _least_sums(a: Values, b: Values) -> Values:
    """Return the n least sums a_i + b_j of two ascending sequences of n values."""
    # Counting from 1, i·j sums are at most a_i + b_j. So only i·j ≤ n matters: n log n pairs,
    # however unequal the sides.
    count = len(a)
    sums = [value + b[: count // i] for i, value in enumerate(a, start=1)]
    return np.sort(np.concatenate(sums))[:count]

"""The solid inside a closed surface, as a level set.

libigl is slow to import and only solids need it, so it is imported where it is used.
"""

from typing import Protocol

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Array, Float
from numpy.typing import NDArray

from .._jax import callback


class Surface(Protocol):
    """A closed surface that is known on the host."""

    def encloses(self, points: NDArray) -> NDArray[np.bool_]: ...

    def signed_distance(self, points: NDArray) -> NDArray: ...


class Triangles:
    """A surface that faces outwards. It hashes by identity, so it can be a static field."""

    def __init__(self, vertices: NDArray[np.float64], triangles: NDArray[np.int64]) -> None:
        # libigl's winding numbers are in 32-bit floats, so it is shown a surface of unit size.
        self._centre, self._size = vertices.mean(axis=0), np.ptp(vertices, axis=0).max()
        self._vertices = np.ascontiguousarray((vertices - self._centre) / self._size)
        self.triangles = np.ascontiguousarray(triangles)

    @property
    def vertices(self) -> NDArray[np.float64]:
        """A copy of the corners."""
        return self._centre + self._size * self._vertices

    def encloses(self, points: NDArray) -> NDArray[np.bool_]:
        """Return whether the surface winds round each point."""
        import igl

        windings = igl.fast_winding_number(self._vertices, self.triangles, self._scaled(points))
        return windings.reshape(points.shape[:-1]) > 0.5

    def signed_distance(self, points: NDArray) -> NDArray:
        """Return the distance to the surface, negative inside."""
        import igl

        # A kept tree would live on in JAX's caches, and libigl reports that as a leak at exit.
        found = igl.point_mesh_squared_distance(
            self._scaled(points), self._vertices, self.triangles
        )
        distances = self._size * np.sqrt(found[0]).reshape(points.shape[:-1])
        return np.where(self.encloses(points), -distances, distances)

    def _scaled(self, points: NDArray) -> NDArray[np.float64]:
        return (points.reshape(-1, 3).astype(np.float64) - self._centre) / self._size


class SignedDistance(eqx.Module):
    """The distance to a surface, found on the host. It has no derivative in the point."""

    surface: Surface = eqx.field(static=True)

    def __call__(self, point: Float[Array, "3"]) -> Float[Array, ""]:
        point = jax.numpy.asarray(point, dtype=float)
        layout = jax.ShapeDtypeStruct((), point.dtype)
        return callback(self.surface.signed_distance, layout, point, broadcasts=True)

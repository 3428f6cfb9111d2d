"""Shapes given by their radius in each direction from a centre."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from .._errors import InputError
from .._jax import is_concrete, matmul
from ._arguments import Numbers, read_center, read_finite, read_point, read_positive
from ._norm import length, norm
from ._shape import PointLike, Scalar, Shape

# The least radius of a star, in units of r0. It is far below what a grid resolves, and keeps the
# level set meaningful when an optimiser steps to coefficients that make the radius negative.
LEAST_RADIUS = 1e-4
# Angles tried per period of a star's highest harmonic. They miss a dip by at most 1 - cos(π/256),
# less than 1e-4 of its depth.
_SAMPLES_PER_PERIOD = 256


class Ellipsoid(Shape):
    """An ellipse or ellipsoid aligned with the axes.

    The level is the signed distance to first order at the boundary, and exactly for a ball.

    Args:
        semi_axes: Half the length along each axis.
        center: A point, or one number for every coordinate.
    """

    semi_axes: Float[Array, " n"]
    center: Float[Array, " *#n"]

    def __init__(self, semi_axes: Numbers, center: Numbers = 0.0) -> None:
        self.semi_axes = read_positive("Ellipsoid's semi_axes", semi_axes, 1)
        self.center = read_center("Ellipsoid", center, len(self.semi_axes))

    def __call__(self, x: PointLike) -> Scalar:
        x = read_point("Ellipsoid", x, len(self.semi_axes))
        size = len(x) ** 0.5 / length(1 / self.semi_axes)
        unit = (x - self.center) / self.semi_axes
        return size * _gauge_distance(length(unit), jnp.sum((unit * (size / self.semi_axes)) ** 2))


class Star(Shape):
    """A 2D shape whose radius at the angle t is `r0 + Σ cos[k-1] cos kt + sin[k-1] sin kt`.

    The level is the signed distance to first order at the boundary, and exactly for a disk.

    Args:
        r0: The mean radius.
        cos: The coefficients of cos t, cos 2t, and so on.
        sin: The coefficients of sin t, sin 2t, and so on. The two lists may differ in length.
        center: A point, or one number for both coordinates.
    """

    r0: Scalar
    cos: Float[Array, " cosines"]
    sin: Float[Array, " sines"]
    center: Float[Array, " *#n"]

    def __init__(
        self, r0: Numbers, cos: Numbers = (), sin: Numbers = (), center: Numbers = 0.0
    ) -> None:
        self.r0 = read_positive("Star's r0", r0, 0)
        self.cos = read_finite("Star's cos", cos, 1)
        self.sin = read_finite("Star's sin", sin, 1)
        self.center = read_center("Star", center, 2)
        if is_concrete((self.r0, self.cos, self.sin)):
            _require_positive_radius(float(self.r0), np.asarray(self.cos), np.asarray(self.sin))

    def radius(self, angle: Numbers) -> Float[Array, "..."]:
        """Return the distance from the centre to the boundary at each angle, in radians."""
        return self.r0 + self._harmonics(jnp.asarray(angle, dtype=float))[0]

    def __call__(self, x: PointLike) -> Scalar:
        # A unit that is held constant spares every harmonic a derivative in r0.
        unit = jax.lax.stop_gradient(self.r0)
        offset = (read_point("Star", x, 2) - self.center) / unit
        distance = norm(*offset) * (unit / self.r0)
        # The angle has no derivative at the centre, where the level does not depend on it.
        central = distance < jnp.finfo(distance.dtype).eps
        across, up = jnp.where(central, 1, offset)
        ripple, ripple_slope = self._harmonics(jnp.arctan2(up, across))
        radius = jnp.maximum(1 + ripple / self.r0, LEAST_RADIUS)
        slope = jnp.where(radius > LEAST_RADIUS, ripple_slope / self.r0, 0)
        gauge = distance / radius
        return self.r0 * _gauge_distance(gauge, (gauge * norm(radius, slope) / radius**2) ** 2)

    def _harmonics(self, angle: Float[Array, "..."]) -> tuple[Array, Array]:
        """Return the radius less r0, and its derivative in the angle."""
        count = max(len(self.cos), len(self.sin))
        a, b = (jnp.pad(terms, (0, count - len(terms))) for terms in (self.cos, self.sin))
        k = jnp.arange(1, count + 1)
        phases = jnp.expand_dims(k, range(angle.ndim)) * angle[..., None]
        cosines, sines = jnp.cos(phases), jnp.sin(phases)
        return matmul(cosines, a) + matmul(sines, b), matmul(cosines, k * b) - matmul(sines, k * a)


def _gauge_distance(gauge: Scalar, squared_steepness: Scalar) -> Scalar:
    """Return (g - 1) / |∇g| for a shape of size about 1, given g and (g |∇g|)².

    The gauge g grows linearly along each ray, from 0 at the centre to 1 on the boundary. Its
    gradient depends on the ray, so towards the centre it gives way to 1 to keep the result
    continuous.
    """
    core = jnp.where(gauge < 1, (1 - gauge) ** 4, 0)
    return (gauge - 1) * jnp.sqrt((gauge**2 + core) / (squared_steepness + core))


def _require_positive_radius(r0: float, cos: np.ndarray, sin: np.ndarray) -> None:
    harmonics = max(len(cos), len(sin), 1)
    coefficients = np.zeros(harmonics + 1, dtype=complex)
    coefficients[1 : len(cos) + 1] += cos / 2
    coefficients[1 : len(sin) + 1] -= 1j * sin / 2
    radii = r0 + np.fft.irfft(coefficients, _SAMPLES_PER_PERIOD * harmonics, norm="forward")
    if radii.min() <= LEAST_RADIUS * r0:
        angle = 2 * np.pi * radii.argmin() / radii.size
        raise InputError(
            f"Star's radius falls to {radii.min():.3g} at the angle {angle:.3g}, and must stay "
            "positive. Raise r0, or shrink cos and sin."
        )

"""A solid whose radius is a sum of spherical harmonics."""

import math

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from .._errors import InputError
from .._jax import matmul
from ._arguments import Numbers, read_center, read_finite, read_point, read_positive
from ._norm import norm
from ._radial import LEAST_RADIUS
from ._shape import PointLike, Scalar, Shape


class Harmonic(Shape):
    """A 3D shape whose radius in the direction u is `r0 + Σ coefficients[l² + l + m - 1] Y_lm(u)`.

    The Y_lm are the real spherical harmonics with a mean square of 1 and no Condon-Shortley sign:
    the first three are √3 y, √3 z and √3 x. The level is a signed distance only for a ball. In a
    direction where the sum is not positive, the shape ends at the centre.

    Args:
        r0: The mean radius.
        coefficients: Those of the degrees 1 to L, each from m = -l to l: (L + 1)² - 1 numbers.
        center: A point, or one number for every coordinate.
    """

    r0: Scalar
    coefficients: Float[Array, " harmonics"]
    center: Float[Array, " *#n"]

    def __init__(self, r0: Numbers, coefficients: Numbers = (), center: Numbers = 0.0) -> None:
        self.r0 = read_positive("Harmonic's r0", r0, 0)
        self.coefficients = read_finite("Harmonic's coefficients", coefficients, 1)
        self.center = read_center("Harmonic", center, 3)
        count = len(self.coefficients)
        if math.isqrt(count + 1) ** 2 != count + 1:
            raise InputError(
                f"Harmonic has {count} coefficients. Give whole degrees: 3, 8, 15, 24 and so on."
            )

    def __call__(self, x: PointLike) -> Scalar:
        # With no tangent of r0 in the direction, a Jacobian needs none of the harmonics'.
        size = jax.lax.stop_gradient(self.r0)
        offset = (read_point("Harmonic", x, 3) - self.center) / size
        distance = norm(*offset)
        # The direction has no derivative at the centre, where the level does not depend on it.
        direction = offset / jnp.where(distance < jnp.finfo(distance.dtype).eps, 1, distance)
        basis = _real_harmonics(direction, math.isqrt(len(self.coefficients) + 1) - 1)
        radius = matmul(basis, jnp.append(self.r0, self.coefficients) / size)
        return self.r0 * (distance / jnp.maximum(radius, LEAST_RADIUS) - 1)


def _real_harmonics(direction: Float[Array, " 3"], highest: int) -> Float[Array, " harmonics"]:
    """Return Y_00, Y_1-1, Y_10, …, as polynomials in the coordinates, which have no poles."""
    x, y, z = direction
    harmonics = {}
    cosine, sine, sectoral = jnp.ones_like(x), jnp.zeros_like(x), 1.0
    for m in range(highest + 1):
        # The normalised Legendre function over sinᵐθ, by its three-term recurrence in the degree.
        previous, legendre = jnp.zeros_like(z), jnp.full_like(z, sectoral)
        for n in range(m, highest + 1):
            harmonics[n, -m] = legendre * sine
            harmonics[n, m] = legendre * cosine
            following = (z * legendre - _coupling(n, m) * previous) / _coupling(n + 1, m)
            previous, legendre = legendre, following
        cosine, sine = x * cosine - y * sine, x * sine + y * cosine
        sectoral *= math.sqrt((2 * m + 3) / (2 * m + 2) * (1 if m else 2))
    return jnp.stack([harmonics[index] for index in sorted(harmonics)])


def _coupling(degree: int, order: int) -> float:
    return math.sqrt((degree**2 - order**2) / (4 * degree**2 - 1))

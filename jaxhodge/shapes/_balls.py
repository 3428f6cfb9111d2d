"""A union of many balls, held in two arrays."""

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float

from .._errors import InputError
from ._arguments import Numbers, read_finite, read_point, read_positive, read_smoothing
from ._envelope import stacked_envelope
from ._primitives import Ball
from ._shape import PointLike, Scalar, Shape


class Balls(Shape):
    """A union of balls in any dimension, such as the atoms of a molecule.

    It has the levels of a `Union` of `Ball`s, but two arrays for parameters, so the time to
    compile it and its derivatives does not grow with their number.

    Args:
        centers: One point for each ball.
        radii: One radius for each ball, or one for all.
        smoothing: A length over which creases are filled, as in `Union`.
    """

    centers: Float[Array, "balls n"]
    radii: Float[Array, " *each"]
    smoothing: Scalar | None

    def __init__(self, centers: Numbers, radii: Numbers, *, smoothing: Numbers = 0.0) -> None:
        self.centers = read_finite("Balls' array of centers", centers, 2)
        self.radii = read_positive("Balls' array of radii", radii, 0, 1)
        self.smoothing = read_smoothing("Balls", smoothing)
        if self.centers.size == 0 or self.radii.shape not in ((), self.centers.shape[:1]):
            raise InputError(
                f"Balls has {len(self.centers)} centers and {self.radii.size} radii. "
                "Give at least one center, and one radius for each or one for all."
            )

    def __call__(self, x: PointLike) -> Scalar:
        x = read_point("Balls", x, self.centers.shape[1])
        radii = jnp.broadcast_to(self.radii, self.centers.shape[:1])
        stack = eqx.tree_at(lambda ball: (ball.radius, ball.center), Ball(), (radii, self.centers))
        return stacked_envelope([], [stack], x, 1, self.smoothing)

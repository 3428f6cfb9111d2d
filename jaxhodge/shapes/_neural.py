"""A ball deformed by a small neural network."""

import itertools
from collections.abc import Sequence

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from .._checks import positive_integer
from .._jax import matmul
from ._arguments import Numbers, read_point, read_positive
from ._norm import norm
from ._shape import PointLike, Scalar, Shape

# The spread of the first layer's wave numbers, per radius: a few ripples round the boundary.
_WAVE_NUMBER = 2.0


class Neural(Shape):
    """The level set `|x| - radius + radius * f(x / radius)`, where f is a network of sines.

    The last layer starts at zero, so the shape starts as a ball. Since f is bounded, so is the
    shape. It can split, and its parts can merge.

    Args:
        dim: The dimension.
        radius: The radius of the ball.
        widths: The size of each hidden layer.
        key: A `jax.random.key` for the hidden layers.
    """

    radius: Scalar
    weights: tuple[Float[Array, "_outputs _inputs"], ...]
    biases: tuple[Float[Array, " _outputs"], ...]

    def __init__(
        self,
        dim: int,
        radius: Numbers = 1.0,
        widths: Sequence[int] = (16, 16),
        *,
        key: PRNGKeyArray,
    ) -> None:
        self.radius = read_positive("Neural's radius", radius, 0)
        sizes = [positive_integer("dim", dim), *(positive_integer("widths", w) for w in widths)]
        weights, biases = [], []
        for layer, (inputs, outputs) in enumerate(itertools.pairwise(sizes)):
            weight_key, bias_key = jax.random.split(jax.random.fold_in(key, layer))
            # A sine has a mean square of a half, which the later layers make up for.
            spread = (2 / inputs) ** 0.5 if layer else _WAVE_NUMBER
            weights.append(spread * jax.random.normal(weight_key, (outputs, inputs)))
            biases.append(jax.random.uniform(bias_key, (outputs,), maxval=2 * jnp.pi))
        self.weights = (*weights, jnp.zeros((1, sizes[-1])))
        self.biases = (*biases, jnp.zeros(1))

    def __call__(self, x: PointLike) -> Scalar:
        features = point = read_point("Neural", x, self.weights[0].shape[1]) / self.radius
        for weight, bias in zip(self.weights[:-1], self.biases[:-1], strict=True):
            features = jnp.sin(matmul(weight, features) + bias)
        (bump,) = matmul(self.weights[-1], features) + self.biases[-1]
        return self.radius * (norm(*point) - 1 + bump)

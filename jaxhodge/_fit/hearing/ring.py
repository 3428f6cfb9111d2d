"""A solid with one tunnel, as a cross-section that is swept round a closed curve."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from numpy.typing import NDArray

from ...shapes import LEAST_RADIUS, Shape, norm

# The angle about the axis has no value on it, so its harmonics fade within this share of `major`.
_AXIS_WIDTH = 0.2


class Ring(Shape):
    """A torus about the z axis that Fourier modes bend and ripple.

    With θ the angle about the axis and ψ that about the core, `bends` moves the core outwards and
    upwards by harmonics of θ. The cross-section's radius is `minor` plus `ripples` times products
    of harmonics of θ and ψ. So it ranges from a wire to a drilled bead.
    """

    major: Float[Array, ""]
    minor: Float[Array, ""]
    bends: Float[Array, "2 bends"]
    ripples: Float[Array, " ripples"]
    detail: int = eqx.field(static=True)

    def __init__(self, major: float, minor: float, detail: int) -> None:
        self.major, self.minor = jnp.asarray(np.float64(major)), jnp.asarray(np.float64(minor))
        self.bends = jnp.zeros((2, len(_bend_modes(detail))))
        self.ripples = jnp.zeros(len(_ripple_modes(detail)))
        self.detail = detail

    def orders(self) -> dict[str, NDArray[np.int_]]:
        """Return the order of the harmonic that each entry of `bends` and `ripples` scales."""
        return {
            "bends": np.abs(_bend_modes(self.detail)),
            "ripples": np.abs(_ripple_modes(self.detail)).sum(axis=1),
        }

    def __call__(self, x: Float[Array, " 3"]) -> Float[Array, ""]:
        faded = norm(x[0], x[1], _AXIS_WIDTH * jax.lax.stop_gradient(self.major))
        along = _harmonics(x[0] / faded, x[1] / faded, self.detail)
        bend = self.bends @ jnp.array([along[n] for n in _bend_modes(self.detail)])
        out, up = norm(x[0], x[1]) - self.major - bend[0], x[2] - bend[1]
        distance = norm(out, up)
        # The direction has no derivative on the core, where the level does not depend on it.
        length = jnp.where(distance < jnp.finfo(distance.dtype).eps * self.minor, 1, distance)
        across = _harmonics(out / length, up / length, self.detail)
        waves = jnp.array([along[n] * across[m] for n, m in _ripple_modes(self.detail)])
        radius = jnp.maximum(1 + self.ripples @ waves / self.minor, LEAST_RADIUS)
        return distance / radius - self.minor


def _bend_modes(detail: int) -> list[int]:
    """Return the harmonics of θ in the core. The first would only move or tilt the ring."""
    return [n for n in range(1 - detail, detail) if abs(n) > 1]


def _ripple_modes(detail: int) -> list[tuple[int, int]]:
    """Return the harmonics of θ and ψ in the radius: about as many as a `Harmonic` has in all.

    The first harmonic of ψ is left out, since it would only move the core.
    """
    swells = [(n, 0) for n in range(-detail, detail + 1) if 0 < abs(n) < max(detail, 2)]
    modes = range(-detail, detail + 1)
    return swells + [
        (n, m) for n in modes for m in modes if abs(m) > 1 and abs(m) + 2 * abs(n) <= detail
    ]


def _harmonics(cosine: Array, sine: Array, highest: int) -> dict[int, Array]:
    """Return cos kt under k and sin kt under -k, as polynomials in cos t and sin t."""
    table = {0: jnp.ones_like(cosine), 1: cosine, -1: sine}
    for k in range(1, highest):
        table[k + 1] = cosine * table[k] - sine * table[-k]
        table[-k - 1] = cosine * table[-k] + sine * table[k]
    return table

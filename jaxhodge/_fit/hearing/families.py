"""A neutral shape to start from, of about the unit ball's volume, for given Betti numbers."""

import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from numpy.typing import NDArray

from ...shapes import Difference, Harmonic, LevelSet, Shape, Star, Union, norm
from ..field import UNIT_BALL_VOLUME
from ..parameters import named_arrays
from .ring import Ring

# A single hole starts with this share of the body's radius. Several share its volume.
_HOLE_SHARE = 0.4
# Holes and tunnels lie on a circle of this share of the body's radius.
_HOLE_ORBIT = 0.5
# The gap between neighbouring components, in their radii: room to change shape without merging.
_GAP = 1.0
# The highest harmonic of a hole. Its boundary is short, and so has little say in the values.
_HOLE_DETAIL = 2
# The rim of a tunnel starts rounded over this share of the body's radius.
_RIM = 0.15
# About the share of a ball that such a tunnel and its rounded rims take.
_TUNNEL_VOLUME = 0.35
# A ring starts with a hole as wide as its cross-section.
_RING_THICKNESS = 0.5
# Harmonics past this order take steps that shrink as its inverse square, so that each bends the
# boundary equally.
_FULL_STEP_ORDER = 2


class StartShape(NamedTuple):
    """A start, the arguments of `fit` that go with it, and how far from the origin it reaches."""

    shape: Shape
    frozen: list[str]
    scales: dict[str, NDArray[np.float64]]
    reach: float


class Tunnel(Shape):
    """A bore along z, whose middle and radius are quadratics in z."""

    middle: Float[Array, "3 2"]
    radius: Float[Array, " 3"]

    def __call__(self, x: Float[Array, " 3"]) -> Float[Array, ""]:
        powers = jnp.stack([1, x[2], x[2] ** 2])
        return norm(*(x[:2] - powers @ self.middle)) - powers @ self.radius


def neutral_family(betti: tuple[int, ...], detail: int) -> StartShape:
    """Return round bodies with round holes, for β_0, …, β_n. The first body has all the holes."""
    if betti == (1, 1, 0, 0):
        return _ring(detail)
    dim = len(betti) - 1
    bodies, hollows, tunnels = betti[0], betti[dim - 1], betti[1] if dim == 3 else 0
    holes = hollows + tunnels
    lost = _TUNNEL_VOLUME if tunnels else bool(hollows) * _HOLE_SHARE**dim
    radius = (bodies - lost) ** (-1 / dim)
    orbit = radius * (1 + _GAP / 2) / math.sin(math.pi / bodies) if bodies > 1 else 0.0
    centres = _on_circle(bodies, orbit, dim)
    first, *others = (_round(radius, centre, detail) for centre in centres)

    bore = radius * _HOLE_SHARE / max(holes, 1) ** (1 / 2)
    places = centres[0] + _on_circle(holes, _HOLE_ORBIT * radius * (holes > 1), dim)
    if tunnels:
        bores = [_tunnel(bore, place) for place in places[:tunnels]]
        first = Difference(first, _union(bores), smoothing=_RIM * radius / tunnels)
    if hollows:
        removed = [_round(bore, place, _HOLE_DETAIL) for place in places[tunnels:]]
        first = Difference(first, _union(removed))
    shape = _union([first, *others])

    arrays = named_arrays(shape)
    # The first harmonics already move a body, and where it lies makes no sound.
    frozen = [name for name in arrays if name.endswith("center") and "removed" not in name]
    return StartShape(shape, frozen, _tapers(arrays), orbit + radius)


def lopsided(shape: LevelSet) -> dict[str, NDArray[np.bool_]]:
    """Return which parameters break the symmetry of a solid about its centre."""
    return {
        name: _degrees(array) % 2 == 1
        if name.endswith("coefficients")
        else np.full(array.shape, name.endswith("center"))
        for name, array in named_arrays(shape).items()
    }


def _ring(detail: int) -> StartShape:
    """Return a torus, since no ball less a bore comes close to a thin ring."""
    major = (UNIT_BALL_VOLUME[3] / (2 * (math.pi * _RING_THICKNESS) ** 2)) ** (1 / 3)
    ring = Ring(major, _RING_THICKNESS * major, detail)
    scales = {name: _taper(orders) for name, orders in ring.orders().items()}
    return StartShape(ring, [], scales, major * (1 + _RING_THICKNESS))


def _round(radius: float, centre: NDArray, detail: int) -> Shape:
    if len(centre) == 2:
        return Star(radius, np.zeros(detail), np.zeros(detail), centre)
    return Harmonic(radius, np.zeros((detail + 1) ** 2 - 1), centre)


def _tunnel(radius: float, place: NDArray) -> Shape:
    return Tunnel(jnp.asarray([place[:2], [0.0, 0.0], [0.0, 0.0]]), jnp.asarray([radius, 0, 0]))


def _union(shapes: list[Shape]) -> Shape:
    return Union(*shapes) if len(shapes) > 1 else shapes[0]


def _on_circle(count: int, radius: float, dim: int) -> NDArray[np.float64]:
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return radius * np.stack([np.cos(angles), np.sin(angles), 0 * angles][:dim], axis=1)


def _tapers(arrays: dict[str, NDArray]) -> dict[str, NDArray[np.float64]]:
    tapers = {}
    for name, array in arrays.items():
        if name.endswith(("cos", "sin", "coefficients")):
            order = _degrees(array) if name.endswith("coefficients") else 1 + np.arange(array.size)
            tapers[name] = _taper(order)
    return tapers


def _degrees(coefficients: NDArray) -> NDArray[np.float64]:
    return np.floor(np.sqrt(np.arange(1, coefficients.size + 1)))


def _taper(orders: NDArray) -> NDArray[np.float64]:
    return np.minimum(_FULL_STEP_ORDER / orders, 1) ** 2

"""Unions, intersections and differences."""

from .._errors import InputError
from ._arguments import Numbers, read_smoothing
from ._envelope import lower_envelope
from ._function import as_shape
from ._shape import LevelSet, PointLike, Scalar, Shape


class Union(Shape):
    """The points inside any of the shapes: the least of their levels.

    Shapes that only abut leave a seam of level 0 between them, so let them overlap. Many shapes
    of one kind are evaluated in a loop, which compiles once. For hundreds of balls, see `Balls`.

    Args:
        *shapes: Any level sets.
        smoothing: A length s over which creases are filled, by the level `-s log Σ exp(-φ/s)`.
            Where k levels are equal, that is lower by s log k. The default, 0, is sharp, and is
            stored as None so that it is not a parameter.
    """

    shapes: tuple[Shape, ...]
    smoothing: Scalar | None

    def __init__(self, *shapes: LevelSet, smoothing: Numbers = 0.0) -> None:
        self.smoothing = read_smoothing("Union", smoothing)
        self.shapes = _read_operands(Union, shapes, sharp=self.smoothing is None)

    def __call__(self, x: PointLike) -> Scalar:
        return lower_envelope(self.shapes, x, 1, self.smoothing)


class Intersection(Shape):
    """The points inside all of the shapes: the greatest of their levels.

    Args:
        *shapes: Any level sets.
        smoothing: A length over which edges are rounded off, as in `Union`.
    """

    shapes: tuple[Shape, ...]
    smoothing: Scalar | None

    def __init__(self, *shapes: LevelSet, smoothing: Numbers = 0.0) -> None:
        self.smoothing = read_smoothing("Intersection", smoothing)
        self.shapes = _read_operands(Intersection, shapes, sharp=self.smoothing is None)

    def __call__(self, x: PointLike) -> Scalar:
        return -lower_envelope(self.shapes, x, -1, self.smoothing)


class Difference(Shape):
    """The points inside one shape and outside another.

    Args:
        shape: Any level set.
        removed: The level set to cut from it. For many holes, give their `Union`.
        smoothing: A length over which edges are rounded off, as in `Union`.
    """

    shape: Shape
    removed: Shape
    smoothing: Scalar | None

    def __init__(self, shape: LevelSet, removed: LevelSet, *, smoothing: Numbers = 0.0) -> None:
        self.shape = as_shape(shape)
        self.removed = as_shape(removed)
        self.smoothing = read_smoothing("Difference", smoothing)

    def __call__(self, x: PointLike) -> Scalar:
        operands = (lambda point: -self.shape(point), self.removed)
        return -lower_envelope(operands, x, 1, self.smoothing)


def _read_operands(
    kind: type[Union | Intersection], shapes: tuple[LevelSet, ...], *, sharp: bool
) -> tuple[Shape, ...]:
    if not shapes or isinstance(shapes[0], list | tuple):
        owner = kind.__name__
        raise InputError(f"Give {owner} one or more shapes, as in {owner}(*shapes).")
    # Merging keeps `a | b | c | ...` flat, so that its operands can be evaluated in one loop.
    operands: list[Shape] = []
    for shape in map(as_shape, shapes):
        if sharp and isinstance(shape, kind) and shape.smoothing is None:
            operands.extend(shape.shapes)
        else:
            operands.append(shape)
    return tuple(operands)

"""A rough inverse of an assembled pencil, by Golub and Varga's semi-iteration (1961).

Each of its steps is one pass over memory, and a step of a Krylov method is about ten. So it makes
a cheap preconditioner.
"""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from .._jax import varying_like
from .._linalg import Piece, over_pieces
from .matrix import MatrixPencil


def rough_solution(
    form: MatrixPencil,
    damping: Float[Array, " rows"],
    shifts: Float[Array, " #width"],
    interval: tuple[Array, Array],
    turns: Int[Array, ""],
    load: Float[Array, "rows width"],
) -> Float[Array, "rows width"]:
    """Return about (A − `shifts`)⁻¹ `load`, after twice `turns` steps.

    They reduce the errors whose eigenvalues under `damping` · (A − `shifts`) are in `interval`.
    """
    (low, high), scales = interval, damping[:, None]
    step, spread = 2 / (high + low), ((high - low) / (high + low)) ** 2 / 4

    def advance(block: Array, before: Array, weight: Array) -> tuple[Array, Array, Array]:
        weight = 1 / (1 - spread * weight)

        def on_piece(piece: Piece, before: Array) -> Array:
            current, old = piece.of(block), piece.of(before)
            missing = piece.of(load) + shifts[None] * current - form.matrix.piece(piece) @ block
            new = old + weight * (current - old + step * piece.of(scales) * missing)
            return piece.into(before, new)

        return over_pieces(form.extent, on_piece, before), block, weight

    first = step * scales * load, 0 * load, jnp.full_like(step, 2)
    # With two steps to a turn each result overwrites its own buffer.
    return jax.lax.fori_loop(
        0, turns, lambda _, state: advance(*advance(*state)), varying_like(first, turns)
    )[0]

"""Where segments cross the wall."""

import numpy as np

from .oracle import Oracle

# Bisection alone would reach rounding in fewer.
_ROOT_STEPS = 60
# Each step halves the width of a cap that could still hide.
_DIP_STEPS = 8
# A root's accuracy, in units of the largest coordinate.
_ROOT_TOL = 1e-15
# Newton's next step is the square of one that is this share of the line.
_LAST_NEWTON_STEP = 1e-8


def sign_changes(oracle: Oracle, starts: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """Return for each segment two shares at which its sign changes, or zeros."""
    ends, slopes = oracle.level(np.stack([starts, starts + spans], axis=1))
    twice, middles, between = dips(oracle, starts, spans, ends, slopes)
    shares = np.stack([crossings(oracle, starts, spans, ends), np.zeros(len(starts))], axis=1)
    for end in range(2 * bool(len(twice))):
        inner = starts[twice] + middles[:, None] * spans[twice]
        values, lengths = np.stack([between, ends[twice, end]], axis=1), end - middles
        found = crossings(oracle, inner, lengths[:, None] * spans[twice], values)
        shares[twice, end] = middles + lengths * found
    return shares


def dips(
    oracle: Oracle, starts: np.ndarray, spans: np.ndarray, ends: np.ndarray, slopes: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Return the segments that a tip or a cap pokes through, with a share and a value within it.

    Such a dip lies above the tangents at both its sides, and the search goes to where they meet.
    """
    signs = np.where(ends[:, :1] < 0, -1, 1)
    heights, rates = signs * ends, signs * np.einsum("pex,px->pe", slopes, spans)
    left = np.flatnonzero((heights[:, 1] > 0) & (rates[:, 0] < 0) & (rates[:, 1] > 0))
    places, between = np.tile([0.0, 1.0], (len(starts), 1)), np.zeros(len(starts))
    middles = np.zeros(len(starts))
    for _ in range(_DIP_STEPS):
        bases = heights[left] - rates[left] * places[left]
        meeting = (bases[:, 0] - bases[:, 1]) / (rates[left, 1] - rates[left, 0])
        # The margin serves a dip that is not convex.
        may_dip = bases[:, 0] + rates[left, 0] * meeting < heights[left].min(axis=1) / 2
        left, meeting = left[may_dip], meeting[may_dip]
        if not len(left):
            break
        meeting = np.clip(meeting, *(places[left] @ [[0.95, 0.05], [0.05, 0.95]]).T)
        values, slopes = oracle.level(starts[left] + meeting[:, None] * spans[left])
        middles[left], between[left] = meeting, values
        rate = signs[left, 0] * np.einsum("px,px->p", slopes, spans[left])
        side = left, (rate > 0).astype(int)
        places[side], heights[side], rates[side] = meeting, signs[left, 0] * values, rate
        left = left[heights[side] > 0]
    twice = np.flatnonzero(signs[:, 0] * between < 0)
    return twice, middles[twice], between[twice]


def crossings(
    oracle: Oracle, starts: np.ndarray, spans: np.ndarray, ends: np.ndarray
) -> np.ndarray:
    """Return the share of each segment at which the sign changes between its `ends`, or zero."""
    is_inside, shares = ends < 0, np.zeros(len(starts))
    left = np.flatnonzero(is_inside[:, 0] != is_inside[:, 1])
    inner = is_inside[left, 1].astype(float)
    outer, guess = 1 - inner, ends[left, 0] / (ends[left, 0] - ends[left, 1])
    tols = _ROOT_TOL * oracle.reach / np.abs(spans.sum(axis=1))
    for _ in range(_ROOT_STEPS):
        if not len(left):
            break
        values, slopes = oracle.given_level(starts[left] + guess[:, None] * spans[left])
        inner, outer = np.where(values < 0, guess, inner), np.where(values < 0, outer, guess)
        with np.errstate(all="ignore"):
            newton = guess - values / np.einsum("px,px->p", slopes, spans[left])
            is_safe = (newton - inner) * (newton - outer) <= tols[left] ** 2
        following = np.where(is_safe, newton, (inner + outer) / 2)
        shares[left] = following
        goes_on = np.abs(following - guess) > np.maximum(tols[left], _LAST_NEWTON_STEP * is_safe)
        left, inner, outer, guess = (part[goes_on] for part in (left, inner, outer, following))
    return np.clip(shares, 0, 1)

"""The cases of `docs/performance.md` that need more than a call of `benchmark.ours`."""

from experiments.benchmark import ours
from experiments.benchmark.problems import SHAPES, TARGET


def to_target(name):
    """Time N, T and C, each on the coarsest grid that reaches the target."""
    last = [runs[-1] for runs in ours.ladder(name, SHAPES[name], TARGET)["runs"].values()]
    if (error := max(error for _, error, _ in last)) > TARGET:
        raise RuntimeError(f"The finest grid leaves an error of {error:.1e} on the {name}.")
    return {"seconds": sum(seconds for seconds, _, _ in last)}

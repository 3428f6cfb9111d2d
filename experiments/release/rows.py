"""What is measured, and the target of each figure."""

import functools
import itertools

from experiments.benchmark.problems import PROBLEMS, SHAPES, TARGET
from experiments.release import command_line
from experiments.release.comparison import Experiment, Row

STARS = ("sharp", "smooth")
TRANSFORMATIONS = "experiments.release.transformations"
OURS = "experiments.benchmark.ours"
# Timed runs, or pairs of them, in one process. A slow spell of the machine can outlast seven.
RUNS = 15
ADAM_STEPS = (
    ("reduced_spectra", "sharp", 0.05, 10),
    ("reduced_spectra", "smooth", 0.05, 4),
    ("reduced_spectra", "sharp", 0.1, 4),
    ("reduced_spectra", "sharp", 0.025, 4),
    ("spectrum", "smooth", 0.05, 4),
)
NO_WORSE = (Row("time", "seconds", ratio=1.1), Row("peak memory", "memory", " GB", ratio=1.1))


def calling(function, *arguments):
    return lambda box: box.call(function, *arguments)


def _no_worse(name, measure, *rows):
    return Experiment(name, measure, (*NO_WORSE, *rows), takes_turns=True)


def _two_processes(star, box):
    function = f"{TRANSFORMATIONS}:first_gradient"
    cold, cached = (box.call(function, star, False) for _ in range(2))
    return cold | {f"cached {key}": value for key, value in cached.items()}


def jit():
    for star in STARS:
        rows = (
            Row("first call, empty cache", "first", ratio=0.5),
            Row("that whole process", "process"),
            Row("first call in a second process", "cached first", ratio=0.25),
            Row("that whole process", "cached process"),
            Row("a later call", "later"),
        )
        name = f"`jit(value_and_grad)`, {star}"
        yield Experiment(name, functools.partial(_two_processes, star), rows)


def throw():
    for star in STARS:
        measure = calling(f"{TRANSFORMATIONS}:first_gradient", star, True)
        rows = (Row("first call, empty cache", "first"), Row("that whole process", "process"))
        yield Experiment(f"`jit(value_and_grad)`, {star}, default `throw`", measure, rows)


def command():
    for kind, write in (("map", command_line.write_map), ("surface", command_line.write_surface)):
        measure = functools.partial(command_line.two_runs, write)
        rows = (Row("first run", "first", ratio=0.6), Row("second run", "second", ratio=0.5))
        yield Experiment(f"`jaxhodge spectrum`, {kind}", measure, rows)


def adam():
    for function, star, spacing, count in ADAM_STEPS:
        rows = (
            Row("without `jit`", "seconds"),
            Row("with `jit`", "baseline"),
            Row("without over with", "ratio", "×", limit=2),
            Row("the same, with `jit` round the eigenvalues alone", "floor", "×"),
        )
        measure = calling(f"{TRANSFORMATIONS}:adam", function, star, spacing, count)
        name = f"Adam step, `{function}`, {star}, h = {spacing}, {count} values"
        yield Experiment(name, measure, rows)


def vmap():
    for dim in (2, 3):
        rows = (
            Row("second `vmap`", "seconds"),
            Row("Python loop", "baseline"),
            Row("`vmap` over loop", "ratio", "×", limit=1.5),
        )
        yield Experiment(f"8 shapes in {dim}D", calling(f"{TRANSFORMATIONS}:batch", dim), rows)


def solves():
    for (spacing, degree), star in itertools.product(PROBLEMS, STARS):
        measure = calling(f"{OURS}:solve", spacing, degree, star, RUNS)
        yield _no_worse(f"40 values, L_{degree}, {star}", measure)


def shapes():
    for name in SHAPES:
        measure = calling("experiments.release.compiled_solves:to_target", name)
        yield _no_worse(f"N, T and C to {TARGET:g}, {name}", measure)


def fine():
    for degree in (0, 1):
        measure = calling(f"{OURS}:solve", 0.02, degree, "sharp", 1)
        yield _no_worse(f"40 values, L_{degree}, h = 0.02", measure)


def gradients():
    for (spacing, degree), star, is_sampled in itertools.product(PROBLEMS, STARS, (False, True)):
        measure = calling(f"{OURS}:gradient", spacing, degree, star, is_sampled, RUNS)
        name = f"Gradient in {'samples' if is_sampled else 'semi-axes'}, L_{degree}, {star}"
        yield _no_worse(name, measure, Row("over the value alone", "ratio", "×"))


def warm():
    changes = ("stretched", "enlarged", "dented")
    for (spacing, degree), star, change in itertools.product(PROBLEMS, STARS, changes):
        measure = calling(f"{OURS}:warm_start", spacing, degree, star, change, RUNS)
        name = f"Warm start, {change}, L_{degree}, {star}"
        yield _no_worse(name, measure, Row("over a cold solve", "ratio", "×"))


GROUPS = {
    group.__name__: group
    for group in (jit, throw, command, adam, vmap, solves, shapes, fine, gradients, warm)
}


def experiments(groups):
    """Return the experiments of the named groups."""
    return [experiment for name in groups for experiment in GROUPS[name]()]

"""The measurements of jaxhodge. Times leave out compilation, which `first_call` reports."""

import functools

import jax
import numpy as np
import psutil
import scipy.sparse

import jaxhodge as jh
from experiments.benchmark.isolation import timed
from experiments.reference_shapes import REFERENCE, reference_shape

COUNT = 40
BALL = np.ones(3)

jax.config.update("jax_enable_x64", True)
jax.config.update("jax_enable_compilation_cache", False)

# Each moves the boundary by up to 1% of the radius.
CHANGES = {
    "stretched": (jh.shapes.Ellipsoid(BALL), jh.shapes.Ellipsoid((1.01, 1.0, 0.99))),
    "enlarged": (jh.shapes.Ellipsoid(BALL), jh.shapes.Ellipsoid(1.01 * BALL)),
    "dented": (
        jh.shapes.Ellipsoid(BALL),
        lambda x: jax.numpy.linalg.norm(x) - 1 + 0.01 * jax.numpy.sin(3 * x[0] + 2 * x[1] * x[2]),
    ),
}


def box(spacing):
    return jh.Grid((-1.2,) * 3, (1.2,) * 3, spacing)


def ball_complex(spacing, star):
    return jh.grid_complex(jh.shapes.Ellipsoid(BALL), box(spacing), star=star)


def warmed_up(function, repeats=5):
    function()
    return timed(lambda: jax.block_until_ready(function()), repeats)


def time_ratio(function, baseline, repeats=21):
    """Return the median time of `function`, and its median ratio to that of `baseline`.

    The two take turns, so that drift hits both alike.
    """
    times = [
        [timed(lambda f=f: jax.block_until_ready(f()))[1] for f in (function, baseline)]
        for _ in range(repeats + 1)
    ]
    own, other = np.transpose(times[1:])
    return {"seconds": float(np.median(own)), "ratio": float(np.median(own / other))}


def export(spacing, degree, star, path):
    matrix, mass = jh.laplacian(ball_complex(spacing, star), degree).to_scipy()
    scale = mass.power(-0.5)
    scipy.sparse.save_npz(path, (scale @ matrix @ scale).tocsr(), compressed=False)
    return {}


def solve(spacing, degree, star, repeats=5):
    """Time 40 values of the ball, from the level set on."""
    jax.numpy.zeros(1).block_until_ready()
    idle = psutil.Process().memory_info().rss / 1e9
    result, seconds, cores = warmed_up(
        lambda: jh.spectrum(ball_complex(spacing, star), degree, COUNT).eigenvalues, repeats
    )
    rows = ball_complex(spacing, star).size(degree)
    return {
        "values": result.tolist(),
        "seconds": seconds,
        "cores": cores,
        "rows": rows,
        "idle": idle,
    }


def first_call(spacing, degree):
    def run():
        return jh.spectrum(ball_complex(spacing, "sharp"), degree, COUNT).eigenvalues.tolist()

    # Neither the lazy imports nor the start of the backend are compilation.
    jax.device_put(len([jh.spectrum, jh.grid_complex]))
    first = timed(run)[1]
    return {"compilation": first - timed(run)[1]}


def warm_start(spacing, degree, star, change, repeats=21):
    """Time a solve after the shape changes by 1%, beside a cold one of the same shape."""
    before, after = (jh.grid_complex(shape, box(spacing), star=star) for shape in CHANGES[change])
    start = jh.spectrum(before, degree, COUNT)
    solves = [functools.partial(jh.spectrum, after, degree, COUNT, start=s) for s in (start, None)]
    warm, cold = (solve() for solve in solves)
    np.testing.assert_allclose(warm.eigenvalues, cold.eigenvalues, rtol=1e-5)
    return time_ratio(*solves, repeats) | {"products": float(warm.products / cold.products)}


def gradient(spacing, degree, star, is_sampled, repeats=21):
    """Time the value with its gradient, in 3 semi-axes or in 47³ samples of a level set."""
    shape = jh.shapes.Ellipsoid((1.0, 0.97, 0.94))
    parameters, build = shape.semi_axes, jh.shapes.Ellipsoid
    if is_sampled:
        samples = jh.Grid.from_shape((47,) * 3, 2.4 / 46, -1.2)
        parameters = jax.vmap(shape)(samples.points().reshape(-1, 3)).reshape(samples.shape)

        def build(values):
            return jh.shapes.Sampled(values, samples)

    def total(parameters):
        complex_ = jh.grid_complex(build(parameters), box(spacing), star=star)
        return jh.spectrum(complex_, degree, COUNT).eigenvalues.sum()

    both = jax.value_and_grad(total)
    return time_ratio(lambda: both(parameters), lambda: total(parameters), repeats)


def ladder(name, count, target):
    """Return, for each set, the time and error on finer and finer grids."""
    shape, radius = reference_shape(name)
    runs = {}
    for key in "NTC":
        runs[key] = []
        for spacing in 0.14 * 0.85 ** np.arange(12):
            half = radius + 2 * spacing
            grid = jh.Grid((-half,) * 3, (half,) * 3, spacing)

            def run(grid=grid, key=key):
                return getattr(jh.reduced_spectra(shape, grid, count, sets=key), key)

            try:
                values, seconds, _ = warmed_up(run, 2)
            except jh.InputError:
                continue
            error = float(np.abs(values / np.array(REFERENCE[name][key][:count]) - 1).max())
            runs[key].append((seconds, error, f"h = {spacing:.3f}"))
            if error <= target:
                break
    return {"runs": runs}

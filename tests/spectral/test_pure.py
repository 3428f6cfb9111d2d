"""With `throw=False` a grid program never calls the host, and failures come back as values."""

import os
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxhodge as jh
from jaxhodge.shapes import Ball, Ellipsoid
from tests.programs import compilations

PLANE = jh.Grid((-1.2, -1.2), (1.2, 1.2), 0.08)
SPACE = jh.Grid((-1.2,) * 3, (1.2,) * 3, 0.15)


def total(axes, star="smooth", throw=False):
    grid = PLANE if len(axes) == 2 else SPACE
    result = jh.reduced_spectra(Ellipsoid(axes), grid, 3, star=star, throw=throw)
    return sum(part.sum() for part in (result.N, result.T, result.C) if part is not None), result


def of_spectrum(axes, boundary):
    walls = {"normal_where": lambda x: x[0]} if boundary == "mixed" else {}
    complex_ = jh.grid_complex(Ellipsoid(axes), PLANE, boundary, throw=False, **walls)
    return jh.spectrum(complex_, 1, 3, throw=False).eigenvalues.sum()


def of_filtration(axes):
    return jh.filtration_spectra(Ellipsoid(axes), PLANE, [-0.1, 0, 0.1], 3, throw=False).N.sum()


PROGRAMS = {
    "solid, smooth": (lambda axes: total(axes)[0], 3),
    "solid, sharp": (lambda axes: total(axes, "sharp")[0], 3),
    "tangential": (lambda axes: of_spectrum(axes, "tangential"), 2),
    "mixed": (lambda axes: of_spectrum(axes, "mixed"), 2),
    "filtration": (of_filtration, 2),
    "volume": (lambda axes: jh.volume(Ellipsoid(axes), PLANE, throw=False), 2),
}


@pytest.mark.slow_after_first
@pytest.mark.quick
@pytest.mark.parametrize("precision", ["float32"], indirect=True)
@pytest.mark.parametrize("name", PROGRAMS)
def test_a_gradient_exports_for_a_gpu(name, precision):
    function, dim = PROGRAMS[name]
    gradient, axes = jax.jit(jax.value_and_grad(function)), jnp.array([1.0, 0.8, 0.6][:dim])
    with jax.numpy_rank_promotion("raise"):
        module = jax.export.export(gradient, platforms=["cuda"])(axes).mlir_module()
    assert "callback" not in module.replace("_jax/callback", "")
    products = [line for line in module.splitlines() if "stablehlo.dot_general" in line]
    assert products or name == "volume"
    assert all("HIGHEST" in line for line in products)


@pytest.fixture(scope="module")
def compiled():
    return jax.jit(jax.value_and_grad(total, has_aux=True))


@pytest.mark.quick
@pytest.mark.parametrize(
    ("axes", "cause"),
    [
        ((1.0, 1.3), "lower edge on axis 1"),
        ((1e-3, np.nan), "NaN or infinite"),
    ],
)
def test_a_failure_is_a_status_and_nan(compiled, axes, cause):
    (value, result), slopes = compiled(np.array(axes))
    assert not result.ok
    assert cause in str(result.status)
    assert np.isnan([value, *slopes, *result.N, *result.error.T]).all()


@pytest.mark.slow
def test_a_compiled_call_agrees_with_an_eager_one(compiled):
    axes = np.array([1.0, 0.8])
    (value, result), slopes = compiled(axes)
    (expected, eager), expected_slopes = jax.value_and_grad(total, has_aux=True)(axes)
    assert result.ok
    assert str(result.status) == "ok"
    assert result.status == 0
    assert result.betti == eager.betti == (1, 0, 0)
    assert_allclose(value, expected, rtol=1e-5)
    assert_allclose(slopes, expected_slopes, rtol=2e-3)


@pytest.mark.slow
def test_a_batch_has_a_status_for_each_shape():
    batch = np.array([[1.0, 0.8], [1.4, 0.8]])
    values, result = jax.vmap(total)(batch)
    assert result.ok.tolist() == [True, False]
    assert_allclose(values[0], total(batch[0])[0], rtol=1e-5)
    assert np.isnan(values[1])
    assert "edge" in str(result.status[1])
    assert str(result.status).startswith("[0] ok\n[1] The shape reaches")
    with compilations() as compiled:
        jax.vmap(total)(batch[::-1])
    assert not compiled
    with pytest.raises(jh.InputError, match="edge"):
        jax.vmap(lambda axes: total(axes, throw=True)[0])(batch)


@pytest.mark.slow
def test_each_entry_point_hands_its_failure_on():
    complex_ = jh.grid_complex(Ball(0.9), PLANE, capacity=100, throw=False)
    assert not complex_.ok
    result = jh.spectrum(complex_, 0, 3, throw=False)
    assert "capacity" in str(result.status)
    assert np.isnan(result.eigenvalues).all()
    with pytest.raises(jh.CapacityError):
        jh.spectrum(complex_, 0, 3)

    slow = jh.spectrum(jh.grid_complex(Ball(0.9), PLANE), 0, 3, max_products=3, throw=False)
    assert "did not converge" in str(slow.status)
    assert np.isnan(slow.forms).all()
    assert "too few" in str(jh.reduced_spectra(Ball(0.15), PLANE, 7, throw=False).status)
    assert np.isnan(jh.volume(Ball(2.0), PLANE, throw=False))


@pytest.mark.slow
def test_a_level_that_fails_spares_the_others():
    result = jh.filtration_spectra(Ball(0.9), PLANE, [-1.0, 0.0, 0.5, 0.1], 3, throw=False)
    assert result.ok.tolist() == [False, True, False, True]
    assert "empty" in str(result.status[0])
    assert np.isnan(result.N[::2]).all()
    assert_allclose(result.N[1::2, 0], jh.exact.disk(count=1).N[0] / np.array([0.81, 1]), 3e-3)


def test_a_warning_is_in_the_status_of_a_pure_program():
    def status(width):
        slit = Ball(0.97) - jh.shapes.Box(jnp.array([1.0, width]))
        return jh.grid_complex(slit, PLANE, star="smooth", throw=False).status

    found = jax.jit(status)(0.15)
    assert found.ok
    assert "changes the shape's topology" in str(found)


@pytest.mark.quick
@pytest.mark.parametrize("transform", [lambda f: f, jax.grad], ids=["value", "gradient"])
def test_the_default_raises_with_the_cause_in_the_first_line(transform):
    area = jax.jit(transform(lambda radius: jh.volume(Ball(radius), PLANE)))
    with pytest.raises(RuntimeError) as caught:
        area(1.3).block_until_ready()
    assert (
        "The shape reaches the grid's lower edge on axis 0 (x = -1.2)"
        in (str(caught.value).splitlines()[0])
    )


@pytest.mark.slow
def test_shard_map_and_the_persistent_cache(tmp_path):
    program = """
import jax, numpy as np, jaxhodge as jh
from jax.sharding import Mesh, PartitionSpec

grid = jh.Grid((-1.2, -1.2), (1.2, 1.2), 0.08)
def lowest(radius, star):
    def disk(x):
        return jax.numpy.linalg.norm(x) - radius
    def density(x):
        return 1 + 0 * radius * x[0]
    return jh.reduced_spectra(disk, grid, 3, star=star, density=density, throw=False).N[0]
def both(radius):
    complex_ = jh.grid_complex(jh.shapes.Ball(radius), grid, throw=False)
    return lowest(radius, "smooth") + jh.spectrum(complex_, 0, 3, throw=False).eigenvalues[0]
mesh, rows = Mesh(np.array(jax.devices()), ["rows"]), PartitionSpec("rows")
spread = jax.shard_map(
    jax.vmap(jax.value_and_grad(both)), mesh=mesh, in_specs=rows, out_specs=rows
)
print(*np.ravel(jax.jit(spread)(np.array([0.8, 1.0]))))
"""
    settings = {"JAX_NUM_CPU_DEVICES": "2", "JAX_COMPILATION_CACHE_DIR": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", program], env=os.environ | settings, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    radii, twice = np.array([0.8, 1.0]), 2 * jh.exact.disk(count=1).N[0]
    expected = [*twice / radii**2, *-2 * twice / radii**3]
    assert_allclose(np.array(done.stdout.split(), float), expected, rtol=2e-2)
    assert any(entry.name.startswith("jit_both") for entry in tmp_path.iterdir())

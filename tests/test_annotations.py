"""The check of shape annotations fails when it should, and otherwise changes nothing."""

import importlib
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxhodge as jh
from tests.annotations import CheckingFinder, ShapeAnnotationError

pytestmark = pytest.mark.quick

SOURCE = """
import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

Matrix = Float[Array, "rows columns"]


@jax.jit
def transpose(matrix: Matrix) -> Matrix:
    return matrix.T


def count(*vectors: Float[Array, " n"]) -> int:
    if any(vector is None for vector in vectors):
        raise ValueError("Give arrays.")
    return len(vectors)


def ends(matrix: "Float[Array, 'rows n']") -> tuple[Float[Array, " n"], Float[Array, " n"] | None]:
    return matrix[0], matrix[:, -1]


class Pairs(eqx.Module):
    values: Float[Array, " count"]
    vectors: Float[Array, "rows count"]
"""
SQUARE, WIDE = np.ones((2, 2)), np.ones((2, 3))


@pytest.fixture
def module(tmp_path, monkeypatch):
    (tmp_path / "annotated.py").write_text(SOURCE)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "meta_path", [CheckingFinder(["annotated"]), *sys.meta_path])
    yield importlib.import_module("annotated")
    del sys.modules["annotated"]


@pytest.mark.parametrize(
    ("call", "culprit"),
    [
        (lambda module, matrix: module.transpose(matrix), "return"),
        (lambda module, matrix: module.count(matrix[0], matrix[:, 0]), "vectors"),
        (lambda module, matrix: module.ends(matrix), "return"),
        (lambda module, matrix: module.Pairs(matrix[:, 0], matrix), "vectors"),
    ],
    ids=["compiled", "arguments", "tuple", "fields"],
)
def test_an_axis_has_one_size(module, call, culprit):
    call(module, jnp.asarray(SQUARE))
    with pytest.raises(ShapeAnnotationError, match=f"`{culprit}` is not"):
        call(module, jnp.asarray(WIDE))


def test_ranks_and_types_are_checked(module):
    for wrong in (jnp.asarray(SQUARE), jnp.arange(2), SQUARE[0]):
        with pytest.raises(ShapeAnnotationError):
            module.count(wrong)


def test_a_function_refuses_bad_input_in_its_own_words(module):
    with pytest.raises(ValueError, match="Give arrays"):
        module.count(None)


def test_the_program_is_the_same(module):
    plain = {}
    exec(SOURCE, plain)
    programs = [str(jax.make_jaxpr(f)(SQUARE)) for f in (module.transpose, plain["transpose"])]
    assert programs[0] == programs[1]


def test_the_package_is_checked(pytestconfig):
    packages = pytestconfig.getini("checked_packages")
    if not packages:
        pytest.skip("The check is turned off")
    assert all(hasattr(importlib.import_module(name), "__checked__") for name in packages)
    with pytest.raises(ShapeAnnotationError, match="components"):
        jh.shapes.norm(jnp.ones(2), jnp.ones(1))

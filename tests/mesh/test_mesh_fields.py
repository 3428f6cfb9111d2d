import jax.numpy as jnp
import numpy as np
import pytest

import jaxhodge as jh


@pytest.fixture(scope="module")
def solid(box):
    return jh.mesh_complex(*box((3, 3, 3), jitter=0.2))


@pytest.mark.slow
def test_forms_commute_with_the_derivative(solid):
    def swirl(p):
        return jnp.array([p[1] ** 2, p[0] * p[2], p[2] ** 2])

    pairs = [
        (lambda p: p[0] * p[1] * p[2], lambda p: jnp.roll(p, 1) * jnp.roll(p, 2)),
        (swirl, lambda p: jnp.array([-p[0], 0, p[2] - 2 * p[1]])),
        (swirl, lambda p: 2 * p[2]),
    ]
    for degree, (field, derivative) in enumerate(pairs):
        found = solid.coboundary(degree).to_scipy() @ np.asarray(solid.to_form(degree, field))
        np.testing.assert_allclose(found, solid.to_form(degree + 1, derivative), atol=1e-14)


@pytest.mark.parametrize("degree", range(4))
def test_constants_come_back_with_their_norm(solid, degree):
    constant = np.array([1.0, -2, 3]) if degree in (1, 2) else np.array(-2.0)
    form = np.asarray(solid.to_form(degree, np.stack([constant] * len(solid.vertices))))
    np.testing.assert_allclose(solid.to_field(degree, form), np.stack([constant] * solid.size(3)))
    star = solid.star(degree)
    weighted = star * form if degree == 3 else star @ form
    assert form @ weighted == pytest.approx(np.sum(constant**2))


@pytest.mark.slow
def test_curl_is_counterclockwise_in_the_plane_and_from_outside(box, sphere):
    flat = jh.mesh_complex(*box((3, 3), jitter=0.2))
    form = flat.to_form(1, lambda p: jnp.array([-p[1], p[0]]))
    np.testing.assert_allclose(flat.to_field(2, flat.coboundary(1) @ form), 2)
    globe = jh.mesh_complex(*sphere(600))
    form = globe.to_form(1, lambda p: jnp.array([-p[1], p[0], 0]))
    curl = globe.to_field(2, globe.coboundary(1) @ form)
    np.testing.assert_allclose(curl, 2 * globe.centers(2)[:, 2], atol=0.08)


def test_bad_fields(solid):
    with pytest.raises(jh.InputError, match="vector of 3 components"):
        solid.to_form(1, lambda p: p[0])
    with pytest.raises(jh.InputError, match="NaN"):
        solid.to_form(0, np.full(len(solid.vertices), np.nan))
    with pytest.raises(jh.InputError, match="one number for each cell"):
        solid.to_field(1, np.ones(3))


@pytest.mark.slow
def test_a_field_on_the_solid_torus_splits_into_its_known_parts(box):
    unit, cells = box((6, 6, 36))
    radius, angle = 1 + unit[:, 0], 2 * np.pi * (unit[:, 2] % 1)
    vertices = np.column_stack([radius * np.cos(angle), radius * np.sin(angle), unit[:, 1]])
    ring = jh.mesh_complex(vertices, cells)
    assert jh.betti(ring) == (1, 1, 0, 0)

    x, y, z = vertices.T
    across, up = np.pi * unit[:, :2].T
    outward = -np.sin(across) * np.cos(up) / radius**2
    fields = {
        "exact": np.column_stack([y, x, 2 * z]) / 4,
        "coexact": np.column_stack(
            [outward * x, outward * y, np.cos(across) * np.sin(up) / radius]
        ),
        "harmonic": np.column_stack([-y, x, 0 * z]) / radius[:, None] ** 2,
    }
    known = {name: np.asarray(ring.to_form(1, field)) for name, field in fields.items()}
    whole, star = sum(known.values()), ring.star(1).to_scipy()
    split = jh.decompose(ring, 1, whole)
    parts = np.array([getattr(split, name) for name in known])
    np.testing.assert_allclose(parts.sum(axis=0), whole, atol=1e-12)
    products = parts @ star @ parts.T
    np.testing.assert_allclose(products, np.diag(np.diag(products)), atol=1e-8)
    errors = parts - np.array(list(known.values()))
    assert np.all(np.sqrt(np.diag(errors @ star @ errors.T) / np.diag(products)) < 0.08)

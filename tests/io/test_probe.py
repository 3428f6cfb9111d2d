import numpy as np
import pytest

import jaxhodge as jh


@pytest.fixture
def load(tmp_path):
    def call(centres, **options):
        lines = [f"C {x} {y} {z}" for x, y, z in centres]
        (tmp_path / "a.xyz").write_text("\n".join([str(len(lines)), "", *lines]))
        return jh.load(tmp_path / "a.xyz", **options)

    return call


def ring(count, radius):
    angles = 2 * np.pi * np.arange(count) / count
    return radius * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])


@pytest.mark.parametrize(
    ("centres", "point"),
    [
        ([[0, 0, 0]], [0, 1.7, 0]),
        # The probe's centre is 3.1 from each atom, and the surface 1.4 from that centre.
        ([[-2, 0, 0], [2, 0, 0]], [0, (3.1**2 - 2**2) ** 0.5 - 1.4, 0]),
        (ring(3, 2.2), [0, 0, (3.1**2 - 2.2**2) ** 0.5 - 1.4]),
    ],
    ids=["sphere", "saddle", "pit"],
)
def test_each_kind_of_patch(load, centres, point):
    region = load(centres, probe=1.4)
    assert abs(region.shape(np.array(point, float))) < 0.015
    assert region.betti == (1, 0, 0, 0)


@pytest.mark.parametrize(("radius", "tunnels"), [(2.4, 0), (3.6, 1)])
def test_a_tunnel_stays_if_the_probe_passes(load, radius, tunnels):
    assert load(ring(12, radius)).betti[1] == 1
    assert load(ring(12, radius), probe=1.4).betti == (1, tunnels, 0, 0)


@pytest.mark.parametrize("surface", [{"probe": 1.4}, {"gaussian": True}])
def test_largest_keeps_atoms_that_only_the_surface_joins(load, surface):
    pair = [[1e5, 0, 0], [1e5 + 3.6, 0, 0]]
    region = load([[1e5, -9, 0], *pair], largest=True, **surface)
    assert region.betti == (1, 0, 0, 0)
    assert region.volume == pytest.approx(load(pair, **surface).volume)
    assert "Kept the largest component of 2." in region.notes


def test_large_molecule_is_advised_a_probe(load):
    lattice = 1.5 * np.argwhere(np.ones((6, 6, 5)))
    assert "probe=1.4" in " ".join(load(lattice).notes)
    assert "probe" not in " ".join(load(lattice[:20]).notes)
    with pytest.raises(jh.InputError, match="only one"):
        load(lattice, probe=1.4, gaussian=True)
    with pytest.raises(jh.InputError, match="positive"):
        load(lattice, probe=0)

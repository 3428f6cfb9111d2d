"""Meshes with inward corners and without, and their true values."""

import itertools

import numpy as np
from scipy import ndimage, optimize, spatial, special

from jaxhodge._analysis.planning import unpinched
from jaxhodge._data import boundary, vertex_labels

from .benchmark.mesh_peers import ngsolve_values
from .reference_shapes import REFERENCE

COUNT = 20


def bessel_zeros(function, order):
    x = np.linspace(max(order, 0.1), 40, 800)
    [before] = np.nonzero(np.diff(np.sign(function(order, x))))
    return [optimize.brentq(lambda t: function(order, t), x[i], x[i + 1]) for i in before]


def sector_values(degrees):
    """Return N and T of a sector of the unit disk."""
    orders = np.arange(int(degrees / 6)) * 180 / degrees
    fixed = [zero for order in orders[1:] for zero in bessel_zeros(special.jv, order)]
    free = [zero for order in orders for zero in bessel_zeros(special.jvp, order)]
    return {"N": np.sort(fixed) ** 2, "T": np.sort(free) ** 2}


def prism_values(base, height):
    """Return N, T and C of a prism, from N and T of its base, which has no holes."""
    waves = (np.pi * np.arange(COUNT) / height) ** 2
    fixed, free = np.add.outer(base["N"], waves), np.add.outer([0, *base["T"]], waves)
    curls = np.concatenate([fixed.ravel(), free[1:, 1:].ravel()])
    return {"N": np.sort(fixed[:, 1:], None), "T": np.sort(free, None)[1:], "C": np.sort(curls)}


def netgen_mesh(outline, size, height=None):
    """Return the triangles of a polygon, or the tetrahedra of its prism."""
    from netgen import occ

    plane = occ.WorkPlane().MoveTo(*outline[0])
    for corner in outline[1:]:
        plane.LineTo(*corner)
    face = plane.Close().Face()
    if height is None:
        mesh = occ.OCCGeometry(face, dim=2).GenerateMesh(maxh=size)
        return mesh.Coordinates().copy(), mesh.Elements2D().NumPy()["nodes"][:, :3] - 1
    mesh = occ.OCCGeometry(face.Extrude(height)).GenerateMesh(maxh=size)
    return mesh.Coordinates().copy(), mesh.Elements3D().NumPy()["nodes"][:, :4] - 1


def sector(degrees, rings, grading=1.0):
    """Return a sector of the unit disk in rings of triangles, at radii that go as this power."""
    angle, wedges = np.radians(degrees), round(degrees / 60)
    numbers, points, cells = {}, [], []
    for ring in range(rings + 1):
        for step, turn in enumerate(np.linspace(0, angle, wedges * ring + 1)):
            numbers[ring, step] = len(points)
            points.append((ring / rings) ** grading * np.array([np.cos(turn), np.sin(turn)]))
    for ring, wedge in itertools.product(range(rings), range(wedges)):
        for step in range(ring + 1):
            inner, outer = wedge * ring + step, wedge * (ring + 1) + step
            cells.append([(ring, inner), (ring + 1, outer), (ring + 1, outer + 1)])
            if step < ring:
                cells.append([(ring, inner), (ring + 1, outer + 1), (ring, inner + 1)])
    # The polygon gets the area of the sector, and with it its values to third order.
    chord = angle / wedges / rings
    points = np.array(points) * np.sqrt(chord / np.sin(chord))
    return points, np.array([[numbers[corner] for corner in cell] for cell in cells])


def extruded(points, triangles, height, layers):
    """Return the tetrahedra of a prism."""
    heights = np.linspace(0, height, layers + 1)
    stacked = np.vstack([np.column_stack([points, np.full(len(points), z)]) for z in heights])
    wedges = np.hstack([np.sort(triangles), np.sort(triangles) + len(points)])
    cells = wedges[:, [[0, 1, 2, 3], [1, 2, 3, 4], [2, 3, 4, 5]]].reshape(-1, 4)
    return stacked, np.vstack([cells + layer * len(points) for layer in range(layers)])


def lattice(mask, side):
    """Return the simplices of the squares or cubes of a mask."""
    strides = np.cumprod([1, *np.add(mask.shape, 1)[:0:-1]])[::-1]
    paths = np.array([np.cumsum([0, *order]) for order in itertools.permutations(strides)])
    cells = ((np.argwhere(mask) @ strides)[:, None, None] + paths).reshape(-1, mask.ndim + 1)
    return used(side * np.argwhere(np.ones(np.add(mask.shape, 1))), cells)


def ragged(across, noise, seed):
    """Return the triangles of a jittered lattice whose corners all lie in a wavy, noisy disk."""
    rng = np.random.default_rng(seed)
    points = (
        np.argwhere(np.ones((across, across))) + rng.uniform(0.2, 0.8, (across**2, 2))
    ) / across
    cells, z = spatial.Delaunay(points).simplices, (points - 0.5) @ [1, 1j]
    edge = 0.36 + 0.07 * np.cos(3 * np.angle(z) + seed) + noise * rng.normal(size=len(z)) / across
    return used(points, cells[np.all((np.abs(z) < edge)[cells], axis=1)])


def rough_solid(across, seed):
    """Return the tetrahedra of the voxels of a random blob."""
    rng = np.random.default_rng(seed)
    radius = np.linalg.norm(np.indices((across,) * 3).T / (across - 1) - 0.5, axis=-1)
    waves = ndimage.gaussian_filter(rng.normal(size=radius.shape), across / 5)
    return lattice(radius + 0.05 * waves / waves.std() < 0.5, 1 / across)


def used(points, cells):
    kept, numbers = np.unique(cells, return_inverse=True)
    return points[kept], numbers.reshape(cells.shape)


def outline(name):
    return REFERENCE[name]["shape"]["vertices"]


def ngsolve_reference(points, cells, order, rounds):
    """Return the values of high-order elements, on cells that are halved towards the boundary."""
    import ngsolve as ng
    from netgen import meshing

    points, cells = unpinched(points, cells)
    dim = cells.shape[1] - 1
    listed = meshing.Mesh(dim=dim)
    listed.AddPoints(np.pad(points, ((0, 0), (0, 3 - dim))))
    for degree, simplices in ((dim, cells), (dim - 1, boundary(cells))):
        region = listed.AddRegion("all", dim=degree)
        listed.AddElements(degree, region, np.ascontiguousarray(simplices, np.int32), base=0)
    mesh, corners = ng.Mesh(listed), set(boundary(cells).ravel().tolist())
    for _ in range(rounds):
        for cell in mesh.Elements():
            mesh.SetRefinementFlag(cell, any(vertex.nr in corners for vertex in cell.vertices))
        mesh.Refine()
    # Each further component has a zero of its own in T.
    spare = {"N": 0, "T": int(vertex_labels(len(points), cells).max()), "C": 0}
    return {
        name: ngsolve_values(mesh, name, order, COUNT + spare[name], tol=1e-8, threads=1)[-COUNT:]
        for name in "NTC"[:dim]
    }

"""Finite element packages on the same shapes. Meshing counts towards their time."""

import contextlib
import functools
import io

import numpy as np
import scipy.sparse.linalg

from experiments.benchmark.isolation import timed
from experiments.reference_shapes import REFERENCE

# Orders, mesh sizes and elements to a radius of curvature, roughly by cost. The fastest that is
# accurate enough counts.
NGSOLVE_SETTINGS = [
    (3, 0.39, 1), (3, 0.39, 2), (4, 0.6, 1), (4, 0.39, 1), (4, 0.39, 2),
    (4, 0.3, 1), (5, 0.6, 1), (5, 0.39, 1), (5, 0.3, 1), (5, 0.39, 2), (4, 0.28, 2), (6, 0.39, 2),
]  # fmt: skip


def netgen_mesh(name, size, curvature=2):
    from netgen import csg, occ

    given, origin = REFERENCE[name]["shape"], occ.Pnt(0, 0, 0)
    if name == "torus":
        # Netgen's own kernel does not finish meshing a torus.
        plane = occ.WorkPlane(occ.Axes(origin, occ.Y, occ.X))
        disk = plane.Circle(given["major"], 0, given["minor"]).Face()
        geometry = occ.OCCGeometry(disk.Revolve(occ.Axis(origin, occ.Z), 360))
    else:
        # Open CASCADE's meshes of these have a seam and poles, and several times the error.
        geometry, centre = csg.CSGeometry(), csg.Pnt(0, 0, 0)
        if name == "ball":
            geometry.Add(csg.Sphere(centre, given["radius"]))
        elif name == "shell":
            geometry.Add(csg.Sphere(centre, given["outer"]) - csg.Sphere(centre, given["inner"]))
        elif name == "cube":
            geometry.Add(csg.OrthoBrick(centre, csg.Pnt(*given["sides"])))
        else:
            geometry.Add(csg.Ellipsoid(centre, *(csg.Vec(*v) for v in np.diag(given["semi_axes"]))))
    return geometry.GenerateMesh(maxh=size, curvaturesafety=curvature)


def ngsolve_mesh(name, size, order, curvature=2):
    import ngsolve as ng

    return ng.Mesh(netgen_mesh(name, size, curvature)).Curve(order)


def _ngsolve(name, key, count, order, size, curvature):
    return ngsolve_values(ngsolve_mesh(name, size, order, curvature), key, order, count)


def ngsolve_values(
    mesh, key, order, count, density=1, stiffness=1, tol=1e-4, threads=2, cavities=0
):
    """Return the lowest nonzero values of one set on a connected mesh."""
    import ngsolve as ng
    import threadpoolctl

    # NGSolve's own threads take both cores, and BLAS threads would fight them.
    tasks = ng.TaskManager() if threads > 1 else contextlib.nullcontext()
    with tasks, threadpoolctl.threadpool_limits(1):
        family, derivative = (ng.HCurl, ng.curl) if key == "C" else (ng.H1, ng.grad)
        space = family(mesh, order=order, dirichlet="" if key == "T" else ".*")
        u, v = space.TnT()
        mass = ng.BilinearForm(density * u * v * ng.dx).Assemble().mat
        energy = stiffness * derivative(u) * derivative(v)
        shifted = ng.BilinearForm((energy + density * u * v) * ng.dx).Assemble().mat
        inverse = shifted.Inverse(space.FreeDofs(), inverse="sparsecholesky")
        if key == "C":
            gradient, scalars = space.CreateGradient()
            laplace = gradient.CreateTranspose() @ mass @ gradient
            poisson = laplace.Inverse(scalars.FreeDofs(), inverse="sparsecholesky")
            inverse = inverse - gradient @ poisson @ gradient.T
        source, image = mass.CreateColVector(), mass.CreateColVector()

        def operator(matrix):
            def apply(vector):
                source.FV().NumPy()[:] = vector
                image.data = matrix * source
                return image.FV().NumPy().copy()

            return scipy.sparse.linalg.LinearOperator((space.ndof,) * 2, apply, dtype=float)

        zeros = {"N": 0, "T": 1, "C": cavities}[key]
        values = scipy.sparse.linalg.eigsh(
            operator(shifted), count + zeros, operator(mass), sigma=-1, OPinv=operator(inverse),
            tol=tol, return_eigenvectors=False,
        )  # fmt: skip
    return np.sort(values)[zeros:]


def _lapy(name, key, count, size):
    import lapy

    mesh = netgen_mesh(name, size)
    solid = lapy.TetMesh(mesh.Coordinates(), mesh.Elements3D().NumPy()["nodes"][:, :4] - 1)
    with contextlib.redirect_stdout(io.StringIO()):
        solver = lapy.Solver(solid)
        if key == "N":
            inner = np.setdiff1d(np.arange(len(solid.v)), solid.boundary_tria().t)
            solver.stiffness = solver.stiffness[inner][:, inner]
            solver.mass = solver.mass[inner][:, inner]
        zeros = int(key == "T")
        return solver.eigs(count + zeros)[0][zeros:]


def _measure(name, key, count, run, label):
    values, seconds, _ = timed(run)
    return seconds, float(np.abs(values / REFERENCE[name][key][:count] - 1).max()), label


def ngsolve_ladder(name, count, target):
    _ngsolve(name, "T", count, 3, 0.6, 1)
    runs = {key: [] for key in "NTC"}
    for key, found in runs.items():
        for setting in NGSOLVE_SETTINGS:
            run = functools.partial(_ngsolve, name, key, count, *setting)
            found.append(_measure(name, key, count, run, "order {}, maxh {}, {}".format(*setting)))
            # The order by cost is rough, so one more is tried after the first that will do.
            if any(error <= target for _, error, _ in found[:-1]):
                break
    return {"runs": runs}


def lapy_ladder(name, count, target, patience):
    """Refine until N and T on the next mesh would take longer than `patience`. LaPy has no C."""
    runs = {key: [] for key in "NT"}
    for key, found in runs.items():
        size = 0.12
        while not found or (found[-1][1] > target and 4 * found[-1][0] < patience / 2):
            run = functools.partial(_lapy, name, key, count, size)
            found.append(_measure(name, key, count, run, f"maxh {size:.3f}"))
            size *= 0.75
    return {"runs": runs}
